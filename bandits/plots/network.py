"""A network, with each edge as wide as its use."""

import itertools
import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandits.plots.layout import NAME
from bandits.plots.style import GREY, literal, palette, render, small_font
from geometry import Graph, Paths
from geometry.support.arrays import as_points, as_reals, require_finite
from geometry.support.limits import require_at_most

_WIDEST, _THIN = 14 / 3, 0.4  # as multiples of the width of a line
_MOST_LABELS = 60
_MOST_PLACED = 2_000  # nodes
_SMOOTHINGS = 200


def plot_network(
    routes: Paths,
    use: Any,
    path: str | os.PathLike | None = None,
    *,
    positions: Mapping[Hashable, ArrayLike] | None = None,
    ax: Any = None,
    width: float | None = None,
) -> Any:
    """Draw the graph of a set of routes, with each edge as wide as its share of the rounds.

    Of a graph with over 2,000 nodes, only the nodes of the routes and their neighbours are drawn, unless
    `positions` is given.

    Parameters
    ----------
    routes : geometry.Paths
        The action set.
    use : Run or array_like
        A run made with `record=True`, some of its actions, or a number for each edge.
    path : path, optional
        A .png, .pdf or .svg file to save the figure in.
    positions : dict, optional
        Each node's (x, y). By default, nodes named by two numbers are drawn there, and others so that
        distances on the page follow those in the graph.
    ax : matplotlib.axes.Axes, optional
        Axes of your own to draw on.
    width : float, optional
        The width of a new figure, in inches.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    if not isinstance(routes, Paths):
        raise ValueError(f"a network is drawn for geometry.Paths, not for {routes!r}")
    shares = _shares(use, routes.ambient_dim)
    is_large = positions is None and len(routes.graph.nodes) > _MOST_PLACED
    places = _places(_surroundings(routes) if is_large else routes.graph, positions)
    return render(lambda ax: _draw(ax, routes, shares, places), ax, path, width)


def _surroundings(routes: Paths) -> Graph:
    """The edges that touch a route; or all, if the nodes' names are their places."""
    if _are_points(routes.graph.nodes):
        return routes.graph
    passed = {node for edge in itertools.compress(routes.graph, routes.used) for node in edge}
    return Graph([edge for edge in routes.graph if not passed.isdisjoint(edge)])


def _are_points(nodes: list[Any]) -> bool:
    return all(
        isinstance(node, tuple) and [type(x) in (int, float) for x in node] == [True] * 2 for node in nodes
    )


def _shares(use: Any, edges: int) -> np.ndarray:
    actions = getattr(use, "actions", use)
    if actions is None:
        raise ValueError("the run has kept no actions: make it with record=True")
    rows = as_points(actions, "use", edges).reshape(-1, edges)
    require_finite(rows, "use")
    if not len(rows) or rows.min() < -1e-6:
        raise ValueError("use must hold at least one action, and no negative number")
    return rows.mean(axis=0).clip(0)


def _places(graph: Graph, positions: Mapping[Hashable, ArrayLike] | None) -> dict[Hashable, np.ndarray]:
    nodes: list[Any] = graph.nodes
    if positions is not None:
        if not isinstance(positions, Mapping):
            raise ValueError(f"positions must be a dict, {{node: (x, y)}}, not {type(positions).__name__}")
        if missing := [node for node in nodes if np.shape(positions.get(node, ())) != (2,)]:
            raise ValueError(f"positions has no (x, y) for the node {missing[0]!r}")
        points = np.array([as_reals(positions[node], "a position") for node in nodes])
        require_finite(points, "positions")
        return dict(zip(nodes, points, strict=True))
    if _are_points(nodes):
        return {node: np.array(node, float) for node in nodes}
    return dict(zip(nodes, _layout(graph), strict=True))


