"""Lemma 1: the regret is at most that of the mixture's loss, −ln(normaliser)/η, plus the mixability gaps."""

import math

import numpy as np
from scipy.special import betaln, gammaln

from bandits.learners.full_information.inputs import loss_spread
from bandits.learners.full_information.recipe import largest_norm
from bandits.losses.base import Limits
from geometry import Body, Simplex
from samplers.particles.counts import is_conjugate
from samplers.particles.posterior import RowPosterior
from samplers.targets.density import DensityOn
from samplers.targets.dirichlet import DirichletOn
from samplers.targets.gaussian import GaussianOn
from samplers.targets.links import ABSOLUTE, CUSTOM, LOG, LOGISTIC, SQUARED
from samplers.targets.priors import prior_on
from samplers.targets.uniform import UniformOn

_MOST_CURVATURE = {LOGISTIC: 0.25, SQUARED: 2.0}
_PROBES = 1024


def exp_concavity(limits: Limits, body: Body) -> float:
    """That which is stated, or which strong convexity implies."""
    norm = largest_norm(limits, body.ambient_dim) or 1.0
    return max(limits.exp_concavity, limits.strong_convexity / norm / norm)


def mixture_bound(posterior: RowPosterior, limits: Limits, mixability: float, u: np.ndarray) -> float | None:
    """Against u, for a play that has no gap at rates up to `mixability`."""
    loss, rounds, prior = posterior.loss, len(posterior.rows), prior_on(posterior.prior, posterior.body)
    is_bounded = math.isfinite(limits.gradient_high - limits.gradient_low)
    spread, gaps = loss_spread(prior.body, limits) if is_bounded else math.inf, 0.0
    if loss.eta > mixability * (1 + 1e-9):
        if loss.kind not in (ABSOLUTE, CUSTOM):  # their rates are far too large for Hoeffding's lemma
            return None
        gaps = loss.eta * rounds * spread**2 / 8
    elif loss.eta == 1 and is_conjugate(prior.body, posterior.prior, loss):
        # Cover and Ordentlich, "Universal Portfolios with Side Information"
        if not isinstance(prior, DirichletOn):
            return prior.body.dim * math.log(rounds + 1)
        if (prior.alpha == 0.5).all():
            return prior.body.dim / 2 * math.log(rounds + (loss.kind != LOG)) + math.log(2)
    cost = min(spread, 1 / alpha if (alpha := exp_concavity(limits, prior.body)) else math.inf)
    nats = min(_shrunk(prior, rounds, loss.eta * cost, u), _kakade_ng(posterior, prior, u))
    return nats / loss.eta + gaps if math.isfinite(nats + gaps) else None


def _shrunk(prior: UniformOn, rounds: int, cost: float, u: np.ndarray) -> float:
    """Q is the prior on the body shrunk f(T + 1)-fold about u. It loses cost/f more than u, in nats.

    That set has at least (f(T + 1))^−power·exp(−offset) of the prior's mass.
    """
    power, offset = float(prior.body.dim), 0.0
    if isinstance(prior, DensityOn) or math.isinf(cost):
        return math.inf
    if isinstance(prior, GaussianOn):
        offset = -float(prior.log_density(u[None])[0])
    elif isinstance(prior, DirichletOn):
        alpha, raised = prior.alpha, np.maximum(prior.alpha, 1)
        power, offset = (2 * raised - 1).sum(), (betaln(alpha, alpha) - betaln(raised, raised)).sum()
        if isinstance(prior.body, Simplex):
            given, larger = (gammaln(a).sum() - gammaln(a.sum()) for a in (alpha, raised))
            power, offset = raised.sum() - 1, given - larger
    factor = max(cost / power, 1.0)
    return float(power * math.log(factor * (rounds + 1)) + offset + cost / factor)


def _kakade_ng(posterior: RowPosterior, prior: UniformOn, u: np.ndarray) -> float:
    """Q is a Gaussian about u, which the body must not cut."""
    loss, basis = posterior.loss, prior.body.chart.basis
    if not isinstance(prior, GaussianOn) or loss.kind not in _MOST_CURVATURE:
        return math.inf
    axes = basis @ np.linalg.inv(prior.root)  # the prior is standard normal along them
    x = posterior.rows[:, :-1] @ axes
    hessian = _MOST_CURVATURE[loss.kind] * x.T @ x + len(x) * loss.ridge * axes.T @ axes
    values, vectors = np.linalg.eigh(loss.eta * hessian)
    values = 1 + np.maximum(values, 0)
    probes = (
        np.random.default_rng(0).standard_normal((_PROBES, len(values)))
        @ (axes @ vectors / np.sqrt(values)).T
    )
    if not np.all(prior.body.contains(u + np.vstack([probes, -probes]))):
        return math.inf
    return float(np.log(values).sum() / 2 - prior.log_density(u[None])[0])
