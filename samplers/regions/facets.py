"""A polytope, for the walks.

It is rounded by the Hessian of a log barrier at its θ-tilted centre. Each facet is weighted by its leverage,
as in Vaidya's barrier, so that a crowd of nearly parallel facets counts about as much as one.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry import Body
from geometry.bodies.body import if_curved
from geometry.compiled import kernel
from geometry.compiled.lanes import Lanes, fma, load, maximum, minimum, spread, store
from geometry.compiled.linalg import add_multiple, copy, dot, multiply, solve_lower, solve_lower_transposed
from samplers.regions.barrier import LogBarrier, approach, settle
from samplers.regions.interface import (
    Rounding,
    axis_chord,
    barrier_hessian,
    chord,
    fit,
    index_axes,
    inside,
    region_of,
)

_TOLERANCE = 0.1
_REWEIGHTINGS = 3
_TINY = 1e-300


class Facets(NamedTuple):
    A: np.ndarray
    b: np.ndarray
    barrier: LogBarrier
    repulsion: np.ndarray  # (m,): the power of each slack that a prior adds to the barrier
    normals: np.ndarray  # (m, k): the weighted rows, whitened
    order: np.ndarray  # (k, m): for each axis, the facets ahead of it and then those behind
    ahead: np.ndarray  # (k,): how many are ahead
    reciprocals: np.ndarray  # (k, m): 1/|rate|, in that order

    @classmethod
    def of(cls, A: np.ndarray, b: np.ndarray) -> "Facets":
        m, k = A.shape
        barrier = LogBarrier.of(A, b, 2 * k / m)
        return cls(
            A=barrier.A,
            b=barrier.b,
            barrier=barrier,
            repulsion=np.zeros(m),
            normals=np.zeros((m, k)),
            order=np.zeros((k, m), np.int64),
            ahead=np.zeros(k, np.int64),
            reciprocals=np.zeros((k, m)),
        )


@region_of.register(Body)
def facets_of(body: Body) -> Facets:
    with if_curved(body, "To sample from it, register its region with samplers.regions.region_of"):
        return Facets.of(*body.facets())


@kernel
def _whiten_normals(facets: Facets) -> None:
    barrier = facets.barrier
    settle(barrier, _TOLERANCE)
    for facet in range(len(facets.A)):
        normal, size = facets.normals[facet], math.sqrt(barrier.weights[facet]) / barrier.slack[facet]
        for i in range(len(normal)):
            normal[i] = size * facets.A[facet, i]
        solve_lower(barrier.root, normal)


@kernel
def _align_axes(normals: np.ndarray, root: np.ndarray, axes: np.ndarray) -> None:
    """Gram–Schmidt on the most important facets first: in a simple corner the axes are then its edges."""
    for j in range(len(axes)):
        pivot, longest = 0, 0.0
        for facet in range(len(normals)):
            length = dot(normals[facet], normals[facet])
            if length > longest * (1.0 + 1e-6):  # the margin keeps round-off from deciding ties
                pivot, longest = facet, length
        axis = axes[j]
        for i in range(len(axis)):
            axis[i] = normals[pivot, i] / math.sqrt(longest)
        for facet in range(len(normals)):
            add_multiple(-dot(normals[facet], axis), axis, normals[facet])
        solve_lower_transposed(root, axis)


@kernel
def _sort_by_side(rates: np.ndarray, order: np.ndarray, reciprocals: np.ndarray) -> int:
    ahead, behind = 0, len(rates)
    for facet in range(len(rates)):
        if rates[facet] > 0.0:
            place, ahead = ahead, ahead + 1
        else:
            place = behind = behind - 1
        order[place], reciprocals[place] = facet, 1.0 / max(abs(rates[facet]), 1e-100)
    return ahead


@index_axes.register(Facets)
def _index_axes(facets: Facets, rounding: Rounding) -> None:
    for j in range(len(rounding.rates)):
        facets.ahead[j] = _sort_by_side(rounding.rates[j], facets.order[j], facets.reciprocals[j])


@kernel
def _fit_facets(facets: Facets, theta: np.ndarray, rounding: Rounding) -> None:
    barrier, (m, k) = facets.barrier, facets.A.shape
    settle(barrier, _TOLERANCE)
    while not approach(barrier, theta):
        settle(barrier, _TOLERANCE)
    for _ in range(_REWEIGHTINGS):
        _whiten_normals(facets)
        for facet in range(m):
            leverage = dot(facets.normals[facet], facets.normals[facet])
            barrier.weights[facet] = leverage + k / m + facets.repulsion[facet]
    _whiten_normals(facets)
    _align_axes(facets.normals, barrier.root, rounding.axes)
    copy(barrier.point, rounding.center)
    for j in range(k):
        copy(barrier.root[j], rounding.root[j])
        multiply(facets.A, rounding.axes[j], rounding.rates[j])
    _index_axes(facets, rounding)


@fit.register(Facets)
def _fit(facets: Facets, theta: np.ndarray, rounding: Rounding) -> None:
    """A registered kernel is inlined into its callers, and this one is too long for that."""
    _fit_facets(facets, theta, rounding)


@chord.register(Facets)
def _chord(facets: Facets, slack: np.ndarray, rate: np.ndarray) -> tuple[Lanes, Lanes]:
    forward = backward = spread(0.0)
    for facet in range(len(slack)):
        closing = load(rate, facet) / maximum(load(slack, facet), _TINY)
        forward, backward = maximum(closing, forward), minimum(closing, backward)
    return 1.0 / backward, 1.0 / forward


@axis_chord.register(Facets)
def _axis_chord(
    facets: Facets, slack: np.ndarray, rounding: Rounding, axis: int, scratch: np.ndarray
) -> tuple[Lanes, Lanes]:
    order, reciprocals = facets.order[axis], facets.reciprocals[axis]
    forward = backward = spread(np.inf)
    for place in range(facets.ahead[axis]):
        forward = minimum(load(slack, order[place]) * reciprocals[place], forward)
    for place in range(np.uint64(facets.ahead[axis]), np.uint64(len(order))):
        backward = minimum(load(slack, order[place]) * reciprocals[place], backward)
    return -maximum(backward, 0.0), maximum(forward, 0.0)  # round-off can leave a slack just below zero


@inside.register(Facets)
def _inside(facets: Facets, slack: np.ndarray) -> Lanes:
    nearest = spread(np.inf)
    for facet in range(len(slack)):
        nearest = minimum(load(slack, facet), nearest)
    return nearest > 0.0


@barrier_hessian.register(Facets)
def _barrier_hessian(facets: Facets, slack: np.ndarray, rates: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(rates)):
        for j in range(i + 1):
            store(out[i], j, 0.0)
    for facet in range(len(slack)):
        stiffness = 1.0 / (load(slack, facet) * load(slack, facet))
        for i in range(len(rates)):
            row, scaled = out[i], stiffness * rates[i, facet]
            for j in range(i + 1):
                store(row, j, fma(scaled, rates[j, facet], load(row, j)))


def is_walked_by_facets(body: Body) -> bool:
    """Whether the body has no region of its own."""
    return region_of.dispatch(type(body)) is facets_of
