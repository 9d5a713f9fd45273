"""The point that maximises <θ, z> + Σ wᵢ ln(bᵢ − <aᵢ, z>), followed as θ moves."""

import math
from typing import NamedTuple

import numpy as np

from geometry.compiled import kernel
from geometry.compiled.linalg import add_multiple, cholesky_solve, clear, copy, dot, solve_lower
from samplers.regions.interface import factor

_MAX_NEWTON_STEPS = 1000


class LogBarrier(NamedTuple):
    A: np.ndarray
    b: np.ndarray
    weights: np.ndarray
    theta: np.ndarray
    point: np.ndarray
    slack: np.ndarray
    hessian: np.ndarray  # lower triangle
    root: np.ndarray  # its Cholesky factor
    step: np.ndarray

    @classmethod
    def of(cls, A: np.ndarray, b: np.ndarray, weight: float = 1.0) -> "LogBarrier":
        """At z = 0, which must be inside; `settle` it before use."""
        m, k = A.shape
        A, b = np.array(A, order="C"), np.array(b)
        theta, point, step = (np.zeros(k) for _ in range(3))
        return cls(A, b, np.full(m, weight), theta, point, b.copy(), np.eye(k), np.eye(k), step)


@kernel
def _newton_direction(barrier: LogBarrier) -> None:
    hessian, k = barrier.hessian, len(barrier.point)
    copy(barrier.theta, barrier.step)
    for i in range(k):
        clear(hessian[i])
    for facet in range(len(barrier.A)):
        row = barrier.A[facet]
        force = barrier.weights[facet] / barrier.slack[facet]
        add_multiple(-force, row, barrier.step)
        stiffness = force / barrier.slack[facet]
        for i in range(k):
            add_multiple(stiffness * row[i], row[: i + 1], hessian[i])
    for i in range(k):
        copy(hessian[i], barrier.root[i])
    factor(barrier.root)
    cholesky_solve(barrier.root, barrier.step)


@kernel
def settle(barrier: LogBarrier, tolerance: float) -> None:
    """Take damped Newton steps until the next would change no slack by more than this share."""
    for _ in range(_MAX_NEWTON_STEPS):
        _newton_direction(barrier)
        closing = change = 0.0
        for facet in range(len(barrier.A)):
            fall = dot(barrier.A[facet], barrier.step)
            closing = max(closing, fall / barrier.slack[facet])
            change = max(change, (abs(fall) - 1e-15) / barrier.slack[facet])
        if change <= tolerance:
            return
        # This length gains the most that the barrier's curvature guarantees, whatever the weights.
        add_multiple(1.0 / (1.0 + closing), barrier.step, barrier.point)
        for facet in range(len(barrier.A)):
            barrier.slack[facet] = barrier.b[facet] - dot(barrier.A[facet], barrier.point)
    raise ValueError("Newton's method did not converge: θ is too large for floating point on this body")


@kernel
def approach(barrier: LogBarrier, theta: np.ndarray) -> bool:
    """Move the barrier's θ towards this one, no further than Newton's method can follow. True on arrival."""
    for i in range(len(theta)):
        barrier.step[i] = theta[i] - barrier.theta[i]
    solve_lower(barrier.root, barrier.step)
    distance = math.sqrt(dot(barrier.step, barrier.step))
    stride = math.sqrt(len(theta)) + 1.0
    if not distance > stride:
        copy(theta, barrier.theta)
        return True
    for i in range(len(theta)):
        barrier.theta[i] += stride / distance * (theta[i] - barrier.theta[i])
    return False
