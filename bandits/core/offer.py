"""Changing arms in the compiled loop: a buffer that the loop fills before each `act`, and learners read."""

from typing import Any, NamedTuple

import numpy as np

from bandits.core.loop import act, forwards_late_losses, update
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.linalg import clear, copy
from geometry.compiled.products import padded
from geometry.compiled.records import Record
from geometry.sets.changing.outline import Outline
from geometry.sets.changing.rounds import ArmRounds


class Offer(NamedTuple):
    """This round's arms, with room to spare. On labelled data arm i is label i, and `row` the features."""

    labels: int  # 0 unless the data is labelled
    row: np.ndarray
    arms: np.ndarray  # a row for each; empty on labelled data, as is the next
    columns: np.ndarray  # a column for each: the arm less `origin`, then a 1
    origin: np.ndarray  # of the body's chart
    state: Record  # the `count` of the arms, and the index of the `chosen` one
    values: np.ndarray  # scratch with an entry for each arm, as is the next
    squares: np.ndarray
    table: np.ndarray  # scratch, in the shape of `columns`

    @classmethod
    def of(cls, origin: np.ndarray, room: int, labels: int = 0, features: int = 0) -> "Offer":
        length = 0 if labels else len(origin)
        columns, table = (padded(np.ones((length + 1, room))) for _ in range(2))
        values, squares = (padded(np.zeros(room)) for _ in range(2))
        state, arms = Record.of(count=labels, chosen=0), np.zeros((room, length))
        return cls(labels, np.zeros(features), arms, columns, origin.copy(), state, values, squares, table)

    @classmethod
    def for_arms(cls, arms: Outline) -> "Offer":
        return cls.of(arms.envelope.chart.origin, arms.most, arms.labels, arms.width if arms.labels else 0)

    @classmethod
    def fixed(cls, origin: np.ndarray, arms: np.ndarray) -> "Offer":
        """One that offers these arms in every round."""
        offer = cls.of(origin, len(arms))
        fill(offer, arms)
        return offer

    @property
    def chosen(self) -> int:
        return int(self.state.chosen)


def with_offer(state: Any, offer: Offer) -> Any:
    """The state with this buffer in place of its own, however deep that is."""
    if isinstance(state, Offer):
        return offer
    return state._make(with_offer(part, offer) for part in state) if hasattr(state, "_make") else state


@inline_kernel
def pick(offer: Offer, index: int, action: np.ndarray) -> None:
    """Play the arm or label with this index, and write its action. A label's action is a unit vector."""
    if not 0 <= index < offer.state.count:
        raise ValueError("the index that was picked is not that of one of the round's arms")
    offer.state.chosen = index
    if offer.labels:
        clear(action)
        action[index] = 1.0
    else:
        copy(offer.arms[index], action)


@kernel
def fill(offer: Offer, rows: np.ndarray) -> None:
    if offer.labels:
        copy(rows[0], offer.row)
        return
    if len(rows) > len(offer.arms):
        raise ValueError("a round has more arms than the learner was told of")
    offer.state.count = len(rows)
    for arm in range(len(rows)):
        for i in range(len(offer.origin)):
            offer.arms[arm, i] = rows[arm, i]
            offer.columns[i, arm] = rows[arm, i] - offer.origin[i]


@forwards_late_losses
class OnArms(NamedTuple):
    """A learner's state, with the arms of the rounds that it is about to play."""

    learner: Any
    offer: Offer
    rounds: ArmRounds
    played: np.ndarray  # one number: how many of those rounds have begun
    has_choice: bool  # False where all arms are one point, and the state picks nothing


@act.register(OnArms)
def _act(state: OnArms, action: np.ndarray, mean: np.ndarray) -> None:
    offer, span = state.offer, state.rounds.spans[state.played[0]]
    state.played[0] += 1
    fill(offer, state.rounds.rows[span[0] : span[1]])
    offer.state.chosen = -1 if state.has_choice else 0
    act(state.learner, action, mean)
    pick(offer, offer.state.chosen, action)


@update.register(OnArms)
def _update(state: OnArms, feedback: np.ndarray) -> Any:
    return update(state.learner, feedback)
