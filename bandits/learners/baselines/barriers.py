"""Self-concordant barriers R for SCRiBLe, in the body's chart."""

import math
from typing import Any, NamedTuple

import numpy as np

from bandits.core.learner import WrongBodyError
from geometry import Body, Box, Ellipsoid, Polytope
from geometry.bodies.body import if_curved
from geometry.compiled import allocating_kernel, generic
from geometry.compiled.linalg import copy, dot
from samplers.exact.box import interval_moments
from samplers.regions.ball import ball_barrier_factor
from samplers.regions.barrier import LogBarrier, approach, settle

_TOLERANCE = 1e-8


@generic
def lead(barrier: Any, theta: np.ndarray, number: int, leader: np.ndarray, axis: np.ndarray) -> None:
    """Write the point with ∇R = θ and the unit eigenvector `number` of ∇²R there. Returns its eigenvalue."""


class CubeBarrier(NamedTuple):
    entropic: bool  # the conjugate of Exponential Weights' log-partition function; else −Σ ln(1 − zᵢ²)


@lead.register(CubeBarrier)
def _lead_on_cube(
    cube: CubeBarrier, theta: np.ndarray, number: int, leader: np.ndarray, axis: np.ndarray
) -> float:
    curvature = 0.0
    for i in range(len(theta)):
        axis[i] = 1.0 * (i == number)
        if cube.entropic:
            leader[i], variance = interval_moments(theta[i])
            curvature += axis[i] / variance
        else:
            factor = ball_barrier_factor(theta[i], 1.0)
            leader[i] = factor * theta[i]
            curvature += axis[i] * (1.0 / factor + theta[i] ** 2)
    return curvature


class BallBarrier(NamedTuple):
    """−ln(1 − |z|²)"""

    dim: int


@lead.register(BallBarrier)
def _lead_on_ball(
    ball: BallBarrier, theta: np.ndarray, number: int, leader: np.ndarray, axis: np.ndarray
) -> float:
    """∇²R = I/factor + θθᵀ. The reflection that swaps e₀ and ∓θ/|θ| has its eigenvectors as columns."""
    size = math.sqrt(dot(theta, theta))
    factor = ball_barrier_factor(size, 1.0)
    copy(theta, axis)
    axis[0] += math.copysign(size, theta[0])
    reflection = 2.0 * axis[number] / dot(axis, axis) if size > 1e-100 else 0.0
    for i in range(len(theta)):
        leader[i] = factor * theta[i]
        axis[i] = (i == number) - reflection * axis[i]
    return 1.0 / factor + (number == 0) * size * size


@allocating_kernel
def _eigenvector(lower: np.ndarray, number: int, out: np.ndarray) -> None:
    copy(np.linalg.eigh(lower)[1][:, number], out)


@lead.register(LogBarrier)
def _lead_on_polytope(
    barrier: LogBarrier, theta: np.ndarray, number: int, leader: np.ndarray, axis: np.ndarray
) -> float:
    while not approach(barrier, theta):
        settle(barrier, 0.1)
    settle(barrier, _TOLERANCE)
    copy(barrier.point, leader)
    _eigenvector(barrier.hessian, number, axis)
    curvature = 0.0  # measured along the vector, so that the end of the axis is inside despite round-off
    for facet in range(len(barrier.A)):
        curvature += (dot(barrier.A[facet], axis) / barrier.slack[facet]) ** 2
    return curvature


def barrier_of(body: Body, kind: str) -> tuple[Any, int]:
    """The barrier and its parameter ν."""
    if kind == "entropic":
        if not isinstance(body, Box):
            raise WrongBodyError(
                f"the entropic barrier has a closed form on a Box only, not a {type(body).__name__}"
            )
        return CubeBarrier(True), body.dim
    if isinstance(body, Box):
        return CubeBarrier(False), 2 * body.dim
    if isinstance(body, Ellipsoid):
        return BallBarrier(body.dim), 1
    with if_curved(body, "Scrible has a barrier only for polytopes and ellipsoids"):
        A, b = _rows_as_given(body) if kind == "log-all-rows" else body.facets()
    barrier = LogBarrier.of(A, b)
    settle(barrier, _TOLERANCE)
    return barrier, len(b)


def _rows_as_given(body: Body) -> tuple[np.ndarray, np.ndarray]:
    """Every inequality that is not constant on the body, redundant or not."""
    if not isinstance(body, Polytope) or body.A is None or body.b is None:
        return body.facets()
    A, b = body.A @ body.chart.basis, body.b - body.A @ body.chart.origin
    norms = np.linalg.norm(A, axis=1)
    varies = norms > 1e-9 * np.linalg.norm(np.abs(body.A) @ np.abs(body.chart.basis), axis=1)
    return A[varies] / norms[varies, None], b[varies] / norms[varies]
