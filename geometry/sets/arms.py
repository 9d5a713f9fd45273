"""Arms with features: any list of points."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geometry.bodies.body import Body
from geometry.bodies.polytope import Polytope
from geometry.bodies.simplex import Simplex
from geometry.compiled import kernel
from geometry.compiled.linalg import copy
from geometry.projection.interface import minimise
from geometry.projection.vertices import VertexProjector
from geometry.sets.action_set import ActionSet
from geometry.sets.oracles import best_member, draw_member, index_at, split_into_members
from geometry.support.arrays import as_reals, require_finite
from geometry.support.limits import MAX_MAGNITUDE, MAX_VERTICES, ROUND_OFF, require_listable


class Arms(ActionSet):
    """A list of arms, each with a vector of features. `decode` gives an arm's index.

    Parameters
    ----------
    points : array_like
        A row for each arm. Interior and repeated rows count too; a repeated one decodes to its first index.

    Examples
    --------
    >>> import geometry
    >>> arms = geometry.Arms([[0, 0], [2, 0], [1, 0], [0, 2]])
    >>> arms.count, arms.contains([1, 0]), arms.contains([0, 1]), arms.decode(arms.argmin([0, -1]))
    (4, True, False, 3)
    """

    def __init__(self, points: ArrayLike) -> None:
        table = as_reals(points, "points")
        if table.ndim != 2 or not table.size:
            raise ValueError(f"points must be a matrix with a row for each arm, but has shape {table.shape}")
        require_listable(len(table), table.shape[1], MAX_VERTICES, "arms")
        require_finite(table, "points", MAX_MAGNITUDE)
        self.points, self.count = np.array(table, order="C"), len(table)

    @property
    def ambient_dim(self) -> int:
        return self.points.shape[1]

    def _hull(self) -> Body:
        ones = self.points == 1
        if (self.points == ones).all() and (ones.sum(axis=1) == 1).all() and ones.any(axis=0).all():
            return Simplex(self.ambient_dim)
        return Polytope.from_vertices(self.points)

    def oracle(self) -> "ArmOracle":
        chart, k = self.chart, self.dim
        search = VertexProjector.of(k, chart.to_chart(self.points))
        scratch = (np.zeros(shape) for shape in (k, k, 0, (0, 0)))
        return ArmOracle(self.points, chart.origin, chart.inverse, search, *scratch)

    def support(self, directions: ArrayLike) -> np.ndarray:
        return self.hull.support(directions)

    def _members(self) -> np.ndarray:
        return self.points.copy()

    def _nearest(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's nearest arm, and its distance as a share of each coordinate's range."""
        from scipy.spatial import KDTree

        arms, firsts = np.unique(self.points, axis=0, return_index=True)
        widths = np.ptp(arms, axis=0)
        units = np.where(widths > 0, widths, widths.max() or 1.0)
        with np.errstate(over="ignore"):
            places = ((rows - arms[0]) / units).clip(-3, 3)
        found = KDTree((arms - arms[0]) / units).query(places, p=np.inf)[1]
        with np.errstate(over="ignore"):
            errors = (np.abs(rows - arms[found]) - ROUND_OFF * np.abs(arms[found])) / units
        return firsts[found], errors.max(axis=1)

    def _are_members(self, rows: np.ndarray, tol: float) -> np.ndarray:
        return self._nearest(rows)[1] <= tol

    def _decode(self, member: np.ndarray) -> int:
        same = (self.points == member).all(axis=1)
        return int(same.argmax() if same.any() else self._nearest(member[None])[0][0])

    def describe(self) -> dict[str, Any]:
        return {"kind": "arms", "points": self.points.tolist()}

    def __repr__(self) -> str:
        return f"<Arms: {self.count:,} in R^{self.ambient_dim}>"


class ArmOracle(NamedTuple):
    points: np.ndarray
    origin: np.ndarray  # of the chart
    inverse: np.ndarray
    search: VertexProjector  # among the arms in the chart: it holds a point as a mixture of dim + 1 of them
    target: np.ndarray  # scratch, as is the next
    reached: np.ndarray
    no_slope: np.ndarray
    no_metric: np.ndarray


@kernel
def _extreme_arm(oracle: ArmOracle, g: np.ndarray, sign: float) -> int:
    best, highest = 0, -math.inf
    for arm in range(len(oracle.points)):
        height = 0.0
        for i in range(len(g)):
            height += g[i] * (oracle.points[arm, i] - oracle.points[0, i])  # keeps a far set's digits
        if sign * height > highest:
            best, highest = arm, sign * height
    return best


@kernel
def _mix_arms(oracle: ArmOracle, x: np.ndarray) -> None:
    """Move the search's mixture to x. That takes no facets."""
    for j in range(len(oracle.target)):
        coordinate = 0.0
        for i in range(len(x)):
            coordinate += oracle.inverse[j, i] * (x[i] - oracle.origin[i])
        oracle.target[j] = coordinate
    if not minimise(oracle.search, oracle.target, oracle.no_slope, oracle.no_metric, oracle.reached):
        raise ValueError("the arms are too ill-conditioned to write a point as their mean")


@best_member.register(ArmOracle)
def _best(oracle: ArmOracle, g: np.ndarray, out: np.ndarray) -> None:
    copy(oracle.points[_extreme_arm(oracle, g, -1.0)], out)


@split_into_members.register(ArmOracle)
def _split(
    oracle: ArmOracle, x: np.ndarray, preference: np.ndarray, members: np.ndarray, weights: np.ndarray
) -> int:
    search, found = oracle.search, 0
    search.members[0], search.weights[0], search.size[0] = _extreme_arm(oracle, preference, 1.0), 1.0, 1
    _mix_arms(oracle, x)
    for j in range(search.size[0]):
        if search.weights[j] > ROUND_OFF:
            copy(oracle.points[search.members[j]], members[found])
            weights[found], found = search.weights[j], found + 1
    return found


@draw_member.register(ArmOracle)
def _draw(oracle: ArmOracle, x: np.ndarray, u: float, out: np.ndarray) -> None:
    """An arm stays as it is, also one inside the hull."""
    copy(x, out)
    for arm in oracle.points:
        same = 0
        while same < len(x) and arm[same] == x[same]:
            same += 1
        if same == len(x):
            return
    _mix_arms(oracle, x)
    search = oracle.search
    copy(oracle.points[search.members[index_at(u, search.weights[: search.size[0]])]], out)
