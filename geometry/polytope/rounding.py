"""Charts in which a polytope is round, however its input was scaled, sheared or repeated."""

import numpy as np

from geometry.chart import Chart
from geometry.polytope.interior import Interior
from geometry.polytope.refusals import TOO_THIN
from geometry.polytope.whitening import spanning_rows, squared_lengths, whitening
from geometry.support.limits import NEGLIGIBLE
from geometry.support.progress import Steps

_MAX_STEPS = 200


def _alignment(rows: np.ndarray) -> np.ndarray:
    """The rotation that lines the axes up with long, early rows, so that any box looks like a cube."""
    return spanning_rows(rows, 0.83)[1].T  # an odd share, so that no tie of a symmetric body sits at it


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


def _hull_coordinates(offsets: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span the offsets' columns, but for what round-off could have caused."""
    scaled = offsets[:, sizes > 0] / sizes[sizes > 0]
    directions = np.linalg.svd(np.linalg.qr(scaled, mode="r"), full_matrices=False)[2].T
    coordinates = scaled @ directions
    widths = np.abs(coordinates).max(axis=0) / (NEGLIGIBLE * np.abs(directions).sum(axis=0))
    if ((widths > 1) & (widths < 8)).any():
        raise ValueError(TOO_THIN)
    return np.linalg.qr(coordinates[:, widths > 1])[0]


def round_points(points: np.ndarray) -> tuple[Chart, np.ndarray]:
    """The chart of the points' hull, in which nearly their least ellipsoid is the unit ball, and their z."""
    offsets = points - points[0]
    z = _hull_coordinates(offsets - offsets.mean(axis=0), np.abs(points).max(axis=0))
    count, dim = z.shape
    if not dim:
        return Chart.spanning(points[0], np.zeros((points.shape[1], 0))), z
    weights = np.full(count, 1 / count)
    with Steps("step") as steps:
        for _ in range(_MAX_STEPS):
            z = z - weights @ z
            z = z @ whitening(z, weights)
            distances = squared_lengths(z)
            if distances.max() <= 1.23 * dim:
                break
            weights *= (1 + distances) / (1 + dim)
            steps.tick()
    z = z @ _alignment(z) / np.sqrt(distances.max())
    basis = (offsets - weights @ offsets).T @ (z * weights[:, None]) * distances.max()
    return Chart.spanning(points[0] + weights @ offsets, basis), z
