"""Learners with several actions outstanding: one that takes late losses itself, or copies of any other."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandits.core.loop import Block, Held, play_delayed
from bandits.core.problem import Problem
from bandits.core.running import Running, ask, parts_of, problem_of, require_one_round, shown
from bandits.feedback.delays import Delay
from bandits.feedback.observing import FEEDBACKS, feedback_width
from bandits.feedback.schedule import Timetable, rounds_by_slot
from bandits.losses.reveal import GIVEN_RULE, Rule
from geometry.compiled.clock import clock
from geometry.support.limits import TooLargeError, require_memory
from geometry.support.seeds import Stream
from geometry.support.warning import holding_warnings

MAX_COPIES = 10_000


class DelayedLearner(Running, ABC):
    """A running algorithm whose losses come late. `Algorithm.start` returns one if it is given a delay.

    Each `act` begins a new round; they count from 0. Their losses may come back in any order, or never. It
    can be pickled between any two calls. Its attribute `rounds` is the number of rounds that it has begun.
    """

    mean: np.ndarray  # of the latest action, given what had arrived

    def __init__(self, problem: Problem | None) -> None:
        self.problem = problem
        self.scale = problem.scale if problem else 1.0
        self.rounds = 0
        self._waiting: dict[int, tuple[int, np.ndarray]] = {}  # each round's slot and action
        self._free: list[int] = []

    @property
    def outstanding(self) -> list[int]:
        """The rounds whose losses are missing, oldest first."""
        return list(self._waiting)

    def act(self, arms: ArrayLike | None = None) -> Any:
        """Begin a new round.

        Parameters
        ----------
        arms : array_like, optional
            On changing arms, those of this round, as rows.

        Returns
        -------
        ndarray or int
            The action, or the index of the chosen arm.
        """
        slot = self._free[-1] if self._free else len(self._waiting)
        action, self.mean = self._act(slot, arms)
        del self._free[-1:]
        self._waiting[self.rounds] = slot, action
        self.rounds += 1
        return action.copy() if arms is None else action

    def update(self, feedback: ArrayLike, round: int | None = None) -> None:
        """Learn from the loss of a round. Feedback that is refused changes nothing.

        Parameters
        ----------
        feedback : float or array_like
            What the round's action lost, as for `Learner.update`.
        round : int, optional
            Which round that was. By default the oldest outstanding.
        """
        require_one_round(round)
        if not self._waiting:
            raise ValueError(
                "update() needs the loss of an action, and none is outstanding: call act() first"
            )
        round = next(iter(self._waiting)) if round is None else round
        if isinstance(round, bool) or not isinstance(round, int | np.integer) or round not in self._waiting:
            raise ValueError(
                f"round {round!r} is not outstanding: rounds count from 0, {self.rounds} have begun, and "
                "each takes one loss"
            )
        slot, action = self._waiting[round]
        self._update(slot, action, feedback)
        del self._waiting[round]
        self._free.append(slot)

    @abstractmethod
    def _act(self, slot: int, arms: Any) -> tuple[Any, Any]:
        """An action and its mean."""

    @abstractmethod
    def _update(self, slot: int, action: np.ndarray, feedback: Any) -> None: ...

    @abstractmethod
    def play(self, rule: Rule, block: Block, timetable: Timetable) -> None:
        """Play whole rounds in compiled code."""


class NativeDelay(DelayedLearner):
    """One learner, with a memo of each outstanding round. Attributes such as `eta` are the learner's."""

    problem: Problem

    def __init__(self, learner: Any) -> None:
        super().__init__(learner.problem)
        self._learner = learner
        width = feedback_width(self.problem.feedback, self.problem.body)
        self._held = Held(np.zeros((0, learner.memo_size)), np.zeros((0, width)))
        self._round = Block.of(np.zeros((1, width)), self.problem.body.ambient_dim)
        self._points: dict[int, np.ndarray] = {}  # each slot's action, which on changing arms is no index

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "mean":
            raise AttributeError(name)
        return getattr(self._learner, name)

    def _act(self, slot: int, arms: Any) -> tuple[Any, Any]:
        offer = self._learner.offer
        if arms is not None or offer:
            self._round = self._round._replace(arms=shown(self.problem, arms, self.rounds))
        self._play(GIVEN_RULE, self._round, Timetable.at_once([slot]), acting=True, updating=False)
        self._points[slot] = point = self._round.actions[0].copy()
        return self._learner.offer.chosen if offer else point, self._round.means[0].copy()

    def _update(self, slot: int, action: np.ndarray, feedback: Any) -> None:
        self._round.rows[0] = self._learner.checked(feedback, self._points[slot])
        self._play(GIVEN_RULE, self._round, Timetable.at_once([slot]), acting=False, updating=True)
        self._learner.rounds += 1
        self._learner.check_health_if_due()

    def play(self, rule: Rule, block: Block, timetable: Timetable) -> None:
        self._play(rule, block, timetable, acting=True, updating=True)
        self.rounds += len(block.rows)
        self._learner.rounds += int(timetable.starts[-1] - timetable.starts[0])

    def _play(self, rule: Rule, block: Block, timetable: Timetable, *, acting: bool, updating: bool) -> None:
        self._make_room(int(timetable.slots.max(initial=0)) + 1)
        rest = timetable, self._held, FEEDBACKS.index(self.problem.feedback), self.problem.scale
        self._learner.run_loop(play_delayed, self.rounds, rule, block, *rest, acting, updating)

    def _make_room(self, slots: int) -> None:
        if slots > (had := len(self._held.memos)):
            slots = max(slots, 3 * had // 2)
            numbers = slots * sum(part.shape[1] for part in self._held)
            require_memory(numbers, f"the memos of {slots:,} outstanding rounds", "shorten the delay")
            self._held = Held(*(np.pad(part, ((0, slots - had), (0, 0))) for part in self._held))

    def regret_bound(self, comparator: np.ndarray) -> float | None:
        """Most theorems for delay need far smaller steps than these learners take."""
        return self._learner.regret_bound(comparator) if self._learner.covers_delay else None

    def learners(self) -> list[Any]:
        return [self._learner]


class TakingTurns(DelayedLearner):
    """BOLD: each round goes to a copy of the learner that awaits no loss, or else to a new one.

    `start(horizon, seed)` makes a copy, which is tuned to the rounds that the declared delays will give it.

    Joulani, György and Szepesvári, "Online Learning under Delayed Feedback".
    """

    plays_in_order = False

    def __init__(self, start: Callable[..., Any], delay: Delay, horizon: int | None, seed: int) -> None:
        shares = rounds_by_slot(delay, horizon, seed, MAX_COPIES) if horizon else np.empty(0)
        if shares is None:
            raise _too_many_copies()
        self._start, self._seed, self._horizons = start, int(seed), shares.tolist()
        self._copies = [start(self._horizons[0] if horizon else None, seed)]
        super().__init__(problem_of(self._copies[0]))
        if self.problem:  # a full-information learner sets its own
            self.scale = self._copies[0].scale

    def _copy(self, slot: int) -> Any:
        if slot == len(self._copies):
            if slot == MAX_COPIES:
                raise _too_many_copies()
            seed = Stream.COPIES.seed_of_copy(self._seed, slot)
            horizon = self._horizons[slot if slot < len(self._horizons) else 0] if self._horizons else None
            with clock.paused(), holding_warnings():  # the first copy has warned
                self._copies.append(self._start(horizon, seed))
        return self._copies[slot]

    def _act(self, slot: int, arms: Any) -> tuple[Any, Any]:
        if self.problem:  # check the arms here, so that an error names the run's round and not the copy's
            shown(self.problem, arms, self.rounds)
        return ask(self._copy(slot), arms)

    def _update(self, slot: int, action: np.ndarray, feedback: Any) -> None:
        self._copies[slot].update(feedback)

    def play(self, rule: Rule, block: Block, timetable: Timetable) -> None:
        """Each copy has its last loss before it acts again, so it can play all its rounds at once."""
        order = np.argsort(timetable.slots, kind="stable")
        slots, firsts = np.unique(timetable.slots[order], return_index=True)
        gathered = Block.of(block.rows[order], len(block.feedback), block.noise[order], block.ends)
        gathered = gathered._replace(arms=block.arms and block.arms.at(order))
        for slot, first, last in zip(slots.tolist(), firsts, [*firsts[1:], len(order)], strict=False):
            self._copy(slot).play(rule, gathered.part(first, last))
        block.actions[order], block.means[order] = gathered.actions, gathered.means
        self.rounds += len(order)

    def regret_bound(self, comparator: np.ndarray) -> float | None:
        """The sum of the copies' bounds, once each has had all its losses."""
        if self._waiting or self.problem is None:
            return None
        bounds = [learner.regret_bound(comparator) for learner in self._copies]
        return None if None in bounds else sum(bounds)

    def learners(self) -> list[Any]:
        return [part for learner in self._copies for part in parts_of(learner)]


def _too_many_copies() -> TooLargeError:
    return TooLargeError(
        f"this learner needs a copy for each outstanding round, and the limit is {MAX_COPIES:,}: shorten the "
        "delay, or use one that takes delay itself, as every built-in bandit learner does"
    )
