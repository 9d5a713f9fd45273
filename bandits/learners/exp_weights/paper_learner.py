"""The paper's learner: Exponential Weights for bandit feedback, as in its Section 6. Each round has 3 steps.

    mix:       play w from Q = (1 − γ)·P + γ·R, where R is John's exploration
    estimate:  g̃ = loss·E_Q[φφᵀ]⁻¹ φ(w), whose mean is the loss vector
    update:    θ ← θ − η·g̃, and the posterior becomes P ∝ prior(w)·exp(<θ, w>)

A sampler holds P, and `mixture.py` has the features φ and the linear algebra. `MeanPlay` puts P's mean in the
place of a draw. Baselines such as Exp2 take the same steps with another P.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bandits.core.learner import Learner, Problem
from bandits.core.loop import act, hold, ready, update, update_late
from bandits.core.placement import place
from bandits.learners.exp_weights.discount import check_discount, fade
from bandits.learners.exp_weights.lazy.estimator import Estimator
from bandits.learners.exp_weights.lazy.loop import LazyLearner
from bandits.learners.exp_weights.lazy.posterior import Moments, Posterior
from bandits.learners.exp_weights.lazy.rate import FixedRate
from bandits.learners.exp_weights.mixture import (
    Design,
    Mixture,
    draw_action,
    mix_covariances,
    mix_means,
    weigh_action,
)
from bandits.learners.exp_weights.plays.interface import arrange, pick
from bandits.learners.exp_weights.sampled import PosteriorLearner, SampledAlgorithm
from bandits.learners.exp_weights.tuning import Analysis, Centring
from geometry.compiled import inline_kernel
from geometry.compiled.linalg import add_multiple, copy
from geometry.support.checks import require_choice, require_positive
from geometry.support.parameters import added_later
from samplers.interface import follow, has_arrived, mean_of
from samplers.keeper import Keeper
from samplers.random import choice, uniform
from samplers.targets.priors import Prior, prior_on, require_prior


class MixtureWeights(NamedTuple):
    mixture: Mixture  # Q, with P as its `tracker` and R as its `design`
    eta: np.ndarray
    gamma: np.ndarray
    theta: np.ndarray
    estimate: np.ndarray  # g̃
    discount: float
    centring: Centring


@inline_kernel
def draw_mixture(q: Mixture, gamma: float, rng: np.ndarray, point: np.ndarray, action: np.ndarray) -> None:
    """Mix. The draw is written in the chart and in the user's coordinates."""
    q.explored[0] = explores = uniform(rng) < gamma
    if explores:
        chosen = choice(rng, q.design.cumulative)
        copy(q.design.points[chosen], point)
        copy(q.design.actions[chosen], action)
    elif q.plays_mean:
        copy(q.mean, point)
        copy(q.mean_action, action)
    else:
        draw_action(q.tracker, q.placement, rng, point, action)


@inline_kernel
def play_mixture(q: Mixture, gamma: float, action: np.ndarray, mean: np.ndarray) -> None:
    mean_of(q.tracker, q.mean)
    mix_means(q, gamma)
    draw_mixture(q, gamma, q.rng, q.point, action)
    place(q.placement, q.blend, mean)


@inline_kernel
def estimate_loss(state: MixtureWeights, weights: np.ndarray, loss: float) -> None:
    """Estimate, from the action's weights E_Q[φφᵀ]⁻¹ φ(w)."""
    for i in range(len(weights)):
        state.estimate[i] = (loss - state.centring.middle) * weights[i]


@inline_kernel
def descend(state: MixtureWeights) -> None:
    """Update. The estimate's entry for a constant feature moves nothing."""
    fade(state.discount, state.theta)
    add_multiple(-state.eta[0] * state.centring.stretch, state.estimate[: len(state.theta)], state.theta)
    follow(state.mixture.tracker, state.theta)


@act.register(MixtureWeights)
def _act(state: MixtureWeights, action: np.ndarray, mean: np.ndarray) -> None:
    play_mixture(state.mixture, state.gamma[0], action, mean)


@update.register(MixtureWeights)
def _update(state: MixtureWeights, feedback: np.ndarray) -> float:
    weigh_action(state.mixture, state.gamma[0], state.estimate)
    estimate_loss(state, state.estimate, feedback[0])
    descend(state)
    return 0.0


# Under delay, an action's weights are kept until its loss arrives.
@hold.register(MixtureWeights)
def _hold(state: MixtureWeights, weights: np.ndarray) -> None:
    weigh_action(state.mixture, state.gamma[0], weights)


