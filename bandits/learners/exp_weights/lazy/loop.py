"""The lazy learner: a posterior, a way to play it, an estimate, a rate, and the rule for when to refresh.

The played distribution Q stays fixed until the block's sum S of estimates has η‖S‖ > r√k, in the norm of the
posterior's covariance. Only a test of that rule solves a linear system, and most rounds have none.

Under a discount, S is the change in the discounted sum of all estimates: the block's own, less what has faded
of the earlier ones. So the same rule sees every way in which the posterior is due to move.
"""

import copy as copying
import math
from typing import Any, NamedTuple

import numpy as np

from bandits.core.learner import Problem
from bandits.core.loop import act, hold, ready, revise, update, update_late
from bandits.core.placement import Placement, place
from bandits.learners.exp_weights.discount import fade, memory_of
from bandits.learners.exp_weights.lazy.estimator import Estimator, add_round, begin_block, sum_estimates
from bandits.learners.exp_weights.lazy.fit import forget, record, refit
from bandits.learners.exp_weights.lazy.late import BLOCK, add_late_round, complete_memo, memo_size
from bandits.learners.exp_weights.lazy.posterior import Moments, Posterior, arrive, move, variance_along
from bandits.learners.exp_weights.lazy.rate import NEAREST, Gaps, accumulate_noise, centre_loss, retune
from bandits.learners.exp_weights.plays.interface import arrange, pick
from bandits.learners.exp_weights.sampled import PosteriorLearner
from geometry.compiled import generic_with_default, inline_kernel, kernel
from geometry.compiled.linalg import add_multiple, clear, copy
from geometry.compiled.records import Record
from samplers.cloud import Cloud
from samplers.interface import has_arrived
from samplers.keeper import Keeper
from samplers.random import stream
from samplers.targets.uniform import UniformOn

_PLAYING, _DUE, _CLOSING, _MOVING = range(4)  # the stages of a block
_BLIND_SHARE = 0.5  # times r², the share of the rounds remembered that a small cloud's block may take
# A discounted posterior never settles, and its noise alone could call for a refresh each round. So a block
# lasts at least this share of the memory, which adds little to the memory's own lag, or this many rounds.
# Only lag that passes its budget makes it shorter.
_SHORTEST_SHARE, _LONG_ENOUGH = 0.05, 200.0


class Lazy(NamedTuple):
    posterior: Posterior
    play: Any
    estimator: Estimator
    fit: Any
    tuner: Any
    gaps: Gaps
    distance: np.ndarray  # r
    discount: float
    memory: float
    shortest_share: float
    longest_share: float
    clock: Record  # rounds in all, the block's length, that of its next test, refreshes, and the stage
    q: Moments
    placement: Any
    rng: np.ndarray
    point: np.ndarray  # the action, in the chart
    mean: np.ndarray  # of Q, in the user's coordinates
    estimate: np.ndarray  # that of the round before the last refresh


@generic_with_default
def place_mean(placement: Any, mean: np.ndarray, out: np.ndarray) -> None:
    place(placement, mean, out)


@kernel
def _sum_block(estimator: Estimator, total: np.ndarray, length: int, discount: float) -> float:
    """Write S to `estimator.block_sum`. Returns the share of the earlier `total` that is kept."""
    if discount == 1.0:
        sum_estimates(estimator, estimator.surprises, float(length), estimator.block_sum)
        return 1.0
    faded = -math.expm1(length * math.log(discount))
    sum_estimates(estimator, estimator.surprises, faded / (1.0 - discount), estimator.block_sum)
    add_multiple(-faded, total, estimator.block_sum)
    return 1.0 - faded


@inline_kernel
def _remembered(state: Lazy) -> float:
    return min(float(state.clock.rounds), state.memory)


@kernel
def _end_block(state: Lazy) -> None:
    posterior, estimator, clock = state.posterior, state.estimator, state.clock
    sum_estimates(estimator, estimator.last, 1.0, state.estimate)
    kept = _sum_block(estimator, posterior.total, clock.length, state.discount)
    if clock.stage == _CLOSING:
        clear(posterior.hint)
    else:
        state.distance[0] = retune(state.tuner, state.gaps, estimator, posterior, _remembered(state), kept)
    move(posterior, estimator.block_sum)
    clock.stage = _MOVING


@kernel
def _begin_block(state: Lazy) -> None:
    posterior, estimator, clock = state.posterior, state.estimator, state.clock
    arrive(posterior)
    arrange(state.play, posterior, state.rng, state.q)
    place_mean(state.placement, state.q.mean, state.mean)
    begin_block(estimator, state.q)
    refit(state.fit, estimator)
    clock.length, clock.stage = 0, _PLAYING
    shortest = min(state.shortest_share * _remembered(state), _LONG_ENOUGH)
    clock.next_test = int(shortest * min(state.distance[0] / (NEAREST * state.tuner.longest), 1.0))
    clock.refreshes += 1


@kernel
def _has_moved(
    posterior: Posterior, estimator: Estimator, length: int, discount: float, distance: float
) -> bool:
    _sum_block(estimator, posterior.total, length, discount)
    squared = variance_along(posterior, estimator.block_sum)
    return not posterior.eta[0] ** 2 * squared <= distance**2 * posterior.dim


@ready.register(Lazy)
def _ready(state: Lazy) -> bool:
    if state.clock.stage == _PLAYING:
        return True
    if state.clock.stage != _MOVING:
        _end_block(state)
    if has_arrived(state.posterior.tracker, state.posterior.theta):
        _begin_block(state)
    return state.clock.stage == _PLAYING


@act.register(Lazy)
def _act(state: Lazy, action: np.ndarray, mean: np.ndarray) -> None:
    pick(state.play, state.posterior, state.rng, state.point, action)
    copy(state.mean, mean)


