"""SCRiBLe: follow the leader regularised by a barrier, and explore its Dikin ellipsoid."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem
from bandits.core.loop import act
from bandits.core.placement import Placement, place
from bandits.learners.baselines.barriers import barrier_of, lead
from bandits.learners.baselines.steps import steps_along_key
from bandits.learners.exp_weights.tuning import Centring, log_horizon, warn_of_short_horizon
from bandits.learners.keys import KeyedLearner
from geometry.compiled.linalg import add_multiple
from geometry.support.checks import require_choice, require_positive
from samplers.random import index, stream, uniform

# An estimate is as large as θ, so a rate far above the theorem's makes θ grow geometrically. It stops here,
# with the leader 10⁻⁷ of the body's size from the boundary.
_MAX_THETA = 1e7


@steps_along_key
class ScribleState(NamedTuple):
    barrier: Any
    placement: Placement
    centring: Centring
    eta: float
    radius: float  # of θ
    rng: np.ndarray
    theta: np.ndarray  # −η Σ g̃
    point: np.ndarray
    key: np.ndarray  # the axis played along, then k·sign·√λ


@act.register(ScribleState)
def _act(state: ScribleState, action: np.ndarray, mean: np.ndarray) -> None:
    k, axis = len(state.theta), state.key[:-1]
    curvature = lead(state.barrier, state.theta, index(state.rng, k), state.point, axis)
    signed_root = math.copysign(math.sqrt(curvature), uniform(state.rng) - 0.5)
    place(state.placement, state.point, mean)
    add_multiple(1.0 / signed_root, axis, state.point)
    place(state.placement, state.point, action)
    state.key[-1] = k * signed_root


@dataclass(frozen=True)
class Scrible(Algorithm):
    """SCRiBLe: follow the barrier-regularised leader, playing the ends of its Dikin ellipsoid's axes.

    For a barrier R with parameter ν, on a body of dimension k, its centre is

        x = argmin η·<Σ g̃, x> + R(x)

    With a random eigenpair (λ, v) of ∇²R(x), it plays x ± v/√λ and estimates g̃ = ±k·loss·√λ·v. Over T rounds
    the bound is ν ln T/η + 2ηk²T + 2.

    Parameters
    ----------
    eta : float, optional
        The learning rate η, for scaled losses. By default √(ν ln T / (2k²T)), and at most 1/(4k).
    eta_factor : float, default 1
        Multiplies η.
    barrier : {"log", "log-all-rows", "entropic"}, default "log"
        "log" uses a polytope's true facets, and ν is their number; on an ellipsoid ν = 1. "log-all-rows" uses
        the inequalities as given, redundant ones included. "entropic" is for boxes, with ν = k: x is then the
        posterior mean of `ExpWeights`, so only the sampling differs.

    References
    ----------
    Abernethy, Hazan and Rakhlin, "Competing in the Dark". The rate is from Rakhlin and Sridharan, "Online
    Learning with Predictable Sequences".

    Examples
    --------
    >>> import bandits, geometry
    >>> abs(bandits.Scrible().start(geometry.Ball([0], 1), horizon=1000).act()).round(4)
    array([0.7071])
    """

    name = "scrible"
    feedback = "bandit"
    revision = 2
    takes_delay = True

    eta: float | None = None
    eta_factor: float = 1.0
    barrier: str = "log"

    def __post_init__(self) -> None:
        require_positive("eta", self.eta, 1e6, optional=True)
        require_positive("eta_factor", self.eta_factor, 1e6)
        require_choice("barrier", self.barrier, ("log", "log-all-rows", "entropic"))

    def build(self, problem: Problem) -> Learner:
        barrier, nu = barrier_of(problem.body, self.barrier)
        k, horizon, centring = problem.body.dim, problem.horizon, Centring.of(problem)
        seen = centring.seen(problem)
        largest = 1 / (4 * k)  # that the analysis allows
        eta = self.eta
        if eta is None:
            horizon = problem.known_horizon(self)
            cost = 2 * k * k * seen.second_moment + problem.delay
            eta = math.sqrt(nu * log_horizon(horizon) / (cost * horizon))
            if eta > largest:
                warn_of_short_horizon(horizon, "eta is capped at 1/(4 dim)")
                eta = largest
        eta *= self.eta_factor
        bound = None
        if horizon is not None and eta <= largest:
            bound = seen.scale * (nu * log_horizon(horizon) / eta + 2 * eta * k * k * horizon + 2)
        placement, rng = Placement.of(problem.body), stream(problem.seed)
        theta, point, key = np.zeros(k), np.zeros(k), np.zeros(k + 1)
        state = ScribleState(barrier, placement, centring, float(eta), _MAX_THETA, rng, theta, point, key)
        learner = KeyedLearner(state, problem, bound)
        learner.fits_constant = True  # the two ends of an axis are equally likely
        return learner
