"""The least enclosing ellipsoid as a log-det program, through cvxpy."""

from typing import Any

import numpy as np

from geometry.john.design import Design, finish
from geometry.support.limits import require_at_most

_MAX_DIM = 50
_MAX_COEFFICIENTS = 5_000_000


def solve_conic(problem: Any, **options: float) -> None:
    """cvxpy's `solve` by its steps, without the warning of an inaccurate answer: ours are all checked."""
    import cvxpy as cp

    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts=options)
    solution = chain.invert(chain.solve_via_data(problem, data, solver_opts=options), inverse)
    if solution.status in cp.settings.ERROR:
        raise cp.SolverError(f"Clarabel ended as {solution.status}")
    problem.unpack(solution)


def conic_design(points: np.ndarray) -> Design:
    """Maximise ln det B subject to |B z + c| ≤ 1. The multipliers, once polished, are John's weights."""
    count, dim = points.shape
    require_at_most(dim, _MAX_DIM, 'dimensions for method="cvxpy" (use "frank-wolfe")')
    require_at_most(count, _MAX_COEFFICIENTS // dim**2, 'points for method="cvxpy" (use "frank-wolfe")')
    import cvxpy as cp

    root, shift = cp.Variable((dim, dim), PSD=True), cp.Variable((1, dim))
    enclosed = cp.norm(points @ root + np.ones((count, 1)) @ shift, axis=1) <= 1
    problem = cp.Problem(cp.Maximize(cp.log_det(root)), [enclosed])
    try:
        solve_conic(problem)
    except cp.SolverError as error:
        raise ValueError(f'cvxpy failed on John\'s ellipsoid ({error}): use method="frank-wolfe"') from error
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise ValueError(f'cvxpy ended as "{problem.status}" on John\'s ellipsoid: use method="frank-wolfe"')
    weights = np.ravel(enclosed.dual_value)
    weights = np.where(weights > 1e-5 * weights.max(), weights, 0.0)
    return finish(points, weights / weights.sum())
