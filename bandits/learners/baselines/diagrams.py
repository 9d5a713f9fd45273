"""Exp2's weights on members that are the paths of a diagram, by dynamic programming and with no list.

The distribution ∝ exp(<θ, member>) is a Markov chain on the diagram's nodes. It is held in a chart that keeps
dim of the user's own coordinates, so that the moments need no change of basis.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry import ActionSet
from geometry.chart import Chart
from geometry.compiled.linalg import add_multiple, clear, copy, set_diagonal
from geometry.sets.diagram import Diagram
from geometry.support.limits import require_memory
from samplers.interface import checked_size, covariance_of, draw, follow, mean_of
from samplers.random import uniform

_NEGLIGIBLE = 1e-20  # a chance that no draw could meet; products of smaller ones are slow denormals


def coordinate_chart(actions: ActionSet) -> Chart:
    """Some coordinates fix a member's others, as sums with whole coefficients."""
    from scipy.linalg import qr

    basis, member = actions.chart.basis, actions.argmin(np.zeros(actions.ambient_dim))
    free = np.sort(qr(basis.T, mode="r", pivoting=True)[1][: actions.dim])
    whole = np.rint(np.linalg.solve(basis[free].T, basis.T).T) + 0.0
    return Chart(member - whole @ member[free] + 0.0, whole, free[:, None] == np.arange(len(member)))


class TiltedPaths(NamedTuple):
    diagram: Diagram  # whose coordinates are the chart's
    heights: np.ndarray  # for each node, ln Σ exp(<θ, z>) over the ways on from it
    chances: np.ndarray  # of each edge, at its tail
    visits: np.ndarray  # the chance of passing each node
    ahead: np.ndarray  # for each node, the mean z of the way on from it

    @classmethod
    def uniform(cls, diagram: Diagram, chart: Chart) -> "TiltedPaths":
        nodes, dim = diagram.nodes, len(chart.inverse)
        require_memory(nodes * dim, "Exp2's moments", "use VertexExpWeights")
        axes = np.full(len(chart.origin) + 1, -1, np.int64)  # the last serves the edges with no coordinate
        axes[chart.inverse.argmax(axis=1)] = np.arange(dim)
        diagram, chances = (
            diagram._replace(coordinates=axes[diagram.coordinates]),
            np.zeros(len(diagram.heads)),
        )
        heights, visits = np.zeros((2, nodes))
        tracker = cls(diagram, heights, chances, visits, ahead=np.zeros((nodes, dim)))
        follow(tracker, np.zeros(dim))
        return tracker


@follow.register(TiltedPaths)
def _follow(tracker: TiltedPaths, theta: np.ndarray) -> None:
    checked_size(theta)
    (starts, heads, axes), heights, chances, visits, ahead = tracker
    for node in range(len(heights) - 2, -1, -1):
        top, mass = -math.inf, 0.0
        for edge in range(starts[node], starts[node + 1]):
            chances[edge] = heights[heads[edge]] + (theta[axes[edge]] if axes[edge] >= 0 else 0.0)
            top = max(top, chances[edge])
        for edge in range(starts[node], starts[node + 1]):
            chances[edge] = math.exp(chances[edge] - top) if chances[edge] < top else 1.0
            mass += chances[edge]
        heights[node] = top + math.log(mass)
        clear(ahead[node])
        for edge in range(starts[node], starts[node + 1]):
            chances[edge] = chances[edge] / mass if chances[edge] > _NEGLIGIBLE else 0.0
            add_multiple(chances[edge], ahead[heads[edge]], ahead[node])
            if axes[edge] >= 0:
                ahead[node, axes[edge]] += chances[edge]


@mean_of.register(TiltedPaths)
def _mean_of(tracker: TiltedPaths, out: np.ndarray) -> None:
    copy(tracker.ahead[0], out)


@covariance_of.register(TiltedPaths)
def _covariance_of(tracker: TiltedPaths, mean: np.ndarray, out: np.ndarray) -> None:
    """First, out[i, j] is the chance of meeting i and later j."""
    (starts, heads, axes), _, chances, visits, ahead = tracker
    set_diagonal(0.0, out)
    clear(visits)
    visits[0] = 1.0
    for node in range(len(visits) - 1):
        for edge in range(starts[node], starts[node + 1]):
            flow = visits[node] * chances[edge]
            if flow > _NEGLIGIBLE:
                visits[heads[edge]] += flow
                if axes[edge] >= 0:
                    add_multiple(flow, ahead[heads[edge]], out[axes[edge]])
    for i in range(len(mean)):
        out[i, i] = mean[i] * (1.0 - mean[i])
        for j in range(i):
            out[i, j] = out[j, i] = out[i, j] + out[j, i] - mean[i] * mean[j]


@draw.register(TiltedPaths)
def _draw(tracker: TiltedPaths, rng: np.ndarray, out: np.ndarray) -> None:
    starts, heads, axes = tracker.diagram
    clear(out)
    node = 0
    while node < len(tracker.heights) - 1:
        edge, left = starts[node], uniform(rng)
        while edge < starts[node + 1] - 1 and left > tracker.chances[edge]:
            edge, left = edge + 1, left - tracker.chances[edge]
        if axes[edge] >= 0:
            out[axes[edge]] = 1.0
        node = heads[edge]
