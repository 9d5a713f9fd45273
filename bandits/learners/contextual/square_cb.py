"""SquareCB: a regression, played by weighting each arm by the inverse of its estimated gap."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem
from bandits.core.loop import act
from bandits.learners.keys import KeyedLearner
from bandits.learners.regression.choosing import first_least
from bandits.learners.regression.gaussian import Regression, fits_losses, require_memory_options
from bandits.learners.regression.menu import Menu, draw_arm, estimate_losses
from geometry.support.checks import require_number, require_positive
from samplers.random import stream


@fits_losses
class SquareCBState(NamedTuple):
    menu: Menu
    fit: Regression
    gamma: float  # for scaled losses
    exponent: float
    rng: np.ndarray
    key: np.ndarray


@act.register(SquareCBState)
def _act(state: SquareCBState, action: np.ndarray, mean: np.ndarray) -> None:
    offer, arms = state.menu.offer, state.menu.offer.state.count
    estimate_losses(state.menu, state.fit.estimates)
    losses, chances = offer.values[:arms], offer.squares[:arms]
    best = first_least(losses)
    gamma, rest = state.gamma * (state.fit.tallies.count + 1.0) ** state.exponent, 1.0
    for arm in range(arms):
        if arm != best:
            chances[arm] = 1.0 / (arms + gamma * (losses[arm] - losses[best]))
            rest -= chances[arm]
    chances[best] = rest
    draw_arm(state.menu, chances, state.rng, state.key, action, mean)


@dataclass(frozen=True)
class SquareCB(Algorithm):
    """SquareCB, for stochastic losses, on changing arms, a listed set or a polytope's vertices.

    Ridge regression, in the features of `LinUCB`, gives each of the round's K arms an estimate ŷ, in units of
    the scale, or of twice that for losses of both signs. Each arm but the best has the chance

        p = 1/(K + γₜ·(ŷ − min ŷ)),  where γₜ = gamma·t^exponent,

    and the best has the rest. t is one more than the number of losses seen.

    Parameters
    ----------
    gamma : float, default 10
        The larger it is, the less the learner explores.
    exponent : float, default 0.5
        In [0, 1]; 0 keeps γ constant.
    ridge : float, default 1
        The regression's prior precision.
    discount : float, default 1
        In (0, 1]: a loss weighs this to the power of its age. t is then 1 plus the sum of the squared
        weights.
    window : int, optional
        Use only so many of the latest losses.

    References
    ----------
    Foster and Rakhlin, "Beyond UCB: Optimal and Efficient Contextual Bandits with Regression Oracles". Their
    γ is constant. The growing one, and its defaults, are those of Vowpal Wabbit.

    Examples
    --------
    >>> import bandits, geometry
    >>> bandits.SquareCB().start(geometry.Simplex(4)).mean
    array([0.25, 0.25, 0.25, 0.25])
    """

    name = "square-cb"
    feedback = "bandit"
    plays_members = plays_changing_arms = takes_delay = True

    gamma: float = 10.0
    exponent: float = 0.5
    ridge: float = 1.0
    discount: float = 1.0
    window: int | None = None

    def __post_init__(self) -> None:
        require_positive("gamma", self.gamma, 1e100)
        require_number("exponent", self.exponent, 0, 1)
        require_number("ridge", self.ridge, 1e-12, 1e12)
        require_memory_options(self.discount, self.window)

    def build(self, problem: Problem) -> Learner:
        menu, (low, high) = Menu.of(problem, "SquareCB"), problem.loss_range
        fit, key = menu.regression(problem, self.ridge, self.discount, self.window), menu.new_key()
        gamma = self.gamma / (high - low)
        state = SquareCBState(menu, fit, gamma, float(self.exponent), stream(problem.seed), key)
        return KeyedLearner(state, problem)
