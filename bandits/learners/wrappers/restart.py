"""Forgetting by starting afresh. The rounds from one restart to the next are an epoch."""

import bisect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandits.core.delayed import DelayedLearner
from bandits.core.learner import Learner
from bandits.core.loop import Block
from bandits.core.running import Running, ask, mean_action, parts_of, problem_of, require_present, shown
from bandits.core.wrappers import Starter, Wrapper
from bandits.feedback.delays import Delay, DelayArray, FixedDelay
from bandits.feedback.schedule import OwnSlots, Timetable
from bandits.losses.comparators import Hindsight, as_starts, require_before
from bandits.losses.reveal import Rule
from geometry.compiled.cache import runs_users_kernels
from geometry.compiled.clock import clock
from geometry.support.checks import require_count
from geometry.support.seeds import Stream
from geometry.support.warning import holding_warnings

_MOST_KEPT = 1000  # ended copies whose bounds depend on the comparator; with more, there is no bound


@dataclass(frozen=True)
class Restart(Wrapper):
    """Replace the learner by a fresh copy in given rounds. Each copy is tuned to the length of its epoch.

    An epoch is the rounds from one restart to the next. The bound is the sum of the copies' bounds, if the
    comparator changes its action only at restarts. Under delay, a loss that arrives after its copy has been
    replaced is dropped.

    Parameters
    ----------
    learner : Algorithm
        What each copy is started from: a built-in learner, your own, or another wrapper.
    every : int, optional
        The length of each epoch, in rounds.
    starts : list of int, optional
        In place of `every`, the rounds, counted from 0, in which a new copy begins.

    References
    ----------
    Besbes, Gur and Zeevi, "Stochastic Multi-Armed-Bandit Problem with Non-stationary Rewards".

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.Restart(bandits.Hedge(), every=2)
    >>> bandits.simulate(learner, geometry.Simplex(2), [[0, 1]] * 3, record=True).actions[2]
    array([0.5, 0.5])
    """

    name = "restart"
    takes_delay = True
    every: int | None = None
    starts: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.every is None) == (self.starts is None):
            raise ValueError(
                "Restart needs either every=, the length of an epoch, or starts=, a list of rounds"
            )
        require_count("every", self.every, optional=True)
        if self.every is not None:
            object.__setattr__(self, "every", int(self.every))  # a NumPy integer would overflow
        if self.starts is not None:
            object.__setattr__(self, "starts", as_starts(self.starts, "Restart"))

    def check(self, horizon: int | None) -> None:
        super().check(horizon)
        require_before(horizon, self.starts or (), "Restart")

    def wrap(self, start: Starter, horizon: int | None, seed: int, delay: Delay | None) -> Any:
        return (_RestartingLate if delay else _Restarting)(self, start, horizon, seed, delay)

    def restart_after(self, round: int) -> float:
        """The first round after this one in which a new copy begins; infinite if there is none."""
        if self.starts is None:
            assert self.every
            return (round // self.every + 1) * self.every
        place = bisect.bisect_right(self.starts, round)
        return self.starts[place] if place < len(self.starts) else math.inf


class _Epochs(Running):
    """Holds the present copy, whose `eta`, `theta` and so on show through."""

    def __init__(
        self, restart: Restart, start: Starter, horizon: int | None, seed: int, delay: Delay | None
    ) -> None:
        if isinstance(delay, DelayArray):  # its rounds are the run's; a copy is tuned to their mean
            delay = FixedDelay(math.ceil(delay.average(horizon)))
        self._restart, self._start = restart, start
        self._horizon, self._seed, self._delay = horizon, seed, delay
        self.rounds = self._epochs = 0
        self._begin()
        if horizon is None and restart.starts:  # a learner that needs the last epoch's length says so now
            start(None, seed, delay)
        self.problem = problem_of(self._copy)
        self.scale = self._copy.scale if self.problem else 1.0
        self.plays_in_order = not self.problem or self._copy.plays_in_order

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._copy, name)

    def learners(self) -> list[Any]:
        return parts_of(self._copy)

    def _begin(self) -> None:
        self._began, self._ends = self.rounds, self._restart.restart_after(self.rounds)
        end = min(self._ends, self._horizon) if self._horizon and self._horizon > self.rounds else self._ends
        length = None if end == math.inf else int(end) - self.rounds
        self._copy = self._start(length, Stream.EPOCHS.seed_of_copy(self._seed, self._epochs), self._delay)
        self._epochs += 1

    def _present(self) -> Any:
        """The copy that plays this round."""
        if self.rounds >= self._ends:
            self._retire()
            with holding_warnings():  # the first copy has warned
                self._begin()
        return self._copy

    def _ask(self, arms: Any) -> tuple[Any, Any]:
        if self.problem:  # a copy would name a round of its own
            shown(self.problem, arms, self.rounds)
        return ask(self._present(), arms)

    def _retire(self) -> None:
        with clock.paused():
            for part in self.learners():
                if isinstance(part, Learner):
                    part.check_health()

    def _stretches(self, rounds: int) -> Iterator[tuple[Any, int, int]]:
        """Share the next rounds out: each copy, with the first of its rounds and the one after its last."""
        first = 0
        while True:
            copy = self._present() if rounds else self._copy
            last = int(min(rounds, first + self._ends - self.rounds))
            yield copy, first, last
            self.rounds += last - first
            if (first := last) == rounds:
                return


