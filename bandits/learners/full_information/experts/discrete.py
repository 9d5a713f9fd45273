"""Priors on finitely many actions, with the linearised loss: Hedge, and what EG shares with it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandits.core.learner import Learner, Problem, WrongBodyError
from bandits.learners.full_information.inputs import (
    Matrix,
    Vector,
    freeze,
    log_prior,
    loss_spread,
    require_inside,
)
from bandits.learners.full_information.posteriors import Discrete
from bandits.learners.full_information.recipe import (
    Play,
    RatedRecipe,
    Schedule,
    Steps,
    Update,
    WeightsLearner,
)
from bandits.learners.full_information.weights import Belief, draw, project, surrogate
from bandits.learners.softmax import exponentiate, padded_logs
from bandits.losses.base import Limits
from geometry import Simplex
from geometry.compiled import inline_kernel
from geometry.compiled.lanes import WIDTH, load, store
from geometry.compiled.linalg import add_multiple, clear, copy
from geometry.support.checks import require_number
from geometry.support.parameters import added_later
from samplers.random import choice, running_sums


class DiscreteFamily(NamedTuple):
    """θ holds log-weights. Without `points` the actions are scale·eᵢ, then perhaps −scale·eᵢ."""

    points: np.ndarray
    scale: float
    size: int
    probabilities: np.ndarray
    ahead: np.ndarray  # the weights after this round's loss, over their largest
    sums: np.ndarray  # what `exponentiate` returned for the present weights, and for those ahead
    scratch: np.ndarray
    lowest: np.ndarray  # each action's least log-probability from round 2 on
    gradients: np.ndarray  # their sum
    share: float  # α
    shares: np.ndarray  # α times the prior

    def actions(self) -> np.ndarray:
        if len(self.points):
            return self.points.copy()
        axes = self.scale * np.eye(len(self.gradients))
        return np.vstack([axes, 0.0 - axes])[: self.size]


@inline_kernel
def _average(family: DiscreteFamily, weights: np.ndarray, out: np.ndarray) -> None:
    d = len(out)
    if not len(family.points):
        for i in range(d):
            out[i] = family.scale * (weights[i] - weights[d + i] if family.size > d else weights[i])
        return
    clear(out)
    for j in range(family.size):
        for i in range(d):  # from the first action, which keeps a far body's digits
            out[i] += weights[j] * (family.points[j, i] - family.points[0, i])
    add_multiple(1.0, family.points[0], out)


@inline_kernel
def _share_out(family: DiscreteFamily, belief: Belief) -> None:
    for j in range(family.size):
        family.probabilities[j] = (1.0 - family.share) * family.probabilities[j] + family.shares[j]
        belief.natural[j] = math.log(family.probabilities[j])
    family.sums[0, 0], family.sums[0, 1] = 0.0, 1.0


@project.register(DiscreteFamily)
def _project(family: DiscreteFamily, belief: Belief) -> bool:
    if belief.decreasing or not belief.rounds[0]:  # otherwise `_surrogate` has already done this
        family.sums[1, 0], family.sums[1, 1] = exponentiate(belief.natural, family.ahead)
    family.sums[0, 0], family.sums[0, 1] = family.sums[1, 0], family.sums[1, 1]
    reciprocal = 1.0 / family.sums[0, 1]
    for j in range(family.size):
        family.probabilities[j] = reciprocal * family.ahead[j]
    if family.share:
        _share_out(family, belief)
    _average(family, family.probabilities, belief.mean)
    return True


@surrogate.register(DiscreteFamily)
def _surrogate(family: DiscreteFamily, belief: Belief, gradient: np.ndarray, rate: float) -> float:
    d, loss = len(gradient), belief.loss
    add_multiple(1.0, gradient, family.gradients)
    if len(family.points):
        for j in range(family.size):
            value = 0.0
            for i in range(d):
                value += (family.points[j, i] - family.points[0, i]) * gradient[i]
            loss[j] = value
    else:
        for i in range(d):
            loss[i] = family.scale * gradient[i]
        for i in range(family.size - d):
            loss[d + i] = -loss[i]
    top, total, paid = family.sums[0, 0], family.sums[0, 1], 0.0
    if belief.decreasing and belief.rounds[0]:
        log_total = top + math.log(total)
        for j in range(family.size):
            family.lowest[j] = min(family.lowest[j], belief.natural[j] - log_total)
    for j in range(family.size):
        paid += family.probabilities[j] * loss[j]
    for group in range(len(loss) // WIDTH):
        store(family.scratch, group, load(belief.natural, group) - rate * load(loss, group))
    family.sums[1, 0], family.sums[1, 1] = exponentiate(family.scratch, family.ahead)
    return paid + (family.sums[1, 0] - top + math.log(family.sums[1, 1] / total)) / rate


@draw.register(DiscreteFamily)
def _draw(family: DiscreteFamily, belief: Belief, action: np.ndarray) -> None:
    cumulative = family.scratch[: family.size]
    running_sums(family.probabilities, cumulative)
    chosen, d = choice(belief.rng, cumulative), len(action)
    if len(family.points):
        copy(family.points[chosen], action)
    else:
        for i in range(d):
            action[i] = family.scale if chosen == i else -family.scale if chosen == d + i else 0.0


class _DiscreteLearner(WeightsLearner):
    spread: float | None = None  # of a round's losses, where the bound is Hoeffding's and not the gaps' sum
    covers_body = True  # whether the body is the hull of the actions

    def _posterior(self) -> Discrete:
        family = self.family
        return Discrete(self.mean, family.actions(), family.probabilities[: family.size].copy())

    def _proven_bound(self, comparator: np.ndarray) -> float:
        family, best = self.family, int(self.belief.total[: self.family.size].argmin())
        divergence = _path_divergence(-self.belief.prior[best], family.share, self.rounds, 0)
        bound = self._lemma_one(divergence, lambda: -family.lowest[best])
        if self.spread is not None:
            bound += (
                self.steps.sum_of_rates(self.rounds) * self.spread * self.spread / 8 - self.belief.gaps[0]
            )
        # A comparator outside the hull of the actions may beat the best of them.
        return float(bound + max((family.actions()[best] - comparator) @ family.gradients, 0.0))

    def switching_bound(self, switches: int) -> float | None:
        """Fixed share is Exponential Weights on paths of actions, so Lemma 1 holds against a path."""
        family = self.family
        if not (family.share and self.covers_body) or self.problem.observation:
            return None
        divergence = _path_divergence(
            -self.belief.prior[: family.size].min(), family.share, self.rounds, switches
        )
        return float(divergence / self.steps.eta + self.belief.gaps[0])


def _path_divergence(choosing: float, share: float, rounds: int, switches: float) -> float:
    """−ln of the prior chance of any path with at most so many switches. `choosing` is that of one action."""
    if not share:
        return choosing
    staying, steps = -math.log1p(-share), max(rounds - 1, 0)
    return choosing + steps * staying + min(switches, steps) * max(choosing - math.log(share) - staying, 0.0)


def discrete_learner(
    problem: Problem,
    points: np.ndarray,
    scale: float,
    prior: np.ndarray,
    steps: Steps,
    sampling: bool,
    share: float = 0.0,
) -> _DiscreteLearner:
    natural = padded_logs(prior)
    n = len(natural)
    family = DiscreteFamily(
        points=points,
        scale=scale,
        size=len(prior),
        probabilities=np.zeros(n),
        ahead=np.zeros(n),
        sums=np.zeros((2, 2)),
        scratch=np.zeros(n),
        lowest=np.zeros(n),
        gradients=np.zeros(problem.body.ambient_dim),
        share=share,
        shares=share * np.exp(prior),
    )
    return _DiscreteLearner(problem, family, natural, steps, sampling)


@dataclass(frozen=True)
class Hedge(RatedRecipe):
    """Exponential Weights on finitely many actions, by default the body's vertices or the set's members.

    For the gradients gₛ, an action v has the weight

        Pₜ₊₁(v) ∝ P₁(v)·exp(−ηₜ Σₛ <v, gₛ>)

    Parameters
    ----------
    {eta, eta_factor}
    update : {"lazy", "greedy"}, default "lazy"
        "lazy" is the formula above. "greedy" multiplies Pₜ(v) by exp(−ηₜ <v, gₜ>).
    {schedule, play}
    actions, prior : array_like, optional
        The actions as rows, and their positive weights in P₁, which are equal by default.
    share : float, optional
        α in [0, 1), for fixed share: after each update, P ← (1 − α)·P + α·P₁. The default rate is then tuned
        to a best action that switches in that share of the rounds.

    References
    ----------
    The bound is Lemma 1 of van der Hoeven, van Erven and Kotłowski, "The Many Faces of Exponential Weights in
    Online Learning". Fixed share is from Herbster and Warmuth, "Tracking the Best Expert".

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.Hedge(eta=1.0).start(geometry.Simplex(2))
    >>> learner.update([1000, 1001])
    >>> learner.act().round(6)
    array([0.731059, 0.268941])
    """

    name = "hedge"
    takes_unbounded = True
    update: Update = "lazy"
    schedule: Schedule = "constant"
    play: Play = "mean"
    actions: Matrix | None = None
    prior: Vector | None = None
    share: float | None = added_later(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        freeze(self, "actions", 2)
        freeze(self, "prior", 1, positive=True)
        require_number("share", self.share, 0, 1, optional=True)
        if self.share == 1:
            raise ValueError("share must be below 1, at which nothing would be learnt")
        if self.share and self._decreasing:
            raise ValueError(
                "share needs schedule='constant': a falling rate would follow changes ever more slowly"
            )

    def build(self, problem: Problem) -> Learner:
        body = problem.body
        if self.actions is not None:
            points = np.array(self.actions)
            require_inside(body, "actions", points)
        elif problem.actions is not None:
            points = problem.actions.members()
        elif isinstance(body, Simplex):
            points = np.empty((0, 0))
        else:
            try:
                points = np.array(body.vertices(), order="C")
            except ValueError as error:
                raise WrongBodyError(f"Hedge needs actions=, or a body with few vertices: {error}") from None
        prior = log_prior(self.prior, len(points) or body.ambient_dim)
        share, rounds = float(self.share or 0), problem.horizon or 1

        def tuned(limits: Limits) -> float:
            divergence = _path_divergence(-prior.min(), share, rounds, share * (rounds - 1))
            return self.balance(problem, divergence, loss_spread(body, limits) ** 2 / 8)

        steps = self.plan(problem, tuned)
        if share:  # each update must start from the shared weights
            steps = steps._replace(lazy=False)
        learner = discrete_learner(problem, points, 1.0, prior, steps, self.samples(problem), share)
        learner.covers_body = self.actions is None
        return learner
