"""The priors that a user can name. Each is a frozen description, which `prior_on` fits to a body."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geometry import Body
from geometry.support.arrays import as_metric, as_reals, require_finite
from geometry.support.limits import MAX_MAGNITUDE
from samplers.targets.density import DensityOn
from samplers.targets.dirichlet import DirichletOn
from samplers.targets.gaussian import GaussianOn
from samplers.targets.uniform import UniformOn

_LEAST_ALPHA, _MOST_ALPHA = 1e-3, 1e4


def _freeze(prior: Any, name: str, most_axes: int) -> np.ndarray:
    """Turn a field into a float or tuples of floats, which compare, hash and can be written in TOML."""
    array = as_reals(getattr(prior, name), name)
    if array.ndim > most_axes or not array.size:
        kinds = ("a number or a vector", "a number, a vector or a matrix")[most_axes - 1]
        raise ValueError(f"{name} must be {kinds}, but has shape {array.shape}")
    require_finite(array, name, MAX_MAGNITUDE)
    plain = tuple(map(tuple, array.tolist())) if array.ndim == 2 else array.tolist()
    object.__setattr__(prior, name, tuple(plain) if array.ndim else plain)
    return array


@dataclass(frozen=True)
class Gaussian:
    """A Gaussian prior, conditioned on the body.

    Parameters
    ----------
    mean : float or array_like
        One for all coordinates, or one for each. It may be outside the body.
    covariance : float or array_like
        One variance for all coordinates, one for each, or a positive definite matrix.

    Examples
    --------
    >>> import geometry, samplers
    >>> samplers.moments(geometry.Box([0], [10]), prior=samplers.Gaussian(0, 1)).mean.round(4)
    array([0.7979])
    """

    mean: Any
    covariance: Any

    def __post_init__(self) -> None:
        _freeze(self, "mean", 1)
        covariance = _freeze(self, "covariance", 2)
        if covariance.ndim == 2:
            as_metric("the covariance", covariance, len(covariance))
        elif covariance.min() <= 0:
            raise ValueError(
                f"the covariance must be positive definite, but a variance is {covariance.min():g}"
            )


@dataclass(frozen=True)
class Dirichlet:
    """The prior ∝ ∏ wᵢ^(αᵢ − 1) on a simplex. On a box, coordinate i has Beta(αᵢ, αᵢ) on its interval.

    α = 1 is uniform and α = ½ is Jeffreys' prior. The smaller it is, the more mass is near the vertices.

    Parameters
    ----------
    alpha : float or array_like
        One α for all coordinates, or one for each; from 0.001 to 10,000.

    Examples
    --------
    >>> import geometry, samplers
    >>> samplers.moments(geometry.Simplex(2), prior=samplers.Dirichlet([0.1, 0.3])).mean.round(6)
    array([0.25, 0.75])
    """

    alpha: Any

    def __post_init__(self) -> None:
        alpha = _freeze(self, "alpha", 1)
        for value in alpha[(alpha < _LEAST_ALPHA) | (alpha > _MOST_ALPHA)].ravel():
            raise ValueError(
                f"alpha must be positive, from {_LEAST_ALPHA:g} to {_MOST_ALPHA:g}, not {value:g}"
            )


@dataclass(frozen=True)
class Density:
    """A prior of your own, conditioned on the body. It is sampled in Python, and so more slowly.

    Parameters
    ----------
    log_density : callable
        It is given points of the body as rows, and returns the logarithm of the density at each, up to a
        constant. Where the density is zero, that is −∞.

    Examples
    --------
    >>> import geometry, samplers
    >>> ramp = samplers.Density(lambda points: 3 * points[:, 0])
    >>> samplers.sample(geometry.Box([0], [1]), prior=ramp, draws=100).points.mean().round(1)
    np.float64(0.7)
    """

    log_density: Callable[[np.ndarray], ArrayLike]

    def __post_init__(self) -> None:
        if not callable(self.log_density):
            raise ValueError(f"log_density must be a function of rows of points, not {self.log_density!r}")


Prior = Gaussian | Dirichlet | Density


def require_prior(prior: object) -> None:
    if not (prior is None or isinstance(prior, Prior)):
        raise ValueError(f"prior must be a samplers.Gaussian, Dirichlet or Density, or None, not {prior!r}")


def prior_on(prior: Prior | None, body: Body) -> UniformOn:
    """The prior conditioned on the body, or on a discrete set's hull. None is the uniform one."""
    require_prior(prior)
    body = body.hull
    if isinstance(prior, Gaussian):
        mean, covariance = (
            _for_each(body, "mean", prior.mean),
            _for_each(body, "covariance", prior.covariance),
        )
        return GaussianOn(body, mean, covariance)
    if isinstance(prior, Dirichlet):
        dirichlet = DirichletOn(body, _for_each(body, "alpha", prior.alpha))
        return UniformOn(body) if (dirichlet.alpha == 1).all() else dirichlet
    return DensityOn(body, prior.log_density) if prior else UniformOn(body)


def _for_each(body: Body, name: str, value: Any) -> np.ndarray:
    array = np.array(value)
    if array.ndim and len(array) != body.ambient_dim:
        raise ValueError(
            f"the prior's {name} has length {len(array)}, but the body's points have dimension "
            f"{body.ambient_dim}"
        )
    return array if array.ndim else np.full(body.ambient_dim, value)
