"""A Gaussian prior on quadratic surrogate losses, and Online Newton Step as a case of it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bandits.core.learner import Learner, Problem, WrongBodyError
from bandits.learners.full_information.inputs import Matrix, Vector, first_mean, freeze, reach
from bandits.learners.full_information.posteriors import Gaussian
from bandits.learners.full_information.recipe import (
    RatedRecipe,
    Recipe,
    Steps,
    Update,
    WeightsLearner,
    largest_norm,
)
from bandits.learners.full_information.weights import Belief, plays_its_mean, project, surrogate
from bandits.losses.base import Limits
from geometry import Body, Simplex
from geometry.compiled import inline_kernel
from geometry.compiled.linalg import add_multiple, cholesky, copy, dot, multiply, solve_lower
from geometry.projection import minimise
from geometry.support.arrays import as_metric, as_square, require_finite
from geometry.support.checks import require_number, require_positive
from geometry.support.limits import MAX_MAGNITUDE


@plays_its_mean
class GaussianFamily(NamedTuple):
    """θ = (h, P) for the density exp(<h, x> − ½ xᵀPx) of x = w − w₁.

    The surrogate is slope·<gₜ, w − wₜ> + ½ (w − wₜ)ᵀ Mₜ (w − wₜ), with Mₜ = fixed + β gₜgₜᵀ.
    """

    first: np.ndarray  # w₁
    slope: float
    beta: float
    fixed: np.ndarray
    projector: Any
    precision: np.ndarray  # P
    offset: np.ndarray  # wₜ − w₁
    scratch: np.ndarray
    log_det: np.ndarray  # of P
    penalty: np.ndarray  # ½ Σ η gₜᵀ Σₜ₊₁ gₜ


@project.register(GaussianFamily)
def _project(family: GaussianFamily, belief: Belief) -> bool:
    d = len(belief.mean)
    for i in range(d):
        family.scratch[i] = -belief.natural[i]
        copy(belief.natural[d + i * d : 2 * d + i * d], family.precision[i])
    converged = minimise(family.projector, family.first, family.scratch, family.precision, belief.mean)
    for i in range(d):
        family.offset[i] = belief.mean[i] - family.first[i]
    multiply(family.precision, family.offset, belief.natural)
    return converged


@inline_kernel
def write_quadratic(family: GaussianFamily, gradient: np.ndarray, loss: np.ndarray) -> None:
    """The surrogate's coefficients, in the layout of θ."""
    d, along = len(gradient), family.slope - family.beta * dot(gradient, family.offset)
    for i in range(d):
        loss[i] = along * gradient[i] - dot(family.fixed[i], family.offset)
        for j in range(d):
            loss[d + i * d + j] = -(family.fixed[i, j] + family.beta * (gradient[i] * gradient[j]))


@surrogate.register(GaussianFamily)
def _surrogate(family: GaussianFamily, belief: Belief, gradient: np.ndarray, rate: float) -> float:
    d, factor = len(gradient), family.precision
    write_quadratic(family, gradient, belief.loss)
    for i in range(d):
        add_multiple(-rate, belief.loss[d + i * d : 2 * d + i * d], factor[i])
    if not cholesky(factor):
        belief.failures[0] += 1
        return 0.0
    copy(gradient, family.scratch)
    solve_lower(factor, family.scratch)
    penalty, before = 0.5 * rate * family.slope**2 * dot(family.scratch, family.scratch), family.log_det[0]
    family.penalty[0] += penalty
    family.log_det[0] = 0.0
    for i in range(d):
        family.log_det[0] += 2.0 * math.log(factor[i, i])
    return penalty - 0.5 * (family.log_det[0] - before) / rate


class GaussianLearner(WeightsLearner):
    is_lower_bound = True  # whether the surrogate is known to lie below the loss
    newton = False  # whether the corollary for Online Newton Step applies

    def __init__(
        self,
        problem: Problem,
        first: np.ndarray,
        precision: np.ndarray,
        steps: Steps,
        *,
        alpha: float = 0.0,
        beta: float = 0.0,
        slope: float = 1.0,
    ) -> None:
        d, log_det = len(first), np.array([np.linalg.slogdet(precision)[1]])
        family = GaussianFamily(
            first, float(slope), float(beta), alpha * np.eye(d), problem.body.metric_projector(),
            np.zeros((d, d)), np.zeros(d), np.zeros(d), log_det, np.zeros(1),
        )  # fmt: skip
        super().__init__(problem, family, np.append(np.zeros(d), precision), steps)

    def update(self, feedback: ArrayLike, curvature: ArrayLike | None = None) -> None:
        """`curvature` is a positive semidefinite matrix to add to this round's Mₜ."""
        if curvature is None:
            return super().update(feedback)
        fixed = self.family.fixed.copy()
        self.family.fixed[:] += _semidefinite(curvature, len(fixed))
        try:
            super().update(feedback)
        finally:
            self.family.fixed[:] = fixed
        self.newton = False
        return None

    def _posterior(self) -> Gaussian:
        return Gaussian(self.mean, np.linalg.inv(self.family.precision))

    def _proven_bound(self, comparator: np.ndarray) -> float | None:
        if not self.is_lower_bound:
            return None
        d, offset, beta = len(comparator), comparator - self.family.first, self.family.beta
        precision, penalty = self.belief.prior[d:].reshape(d, d), self.family.penalty[0]
        if self.newton and self.steps.limits:
            growth = self.eta / precision[0, 0] * beta * largest_norm(self.steps.limits, d) ** 2
            penalty = d / (2 * beta) * math.log1p(growth * self.rounds / d)
        return float(offset @ precision @ offset / (2 * self.eta) + penalty)


