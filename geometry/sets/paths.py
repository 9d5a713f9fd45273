"""Routes from a source to a target."""

import copy
import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geometry.bodies.body import Body
from geometry.chart import Chart
from geometry.compiled.linalg import clear
from geometry.john.design import Design, Solver
from geometry.polytope.rounding import round_points, round_sparse_points
from geometry.sets.binary import MAX_COORDINATES, BinarySet, ConvexHull
from geometry.sets.diagram import Diagram
from geometry.sets.graph import Graph, as_graph, plain_numbers
from geometry.sets.oracles import Peeling, best_member, draw_member
from geometry.sets.routes import usable_edges
from geometry.support.limits import MAX_DIM, require_at_most, require_memory
from geometry.support.warning import warn

_BATCH = 100  # random paths at a time
_MOST_DENSE = 400  # dimensions; in more, the same chart is found from sparse arrays


class Paths(BinarySet):
    """The paths from `source` to `target`, with a 0/1 coordinate for each edge of the graph, in its order.

    `decode` gives a path's nodes, and `used` says which edges are on some path.

    Parameters
    ----------
    graph : list, dict, Graph or networkx graph
        (tail, head) pairs, (tail, head, weight) triples, a dict from pairs to weights, the result of
        `read_graph`, or a networkx graph or its edges.
    source, target : node
        Where every path starts and ends.
    length : str or array_like, optional
        A column's name, or a number for each edge. Only the edges whose head is nearer the target than their
        tail are then used. It is needed if a path could run into a cycle.

    Examples
    --------
    >>> import geometry
    >>> routes = geometry.Paths([("a", "b"), ("b", "c"), ("a", "c")], "a", "c")
    >>> routes.count, routes.decode(routes.argmin([1, 1, 3]))
    (2, ['a', 'b', 'c'])
    """

    def __init__(
        self, graph: Any, source: Hashable, target: Hashable, length: str | ArrayLike | None = None
    ) -> None:
        self.graph = as_graph(graph)
        self.source, self.target = self.graph.node(source, "source"), self.graph.node(target, "target")
        if self.source == self.target:
            raise ValueError(f"the source and the target are both {source!r}: they must differ")
        self.length = None if length is None else self.graph.numbers(length, "length", needed=False)
        self._diagram, self._names = usable_edges(self.graph, self.source, self.target, self.length)
        self.used = np.isin(np.arange(len(self.graph)), self._diagram.coordinates)
        dim = len(self._diagram.heads) - self._diagram.nodes + 1
        super().__init__(self._diagram.counts()[0], dim, len(self.graph))
        if self.count == 1:
            nearer = "" if length is None else " whose every edge leads nearer to the target"
            warn(
                f"there is only one route from {self.source!r} to {self.target!r}{nearer}, so there is "
                "nothing to choose, and every regret is 0"
            )

    def _hull(self) -> Body:
        if self.ambient_dim <= MAX_COORDINATES:
            return super()._hull()
        require_at_most(int(self.used.sum()), MAX_COORDINATES, f"edges in use in {self!r}")
        return _SparseHull(self)

    def _without_idle_edges(self) -> "Paths":
        """The same paths, with a coordinate for each edge in use and for no other."""
        small, kept = copy.copy(self), np.flatnonzero(self.used)
        small.graph, small.length = Graph([self.graph.edges[edge] for edge in kept]), None
        small._diagram = self._diagram._replace(coordinates=np.searchsorted(kept, self._diagram.coordinates))
        small.used, small._ambient_dim = self.used[kept], len(kept)
        return small

    def oracle(self) -> "PathOracle":
        diagram = self._diagram
        order, earlier = np.argsort(diagram.heads, kind="stable"), np.full(len(diagram.heads), -1)
        earlier[order[1:]] = np.where(np.diff(diagram.heads[order]), -1, order[:-1])
        scratch = np.zeros(diagram.nodes), np.zeros(diagram.nodes, np.int64)
        return PathOracle(diagram, earlier, *scratch, Peeling.of(np.arange(self.ambient_dim)))

    def diagram(self) -> Diagram:
        return self._diagram

    def _members(self) -> np.ndarray:
        return self._diagram.listed(self.ambient_dim)

    def _obey(self, rows: np.ndarray) -> np.ndarray:
        """With no cycles, a whole flow of one unit is a path."""
        diagram = self._diagram
        flows, excess = rows[:, diagram.coordinates].T, np.zeros((diagram.nodes, len(rows)))
        excess[0], excess[-1] = 1, -1
        np.add.at(excess, diagram.heads, flows)
        np.subtract.at(excess, diagram.tails, flows)
        return np.logical_not(np.vstack([excess, rows[:, ~self.used].T]).any(axis=0))

    def _decode(self, member: np.ndarray) -> list[Hashable]:
        heads = self._diagram.heads[member[self._diagram.coordinates] > 0.5]
        return [self._names[node] for node in (0, *heads)]

    def _tree(self) -> tuple[dict[int, int], np.ndarray]:
        """An edge into each node, and the other edges. Each of those adds a dimension."""
        tree = {head: edge for edge, head in enumerate(self._diagram.heads.tolist())}
        return tree, np.setdiff1d(np.arange(len(self._diagram.heads)), list(tree.values()))

    def spanning_members(self) -> np.ndarray:
        return self._spanning_bits().astype(float)

    def _spanning_bits(self) -> np.ndarray:
        """A path through each edge outside the tree spans the hull. Random paths add reach."""
        diagram, tails, target = self._diagram, self._diagram.tails, self._diagram.nodes - 1
        (tree, others), width = self._tree(), self.ambient_dim
        members = np.zeros((self.dim + 1, width), bool)
        for edge, member in zip([tree[target], *others], members, strict=True):
            way = [edge]
            while tails[way[0]]:
                way.insert(0, tree[tails[way[0]]])
            while diagram.heads[way[-1]] < target:
                way.append(diagram.starts[diagram.heads[way[-1]]])
            member[diagram.coordinates[way]] = True
        rng, packed = np.random.default_rng(0), [np.packbits(members, axis=1)]
        for done in range(0, 5 * self.dim, _BATCH):
            costs = rng.standard_cauchy((min(_BATCH, 5 * self.dim - done), width))
            packed.append(np.packbits(self.minimisers(costs) > 0, axis=1))
        return np.unpackbits(np.unique(np.vstack(packed), axis=0), axis=1, count=width)

    def round_chart(self) -> Chart:
        if self.dim > _MOST_DENSE:
            from scipy.sparse import csr_array

            members = csr_array(self._spanning_bits()).astype(float)
            return round_sparse_points(members, self._diagram.coordinates[self._tree()[1]])
        chart = round_points(self.spanning_members()[:, self.used], self.dim)[0]
        origin, basis = np.zeros(self.ambient_dim), np.zeros((self.ambient_dim, self.dim))
        origin[self.used], basis[self.used] = chart.origin, chart.basis
        return Chart.spanning(origin, basis)

    def inequalities(self) -> tuple[np.ndarray, np.ndarray]:
        """w ≥ 0, but a node's only way in or out carries the sum of other edges, and is contracted."""
        tails, heads, kept = self._diagram.tails, self._diagram.heads, self._diagram.coordinates
        while (idle := (np.bincount(tails)[tails] == 1) | (np.bincount(heads)[heads] == 1)).any():
            edge = idle.argmax()
            ends = np.array([tails, heads])
            tails, heads = np.delete(np.where(ends == tails[edge], heads[edge], ends), edge, axis=1)
            kept = np.delete(kept, edge)
        return -1.0 * (kept[:, None] == np.arange(self.ambient_dim)), np.zeros(len(kept))

    def describe(self) -> dict[str, Any]:
        return {
            "kind": "paths",
            "graph": self.graph.describe(),
            "source": self.graph.plain_node(self.source),
            "target": self.graph.plain_node(self.target),
            "length": None if self.length is None else plain_numbers(self.length),
        }

    def __repr__(self) -> str:
        return f"<Paths from {self.source!r} to {self.target!r}, on {self.used.sum():,} edges>"