class _Restarting(_Epochs):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        # Ended copies whose bounds depend on the comparator are kept, by their first rounds. The bounds of
        # the others are summed, and NaN stands for no bound.
        self._kept: dict[int, Any] = {}
        self._summed = 0.0 if hasattr(self._copy, "regret_bound") else math.nan

    def act(self, arms: ArrayLike | None = None) -> Any:
        self._action = self._present().act() if arms is None else self._ask(arms)[0]
        return self._action

    @property
    def mean(self) -> np.ndarray:
        return self._present().mean if self.problem else mean_action(self._copy, self._action)

    def update(self, feedback: ArrayLike, round: int | None = None) -> None:
        require_present(round, self.rounds)
        self._present().update(feedback)
        self.rounds += 1

    def predict(self, *features: Any, **named: Any) -> Any:
        return self._present().predict(*features, **named)

    def observe(self, *row: Any, **named: Any) -> None:
        """In place of `update`, for a learner that is shown the loss's row."""
        self._present().observe(*row, **named)
        self.rounds += 1

    def play(self, rule: Rule, block: Block) -> None:
        for copy, first, last in self._stretches(len(block.rows)):
            copy.play(rule, block.part(first, last))

    def _retire(self) -> None:
        super()._retire()
        if math.isnan(self._summed):
            return
        problem = self.problem
        if problem and problem.feedback != "full" and not runs_users_kernels(self.learners()[0].state):
            bound = self._copy.regret_bound(problem.body.chart.origin)  # the same for every action
            self._summed += math.nan if bound is None else bound
        elif len(self._kept) < _MOST_KEPT:
            self._kept[self._began] = self._copy
        else:
            self._summed, self._kept = math.nan, {}

    def _bound(self, action_in: Callable[[int], np.ndarray]) -> float | None:
        if math.isnan(self._summed):
            return None
        copies = self._kept | {self._began: self._copy}
        bounds = [copy.regret_bound(action_in(began)) for began, copy in copies.items()]
        return None if None in bounds else self._summed + sum(bounds)

    def regret_bound(self, comparator: np.ndarray) -> float | None:
        return self._bound(lambda round: comparator)

    def moving_bound(self, best: Hindsight) -> float | None:
        if best.path is None or any(t and self._restart.restart_after(t - 1) != t for t in best.path):
            return None
        rounds, actions = list(best.path), list(best.path.values())
        return self._bound(lambda round: actions[bisect.bisect_right(rounds, round) - 1])


class _RestartingLate(_Epochs, DelayedLearner):
    def __init__(self, *arguments: Any) -> None:
        DelayedLearner.__init__(self, None)
        _Epochs.__init__(self, *arguments)

    def _begin(self) -> None:
        super()._begin()
        self._own_rounds: dict[int, int] = {}  # by slot, the present copy's count of an outstanding round
        self._own_slots = OwnSlots()

    def _act(self, slot: int, arms: Any) -> tuple[Any, Any]:
        answer = self._ask(arms)
        self._own_rounds[slot] = self.rounds - self._began
        return answer

    def _update(self, slot: int, action: np.ndarray, feedback: Any) -> None:
        if slot in self._own_rounds:
            self._copy.update(feedback, round=self._own_rounds[slot])
            del self._own_rounds[slot]

    def play(self, rule: Rule, block: Block, timetable: Timetable) -> None:
        for copy, first, last in self._stretches(len(block.rows)):
            copy.play(rule, block.part(first, last), self._own_slots.renumbered(timetable.part(first, last)))
