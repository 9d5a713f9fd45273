"""Exponential Weights, once, for every full-information learner.

Each posterior is in an exponential family, and each surrogate loss is linear in that family's statistic. So
with θ for the natural parameter and ℓₜ for the surrogate's coefficients, the whole algorithm is

    lazy:    θ ← θ₁ − ηₜ (ℓ₁ + … + ℓₜ)          greedy:    θ ← θ − ηₜ ℓₜ

followed by a projection of θ that brings the mean into the body. A learner supplies the prior θ₁ and a
family, which is a named tuple with kernels for `surrogate`, `project` and `draw`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bandits.core.loop import act, ready, update
from geometry.compiled import generic, generic_with_default, inline_kernel
from geometry.compiled.linalg import copy


class Belief(NamedTuple):
    prior: np.ndarray  # θ₁
    natural: np.ndarray  # θ
    loss: np.ndarray  # ℓₜ
    total: np.ndarray  # ℓ₁ + … + ℓₜ
    mean: np.ndarray
    eta: float
    decreasing: bool  # ηₜ = η/√t
    lazy: bool
    sampling: bool
    rng: np.ndarray
    rounds: np.ndarray
    gaps: np.ndarray  # the sum of the mixability gaps
    failures: np.ndarray  # rounds in which a solver did not converge


class Weights(NamedTuple):
    family: Any
    belief: Belief


@generic
def surrogate(family: Any, belief: Belief, gradient: np.ndarray, rate: float) -> None:
    """Write `belief.loss`, and return the surrogate's mixability gap at this rate."""


@generic
def project(family: Any, belief: Belief) -> None:
    """Project `belief.natural`, write `belief.mean`, and return whether the projection converged."""


@generic
def draw(family: Any, belief: Belief, action: np.ndarray) -> None:
    """Write a draw from the posterior."""


@generic_with_default
def can_project(family: Any, belief: Belief) -> bool:
    """False while the family waits for Python to move its sampler."""
    return True


def plays_its_mean(family_class: Any) -> Any:
    """Declare a family whose draws could leave the body, so that no learner over it offers them."""
    draw.register(family_class)(_draw_mean)
    return family_class


def _draw_mean(family: Any, belief: Belief, action: np.ndarray) -> None:
    copy(belief.mean, action)


@inline_kernel
def rate_in(belief: Belief, t: int) -> float:
    """ηₜ, with η₀ = η₁."""
    return belief.eta / math.sqrt(max(t, 1)) if belief.decreasing else belief.eta


@inline_kernel
def gap_rate(belief: Belief) -> float:
    """The rate at which Lemma 1 takes the coming round's mixability gap."""
    return rate_in(belief, belief.rounds[0] + (0 if belief.lazy else 1))


@inline_kernel
def reweigh(belief: Belief, gap: float) -> None:
    belief.rounds[0] += 1
    belief.gaps[0] += gap
    rate = rate_in(belief, belief.rounds[0])
    for i in range(len(belief.loss)):
        belief.total[i] += belief.loss[i]
        if belief.lazy:
            belief.natural[i] = belief.prior[i] - rate * belief.total[i]
        else:
            belief.natural[i] -= rate * belief.loss[i]


@ready.register(Weights)
def _ready(state: Weights) -> bool:
    return can_project(state.family, state.belief)


@act.register(Weights)
def _act(state: Weights, action: np.ndarray, mean: np.ndarray) -> None:
    if not project(state.family, state.belief):
        state.belief.failures[0] += 1
    copy(state.belief.mean, mean)
    if state.belief.sampling:
        draw(state.family, state.belief, action)
    else:
        copy(state.belief.mean, action)


@update.register(Weights)
def _update(state: Weights, gradient: np.ndarray) -> float:
    gap = surrogate(state.family, state.belief, gradient, gap_rate(state.belief))
    reweigh(state.belief, gap)
    return gap
