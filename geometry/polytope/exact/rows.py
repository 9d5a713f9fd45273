"""The rows of a polar, computed from exact numbers and rounded only once.

In floating point, cancellation costs them as many digits as the body is thin or far from the origin.
"""

import numpy as np

from geometry.chart import Chart
from geometry.polytope.exact.numbers import WHOLE_FLOATS, is_exact, whole_rows
from geometry.support.progress import Steps

_DIGITS = 6  # longer decimals may have been rounded at about the usual tolerance, which then rightly merges


def _products(whole: np.ndarray, sizes: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each row of integers, over its size, times each of these vectors of floats."""
    table = whole_rows(np.column_stack([np.ones(len(vectors)), vectors])).astype(object)
    found = np.empty((len(whole), len(vectors)))
    with Steps("row") as steps:
        for i, (row, size) in enumerate(zip(whole, sizes, strict=True)):
            used = np.flatnonzero(row)
            found[i] = table[:, 1 + used] @ row[used] / (table[:, 0] * size)
            steps.tick()
    return found


def rows_of_points(numbers: np.ndarray, chart: Chart, rough: np.ndarray) -> np.ndarray | None:
    """The affine image of the distinct points (1, x) that is nearest to their rough coordinates."""
    if not is_exact(numbers, WHOLE_FLOATS, _DIGITS):
        return None
    first = np.unique(numbers.astype(float) + 0.0, axis=0, return_index=True)[1]
    whole = whole_rows(numbers[first]).astype(object)
    offsets = whole[:, 1:] * whole[0, 0] - whole[:, :1] * whole[:1, 1:]
    z = np.column_stack([np.ones(len(whole)), _products(offsets, whole[:, 0] * whole[0, 0], chart.inverse)])
    return z @ np.linalg.lstsq(z, rough)[0]


def rows_of_inequalities(
    numbers: np.ndarray, chart: Chart, pinched: np.ndarray, kept: np.ndarray
) -> np.ndarray | None:
    """The kept rows (b, −A) as rows·z ≤ 1, where the pinched ones are equalities."""
    if not is_exact(numbers, WHOLE_FLOATS, _DIGITS):
        return None
    whole = whole_rows(numbers).astype(object)
    sizes = np.maximum(np.abs(whole).max(axis=1), 1)
    frame = np.column_stack([np.eye(1 + chart.basis.shape[1], 1), np.vstack([chart.origin, chart.basis.T])])
    slacks = _products(whole, sizes, frame)
    if pinched.any():  # the chart misses the affine hull by its rounding errors: move it there
        units = np.abs(frame[:, 1:]).max(axis=0)
        slopes = (whole[:, 1:] / sizes[:, None]).astype(float) * np.where(units > 0, units, 1.0)
        lengths = np.linalg.norm(slopes[pinched], axis=1, keepdims=True)
        slacks -= slopes @ np.linalg.lstsq(slopes[pinched] / lengths, slacks[pinched] / lengths)[0]
    return -slacks[kept, 1:] / slacks[kept, :1]
