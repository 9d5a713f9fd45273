"""Linear Thompson sampling: a learner for stochastic losses, with no defence against an adversary."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem
from bandits.core.loop import act
from bandits.learners.baselines.lin_ucb import noise_scale
from bandits.learners.exp_weights.mixture import Design, write_features
from bandits.learners.keys import ThompsonLearner
from bandits.learners.regression.choosing import choose, start_chooser
from bandits.learners.regression.gaussian import (
    Regression,
    draw_coefficients,
    fits_losses,
    require_memory_options,
)
from bandits.learners.regression.menu import Menu, estimate_losses, measure_widths, take
from geometry.compiled import inline_kernel
from geometry.compiled.linalg import copy
from geometry.support.checks import require_positive
from geometry.support.parameters import added_later, changed_default
from samplers.random import normal, stream


@fits_losses
class ThompsonState(NamedTuple):
    chooser: Any
    design: Design  # fixes the features and the prior; it is never played
    fit: Regression
    deviation: float  # v, or with a `delta`, v over √(9n ln(t/δ))
    delta: float
    rng: np.ndarray
    guess: np.ndarray
    point: np.ndarray
    key: np.ndarray  # the latest action's features


@inline_kernel
def _deviation(state: Any) -> float:
    if not state.delta:
        return state.deviation
    n = len(state.fit.column)
    return state.deviation * math.sqrt(9 * n * math.log((state.fit.tallies.count + 1) / state.delta))


@act.register(ThompsonState)
def _act(state: ThompsonState, action: np.ndarray, mean: np.ndarray) -> None:
    draw_coefficients(state.fit, _deviation(state), state.rng, state.guess)
    choose(state.chooser, state.guess[: len(state.point)], state.point, action)
    write_features(state.design, state.point, state.key)
    copy(action, mean)


@fits_losses
class LabelThompsonState(NamedTuple):
    menu: Menu
    fit: Regression
    deviation: float
    delta: float
    rng: np.ndarray
    key: np.ndarray


@act.register(LabelThompsonState)
def _act_on_labels(state: LabelThompsonState, action: np.ndarray, mean: np.ndarray) -> None:
    """The labels' models are independent, so one number for each is as good as a draw of its vector."""
    menu, offer = state.menu, state.menu.offer
    deviation = _deviation(state) * math.sqrt(state.fit.tallies.inflation)
    measure_widths(menu, state.fit, state.key)
    estimate_losses(menu, state.fit.estimates)
    lowest, best = math.inf, 0
    for label in range(offer.labels):
        loss = offer.values[label] + deviation * math.sqrt(offer.squares[label]) * normal(state.rng)
        if loss < lowest:
            lowest, best = loss, label
    take(menu, best, state.key, action)
    copy(action, mean)


class _Learner(ThompsonLearner):
    def _draw_vector(self, rng: np.ndarray) -> np.ndarray:
        body, guess = self.problem.body, np.zeros_like(self.state.guess)
        draw_coefficients(self.state.fit, _deviation(self.state), rng, guess)
        return guess[: body.dim] @ body.chart.inverse


@dataclass(frozen=True)
class LinearThompson(Algorithm):
    """Linear Thompson sampling, for stochastic losses: play the best action for a draw from the posterior.

    For n features φ of length at most 1, and B = I + Σ φφᵀ, round t draws a loss vector from

        N(B⁻¹ Σ loss·φ, v² B⁻¹),  where v = R·√(9n ln(t/δ)).

    The action's conditional mean has no closed form, so its `expected_regret` is its regret. On labelled data
    each label has its own B, φ is the row itself, and the losses are taken less the middle of their range.

    Parameters
    ----------
    noise : float, optional
        R, the sub-Gaussian scale of a scaled loss about its mean. By default half the range of the losses.
        The variance of any Gaussian noise on their observation is added to its square.
    delta : float, default 0.1
        δ, the chance that the analysis may fail.
    eta_factor : float, default 1
        Divides v, so a larger value explores less.
    discount : float, default 1
        γ in (0, 1]: in both sums a loss weighs γ to the power of its age, and t is the sum of the squared
        weights.
    deviation : float, optional
        A fixed v, in place of the formula.

    References
    ----------
    Agrawal and Goyal, "Thompson Sampling for Contextual Bandits with Linear Payoffs", in the form that needs
    no horizon.

    Examples
    --------
    >>> import bandits, geometry
    >>> abs(bandits.LinearThompson().start(geometry.Box([-1, -1], [1, 1])).act())
    array([1., 1.])
    """

    name = "thompson"
    feedback = "bandit"
    plays_members = plays_changing_arms = takes_delay = True
    revision = 2

    noise: float | None = changed_default(None, former=1.0)
    delta: float = 0.1
    eta_factor: float = 1.0
    discount: float = added_later(1.0)
    deviation: float | None = added_later(None)

    def __post_init__(self) -> None:
        require_positive("noise", self.noise, optional=True)
        require_positive("delta", self.delta, 0.5)
        require_positive("eta_factor", self.eta_factor)
        require_memory_options(self.discount)
        require_positive("deviation", self.deviation, optional=True)

    def build(self, problem: Problem) -> Learner:
        stated = self.noise and math.hypot(self.noise, problem.unbounded * problem.noise)
        deviation = (self.deviation or noise_scale(problem, stated)) / self.eta_factor
        draws = deviation, 0.0 if self.deviation else float(self.delta), stream(problem.seed)
        state: LabelThompsonState | ThompsonState
        if problem.labels:
            menu = Menu.of(problem, "LinearThompson")
            fit = menu.regression(problem, 1.0, self.discount, None)
            state = LabelThompsonState(menu, fit, *draws, menu.new_key())
        else:
            design, chooser = Design.johns(problem.exploration), start_chooser(problem, "LinearThompson")
            n, point = len(design.moment), np.zeros(problem.body.dim)
            fit = Regression.of(n * design.moment, discount=self.discount)
            state = ThompsonState(chooser, design, fit, *draws, np.zeros(n), point, np.zeros(n))
        return _Learner(state, problem)
