"""A network as its user gave it: edges in their order, with numbers on them."""

import math
import os
import unicodedata
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from geometry.sets.directions import BACKWARD, BOTH, stated_ways

Edge = tuple[Hashable, Hashable]

# What networkx gives for the edges of an undirected graph. A view has no public way to its graph.
_UNDIRECTED_VIEWS = ("EdgeView", "EdgeDataView", "MultiEdgeView", "MultiEdgeDataView")


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A network with numbers on its edges, as `read_graph` returns it and `Paths` takes it.

    Parameters
    ----------
    edges : list
        The (tail, head) pairs, parallel ones included.
    columns : dict, optional
        By name, an array with a number for each edge; NaN where it is missing.
    zones : frozenset, optional
        Nodes in which a path may start or end, but which it may not pass through.
    directed : bool, default True
        Whether edges are one-way.
    two_way : frozenset, optional
        The positions of the edges that are two-way even so.
    unweighted : bool, default False
        Whether the column `weight` has only the 1s that a file's format implies. It is then not described.
    """

    edges: list[Edge]
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    zones: frozenset[Hashable] = frozenset()
    directed: bool = True
    two_way: frozenset[int] = frozenset()
    unweighted: bool = False

    def with_two_way(self, positions: Iterable[int]) -> "Graph":
        """The graph in which just these edges can be taken in both directions."""
        two_way = frozenset(positions)
        directed = len(two_way) < len(self)
        return replace(self, directed=directed, two_way=two_way if directed else frozenset())

    def with_directions(self, columns: Mapping[str, Sequence[str]], directed: bool | None = None) -> "Graph":
        """The graph with its edges turned or made two-way, as `directed` or else one of the columns says."""
        if directed is not None:
            return self.with_two_way(() if directed else range(len(self)))
        if not (ways := stated_ways(self.edges, columns, self.directed)):
            return self
        edges = [edge[::-1] if way == BACKWARD else edge for edge, way in zip(self, ways, strict=True)]
        return replace(self, edges=edges).with_two_way(at for at, way in enumerate(ways) if way == BOTH)

    def is_two_way(self, edge: int) -> bool:
        return not self.directed or edge in self.two_way

    @cached_property
    def nodes(self) -> list[Hashable]:
        """In the order in which the edges name them."""
        return list(dict.fromkeys(node for edge in self.edges for node in edge))

    def __iter__(self) -> Iterator[Edge]:
        return iter(self.edges)

    def __len__(self) -> int:
        return len(self.edges)

    def __repr__(self) -> str:
        return f"<Graph with {len(self.nodes):,} nodes and {len(self):,} edges>"

    def node(self, name: Any, role: str = "node") -> Hashable:
        """The node of this name. Files and command lines do not tell 2 from "2", so either will do."""
        name = _as_node(name)
        found = [node for node in self.nodes if node == name]
        found = found or [node for node in self.nodes if str(node) == unicodedata.normalize("NFC", str(name))]
        if not found:
            some = ", ".join(map(repr, self.nodes[:8])) + ", ..." * (len(self.nodes) > 8)
            raise ValueError(f"the {role} {name!r} is an unknown node: the edges join {some}")
        return found[0]

    def column_named(self, name: str) -> str | None:
        """The column of this name, whatever its capitals and spaces."""
        alike = (key for key in self.columns if plain_name(key) == plain_name(name))
        return name if name in self.columns else next(alike, None)

    def numbers(self, given: Any, what: str, needed: np.ndarray | bool = True) -> np.ndarray:
        """A number ≥ 0 for each edge, from a column's name or as given. It is finite where it is `needed`."""
        if isinstance(given, str):
            if (key := self.column_named(given)) is None:
                known = ", ".join(map(repr, self.columns)) or "none: give a number for each edge"
                raise ValueError(f"the graph has no column {given!r} for {what}; its columns are {known}")
            given = self.columns[key]
        try:
            values = np.array(given, dtype=float)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.shape != (len(self),):
            raise ValueError(f"{what} must be a column's name, or a number for each of the {len(self)} edges")
        if len(bad := np.flatnonzero((values < 0) | (needed & ~np.isfinite(values)))):
            (tail, head), value = self.edges[bad[0]], values[bad[0]]
            fault = "missing" if math.isnan(value) else f"{value:g}: it must be finite and not negative"
            raise ValueError(f"the {what} of the edge {tail!r} → {head!r} is {fault}")
        return values

    def plain_node(self, node: Any) -> Any:
        """A node as data that can be saved. An object with no such form goes by its position."""

        def plain(part: Any) -> Any:
            if isinstance(part, tuple):
                return [plain(inner) for inner in part]
            if isinstance(part, str | int | float):
                return part
            raise TypeError

        try:
            return plain(node)
        except TypeError:
            return f"{type(node).__name__} {self.nodes.index(node)}"

    def describe(self) -> dict[str, Any]:
        names = {node: self.plain_node(node) for node in self.nodes}
        stated = [name for name in self.columns if not (self.unweighted and name == "weight")]
        return {
            "edges": [[names[tail], names[head]] for tail, head in self.edges],
            "columns": {name: plain_numbers(self.columns[name]) for name in stated},
            "zones": [names[node] for node in self.nodes if node in self.zones],
            "directed": self.directed,
            **({"two_way": sorted(self.two_way)} if self.two_way else {}),
        }

    @classmethod
    def from_description(cls, described: Mapping[str, Any]) -> "Graph":
        columns = {name: np.array(values, dtype=float) for name, values in described["columns"].items()}
        zones = frozenset(map(_as_node, described["zones"]))
        two_way = frozenset(described.get("two_way", ()))
        return cls(as_graph(described["edges"]).edges, columns, zones, described["directed"], two_way)


