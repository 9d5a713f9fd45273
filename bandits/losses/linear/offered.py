"""Linear losses on changing arms: the arms of a run, the range of their losses, and each round's best."""

import copy as copying
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bandits.losses.base import LossStream, blocks
from bandits.losses.comparators import BestOfEach, Comparator, RegretKind
from bandits.losses.linear.stream import LinearStream, SurveyedStream
from geometry.bodies.body import Body
from geometry.compiled import kernel
from geometry.compiled.linalg import copy, dot
from geometry.sets.changing.arms import ChangingArms
from geometry.sets.changing.outline import Outline, replayed
from geometry.sets.changing.rounds import ArmRounds


@kernel
def _find_best(arms: ArmRounds, losses: np.ndarray, best: np.ndarray, least: np.ndarray) -> None:
    """Write each round's best arm and its loss."""
    for t in range(len(losses)):
        lowest, chosen = math.inf, arms.spans[t, 0]
        for arm in range(arms.spans[t, 0], arms.spans[t, 1]):
            loss = dot(arms.rows[arm], losses[t])  # a row of clicks is longer than an arm
            if loss < lowest:
                lowest, chosen = loss, arm
        least[t] = lowest
        copy(arms.rows[chosen], best[t])


class Offers:
    """One pass over a run's arms, in stretches that end where a block of losses does."""

    def __init__(self, arms: ChangingArms, outline: Outline, horizon: int, seed: int) -> None:
        self.outline, self._batches = outline, replayed(arms, outline, horizon, seed)
        self._left: ArmRounds | None = None

    @classmethod
    def envelope(cls, arms: ChangingArms, outline: Outline, horizon: int, seed: int) -> Body:
        """The body that losses are started on: the envelope, from which `of` gets back to the arms."""
        body = copying.copy(outline.envelope)
        vars(body)["_offers"] = functools.partial(cls, arms, outline, horizon, seed)
        return body

    @staticmethod
    def of(body: Body) -> Any:
        """A new pass, or None if the body is no such envelope."""
        return vars(body)["_offers"]() if "_offers" in vars(body) else None

    def stretches(self, rounds: int) -> Iterator[tuple[int, int, ArmRounds]]:
        first = 0
        while first < rounds:
            batch = self._left or next(self._batches)
            taken = min(len(batch.spans), rounds - first)
            self._left = batch.at(slice(taken, None)) if taken < len(batch.spans) else None
            yield first, first + taken, batch.at(slice(taken))
            first += taken

    def least(self, *blocks: np.ndarray) -> np.ndarray:
        """The least loss of an arm in each of the next rounds, for each of these blocks of loss vectors."""
        losses, least = np.array(blocks), np.empty((len(blocks), len(blocks[0])))
        for first, last, arms in self.stretches(len(blocks[0])):
            for rows, out in zip(losses[:, first:last], least[:, first:last], strict=True):
                _find_best(arms, rows, np.empty_like(rows), out)
        return least


class Offered:
    """The arms that go with one run's losses. `again()` starts the same losses afresh."""

    def __init__(self, envelope: Body, stream: LossStream, again: Callable[[], LossStream]) -> None:
        self._envelope, self._stream, self._again = envelope, stream, again
        self._reader: Offers = Offers.of(envelope)
        self.outline, self._pseudo = self._reader.outline, False
        self.best: np.ndarray = np.empty(0)  # each round's best arm, in the block that was played last

    def stretches(self, start: int, rows: np.ndarray) -> Iterator[tuple[int, int, ArmRounds]]:
        """The arms of the block with these losses. Each stretch must be played before the next is taken."""
        paid = self._stream.means(start, start + len(rows)) if self._pseudo else rows
        self.best = np.empty((len(rows), self.outline.envelope.ambient_dim))
        for first, last, arms in self._reader.stretches(len(rows)):
            yield first, last, arms
            if self.outline.labels:
                self.best[first:last] = 1.0 - rows[first:last]
            else:  # an adversary has only now written its losses
                _find_best(arms, paid[first:last], self.best[first:last], np.empty(last - first))

    def comparator(self, kind: RegretKind) -> Comparator:
        self._pseudo = kind.pseudo
        return BestOfEach(kind, lambda _: self.best, self._stream.values)

    def loss_range(self) -> tuple[float, float]:
        """Losses in the user's own units are measured on the arms, as the envelope may be much wider."""
        stream = self._stream
        if (
            self.outline.is_fixed
            or not isinstance(stream, LinearStream)
            or stream.adaptive
            or not (isinstance(stream, SurveyedStream) or stream.coins)
        ):
            return stream.loss_range()
        twin, offers, lows = self._again(), Offers.of(self._envelope), np.full(2, math.inf)
        for start, stop in blocks(stream.horizon, stream.body):
            lows = np.minimum(lows, offers.least(rows := twin.rows(start, stop), -rows).min(axis=1))
        return float(lows[0]), -float(lows[1])
