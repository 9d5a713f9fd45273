"""Exponential Weights on K arms, which ignores their features: Exp3, Exp3.S and Exp3-IX."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem, WrongBodyError
from bandits.core.loop import act, update_late
from bandits.learners.baselines.finite import TunedBandit
from bandits.learners.baselines.lottery import Lottery, play_arm
from bandits.learners.keys import KeyedLearner, learns_from_key
from bandits.learners.softmax import LOG_NEGLIGIBLE, normalise, softmax
from geometry import Simplex
from geometry.support.checks import require_number
from geometry.support.parameters import added_later

_LARGEST_STEP = 300.0  # of a log-weight under sharing, so that noise cannot overflow the weight


class Rates(NamedTuple):
    eta: float
    uniform: float = 0.0  # the chance of exploring
    implicit: float = 0.0  # added to the chance that an estimate is divided by
    share: float = 0.0  # α


@learns_from_key
class Exp3State(NamedTuple):
    rates: Rates
    zero: float  # the loss that gains nothing: the top of the range for Exp3, and its bottom for Exp3-IX
    width: float  # of the losses' range
    lottery: Lottery
    scores: np.ndarray  # η Σ estimated gains
    weights: np.ndarray  # which sum to 1. With a share they are kept in place of the scores.
    key: np.ndarray  # the arm and its chance


@act.register(Exp3State)
def _act(state: Exp3State, action: np.ndarray, mean: np.ndarray) -> None:
    chances, gamma = state.lottery.chances, state.rates.uniform
    if not state.rates.share:
        softmax(state.scores, LOG_NEGLIGIBLE, state.weights)
    for i in range(len(chances)):
        chances[i] = (1.0 - gamma) * state.weights[i] + gamma / len(chances)
    play_arm(state.lottery, state.key, action, mean)


@update_late.register(Exp3State)
def _update_late(state: Exp3State, key: np.ndarray, feedback: np.ndarray) -> None:
    state.lottery.clock.outstanding -= 1
    rates, weights, arm, chance = state.rates, state.weights, int(key[0]), key[1]
    step = rates.eta * ((state.zero - feedback[0]) / state.width) / (chance + rates.implicit)
    if not rates.share:
        state.scores[arm] += step
        return
    weights[arm] *= math.exp(min(step, _LARGEST_STEP))
    for i in range(len(weights)):
        weights[i] += math.e * rates.share / len(weights)
    normalise(weights)


class _Arms(NamedTuple):
    """A problem as the sources see it: K arms, with losses mapped to [0, 1]."""

    lottery: Lottery
    size: int  # K
    width: float
    noise: float  # the variance of unbounded noise on a mapped loss

    @classmethod
    def of(cls, problem: Problem, algorithm: Algorithm) -> "_Arms":
        if problem.actions is None and not isinstance(problem.body, Simplex):
            raise WrongBodyError(
                f"{type(algorithm).__name__} needs a Simplex or a discrete set, not a "
                f"{type(problem.body).__name__}"
            )
        members = np.empty((0, 0)) if problem.actions is None else problem.actions.members()
        low, high = problem.loss_range
        noise = (problem.second_moment - 1) / (high - low) ** 2
        lottery = Lottery.of(problem, members)
        return cls(lottery, len(lottery.chances), float(high - low), noise)

    def state(self, rates: Rates, zero: float) -> Exp3State:
        return Exp3State(
            rates=Rates(*map(float, rates)),
            zero=float(zero),
            width=self.width,
            lottery=self.lottery,
            scores=np.zeros(self.size),
            weights=np.full(self.size, 1 / self.size),
            key=np.zeros(2),
        )


def _tracking_cost(arms: int, share: float, horizon: int, segments: float) -> float:
    """What Exp3.S pays, times 1/η, to follow a best arm that has so many segments."""
    return segments * (math.log(arms) - math.log(share)) + math.e * share * horizon


class _Exp3Learner(KeyedLearner):
    fits_constant = True

    def switching_bound(self, switches: int) -> float | None:
        state, fixed = self.state, self.regret_bound(np.empty(0))
        if fixed is None or not state.rates.share:
            return None
        cost = _tracking_cost(len(state.weights), state.rates.share, 0, switches)
        return fixed + self.scale * state.width * cost / state.rates.eta


@dataclass(frozen=True)
class Exp3(TunedBandit):
    """Exp3, for the K arms that are the corners of a simplex, or the members of a set that can be listed.

    With losses mapped to [0, 1], it plays arm i with the chance pᵢ = (1 − γ)·Wᵢ/ΣW + γ/K, and updates that
    arm's weight:

        Wᵢ ← Wᵢ·exp(η·(1 − loss)/pᵢ)

    Parameters
    ----------
    eta, gamma : float, optional
        The learning rate η and the chance γ of exploring. For a horizon T, by default γ = min(1, √(K ln K /
        ((e − 1) T))) and η = γ/K. Either one, if given, sets the other.
    {eta_factor}
    share : float, optional
        α in [0, 1], for Exp3.S, which follows a best arm that changes: each update adds eα/K of the total
        weight to every arm. In the default γ, H ln(K/α) + eαT then takes the place of ln K, for a best arm
        with H = max(1, αT) segments.

    References
    ----------
    Auer, Cesa-Bianchi, Freund and Schapire, "The Nonstochastic Multiarmed Bandit Problem".

    Examples
    --------
    >>> import bandits, geometry
    >>> bandits.Exp3().start(geometry.Simplex(4), horizon=1000).mean
    array([0.25, 0.25, 0.25, 0.25])
    """

    name = "exp3"
    revision = 2
    plays_members = takes_delay = True

    share: float | None = added_later(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("share", self.share, 0, 1, optional=True)

    def build(self, problem: Problem) -> Learner:
        arms = _Arms.of(problem, self)
        gamma = self.gamma or (
            min(1.0, self.eta * arms.size) if self.eta else self._tuned_gamma(problem, arms)
        )
        rates = Rates((self.eta or gamma / arms.size) * self.eta_factor, gamma, share=self.share or 0.0)
        bound = problem.horizon and self._bound(arms.size, problem.horizon, gamma)
        state = arms.state(rates, zero=problem.loss_range[1])
        return _Exp3Learner(state, problem, bound and bound * arms.width * problem.scale)

    def _tuned_gamma(self, problem: Problem, arms: _Arms) -> float:
        k, horizon, complexity = arms.size, problem.known_horizon(self), math.log(arms.size)
        if self.share:
            complexity = _tracking_cost(k, self.share, horizon, max(1.0, self.share * horizon))
        # Over γT, the cost of exploring and of the gains' variance; then that of noise, and of delay.
        cost = math.e - 1 + (math.e - 2) * arms.noise + problem.delay / k
        return min(1.0, math.sqrt(k * complexity / (cost * horizon)))

    def _bound(self, arms: int, horizon: int, gamma: float) -> float | None:
        """Against a fixed arm, for losses in [0, 1]."""
        if self.share and self.eta is None and self.eta_factor == 1:
            return (
                arms * _tracking_cost(arms, self.share, horizon, 1) / gamma + (math.e - 1) * gamma * horizon
            )
        if self._has_source_tuning():
            return 2 * math.sqrt((math.e - 1) * horizon * arms * math.log(arms))
        return None


class _Exp3IXLearner(KeyedLearner):
    covers_delay = fits_constant = True

    def regret_bound(self, comparator: np.ndarray) -> float | None:
        """A total delay D adds ηD, and doubles the term ηKT/2 for the estimates' variance."""
        bound, state = super().regret_bound(comparator), self.state
        total_delay, rounds = int(state.lottery.clock.total_delay), int(state.lottery.clock.rounds)
        if bound is None or (self.problem.delay and rounds > (self.problem.horizon or 0)):
            return None
        late = total_delay and total_delay + len(state.weights) * rounds / 2
        return bound + self.scale * state.width * state.rates.eta * late