def plain_numbers(values: np.ndarray) -> list[float | str]:
    """JSON has no infinity or NaN, so those are text."""
    return [value if math.isfinite(value) else str(value) for value in values.tolist()]


def plain_name(name: str) -> str:
    return "_".join(name.lower().replace("-", " ").split())


def _as_node(name: Any) -> Hashable:
    name = name.tolist() if isinstance(name, np.generic | np.ndarray) else name
    return tuple(map(_as_node, name)) if isinstance(name, list | tuple) else name


def _number(value: Any) -> float | None:
    """Also from text, which is how the csv module and many GraphML files give it."""
    try:
        return float(value) if isinstance(value, Real | Decimal | str) else None
    except (ValueError, OverflowError):
        return None


def _entries(edges: Any) -> Iterable[Any]:
    """Plain iteration would lose a mapping's values, and give a multigraph's keys for weights."""
    if not isinstance(edges, Mapping):
        return edges
    if callable(edges):  # networkx's view of the edges
        return edges(data=True)
    return ((*key, value) if isinstance(key, tuple) else key for key, value in edges.items())


def _behind_view(view: Any) -> list[Mapping[Any, Any]]:
    """All the attributes of each edge, where a view such as G.edges(data="weight") shows only some."""
    state = view.__getstate__() if type(view).__name__.endswith("EdgeDataView") else {}
    return [entry[-1] for entry in state["viewer"](state["nbunch"], data=True)] if "viewer" in state else []


def as_graph(given: Any, directed: bool | None = None, undirected: bool = False) -> Graph:
    """From a networkx graph, or from (tail, head) pairs, each perhaps with a weight or a dict of attributes.

    `directed` makes all edges one-way or all two-way, whatever their attributes say. `undirected` says that
    the pairs come from an undirected graph, so that the order of their ends means nothing.
    """
    if isinstance(given, Graph):
        return given.with_directions({}, directed)
    if isinstance(given, str | os.PathLike):
        raise ValueError(f"graph must be a graph, not a file's name: use read_graph({os.fspath(given)!r})")
    if not isinstance(given, Iterable):
        raise ValueError(f"graph must be (tail, head) pairs or a networkx graph, not {type(given).__name__}")
    if hasattr(given, "itertuples"):
        raise ValueError(
            "graph must be edges, not a frame: give zip(frame[tail], frame[head], frame.to_dict('records')), "
            "or frame[[tail, head]].itertuples(index=False) if all are one-way and you need no other column"
        )
    if isinstance(given, np.ndarray) and given.shape == (3, 3) and (given.diagonal() == 0).all():
        raise ValueError(  # any larger matrix has rows that are too long for edges
            "graph looks like an adjacency matrix: give networkx.from_numpy_array(graph, "
            "create_using=networkx.DiGraph), or graph.tolist() if each row is an edge"
        )
    network: Any = given if hasattr(given, "is_directed") else None
    edges, attributes, named = [], [], []
    for entry in _entries(given if network is None else network.edges):
        parts = list(entry) if isinstance(entry, list | tuple | np.ndarray) else []
        edge: Any = _as_node(parts[:2])
        if len(parts) not in (2, 3) or not all(isinstance(node, Hashable) and node == node for node in edge):
            raise ValueError(f"each edge must be a (tail, head) pair, not {entry!r}")
        extra = parts[2] if len(parts) == 3 else {}
        edges.append(edge)
        attributes.append(extra if isinstance(extra, Mapping) else {"weight": extra})
        # A row of a frame is a named tuple, whose third field may be oneway and not a weight.
        field_name = getattr(entry, "_fields", ("weight",))[-1]
        named.append(extra if isinstance(extra, Mapping) else {field_name: extra})
    if not edges:
        raise ValueError("the graph has no edges")
    numbers = [
        {name: x for name, value in each.items() if (x := _number(value)) is not None} for each in attributes
    ]
    columns = {name: np.array(values, float) for name, values in _by_name(numbers, np.nan).items()}
    texts = {
        name: list(map(str, values)) for name, values in _by_name(_behind_view(given) or named, "").items()
    }
    undirected |= type(given).__name__ in _UNDIRECTED_VIEWS if network is None else not network.is_directed()
    return Graph(edges, columns, directed=not undirected).with_directions(texts, directed)


def _by_name(attributes: Sequence[Mapping[Any, Any]], missing: Any) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for each in attributes for name in each)
    return {str(name): [each.get(name, missing) for each in attributes] for name in names}
