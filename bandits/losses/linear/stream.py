"""Linear losses <w, g>: their range, and their best actions in hindsight."""

from abc import abstractmethod
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from bandits.losses.base import Limits, LossStream, MeasuredRange
from bandits.losses.comparators import Comparator, RegretKind
from bandits.losses.reveal import LINEAR, Rule
from geometry.bodies.body import Body, bounding_box
from geometry.compiled import kernel

_RARE = 500  # the loudest round in so many is taken for an outlier


def largest_losses(body: Body, vectors: np.ndarray) -> np.ndarray:
    """The largest |<w, g>| over the body, for each row g."""
    return np.maximum(body.support(vectors), body.support(-vectors))


def is_nonnegative(body: Body) -> bool:
    """Whether no point of the body has a negative coordinate, but for rounding."""
    low, high = bounding_box(body)
    return bool((-low <= 1e-12 * high).all())


def limits_of(vectors: np.ndarray) -> Limits:
    """The limits of any sequence of convex combinations of these loss vectors."""
    low, high = float(vectors.min()), float(vectors.max())
    size = max(-low, high)
    if not 1e-100 < size < 1e100:  # the squares would leave the floating-point range
        return Limits(low, high)
    return Limits(low, high, float(np.sqrt(np.einsum("ti,ti->t", vectors, vectors).max())))


def widest(limits: Iterable[Limits]) -> Limits:
    """Limits that hold wherever one of these does."""
    lows, highs, norms = zip(
        *((x.gradient_low, x.gradient_high, x.gradient_norm) for x in limits), strict=True
    )
    return Limits(min(lows), max(highs), None if None in norms else max(norms))


@kernel
def _losses_about(origin: np.ndarray, rows: np.ndarray, actions: np.ndarray, out: np.ndarray) -> None:
    for t in range(len(out)):
        loss = 0.0
        for i in range(len(origin)):
            loss += rows[t, i] * (actions[t, i] - origin[i])
        out[t] = loss


class LinearStream(LossStream):
    """Rows are loss vectors. Losses are counted from the body's centre, which may be far from the origin."""

    ranks_linearly = True
    coins: bool = False  # whether each entry is 0 or 1, with its mean as the chance of a 1

    def __init__(self, body: Body, horizon: int) -> None:
        self.body, self.horizon, self.rule = body, horizon, Rule.of(LINEAR)

    def values(self, rows: np.ndarray, actions: np.ndarray) -> np.ndarray:
        values = np.empty(len(rows))
        _losses_about(self.body.chart.origin, rows, actions, values)
        return values

    def offsets(self, rows: np.ndarray) -> np.ndarray:
        return rows @ self.body.chart.origin

    def comparator(self, kind: RegretKind) -> Comparator:
        return _LinearComparator(kind, self.body)


class SurveyedStream(LinearStream):
    """Losses whose range is found by looking at all of them beforehand."""

    @abstractmethod
    def survey(self) -> Iterable[np.ndarray]:
        """Every loss vector that the run can meet, a block at a time."""

    @cached_property
    def _range(self) -> tuple[float, float]:
        extremes: list[float] = []
        lasting: list[float] = []
        for rows in self.survey():
            lows, highs = np.sort(-self.body.support(-rows)), np.sort(self.body.support(rows))
            rare = len(rows) // _RARE
            extremes += lows[0], highs[-1]
            lasting += lows[rare], highs[-1 - rare]
        reach = min(np.abs(lasting).max(), np.ptp(lasting))  # the second leaves out an offset
        return MeasuredRange.of(np.min(extremes), np.max(extremes), reach)

    def loss_range(self) -> tuple[float, float]:
        return self._range

    def scale(self) -> float:
        return float(np.abs(self.loss_range()).max()) or 1.0

    def limits(self) -> Limits:
        return widest(map(limits_of, self.survey()))


@kernel
def _sum_within_segments(pieces: np.ndarray, fresh: np.ndarray, carried: np.ndarray) -> None:
    """Replace each piece by the sum of its segment so far. The first segment began with `carried`."""
    for i in range(len(carried)):
        earlier, total = carried[i], 0.0
        for j in range(len(pieces)):
            if fresh[j]:
                earlier = total = 0.0
            total += pieces[j, i]
            pieces[j, i] = earlier + total


class _LinearComparator(Comparator):
    """A segment's best action minimises the sum of its loss vectors."""

    def __init__(self, kind: RegretKind, body: Body) -> None:
        super().__init__(kind)
        self._body = body
        self._total = np.zeros(body.ambient_dim)  # of the open segment's loss vectors
        self._waiting = np.empty((0, body.ambient_dim))  # that total, at each of its checkpoints

    def _add(self, start: int, rows: np.ndarray, cuts: np.ndarray, marks: np.ndarray) -> None:
        fresh, edge = np.zeros((2, len(rows) + 1), bool)
        fresh[cuts] = edge[cuts] = edge[marks + 1] = edge[0] = True
        edges = np.flatnonzero(edge[:-1])  # pieces end at each checkpoint, and before each cut
        sums = rows.copy() if len(edges) == len(rows) else np.add.reduceat(rows, edges)
        _sum_within_segments(sums, fresh[edges], self._total)
        segments = np.concatenate(
            [np.zeros(len(self._waiting), np.intp), np.searchsorted(cuts, marks, "right")]
        )
        self._waiting = np.vstack([self._waiting, sums[np.searchsorted(edges, marks, "right") - 1]])
        if len(cuts):
            totals = np.vstack([self._total, sums])[np.searchsorted(edges, cuts)]
            self._close(np.concatenate([[self._began], start + cuts[:-1]]), totals, segments)
            self._began = start + int(cuts[-1])
        self._total = sums[-1].copy()

    def _close(self, rounds: np.ndarray, totals: np.ndarray, segments: np.ndarray) -> None:
        """End the segments that began in these rounds. `segments` has that of each waiting checkpoint."""
        actions = self._body.minimisers(totals)
        self._played(rounds, actions)
        moves, ended = actions - self._body.chart.origin, segments[segments < len(totals)]
        before = self._paid + np.concatenate([[0.0], np.cumsum((totals * moves).sum(axis=1))])
        self._values.extend(before[ended] + (self._waiting[: len(ended)] * moves[ended]).sum(axis=1))
        self._paid, self._waiting = before[-1], self._waiting[len(ended) :]

    def _finish(self) -> None:
        totals = self._waiting
        self._close(np.array([self._began]), self._total[None], np.zeros(len(totals), np.intp))
        if self.kind.comparator == "running":
            moves = self._body.minimisers(totals) - self._body.chart.origin
            self._values = list((totals * moves).sum(axis=1))
