"""What iProd, Squint and Coin Betting share: instantaneous regrets, and a prior on the learning rate."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bandits.core.learner import Problem, WrongBodyError
from bandits.learners.full_information.inputs import Vector, freeze, log_prior
from bandits.learners.full_information.posteriors import RatesAndExperts
from bandits.learners.full_information.recipe import Play, Recipe, Steps, WeightsLearner
from bandits.learners.full_information.weights import Belief
from bandits.losses.base import Limits
from geometry import Simplex
from geometry.compiled import inline_kernel
from samplers.random import choice, running_sums


class ExpertRegrets(NamedTuple):
    """Regrets against each expert, with the losses divided by `scale` to a range of length 1."""

    log_prior: np.ndarray
    scale: float
    instant: np.ndarray  # rₜ(i)
    totals: np.ndarray  # Rₜ(i)
    squares: np.ndarray  # Vₜ(i)


@inline_kernel
def observe(regrets: ExpertRegrets, mean: np.ndarray, gradient: np.ndarray) -> None:
    paid = 0.0
    for i in range(len(mean)):
        paid += mean[i] * (gradient[i] - gradient[0])  # a common offset would cost digits
    for i in range(len(mean)):
        r = regrets.instant[i] = (paid - (gradient[i] - gradient[0])) / regrets.scale
        regrets.totals[i] += r
        regrets.squares[i] += r * r


def draw_expert(family: Any, belief: Belief, action: np.ndarray) -> None:
    running_sums(belief.mean, action)
    chosen = choice(belief.rng, action)
    for i in range(len(action)):
        action[i] = 1.0 if i == chosen else 0.0


class RatePrior(NamedTuple):
    """A distribution γ on η, as atoms or as a quadrature rule for the density ∝ 1/η on [lowest, ½]."""

    rates: np.ndarray
    log_weights: np.ndarray
    lowest: float | None = None

    @classmethod
    def grid(cls, horizon: int) -> "RatePrior":
        """Uniform on ½, ¼, …, down to 1/√T."""
        count = max(1, math.ceil(math.log2(horizon) / 2))
        return cls(0.5 ** np.arange(1, count + 1), np.full(count, -math.log(count)))

    @classmethod
    def continuous(cls, horizon: int) -> "RatePrior":
        """The paper's range [1/√T, ½] is empty for T ≤ 4; there it is [¼, ½].

        The potential is at most 1, which keeps the posterior on ln η too smooth to slip between the nodes.
        """
        lowest = 1 / math.sqrt(horizon) if horizon > 4 else 0.25
        length = math.log(0.5 / lowest)
        nodes, weights = np.polynomial.legendre.leggauss(16 + math.ceil(12 * length))
        return cls(lowest * np.exp(length * (nodes + 1) / 2), np.log(weights / 2), lowest)

    def masses(self) -> tuple[np.ndarray, np.ndarray]:
        """Candidates for η̂, and γ([η̂/2, η̂]) for each."""
        if self.lowest is None:
            window = (self.rates <= self.rates[:, None]) & (self.rates >= self.rates[:, None] / 2)
            return self.rates, window @ np.exp(self.log_weights)
        tops = np.geomspace(self.lowest, 0.5, 500)[1:]
        return tops, np.log(tops / np.maximum(tops / 2, self.lowest)) / math.log(0.5 / self.lowest)


class ExpertsLearner(WeightsLearner):
    """Exponential Weights at rate 1 on a surrogate task. The family has the field `regrets`."""

    records_gaps: ClassVar[bool] = False  # the surrogate task's mix-regret has no gap to pay
    rate_prior: RatePrior

    def _joint(self, rates: np.ndarray, logs: np.ndarray) -> RatesAndExperts:
        log_potential = np.logaddexp.reduce(logs, axis=None)
        table = np.broadcast_to(rates, logs.shape).copy()
        return RatesAndExperts(self.mean, table, np.exp(logs - log_potential), math.exp(log_potential))

    def _proven_bound(self, comparator: np.ndarray) -> float | None:
        """Theorem 8 for the best expert, which no mixture of experts beats, at the best η̂."""
        regrets, (rates, masses) = self.family.regrets, self.rate_prior.masses()
        best = regrets.totals.argmax()
        divergence = -regrets.log_prior[best] - np.log(masses)
        return float(regrets.scale * np.min(2 * rates * regrets.squares[best] + 2 / rates * divergence))


@dataclass(frozen=True)
class ExpertsRecipe(Recipe):
    """A learner on a simplex of experts. Gradients are in [0, 1] unless the limits say otherwise.

    Parameters
    ----------
    prior : array_like, optional
        π, as a positive weight for each expert. By default uniform.
    """

    prior: Vector | None = None
    play: Play = "mean"

    def __post_init__(self) -> None:
        super().__post_init__()
        freeze(self, "prior", 1, positive=True)

    def regrets(self, problem: Problem) -> ExpertRegrets:
        if not isinstance(problem.body, Simplex):
            raise WrongBodyError(
                f"{type(self).__name__} plays on a Simplex of experts, not on {problem.body!r}"
            )
        limits, d = self.limits_of(problem, Limits(0.0, 1.0)), problem.body.ambient_dim
        scale = float(limits.gradient_high - limits.gradient_low) or 1.0
        return ExpertRegrets(log_prior(self.prior, d), scale, np.zeros(d), np.zeros(d), np.zeros(d))

    def learner(self, kind: type[ExpertsLearner], problem: Problem, family: Any, prior: np.ndarray) -> Any:
        steps = Steps(limits=problem.limits or Limits(0.0, 1.0))
        learner = kind(problem, family, prior, steps, self.samples(problem))
        learner.scale = family.regrets.scale
        return learner
