"""Linear losses on changing arms: the arms of a run, the range of their losses, and each round's best."""

import copy as copying
import functools
import math
from collections.abc import Callable, Iterator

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
def _find_best(arms: ArmRounds, losses: np.ndarray, best: np.ndarray) -> tuple[float, float]:
    """Write each round's best arm. Returns the least and the largest loss of any arm."""
    least, most = math.inf, -math.inf
    for t in range(len(losses)):
        lowest, chosen = math.inf, arms.spans[t, 0]
        for arm in range(arms.spans[t, 0], arms.spans[t, 1]):
            loss = dot(arms.rows[arm], losses[t])  # a row of clicks is longer than an arm
            most = max(most, loss)
            if loss < lowest:
                lowest, chosen = loss, arm
        least = min(least, lowest)
        copy(arms.rows[chosen], best[t])
    return least, most


class _Reader:
    """Hands out batches of arms in stretches that end where a block of losses does."""

    def __init__(self, batches: Iterator[ArmRounds]) -> None:
        self._batches = batches
        self._left: ArmRounds | None = None

    def stretches(self, rounds: int) -> Iterator[tuple[int, int, ArmRounds]]:
        first = 0
        while first < rounds:
            batch = self._left or next(self._batches)
            taken = min(len(batch.spans), rounds - first)
            self._left = batch.at(slice(taken, None)) if taken < len(batch.spans) else None
            yield first, first + taken, batch.at(slice(taken))
            first += taken


class Offers:
    """One pass over a run's arms, for losses that are made to measure. Blocks must come in order."""

    def __init__(self, outline: Outline, batches: Iterator[ArmRounds]) -> None:
        self.outline, self._reader = outline, _Reader(batches)

    @staticmethod
    def envelope(arms: ChangingArms, outline: Outline, horizon: int, seed: int) -> Body:
        """The body that losses are started on: the envelope, from which `of` gets back to the arms."""
        body = copying.copy(outline.envelope)
        vars(body)["_offers"] = outline, functools.partial(replayed, arms, outline, horizon, seed)
        return body

    @classmethod
    def of(cls, body: Body) -> "Offers | None":
        outline, batches = vars(body).get("_offers", (None, None))
        return outline and cls(outline, batches())

    def least(self, *blocks: np.ndarray) -> np.ndarray:
        """The least loss of an arm in each of the next rounds, for each of these blocks of loss vectors."""
        best = np.empty((len(blocks), *blocks[0].shape))
        for first, last, arms in self._reader.stretches(len(blocks[0])):
            for rows, out in zip(blocks, best, strict=True):
                _find_best(arms, np.array(rows[first:last]), out[first:last])
        return (best * blocks).sum(axis=2)


class Offered:
    """The arms that go with one run's losses. `again()` starts the same losses afresh."""

    def __init__(
        self,
        arms: ChangingArms,
        outline: Outline,
        seed: int,
        stream: LossStream,
        again: Callable[[], LossStream],
    ) -> None:
        self.outline, self._arms, self._seed, self._stream, self._again = outline, arms, seed, stream, again
        self._reader = self._new_reader()
        self._pseudo = False
        self.best: np.ndarray = np.empty(0)  # each round's best arm, in the block that was played last

    def _new_reader(self) -> _Reader:
        return _Reader(replayed(self._arms, self.outline, self._stream.horizon, self._seed))

    def stretches(self, start: int, rows: np.ndarray) -> Iterator[tuple[int, int, ArmRounds]]:
        """The arms of the block with these losses. Each stretch must be played before the next is taken."""
        paid = self._stream.means(start, start + len(rows)) if self._pseudo else rows
        self.best = np.empty((len(rows), self.outline.envelope.ambient_dim))
        for first, last, arms in self._reader.stretches(len(rows)):
            yield first, last, arms
            if self.outline.labels:
                self.best[first:last] = 1.0 - rows[first:last]
            else:  # an adversary has only now written its losses
                _find_best(arms, paid[first:last], self.best[first:last])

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
        twin, reader, least, most = self._again(), self._new_reader(), math.inf, -math.inf
        for start, stop in blocks(stream.horizon, stream.body):
            rows = twin.rows(start, stop)
            for first, last, arms in reader.stretches(len(rows)):
                low, high = _find_best(arms, rows[first:last], np.empty_like(rows[first:last]))
                least, most = min(least, low), max(most, high)
        return least, most