def _semidefinite(value: ArrayLike, size: int) -> np.ndarray:
    matrix = as_square("curvature", value, size)
    require_finite(matrix, "curvature", MAX_MAGNITUDE)
    noise = 1e-12 * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > noise or np.linalg.eigvalsh(matrix)[0] < -size * noise:
        raise ValueError("curvature must be symmetric and positive semidefinite")
    return (matrix + matrix.T) / 2


def _largest_beta(body: Body, limits: Limits) -> float:
    """½ min(1/(4GB), α): Lemma 3 of Hazan, Agarwal and Kale puts β gₜgₜᵀ below an α-exp-concave loss."""
    if not limits.exp_concavity:
        return 0.0
    diameter = math.sqrt(2) if isinstance(body, Simplex) else 2 * reach(body, body.chart.origin)
    return min(1 / (4 * largest_norm(limits, body.ambient_dim) * diameter), limits.exp_concavity) / 2


@dataclass(frozen=True)
class _GaussianPrior(RatedRecipe):
    update: Update = "greedy"
    beta: float | None = None
    prior_mean: Vector | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("beta", self.beta, 0, optional=True)
        freeze(self, "prior_mean", 1)


@dataclass(frozen=True)
class GaussianExpWeights(_GaussianPrior):
    """Exponential Weights with a Gaussian prior on quadratic surrogates, Mₜ = αI + β gₜgₜᵀ.

    Each loss is replaced by a quadratic with its gradient gₜ and the Hessian Mₜ. Then

        Σₜ₊₁⁻¹ = Σₜ⁻¹ + η·Mₜ,  and w̃ₜ₊₁ = wₜ − η·Σₜ₊₁gₜ.

    The action wₜ₊₁ is the projection of w̃ₜ₊₁ in the metric Σₜ₊₁⁻¹. The lazy form has w̃ₜ₊₁ = w̃ₜ − ηΣₜ₊₁(gₜ
    + Mₜ(w̃ₜ − wₜ)). In your own loop, `update(gradient, curvature=M)` adds any matrix to Mₜ.

    Parameters
    ----------
    {eta, eta_factor, update}
    beta, alpha : float, optional
        β and α. By default Mₜ is what the losses allow: αI if they are strongly convex, else β gₜgₜᵀ if they
        are exp-concave, else zero.
    {prior_mean}
    covariance : array_like, optional
        Σ₁, that of the prior. By default the identity.

    References
    ----------
    Theorem 5 of van der Hoeven, van Erven and Kotłowski, "The Many Faces of Exponential Weights in Online
    Learning".

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.GaussianExpWeights(eta=1.0).start(geometry.Box([-1, -1], [1, 1]))
    >>> learner.update([1, 1], curvature=[[3, 0], [0, 1]])
    >>> learner.posterior.mean, learner.posterior.covariance.diagonal()
    (array([-0.25, -0.5 ]), array([0.25, 0.5 ]))
    """

    name = "gaussian-ew"
    alpha: float | None = None
    covariance: Matrix | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("alpha", self.alpha, 0, optional=True)
        freeze(self, "covariance", 2)
        if self.covariance is not None:
            as_metric("covariance", self.covariance, len(self.covariance))

    def build(self, problem: Problem) -> Learner:
        body, d, limits = problem.body, problem.body.ambient_dim, self.limits_of(problem)
        first, covariance = first_mean(body, self.prior_mean), np.eye(d)
        if self.covariance is not None:
            covariance = as_metric("covariance", self.covariance, d)
        most_alpha, most_beta = limits.strong_convexity, _largest_beta(body, limits)
        alpha = (0.0 if self.beta else most_alpha) if self.alpha is None else self.alpha
        beta = (0.0 if alpha else most_beta) if self.beta is None else self.beta

        def tuned(limits: Limits) -> float:
            deviations = np.sqrt(np.linalg.eigvalsh(covariance))
            D, G = reach(body, first) / deviations[0], largest_norm(limits, d) * deviations[-1]
            curved = (beta + alpha / largest_norm(limits, d) ** 2) * D**2
            return (
                curved if curved and not problem.horizon else max(curved, self.balance(problem, D**2, G**2))
            )

        precision, steps = np.linalg.inv(covariance), self.plan(problem, tuned)
        learner = GaussianLearner(
            problem, first, (precision + precision.T) / 2, steps, alpha=alpha, beta=beta
        )
        # Any mixture of the two lower bounds is one.
        shares = [x / most if most else math.inf for x, most in ((alpha, most_alpha), (beta, most_beta)) if x]
        learner.is_lower_bound = sum(shares) <= 1 + 1e-12
        return learner


