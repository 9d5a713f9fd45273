"""iProd: Exponential Weights on pairs of a learning rate and an expert."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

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
from bandits.learners.softmax import exponentiate, normalise, padded_logs
from geometry.compiled.elementary import log1p
from geometry.compiled.lanes import WIDTH, load, store
from geometry.compiled.linalg import dot
from geometry.support.checks import require_choice


class ProdFamily(NamedTuple):
    """θ holds the log-weight of each pair (η, i), expert by expert."""

    regrets: ExpertRegrets
    rates: np.ndarray
    weights: np.ndarray


@project.register(ProdFamily)
def _project(family: ProdFamily, belief: Belief) -> bool:
    exponentiate(belief.natural, family.weights)
    for i in range(len(belief.mean)):
        belief.mean[i] = dot(family.rates, family.weights[i * len(family.rates) :])
    normalise(belief.mean)
    return True


@surrogate.register(ProdFamily)
def _surrogate(family: ProdFamily, belief: Belief, gradient: np.ndarray, rate: float) -> float:
    observe(family.regrets, belief.mean, gradient)
    count = len(family.rates)
    for i in range(len(gradient)):
        for j in range(count):
            belief.loss[i * count + j] = family.rates[j] * family.regrets.instant[i]
    for group in range(len(belief.loss) // WIDTH):
        store(belief.loss, group, -log1p(load(belief.loss, group)))
    return 0.0


draw.register(ProdFamily)(draw_expert)


class _ProdLearner(ExpertsLearner):
    def _posterior(self) -> RatesAndExperts:
        rates, d = self.family.rates, len(self.mean)
        return self._joint(rates[:, None], self.belief.natural[: d * len(rates)].reshape(d, -1).T)


@dataclass(frozen=True)
class IProd(ExpertsRecipe):
    """iProd for experts: it learns the learning rate, and has a second-order bound.

    It keeps weights on pairs of a rate η and an expert i. If rₜ(i) is the learner's loss less the expert's,

        Pₜ₊₁(η, i) = Pₜ(η, i)·(1 + η·rₜ(i)),  and it plays wₜ = E[η·eᵢ]/E[η].

    Parameters
    ----------
    {prior, play}
    rates : {"grid", "continuous"}, default "grid"
        The prior on η: uniform on ½, ¼, …, or with a density in proportion to 1/η. Both end at 1/√T, for the
        horizon T.

    References
    ----------
    Koolen and van Erven, "Second-order Quantile Methods for Experts and Combinatorial Games"; Theorem 8 of
    van der Hoeven, van Erven and Kotłowski, "The Many Faces of Exponential Weights in Online Learning".

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.IProd().start(geometry.Simplex(2), horizon=4)
    >>> learner.update([0, 1])
    >>> learner.act()
    array([0.625, 0.375])
    """

    name = "iprod"
    rates: Literal["grid", "continuous"] = "grid"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("rates", self.rates, ("grid", "continuous"))

    def build(self, problem: Problem) -> Learner:
        regrets, horizon = self.regrets(problem), problem.known_horizon(self)
        gamma = RatePrior.grid(horizon) if self.rates == "grid" else RatePrior.continuous(horizon)
        prior = padded_logs(regrets.log_prior[:, None] + gamma.log_weights)
        family = ProdFamily(regrets, gamma.rates.copy(), np.zeros(len(prior)))
        learner = self.learner(_ProdLearner, problem, family, prior)
        learner.rate_prior = gamma
        return learner
