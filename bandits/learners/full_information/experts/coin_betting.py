"""Coin Betting: a beta prior learns each expert's rate, and Exponential Weights learns the expert."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandits.core.learner import Learner, Problem
from bandits.learners.full_information.experts.regrets import (
    ExpertRegrets,
    ExpertsLearner,
    ExpertsRecipe,
    draw_expert,
    observe,
)
from bandits.learners.full_information.posteriors import RatesAndExperts
from bandits.learners.full_information.weights import Belief, draw, project, surrogate
from bandits.learners.softmax import softmax
from geometry.compiled.linalg import copy


class BettingFamily(NamedTuple):
    """θ holds each expert's log-wealth, then the difference of its beta's parameters, then their sum."""

    regrets: ExpertRegrets
    rates: np.ndarray


@project.register(BettingFamily)
def _project(family: BettingFamily, belief: Belief) -> bool:
    d, betting = len(belief.mean), False
    for i in range(d):
        family.rates[i] = max(belief.natural[d + i] / belief.natural[-1], 0.0)
        belief.mean[i] = belief.natural[i] + math.log(family.rates[i]) if family.rates[i] else -math.inf
        betting |= family.rates[i] > 0.0
    if not betting:
        copy(family.regrets.log_prior, belief.mean)
    softmax(belief.mean, -math.inf, belief.mean)
    return True


@surrogate.register(BettingFamily)
def _surrogate(family: BettingFamily, belief: Belief, gradient: np.ndarray, rate: float) -> float:
    observe(family.regrets, belief.mean, gradient)
    for i in range(len(gradient)):
        r = family.regrets.instant[i]
        belief.loss[i], belief.loss[len(gradient) + i] = -math.log1p(family.rates[i] * r), -r
    belief.loss[-1] = -1.0
    return 0.0


draw.register(BettingFamily)(draw_expert)


class _BettingLearner(ExpertsLearner):
    def _posterior(self) -> RatesAndExperts:
        return self._joint(self.family.rates, self.belief.natural[None, : len(self.mean)])

    def _proven_bound(self, comparator: np.ndarray) -> float | None:
        regrets, horizon = self.family.regrets, self.problem.horizon or 0
        divergence = -regrets.log_prior[regrets.totals.argmax()]
        return regrets.scale * math.sqrt(3 * horizon * (divergence + 3)) if self.rounds <= horizon else None


@dataclass(frozen=True)
class CoinBetting(ExpertsRecipe):
    """Coin Betting for experts: no learning rate, and regret at most √(3T(KL + 3)).

    rₜ(i) is the learner's loss in round t less that of expert i, and Rₜ(i) their sum. With a = T/4 + ½ for
    the horizon T, expert i has the weight

        wₜ(i) ∝ ηₜ(i)·π(i)·Πₛ (1 + ηₛ(i)·rₛ(i)),  where ηₜ(i) = max(Rₜ₋₁(i)/(t − 1 + 2a), 0).

    While no regret is positive, it plays π. KL is the divergence of the comparator from π.

    Parameters
    ----------
    {prior, play}

    References
    ----------
    Orabona and Pál, "Coin Betting and Parameter-Free Online Learning", in the variant of Theorem 9 of van der
    Hoeven, van Erven and Kotłowski, "The Many Faces of Exponential Weights in Online Learning".

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.CoinBetting().start(geometry.Simplex(3), horizon=100)
    >>> learner.update([0, 0, 1])
    >>> learner.act()
    array([0.5, 0.5, 0. ])
    """

    name = "coin-betting"

    def build(self, problem: Problem) -> Learner:
        regrets, d = self.regrets(problem), problem.body.ambient_dim
        prior = np.r_[regrets.log_prior, np.zeros(d), problem.known_horizon(self) / 2 + 1]
        return self.learner(_BettingLearner, problem, BettingFamily(regrets, np.zeros(d)), prior)
