"""Linear equations in a graph's Laplacian, by an elimination that never subtracts weights.

So it keeps its digits when the weights span many orders of magnitude.
"""

from typing import NamedTuple

import numpy as np

from geometry.compiled import kernel

_LEAK = 1e-18  # ties each node to the ground, or rounding errors could move a loose part without limit


class Laplacian(NamedTuple):
    """Nodes are eliminated in `order`. When its turn comes, v has `neighbours[starts[v]:stops[v]]`."""

    tails: np.ndarray
    heads: np.ndarray
    order: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    neighbours: np.ndarray
    links: np.ndarray  # the weight between two nodes, at [lower, higher]; scratch, as are the next two
    grounds: np.ndarray
    pivots: np.ndarray

    @classmethod
    def of(cls, tails: np.ndarray, heads: np.ndarray, nodes: int) -> "Laplacian":
        """Nodes with few neighbours go first, which keeps the graph sparse."""
        around: list[set[int]] = [set() for _ in range(nodes)]
        for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
            around[tail].add(head)
            around[head].add(tail)
        degrees, order = np.array([len(others) for others in around], float), np.zeros(nodes, np.int64)
        for turn in range(nodes):
            node = order[turn] = int(degrees.argmin())
            degrees[node] = np.inf
            for other in around[node]:
                around[other] |= around[node]
                around[other] -= {node, other}
                degrees[other] = len(around[other])
        ends = np.cumsum([0, *map(len, around)])
        neighbours = np.array([other for others in around for other in sorted(others)])
        links, grounds, pivots = np.zeros((nodes, nodes)), np.zeros(nodes), np.zeros(nodes)
        return cls(tails, heads, order, ends[:-1], ends[1:], neighbours, links, grounds, pivots)


@kernel
def solve_laplacian(graph: Laplacian, weights: np.ndarray, held: np.ndarray, x: np.ndarray) -> None:
    """x ← the potentials that drive a net current x out of each node. Those that are `held` stay at zero."""
    eliminate(graph, weights, held)
    substitute(graph, held, x)


@kernel
def eliminate(graph: Laplacian, weights: np.ndarray, held: np.ndarray) -> None:
    """The part of `solve_laplacian` that serves every x."""
    links, grounds, pivots = graph.links, graph.grounds, graph.pivots
    for node in range(len(held)):
        grounds[node] = _LEAK
        for other in graph.neighbours[graph.starts[node] : graph.stops[node]]:
            links[min(node, other), max(node, other)] = 0.0
    for edge in range(len(weights)):
        tail, head = graph.tails[edge], graph.heads[edge]
        if held[tail] or held[head]:
            grounds[tail] += weights[edge]
            grounds[head] += weights[edge]
        else:
            links[min(tail, head), max(tail, head)] += weights[edge]
    for node in graph.order:
        others, pivots[node] = graph.neighbours[graph.starts[node] : graph.stops[node]], grounds[node]
        for other in others:
            pivots[node] += links[min(node, other), max(node, other)]
        for i in range(len(others)):
            other = others[i]
            share = links[min(node, other), max(node, other)] / pivots[node]
            grounds[other] += share * grounds[node]
            for higher in others[i + 1 :]:
                links[other, higher] += share * links[min(node, higher), max(node, higher)]


@kernel
def substitute(graph: Laplacian, held: np.ndarray, x: np.ndarray) -> None:
    """The rest of it."""
    links, pivots = graph.links, graph.pivots
    for node in range(len(x)):
        x[node] = 0.0 if held[node] else x[node]
    for node in graph.order:
        for other in graph.neighbours[graph.starts[node] : graph.stops[node]]:
            x[other] += links[min(node, other), max(node, other)] / pivots[node] * x[node]
    for turn in range(len(x) - 1, -1, -1):
        node = graph.order[turn]
        for other in graph.neighbours[graph.starts[node] : graph.stops[node]]:
            x[node] += links[min(node, other), max(node, other)] * x[other]
        x[node] /= pivots[node]
