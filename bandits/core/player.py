"""Playing a started learner, ours or a user's, against a stream of losses."""

import copy
import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from bandits.core.learner import Learner
from bandits.core.loop import Block
from bandits.core.problem import Problem
from bandits.core.running import Running, ask, parts_of, problem_of
from bandits.core.watching import require_in
from bandits.feedback.channel import Channel
from bandits.feedback.noise import signs_of
from bandits.feedback.schedule import Timetable
from bandits.losses.base import Limits, LossStream
from bandits.losses.comparators import Hindsight, RegretKind
from bandits.losses.linear.stream import LinearStream
from bandits.losses.reveal import LINEAR, Rule, reveal
from geometry.bodies.body import Body
from geometry.compiled.clock import clock
from geometry.sets.changing.rounds import ArmRounds
from geometry.support.checks import finite_array
from geometry.support.progress import Pace

_MEAN_TOLERANCE = 1e-6  # a mean is a long sum, perhaps in single precision


class Watcher(Protocol):
    """Looks on as a run is played."""

    stops: list[int]  # after so many rounds, a stretch ends

    def see(self, learner: Any, played: int, actions: np.ndarray) -> None:
        """Called before the first round, and after each stretch with its actions."""


class Player:
    """Plays blocks of rounds: in compiled code if learner and losses both allow, else one call at a time."""

    def __init__(
        self, learner: Any, stream: LossStream, body: Body, channel: Channel, watcher: Watcher | None = None
    ) -> None:
        self._watcher = watcher
        if watcher:
            watcher.see(learner, 0, np.empty((0, body.ambient_dim)))
        self._learner, self._stream, self._body, self._channel = learner, stream, body, channel
        self._limits: Limits | None = channel.known.get("limits")  # the stream's, under full information
        self._arms = stream.offered and stream.offered.outline
        self._is_trusted = self._was_started_on_this_game()
        self._compiled = (
            self._is_trusted and stream.compiled and (learner.plays_in_order or not stream.adaptive)
        )
        self._in_transit: dict[int, tuple[int, Any]] = {}  # by slot, a round and its feedback
        self._pace = Pace()
        self.seconds = 0.0
        if self._is_trusted:  # load the kernels by playing no rounds, so that this is not timed
            timetable = Timetable.at_once([]) if channel.delay else None
            no_arms = self._arms and ArmRounds(np.empty((0, 0)), np.empty((0, 2), np.int64))
            no_rounds = Block.of(np.empty((0, 0)), body.ambient_dim)._replace(arms=no_arms)
            self._play_compiled(no_rounds, timetable)
        elif stream.compiled:
            reveal(Rule.of(LINEAR), *np.zeros((3, 1)))

    def _was_started_on_this_game(self) -> bool:
        """Whether the learner is ours, and was told of these actions and losses. Any other is checked.

        The compiled loop checks nothing, and a user's `start` may have begun one of ours on something else.
        """
        problem = problem_of(self._learner)
        if problem is None or not _expects(problem, self._channel):
            return False
        return (problem.arms or problem.actions or problem.body) is (self._arms or self._body)

    def play(self, start: int, stop: int, report: Callable[[int], object]) -> Block:
        """Play these rounds, and `report` several times a second how many more are done."""
        channel, rows = self._channel, self._stream.rows(start, stop)
        block = Block.of(rows, self._body.ambient_dim, channel.draw_noise(len(rows)), channel.ends)
        timetable = channel.schedule.timetable(start, stop) if channel.schedule else None
        for first, last, part in self._parts(block, start):
            arrivals, began = timetable and timetable.part(first, last), clock.now()
            if self._compiled:
                self._play_compiled(part, arrivals)
            else:
                self._play_in_python(part, arrivals, start + first)
            self.seconds += clock.now() - began
            report(last - first)
            if self._watcher:
                self._watcher.see(self._learner, start + last, part.actions)
        for learner in self._our_learners():
            learner.check_health_if_due()
        if not self._is_trusted and not self._arms:  # an index is checked as it is picked
            self._check_points(block, start)
        return block

    def _parts(self, block: Block, start: int) -> Iterator[tuple[int, int, Block]]:
        """Short stretches of the block, each with its arms if they change."""
        offered = self._stream.offered
        stops = [played - start for played in self._watcher.stops] if self._watcher else []
        for begin, end, arms in (
            offered.stretches(start, block.rows) if offered else [(0, len(block.rows), None)]
        ):
            stretch = block.part(begin, end)._replace(arms=arms)
            for ends in pairwise([begin, *(stop for stop in stops if begin < stop < end), end]):
                for first, last in self._pace.slices(*ends):
                    yield first, last, stretch.part(first - begin, last - begin)

    def _check_points(self, block: Block, start: int) -> None:
        """An action or a mean outside the body would give a false regret."""
        body = self._body
        require_in(body, block.actions, "action of round", start)
        own = np.flatnonzero((block.means != block.actions).any(axis=1))
        inside = body.hull.contains(block.means[own], _MEAN_TOLERANCE) if len(own) else True
        if not np.all(inside):
            t = own[np.argmin(inside)]
            where = "the body" if body.hull is body else "the set's hull"
            raise ValueError(f"the action_mean of round {start + t + 1} is outside {where}: {block.means[t]}")

    def _play_compiled(self, block: Block, timetable: Timetable | None) -> None:
        if timetable is None:
            self._learner.play(self._stream.rule, block)
        else:
            self._learner.play(self._stream.rule, block, timetable)

    def _act(self, t: int) -> tuple[np.ndarray, np.ndarray]:
        """The learner's action and its mean."""
        action, mean = ask(self._learner, None)
        if action.shape != (self._body.ambient_dim,) or not np.isfinite(action).all():
            wanted = f"{self._body.ambient_dim} finite numbers"
            raise ValueError(f"the action of round {t + 1} is {action}, not {wanted}")
        if not (self._is_trusted or mean is action):
            mean = finite_array(f"the action_mean of round {t + 1}", mean, action.shape)
        return action, mean

    def _pick(self, rows: np.ndarray, t: int) -> tuple[np.ndarray, np.ndarray]:
        """The arm that the learner picks from these, and its mean."""
        index, mean = ask(self._learner, self._arms.spelled_out(rows))
        actions = self._arms.envelope.points if self._arms.labels else rows
        if (
            isinstance(index, bool)
            or not isinstance(index, int | np.integer)
            or not 0 <= index < len(actions)
        ):
            raise ValueError(
                f"in round {t}, counted from 0, act(arms) returned {index!r}: it must be the index of an "
                f"arm, a whole number from 0 to {len(actions) - 1}"
            )
        return actions[index], mean if np.shape(mean) == actions[index].shape else actions[index]

    def _play_in_python(self, block: Block, timetable: Timetable | None, start: int) -> None:
        learner = self._learner
        for t, row in enumerate(block.rows):
            if block.arms:
                action, mean = self._pick(block.arms.rows_of(t), start + t)
            else:
                action, mean = self._act(start + t)
            block.actions[t], block.means[t] = action, mean
            feedback = self._channel.observed(*self._stream.reveal(row, action), action, block.noise[t])
            if "loss" in self._channel.known:  # the learner sees rows
                feedback = row
            if timetable is None:
                learner.update(feedback)
                block.gaps[t] = getattr(learner, "mixability_gap", None) or 0.0
                continue
            self._in_transit[timetable.slots[t]] = start + t, copy.copy(feedback)
            for slot in timetable.arrivals[timetable.starts[t] : timetable.starts[t + 1]]:
                played, feedback = self._in_transit.pop(slot)
                learner.update(feedback, round=played)

    def _our_learners(self) -> list[Learner]:
        return [learner for learner in parts_of(self._learner) if isinstance(learner, Learner)]

    def finish(self, best: Hindsight, kind: RegretKind) -> float | None:
        """Give the learner a last chance to warn, and return its bound."""
        if problem_of(self._learner):  # its bound holds only once it has had all its losses
            for played, feedback in self._in_transit.values():
                self._learner.update(feedback, round=played)
        for learner in self._our_learners():
            learner.check_health()
        if not self._theorem_covers_losses() or (kind.pseudo and not self._stream.unbiased):
            return None
        learner = self._learner
        if kind.moves:
            bound = learner.moving_bound(best) if isinstance(learner, Running) else None
        else:
            bound = learner.regret_bound(best.action) if hasattr(learner, "regret_bound") else None
        return None if bound is None or math.isnan(bound) else float(bound)

    def _theorem_covers_losses(self) -> bool:
        if self._limits is None:
            # The bandit theorems fix the comparator in advance, which the best action against an adaptive
            # adversary is not. Ours are also for linear losses alone.
            is_linear = isinstance(self._stream, LinearStream)
            return not self._stream.adaptive and (is_linear or not isinstance(self._learner, Running))
        if not problem_of(self._learner):
            return True
        # No gradient shows the shape of a loss. Linear ones have no curvature, whatever their limits claim.
        true = Limits() if isinstance(self._stream, LinearStream) else self._limits
        told = self._learner.problem.limits or Limits()
        return (
            self._our_learners()[0].loss_kind in (None, true.kind)
            and told.strong_convexity <= true.strong_convexity
            and told.exp_concavity <= true.exp_concavity
        )


def _expects(problem: Problem, channel: Channel) -> bool:
    """Whether all that the channel can report is within what a learner was told."""
    if channel.feedback == "full":
        return _allows(problem.limits, channel.known["limits"])
    if not channel.is_range_sure:
        return False
    if channel.noise:
        return problem.unbounded or problem.observation == channel.noise
    return problem.loss_range in ((-1.0, 1.0), signs_of(*channel.known["loss_range"]))


def _allows(told: Limits | None, true: Limits) -> bool:
    """Whether every gradient within the true limits is within those that a learner was told."""
    if told is None:
        return False
    sizes = ((told.gradient_norm, true.gradient_norm), (told.spread, true.spread))
    return (
        told.gradient_low <= true.gradient_low
        and true.gradient_high <= told.gradient_high
        and all(most is None or (size is not None and size <= most) for most, size in sizes)
    )