@inline_kernel
def _count_round(state: Lazy, point: np.ndarray, loss: float, surprise: float, has_leapt: bool) -> None:
    clock = state.clock
    record(state.fit, point, loss, surprise)
    if has_leapt:  # the old fit would fill the coming estimates with noise, which lowers η for good
        forget(state.fit)
        clock.stage = _DUE
    accumulate_noise(state.gaps, state.estimator)
    clock.rounds += 1
    clock.length += 1
    length = clock.length
    if length >= clock.next_test:
        clock.next_test = length + 1 + min(length // 8, 4 * state.posterior.dim)
        overdue = length > state.longest_share * _remembered(state)
        if overdue or _has_moved(state.posterior, state.estimator, length, state.discount, state.distance[0]):
            clock.stage = _DUE


@inline_kernel
def _age_block(state: Lazy) -> None:
    if state.discount < 1.0:
        fade(state.discount, state.estimator.surprises)


@update.register(Lazy)
def _update(state: Lazy, feedback: np.ndarray) -> float:
    _age_block(state)
    loss, has_leapt = centre_loss(state.tuner, feedback[0])
    _count_round(state, state.point, loss, add_round(state.estimator, state.point, loss), has_leapt)
    return 0.0


@hold.register(Lazy)
def _hold(state: Lazy, memo: np.ndarray) -> None:
    copy(state.point, memo)
    memo[BLOCK] = state.clock.refreshes


@revise.register(Lazy)
def _revise(state: Lazy, memos: np.ndarray) -> None:
    if state.clock.stage == _DUE:
        for slot in range(len(memos)):
            if 0 < memos[slot, BLOCK] == state.clock.refreshes:
                complete_memo(state.estimator, state.q.mean, memos[slot])


@update_late.register(Lazy)
def _update_late(state: Lazy, memo: np.ndarray, feedback: np.ndarray) -> None:
    _age_block(state)
    point = memo[: len(state.point)]
    loss, has_leapt = centre_loss(state.tuner, feedback[0])
    if memo[BLOCK] == state.clock.refreshes:
        surprise = add_round(state.estimator, point, loss)
    else:
        surprise, cost = add_late_round(state.estimator, state.q.mean, memo, loss)
        state.gaps.costs.delay += cost
    memo[BLOCK] = 0
    _count_round(state, point, loss, surprise, has_leapt)


class LazyLearner(PosteriorLearner):
    """`theta`, `eta` and `cloud` describe the posterior as of the last refresh."""

    def __init__(
        self,
        problem: Problem,
        posterior: Posterior,
        play: Any,
        estimator: Estimator,
        tuner: Any,
        *,
        fit: Any = None,
        gamma: float = 0.0,
        discount: float = 1.0,
        unlearnt_rounds: int = 0,
        placement: Any = None,
        keeper: Keeper | None = None,
    ) -> None:
        body, k, tracker = problem.body, len(posterior.theta), posterior.tracker
        # A small cloud's covariance is blind in some directions, so it is also refreshed by the clock.
        blind = isinstance(tracker, Cloud) and tracker.particles < 2 * k + 2
        longest_share = _BLIND_SHARE * min(tuner.longest, 1.0) ** 2 if blind else math.inf
        state = Lazy(
            posterior, play, estimator, fit, tuner,
            distance=np.array([tuner.longest]),
            discount=discount,
            memory=memory_of(discount),
            shortest_share=min(tuner.longest, longest_share, _SHORTEST_SHARE) if discount < 1 else 0.0,
            longest_share=longest_share,
            clock=Record.of(rounds=0, length=0, next_test=0, refreshes=0, stage=_DUE),
            q=Moments.zeros(k, isinstance(estimator.root, np.ndarray)),
            placement=placement or Placement.of(body),
            rng=stream(problem.seed),
            gaps=Gaps.of(k, problem.seed),
            point=np.zeros(k),
            mean=np.zeros(body.ambient_dim),
            estimate=np.zeros(k),
        )  # fmt: skip
        proven = 0.0 if discount == 1 else None  # `regret_bound` adds the rest, unless a loss voids it
        keeper = keeper or Keeper(UniformOn(body), tracker)
        super().__init__(state, problem, proven, keeper, posterior.eta, np.array([gamma]), posterior.theta)
        self._checked_refreshes, self._unlearnt_rounds, self.memo_size = 0, unlearnt_rounds, memo_size(k)

    @property
    def refreshes(self) -> int:
        """How often the posterior has moved."""
        return max(int(self.state.clock.refreshes) - 1, 0)

    def _chart_estimate(self) -> np.ndarray:
        estimator, estimate = self.state.estimator, self.state.estimate.copy()
        if self.state.clock.length:
            sum_estimates(estimator, estimator.last, 1.0, estimate)
        return estimate

    def regret_bound(self, comparator: np.ndarray) -> float | None:
        """Lemma 1's bound for the rounds so far. It is random: its expectation bounds that of the regret.

        It asks only that the estimates be unbiased, so it holds under noise.
        """
        if self._bound is None or (divergence := self.keeper.prior.divergence(max(self.rounds, 2))) is None:
            return None
        closed = copying.deepcopy(self, {id(part): part for part in (self.problem, self.keeper.prior)})
        closed.state.clock.stage, closed._acted = _CLOSING, False
        closed.act()
        uncovered = self.gamma * self.rounds + self._unlearnt_rounds
        return self.scale * (divergence / closed.eta + closed.state.posterior.gaps[0] + 2 + 2 * uncovered)

    def check_health(self) -> None:
        """A check costs many refreshes, so one is made only when their number has doubled."""
        if self.refreshes >= 2 * self._checked_refreshes:
            self._checked_refreshes = self.refreshes
            super().check_health()
