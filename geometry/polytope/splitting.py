"""Carathéodory's theorem: a point of {y: rows·y ≤ 1} as a mixture of at most dim + 1 vertices.

Take a vertex of the point's face, and as much weight on it as leaves the rest of the point inside. The rest
lies on one more facet, which is then held. The next vertex is the best of the smaller face, by the dual
simplex method: it needs no perturbation however many facets meet in a vertex.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.compiled import inline_kernel, kernel
from geometry.compiled.lanes import WIDTH, fma, groups, load, store
from geometry.compiled.linalg import add_multiple, copy
from geometry.compiled.products import combine
from geometry.polytope.pivoting import Tableau, climb, is_optimal, locate, new_tableau, restart

_TOUCHING = 1e-10  # a slack this small is round-off
_PARALLEL = 1e-9  # as is a rate this small
_TIE = 1e-9  # among equal costs, the larger pivot wins
_NEGLIGIBLE = 1e-13  # weight
_ACCURACY = 1e-8


class Splitter(NamedTuple):
    """A vertex, or an edge's direction, is a row of slacks and then coordinates, padded to whole lanes."""

    tableau: Tableau
    vertex: np.ndarray
    edges: np.ndarray  # that leave the vertex; those within the face come first
    costs: np.ndarray  # (dim,) what the objective loses along each edge
    left: np.ndarray  # (count,) the point's slacks, less those of the weighted vertices so far
    products: np.ndarray  # (count,) scratch
    steepness: np.ndarray  # 1 + Σ rate² over the edges, by which violations are compared

    @classmethod
    def of(cls, A: np.ndarray, b: np.ndarray) -> "Splitter":
        """For A y ≤ b with b > 0."""
        m, k = A.shape
        length = WIDTH * groups(m + k)
        return cls(
            new_tableau(A / b[:, None]), *(np.zeros(n) for n in (length, (k, length), k, m, m, length))
        )


@kernel
def _measure(s: Splitter, y: np.ndarray, slacks: np.ndarray) -> float:
    """Write y's slacks, and return the most by which they differ from what was there."""
    combine(y, s.tableau.columns, s.products)
    drift = 0.0
    for i in range(len(slacks)):
        drift = max(drift, abs(1.0 - s.products[i] - slacks[i]))
        slacks[i] = 1.0 - s.products[i]
    return drift


@kernel
def _start(s: Splitter, objective: np.ndarray) -> bool:
    t, count = s.tableau, len(s.left)
    position = s.vertex[count : count + len(s.costs)]
    restart(t)
    if climb(t, objective) < 0:
        return False
    locate(t, position)
    _measure(s, position, s.vertex[:count])
    for j in range(len(s.costs)):
        s.costs[j] = max(t.multipliers[j], 0.0)
        for i in range(len(s.costs)):
            t.edge[i] = t.edges[i, j]
            s.edges[j, count + i] = -t.edges[i, j]
        combine(t.edge, t.columns, s.edges[j, :count])
    return is_optimal(t, position)


@inline_kernel
def _eliminate(rate: float, edge: np.ndarray, other: np.ndarray, steepness: np.ndarray) -> None:
    for group in range(len(edge) // WIDTH):
        entry = fma(-rate, load(edge, group), load(other, group))
        store(other, group, entry)
        store(steepness, group, fma(entry, entry, load(steepness, group)))


@kernel
def _touch(s: Splitter, facet: int, dim: int) -> int:
    """Bring the facet's slack to zero along the cheapest edge, which is returned; −1 if none leads there."""
    toward, chosen, cheapest = -math.copysign(1.0, s.vertex[facet]), -1, math.inf
    for j in range(dim):
        rate = toward * s.edges[j, facet]
        if rate > _PARALLEL and s.costs[j] + _TIE < cheapest * rate:
            chosen, cheapest = j, (s.costs[j] + _TIE) / rate
    if chosen >= 0:
        edge, reciprocal = s.edges[chosen], 1.0 / s.edges[chosen, facet]
        for i in range(len(edge)):
            edge[i] *= reciprocal
        s.costs[chosen] *= reciprocal
        add_multiple(-s.vertex[facet], edge, s.vertex)
        for i in range(len(edge)):
            s.steepness[i] = 1.0
        for j in range(dim):
            rate = 0.0 if j == chosen else s.edges[j, facet]
            _eliminate(rate, edge, s.edges[j], s.steepness)
            s.costs[j] = max(s.costs[j] - rate * s.costs[chosen], 0.0)
    return chosen


@kernel
def _hold(s: Splitter, facet: int, dim: int) -> bool:
    """From a face of this dimension, go to the best vertex that is also on the facet."""
    count, chosen = len(s.left), _touch(s, facet, dim)
    if chosen < 0:
        return False
    copy(s.edges[dim - 1], s.edges[chosen])
    s.costs[chosen] = s.costs[dim - 1]
    for _ in range(100 + 50 * dim):
        worst, lowest, steepest = -1, 0.0, 0.0
        for i in range(count):
            if s.vertex[i] < -_TOUCHING:
                lowest = min(lowest, s.vertex[i])
                if s.vertex[i] ** 2 > steepest * s.steepness[i]:
                    worst, steepest = i, s.vertex[i] ** 2 / s.steepness[i]
        if worst < 0 or _touch(s, worst, dim - 1) < 0:
            return (
                lowest > -_ACCURACY
                and _measure(s, s.vertex[count : count + len(s.costs)], s.vertex[:count]) < _ACCURACY
            )
    return False


@kernel
def split(
    s: Splitter, point: np.ndarray, objective: np.ndarray, vertices: np.ndarray, weights: np.ndarray
) -> int:
    """Write the vertices, each the best of its face, and their weights. How many, or 0 on failure."""
    count, found, mass = len(s.left), 0, 1.0
    if not _start(s, objective):
        return 0
    _measure(s, point, s.left)
    for dim in range(len(point), -1, -1):
        weight, facet = mass, -1
        for i in range(count if dim else 0):
            if s.vertex[i] > 10 * _TOUCHING and s.left[i] < weight * s.vertex[i]:
                weight, facet = max(s.left[i], 0.0) / s.vertex[i], i
        if weight > _NEGLIGIBLE:
            copy(s.vertex[count : count + len(s.costs)], vertices[found])
            weights[found], found, mass = weight, found + 1, mass - weight
            add_multiple(-weight, s.vertex[:count], s.left)
        if facet < 0 or mass <= _NEGLIGIBLE or not _hold(s, facet, dim):
            break
    return found if mass < _ACCURACY else 0
