"""Sets of 0/1 vectors whose hull has known inequalities, so that nothing needs their list."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geometry.bodies.body import Body, contains_by_gauge
from geometry.bodies.simplex import Simplex
from geometry.chart import Chart
from geometry.john.design import Design, Solver
from geometry.polytope.linear_program import largest_products
from geometry.sets.action_set import ActionSet
from geometry.sets.designs import searched_members
from geometry.support.limits import MAX_DIM, require_at_most

MAX_COORDINATES = 5_000  # in use, in a set that is played; counting and `argmin` have no limit
_LISTED_DESIGN = 5 * 10**6  # members × dim², up to which John's design is found among all of them


class BinarySet(ActionSet):
    """Its count, members and `argmin` are known without its hull, which is made when it is first needed."""

    def __init__(self, count: int, dim: int, ambient_dim: int) -> None:
        self.count, self._dim, self._ambient_dim = count, dim, ambient_dim

    @property
    def dim(self) -> int:
        return self._dim

    @property
    def ambient_dim(self) -> int:
        return self._ambient_dim

    @abstractmethod
    def _obey(self, rows: np.ndarray) -> np.ndarray:
        """Which of these 0/1 rows are members."""

    @abstractmethod
    def round_chart(self) -> Chart:
        """For the hull, if dim > 0."""

    @abstractmethod
    def inequalities(self) -> tuple[np.ndarray, np.ndarray]:
        """The hull's facets A w ≤ b, each once, if dim > 0."""

    def balanced_members(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Members and weights that symmetry shows to be John's design, if it does."""
        return None

    def spanning_members(self) -> np.ndarray:
        """Members that span the hull and reach well into all its corners."""
        n = self.ambient_dim
        costs = np.random.default_rng(0).uniform(-1, 1, (n + 4 * self.dim, n))
        costs[np.arange(n), np.arange(n)] = -2.0 * n  # a member through each coordinate
        return np.unique(self.minimisers(costs), axis=0)

    def _are_members(self, rows: np.ndarray, tol: float) -> np.ndarray:
        whole = np.rint(rows.clip(0, 1))
        return (np.abs(rows - whole) <= tol).all(axis=1) & self._obey(whole)

    def _hull(self) -> Body:
        require_at_most(self.dim, MAX_DIM, f"dimensions in the hull of {self!r}")
        require_at_most(self.ambient_dim, MAX_COORDINATES, f"coordinates in the hull of {self!r}")
        if (
            self.count == self.ambient_dim == self.dim + 1 <= MAX_DIM
            and self.support(np.ones(self.count)) == 1
        ):
            return Simplex(self.count)
        return ConvexHull(self)


class ConvexHull(Body):
    """The convex hull of a 0/1 set, which answers its linear programs."""

    def __init__(self, actions: BinarySet) -> None:
        self.actions, n = actions, actions.ambient_dim
        if actions.dim:
            self.chart = actions.round_chart()
        else:
            self.chart = Chart.along_axes(actions.members()[0], np.zeros(n))

    @cached_property
    def _rows(self) -> np.ndarray:
        """The hull is rows·z ≤ 1."""
        if not self.dim:
            return np.zeros((0, 0))
        A, b = self.actions.inequalities()
        return A @ self.chart.basis / (b - A @ self.chart.origin)[:, None]

    def contains(self, x: ArrayLike, tol: float = 1e-9) -> bool | np.ndarray:
        return contains_by_gauge(self.chart, lambda z, noise: largest_products(self._rows, z)[0], x, tol)

    def argmin(self, g: ArrayLike) -> np.ndarray:
        return self.actions.argmin(g)

    def support(self, directions: ArrayLike) -> np.ndarray:
        return self.actions.support(directions)

    def facets(self) -> tuple[np.ndarray, np.ndarray]:
        distances = 1 / np.linalg.norm(self._rows, axis=1)
        return self._rows * distances[:, None], distances

    def vertices(self) -> np.ndarray:
        return self.actions.members()

    def contact_points(self, solver: Solver) -> tuple[Design, np.ndarray]:
        actions, chart = self.actions, self.chart
        if balanced := actions.balanced_members():
            members, weights = balanced
            return Design(chart.to_chart(members), weights, self.dim + 1, True), members
        if actions.count * self.dim**2 <= _LISTED_DESIGN and actions.count <= actions.most_listed:
            design = solver(chart.to_chart(actions.members()))
        else:
            design = searched_members(chart, actions.spanning_members(), actions.minimisers)
        return design, np.rint(chart.to_body(design.points)) + 0.0

    def describe(self) -> dict[str, Any]:
        return {"kind": "hull", "of": self.actions.describe()}

    def __repr__(self) -> str:
        return f"{self.actions!r}.hull"
