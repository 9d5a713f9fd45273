"""The prior on g, and a box so large that it cuts nothing off."""

import numpy as np

from bandits.core.problem import Problem
from geometry import Box, john_exploration
from geometry.support.warning import warn
from samplers import Density, Gaussian
from samplers.particles.posterior import Snapshot
from samplers.targets.priors import prior_on

_VARIANCE = 2.5**2  # of a logit: chances from 1% to 99% are within two standard deviations
_LABEL_VARIANCE = 5.0**2  # labels are often all but certain
_UNSEEN = 1e-12  # an eigenvalue of the features' correlations that is only round-off
_GAUSSIAN_REACH, _DENSITY_REACH = 1000, 50  # in standard deviations


def _moments(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The mean and second moment of the features: of the arms on offer, or else of John's exploration."""
    arms = problem.arms
    if arms and (arms.labels or not arms.is_fixed):
        mean, second = arms.center, arms.covariance + np.outer(arms.center, arms.center)
    else:
        john = john_exploration(problem.body)
        mean, second = john.weights @ john.points, john.points.T * john.weights @ john.points
    if problem.states_intercept:
        return np.append(mean, 1.0), np.block([[second, mean[:, None]], [mean, np.ones(1)]])
    return mean, second


def _default_covariance(problem: Problem) -> np.ndarray:
    """Each logit is a part of its own plus, as far as the features can express it, one common to all arms.

    The prior on the logits is thus the same whatever the features' units.
    """
    mean, second = _moments(problem)
    units = np.sqrt(second.diagonal())
    units[units == 0] = 1.0
    sizes, axes = np.linalg.eigh(second / units / units[:, None])
    seen = sizes > _UNSEEN
    root = axes / np.sqrt(np.where(seen, sizes, 1.0)) / units[:, None]
    constant = root @ (mean @ root)  # the g whose logits are nearest to 1
    own = _VARIANCE * root @ root.T / max(seen.sum(), 1)
    if problem.labels:  # what a table's features share is mostly signal, so their rare directions get no more
        own = np.diag(_LABEL_VARIANCE / units**2 / len(units))
    return own + _VARIANCE * np.outer(constant, constant)


def prior_and_box(prior: Gaussian | Density | None, problem: Problem) -> tuple[Gaussian | Density, Box]:
    default = _default_covariance(problem)
    prior, deviations = prior or Gaussian(0.0, default), np.sqrt(default.diagonal())
    owner = "a label's features" if problem.labels else "an action's coordinates"
    wanted = (
        f"g has {len(default)}: one for each of {owner}{', and the intercept' * problem.states_intercept}"
    )
    if isinstance(prior, Density):
        box = Box(-_DENSITY_REACH * deviations, _DENSITY_REACH * deviations)
        try:
            prior_on(prior, box).log_density(np.outer(np.linspace(0.1, 1, len(default) + 2), deviations))
        except (ValueError, IndexError) as error:
            raise ValueError(f"the prior failed ({error}). Is its dimension right? {wanted}") from error
        return prior, box
    for name, part in (("mean", prior.mean), ("covariance", prior.covariance)):
        if np.ndim(part) and len(part) != len(default):
            raise ValueError(f"the prior's {name} has dimension {len(part)}, but {wanted}")
    variances = np.diagonal(prior.covariance) if np.ndim(prior.covariance) == 2 else prior.covariance
    reach = _GAUSSIAN_REACH * np.maximum(np.sqrt(variances), deviations)
    return prior, Box(prior.mean - reach, prior.mean + reach)


def warn_if_cut(prior: Snapshot, box: Box) -> None:
    """A flat density has a root mean square of 0.58 of the reach, and a Cauchy of usual size under 0.25."""
    reach = box.support(np.eye(box.dim))
    shares = np.sqrt(prior.mean**2 + prior.covariance.diagonal()) / reach
    if shares.max() > 1 / 3:
        warn(
            f"the prior's density is cut off at ±{reach[shares.argmax()]:.3g} in g[{shares.argmax()}], which "
            "suits the size of the actions, but it reaches that far: narrow it, or give a Gaussian"
        )
