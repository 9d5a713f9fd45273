"""Squint: iProd's surrogate replaced by a quadratic in η, so that η integrates out in closed form."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandits.core.learner import Learner, Problem
from bandits.learners.full_information.experts.regrets import (
    ExpertRegrets,
    ExpertsLearner,
    ExpertsRecipe,
    RatePrior,
    draw_expert,
    observe,
)
from bandits.learners.full_information.posteriors import RatesAndExperts
from bandits.learners.full_information.weights import Belief, draw, project, surrogate
from bandits.learners.softmax import softmax
from geometry.compiled import kernel

_NODES, _WEIGHTS = (tuple(part.tolist()) for part in np.polynomial.legendre.leggauss(5))


class SquintFamily(NamedTuple):
    """θ holds Rₜ(i) for each expert, then Vₜ(i): the statistic is (η, −η²)."""

    regrets: ExpertRegrets
    lowest: float


@kernel
def _scaled_erfc(x: float) -> float:
    """exp(x²) erfc(x) for x ≥ 0."""
    if x < 12.0:
        return math.exp(x * x) * math.erfc(x)
    series = 1.0
    for n in range(12, 0, -1):
        series = 1.0 - series * (2 * n - 1) / (2 * x * x)
    return series / (x * math.sqrt(math.pi))


@kernel
def log_integral(regret: float, variance: float, low: float, high: float) -> float:
    """ln ∫ exp(η·regret − η²·variance) dη over [low, high], for a positive variance or a small regret."""
    middle, half = (low + high) / 2, (high - low) / 2
    if (abs(regret - 2 * variance * middle) + variance * half) * half < 0.01:
        total = 0.0  # so flat that the two error functions would cancel
        for i in range(len(_NODES)):
            eta = middle + half * _NODES[i]
            total += _WEIGHTS[i] * math.exp((eta - middle) * (regret - (eta + middle) * variance))
        return middle * (regret - middle * variance) + math.log(half * total)
    root = math.sqrt(variance)
    peak, unit = regret / (2 * root), math.sqrt(math.pi) / (2 * root)
    if root * low < peak < root * high:
        return peak * peak + math.log(unit * (math.erf(root * high - peak) + math.erf(peak - root * low)))
    near, far = (low, high) if peak <= root * low else (high, low)
    fall = math.exp((far - near) * (regret - (far + near) * variance))
    tails = _scaled_erfc(abs(root * near - peak)) - fall * _scaled_erfc(abs(root * far - peak))
    return near * (regret - near * variance) + math.log(unit * tails)


@project.register(SquintFamily)
def _project(family: SquintFamily, belief: Belief) -> bool:
    d = len(belief.mean)
    for i in range(d):  # the tilt by η cancels the prior's 1/η
        evidence = log_integral(belief.natural[i], belief.natural[d + i], family.lowest, 0.5)
        belief.mean[i] = family.regrets.log_prior[i] + evidence
    softmax(belief.mean, -math.inf, belief.mean)
    return True


@surrogate.register(SquintFamily)
def _surrogate(family: SquintFamily, belief: Belief, gradient: np.ndarray, rate: float) -> float:
    observe(family.regrets, belief.mean, gradient)
    for i in range(len(gradient)):
        r = family.regrets.instant[i]
        belief.loss[i], belief.loss[len(gradient) + i] = -r, -r * r
    return 0.0


draw.register(SquintFamily)(draw_expert)


class _SquintLearner(ExpertsLearner):
    def _posterior(self) -> RatesAndExperts:
        eta, (regret, variance) = self.rate_prior.rates[:, None], self.belief.natural.reshape(2, -1)
        prior = self.rate_prior.log_weights[:, None] + self.family.regrets.log_prior
        return self._joint(eta, prior + eta * regret - eta**2 * variance)


@dataclass(frozen=True)
class Squint(ExpertsRecipe):
    """Squint for experts: iProd's second-order bound at constant cost per expert and round.

    Rₜ(i) adds up the learner's losses less those of expert i, and Vₜ(i) the squares of these differences. For
    the horizon T,

        wₜ₊₁(i) ∝ π(i) ∫ exp(η·Rₜ(i) − η²·Vₜ(i)) dη,  over [1/√T, ½].

    Parameters
    ----------
    {prior, play}

    References
    ----------
    Koolen and van Erven, "Second-order Quantile Methods for Experts and Combinatorial Games"; Theorem 12 of
    van der Hoeven, van Erven and Kotłowski, "The Many Faces of Exponential Weights in Online Learning".

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.Squint().start(geometry.Simplex(2), horizon=100)
    >>> learner.update([0, 1])
    >>> learner.act().round(3)
    array([0.574, 0.426])
    """

    name = "squint"

    def build(self, problem: Problem) -> Learner:
        regrets, gamma = self.regrets(problem), RatePrior.continuous(problem.known_horizon(self))
        family = SquintFamily(regrets, gamma.lowest)  # type: ignore[arg-type]
        learner = self.learner(_SquintLearner, problem, family, np.zeros(2 * len(regrets.totals)))
        learner.rate_prior = gamma
        return learner