class _SparseHull(ConvexHull):
    """The hull of the paths in a large network: worked out on the edges in use, and zero on the others."""

    def __init__(self, routes: Paths) -> None:
        require_at_most(routes.dim, MAX_DIM, f"dimensions in the hull of {routes!r}")
        require_memory(4 * routes.ambient_dim * routes.dim, f"the hull of {routes!r}", "choose nearer nodes")
        self.actions, self._used = routes, routes.used
        self._small = ConvexHull(routes._without_idle_edges())
        chart = self._small.chart
        self.chart = Chart(
            self._padded(chart.origin), self._padded(chart.basis.T).T, self._padded(chart.inverse)
        )

    def _padded(self, rows: np.ndarray) -> np.ndarray:
        padded = np.zeros((*rows.shape[:-1], len(self._used)))
        padded[..., self._used] = rows
        return padded

    @property
    def _rows(self) -> np.ndarray:
        return self._small._rows

    def contact_points(self, solver: Solver) -> tuple[Design, np.ndarray]:
        design, members = self._small.contact_points(solver)
        return design, self._padded(members)


class PathOracle(NamedTuple):
    diagram: Diagram
    earlier: np.ndarray  # for each edge, the one before it into the same node, or −1
    costs: np.ndarray  # from each node to the target
    exits: np.ndarray  # each node's best edge
    peeling: Peeling


@best_member.register(PathOracle)
def _best(oracle: PathOracle, g: np.ndarray, out: np.ndarray) -> None:
    starts, heads, coordinates = oracle.diagram
    target = len(oracle.costs) - 1
    for node in range(target - 1, -1, -1):
        oracle.costs[node], oracle.exits[node] = math.inf, starts[node]
        for edge in range(starts[node], starts[node + 1]):
            cost = g[coordinates[edge]] + oracle.costs[heads[edge]]
            if cost < oracle.costs[node]:
                oracle.costs[node], oracle.exits[node] = cost, edge
    clear(out)
    node = 0
    while node < target:
        out[coordinates[oracle.exits[node]]] = 1.0
        node = heads[oracle.exits[node]]


@draw_member.register(PathOracle)
def _round(oracle: PathOracle, x: np.ndarray, u: float, out: np.ndarray) -> None:
    """Walk along the flow at the depth u. At each node the edges in lie on each other, as do those out."""
    starts, heads, coordinates = oracle.diagram
    clear(out)
    node, depth = 0, u
    while node < len(oracle.costs) - 1:
        edge = starts[node]
        while edge < starts[node + 1] - 1 and depth >= x[coordinates[edge]]:
            depth, edge = depth - x[coordinates[edge]], edge + 1
        out[coordinates[edge]], node, below = 1.0, heads[edge], oracle.earlier[edge]
        while below >= 0:
            depth, below = depth + x[coordinates[below]], oracle.earlier[below]
