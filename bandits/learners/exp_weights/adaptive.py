"""Exponential Weights for bandit feedback that sets its own rates."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandits.core.learner import Learner, Problem
from bandits.core.loop import act, hold, ready, update, update_late
from bandits.learners.exp_weights.mixture import Design, Mixture, weigh_action, write_features
from bandits.learners.exp_weights.paper_learner import MixtureLearner, play_mixture
from bandits.learners.exp_weights.sampled import SampledAlgorithm
from bandits.learners.regression.gaussian import Regression, absorb
from geometry.compiled import inline_kernel
from geometry.compiled.linalg import add_multiple, copy, dot, quadratic_form
from geometry.support.checks import require_positive
from samplers.interface import covariance_of, follow, has_arrived, mean_of

_CAUTION = 50.0


class AdaptiveWeights(NamedTuple):
    mixture: Mixture
    fit: Regression  # of the loss on the features
    boldness: float  # c
    prior_covariance: np.ndarray
    eta: np.ndarray
    gamma: np.ndarray
    rounds: np.ndarray
    variance: np.ndarray  # Σ Var_P <w, g̃>
    lag: np.ndarray  # 2 Σ Cov_P(<w, g̃>, <w, the estimates that arrived while it was outstanding>)
    total: np.ndarray  # Σ g̃
    theta: np.ndarray
    estimate: np.ndarray
    memo: np.ndarray  # E_Q[φφᵀ]⁻¹φ, φ, m and Σ g̃, all as of the action, and <φ, m>


@act.register(AdaptiveWeights)
def _act(state: AdaptiveWeights, action: np.ndarray, mean: np.ndarray) -> None:
    play_mixture(state.mixture, state.gamma[0], action, mean)


@ready.register(AdaptiveWeights)
def _ready(state: AdaptiveWeights) -> bool:
    return has_arrived(state.mixture.tracker, state.theta)


@inline_kernel
def _set_rates(state: AdaptiveWeights) -> None:
    t, variance = state.rounds[0] + 1, state.variance[0]
    state.gamma[0] = 1.0 / math.sqrt(2 * t)
    state.eta[0] = 1.0 / math.sqrt(len(state.estimate))
    if variance > 0.0:
        # About 1 on pure noise, and less against an adversary who keeps Σ g̃ near zero. Only a real trend
        # earns the bold rate.
        evidence = max(quadratic_form(state.prior_covariance, state.total), 0.0) / variance
        boldness = min(state.boldness, evidence / _CAUTION)
        cost = variance + max(state.lag[0], 0.0)
        state.eta[0] = min(state.eta[0], math.sqrt(boldness * len(state.theta) * math.log(t) / cost))


@hold.register(AdaptiveWeights)
def _hold(state: AdaptiveWeights, memo: np.ndarray) -> None:
    mixture, n = state.mixture, len(state.estimate)
    guess = state.fit.estimates[0, :n]
    weigh_action(mixture, state.gamma[0], memo[:n])
    write_features(mixture.design, mixture.point, memo[n : 2 * n])
    # Every loss vector has E_R[loss²] ≤ 1, so a larger guess is shrunk to that size.
    shrink = 1.0 / math.sqrt(max(quadratic_form(mixture.design.moment, guess), 1.0))
    for i in range(n):
        memo[2 * n + i] = shrink * guess[i]
    copy(state.total, memo[3 * n :])
    memo[-1] = shrink * dot(guess, memo[n:])


@inline_kernel
def _estimate(state: AdaptiveWeights, memo: np.ndarray, loss: float) -> None:
    n = len(state.estimate)
    for i in range(n):
        state.estimate[i] = memo[2 * n + i] + (loss - memo[-1]) * memo[i]
    absorb(state.fit, memo[n : 2 * n], loss, 1.0)


@inline_kernel
def _step(state: AdaptiveWeights) -> None:
    state.rounds[0] += 1
    state.variance[0] += max(quadratic_form(state.mixture.covariance, state.estimate), 0.0)
    add_multiple(1.0, state.estimate[: len(state.theta)], state.total)
    _set_rates(state)
    for i in range(len(state.theta)):
        state.theta[i] = -state.eta[0] * state.total[i]
    follow(state.mixture.tracker, state.theta)


@update.register(AdaptiveWeights)
def _update(state: AdaptiveWeights, feedback: np.ndarray) -> float:
    _hold(state, state.memo)
    _estimate(state, state.memo, feedback[0])
    _step(state)
    return 0.0


@update_late.register(AdaptiveWeights)
def _update_late(state: AdaptiveWeights, memo: np.ndarray, feedback: np.ndarray) -> None:
    _estimate(state, memo, feedback[0])
    for i in range(len(state.total)):
        missed = state.total[i] - memo[3 * len(state.estimate) + i]
        state.lag[0] += 2.0 * missed * dot(state.mixture.covariance[i], state.estimate)
    _step(state)


@dataclass(frozen=True)
class AdaptiveExpWeights(SampledAlgorithm):
    """Exponential Weights for bandit feedback that needs neither horizon nor rate. It has no proven bound.

    It plays as `ExpWeights` does, with γ = 1/√(2t) in round t. With m for a least-squares fit to past rounds,
    only the surprise in a loss is noise:

        θ = −η Σ g̃,  with g̃ = m + (loss − <φ, m>)·E[φφᵀ]⁻¹φ.

    For n features in k dimensions, η = min(1/√n, √(min(c, z²/50)·k·ln t / V)). Here V adds up the variances
    of <w, g̃> under each round's posterior, and z² = Var<w, Σ g̃> / V, under the prior, is the evidence of a
    trend. Under delay, η's V also counts the cost of coming late.

    Parameters
    ----------
    {sampler, particles, steps}
    c : float, default 1.5
        The larger it is, the higher η may be once a trend is evident.

    References
    ----------
    The tuning is this package's own. The rest is Section 6 of van der Hoeven, van Erven and Kotłowski, "The
    Many Faces of Exponential Weights in Online Learning".

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.AdaptiveExpWeights().start(geometry.Box([-1], [1]))
    >>> for _ in range(1000):
    ...     learner.update(0.5 * learner.act()[0])
    >>> bool(learner.mean[0] < -0.9)
    True
    """

    name = "adaptive-ew"

    c: float = 1.5

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("c", self.c)

    def build(self, problem: Problem) -> Learner:
        keeper = self._keeper(problem)
        mixture = Mixture.of(problem.body, keeper.tracker, Design.through_chart(problem), problem.seed)
        k, n = problem.body.dim, len(mixture.features)
        prior_covariance = np.zeros((k, k))
        mean_of(mixture.tracker, mixture.mean)
        covariance_of(mixture.tracker, mixture.mean, prior_covariance)
        state = AdaptiveWeights(
            mixture=mixture,
            fit=Regression.of(n * mixture.design.moment),
            boldness=float(self.c),
            prior_covariance=prior_covariance,
            eta=np.array([1 / math.sqrt(n)]),
            gamma=np.array([1 / math.sqrt(2)]),
            rounds=np.zeros(1, np.int64),
            variance=np.zeros(1),
            lag=np.zeros(1),
            total=np.zeros(k),
            theta=np.zeros(k),
            estimate=np.zeros(n),
            memo=np.zeros(3 * n + k + 1),
        )
        learner = MixtureLearner(state, problem, keeper=keeper)
        learner.memo_size = len(state.memo)
        return learner
