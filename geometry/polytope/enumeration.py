"""List the vertices of rows·y ≤ 1, if that can be done quickly.

Qhull cannot be stopped, so it only gets work whose size is bounded beforehand.
"""

import bisect
from collections.abc import Callable
from math import comb
from typing import Any

import numpy as np

from geometry.polytope.double_description import cut_out_vertices
from geometry.polytope.linear_program import maximise
from geometry.support.progress import Steps, wait_for

FEW_VERTICES = 5_000  # up to this bound, a product with every vertex is quicker than the simplex method
_SLICE = 300_000_000  # multiplications in one call of compiled code
_PILOT = 20  # the first trial on a subset of the rows may cost this many times less than the whole


def most_vertices(count: int, dim: int) -> int:
    """McMullen's upper bound for a polytope with this many facets."""
    if not dim:
        return 1
    return comb(count - (dim + 1) // 2, dim // 2) + comb(count - dim // 2 - 1, (dim - 1) // 2)


def program_cost(count: int, dim: int) -> int:
    """About the multiplications in one linear program over this many rows."""
    return (count + 3 * dim) * (dim + 5) * (2 * dim + 10)


def maximise_in_slices(rows: np.ndarray, objectives: np.ndarray) -> np.ndarray:
    """As `maximise`, in calls short enough for Ctrl-C to be noticed."""
    size, found = max(1, _SLICE // program_cost(*rows.shape)), np.empty(objectives.shape)
    with Steps("program") as steps:
        for start in range(0, len(objectives), size):
            found[start : start + size] = maximise(rows, objectives[start : start + size])
            steps.tick(size)
    return found


def run_qhull(build: Callable[..., Any], rows: np.ndarray, options: str) -> Any:
    if most_vertices(*rows.shape) <= FEW_VERTICES:
        return build(rows, qhull_options=options)
    return wait_for("Qhull", build, rows, qhull_options=options)


def _budget(dim: int) -> float:
    """The simplices that Qhull builds in some seconds and some hundred megabytes."""
    return 400_000 * min(1.0, (10 / dim) ** 2)


def _rows_within(vertices: float, count: int, dim: int) -> int:
    """The most rows, up to `count`, that cannot give more vertices than this."""
    return dim + bisect.bisect(range(dim + 1, count + 1), vertices, key=lambda n: most_vertices(n, dim))


def _trials_are_small(rows: np.ndarray) -> bool:
    """Whether growing subsets of the rows stay so far under the upper bound that the whole is affordable."""
    from scipy.spatial import ConvexHull

    count, dim = rows.shape
    shuffled = np.random.default_rng(0).permutation(rows)
    size = _rows_within(_budget(dim) / _PILOT, count, dim)
    while dim + 1 < size < count:
        found = len(run_qhull(ConvexHull, shuffled[:size], options="QJ").simplices)
        bound = most_vertices(size, dim)
        # Typical growth is a root of the worst case's; compared in logarithms, as bounds overflow a float.
        if (most_vertices(count, dim) // bound).bit_length() > 2.5 * np.log2(_budget(dim) / found):
            return False
        reached = _rows_within(_budget(dim) / found * bound, count, dim)
        if reached < min(count, 1.15 * size):
            return False
        size = reached
    return size == count


def merge_clusters(points: np.ndarray, tolerance: float) -> np.ndarray:
    """Keep the first of each cluster of points: round-off splits a vertex at which many facets meet."""
    from scipy.spatial import KDTree

    radius = 10 * tolerance * np.linalg.norm(points, axis=1).max()
    points = np.unique(points, axis=0)
    shadows = points @ np.linalg.qr(np.random.default_rng(0).normal(size=(points.shape[1], 3)))[0]
    tree, repeated = KDTree(shadows), np.zeros(len(points), dtype=bool)
    for i in np.flatnonzero(tree.query(shadows, k=2, distance_upper_bound=radius)[0][:, 1] < np.inf):
        if not repeated[i]:
            near = np.array(tree.query_ball_point(shadows[i], radius))
            is_close = np.linalg.norm(points[near] - points[i], axis=1) <= radius
            repeated[near[(near > i) & is_close]] = True
    return points[~repeated]


def qhull_merging(rows: np.ndarray, tolerance: float) -> str:
    """The option that makes Qhull merge facets that only rounding errors keep apart."""
    return f"C-{tolerance * np.linalg.norm(rows, axis=1).max() / rows.shape[1]:.1e}"


def face_by_face(rows: np.ndarray, tolerance: float) -> np.ndarray:
    """The rows, sorted by which of a sample of vertices they pass through.

    In that order a degenerate polytope stays small while it is cut out: in a random one, the few facets of a
    cube come only after tens of thousands of others.
    """
    count, dim = rows.shape
    if most_vertices(count, dim) <= FEW_VERTICES or count * dim**2 > 1e6:
        return rows
    sample = maximise_in_slices(rows, np.random.default_rng(0).normal(size=(5 * dim, dim)))
    return rows[np.lexsort(sample @ rows.T < 1 - tolerance)]


def _through_qhull(rows: np.ndarray, tolerance: float) -> np.ndarray | None:
    from scipy.spatial import HalfspaceIntersection, QhullError

    def intersect(rows: np.ndarray, qhull_options: str) -> np.ndarray:
        halfspaces, inside = np.column_stack([rows, -np.ones(len(rows))]), np.zeros(rows.shape[1])
        return HalfspaceIntersection(halfspaces, inside, qhull_options=qhull_options).intersections

    merging = qhull_merging(rows, tolerance)
    for options in (f"Qx {merging}", "Qx Q12 Q14", "QJ"):  # each is more lenient with nearly coincident rows
        try:
            vertices = run_qhull(intersect, rows, options=options)
        except QhullError:
            continue
        return merge_clusters(vertices, tolerance)
    return None


def enumerate_vertices(rows: np.ndarray, tolerance: float) -> np.ndarray | None:
    """None if it may take long. Rows that miss a vertex by less than `tolerance` pass through it."""
    count, dim = rows.shape
    if dim == 1:
        return 1 / np.array([[rows.min()], [rows.max()]])
    # Qhull splits a vertex at which many facets meet into a great many simplices; cutting does not.
    if dim > 3:
        with Steps("row") as steps:
            if (vertices := cut_out_vertices(face_by_face(rows, tolerance), tolerance, steps)) is not None:
                return vertices
    if most_vertices(count, dim) <= _budget(dim) or _trials_are_small(rows):
        return _through_qhull(rows, tolerance)
    return None