@update_late.register(MixtureWeights)
def _update_late(state: MixtureWeights, weights: np.ndarray, feedback: np.ndarray) -> None:
    estimate_loss(state, weights, feedback[0])
    descend(state)


@ready.register(MixtureWeights)
def _ready(state: MixtureWeights) -> bool:
    return has_arrived(state.mixture.tracker, state.theta)


class _LazyMixture(NamedTuple):
    """Q, as the lazy learner plays it: fixed for a block of rounds."""

    mixture: Mixture
    gamma: float


@arrange.register(_LazyMixture)
def _arrange(play: _LazyMixture, posterior: Posterior, rng: np.ndarray, out: Moments) -> None:
    mix_means(play.mixture, play.gamma)
    copy(play.mixture.blend, out.mean)
    mix_covariances(play.mixture, play.gamma, out.covariance)


@pick.register(_LazyMixture)
def _pick(
    play: _LazyMixture, posterior: Posterior, rng: np.ndarray, point: np.ndarray, action: np.ndarray
) -> None:
    draw_mixture(play.mixture, play.gamma, rng, point, action)


class MixtureLearner(PosteriorLearner):
    def __init__(
        self, state: Any, problem: Problem, bound: float | None = None, keeper: Keeper | None = None
    ) -> None:
        keeper = keeper or Keeper(prior_on(None, problem.body), state.mixture.tracker)
        super().__init__(state, problem, bound, keeper, state.eta, state.gamma, state.theta)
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
    keeper: Keeper | None = None,
) -> MixtureLearner:
    theta, estimate = np.zeros(problem.body.dim), np.zeros(len(mixture.features))
    rates = np.array([eta], float), np.array([gamma], float)
    state = MixtureWeights(mixture.without_matrices(), *rates, theta, estimate, discount, centring)
    return MixtureLearner(state, problem, bound and bound * centring.seen(problem).scale, keeper)


def check_rates(algorithm: Any) -> None:
    require_positive("eta", algorithm.eta, optional=True)
    require_positive("gamma", algorithm.gamma, 1, optional=True)
    require_positive("eta_factor", algorithm.eta_factor)


@dataclass(frozen=True)
class ExpWeights(SampledAlgorithm):
    """Continuous Exponential Weights with John's exploration, for bandit feedback.

    It plays w from Q = (1 − γ)·P + γ·R, where the posterior P is proportional to prior(w)·exp(<θ, w>) on
    the body, and R is `john_exploration`. Then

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
    prior : samplers.Gaussian, Dirichlet or Density, optional
        By default it is uniform. Another's divergence takes the place of k ln T in the rates and the bound. A
        `Density` has the uniform prior's rates, and no bound.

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
    prior: Prior | None = added_later(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_rates(self)
        require_positive("refresh", self.refresh, optional=True)
        check_discount(self)
        require_prior(self.prior)

    def _rates(self, analysis: Analysis) -> tuple[float, float]:
        return analysis.sampling_rates(self.eta, self.gamma)

    def build(self, problem: Problem) -> Learner:
        body, prior, plays_mean = problem.body, prior_on(self.prior, problem.body), isinstance(self, MeanPlay)
        analysis = Analysis.discounted(problem, self.discount, prior)
        eta, gamma = self._rates(analysis)
        eta, keeper = eta * self.eta_factor, self._keeper(problem, prior, lazy=self.refresh is not None)
        if self.refresh is None:
            mixture = Mixture.of(
                body, keeper.tracker, Design.through_chart(problem), problem.seed, plays_mean
            )
            bound = analysis.bound(eta, gamma, plays_mean) if self.discount == 1 else None
            return mixture_learner(problem, mixture, eta, gamma, bound, discount=self.discount, keeper=keeper)
        john, posterior = problem.exploration, Posterior.of(keeper.tracker, body.dim, eta)
        mixture = Mixture.of(body, keeper.tracker, Design.johns(john), None, plays_mean)
        play = _LazyMixture(mixture._replace(**posterior.moments._asdict()), float(gamma))
        estimator = Estimator.of(body.dim, john.chart_center if john.centered else None)
        tuner = FixedRate(float(self.refresh))
        return LazyLearner(
            problem, posterior, play, estimator, tuner, gamma=gamma, discount=self.discount, keeper=keeper
        )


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
    {eta_factor, refresh, discount, prior}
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

    def _rates(self, analysis: Analysis) -> tuple[float, float]:
        return (
            analysis.mean_play_rates(self.eta, self.gamma)
            if self.tuning == "own"
            else super()._rates(analysis)
        )
