"""The edges of a corner of a polytope, for the sparse walk.

Choose k independent facets. For each of them there is one direction that leaves it and is parallel to the
other k − 1: an edge of the corner in which they meet, be that corner inside the body or not. On a box cut by
equalities the edges are the set's own moves, such as eᵢ − eⱼ for subsets and a cycle for matchings or flows,
in whatever coordinates the body is given.
"""

from typing import NamedTuple

import numpy as np

from geometry.compiled import kernel
from geometry.compiled.linalg import add_multiple, clear
from samplers.random import stream, uniform

_BLUR = 2.0  # a distance is stretched by up to this many times itself, so that the corners differ
_PARALLEL = 1e-8  # a facet whose normal adds a smaller squared length would make the edges inexact
_NOISE = 1e-12  # a rate below this share of the largest along its edge is round-off


class Corner(NamedTuple):
    facets: np.ndarray  # (k,)
    edges: np.ndarray  # (k, m + k): how fast each slack falls along each edge, and then the edge in the chart
    weights: np.ndarray  # (m,), scratch: how much each facet is preferred,
    lengths: np.ndarray  # and the squared length of its normal, less the part that earlier facets explain
    rng: np.ndarray

    @classmethod
    def of(cls, m: int, k: int) -> "Corner":
        rng = stream(np.random.SeedSequence(0))
        return cls(np.zeros(k, np.uint64), np.zeros((k, m + k)), np.zeros(m), np.zeros(m), rng)


@kernel
def _next_facet(corner: Corner, found: int) -> int:
    """One that is near, and far from parallel to those found."""
    lengths = corner.lengths
    clear(lengths)
    for j in range(found, len(corner.edges)):
        edge = corner.edges[j]
        for i in range(len(lengths)):
            lengths[i] += edge[i] * edge[i]
    facet, best = 0, 0.0
    for i in range(len(lengths)):
        if lengths[i] > _PARALLEL and lengths[i] * corner.weights[i] > best:
            facet, best = i, lengths[i] * corner.weights[i]
    if best == 0.0:
        raise ValueError("the facets are too nearly parallel for the sparse walk: use 'coordinate'")
    return facet


@kernel
def choose_corner(corner: Corner, A: np.ndarray, distances: np.ndarray) -> None:
    """Gauss–Jordan elimination that prefers the facets at the least distances, blurred at random."""
    edges, (m, k) = corner.edges, A.shape
    for facet in range(m):
        corner.weights[facet] = 1.0 / (distances[facet] * (1.0 + _BLUR * uniform(corner.rng))) ** 2
    for j in range(k):
        for i in range(m + k):
            edges[j, i] = A[i, j] if i < m else 1.0 * (i == m + j)
    for found in range(k):
        facet, pivot = _next_facet(corner, found), found
        for j in range(found, k):
            pivot = j if abs(edges[j, facet]) > abs(edges[pivot, facet]) else pivot
        corner.facets[found], rate = facet, edges[pivot, facet]
        for i in range(m + k):
            edges[pivot, i], edges[found, i] = edges[found, i], edges[pivot, i] / rate
        for j in range(k):
            if j != found:
                add_multiple(-edges[j, facet], edges[found], edges[j])
    for j in range(k):
        steepest = 0.0
        for facet in range(m):
            steepest = max(steepest, abs(edges[j, facet]))
        for facet in range(m):
            if abs(edges[j, facet]) < _NOISE * steepest:
                edges[j, facet] = 0.0
