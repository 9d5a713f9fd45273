"""Exponential Weights that plays extreme points with the posterior's mean, and tunes itself."""

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from bandits.core.learner import Learner, Problem
from bandits.core.placement import Placement
from bandits.learners.exp_weights.discount import check_discount, memory_of
from bandits.learners.exp_weights.flows.learner import FlowLearner
from bandits.learners.exp_weights.lazy.estimator import Estimator
from bandits.learners.exp_weights.lazy.fit import Ridge
from bandits.learners.exp_weights.lazy.loop import LazyLearner
from bandits.learners.exp_weights.lazy.posterior import Posterior
from bandits.learners.exp_weights.lazy.rate import AdaptiveRate
from bandits.learners.exp_weights.plays.chords import Chords
from bandits.learners.exp_weights.plays.closed_forms import Axes, Corners, Sphere
from bandits.learners.exp_weights.plays.listed import BarrierWeights
from bandits.learners.exp_weights.plays.splits import Splits
from bandits.learners.exp_weights.sampled import SampledAlgorithm
from geometry import Box, CrossPolytope, Ellipsoid, Matchings, Paths, Polytope, Simplex, Subsets
from geometry.support.checks import require_number, require_positive
from geometry.support.limits import TooLargeError
from geometry.support.parameters import added_later
from samplers.regions.facets import is_walked_by_facets

_MANY_FACETS = 4096
_MOST_WALKED_ARMS = 8  # dimensions; past them, even the attempt to list the facets takes long
_MOST_WALKED_FLOWS = 32  # dimensions of subsets, paths or matchings; past them, a cloud takes most of a run


@dataclass(frozen=True)
class VertexExpWeights(SampledAlgorithm):
    """Exponential Weights for bandit feedback that plays vertices, and needs no horizon, rate or exploration.

    It plays a vertex v from a distribution with the posterior's mean μ and some covariance C. On a curved
    body it plays extreme points. The posterior is proportional to exp(<θ, w>) on the body, where

        θ = −η·(Σ g̃ + h),  with g̃ = m + (loss − b − <v, m>)·C⁻¹(v − μ).

    (m, b) is a fit to past rounds, and h a forecast of the next estimates. In k dimensions η is at most
    c·k/Δ, where Δ is what the noise in the estimates has cost so far. The learner measures the losses' size
    and offset itself. Its `bound` is computed from the run, and holds on average over seeds.
    On subsets, paths and matchings of over 32 dimensions, a flow stands in for the posterior's mean.

    Parameters
    ----------
    sampler : str, default "auto"
        One of `samplers.METHODS`, as for `ExpWeights`.
    {particles, steps}
    c : float, default 4
        Larger values let η stay high for longer.
    refresh : float, default 0.25
        The posterior stays fixed until θ is due to move by at most this times √k of its standard deviations.
    discount : float, default 1
        λ in (0, 1]: an estimate that is s rounds old counts λˢ times, so about 1/(1 − λ) rounds are
        remembered. Below 1, what tunes η is forgotten at the same pace, and there is no bound.
    reach : float, optional
        How large the losses will become, in your units and apart from a common offset. While they are far
        fainter, it tries rare vertices more often. By default `simulate` measures this for stored and
        `Piecewise` losses; otherwise it is 0, which expects no louder losses.

    References
    ----------
    The algorithm is this package's own. Its bound rests on Lemma 1 of van der Hoeven, van Erven and
    Kotłowski, "The Many Faces of Exponential Weights in Online Learning".

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.VertexExpWeights().start(geometry.Box([0, 0], [1, 2]))
    >>> for _ in range(1000):
    ...     learner.update(learner.act() @ [0.3, -0.3])
    >>> learner.act()
    array([0., 2.])
    """

    name = "vertex-ew"
    revision = 2
    bound_note = "exact posterior"
    plays_members = True

    c: float = 4.0
    refresh: float = 0.25
    discount: float = added_later(1.0)
    reach: float | None = added_later(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if callable(self.sampler):
            raise ValueError("VertexExpWeights needs a compiled sampler: give a function to ExpWeights")
        require_positive("c", self.c)
        require_positive("refresh", self.refresh)
        check_discount(self)
        require_number("reach", self.reach, 0, optional=True)

    def build(self, problem: Problem) -> Learner:
        body, k = problem.body, problem.body.dim
        if self.particles is not None and self.particles < 2 * k + 2:
            raise ValueError(f"VertexExpWeights needs {2 * k + 2} or more particles in {k} dimensions")
        centred, memory = problem.centred, memory_of(self.discount)
        reach = problem.reach if self.reach is None else self.reach / problem.scale
        tuner = AdaptiveRate.of(self.refresh, self.c, memory, problem.delay, reach, centred)
        is_free = self.sampler == "auto" and self.particles is self.steps is None
        if is_free and isinstance(problem.actions, Subsets | Paths | Matchings) and k > _MOST_WALKED_FLOWS:
            return FlowLearner(problem, problem.actions, tuner, self.discount)
        if is_free and _is_better_listed(problem):
            tracker = play = BarrierWeights.on(body)
        else:
            tracker = self._keeper(problem, lazy=True).tracker
            play = _extreme_points(problem, tracker)
        estimator = Estimator.of(k, np.zeros(k) if centred else None)
        posterior = Posterior.of(tracker, k, tuner.first_rate)
        # Off centre, the first loss only sets the zero.
        return LazyLearner(
            problem,
            posterior,
            play,
            estimator,
            tuner,
            fit=Ridge.of(estimator),
            discount=self.discount,
            unlearnt_rounds=int(not centred),
        )


def _is_better_listed(problem: Problem) -> bool:
    body = problem.body
    if not isinstance(body, Polytope) or body.A is not None:
        return False
    if problem.actions is not None and body.dim > _MOST_WALKED_ARMS:
        return True
    with contextlib.suppress(TooLargeError):
        return len(body.facets()[1]) > max(_MANY_FACETS, len(body.vertices()))
    return True


def _extreme_points(problem: Problem, tracker: Any) -> Any:
    body = problem.body
    if isinstance(body, Box):
        return Corners.on(body)
    if isinstance(body, Ellipsoid):
        return Sphere(Placement.of(body))
    if isinstance(body, Simplex | CrossPolytope):
        return Axes.on(body)
    return (Splits if is_walked_by_facets(body) else Chords).on(problem.actions or body, tracker.particles)
