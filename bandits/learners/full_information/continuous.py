"""A prior on the body, with the linearised loss. A sampler holds the posterior."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bandits.core.learner import Learner, Problem
from bandits.core.placement import Placement, place
from bandits.learners.exp_weights.sampled import SampledAlgorithm, TrackerLearner
from bandits.learners.full_information.inputs import loss_spread
from bandits.learners.full_information.posteriors import Tilted
from bandits.learners.full_information.recipe import Play, RatedRecipe, Schedule, WeightsLearner
from bandits.learners.full_information.weights import Belief, can_project, draw, project, surrogate
from bandits.losses.base import Limits
from geometry.compiled.linalg import add_multiple, clear
from geometry.support.docstrings import shares_parameters
from geometry.support.parameters import added_later
from samplers.interface import draw as draw_from
from samplers.interface import follow, has_arrived, mean_of
from samplers.keeper import Keeper, check_options
from samplers.methods import Method
from samplers.sampling import moments_of
from samplers.targets.priors import Prior, prior_on, require_prior
from samplers.targets.uniform import UniformOn


class SampledFamily(NamedTuple):
    """θ is that of the density prior·exp(<θ, z>) in the body's chart."""

    tracker: Any
    placement: Placement
    z: np.ndarray


@can_project.register(SampledFamily)
def _can_project(family: SampledFamily, belief: Belief) -> bool:
    return has_arrived(family.tracker, belief.natural)


@project.register(SampledFamily)
def _project(family: SampledFamily, belief: Belief) -> bool:
    follow(family.tracker, belief.natural)
    mean_of(family.tracker, family.z)
    place(family.placement, family.z, belief.mean)
    return True


@surrogate.register(SampledFamily)
def _surrogate(family: SampledFamily, belief: Belief, gradient: np.ndarray, rate: float) -> float:
    clear(belief.loss)
    for i in range(len(gradient)):
        add_multiple(gradient[i], family.placement.basis[i], belief.loss)
    return 0.0


@draw.register(SampledFamily)
def _draw(family: SampledFamily, belief: Belief, action: np.ndarray) -> None:
    draw_from(family.tracker, belief.rng, family.z)
    place(family.placement, family.z, action)


class _SampledLearner(TrackerLearner, WeightsLearner):
    records_gaps: ClassVar[bool] = False  # a gap needs the normalising constant, which no sampler gives
    _widest = 0.0  # the largest spread of a round's losses, where the limits claim one

    def _seen_keeper(self) -> Keeper:
        self.act()  # which makes it follow the last loss
        return self.keeper

    def _posterior(self) -> Tilted:
        covariance = moments_of(self.family.tracker, self.problem.body).covariance
        return Tilted(self.mean, covariance, self.belief.natural @ self.chart.inverse)

    def _proven_bound(self, comparator: np.ndarray) -> float | None:
        """Lemma 1 for the prior on the body shrunk T-fold about a vertex, with Hoeffding's lemma."""
        rounds = max(self.rounds, 1)
        if self.steps.limits is None or (divergence := self.keeper.prior.divergence(rounds)) is None:
            return None
        spread = max(loss_spread(self.problem.body, self.steps.limits), self._widest)
        return divergence / self.steps.rate(rounds) + self.steps.sum_of_rates(rounds) * spread**2 / 8 + spread

    def check_gradient(self, gradient: np.ndarray) -> None:
        super().check_gradient(gradient)
        if self.steps.limits and self.steps.limits.spread is not None:
            spread = self.problem.body.support(np.array([gradient, -gradient])).sum()
            self._widest = max(self._widest, float(spread))


@shares_parameters(SampledAlgorithm)
@dataclass(frozen=True)
class ContinuousExpWeights(RatedRecipe):
    """Exponential Weights on a body and the losses' gradients, playing the posterior's mean or a draw.

    This is `ExpWeights` with the true gradients gₛ and no exploration. On the body,

        Pₜ₊₁(w) ∝ prior(w)·exp(−ηₜ Σₛ <w, gₛ>)

    In k dimensions, for T rounds of losses that span a range L, the regret is at most L√(kT ln T/2) + L.

    It linearises a curved loss. For Exponential Weights on the loss itself, such as Cover's portfolio or
    Bayesian logistic regression, use `ConvexExpWeights`.

    Parameters
    ----------
    {eta, eta_factor, schedule, play}
    {sampler, particles, steps}
    prior : samplers.Gaussian, Dirichlet or Density, optional
        By default it is uniform. Another's divergence takes the place of k ln T in the rate and the bound. A
        `Density` has the uniform prior's rate, and no bound.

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
    sampler: Method = "auto"
    particles: int | None = None
    steps: int | None = None
    prior: Prior | None = added_later(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_options(self.sampler, self.particles, self.steps)
        require_prior(self.prior)

    def build(self, problem: Problem) -> Learner:
        body, prior = problem.body, prior_on(self.prior, problem.body)

        def tuned(limits: Limits) -> float:
            rounds = max(problem.horizon or 0, 3)
            divergence = prior.divergence(rounds) or UniformOn(body).divergence(rounds) or 0.0
            return self.balance(problem, divergence, loss_spread(body, limits) ** 2 / 8)

        steps, sampling = self.plan(problem, tuned), self.samples(problem)
        keeper = Keeper.start(prior, self.sampler, self.particles, self.steps, problem.seed)
        family = SampledFamily(keeper.tracker, Placement.of(body), np.zeros(body.dim))
        learner = _SampledLearner(problem, family, np.zeros(body.dim), steps, sampling)
        learner.keeper = keeper
        return learner
