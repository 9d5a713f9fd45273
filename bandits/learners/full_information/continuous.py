"""A uniform prior on the body, with the linearised loss. A sampler holds the posterior."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bandits.core.learner import Learner, Problem
from bandits.core.placement import Placement, place
from bandits.learners.exp_weights.sampled import SampledAlgorithm, TrackerLearner
from bandits.learners.full_information.inputs import loss_spread
from bandits.learners.full_information.posteriors import Tilted
from bandits.learners.full_information.recipe import Play, RatedRecipe, Schedule, WeightsLearner
from bandits.learners.full_information.weights import Belief, draw, project, surrogate
from bandits.losses.base import Limits
from geometry.compiled.linalg import add_multiple, clear
from geometry.support.docstrings import shares_parameters
from samplers.interface import draw as draw_from
from samplers.tracker import check_options, covariance_of, follow, mean_of, start_tracker, warn_if_lagging


class UniformFamily(NamedTuple):
    """θ is that of the density exp(<θ, z>) in the body's chart."""

    tracker: Any
    placement: Placement
    z: np.ndarray


@project.register(UniformFamily)
def _project(family: UniformFamily, belief: Belief) -> bool:
    follow(family.tracker, belief.natural)
    mean_of(family.tracker, family.z)
    place(family.placement, family.z, belief.mean)
    return True


@surrogate.register(UniformFamily)
def _surrogate(family: UniformFamily, belief: Belief, gradient: np.ndarray, rate: float) -> float:
    clear(belief.loss)
    for i in range(len(gradient)):
        add_multiple(gradient[i], family.placement.basis[i], belief.loss)
    return 0.0


@draw.register(UniformFamily)
def _draw(family: UniformFamily, belief: Belief, action: np.ndarray) -> None:
    draw_from(family.tracker, belief.rng, family.z)
    place(family.placement, family.z, action)


class _UniformLearner(TrackerLearner, WeightsLearner):
    records_gaps: ClassVar[bool] = False  # a gap needs the normalising constant, which no sampler gives
    _widest = 0.0  # the largest spread of a round's losses, where the limits claim one

    def _seen_tracker(self) -> Any:
        self.act()  # which makes it follow the last loss
        return self.family.tracker

    def _posterior(self) -> Tilted:
        chart, k = self.problem.body.chart, self.problem.body.dim
        mean, covariance = np.zeros(k), np.zeros((k, k))
        mean_of(self.family.tracker, mean)
        covariance_of(self.family.tracker, mean, covariance)
        return Tilted(
            self.mean, chart.basis @ covariance @ chart.basis.T, self.belief.natural @ chart.inverse
        )

    def _proven_bound(self, comparator: np.ndarray) -> float | None:
        """Lemma 1 for Q uniform on the body shrunk T-fold about the comparator, with Hoeffding's lemma."""
        if self.steps.limits is None:
            return None
        rounds, spread = max(self.rounds, 1), loss_spread(self.problem.body, self.steps.limits)
        spread = max(spread, self._widest)
        divergence = self.problem.body.dim * math.log(rounds)
        return divergence / self.steps.rate(rounds) + self.steps.sum_of_rates(rounds) * spread**2 / 8 + spread

    def check_gradient(self, gradient: np.ndarray) -> None:
        super().check_gradient(gradient)
        if self.steps.limits and self.steps.limits.spread is not None:
            spread = self.problem.body.support(np.array([gradient, -gradient])).sum()
            self._widest = max(self._widest, float(spread))

    def check_health(self) -> None:
        warn_if_lagging(self.family.tracker)


@shares_parameters(SampledAlgorithm)
@dataclass(frozen=True)
class ContinuousExpWeights(RatedRecipe):
    """Exponential Weights with a uniform prior on the body, playing the posterior's mean or a draw.

    This is `ExpWeights` with the true gradients gₛ and no exploration. On the body,

        Pₜ₊₁(w) ∝ exp(−ηₜ Σₛ <w, gₛ>)

    In k dimensions, for T rounds of losses that span a range L, the regret is at most L√(kT ln T/2) + L.

    Parameters
    ----------
    {eta, eta_factor, schedule, play}
    {sampler, particles, steps}

    References
    ----------
    Lemma 1 of van der Hoeven, van Erven and Kotłowski, "The Many Faces of Exponential Weights in Online
    Learning".

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.ContinuousExpWeights(eta=1.0).start(geometry.Box([0], [1]))
    >>> learner.update([-5])
    >>> learner.act().round(5)
    array([0.80678])
    """

    name = "continuous-ew"
    revision = 2
    bound_note = "exact posterior"
    schedule: Schedule = "constant"
    play: Play = "mean"
    sampler: str = "auto"
    particles: int | None = None
    steps: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_options(self.sampler, self.particles, self.steps)

    def build(self, problem: Problem) -> Learner:
        body = problem.body

        def tuned(limits: Limits) -> float:
            divergence = body.dim * math.log(max(problem.horizon or 0, 3))
            return self.balance(problem, divergence, loss_spread(body, limits) ** 2 / 8)

        steps, sampling = self.plan(problem, tuned), self.samples(problem)
        tracker = start_tracker(body, self.sampler, self.particles, self.steps, seed=problem.seed)
        family = UniformFamily(tracker, Placement.of(body), np.zeros(body.dim))
        return _UniformLearner(problem, family, np.zeros(body.dim), steps, sampling)
