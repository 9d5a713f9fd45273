"""Projection onto {A z ≤ b} by a primal active-set search in the chart, which never leaves the body."""

import math
from typing import NamedTuple

import numpy as np

from geometry.chart import Chart
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.linalg import clear, copy, dot, multiply, solve_lower_transposed
from geometry.projection.descent import FIRST_TOLERANCE, LOOSENINGS, FaceDescent, descend
from geometry.projection.interface import accumulate, add_combination, minimise, set_gradient

_TOUCHING = 2e-15  # a slack or a step in the chart that is only round-off
_PARALLEL = 1e-11  # the sine below which a facet runs along the face, and cannot be held as well


class FacetProjector(NamedTuple):
    origin: np.ndarray
    axes: np.ndarray  # the chart's basis, a row for each coordinate
    normals: np.ndarray
    levels: np.ndarray
    z: np.ndarray
    held: np.ndarray  # the facets that z is kept on: the first `size[0]` entries
    size: np.ndarray
    frame: np.ndarray  # orthogonal: its first rows span the held normals, the rest the face
    triangle: np.ndarray  # the held normals in that frame, a row for each
    face: FaceDescent

    @classmethod
    def of(cls, chart: Chart, A: np.ndarray, b: np.ndarray) -> "FacetProjector":
        d, k = chart.basis.shape
        normals, levels = (np.array(part, dtype=float, order="C") for part in (A, b))
        return cls(
            chart.origin.copy(), chart.basis.T.copy(), normals, levels,
            np.zeros(k), np.zeros(k, np.int64), np.zeros(1, np.int64), np.eye(k), np.zeros((k, k)),
            FaceDescent.of(k, d, k),
        )  # fmt: skip


@kernel
def _rotate(frame: np.ndarray, triangle: np.ndarray, row: int, column: int, count: int) -> None:
    """Turn two neighbouring axes of the frame so that triangle[row, column + 1] vanishes."""
    length = math.hypot(triangle[row, column], triangle[row, column + 1])
    if triangle[row, column + 1] != 0.0:
        cosine, sine = triangle[row, column] / length, triangle[row, column + 1] / length
        for i in range(row, count):
            x, y = triangle[i, column], triangle[i, column + 1]
            triangle[i, column], triangle[i, column + 1] = cosine * x + sine * y, cosine * y - sine * x
        for i in range(len(frame)):
            x, y = frame[column, i], frame[column + 1, i]
            frame[column, i], frame[column + 1, i] = cosine * x + sine * y, cosine * y - sine * x
        triangle[row, column + 1] = 0.0


@inline_kernel
def _hold(search: FacetProjector, facet: int) -> None:
    n = search.size[0]
    multiply(search.frame, search.normals[facet], search.triangle[n])
    for column in range(len(search.z) - 2, n - 1, -1):
        _rotate(search.frame, search.triangle, n, column, n + 1)
    search.held[n], search.size[0] = facet, n + 1


@inline_kernel
def _release(search: FacetProjector, position: int) -> None:
    n = search.size[0] = search.size[0] - 1
    for i in range(position, n):
        search.held[i] = search.held[i + 1]
        copy(search.triangle[i + 1], search.triangle[i])
    for i in range(position, n):
        _rotate(search.frame, search.triangle, i, i, n)


@inline_kernel
def _crosses_face(search: FacetProjector, facet: int) -> bool:
    for j in range(search.size[0], len(search.z)):
        if abs(dot(search.frame[j], search.normals[facet])) > _PARALLEL:
            return True
    return False


@inline_kernel
def _first_facet(search: FacetProjector) -> tuple[int, float]:
    """The first facet in the step's way, or −1, and the share of the step before it."""
    first, share = -1, 1.0
    for facet in range(len(search.levels)):
        speed = dot(search.normals[facet], search.face.step)
        if speed > 0.0:
            slack = search.levels[facet] - dot(search.normals[facet], search.z)
            reach = slack / speed if slack > _TOUCHING else 0.0
            if reach < share and speed - slack > _TOUCHING and _crosses_face(search, facet):
                first, share = facet, reach
    return first, share


@inline_kernel
def _pulling_facet(search: FacetProjector, tolerance: float, by_index: bool) -> int:
    """The position of a held facet whose multiplier has the wrong sign, or −1.

    The worst is best, except in a degenerate corner, where Bland's rule (`by_index`) prevents cycles.
    """
    n, gradient, pulls = search.size[0], search.face.moves[0], search.face.step
    multiply(search.axes, search.face.gradient, gradient)
    multiply(search.frame[:n], gradient, pulls)
    solve_lower_transposed(search.triangle[:n], pulls)
    chosen, noise = -1, tolerance * math.sqrt(dot(gradient, gradient))
    for i in range(n):
        if pulls[i] > noise and (
            chosen < 0 or (search.held[i] < search.held[chosen] if by_index else pulls[i] > pulls[chosen])
        ):
            chosen = i
    return chosen


@kernel
def _search(search: FacetProjector, anchor: np.ndarray, slope: np.ndarray, metric: np.ndarray) -> bool:
    face, k = search.face, len(search.z)
    tolerance, stalls = FIRST_TOLERANCE, 0
    for _ in range(LOOSENINGS):
        for _ in range(100 + 40 * k):
            for i in range(len(anchor)):
                face.offset[i] = search.origin[i] - anchor[i]
            add_combination(search.z, search.axes, face.offset)
            set_gradient(face.offset, slope, metric, face.gradient)
            free = k - search.size[0]
            for j in range(free):
                copy(search.frame[search.size[0] + j], face.moves[j])
                clear(face.directions[j])
                add_combination(face.moves[j], search.axes, face.directions[j])
            descend(face, free, metric)
            size = math.sqrt(dot(face.step, face.step))
            if not size < math.inf:
                return False
            if size > 10 * tolerance:
                facet, share = _first_facet(search)
                accumulate(share, face.step, search.z)
                stalls = 0 if share * size > _TOUCHING else stalls + 1
                if facet >= 0:
                    _hold(search, facet)
                    continue
            position = _pulling_facet(search, tolerance, stalls > 4 * k)
            if position < 0:
                return True
            _release(search, position)
        tolerance *= 10
    return False


@minimise.register(FacetProjector)
def _minimise(
    search: FacetProjector, anchor: np.ndarray, slope: np.ndarray, metric: np.ndarray, out: np.ndarray
) -> bool:
    converged = _search(search, anchor, slope, metric)
    clear(out)
    add_combination(search.z, search.axes, out)
    accumulate(1.0, search.origin, out)
    return converged
