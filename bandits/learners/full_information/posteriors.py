"""What `learner.posterior` returns. Each has a `mean`, which is the learner's mean action."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Discrete:
    mean: np.ndarray
    points: np.ndarray
    probabilities: np.ndarray

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.choice(self.points, count, p=self.probabilities)


@dataclass(frozen=True, eq=False)
class Beta:
    mean: np.ndarray
    a: float
    b: float

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.beta(self.a, self.b, (count, 1))


@dataclass(frozen=True, eq=False)
class Gaussian:
    mean: np.ndarray
    covariance: np.ndarray

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.multivariate_normal(self.mean, self.covariance, count, check_valid="ignore")


@dataclass(frozen=True, eq=False)
class Tilted:
    """The distribution with density ∝ exp(<natural, w>) over its family's carrier measure."""

    mean: np.ndarray
    covariance: np.ndarray
    natural: np.ndarray


@dataclass(frozen=True, eq=False)
class RatesAndExperts:
    """A distribution on pairs (η, i), whose `mean` is E[η eᵢ]/E[η]. Column i of each table is expert i.

    A continuous prior on η appears as the nodes of a quadrature rule.
    """

    mean: np.ndarray
    rates: np.ndarray
    probabilities: np.ndarray
    potential: float  # Φₜ, the prior mean of exp(−total surrogate loss)

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The experts' corners."""
        experts = rng.choice(len(self.mean), count, p=self.probabilities.sum(axis=0))
        return (experts[:, None] == np.arange(len(self.mean))).astype(float)
