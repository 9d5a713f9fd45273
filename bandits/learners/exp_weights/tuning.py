"""Rates and regret bounds for Exponential Weights with exploration, for losses in [−1, 1]."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bandits.core.problem import Problem
from bandits.learners.exp_weights.discount import memory_of
from bandits.learners.exp_weights.mixture import Design
from geometry.compiled import inline_kernel
from geometry.support.warning import warn
from samplers.targets.uniform import UniformOn

MAX_GAMMA = 0.5


def warn_of_short_horizon(horizon: int, capped: str) -> None:
    warn(f"the horizon {horizon} is short for this body: {capped}")


def log_horizon(horizon: int) -> float:
    """ln T, kept positive so that a one-round game has rates too."""
    return math.log(max(horizon, 2))


class Centring(NamedTuple):
    """(loss − middle)·stretch takes losses of one sign to [−1, 1], the range that a baseline is tuned to.

    Left in [0, 1], they would teach it at half its source's pace.
    """

    middle: float = 0.0
    stretch: float = 1.0

    @classmethod
    def of(cls, problem: Problem) -> "Centring":
        """Losses that are 0 at the body's centre have both signs, or are all 0, so they stay as they are."""
        low, high = problem.loss_range
        if problem.centred:
            return cls()
        return cls((low + high) / 2, 2 / (high - low))

    def seen(self, problem: Problem) -> Problem:
        """The problem in the units of the centred losses, for the tuning and the bound."""
        return replace(problem, scale=problem.scale / self.stretch, loss_range=(-1.0, 1.0))


@inline_kernel
def stretch_loss(centring: Centring, loss: float) -> float:
    return (loss - centring.middle) * centring.stretch


@dataclass(frozen=True)
class Analysis:
    """The constants of the bound 2γT + complexity/η + ηT·variance + slack, which needs ηκ ≤ γ."""

    leverage: float  # κ
    features: int  # n
    horizon: int | None
    complexity: float  # what the comparator can cost: the prior's divergence, or ln N on N actions
    slack: float
    bound_leverage: float  # κ, or the larger one that a list of all the actions shows
    second_moment: float = 1.0  # m, of an observed loss
    delay: float = 0.0  # d, its mean
    is_memory: bool = False  # whether `horizon` holds the rounds that a discount remembers
    is_proven: bool = True  # False where the prior's divergence is unknown, and the uniform one's stands in

    @classmethod
    def on(cls, problem: Problem, horizon: int | None, prior: UniformOn | None = None) -> "Analysis":
        """The prior enters Lemma 1 only through its divergence. The variance is n whatever P is.

        A search for the exploration may miss the largest leverage by some per cent. The proof has room for
        79%, since it needs only exp(−x) ≤ 1 − x + x², which holds down to x = −1.79.
        """
        body, john = problem.body, problem.exploration
        features, own = (
            body.dim + (not john.centered),
            (prior or UniformOn(body)).divergence(max(horizon or 0, 2)),
        )
        complexity = body.dim * log_horizon(horizon or 0) if own is None else own
        return cls(
            john.leverage, features, horizon, complexity, 2.0, john.leverage, is_proven=own is not None
        )

    @classmethod
    def discounted(cls, problem: Problem, discount: float, prior: UniformOn) -> "Analysis":
        """A learner that forgets is always as far from the start as its memory is long."""
        if memory_of(discount) >= (problem.horizon or math.inf):
            return cls.on(problem, problem.horizon, prior).under(problem)
        return replace(cls.on(problem, round(memory_of(discount)), prior).under(problem), is_memory=True)

    @classmethod
    def on_points(cls, problem: Problem, vertices: np.ndarray) -> "Analysis":
        """For the uniform prior on all the vertices, in the chart. With them the leverage is known."""
        analysis = replace(cls.on(problem, problem.horizon), complexity=math.log(len(vertices)), slack=0.0)
        if problem.exploration.exact:
            return analysis
        design = Design.johns(problem.exploration)
        features = np.column_stack([vertices - design.center, np.ones(len(vertices))])[:, : analysis.features]
        leverages = (features * np.linalg.solve(design.moment, features.T).T).sum(axis=1)
        return replace(analysis, bound_leverage=float(leverages.max()))

    def under(self, problem: Problem) -> "Analysis":
        """With its noise and delay. Noise makes an estimate √m times as large.

        Delay adds ηdT to the bound, with no factor of the dimension: van der Hoeven, Zierahn, Lancewicki,
        Rosenberg and Cesa-Bianchi, "A Unified Analysis of Nonstochastic Delayed Feedback for Combinatorial
        Semi-Bandits, Linear Bandits, and MDPs".
        """
        return replace(self, second_moment=problem.second_moment, delay=problem.delay)

    def sampling_rates(self, eta: float | None, gamma: float | None) -> tuple[float, float]:
        """η = √(complexity / ((2κ√m + nm + d) T)) and γ = ηκ√m; either one, if given, sets the other."""
        size, variance = self.leverage * math.sqrt(self.second_moment), self.features * self.second_moment
        if eta is None and gamma is None:
            best = math.sqrt(self.complexity / ((2 * size + variance + self.delay) * self._rounds()))
            gamma = self._capped(best * size)
        if gamma is None:
            assert eta is not None
            return eta, min(eta * size, MAX_GAMMA)
        return eta or gamma / size, gamma

    def mean_play_rates(self, eta: float | None, gamma: float | None) -> tuple[float, float]:
        """γ = (nm·complexity / T)^⅓ and η = γ²/√(nm(nm + γd)); either one, if given, sets the other."""
        variance = self.features * self.second_moment
        if eta is None and gamma is None:
            gamma = self._capped((variance * self.complexity / self._rounds()) ** (1 / 3))
        if gamma is None:
            assert eta is not None
            return eta, min(math.sqrt(eta * variance), MAX_GAMMA)
        return eta or gamma**2 / variance / math.sqrt(1 + gamma * self.delay / variance), gamma

    def bound(self, eta: float, gamma: float, plays_mean: bool = False) -> float | None:
        """The estimate's variance is n under sampling, and only κ/γ when all of it comes from R."""
        if not self.is_proven or self.horizon is None or eta * self.bound_leverage > gamma * (1 + 1e-9):
            return None
        variance = self.bound_leverage / gamma if plays_mean else self.features
        return (2 * gamma + eta * variance) * self.horizon + self.complexity / eta + self.slack

    def _rounds(self) -> int:
        if self.horizon is None:
            raise ValueError("the default rates are tuned to the horizon: give horizon=T, or eta or gamma")
        return self.horizon

    def _capped(self, gamma: float) -> float:
        capped = f"gamma is capped at {MAX_GAMMA}"
        if self.complexity > 2 * self.features * log_horizon(self._rounds()):
            capped += ", since the prior has so little mass near some vertex"
        if gamma > MAX_GAMMA and self.is_memory:
            warn(f"the discount's memory of {self.horizon} rounds is short for this body: {capped}")
        elif gamma > MAX_GAMMA:
            warn_of_short_horizon(self._rounds(), capped)
        return min(gamma, MAX_GAMMA)
