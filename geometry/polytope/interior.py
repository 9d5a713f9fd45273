"""Find the affine hull of A x ≤ b and a point deep inside it, whatever the units.

The rows are relaxed until they have an interior, and the relaxation is then taken back while Newton's method
follows the analytic centre. Newton's method does not notice how rows or coordinates are scaled, unlike the
absolute tolerances of an LP solver. A relaxation at the level of rounding errors is kept to the end: a row
whose slack is all owed to it is an equality.
"""

from typing import NamedTuple

import numpy as np

from geometry.polytope.refusals import EMPTY, TOO_THIN, explain_failure
from geometry.support.limits import NEGLIGIBLE
from geometry.support.progress import Steps

_MAX_STEPS = 500
_CENTRED = 0.25  # a Newton decrement that is small enough; any below 1 proves the set bounded
_OPEN, _PINCHED = 0.15, 0.75  # between these shares of its slack, a row is neither open nor an equality


class Interior(NamedTuple):
    center: np.ndarray  # (ambient_dim,)
    basis: np.ndarray  # (ambient_dim, dim), the axes of the Dikin ellipsoid within the affine hull
    rows: np.ndarray  # the polytope is rows·z ≤ 1 for x = center + basis z
    pinched: np.ndarray  # which of the given rows were taken for equalities


class _Centre(NamedTuple):
    x: np.ndarray
    basis: np.ndarray  # the axes of the Dikin ellipsoid
    rows: np.ndarray  # A basis / slack, whose columns are orthonormal
    relaxed: np.ndarray  # relaxation / slack