@dataclass(frozen=True)
class Exp3IX(TunedBandit):
    """Exp3 with implicit exploration, whose regret varies little between runs. Its arms are those of `Exp3`.

    With losses mapped to [0, 1], it plays arm i with a chance pᵢ in proportion to its weight, and updates

        Wᵢ ← Wᵢ·exp(−η·loss/(pᵢ + γ))

    For K arms and T rounds the bound, in expectation, is ln K/η + (η/2 + γ)KT.

    Parameters
    ----------
    eta, gamma : float, optional
        The learning rate η and the implicit exploration γ. By default η = √(2 ln K / (KT)) and γ = η/2.
        Either one, if given, sets the other.
    {eta_factor}

    References
    ----------
    Neu, "Explore No More: Improved High-Probability Regret Bounds for Non-Stochastic Bandits".

    Examples
    --------
    >>> import bandits, geometry
    >>> bandits.Exp3IX().start(geometry.Simplex(4), horizon=1000).mean
    array([0.25, 0.25, 0.25, 0.25])
    """

    name = "exp3-ix"
    plays_members = takes_delay = True

    def build(self, problem: Problem) -> Learner:
        arms = _Arms.of(problem, self)
        k, eta = arms.size, self.eta or (self.gamma and 2 * self.gamma)
        if eta is None:
            cost = k * (1 + arms.noise) + problem.delay
            eta = math.sqrt(2 * math.log(k) / (cost * problem.known_horizon(self)))
        gamma, eta = self.gamma or eta / 2, eta * self.eta_factor
        bound = problem.horizon and math.log(k) / eta + (eta / 2 + gamma) * k * problem.horizon
        state = arms.state(Rates(eta, implicit=gamma), zero=problem.loss_range[0])
        return _Exp3IXLearner(state, problem, bound and bound * arms.width * problem.scale)
