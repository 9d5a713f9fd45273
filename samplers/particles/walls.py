"""Where straight flights leave a body, in its chart."""

import functools
from collections.abc import Callable

import numpy as np

from geometry import Body, CrossPolytope, Ellipsoid

#: From rows of points and velocities, the times at which they reach the boundary, and its normals there.
Walls = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def walls_of(body: Body) -> Walls:
    if isinstance(body, Ellipsoid):
        return _sphere
    if isinstance(body, CrossPolytope):
        return _cross
    try:
        return functools.partial(facets, *body.facets())
    except ValueError:
        return unknown


def unknown(z: np.ndarray, velocity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a body that can only say which points it contains."""
    return np.full(len(z), np.inf), velocity


def _sphere(z: np.ndarray, velocity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    speed, outward, room = np.vecdot(velocity, velocity), np.vecdot(z, velocity), 1 - np.vecdot(z, z)
    times = (np.sqrt(outward**2 + speed * np.maximum(room, 0)) - outward) / speed
    return times, z + times[:, None] * velocity


def facets(
    A: np.ndarray, b: np.ndarray, z: np.ndarray, velocity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    closing = (velocity @ A.T) / np.maximum(b - z @ A.T, 1e-100)
    first = closing.argmax(axis=1)
    return 1 / np.maximum(closing[np.arange(len(z)), first], 1e-300), A[first]


def _cross(z: np.ndarray, velocity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method from outside, which ends on the exact root of a piecewise linear norm."""
    times = 3 / np.abs(velocity).sum(axis=1)
    for _ in range(z.shape[1] + 2):
        signs = np.sign(z + times[:, None] * velocity)
        roots = np.maximum(1 - np.vecdot(signs, z), 0) / np.vecdot(signs, velocity)
        if not (roots < times).any():
            break
        times = np.minimum(np.abs(roots), times)
    return times, signs
