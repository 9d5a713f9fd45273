"""Continuous Exponential Weights with John's exploration, playing a draw or the mean."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bandits.core.learner import Learner, Problem
from bandits.core.loop import act, hold, update, update_late
from bandits.learners.exp_weights.discount import check_discount, fade
from bandits.learners.exp_weights.lazy.estimator import Estimator
from bandits.learners.exp_weights.lazy.loop import LazyLearner
from bandits.learners.exp_weights.lazy.posterior import Posterior
from bandits.learners.exp_weights.lazy.rate import FixedRate
from bandits.learners.exp_weights.mixture import Design, Mixture, play_mixture, weigh_action
from bandits.learners.exp_weights.plays.explored import Explored
from bandits.learners.exp_weights.sampled import PosteriorLearner, SampledAlgorithm
from bandits.learners.exp_weights.tuning import Analysis, Centring
from geometry.compiled.linalg import add_multiple
from geometry.support.checks import require_choice, require_positive
from geometry.support.parameters import added_later
from samplers.tracker import follow


class MixtureWeights(NamedTuple):
    mixture: Mixture
    eta: np.ndarray
    gamma: np.ndarray
    theta: np.ndarray
    estimate: np.ndarray  # g̃
    discount: float
    centring: Centring


@act.register(MixtureWeights)
def _act(state: MixtureWeights, action: np.ndarray, mean: np.ndarray) -> None:
    play_mixture(state.mixture, state.gamma[0], action, mean)


@hold.register(MixtureWeights)
def _hold(state: MixtureWeights, memo: np.ndarray) -> None:
    weigh_action(state.mixture, state.gamma[0], memo)


@update_late.register(MixtureWeights)
def _update_late(state: MixtureWeights, memo: np.ndarray, feedback: np.ndarray) -> None:
    for i in range(len(memo)):
        state.estimate[i] = memo[i] * (feedback[0] - state.centring.middle)
    fade(state.discount, state.theta)
    add_multiple(-state.eta[0] * state.centring.stretch, state.estimate[: len(state.theta)], state.theta)
    follow(state.mixture.tracker, state.theta)


@update.register(MixtureWeights)
def _update(state: MixtureWeights, feedback: np.ndarray) -> float:
    _hold(state, state.estimate)
    _update_late(state, state.estimate, feedback)
    return 0.0


class MixtureLearner(PosteriorLearner):
    def __init__(self, state: Any, problem: Problem, bound: float | None = None) -> None:
        super().__init__(state, problem, bound, state.mixture.tracker, state.eta, state.gamma, state.theta)
        self.memo_size = len(state.estimate)


_AS_THEY_ARE = Centring()


def mixture_learner(
    problem: Problem,
    mixture: Mixture,
    eta: float,
    gamma: float,
    bound: float | None,
    *,
    discount: float = 1.0,
    centring: Centring = _AS_THEY_ARE,
) -> MixtureLearner:
    theta, estimate = np.zeros(problem.body.dim), np.zeros(len(mixture.features))
    rates = np.array([eta], float), np.array([gamma], float)
    state = MixtureWeights(mixture.without_matrices(), *rates, theta, estimate, discount, centring)
    return MixtureLearner(state, problem, bound and bound * centring.seen(problem).scale)


def check_rates(algorithm: Any) -> None:
    require_positive("eta", algorithm.eta, optional=True)
    require_positive("gamma", algorithm.gamma, 1, optional=True)
    require_positive("eta_factor", algorithm.eta_factor)


@dataclass(frozen=True)
class ExpWeights(SampledAlgorithm):
    """Continuous Exponential Weights with John's exploration, for bandit feedback.

    It plays w from Q = (1 − γ)·P + γ·R, where the posterior P is proportional to exp(<θ, w>) on the body, and
    R is `john_exploration`. Then

        θ ← λθ − η·loss·E[φφᵀ]⁻¹φ(w),  with the mean taken under Q.

    The n features φ are w's k coordinates about John's centre, and a 1 unless every loss is 0 there.
    Below, T is the horizon, and κ the exploration's leverage, which is n for John's. The started learner has
    `theta`, `estimate`, `eta`, `gamma` and `cloud()`.

    Parameters
    ----------
    {sampler, particles, steps}
    eta, gamma : float, optional
        The learning rate η, for scaled losses, and the chance γ of exploring. By default η = √(k ln T / ((2κ
        + n) T)) and γ = ηκ. Either one, if given, sets the other. On a short horizon γ is capped at ½, with a
        warning, and η becomes γ/κ.
    eta_factor : float, default 1
        Multiplies η and leaves γ alone.
    refresh : float, optional
        With a value r, Q stays fixed until θ is due to move by r√k of the posterior's standard deviations. At
        r = 0.05 steady losses take some hundreds of refreshes. By default Q is refreshed in every round.
    discount : float, default 1
        λ in (0, 1]. Below 1, about 1/(1 − λ) rounds are remembered. They take the place of a longer T in the
        rates, no horizon is needed, and there is no bound.

    References
    ----------
    Section 6 of van der Hoeven, van Erven and Kotłowski, "The Many Faces of Exponential Weights in Online
    Learning".

    Examples
    --------
    >>> import bandits, geometry
    >>> square = geometry.Box([-1, -1], [1, 1])
    >>> run = bandits.simulate(bandits.ExpWeights(), square, bandits.Stochastic(), 5000)
    >>> bool(run.regret[-1] < run.bound)
    True
    """

    name = "ew"
    revision = 2
    bound_note = "exact posterior"

    eta: float | None = None
    gamma: float | None = None
    eta_factor: float = 1.0
    refresh: float | None = added_later(None)
    discount: float = added_later(1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_rates(self)
        require_positive("refresh", self.refresh, optional=True)
        check_discount(self)

    def build(self, problem: Problem) -> Learner:
        analysis = Analysis.discounted(problem, self.discount)
        return self._learner(
            problem, analysis, *analysis.sampling_rates(self.eta, self.gamma), plays_mean=False
        )

    def _learner(
        self, problem: Problem, analysis: Analysis, eta: float, gamma: float, plays_mean: bool
    ) -> Learner:
        body, eta = problem.body, eta * self.eta_factor
        tracker = self._tracker(problem, lazy=self.refresh is not None)
        if self.refresh is None:
            mixture = Mixture.of(body, tracker, Design.through_chart(problem), problem.seed, plays_mean)
            bound = analysis.bound(eta, gamma, plays_mean) if self.discount == 1 else None
            return mixture_learner(problem, mixture, eta, gamma, bound, discount=self.discount)
        john = problem.exploration
        estimator = Estimator.of(body.dim, john.chart_center if john.centered else None)
        posterior, play = Posterior.of(tracker, body.dim, eta), Explored.on(body, gamma, plays_mean)
        tuner = FixedRate(float(self.refresh))
        return LazyLearner(problem, posterior, play, estimator, tuner, gamma=gamma, discount=self.discount)


@dataclass(frozen=True)
class MeanPlay(ExpWeights):
    """Exponential Weights that plays its posterior's mean, and learns from John's exploration alone.

    This is `ExpWeights`, in its notation, with the posterior's mean μ in place of a draw:

        Q = (1 − γ)·(the point μ) + γ·R

    Parameters
    ----------
    {sampler, particles, steps}
    eta, gamma : float, optional
        The learning rate η, for scaled losses, and the chance γ of exploring. By default `tuning` sets them.
    {eta_factor, refresh, discount}
    tuning : {"own", "ew"}, default "own"
        "own" has γ = (nk ln T / T)^⅓ and η = γ²/n, and "ew" has the rates of `ExpWeights`.

    References
    ----------
    Section 6 of van der Hoeven, van Erven and Kotłowski, "The Many Faces of Exponential Weights in Online
    Learning".

    Examples
    --------
    >>> import bandits, geometry
    >>> bandits.MeanPlay().start(geometry.Box([0], [2]), horizon=1000).mean
    array([1.])
    """

    name = "mean-play"

    tuning: str = "own"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("tuning", self.tuning, ("own", "ew"))

    def build(self, problem: Problem) -> Learner:
        analysis = Analysis.discounted(problem, self.discount)
        rates = analysis.mean_play_rates if self.tuning == "own" else analysis.sampling_rates
        return self._learner(problem, analysis, *rates(self.eta, self.gamma), plays_mean=True)
