"""The compiled loop. `simulate` and a user's `act`/`update` both run `play`, so they cannot differ."""

from typing import Any, NamedTuple

import numpy as np

from bandits.feedback.observing import BANDIT, FULL, observe
from bandits.feedback.schedule import Timetable
from bandits.losses.reveal import GIVEN, LINEAR, Rule, reveal
from geometry.compiled import generic, generic_with_default, inline_kernel, kernel
from geometry.compiled.linalg import copy
from geometry.sets.changing.rounds import ArmRounds

# The last bits of a loss depend on the order in which <w, g> was summed. A bandit learner drops them, or a
# chaotic sampler would take the user's loop and ours apart.
_LOSS_RESOLUTION = 2.0**-32


@generic
def act(state: Any, action: np.ndarray, mean: np.ndarray) -> None:
    """The kernel that chooses a round's action. Write yours under `@act.register(YourState)`.

    Parameters
    ----------
    state : named tuple
        The learner's state.
    action, mean : ndarray
        They receive the action and its mean given the past, in the user's coordinates.
    """


@generic
def update(state: Any, feedback: np.ndarray) -> None:
    """The kernel that learns from a round. It may return the round's mixability gap.

    Parameters
    ----------
    state : named tuple
        The learner's state.
    feedback : ndarray
        The gradient, or scaled losses, which are in [−1, 1] but for noise. A bandit gets one loss; a
        semi-bandit one for each coordinate, with 0 for those that it did not play.
    """


@generic
def hold(state: Any, memo: np.ndarray) -> None:
    """Under delay, the kernel that runs after `act`, to note what `update_late` will need.

    Parameters
    ----------
    state : named tuple
        The learner's state.
    memo : ndarray
        Receives the note on the action and its distribution. Its length is the learner's `memo_size`.
    """


@generic
def update_late(state: Any, memo: np.ndarray, feedback: np.ndarray) -> None:
    """Under delay, the kernel that takes the place of `update`.

    Parameters
    ----------
    state : named tuple
        The learner's state.
    memo : ndarray
        What `hold` wrote in the round whose loss has arrived.
    feedback : ndarray
        That round's feedback, as for `update`.
    """


@generic_with_default
def revise(state: Any, memos: np.ndarray) -> None:
    """Under delay, save what pending rounds need before `act` refreshes it. Unused memos start as 0."""


@generic_with_default
def ready(state: Any) -> bool:
    """Whether it can act. If not, the loop pauses for `Learner.serve`, and then asks again."""
    return True


@generic_with_default
def show(state: Any, row: np.ndarray) -> None:
    """Before each half of a round, hand its row to a learner that `sees_rows`. No other may look."""


def forwards_late_losses(wrapper_class: Any) -> Any:
    """Declare a state that leaves `ready` and the three kernels for delay to its field `learner`."""
    ready.register(wrapper_class)(_forward_ready)
    hold.register(wrapper_class)(_forward_hold)
    update_late.register(wrapper_class)(_forward_update_late)
    revise.register(wrapper_class)(_forward_revise)
    return wrapper_class


def _forward_ready(state: Any) -> bool:
    return ready(state.learner)


def _forward_hold(state: Any, memo: np.ndarray) -> None:
    hold(state.learner, memo)


def _forward_update_late(state: Any, memo: np.ndarray, feedback: np.ndarray) -> None:
    update_late(state.learner, memo, feedback)


def _forward_revise(state: Any, memos: np.ndarray) -> None:
    revise(state.learner, memos)


class Block(NamedTuple):
    """Consecutive rounds: what defines their losses and noise, and room for what the learner does in them."""

    rows: np.ndarray
    actions: np.ndarray
    means: np.ndarray
    gaps: np.ndarray
    noise: np.ndarray  # a row for each round, and no column if there is none
    ends: np.ndarray  # the two values that binary noise reports; empty for any other
    feedback: np.ndarray  # scratch, for what the learner is told of one round
    arms: ArmRounds | None = None  # if they change

    @classmethod
    def of(
        cls,
        rows: np.ndarray,
        ambient_dim: int,
        noise: np.ndarray | None = None,
        ends: np.ndarray | None = None,
    ) -> "Block":
        actions, means = np.empty((2, len(rows), ambient_dim))
        if noise is None or ends is None:
            noise, ends = np.empty((len(rows), 0)), np.empty(0)
        return cls(rows, actions, means, np.zeros(len(rows)), noise, ends, np.zeros(ambient_dim))

    def part(self, start: int, stop: int) -> "Block":
        """A view of some of the rounds."""
        by_round = (part[start:stop] for part in (self.rows, self.actions, self.means, self.gaps, self.noise))
        return Block._make(
            (*by_round, self.ends, self.feedback, self.arms and self.arms.at(slice(start, stop)))
        )


class Held(NamedTuple):
    """What is kept of the outstanding rounds, in a row for each slot."""

    memos: np.ndarray
    feedback: np.ndarray


@inline_kernel
def tell(rule: Rule, block: Block, t: int, kind: int, scale: float) -> int:
    """Write what the learner is told of round t to the block's `feedback`. Returns how many numbers it is."""
    feedback = block.feedback
    if rule.kind == GIVEN:
        copy(block.rows[t], feedback)
    else:
        loss = 0.0
        if kind != BANDIT and rule.kind == LINEAR:  # summing the loss would take a fifth of the round
            copy(block.rows[t], feedback)
        else:
            loss = reveal(rule, block.rows[t], block.actions[t], feedback)
        observe(kind, loss, block.actions[t], block.noise[t], block.ends, feedback)
    width = 1 if kind == BANDIT else len(feedback)
    if kind != FULL:
        for i in range(width):
            feedback[i] = np.rint(feedback[i] / scale / _LOSS_RESOLUTION) * _LOSS_RESOLUTION
    return width


@kernel
def play(
    state: Any, first: int, rule: Rule, block: Block, kind: int, scale: float, acting: bool, updating: bool
) -> int:
    """Play the block's rounds from `first` on, or one half of each. Returns the round that it stopped at."""
    for t in range(first, len(block.rows)):
        show(state, block.rows[t])
        if acting:
            if not ready(state):
                return t
            act(state, block.actions[t], block.means[t])
        if updating:
            block.gaps[t] = update(state, block.feedback[: tell(rule, block, t, kind, scale)])
    return len(block.rows)


@kernel
def play_delayed(
    state: Any,
    first: int,
    rule: Rule,
    block: Block,
    timetable: Timetable,
    held: Held,
    kind: int,
    scale: float,
    acting: bool,
    updating: bool,
) -> int:
    """As `play`, with each loss held back until the timetable has it arrive."""
    for t in range(first, len(timetable.slots)):
        slot = timetable.slots[t]
        if acting:
            revise(state, held.memos)
            if not ready(state):
                return t
            act(state, block.actions[t], block.means[t])
            hold(state, held.memos[slot])
        if updating:
            copy(block.feedback[: tell(rule, block, t, kind, scale)], held.feedback[slot])
            for arrival in timetable.arrivals[timetable.starts[t] : timetable.starts[t + 1]]:
                update_late(state, held.memos[arrival], held.feedback[arrival])
    return len(timetable.slots)