def _layout(graph: Graph) -> np.ndarray:
    """Classical scaling of the numbers of edges between nodes, then steps that lower the stress."""
    from scipy.sparse.csgraph import shortest_path

    n, numbers = len(graph.nodes), {node: number for number, node in enumerate(graph.nodes)}
    require_at_most(n, _MOST_PLACED, "nodes to draw without positions=")
    joined = np.zeros((n, n))
    joined[tuple(np.array([(numbers[tail], numbers[head]) for tail, head in graph]).T)] = 1
    hops = shortest_path(joined, directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops**2 - (hops**2).mean(axis=0)
    values, vectors = np.linalg.eigh((squares.mean(axis=1, keepdims=True) - squares) / 2)
    places = vectors[:, [-1, -2]] * np.sqrt(values[[-1, -2]].clip(0))
    places += np.random.default_rng(0).normal(0, 0.01, places.shape)  # separates the nodes that coincide
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / n)
    for _ in range(_SMOOTHINGS):
        pulls = weights * hops / np.hypot(*(x[:, None] - x for x in places.T)).clip(1e-9)
        places = inverse @ (pulls.sum(axis=1, keepdims=True) * places - pulls @ places)
    return places


def _draw(ax: Any, routes: Paths, shares: np.ndarray, places: dict[Hashable, np.ndarray]) -> None:
    from matplotlib import rcParams

    ink, paper = rcParams["text.color"], ax.figure.figure.get_facecolor()
    colours, size = palette(3), small_font(0.7)
    line, labelled = rcParams["lines.linewidth"], len(places) <= _MOST_LABELS
    for edge, shape in _shapes(routes, shares, places):
        pointed = routes.used[edge] and labelled and not routes.graph.is_two_way(edge)
        ground = {"color": ink, "alpha": 0.4 if routes.used[edge] else 0.13, "linewidth": _THIN * line}
        arrow = {"arrowstyle": "-|>" if pointed else "-", "shrinkB": 1.15 * size * labelled}
        ax.add_patch(shape(**ground, **arrow, mutation_scale=1.15 * size))
        if shares[edge]:
            width = _WIDEST * line * shares[edge] / shares.max()
            ax.add_patch(shape(arrowstyle="-", color=colours[0], linewidth=width, zorder=2))
    ends = {routes.source: colours[2], routes.target: colours[1]}
    for node, (x, y) in places.items():
        if labelled or node in ends:
            rim = {"edgecolor": ends.get(node, GREY), "linewidth": line * (4 / 3 if node in ends else _THIN)}
            box = {"boxstyle": "round,pad=0.3", "facecolor": paper, **rim}
            name = ax.text(x, y, literal(str(node), 14), ha="center", va="center", fontsize=size, bbox=box)
            name.set(zorder=4 if node in ends else 3, gid=None if node in ends else NAME)
    if labelled:  # dots, which mark the nodes whose names are left out
        ax.scatter(*np.transpose(list(places.values())), s=(size / 2) ** 2, color=GREY, zorder=2.5)
    ax.update_datalim(list(places.values()))
    ax.margins(0.06)
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    full = shares.max()
    widest = f"{100 * full:.3g}%" if full < 1.001 else f"{full:.4g}"  # a legend could hide a node
    ax.set_title(literal(f"Use of each edge from {routes.source} to {routes.target} (widest: {widest})"))


def _shapes(
    routes: Paths, shares: np.ndarray, places: dict[Hashable, Any]
) -> Iterator[tuple[int, Callable[..., Any]]]:
    """The edges to draw, each with a maker of its patches. Those between the same nodes bend apart."""
    from matplotlib.patches import FancyArrowPatch

    tails: dict[frozenset, list[Hashable]] = defaultdict(list)
    for edge in np.argsort(~routes.used, kind="stable").tolist():
        tail, head = routes.graph.edges[edge]
        if tail not in places or head not in places:
            continue
        twins = tails[frozenset((tail, head))]
        idle = not routes.used[edge] and not shares[edge]
        if tail == head or (twins and idle):  # a loop, or the way back along a road that is drawn
            continue
        side = (-1) ** len(twins) * (-1 if twins and twins[0] != tail else 1)  # a bend is seen from the tail
        twins.append(tail)
        bend = f"arc3,rad={0.25 * (len(twins) // 2) * side}"
        yield edge, partial(FancyArrowPatch, places[tail], places[head], connectionstyle=bend)
