"""Why a system of inequalities is no convex body."""

import numpy as np

from geometry.support.arrays import abbreviate
from geometry.support.limits import NEGLIGIBLE
from geometry.support.progress import wait_for

EMPTY = "the polytope is empty: no point meets all its constraints"
TOO_THIN = (
    "the polytope is too thin for floating point: one of its widths is lost in the rounding of its numbers."
    " Give them exactly, as integers or fractions; or move it nearer the origin, or state the thin direction"
    " as an equality"
)
UNBOUNDED = "the polytope is unbounded"


def _balance(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The table with rows and columns scaled so that its entries are near 1, and the columns' factors."""
    present = table != 0
    logs = np.log2(np.abs(table), out=np.zeros_like(table), where=present)
    columns = np.zeros(table.shape[1])
    for _ in range(30):
        rows = ((logs - columns) * present).sum(axis=1) / np.maximum(present.sum(axis=1), 1)
        columns = ((logs - rows[:, None]) * present).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
    factors = np.exp2(-np.round(columns))
    balanced = table * factors
    return balanced / np.abs(balanced).max(axis=1, keepdims=True), factors


def _open_direction(A: np.ndarray) -> np.ndarray | None:
    """A direction d ≠ 0 with A d ≤ 0, if there is one."""
    from scipy.optimize import linprog

    rows, factors = _balance(A)
    zeros = np.zeros(len(rows))
    ray = (
        wait_for("linear program", linprog, rows.sum(axis=0), rows, zeros, bounds=(-1, 1))
        if len(rows)
        else None
    )
    _, values, right = np.linalg.svd(rows, full_matrices=len(rows) < A.shape[1])
    if len(values) < A.shape[1] or values[-1] <= NEGLIGIBLE * values[0]:
        direction = right[-1] * np.sign(right[-1, np.abs(right[-1]).argmax()])  # a whole line
    elif ray is not None and ray.status == 0 and ray.fun < -1e-7:
        direction = ray.x
    else:
        return None
    direction = np.where(np.abs(direction) > 1e-12, direction, 0.0) * factors
    return direction / np.abs(direction).max()


def explain_failure(A: np.ndarray, b: np.ndarray) -> ValueError:
    """The error for rows that have no analytic centre."""
    from scipy.optimize import linprog

    if len(A):
        table, _ = _balance(np.column_stack([A, b]))
        rows, bounds = table[:, :-1], table[:, -1]
        moved = bounds - rows @ np.linalg.lstsq(rows, bounds, rcond=1e-12)[0]  # for a set far from the origin
        moved /= max(np.abs(moved).max(), 1e-6 * np.abs(bounds).max()) or 1.0
        found = wait_for(
            "linear program", linprog, np.zeros(A.shape[1]), A_ub=rows, b_ub=moved, bounds=(None, None)
        )
        if found.status == 2:
            return ValueError(EMPTY)
    direction = _open_direction(A)
    return ValueError(TOO_THIN) if direction is None else unbounded(direction)


def unbounded(direction: np.ndarray) -> ValueError:
    if len(direction) > 8:
        moving = np.flatnonzero(direction)
        return ValueError(
            f"{UNBOUNDED} in the direction with entries ({abbreviate(direction[moving])})"
            f" at the coordinates ({abbreviate(moving)})"
        )
    return ValueError(f"{UNBOUNDED} in the direction ({abbreviate(direction)})")
