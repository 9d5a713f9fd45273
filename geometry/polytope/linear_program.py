"""Maximise linear functions over a list of points, or over {y: rows·y ≤ bounds}."""

import numpy as np

from geometry.polytope.pivoting import MAX_AGE, Tableau, new_tableau, solve_each
from geometry.support.arrays import scaled_near_one

_BLOCK = 200_000  # products at a time, few enough to stay in the cache
_BATCH = 2_000  # programs that start from one another's vertices
_UNINTERRUPTED = 4e9  # multiplications in one compiled call, so that Ctrl-C is noticed
_LANDMARKS = 256


def largest_products(points: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each direction, its largest product with a point, and that point's index."""
    values, indices = np.empty(len(directions)), np.empty(len(directions), dtype=np.intp)
    size = max(16, _BLOCK // len(points))
    for start in range(0, len(directions), size):
        products = directions[start : start + size] @ points.T
        indices[start : start + size] = best = products.argmax(axis=1)
        values[start : start + size] = products[np.arange(len(best)), best]
    return values, indices


def _solve_with_highs(rows: np.ndarray, bounds: np.ndarray, objective: np.ndarray) -> np.ndarray:
    from scipy.optimize import linprog

    finite = np.isfinite(bounds)
    for method, tolerance in (("highs-ds", 1e-10), ("highs-ipm", 1e-9)):
        options = {"primal_feasibility_tolerance": tolerance, "dual_feasibility_tolerance": tolerance}
        found = linprog(
            -objective, rows[finite], bounds[finite], bounds=(None, None), method=method, options=options
        )
        if found.status == 0:
            return found.x / max(1.0, (rows @ found.x / bounds).max())
    raise ValueError(f"a linear program over the polytope failed: {found.message}")


def pivot_cost(count: int, dim: int) -> int:
    """In multiplications."""
    return dim * (count + 3 * dim) + 10 * count + 500


def short_runs(tableau: Tableau, programs: int) -> list[slice]:
    """Split so many programs into runs of a fraction of a second."""
    count, dim = tableau.rows.shape
    size = max(1, int(_UNINTERRUPTED / (5 * dim * pivot_cost(count, dim))))
    return [slice(start, start + size) for start in range(0, programs, size)]


def solve(tableau: Tableau, objectives: np.ndarray) -> np.ndarray:
    """A maximiser of each objective. HiGHS takes over where the simplex method cannot certify its own."""
    maximisers = np.empty(objectives.shape)
    for start in range(0, len(objectives), _BATCH):
        batch, out = objectives[start : start + _BATCH], maximisers[start : start + _BATCH]
        batch = scaled_near_one(batch)
        age = MAX_AGE
        for run in short_runs(tableau, len(batch)):
            age = solve_each(tableau, batch[run], out[run], age)
        for i in np.flatnonzero(np.isnan(out[:, 0])):
            out[i] = _solve_with_highs(tableau.rows, tableau.bounds, batch[i])
    return maximisers


def maximise(rows: np.ndarray, objectives: np.ndarray) -> np.ndarray:
    """A maximiser of each objective over rows·y ≤ 1."""
    tableau = new_tableau(rows)
    if len(objectives) <= _BATCH:
        return solve(tableau, objectives)
    # In the order of the best among a few vertices, neighbours are similar and warm starts short.
    landmarks = solve(tableau, objectives[:: len(objectives) // _LANDMARKS])
    order = np.argsort(largest_products(landmarks, objectives)[1], kind="stable")
    maximisers = np.empty(objectives.shape)
    maximisers[order] = solve(tableau, objectives[order])
    return maximisers
