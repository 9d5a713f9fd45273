"""What the recipes share: their common options, the tuning of the rate, and the learner that they build."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem
from bandits.learners.full_information.weights import Belief, Weights
from bandits.losses.base import Limits
from geometry.support.checks import require_choice, require_count, require_positive
from geometry.support.limits import MAX_MAGNITUDE, ROUND_OFF
from geometry.support.warning import warn
from samplers.random import stream

Play = Literal["mean", "sample"]
Update = Literal["lazy", "greedy"]
Schedule = Literal["constant", "decreasing"]

_RANGE_TOLERANCE = 1e-6


class Steps(NamedTuple):
    """How the weights are updated, and which gradients the learner accepts (None for any)."""

    eta: float = 1.0
    lazy: bool = True
    decreasing: bool = False
    limits: Limits | None = None

    def rate(self, t: int) -> float:
        return self.eta / math.sqrt(max(t, 1)) if self.decreasing else self.eta

    def sum_of_rates(self, rounds: int) -> float:
        """An upper bound on η₀ + … + η_{T−1}."""
        return self.eta * (2 * math.sqrt(rounds) if self.decreasing else rounds)


@dataclass(frozen=True)
class Recipe(Algorithm):
    """A full-information algorithm. Whichever of the common options it has are checked here.

    Parameters
    ----------
    update : {"greedy", "lazy"}, default "greedy"
        "greedy" steps from the last action, and "lazy" from the prior, by the sum of all gradients.
    schedule : {"constant", "decreasing"}, default "constant"
        The rate ηₜ of round t is η, or η/√t, which needs no horizon.
    play : {"mean", "sample"}, default "mean"
        Whether to play the posterior's mean or a draw from it. Draws need linear losses.
    prior_mean : array_like, optional
        The first action w₁. By default the body's centre.
    """

    feedback = "full"
    takes_unbounded = False

    def __post_init__(self) -> None:
        options = {"play": Play, "update": Update, "schedule": Schedule}
        for name, choices in options.items():
            if hasattr(self, name):
                require_choice(name, getattr(self, name), choices.__args__)  # type: ignore[attr-defined]

    def limits_of(self, problem: Problem, default: Limits = Limits()) -> Limits:  # noqa: B008
        """What this learner may assume of the gradients."""
        limits = problem.limits or default
        size = largest_entry(limits)
        if not math.isfinite(size):
            raise ValueError(
                f"{type(self).__name__} needs bounded gradients, but those of {limits.kind} losses are "
                "unbounded on this body: choose a smaller one"
            )
        if not 1 / MAX_MAGNITUDE <= size <= MAX_MAGNITUDE:
            raise ValueError(f"the gradients have size {size:g}: rescale them to between 1e-100 and 1e100")
        return limits

    def samples(self, problem: Problem) -> bool:
        """Whether to play draws. The gradient at a draw tells the whole loss only if that is linear."""
        sampling = getattr(self, "play", "mean") == "sample"
        if sampling and problem.limits and problem.limits.kind != "linear":
            raise ValueError(f"play='sample' needs linear losses, not {problem.limits.kind} losses")
        return sampling


@dataclass(frozen=True)
class RatedRecipe(Recipe):
    """One with a learning rate.

    Parameters
    ----------
    eta : float, optional
        The learning rate η, for gradients in your own units. By default it is tuned to the bound, from the
        losses' `Limits`.
    eta_factor : float, default 1
        Multiplies η.
    """

    eta: float | None = None
    eta_factor: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("eta", self.eta, optional=True)
        require_positive("eta_factor", self.eta_factor)

    @property
    def _decreasing(self) -> bool:
        return getattr(self, "schedule", "constant") == "decreasing"

    def plan(self, problem: Problem, tuned: Callable[[Limits], float]) -> Steps:
        """A user who sets the rate and states no limits has promised nothing about the gradients."""
        limits = self.limits_of(problem)
        eta = float(self.eta_factor * (self.eta or tuned(limits)))
        lazy = getattr(self, "update", "lazy") == "lazy"
        return Steps(eta, lazy, self._decreasing, problem.limits if self.eta else limits)

    def balance(self, problem: Problem, divergence: float, gap: float) -> float:
        """The η that minimises divergence/η_T + Σ ηₜ·gap, the usual shape of Lemma 1."""
        rounds = 2 if self._decreasing else problem.known_horizon(self)
        return math.sqrt(divergence / rounds) / math.sqrt(gap) if divergence > 0 and gap > 0 else 1.0


def largest_entry(limits: Limits) -> float:
    """G for the maximum norm; 1 for losses that are all zero, where any rate will do."""
    return max(-limits.gradient_low, limits.gradient_high) or 1.0


def largest_norm(limits: Limits, length: int) -> float:
    """G for the Euclidean norm."""
    return min(limits.gradient_norm or math.inf, largest_entry(limits) * math.sqrt(length))


class WeightsLearner(Learner, ABC):
    """Exponential Weights over a family, from the prior with this natural parameter."""

    records_gaps: ClassVar[bool] = True

    def __init__(
        self, problem: Problem, family: Any, prior: np.ndarray, steps: Steps, sampling: bool = False
    ) -> None:
        self.steps, self.family = steps, family
        self.belief = Belief(
            prior=prior.copy(),
            natural=prior.copy(),
            loss=np.zeros(len(prior)),
            total=np.zeros(len(prior)),
            mean=np.zeros(problem.body.ambient_dim),
            eta=steps.eta,
            decreasing=steps.decreasing,
            lazy=steps.lazy,
            sampling=sampling,
            rng=stream(problem.seed),
            rounds=np.zeros(1, np.int64),
            gaps=np.zeros(1),
            failures=np.zeros(1, np.int64),
        )
        self._failures_reported = 0
        super().__init__(Weights(family, self.belief), problem)
        if sampling:
            self.loss_kind = "linear"

    @property
    def eta(self) -> float:
        """The learning rate; the first one, where it decreases."""
        return self.steps.eta

    @property
    def posterior(self) -> Any:
        """This round's distribution Pₜ, as a snapshot."""
        self.act()
        return self._posterior()

    def cloud(self, draws: int = 500) -> np.ndarray:
        """This many draws from `posterior`, as rows. The learner's own draws are not disturbed."""
        require_count("draws", draws)
        return self.posterior.draws(draws, np.random.default_rng(self.rounds))

    @property
    def cloud_mean(self) -> np.ndarray:
        return self.mean

    @abstractmethod
    def _posterior(self) -> Any: ...

    def regret_bound(self, comparator: np.ndarray) -> float | None:
        """It is for the rounds played so far. Every theorem takes the projections to be exact.

        Under noise it would bound the regret on the observations, not that on the true losses.
        """
        if self.belief.failures[0] or self.problem.observation:
            return None
        bound = self._proven_bound(comparator)
        return bound if bound is not None and math.isfinite(bound) else None

    @abstractmethod
    def _proven_bound(self, comparator: np.ndarray) -> float | None: ...

    def _lemma_one(self, from_prior: float, from_posteriors: Callable[[], float]) -> float:
        """The bound for a comparator Q, from KL(Q‖P₁) and the largest later KL(Q‖Pₜ)."""
        first, last, gaps = self.steps.eta, self.steps.rate(self.rounds), float(self.belief.gaps[0])
        if self.steps.lazy or last == first:
            return from_prior / last + gaps
        return from_prior / first + (1 / last - 1 / first) * from_posteriors() + gaps

    def check_gradient(self, gradient: np.ndarray) -> None:
        stated = None if self.problem.unbounded else self.steps.limits
        limits = stated or Limits(-MAX_MAGNITUDE, MAX_MAGNITUDE)
        low, high = limits.gradient_low, limits.gradient_high
        slack = _RANGE_TOLERANCE * (high - low) + ROUND_OFF * largest_entry(limits)
        advice = "give limits=Limits(...) that describe the gradients"
        if gradient.min() < low - slack or gradient.max() > high + slack:
            raise ValueError(f"the gradient {gradient} is outside the range [{low:g}, {high:g}]: {advice}")
        if limits.gradient_norm is not None and np.linalg.norm(gradient) > limits.gradient_norm + slack:
            raise ValueError(f"the gradient {gradient} has a norm above {limits.gradient_norm:g}: {advice}")

    def check_health(self) -> None:
        failures = int(self.belief.failures[0])
        if failures > self._failures_reported:
            self._failures_reported = failures
            warn(
                f"the projection did not converge in {failures} rounds: the actions were in the body, but "
                "the problem is too ill-conditioned for them to be the algorithm's own",
                RuntimeWarning,
            )
