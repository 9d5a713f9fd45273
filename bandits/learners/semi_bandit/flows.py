"""The flow x that minimises <costs, x> − 2 Σ √xₑ, by Newton's method on the dual.

It is xₑ = (costₑ + p[tail] − p[head])⁻², for the potentials p that balance each node. A capped node has
p ≤ 0, and p = 0 if it has room to spare. With Σ ln xₑ in place of 2 Σ √xₑ, the power is −1.
"""

from typing import NamedTuple

import numpy as np

from bandits.learners.semi_bandit.laplacian import Laplacian, solve_laplacian
from bandits.learners.semi_bandit.networks import Network
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.linalg import clear, copy

_BALANCED = 1e-11  # of a node's flow
_LARGEST_FALL = 0.4  # of a cost in one step: below ½, each step improves the dual with no line search


class FlowSearch(NamedTuple):
    network: Network
    power: int  # 2 or 1
    laplacian: Laplacian
    weights: np.ndarray  # −dx/dcost
    potentials: np.ndarray
    excess: np.ndarray
    step: np.ndarray
    held: np.ndarray  # the nodes whose potential stays as it is

    @classmethod
    def on(cls, network: Network, power: int = 2) -> "FlowSearch":
        edges, nodes = len(network.tails), len(network.supplies)
        laplacian = Laplacian.of(network.tails, network.heads, nodes)
        weights, held = np.zeros(edges), np.zeros(nodes, bool)
        potentials, excess, step = np.zeros((3, nodes))
        return cls(network, power, laplacian, weights, potentials, excess, step, held)


@inline_kernel
def _move(search: FlowSearch, share: float, costs: np.ndarray) -> None:
    network, step = search.network, search.step
    for edge in range(len(costs)):
        costs[edge] += share * (step[network.tails[edge]] - step[network.heads[edge]])
    for node in range(len(step)):
        search.potentials[node] += share * step[node]


@inline_kernel
def _begin(search: FlowSearch, costs: np.ndarray) -> None:
    """Lower the potentials from zero until each cost is at least 1, since no edge carries more than 1."""
    network, step = search.network, search.step
    clear(search.potentials)
    clear(step)
    for edge in range(len(costs)):
        head = network.heads[edge]
        step[head] = min(step[head], costs[edge] + step[network.tails[edge]] - 1.0)
    _move(search, 1.0, costs)


@inline_kernel
def _is_balanced(search: FlowSearch, costs: np.ndarray) -> bool:
    """Also writes each node's excess, the weights, and which nodes are held."""
    network, excess, balanced = search.network, search.excess, True
    for node in range(len(excess)):
        excess[node] = -network.supplies[node]
    for edge in range(len(costs)):
        root = 1.0 / costs[edge]
        flow = root * root if search.power == 2 else root
        excess[network.tails[edge]] += flow
        excess[network.heads[edge]] -= flow
        search.weights[edge] = search.power * flow * root
    for node in range(len(excess)):
        search.held[node] = network.capped[node] and search.potentials[node] >= 0.0 and excess[node] >= 0.0
    search.held[0] = not network.capped[-1]  # with no caps, only differences of potentials count
    for node in range(len(excess)):
        balanced &= search.held[node] or abs(excess[node]) <= _BALANCED * max(1.0, network.supplies[node])
    return balanced


@inline_kernel
def _find_step(search: FlowSearch) -> None:
    """Newton's step, with those capped nodes held that it would raise above zero."""
    found = False
    while not found:
        copy(search.excess, search.step)
        solve_laplacian(search.laplacian, search.weights, search.held, search.step)
        found = True
        for node in range(len(search.step)):
            if search.network.capped[node] and search.potentials[node] >= 0.0 and search.step[node] > 0.0:
                search.held[node], found = True, False


@inline_kernel
def _take_step(search: FlowSearch, costs: np.ndarray) -> None:
    network, step, share, blocking = search.network, search.step, 1.0, -1
    for edge in range(len(costs)):
        fall = step[network.heads[edge]] - step[network.tails[edge]]
        if share * fall > _LARGEST_FALL * costs[edge]:
            share = _LARGEST_FALL * costs[edge] / fall
    for node in range(len(step)):
        if network.capped[node] and step[node] > 0.0 and share * step[node] > -search.potentials[node]:
            share, blocking = -search.potentials[node] / step[node], node
    _move(search, share, costs)
    if blocking >= 0:
        search.potentials[blocking] = 0.0


@kernel
def balance(search: FlowSearch, costs: np.ndarray) -> bool:
    """Add the potentials to the costs, so that x = 1/costs^power. False if the search fails."""
    _begin(search, costs)
    for _ in range(1000 + 100 * len(costs)):
        if _is_balanced(search, costs):
            return True
        _find_step(search)
        _take_step(search, costs)
    return False
