"""Turn what users pass into arrays of floats, or say what is wrong with it."""

import numpy as np
from numpy.typing import ArrayLike

from geometry.support.checks import require_count
from geometry.support.limits import MAX_DIM, MAX_MAGNITUDE, require_at_most


def as_reals(value: ArrayLike, name: str) -> np.ndarray:
    try:
        if np.iscomplexobj(value):
            raise TypeError("they are complex")
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers ({error})") from None


def require_finite(array: np.ndarray, name: str, largest: float = np.finfo(float).max.item()) -> None:
    if array.size and not (array.max() <= largest and array.min() >= -largest):
        position = tuple(np.argwhere(~(np.abs(array) <= largest))[0].tolist())
        entry = f"{name}{list(position)}" if position else name
        rule = f"at most {largest:g} in size" if np.isfinite(array[position]) else "finite"
        raise ValueError(f"{entry} is {array[position]}: it must be {rule}")


def as_vector(value: ArrayLike, name: str) -> np.ndarray:
    """A copy of one point, whose length sets the dimension."""
    vector = np.atleast_1d(as_reals(value, name))
    if vector.ndim != 1 or not vector.size:
        raise ValueError(f"{name} must be a vector with at least one entry, but has shape {vector.shape}")
    require_at_most(len(vector), MAX_DIM, "dimensions")
    require_finite(vector, name, MAX_MAGNITUDE)
    return vector.copy()


def as_radius(value: float) -> float:
    radius = as_reals(value, "radius")
    if radius.ndim:
        raise ValueError(f"radius must be one number, but has shape {radius.shape}")
    require_finite(radius, "radius", MAX_MAGNITUDE)
    if radius < 0:
        raise ValueError(f"the body is empty: its radius {radius} is negative")
    return float(radius)


def as_dimension(n: int) -> int:
    require_count("n", n)
    require_at_most(int(n), MAX_DIM, "dimensions")
    return int(n)


def as_points(value: ArrayLike, name: str, length: int) -> np.ndarray:
    """One vector of this length, or an array with such vectors along its last axis."""
    points = np.atleast_1d(as_reals(value, name))
    if points.shape[-1] != length:
        raise ValueError(f"{name} has shape {points.shape}, but the body's points have {length} coordinates")
    return points


def as_directions(value: ArrayLike, length: int) -> np.ndarray:
    directions = as_points(value, "directions", length)
    require_finite(directions, "directions")
    return directions


def scaled_near_one(rows: np.ndarray) -> np.ndarray:
    """Each row times the power of two that brings its largest entry near 1. That loses no digit."""
    return np.ldexp(rows, -np.frexp(np.abs(rows).max(axis=-1, keepdims=True))[1], order="C")


def as_gradient(value: ArrayLike, length: int) -> np.ndarray:
    """One direction, `scaled_near_one`."""
    g = as_points(value, "g", length)
    if g.ndim != 1:
        raise ValueError(f"g must be one vector, but has shape {g.shape}")
    require_finite(g, "g")
    return scaled_near_one(g)


def as_gradients(value: ArrayLike, length: int) -> np.ndarray:
    return scaled_near_one(as_directions(value, length))


def abbreviate(vector: np.ndarray) -> str:
    """A vector as it appears in a message or a body's repr."""
    entries = [f"{entry + 0.0:g}" for entry in vector]
    return ", ".join(entries if len(entries) <= 8 else [*entries[:3], "...", entries[-1]])


def as_square(name: str, value: ArrayLike, size: int) -> np.ndarray:
    matrix = np.atleast_2d(as_reals(value, name))
    if matrix.shape != (size, size):
        raise ValueError(f"{name} must be a {size} by {size} matrix, but has shape {np.shape(value)}")
    return matrix


def as_metric(name: str, value: ArrayLike, size: int) -> np.ndarray:
    """A symmetric positive definite matrix, judged in each coordinate's own unit."""
    matrix = as_square(name, value, size)
    require_finite(matrix, name)
    if (np.diag(matrix) > 0).all():
        units = np.sqrt(np.diag(matrix))
        correlation = matrix / units / units[:, None]
        if np.abs(correlation - correlation.T).max() > 1e-6:
            raise ValueError(f"{name} must be symmetric")
        if np.linalg.eigvalsh(correlation + correlation.T)[0] > 1e-15:
            return np.ascontiguousarray(matrix / 2 + matrix.T / 2)
    raise ValueError(f"{name} must be positive definite")
