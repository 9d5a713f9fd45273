"""CombUCB1: optimism in each coordinate, for stochastic losses."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem
from bandits.core.loop import act, update_late
from bandits.learners.baselines.lin_ucb import noise_scale
from bandits.learners.keys import KeyedLearner, learns_from_key
from geometry import Subsets
from geometry.compiled import inline_kernel
from geometry.compiled.linalg import clear, copy, dot
from geometry.compiled.records import Record
from geometry.sets.oracles import best_member
from geometry.support.checks import require_number, require_positive


@learns_from_key
class CombUCBState(NamedTuple):
    oracle: Any
    spread: float  # the radius, over √(ln t / count)
    takes_cheapest: bool  # whether the best member is simply the cheapest coordinates
    clock: Record  # the last member has `chosen` of the `items`, and one may be left that `has_unseen` ones
    items: np.ndarray
    plays: np.ndarray  # of each coordinate
    counts: np.ndarray  # of its losses that have arrived
    averages: np.ndarray
    widths: np.ndarray  # 1/√count, and 0 for a coordinate that was never seen
    costs: np.ndarray  # of `items`; scratch, as is the next
    taken: np.ndarray
    key: np.ndarray  # how many coordinates were played, and which


@inline_kernel
def _choose(state: CombUCBState, candidates: int) -> None:
    """Of the first `items`, keep those of the best member."""
    best_member(state.oracle, state.costs[:candidates], state.taken[:candidates])
    size = 0
    for j in range(candidates):
        if state.taken[j]:
            state.items[size] = state.items[j]
            size += 1
    state.clock.chosen = size


@inline_kernel
def _list_candidates(state: CombUCBState) -> int:
    """List the candidates with their optimistic costs, and return how many there are.

    Among subsets, an item that costs more than every item of the last subset cannot be in the best one.
    """
    radius, ceiling = state.spread * math.sqrt(math.log(state.clock.rounds)), math.inf
    averages, widths, costs, items = state.averages, state.widths, state.costs, state.items
    for i in range(len(costs)):
        costs[i] = averages[i] - radius * widths[i]
    if state.takes_cheapest:
        ceiling = -math.inf
        for i in items[: state.clock.chosen]:
            ceiling = max(ceiling, costs[i])
    candidates = 0
    for i in range(len(costs)):
        if not costs[i] > ceiling:
            costs[candidates], items[candidates] = costs[i], i
            candidates += 1
    return candidates


@act.register(CombUCBState)
def _act(state: CombUCBState, action: np.ndarray, mean: np.ndarray) -> None:
    if state.clock.has_unseen:
        for i in range(len(action)):
            # Under delay, a coordinate whose loss is on its way is worth less than one that was never played.
            state.costs[i], state.items[i] = 0.0 if state.counts[i] else -1.0 / (1.0 + state.plays[i]), i
        _choose(state, len(action))
        state.clock.has_unseen = dot(state.costs, state.taken) < 0.0
    if not state.clock.has_unseen:
        _choose(state, _list_candidates(state))
    clear(action)
    clear(mean)
    for i in state.items[: state.clock.chosen]:
        action[i] = mean[i] = 1.0
        state.plays[i] += 1.0
    state.key[0] = state.clock.chosen
    copy(state.items[: state.clock.chosen], state.key[1:])
    state.clock.rounds += 1


@update_late.register(CombUCBState)
def _update_late(state: CombUCBState, key: np.ndarray, feedback: np.ndarray) -> None:
    for item in key[1 : 1 + int(key[0])]:
        i = int(item)
        state.counts[i] += 1.0
        state.averages[i] += (feedback[i] - state.averages[i]) / state.counts[i]
        state.widths[i] = 1.0 / math.sqrt(state.counts[i])


@dataclass(frozen=True)
class CombUCB(Algorithm):
    """CombUCB1, for stochastic losses and semi-bandit feedback, on any set of 0/1 vectors.

    It first plays the members with the most unseen coordinates. Then, after t rounds, it plays the best
    member for optimistic costs, which for a coordinate that it has seen so many times are

        cost = mean loss − R·√(6 ln t / times)

    Parameters
    ----------
    noise : float, optional
        R, the sub-Gaussian scale of a scaled loss. By default it covers any random loss in the range, and the
        noise on its observation: on [0, 1] it is ½. A value that you give is used as it stands.
    eta_factor : float, default 1
        Divides R, so a larger value explores less.

    References
    ----------
    Kveton, Wen, Ashkan and Szepesvári, "Tight Regret Bounds for Stochastic Combinatorial Semi-Bandits".

    Examples
    --------
    >>> import numpy as np
    >>> import bandits, geometry
    >>> losses = np.tile([0.9, 0.1, 0.8, 0.2], (1000, 1))
    >>> bandits.simulate(bandits.CombUCB(), geometry.Subsets(4, 2), losses, record=True).actions[-1]
    array([0., 1., 0., 1.])
    """

    name = "comb-ucb"
    feedback = "semi-bandit"
    plays_members = takes_delay = True
    revision = 2

    noise: float | None = None
    eta_factor: float = 1.0

    def __post_init__(self) -> None:
        require_number("noise", self.noise, 0, optional=True)
        require_positive("eta_factor", self.eta_factor)

    def build(self, problem: Problem) -> Learner:
        assert problem.actions is not None
        width = problem.body.ambient_dim
        state = CombUCBState(
            oracle=problem.actions.oracle(),
            spread=math.sqrt(6) * noise_scale(problem, self.noise) / self.eta_factor,
            takes_cheapest=isinstance(problem.actions, Subsets),
            clock=Record.of(rounds=0, chosen=0, has_unseen=True),
            items=np.zeros(width, np.int64),
            plays=np.zeros(width),
            counts=np.zeros(width),
            averages=np.zeros(width),
            widths=np.zeros(width),
            costs=np.zeros(width),
            taken=np.zeros(width),
            key=np.zeros(1 + width),
        )
        return KeyedLearner(state, problem)