@dataclass(frozen=True)
class OnlineNewtonStep(_GaussianPrior):
    """Online Newton Step for exp-concave losses, with logarithmic regret and no horizon.

    For the gradients gₛ, and with Π for the projection onto the body in the metric Aₜ,

        wₜ₊₁ = Π(wₜ − Aₜ⁻¹gₜ/β),  where Aₜ = I/(ησ²β) + Σₛ gₛgₛᵀ.

    By default ησ² = βD², where D is the farthest that the body reaches from w₁.

    Parameters
    ----------
    {eta, eta_factor, update}
    beta : float, optional
        β. By default ½ min(1/(4GB), α) for α-exp-concave losses, where GB bounds <w − u, gₜ> on the body.
    {prior_mean}
    variance : float, default 1
        σ², the variance of the prior.

    References
    ----------
    Hazan, Agarwal and Kale, "Logarithmic Regret Algorithms for Online Convex Optimization"; Corollary 7 of
    van der Hoeven, van Erven and Kotłowski, "The Many Faces of Exponential Weights in Online Learning".

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.OnlineNewtonStep(eta=1.0, beta=1.0).start(geometry.Box([-1], [1]))
    >>> learner.update([2])
    >>> learner.act()
    array([-0.4])
    """

    name = "ons"
    variance: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("beta", self.beta, optional=True)
        require_positive("variance", self.variance)

    def build(self, problem: Problem) -> Learner:
        body, limits = problem.body, self.limits_of(problem)
        first, most_beta = first_mean(body, self.prior_mean), _largest_beta(body, limits)
        beta = self.beta or most_beta
        if not beta:
            raise ValueError(
                f"OnlineNewtonStep needs exp-concave losses, which these {limits.kind} losses are not: "
                "give beta= to run it without a bound"
            )
        steps = self.plan(problem, lambda _: beta * reach(body, first) ** 2 / self.variance)
        learner = GaussianLearner(problem, first, np.eye(len(first)) / self.variance, steps, beta=beta)
        learner.newton, learner.is_lower_bound = True, beta <= most_beta * (1 + 1e-12)
        return learner


@dataclass(frozen=True)
class PortfolioONS(Recipe):
    """The Online Newton Step of portfolio selection, tuned as published results are. It has no bound here.

    For the gradients gₛ, and with Π for the projection onto the simplex in the metric Aₜ,

        wₜ₊₁ = Π(−δ·(1 + 1/β)·Aₜ⁻¹ Σₛ gₛ),  where Aₜ = I + Σₛ gₛgₛᵀ.

    Parameters
    ----------
    delta : float, default 0.125
        δ, which scales the step.
    beta : float, default 1
        β. A smaller value gives a longer step.

    References
    ----------
    Agarwal, Hazan, Kale and Schapire, "Algorithms for Portfolio Management Based on the Newton Method".

    Examples
    --------
    >>> import numpy as np
    >>> import bandits, geometry
    >>> learner = bandits.PortfolioONS().start(geometry.Simplex(2))
    >>> relatives = np.array([1.0, 2.0])
    >>> learner.update(-relatives / (learner.act() @ relatives))
    >>> learner.act().round(3)
    array([0.705, 0.295])
    """

    name = "portfolio-ons"
    delta: float = 0.125
    beta: float = 1.0

    def __post_init__(self) -> None:
        require_positive("delta", self.delta)
        require_positive("beta", self.beta)

    def build(self, problem: Problem) -> Learner:
        if not isinstance(problem.body, Simplex):
            raise WrongBodyError(f"PortfolioONS plays on a Simplex, not on {problem.body!r}")
        if problem.limits and problem.limits.kind != "portfolio":
            raise ValueError(f"PortfolioONS needs portfolio losses, not {problem.limits.kind} losses")
        if problem.limits and problem.limits.gradient_high == math.inf:  # a relative of 0 would ruin it
            self.limits_of(problem)
        # Every portfolio gradient has <gₜ, wₜ> = −1, so the surrogate is δ(1 + 1/β) <gₜ, w> + ½ <gₜ, w>².
        d, slope = problem.body.ambient_dim, self.delta * (1 + 1 / self.beta) - 1
        steps = Steps(limits=problem.limits or Limits(-MAX_MAGNITUDE, 0.0))
        learner = GaussianLearner(problem, np.zeros(d), np.eye(d), steps, beta=1.0, slope=slope)
        learner.is_lower_bound = False
        return learner
