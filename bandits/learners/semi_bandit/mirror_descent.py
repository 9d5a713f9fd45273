"""Online stochastic mirror descent for semi-bandit feedback, with the regulariser −2 Σ √xᵢ."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem
from bandits.core.loop import act, update_late
from bandits.learners.keys import KeyedLearner, learns_from_key
from bandits.learners.semi_bandit.flows import FlowSearch, balance
from bandits.learners.semi_bandit.networks import Network
from geometry.compiled.linalg import clear
from geometry.sets.oracles import draw_member
from geometry.support.checks import require_positive
from samplers.random import stream, uniform

_LARGEST_COST = 1e6  # a chance under 10⁻¹² would be lost in the round-off of a node's flow


@learns_from_key
class SemiBanditState(NamedTuple):
    oracle: Any
    search: FlowSearch
    rate: float  # η, over the width of a loss's range
    low: float  # what is taken off a loss before it is weighted
    drift: float  # what is then given back to each coordinate
    rng: np.ndarray
    costs: np.ndarray  # of each edge: 1/√x, plus the last step until `act` projects it
    key: np.ndarray  # the weight aᵢ/xᵢ of each edge's loss in the estimate


@act.register(SemiBanditState)
def _act(state: SemiBanditState, action: np.ndarray, mean: np.ndarray) -> None:
    if not balance(state.search, state.costs):
        raise ValueError("the projection onto the hull did not converge: lower eta or eta_factor")
    clear(mean)
    for edge in range(len(state.costs)):
        mean[state.search.network.coordinates[edge]] = min(1.0, 1.0 / state.costs[edge] ** 2)
    draw_member(state.oracle, mean, uniform(state.rng), action)
    for edge in range(len(state.costs)):
        state.key[edge] = action[state.search.network.coordinates[edge]] * state.costs[edge] ** 2


@update_late.register(SemiBanditState)
def _update_late(state: SemiBanditState, key: np.ndarray, feedback: np.ndarray) -> None:
    for edge in range(len(state.costs)):
        i, cost = state.search.network.coordinates[edge], state.costs[edge]
        estimate = state.drift + (feedback[i] - state.low) * key[edge]
        state.costs[edge] = min(max(cost + state.rate * estimate, -_LARGEST_COST), _LARGEST_COST)


@dataclass(frozen=True)
class SemiBanditMirrorDescent(Algorithm):
    """Mirror descent (OSMD) for adversarial losses and semi-bandit feedback, on subsets, paths and matchings.

    It plays a member a with mean x. With the coordinates' losses z mapped to [0, 1],

        1/√xᵢ ← 1/√xᵢ + η·zᵢaᵢ/xᵢ

    and x is projected back onto the hull in the divergence of −2 Σ √xᵢ. Over T rounds the bound is 2√(2mdT),
    where members have at most m ones among the d coordinates in use.

    Parameters
    ----------
    eta : float, optional
        The learning rate η. By default √(2/T).
    eta_factor : float, default 1
        Multiplies η.

    References
    ----------
    Audibert, Bubeck and Lugosi, "Regret in Online Combinatorial Optimization", with q = 2.

    Examples
    --------
    >>> import bandits, geometry
    >>> bandits.SemiBanditMirrorDescent().start(geometry.Subsets(4, 3), horizon=1000).mean
    array([0.75, 0.75, 0.75, 0.75])
    """

    name = "semi-bandit-md"
    feedback = "semi-bandit"
    revision = 2
    plays_members = takes_delay = True

    eta: float | None = None
    eta_factor: float = 1.0

    def __post_init__(self) -> None:
        require_positive("eta", self.eta, optional=True)
        require_positive("eta_factor", self.eta_factor)

    def build(self, problem: Problem) -> Learner:
        actions, (low, high) = problem.actions, problem.loss_range
        network = Network.of(actions)
        assert actions is not None
        ones, width, edges = np.ones(actions.ambient_dim), high - low, len(network.tails)
        fewest, most = -float(actions.support(-ones)), float(actions.support(ones))
        drift = low if fewest < most else 0.0  # a shift of all losses would favour the short paths
        noise = problem.unbounded * problem.noise / width
        # Delay costs η for each coordinate played, beside the η√(md) of a round's estimates.
        slowing = math.hypot(1.0, noise, math.sqrt(problem.delay * math.sqrt(most / edges)))
        eta = self.eta or math.sqrt(2 / problem.known_horizon(self)) / slowing
        eta *= self.eta_factor
        state = SemiBanditState(
            oracle=actions.oracle(),
            search=FlowSearch.on(network),
            rate=float(eta / width),
            low=float(low),
            drift=float(drift),
            rng=stream(problem.seed),
            costs=np.zeros(edges),
            key=np.zeros(edges),
        )
        margin = 1 + state.rate * drift  # an estimate under zero divides the stability term by this
        bound = None
        if problem.horizon is not None and margin > 0:
            bound = math.sqrt(most * edges) * (2 / eta + eta * problem.horizon / margin)
        return KeyedLearner(state, problem, bound and bound * width * problem.scale)
