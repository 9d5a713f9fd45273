"""Charts in which a polytope is round, however its input was scaled, sheared or repeated."""

from typing import Any

import numpy as np

from geometry.chart import Chart
from geometry.polytope.interior import Interior
from geometry.polytope.refusals import TOO_THIN
from geometry.polytope.whitening import spanning_rows, squared_lengths, whitening
from geometry.support.limits import NEGLIGIBLE
from geometry.support.progress import Steps

_MAX_STEPS = 200
_ROUND_ENOUGH = 1.23  # the largest distance² of a whitened point, over the dimension


def _alignment(rows: Any, lengths: np.ndarray | None = None) -> np.ndarray:
    """The rotation that lines the axes up with long, early rows, so that any box looks like a cube."""
    # An odd share, so that no tie of a symmetric body sits at it.
    return spanning_rows(rows, 0.83, lengths)[1].T


def _inscribed_ellipsoid(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre and axes of nearly the largest ellipsoid in rows·z ≤ 1.

    It is the Dikin ellipsoid at the centre of a weighted barrier, in which only the rows that touch it keep
    any weight. Repeated and redundant rows, which drag the analytic centre about, have no effect on it.
    """
    count, dim = rows.shape
    center, axes, weights = np.zeros(dim), np.eye(dim), np.ones(count)
    with Steps("step") as steps:
        for _ in range(_MAX_STEPS):
            change = whitening(rows, weights)
            rows, axes = rows @ change, axes @ change
            reach = squared_lengths(rows)
            weights = weights * reach + 1e-4 / count  # a row that comes near again must regain its weight
            step = -weights @ rows  # with the old weights, the centre would swing ever wider
            shrinkage = rows @ step
            if 0.999 < reach.max() < 1.02 and np.abs(shrinkage).max() < 1e-3:
                break
            share = 1 / (2 + 2 * np.abs(shrinkage).max())
            center += axes @ step * share
            rows = rows / (1 - share * shrinkage)[:, None]
            steps.tick()
    return center, axes @ _alignment(rows)


def near_rows(rows: np.ndarray) -> np.ndarray:
    """The body lies within as many Dikin radii of the analytic centre as it has rows: others are idle."""
    return np.linalg.norm(rows, axis=1) > 0.25 / max(len(rows), 1)


def round_inequalities(interior: Interior) -> tuple[Chart, np.ndarray]:
    """The chart of A x ≤ b, and rows for which it is rows·z ≤ 1. It holds a ball of radius about 1/√dim."""
    origin, basis, rows, _ = interior
    dim = basis.shape[1]
    if not dim:
        return Chart.spanning(origin, basis), np.zeros((0, 0))
    rows = rows[near_rows(rows)]
    center, axes = _inscribed_ellipsoid(rows)
    chart = Chart.spanning(origin + basis @ center, basis @ axes * np.sqrt(dim))
    center = np.linalg.solve(axes, center)
    rows = rows @ axes
    rows *= np.sqrt(dim) / (1 - rows @ center)[:, None]
    return chart, rows


def _hull_coordinates(offsets: np.ndarray, sizes: np.ndarray, dim: int | None) -> np.ndarray:
    """Orthonormal columns that span the offsets' columns, but for what round-off could have caused."""
    scaled = offsets[:, sizes > 0] / sizes[sizes > 0]
    directions = np.linalg.svd(np.linalg.qr(scaled, mode="r"), full_matrices=False)[2].T
    coordinates = scaled @ directions
    if dim is not None:
        return np.linalg.qr(coordinates[:, :dim])[0]
    widths = np.abs(coordinates).max(axis=0) / (NEGLIGIBLE * np.abs(directions).sum(axis=0))
    if ((widths > 1) & (widths < 8)).any():
        raise ValueError(TOO_THIN)
    return np.linalg.qr(coordinates[:, widths > 1])[0]


def round_points(points: np.ndarray, dim: int | None = None) -> tuple[Chart, np.ndarray]:
    """The chart of the points' hull, in which nearly their least ellipsoid is the unit ball, and their z.

    Unless its `dim` is given, it is found from the points.
    """
    offsets = points - points[0]
    z = _hull_coordinates(offsets - offsets.mean(axis=0), np.abs(points).max(axis=0), dim)
    count, dim = z.shape
    if not dim:
        return Chart.spanning(points[0], np.zeros((points.shape[1], 0))), z
    weights = np.full(count, 1 / count)
    with Steps("step") as steps:
        for _ in range(_MAX_STEPS):
            z = z - weights @ z
            z = z @ whitening(z, weights)
            distances = squared_lengths(z)
            if distances.max() <= _ROUND_ENOUGH * dim:
                break
            weights *= (1 + distances) / (1 + dim)
            steps.tick()
    z = z @ _alignment(z) / np.sqrt(distances.max())
    basis = (offsets - weights @ offsets).T @ (z * weights[:, None]) * distances.max()
    return Chart.spanning(points[0] + weights @ offsets, basis), z


class _Whitened:
    """The rows (x − mean)·change for sparse x, which are never all written out."""

    def __init__(self, x: Any, weights: np.ndarray) -> None:
        self.x, self.shape, self.mean = x, x.shape, weights @ x
        covariance = (x.T @ (x * weights[:, None])).toarray() - np.outer(self.mean, self.mean)
        self.change = np.ascontiguousarray(np.linalg.inv(np.linalg.cholesky(covariance)).T)
        self.shift = self.mean @ self.change

    def __getitem__(self, rows: int | slice) -> np.ndarray:
        if isinstance(rows, int):
            return self[rows : rows + 1][0]
        return self.x[rows] @ self.change - self.shift

    def __matmul__(self, axis: np.ndarray) -> np.ndarray:
        return self.x @ (self.change @ axis) - self.shift @ axis


def round_sparse_points(points: Any, free: np.ndarray) -> Chart:
    """`round_points` for a sparse array of 0s and 1s, whose `free` columns are coordinates on the hull."""
    x = points[:, free]
    count, dim = x.shape
    weights = np.full(count, 1 / count)
    for step in range(_MAX_STEPS):
        z = _Whitened(x, weights)
        distances = np.concatenate([squared_lengths(z[at : at + 256]) for at in range(0, count, 256)])
        if distances.max() <= _ROUND_ENOUGH * dim or step == _MAX_STEPS - 1:
            break
        weights *= (1 + distances) / (1 + dim)
    origin, is_fixed = weights @ points, points.sum(axis=0) == count
    basis = (points.T @ (x * weights[:, None])).toarray() - np.outer(origin, z.mean)
    basis = basis @ (z.change @ _alignment(z, distances) * np.sqrt(distances.max()))
    origin[is_fixed], basis[is_fixed] = 1.0, 0.0
    return Chart.spanning(origin, basis)
