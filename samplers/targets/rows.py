"""What rows (x, y) add to a log density: minus η times their total loss, at many points at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from geometry.compiled.lanes import WIDTH, groups
from samplers.targets.links import MOST_ROWS, add_losses, to_slopes

_CHUNK = 2**16  # predictions at a time: they stay in the cache, and no table of rows by points is made


@dataclass(frozen=True)
class RowLoss:
    """A row's loss is link(<w, x>, y) + ridge·|w|²/2, or what `function(row, w)` gives with its gradient.

    The methods multiply it by `eta`. Their points are rows too, in the user's coordinates.
    """

    kind: int
    eta: float = 1.0
    ridge: float = 0.0
    function: Callable[[np.ndarray, np.ndarray], tuple[float, np.ndarray]] | None = None

    def totals(self, rows: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The sum over the rows, at each point."""
        if self.function:
            return self.eta * np.array([sum(self.function(row, w)[0] for row in rows) for w in points])
        totals = np.zeros(WIDTH * groups(len(points)))
        for _, targets, predictions in _chunks(rows, points):
            add_losses(self.kind, predictions, targets, totals)
        ridge = len(rows) * self.ridge / 2 * (points**2).sum(axis=1) if self.ridge else 0.0
        return self.eta * (totals[: len(points)] + ridge)

    def gradients(self, rows: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Those of `totals`."""
        gradients = len(rows) * self.ridge * points
        if self.function:
            for gradient, w in zip(gradients, points, strict=True):
                gradient += sum(self.function(row, w)[1] for row in rows)
            return self.eta * gradients
        for features, targets, slopes in _chunks(rows, points):
            to_slopes(self.kind, slopes, targets)
            gradients += slopes[:, : len(points)].T @ features
        return self.eta * gradients

    def quadratic(self, rows: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the Hessian of `totals`, averaged over the points.

        A row's curvature is that of the line through its slopes at the points. Unlike the second derivative,
        this sees a kink, or a bend so sharp that no point is on it.
        """
        ridge, count = len(rows) * self.ridge, len(points)
        gradient, hessian = ridge * points.mean(axis=0), ridge * np.eye(points.shape[1])
        for features, targets, slopes in _chunks(rows, points):
            offsets = slopes[:, :count] - slopes[:, :count].mean(axis=1, keepdims=True)
            to_slopes(self.kind, slopes, targets)
            rise, run = (np.einsum("sn,sn->s", offsets, each) for each in (slopes[:, :count], offsets))
            scaled = features * np.sqrt(np.maximum(rise, 0) / np.where(run > 0, run, np.inf))[:, None]
            gradient += slopes[:, :count].mean(axis=1) @ features
            hessian += scaled.T @ scaled
        return self.eta * gradient, self.eta * hessian


def _chunks(rows: np.ndarray, points: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Some rows' features and targets, and every point's prediction for each."""
    columns = np.zeros((points.shape[1], WIDTH * groups(len(points))))
    columns[:, : len(points)] = points.T
    length = min(MOST_ROWS, 1 + _CHUNK // columns.shape[1])
    room = np.empty((min(length, len(rows)), columns.shape[1]))
    for start in range(0, len(rows), length):
        features, targets = rows[start : start + length, :-1], rows[start : start + length, -1].copy()
        yield features, targets, np.matmul(features, columns, out=room[: len(targets)])
