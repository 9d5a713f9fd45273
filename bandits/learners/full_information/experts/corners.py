"""A uniform prior on the corners of a simplex or a cross-polytope: EG and EG±."""

from dataclasses import dataclass

import numpy as np

from bandits.core.learner import Learner, Problem, WrongBodyError
from bandits.learners.full_information.experts.discrete import discrete_learner
from bandits.learners.full_information.inputs import log_prior, require_inside
from bandits.learners.full_information.recipe import Play, RatedRecipe, Schedule, largest_entry
from bandits.losses.base import Limits
from geometry import Body, CrossPolytope, Simplex
from geometry.support.checks import require_positive
from geometry.support.signs import signed_axes


@dataclass(frozen=True)
class _OnCorners(RatedRecipe):
    """A uniform prior on the corners M·eᵢ, or ±M·eᵢ.

    Parameters
    ----------
    scale : float, optional
        M. If given, any body that holds the corners will do; by default the body must be their hull.
    """

    takes_unbounded = True
    scale: float | None = None
    schedule: Schedule = "constant"
    play: Play = "mean"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("scale", self.scale, optional=True)

    def _on_corners(self, problem: Problem, signed: bool) -> Learner:
        body, d = problem.body, problem.body.ambient_dim
        scale = float(self.scale or body.support(np.eye(1, d)[0]))
        corners = scale * (signed_axes(d) if signed else np.eye(d))
        if self.scale is None and not _is_hull(body, corners, signed):
            wanted = "a cross-polytope" if signed else "a simplex {w ≥ 0, Σw = M}"
            raise WrongBodyError(f"{type(self).__name__} plays on {wanted}, not on {body!r}")
        require_inside(body, f"the corners at scale {scale:g}", corners)

        def spread(limits: Limits) -> float:
            return scale * (
                2 * largest_entry(limits) if signed else limits.gradient_high - limits.gradient_low
            )

        prior = log_prior(None, len(corners))
        steps = self.plan(problem, lambda limits: self.balance(problem, -prior[0], spread(limits) ** 2 / 8))
        learner = discrete_learner(problem, np.empty((0, 0)), scale, prior, steps, self.samples(problem))
        learner.spread = spread(steps.limits) if steps.limits else None
        return learner


def _is_hull(body: Body, corners: np.ndarray, signed: bool) -> bool:
    if isinstance(body, Simplex | CrossPolytope):
        return signed == isinstance(body, CrossPolytope)
    if not (corners[0, 0] > 0 and np.all(body.contains(corners))):
        return False
    try:
        vertices = body.vertices()
    except ValueError:
        return False
    hull = CrossPolytope(body.ambient_dim) if signed else Simplex(body.ambient_dim)
    return bool(np.all(hull.contains(vertices / corners[0, 0])))


@dataclass(frozen=True)
class ExponentiatedGradient(_OnCorners):
    """Exponentiated Gradient on the simplex with corners M·eᵢ.

    For the gradient gₜ, and with the weights normalised to sum to M,

        wₜ₊₁(i) ∝ wₜ(i)·exp(−η·M·gₜ(i))

    Parameters
    ----------
    {eta, eta_factor, scale, schedule, play}

    References
    ----------
    Kivinen and Warmuth, "Exponentiated Gradient versus Gradient Descent for Linear Predictors".

    Examples
    --------
    >>> import math, bandits, geometry
    >>> learner = bandits.ExponentiatedGradient(eta=math.log(3)).start(geometry.Simplex(2))
    >>> learner.update([0, 1])
    >>> learner.act()
    array([0.75, 0.25])
    """

    name = "eg"

    def build(self, problem: Problem) -> Learner:
        return self._on_corners(problem, signed=False)


@dataclass(frozen=True)
class ExponentiatedGradientPM(_OnCorners):
    """Exponentiated Gradient Plus-Minus on the ℓ₁ ball of radius M.

    In d coordinates it plays M·(w⁺ − w⁻), where the 2d weights start equal and sum to 1:

        w±ₜ₊₁(i) ∝ w±ₜ(i)·exp(∓η·M·gₜ(i))

    Parameters
    ----------
    {eta, eta_factor, scale, schedule, play}

    References
    ----------
    Theorem 2 of van der Hoeven, van Erven and Kotłowski, "The Many Faces of Exponential Weights in Online
    Learning".

    Examples
    --------
    >>> import math, bandits, geometry
    >>> body = geometry.CrossPolytope(1, radius=5)
    >>> learner = bandits.ExponentiatedGradientPM(eta=math.log(2) / 5).start(body)
    >>> learner.update([1])
    >>> learner.act()
    array([-3.])
    """

    name = "eg-pm"

    def build(self, problem: Problem) -> Learner:
        return self._on_corners(problem, signed=True)
