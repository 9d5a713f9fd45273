"""Which rows of rows·y ≤ 1 are facets; equally, which points are vertices of their hull."""

import numpy as np

from geometry.polytope.enumeration import (
    FEW_VERTICES,
    maximise_in_slices,
    most_vertices,
    program_cost,
    qhull_merging,
    run_qhull,
)
from geometry.polytope.linear_program import largest_products, solve
from geometry.polytope.pivoting import new_tableau
from geometry.support.limits import TooLargeError
from geometry.support.progress import Steps
from geometry.support.signs import signed_axes

_BATCH = 256
_MAX_WORK = 1e11  # multiplications


def _require_affordable(programs: int, constraints: int, rows: np.ndarray) -> None:
    if programs * program_cost(constraints, rows.shape[1]) > _MAX_WORK:
        raise TooLargeError(
            f"too many rows to tell the redundant ones apart: {len(rows):,} in {rows.shape[1]} dimensions"
        )


def _candidates(rows: np.ndarray, known: np.ndarray, tolerance: float, steps: Steps) -> np.ndarray:
    """Few more rows than the facets, by Clarkson's method: test each row against the known facets alone."""
    dim = rows.shape[1]
    fence = signed_axes(dim) * 1e-3 / dim  # far outside a rounded body; it keeps the programs bounded
    known = known.copy()
    waiting = np.argsort(-np.linalg.norm(rows, axis=1), kind="stable")
    while len(waiting := waiting[~known[waiting]]):
        _require_affordable(len(waiting), int(known.sum()), rows)
        batch = waiting[:_BATCH]
        steps.tick(len(batch))
        witnesses = maximise_in_slices(np.vstack([rows[known], fence]), rows[batch])
        outside = np.einsum("ij,ij->i", witnesses, rows[batch]) > 1 + tolerance
        blocking = largest_products(rows, witnesses[outside])[1]
        known[np.where(known[blocking], batch[outside], blocking)] = True
        waiting = np.concatenate([batch[outside], waiting[_BATCH:]])
    return np.flatnonzero(known)


def _plainly_essential(rows: np.ndarray, rays: np.ndarray, tolerance: float) -> np.ndarray:
    """The rows that their own ray from the origin meets before any other, if that is quick to see."""
    plain = np.zeros(len(rows), dtype=bool)
    if len(rows) ** 2 * (rows.shape[1] + 30) > _MAX_WORK / 2:
        return plain
    with Steps("row") as steps:
        for start in range(0, len(rows), _BATCH):
            products = rays[start : start + _BATCH] @ rows.T
            own = np.diagonal(products, start)[:, None]
            plain[start : start + _BATCH] = (products >= own * (1 - 2 * tolerance)).sum(axis=1) == 1
            steps.tick(_BATCH)
    return plain


def _through_qhull(rows: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The rows that Qhull takes for facets, and which of them need no further test."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        hull = run_qhull(ConvexHull, rows, options=f"Qx Q12 {qhull_merging(rows, tolerance)}")
    except QhullError:
        return np.arange(len(rows)), np.zeros(len(rows), dtype=bool)
    indices, rays = np.sort(hull.vertices), np.zeros_like(rows)
    if len(indices) > 4 * _BATCH:  # a program for each would take long, to drop a few that barely cut
        return indices, np.ones(len(indices), dtype=bool)
    np.add.at(rays, hull.simplices, hull.equations[:, None, :-1])
    return indices, _plainly_essential(rows[indices], rays[indices], tolerance)


def essential_rows(rows: np.ndarray, tolerance: float) -> np.ndarray:
    """The indices of rows that give the same set, each cutting off more than `tolerance` of its distance."""
    count, dim = rows.shape
    if dim == 1:
        return np.sort([rows.argmin(), rows.argmax()])
    indices, plain = np.arange(count), np.zeros(count, dtype=bool)
    if dim > 3 or count <= _BATCH:
        plain = _plainly_essential(rows, rows, tolerance)
    if not plain.all() and (dim <= 3 or most_vertices(count, dim) <= FEW_VERTICES):
        indices, plain = _through_qhull(rows, tolerance)  # which also spares small bodies the compiler
    elif count > _BATCH and plain.mean() < 0.5:
        with Steps("row") as steps:
            indices = _candidates(rows, plain, tolerance, steps)
        plain = _plainly_essential(rows[indices], rows[indices], tolerance)
    _require_affordable(int((~plain).sum()), len(indices), rows)
    tableau = new_tableau(rows[indices])
    with Steps("row") as steps:
        for i in np.flatnonzero(~plain)[::-1]:  # backwards, so that the first of two copies stays
            row = tableau.rows[i]
            tableau.bounds[i] = 2.0
            tableau.bounds[i] = 1.0 if solve(tableau, row[None])[0] @ row > 1 + tolerance else np.inf
            steps.tick()
    return indices[tableau.bounds == 1.0]
