"""The two forms of a polytope, in its chart.

They mirror each other: the facets of the hull of some points p are the vertices of {y: p·y ≤ 1}, and its
gauge is that set's support function. Every choice of method depends on the input alone, never on what
happens to be cached, so that results repeat bit for bit.
"""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from geometry.chart import Chart
from geometry.polytope.enumeration import FEW_VERTICES, enumerate_vertices, most_vertices
from geometry.polytope.large_enumeration.search import list_large
from geometry.polytope.linear_program import largest_products, maximise
from geometry.polytope.redundancy import essential_rows
from geometry.polytope.rounding import round_points
from geometry.support.limits import (
    MAX_ENTRIES,
    MAX_FACETS,
    MAX_VERTICES,
    ROUND_OFF,
    TooLargeError,
    require_listable,
)

_USUAL = 1e-10  # the tolerance for rows that have lost few digits
_FINEST = 1e-13  # for rows that have lost none
_SAMPLED_SLACKS = 5_000_000


def _has_near_misses(rows: np.ndarray, vertices: np.ndarray) -> bool:
    """Whether a row passes too near a vertex for the usual tolerance, yet farther than round-off explains."""
    slack = np.abs(1 - vertices[:: 1 + len(vertices) * len(rows) // _SAMPLED_SLACKS] @ rows.T)
    return bool(((slack > 10 * _FINEST) & (slack < 10 * _USUAL)).any())


def _blur(chart: Chart) -> np.ndarray:
    """How far z may move on its way to the user's coordinates and back."""
    return np.abs(chart.inverse @ chart.basis - np.eye(len(chart.inverse))).sum(axis=1)


class Polar:
    """The bounded set {y: rows·y ≤ 1}, with rows in the coordinates of this chart or its dual.

    A tolerance merges what is merely close. Where it may have, and the input is exact, a list is made again
    from precise rows. It replaces the first only if their lengths differ, which shows that one was wrong.
    """

    searched: np.ndarray | str | None = None  # the vertices after a long search, or what stopped it
    blur: np.ndarray | float = 0.0
    precise_rows: Callable[[], np.ndarray | None] | None = None  # it gives None unless the input is exact

    def __init__(self, rows: np.ndarray, chart: Chart | None) -> None:
        self.rows, self.tolerance = np.ascontiguousarray(rows), _USUAL
        if chart is not None:
            self.blur = _blur(chart)
            noise = np.abs(chart.inverse) @ (np.abs(chart.origin) + np.linalg.norm(chart.basis, axis=1))
            self.tolerance = float(np.clip(ROUND_OFF * np.linalg.norm(noise), _USUAL, 1e-4))
        self.is_small = most_vertices(*rows.shape) <= FEW_VERTICES

    @cached_property
    def precise(self) -> "Polar | None":
        """The same set with the usual tolerance, if this one's is coarser."""
        if self.tolerance == _USUAL or self.precise_rows is None or (rows := self.precise_rows()) is None:
            return None
        polar = Polar(rows, None)
        polar.precise_rows = rows.copy
        return polar

    @cached_property
    def essential(self) -> np.ndarray:
        """The indices of the rows that are facets."""
        found = essential_rows(self.rows, self.tolerance)
        if self.precise is None or len(self.precise.essential) == len(found):
            return found
        return self.precise.essential

    @cached_property
    def fewest_rows(self) -> np.ndarray:
        """The facets, or all the rows if they are too many to sort out."""
        try:
            return self.rows[self.essential]
        except TooLargeError:
            return self.rows

    @cached_property
    def vertices(self) -> np.ndarray | None:
        """None unless they can be listed quickly."""
        found = self._list_quickly()
        if self.precise is not None:
            again = self.precise.vertices
        elif found is not None and (rows := self._rows_to_tell_apart(found)) is not None:
            again = enumerate_vertices(rows, _FINEST)
        else:
            return found
        return found if found is not None and again is not None and len(found) == len(again) else again

    def _rows_to_tell_apart(self, vertices: np.ndarray) -> np.ndarray | None:
        """The precise facets, if some of these vertices may stand for several."""
        if self.precise_rows is None or not _has_near_misses(self.rows, vertices):
            return None
        if (rows := self.precise_rows()) is None or not _has_near_misses(self.fewest_rows, vertices):
            return None
        return rows if len(self.fewest_rows) == len(rows) else rows[self.essential]

    def _list_quickly(self) -> np.ndarray | None:
        if not self.is_small:
            return enumerate_vertices(self.fewest_rows, self.tolerance)
        found = enumerate_vertices(self.rows, self.tolerance)
        # Where facets were merged, a vertex may lie outside by as much as the tolerance.
        return None if found is None else found / largest_products(self.rows, found)[0][:, None]

    def _search(self, hints: np.ndarray, limit: int) -> np.ndarray | str:
        if self.searched is None:
            best = self.precise or self
            try:
                self.searched = list_large(best.fewest_rows, hints, limit, best.tolerance)
            except TooLargeError as error:
                self.searched = str(error)
        return self.searched

    def listed_vertices(self, limit: int, what: str, hints: np.ndarray) -> np.ndarray:
        """The vertices, even if they take long. `hints` are directions in which some are likely."""
        count, dim = self.rows.shape
        found = (
            self._search(hints, min(limit, MAX_ENTRIES // dim)) if self.vertices is None else self.vertices
        )
        if isinstance(found, str):
            raise TooLargeError(
                f"too many {what} to list for this polytope of dimension {dim}, given by {count:,} rows:"
                f" {found}. If you know its {what}, make the polytope from them"
            )
        require_listable(len(found), dim, limit, what)
        return found

    def maximisers(self, directions: np.ndarray) -> np.ndarray:
        if self.is_small and self.vertices is not None:
            return self.vertices[largest_products(self.vertices, directions)[1]]
        return maximise(self.rows, directions)


class Intersection:
    """The polytope A x ≤ b, which is the polar itself."""

    def __init__(self, chart: Chart, rows: np.ndarray) -> None:
        self.chart, self.polar = chart, Polar(rows, chart)

    def __getstate__(self) -> dict[str, Any]:
        """Leave a long list of vertices behind: no run needs it."""
        polar = copy.copy(self.polar)
        if not polar.is_small:
            for name in ("vertices", "searched", "precise"):
                vars(polar).pop(name, None)
        return {"chart": self.chart, "polar": polar}

    def gauge(self, z: np.ndarray, noise: np.ndarray) -> np.ndarray:
        rows = self.polar.rows
        return largest_products(rows / (1 + np.abs(rows) @ (noise + self.polar.blur))[:, None], z)[0]

    def maximisers(self, directions: np.ndarray) -> np.ndarray:
        return self.chart.to_body(self.polar.maximisers(directions))

    def support(self, directions: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", self.polar.maximisers(directions), directions)

    def facet_rows(self) -> np.ndarray:
        return self.polar.rows[self.polar.essential]

    def chart_vertices(self) -> np.ndarray:
        return self.polar.listed_vertices(MAX_VERTICES, "vertices", hints=self.polar.rows[:0])

    def vertices(self) -> np.ndarray:
        return self.chart.to_body(self.chart_vertices())


class Hull:
    """The convex hull of some points, whose chart coordinates are the rows of the polar."""

    def __init__(self, points: np.ndarray) -> None:
        self.points = np.unique(points + 0.0, axis=0)
        self.chart, rows = round_points(self.points)
        self.polar = Polar(rows, self.chart)

    def as_given(self, rows: np.ndarray) -> np.ndarray:
        """The user's own points for these rows of the polar, free of the chart's round-off."""
        index = {row.tobytes(): i for i, row in enumerate(self.polar.rows)}
        return self.points[[index[row.tobytes()] for row in rows]]

    def gauge(self, z: np.ndarray, noise: np.ndarray) -> np.ndarray:
        normals = self.polar.maximisers(z)
        return np.einsum("ij,ij->i", normals, z) - np.abs(normals) @ (noise + self.polar.blur)

    def maximisers(self, directions: np.ndarray) -> np.ndarray:
        return self.points[largest_products(self.polar.rows, directions)[1]]

    def support(self, directions: np.ndarray) -> np.ndarray:
        return largest_products(self.polar.rows, directions)[0]

    def facet_rows(self) -> np.ndarray:
        bounds = np.vstack([self.chart.basis, -self.chart.basis])  # those on one coordinate are often facets
        return self.polar.listed_vertices(MAX_FACETS, "facets", hints=bounds)

    def chart_vertices(self) -> np.ndarray:
        return self.polar.rows[self.polar.essential]

    def vertices(self) -> np.ndarray:
        points = self.points
        if ((points == points.min(axis=0)) | (points == points.max(axis=0))).all():
            return points.copy()  # corners of a box, such as 0/1 vectors
        return points[self.polar.essential]
