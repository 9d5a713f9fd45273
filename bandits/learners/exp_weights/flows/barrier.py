"""A flow that stands in for the posterior's mean, where a cloud of chains would be too slow.

It maximises <θ, x> + α Σ ln xₑ over the edges of the set's network: each coordinate, and the room left in
each item or column. If α is k over the most edges that a member leaves empty, this regulariser falls by at
most k ln T from the start to within 1/T of a member, as the entropy of the uniform prior does. So the run's
bound has the same form.
"""

from typing import NamedTuple

import numpy as np

from bandits.learners.exp_weights.lazy.posterior import Moments, Posterior, multiply_covariance, steepness
from bandits.learners.semi_bandit.flows import FlowSearch, balance
from bandits.learners.semi_bandit.laplacian import eliminate, substitute
from bandits.learners.semi_bandit.networks import Network
from geometry.compiled.linalg import clear, copy
from geometry.sets.binary import BinarySet
from samplers.interface import checked_size, covariance_of, follow, mean_of


class BarrierFlow(NamedTuple):
    """A tracker. Its coordinates are the network's edges, without those for slack."""

    search: FlowSearch
    alpha: float
    theta: np.ndarray
    costs: np.ndarray  # 1/xₑ, which is −θₑ/α up to the nodes' potentials
    first_costs: np.ndarray  # those at θ = 0

    @classmethod
    def on(cls, actions: BinarySet) -> "BarrierFlow":
        network = Network.of(actions).with_slack()
        edges, size = len(network.tails), len(network.coordinates)
        fewest = -actions.support(-np.ones(actions.ambient_dim)) + (edges > size) * network.supplies[0]
        search, alpha = FlowSearch.on(network, power=1), float(actions.dim / (edges - fewest))
        flow = cls(search, alpha, np.zeros(size), np.zeros(edges), np.zeros(edges))
        follow(flow, np.zeros(size))
        flow.first_costs[:] = flow.costs
        return flow


@follow.register(BarrierFlow)
def _follow(flow: BarrierFlow, theta: np.ndarray) -> None:
    """The search starts from the last potentials."""
    checked_size(theta)
    for edge in range(len(theta)):
        flow.costs[edge] -= (theta[edge] - flow.theta[edge]) / flow.alpha
    copy(theta, flow.theta)
    if not balance(flow.search, flow.costs):
        raise ValueError("no flow balances these weights: the learning rate or the losses are too large")
    eliminate(flow.search.laplacian, flow.search.weights, flow.search.held)


@mean_of.register(BarrierFlow)
def _mean_of(flow: BarrierFlow, out: np.ndarray) -> None:
    for edge in range(len(out)):
        out[edge] = 1.0 / flow.costs[edge]


@covariance_of.register(BarrierFlow)
def _write_no_matrix(flow: BarrierFlow, mean: np.ndarray, out: np.ndarray) -> None:
    """`multiply_covariance` serves in its place."""


@multiply_covariance.register(BarrierFlow)
def _multiply_covariance(flow: BarrierFlow, moments: Moments, x: np.ndarray, out: np.ndarray) -> None:
    """The derivative of the mean in θ: the current that the voltages x drive through conductances xₑ²/α."""
    search, network, potentials = flow.search, flow.search.network, flow.search.step
    clear(potentials)
    for edge in range(len(x)):
        potentials[network.tails[edge]] += search.weights[edge] * x[edge]
        potentials[network.heads[edge]] -= search.weights[edge] * x[edge]
    substitute(search.laplacian, search.held, potentials)
    for edge in range(len(x)):
        drop = potentials[network.tails[edge]] - potentials[network.heads[edge]]
        out[edge] = search.weights[edge] * (x[edge] - drop) / flow.alpha


@steepness.register(BarrierFlow)
def _steepness(flow: BarrierFlow, posterior: Posterior, block_sum: np.ndarray) -> float:
    """As of the last refresh, since only the potentials tell which part of θ matters.

    It is doubled, so that a rare edge is tried about as often as a cloud of chains would try it.
    """
    rise = 0.0
    for edge in range(len(flow.costs)):
        rise = max(rise, flow.costs[edge] - flow.first_costs[edge])
    return 2.0 * flow.alpha * rise / posterior.eta[0]