def _units(A: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A low guess of each coordinate's scale: the nearest point at which a row meets its axis."""
    units, sizes = np.zeros(A.shape[1]), np.abs(b)
    while (unknown := units == 0).any():
        with np.errstate(divide="ignore", over="ignore"):
            nearest = (sizes[sizes > 0, None] / np.abs(A[sizes > 0][:, unknown])).min(axis=0, initial=np.inf)
        if np.isinf(nearest).all():
            nearest[0] = 1.0  # nothing ties these coordinates to a scale
        units[unknown] = np.where(np.isinf(nearest), 0.0, np.maximum(nearest, 1e-120))
        sizes = np.abs(b) + np.abs(A) @ units
    return units


def _best_step(shrinkage: np.ndarray) -> float:
    """Roughly the t that maximises Σ ln(1 − t shrinkage), by damped Newton steps that stay feasible."""
    t = 0.0
    for _ in range(12):
        rates = shrinkage / (1 - t * shrinkage)
        change = -rates.sum() / (rates @ rates + 1e-300)
        t += change / (1 + np.abs(change * rates).max())
        if abs(change) <= 0.05 * t:
            break
    return t


def _follow_centre(A: np.ndarray, b: np.ndarray, steps: Steps) -> _Centre | None:
    """The analytic centre of the barely relaxed rows, or None if Newton's method finds none."""
    units, sizes, precise = _units(A, b), np.abs(A), A.astype(np.longdouble)
    x, basis = np.zeros(A.shape[1], dtype=np.longdouble), np.diag(units)
    excess = np.where(b > 0, 0.0, 2 * np.abs(b) + sizes @ units)  # the relaxation that is yet to go
    floor = np.zeros(len(b))
    for _ in range(_MAX_STEPS):
        steps.tick()
        slack = (b - precise @ x).astype(float) + floor + excess
        if not (slack > 0).all():
            return None
        rows, triangle = np.linalg.qr(A @ basis / slack[:, None])
        basis = basis @ np.linalg.inv(triangle)
        extent = np.abs(x).astype(float) + np.linalg.norm(basis, axis=1) + 2.0**-20 * units
        needed = NEGLIGIBLE * (np.abs(b) + sizes @ extent)
        step = -rows.sum(axis=0)
        shrinkage = rows @ step
        if np.linalg.norm(step) > _CENTRED:
            if shrinkage.max() <= 0:
                return None
            x += basis @ step * _best_step(shrinkage)
        elif not excess.any() and (np.abs(needed - floor) <= 0.5 * needed).all():
            return _Centre(x + basis @ step, basis, rows, floor / slack)
        else:
            excess += floor - needed
            floor = needed
            # Farkas' lemma: y = (1 + shrinkage) / slack is positive with Aᵀy = 0, so y·b cannot be negative.
            if (1 + shrinkage) @ (1 - excess / slack) < -0.01:
                raise ValueError(EMPTY)
            withdrawal = -rows.T @ (excess / slack)
            loss = (excess / slack + rows @ withdrawal).max()
            share = 1.0 if loss <= 0.95 else 0.95 / loss
            x += basis @ withdrawal * share
            excess *= 1 - share
        # Long axes carry large rounding errors: without room for them, parallel rows would seem to meet.
        floor = np.maximum(floor, 0.5 * needed)
    return None


def _states_a_width(A: np.ndarray, b: np.ndarray) -> bool:
    """Whether two rows say l ≤ a·x ≤ u for clearly different l and u of one sign: that is no equality."""
    uppers = {(row + 0.0).tobytes(): bound for row, bound in zip(A, b, strict=True)}
    spans = [(-bound, uppers.get((0.0 - row).tobytes(), -bound)) for row, bound in zip(A, b, strict=True)]
    return any(low * high > 0 and high - low > NEGLIGIBLE * abs(low + high) for low, high in spans)


def find_interior(A: np.ndarray, b: np.ndarray) -> Interior:
    """A ValueError that says why if the polytope is empty, unbounded or too thin."""
    constant = ~A.any(axis=1)
    if (b[constant] < 0).any():
        raise ValueError(f"{EMPTY} (one of them has no variables and is false)")
    A, b = A[~constant], b[~constant]
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"), Steps("step") as steps:
            centre = _follow_centre(A, b, steps) if len(A) > A.shape[1] else None
    except (FloatingPointError, np.linalg.LinAlgError):
        centre = None
    if centre is None:
        raise explain_failure(A, b)
    x, basis, rows, relaxed = centre
    owed = relaxed - rows @ (rows.T @ relaxed)  # d ln slack / d ln relaxation
    pinched = owed > _PINCHED
    if (np.abs(owed[~pinched]) > _OPEN).any() or _states_a_width(A[pinched], b[pinched]):
        raise ValueError(TOO_THIN)
    if pinched.any():
        x, basis = _flatten(A[pinched], b[pinched], x, basis, rows[pinched])
    center = x.astype(float)
    slack = (b - A @ center.astype(np.longdouble)).astype(float)[~pinched]
    if not (slack > 0).all():
        raise ValueError(TOO_THIN)
    equalities = np.zeros_like(constant)
    equalities[~constant] = pinched
    return Interior(center, basis, A[~pinched] @ basis / slack[:, None], equalities)


def _flatten(
    A: np.ndarray, b: np.ndarray, x: np.ndarray, basis: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Move x onto A x = b and keep the axes along it. The singular values of `rows` are near 0 or 1."""
    left, values, right = np.linalg.svd(rows, full_matrices=len(rows) < rows.shape[1])
    rank = int((values > 0.5).sum())
    weights = np.linalg.norm(rows, axis=1) / np.linalg.norm(A @ basis, axis=1)
    correction = basis @ (right[:rank].T / values[:rank]) @ (left[:, :rank].T * weights)
    x = x + correction @ (b - A @ x)
    along = basis @ right[rank:].T
    along -= correction @ (A @ along)
    blur = np.linalg.norm(basis @ right[:rank].T, axis=1)
    fixed = np.linalg.norm(along, axis=1) <= blur
    along[fixed] = 0.0
    x[fixed & (np.abs(x) <= blur)] = 0.0
    return x, along
