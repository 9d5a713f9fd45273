"""The body that users see: it checks their input and translates between their coordinates and the chart."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geometry.bodies.body import Body, contains_by_gauge, verdict
from geometry.john.design import Design, Solver
from geometry.john.facets import design_from_facets
from geometry.polytope.exact.forms import ExactHull, ExactIntersection, hull_of, intersection_of
from geometry.polytope.exact.numbers import as_floats, as_given, joined, plain
from geometry.polytope.forms import Hull, Intersection
from geometry.projection.vertices import VertexProjector
from geometry.support.arrays import as_directions, as_gradient, as_gradients, as_points, require_finite
from geometry.support.limits import (
    MAX_FACETS,
    MAX_MAGNITUDE,
    MAX_ROUNDING_WORK,
    MAX_VERTICES,
    require_at_most,
    require_listable,
)


def _as_table(value: ArrayLike, name: str, limit: int, what: str) -> np.ndarray:
    table = as_floats(value, name)
    if table.ndim != 2 or not table.shape[1]:
        raise ValueError(f"{name} must be a matrix whose rows are {what}, but has shape {table.shape}")
    require_listable(table.shape[0], table.shape[1], limit, what)
    require_finite(table, name, MAX_MAGNITUDE)
    return table.copy()


def _as_system(A: ArrayLike, b: ArrayLike, suffix: str, what: str) -> tuple[np.ndarray, np.ndarray]:
    rows = _as_table(A, f"A{suffix}", MAX_FACETS, what)
    bounds = np.atleast_1d(as_floats(b, f"b{suffix}"))
    if bounds.shape not in ((len(rows),), (len(rows), 1)):
        raise ValueError(f"A{suffix} has {len(rows)} rows, but b{suffix} has shape {bounds.shape}")
    require_finite(bounds, f"b{suffix}", MAX_MAGNITUDE)
    return rows, bounds.flatten()


def _with_all_digits(given: dict[str, Any], width: int) -> dict[str, np.ndarray]:
    return {
        name: as_given(value).reshape((-1,) if name.startswith("b") else (-1, width))
        for name, value in given.items()
    }


def _slack_rows(given: dict[str, np.ndarray]) -> np.ndarray:
    """The rows (b, −A), with each equality in both directions."""
    tables = [joined([given["b"][:, None], -given["A"]], axis=1)]
    if "A_eq" in given:
        equalities = joined([given["b_eq"][:, None], -given["A_eq"]], axis=1)
        tables += [equalities, -equalities]
    return joined(tables, axis=0)


class Polytope(Body):
    """The points with A x ≤ b and A_eq x = b_eq. An empty or unbounded set is refused.

    Integers and fractions, also as text such as "1/3", are exact: however thin, a width is kept.

    Parameters
    ----------
    A, b : array_like
        A row and a bound for each inequality. They may be repeated or redundant, and may hide equalities.
    A_eq, b_eq : array_like, optional
        The same for equalities.

    Examples
    --------
    >>> import geometry
    >>> triangle = geometry.Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 1])
    >>> triangle.contains([[0.2, 0.2], [0.6, 0.6]])
    array([ True, False])
    >>> geometry.Polytope.from_vertices([[0, 0, 1], [2, 0, 1], [1, 0, 1]]).dim
    1
    """

    A: np.ndarray | None = None
    b: np.ndarray | None = None
    A_eq: np.ndarray | None = None
    b_eq: np.ndarray | None = None
    _points: np.ndarray | None = None
    _exact: dict[str, np.ndarray] | None = None  # the input, where its floats would make another body

    def __init__(
        self, A: ArrayLike, b: ArrayLike, A_eq: ArrayLike | None = None, b_eq: ArrayLike | None = None
    ) -> None:
        self.A, self.b = rows, bounds = _as_system(A, b, "", "inequalities")
        given = {"A": A, "b": b}
        if (A_eq is None) != (b_eq is None):
            raise ValueError("A_eq and b_eq must be given together")
        if A_eq is not None and b_eq is not None and (as_floats(A_eq, "A_eq").size or np.size(b_eq)):
            given |= {"A_eq": A_eq, "b_eq": b_eq}
            A_eq = np.atleast_2d(as_floats(A_eq, "A_eq"))
            self.A_eq, self.b_eq = _as_system(A_eq, b_eq, "_eq", "equalities")
            if self.A_eq.shape[1] != rows.shape[1]:
                raise ValueError(f"A has {rows.shape[1]} columns, but A_eq has {self.A_eq.shape[1]}")
            rows = np.vstack([rows, self.A_eq, -self.A_eq])
            bounds = np.concatenate([bounds, self.b_eq, -self.b_eq])
        require_at_most(
            len(rows), MAX_ROUNDING_WORK // rows.shape[1] ** 2, f"rows for {rows.shape[1]} dimensions"
        )
        numbers = partial(_with_all_digits, given, rows.shape[1])
        self._form: Hull | Intersection = intersection_of(rows, bounds, lambda: _slack_rows(numbers()))
        self.chart = self._form.chart
        if isinstance(self._form, ExactIntersection):
            self._exact = numbers()

    @classmethod
    def from_vertices(cls, V: ArrayLike) -> "Polytope":
        """The convex hull of some points.

        Parameters
        ----------
        V : array_like
            The points, as rows. They may include repeated and interior ones.

        Returns
        -------
        Polytope
            Their hull.
        """
        points = as_floats(V, "V")
        if points.ndim and not len(points):
            raise ValueError("the polytope is empty: V has no points")
        body = cls.__new__(cls)
        body._points = _as_table(points, "V", MAX_VERTICES, "points")
        body._form = hull_of(body._points, lambda: as_given(V))
        body.chart = body._form.chart
        if isinstance(body._form, ExactHull):
            body._exact = {"V": as_given(V)}
        return body

    def contains(self, x: ArrayLike, tol: float = 1e-9) -> bool | np.ndarray:
        if not isinstance(self._form, ExactHull | ExactIntersection):
            return contains_by_gauge(self.chart, self._form.gauge, x, tol)
        # The round-off of x may be many times the thinnest width, and then the chart cannot judge.
        points = as_points(x, "x", self.ambient_dim)
        inside = [self._form.contains(point, tol) for point in points.reshape(-1, self.ambient_dim)]
        return verdict(np.array(inside, dtype=bool).reshape(points.shape[:-1]))

    def argmin(self, g: ArrayLike) -> np.ndarray:
        return self._minimisers(as_gradient(g, self.ambient_dim)[None])[0]

    def _minimisers(self, rows: np.ndarray) -> np.ndarray:
        """Where it takes linear programs, each starts from the answer to a similar one."""
        if not self.dim:
            return np.tile(self.chart.origin, (len(rows), 1))
        return self._form.maximisers(-as_gradients(rows, self.ambient_dim) @ self.chart.basis)

    def support(self, directions: ArrayLike) -> np.ndarray:
        g = as_directions(directions, self.ambient_dim)
        if not self.dim:
            return g @ self.chart.origin
        slopes = g.reshape(-1, self.ambient_dim) @ self.chart.basis
        return g @ self.chart.origin + self._form.support(slopes).reshape(g.shape[:-1])

    def facets(self) -> tuple[np.ndarray, np.ndarray]:
        rows = self._form.facet_rows() if self.dim else np.zeros((0, 0))
        distances = 1 / np.linalg.norm(rows, axis=1)
        return np.ascontiguousarray(rows * distances[:, None]), distances

    def vertices(self) -> np.ndarray:
        return self._form.vertices() if self.dim else self.chart.origin[None].copy()

    def chart_vertices(self) -> np.ndarray:
        # They are apart here even where the user's coordinates are too coarse to tell them apart.
        if self._exact is not None and self.dim:
            return self._form.chart_vertices().copy()
        return super().chart_vertices()

    def metric_projector(self) -> Any:
        """It works from the description that the body came in."""
        return VertexProjector.of(self.dim, self.vertices()) if self.A is None else super().metric_projector()

    def contact_points(self, solver: Solver) -> tuple[Design, np.ndarray]:
        if isinstance(self._form, Hull):
            design = solver(self._form.polar.rows)
            return design, self._form.as_given(design.points)
        design = design_from_facets(self._form.polar, solver)
        return design, self.chart.to_body(design.points)

    def describe(self) -> dict[str, Any]:
        spell: Any = np.ndarray.tolist if self._exact is None else plain
        if self._points is not None:
            return {"kind": "vertices", "V": spell(self._exact["V"] if self._exact else self._points)}
        floats = {"A": self.A, "b": self.b, "A_eq": self.A_eq, "b_eq": self.b_eq}
        given: dict[str, Any] = self._exact or floats
        if self.b is not None and not len(self.b):  # a list of no rows would lose the number of columns
            given = given | {"A": np.zeros((1, self.ambient_dim)), "b": np.zeros(1)}
        return {"kind": "polytope"} | {name: spell(x) for name, x in given.items() if x is not None}

    def __repr__(self) -> str:
        counts = {"inequalities": self.b, "equalities": self.b_eq, "points": self._points}
        given = " and ".join(f"{len(x)} {name}" for name, x in counts.items() if x is not None)
        return f"<Polytope of dimension {self.dim} in R^{self.ambient_dim}, from {given}>"
