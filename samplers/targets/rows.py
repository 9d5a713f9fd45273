"""What rows (x, y) add to a log density: minus η times their total loss, at many points at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from geometry.compiled import inline_kernel, kernel
from geometry.compiled.lanes import WIDTH, fma, load, spread, store
from geometry.compiled.linalg import copy
from geometry.compiled.products import padded
from samplers.targets.links import add_losses, to_slopes

_STRIP = 4 * WIDTH  # points at a time: four sums keep the processor busy
_MOST_FACTORS = 1000  # of a product that must not overflow
_CHUNK = 2**15  # slopes at a time: they stay in the cache, and no table of rows by points is made


@dataclass(frozen=True)
class RowLoss:
    """A row's loss is link(<w, x>, y) + ridge·|w|²/2, or what `function(row, w)` gives with its gradient.

    The methods multiply it by `eta`. Their points are rows too, in the user's coordinates.
    """

    kind: int
    eta: float = 1.0
    ridge: float = 0.0
    function: Callable[[np.ndarray, np.ndarray], Any] | None = None

    def totals(self, rows: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The sum over the rows, at each point."""
        if self.function:
            return self.eta * self._summed(0, rows, points).reshape(len(points))
        strips, places = _strips(points), np.zeros(points.shape[1], np.int64)
        totals, products, predictions = padded(np.zeros((3, len(strips) * _STRIP)))
        for start in range(0, len(rows), _MOST_FACTORS):
            products[:] = 1.0
            _add_rows(
                self.kind, rows[start : start + _MOST_FACTORS], strips, places, predictions, totals, products
            )
            totals += np.log(products)
        ridge = len(rows) * self.ridge / 2 * (points**2).sum(axis=1) if self.ridge else 0.0
        return self.eta * (totals[: len(points)] + ridge)

    def gradients(self, rows: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Those of `totals`."""
        if self.function:
            return self.eta * self._summed(1, rows, points).reshape(len(points), -1)
        gradients = len(rows) * self.ridge * points
        for features, _, slopes in self._chunks(rows, points):
            gradients += slopes.T @ features
        return self.eta * gradients

    def quadratic(self, rows: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the Hessian of `totals`, averaged over the points.

        A row's curvature is that of the line through its slopes at the points. Unlike the second derivative,
        this sees a kink, or a bend so sharp that no point is on it.
        """
        ridge, mean = len(rows) * self.ridge, points.mean(axis=0)
        gradient, hessian = ridge * mean, ridge * np.eye(len(mean))
        for features, offsets, slopes in self._chunks(rows, points):
            offsets -= (features @ mean)[:, None]
            rise, run = np.vecdot(offsets, slopes), np.vecdot(offsets, offsets)
            scaled = features * np.sqrt(np.maximum(rise, 0) / np.where(run > 0, run, np.inf))[:, None]
            gradient += (features.T @ slopes).mean(axis=1)
            hessian += scaled.T @ scaled
        return self.eta * gradient, self.eta * hessian

    def _summed(self, part: int, rows: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The function's values (0) or gradients (1)."""
        assert self.function
        sums = np.array(
            [np.sum([self.function(row, w)[part] for row in rows], axis=0) for w in points], float
        )
        for place in np.argwhere(~np.isfinite(sums)):
            raise ValueError(f"a loss or its gradient is NaN or infinite at {points[place[0]]}")
        return sums

    def _chunks(self, rows: np.ndarray, points: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """Some rows' features, and for each of them every point's prediction and slope."""
        strips, places = _strips(points), np.zeros(points.shape[1], np.int64)
        length = 1 + min(_CHUNK // (len(strips) * _STRIP), len(rows))
        tables = np.empty((2, length, len(strips) * _STRIP))
        for start in range(0, len(rows), length):
            some = rows[start : start + length]
            _find_slopes(self.kind, some, strips, places, tables[0], tables[1])
            yield some[:, :-1], *tables[:, : len(some), : len(points)]


def _strips(points: np.ndarray) -> np.ndarray:
    """The points as (strip, coordinate, place in the strip), with zeros to fill the last strip."""
    filled = np.vstack([points, np.zeros((-len(points) % _STRIP, points.shape[1]))])
    return padded(filled.reshape(-1, _STRIP, points.shape[1]).transpose(0, 2, 1))


@inline_kernel
def _predict(row: np.ndarray, strips: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    """<w, x> for each point. Only the features that are not 0 are read: `places` receives theirs."""
    count = 0
    for i in range(len(places)):
        places[count] = i
        count += row[i] != 0.0
    for s in range(len(strips)):
        strip = strips[s]
        a = b = c = d = spread(0.0)
        for i in places[:count]:
            a, b = fma(row[i], load(strip, 4 * i), a), fma(row[i], load(strip, 4 * i + 1), b)
            c, d = fma(row[i], load(strip, 4 * i + 2), c), fma(row[i], load(strip, 4 * i + 3), d)
        for k in range(4):
            store(out, 4 * s + k, (a, b, c, d)[k])


@kernel
def _add_rows(
    kind: int,
    rows: np.ndarray,
    strips: np.ndarray,
    places: np.ndarray,
    predictions: np.ndarray,
    sums: np.ndarray,
    products: np.ndarray,
) -> None:
    for t in range(len(rows)):
        _predict(rows[t], strips, places, predictions)
        add_losses(kind, predictions, rows[t, -1], sums, products)


@kernel
def _find_slopes(
    kind: int,
    rows: np.ndarray,
    strips: np.ndarray,
    places: np.ndarray,
    predictions: np.ndarray,
    slopes: np.ndarray,
) -> None:
    for t in range(len(rows)):
        _predict(rows[t], strips, places, predictions[t])
        copy(predictions[t], slopes[t])
        to_slopes(kind, slopes[t], rows[t, -1])
