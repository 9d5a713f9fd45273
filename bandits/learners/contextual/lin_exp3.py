"""LinExp3: Exponential Weights over each round's arms, for adversarial losses and random arms."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem
from bandits.core.loop import act, update_late
from bandits.learners.keys import KeyedLearner, learns_from_key
from bandits.learners.regression.choosing import first_least
from bandits.learners.regression.menu import Menu, draw_arm, estimate_losses
from geometry.compiled.linalg import dot
from geometry.support.checks import require_positive
from samplers.random import stream


@learns_from_key
class LinExp3State(NamedTuple):
    menu: Menu
    totals: np.ndarray  # the sum of the estimates, with a row for each label if there are any
    inverse: np.ndarray  # Σ⁻¹
    level: float  # taken off each loss
    size: float  # n
    log_arms: float
    horizon: float  # 0 if the present round takes its place
    eta: float  # 0 for the theorem's, as is the next
    gamma: float
    eta_factor: float
    rounds: np.ndarray
    rng: np.ndarray
    key: np.ndarray  # what `take` writes for the latest arm, then the weight of its loss


@act.register(LinExp3State)
def _act(state: LinExp3State, action: np.ndarray, mean: np.ndarray) -> None:
    offer, arms = state.menu.offer, state.menu.offer.state.count
    state.rounds[0] += 1.0
    usual = (state.size * state.log_arms / (state.horizon or state.rounds[0])) ** (1 / 3)
    gamma, eta = state.gamma or min(usual, 1.0), state.eta_factor * (state.eta or usual**2 / state.size)
    estimate_losses(state.menu, state.totals)
    losses, chances = offer.values[:arms], offer.squares[:arms]
    least, total = losses[first_least(losses)], 0.0
    for arm in range(arms):
        chances[arm] = math.exp(eta * (least - losses[arm]))
        total += chances[arm]
    for arm in range(arms):
        chances[arm] = (1.0 - gamma) * chances[arm] / total + gamma / arms
    drawn = draw_arm(state.menu, chances, state.rng, state.key[:-1], action, mean)
    state.key[-1] = 1.0 / (arms * chances[drawn])


@update_late.register(LinExp3State)
def _update_late(state: LinExp3State, key: np.ndarray, feedback: np.ndarray) -> None:
    totals = state.totals[int(key[-2]) if state.menu.offer.labels else 0]
    for i in range(len(totals)):
        totals[i] += key[-1] * (feedback[0] - state.level) * dot(state.inverse[i], key)


def _second_moment(menu: Menu, problem: Problem) -> np.ndarray:
    """E[φφᵀ] for an arm drawn evenly from a round's. On labelled data, one of its equal blocks."""
    offer, arms = menu.offer, problem.arms
    if arms and arms.labels:
        return (arms.covariance + np.outer(arms.center, arms.center)) / arms.labels
    center = arms.center if arms else offer.arms.mean(axis=0)
    covariance = arms.covariance if arms else np.atleast_2d(np.cov(offer.arms.T, bias=True))
    mean, linear = menu.to_features @ np.append(center - offer.origin, 1.0), menu.to_features[:, :-1]
    return linear @ covariance @ linear.T + np.outer(mean, mean)


def _pseudo_inverse(moment: np.ndarray) -> np.ndarray:
    """The rank is judged in each feature's own unit."""
    sizes = np.sqrt(np.abs(np.diag(moment)))
    sizes[sizes == 0] = 1.0
    units = np.outer(sizes, sizes)
    return np.ascontiguousarray(np.linalg.pinv(moment / units, 1e-12, hermitian=True) / units)


@dataclass(frozen=True)
class LinExp3(Algorithm):
    """LinExp3, for adversarial losses, on changing arms, a listed set or a polytope's vertices.

    With the chance γ it plays any of the round's K arms, and otherwise it weighs each by exp(−η·<Θ, φ>), for
    the arm's features φ. If p was the chance of the arm played,

        Θ ← Θ + Σ⁻¹φ·loss/(K·p),  where Σ = E[φφᵀ] for an arm drawn evenly from a round's.

    The estimate is unbiased if the rounds' arms are independent and alike. Σ has to be known, and is measured
    on the arms beforehand. On labelled data the losses are taken less the middle of their range. The source's
    bound is against a fixed rule for choosing arms, not against each round's best, so none is reported.

    Parameters
    ----------
    eta : float, optional
        η, for scaled losses. By default (ln K/T)^(2/3)·n^(−1/3), for the most arms K in a round and n
        features; on labelled data n counts those of all labels. With no horizon T is the present round.
    gamma : float, optional
        γ. By default (n·ln K/T)^(1/3), and at most 1.
    eta_factor : float, default 1
        Multiplies η.

    References
    ----------
    Neu and Olkhovskaya, "Efficient and Robust Algorithms for Adversarial Linear Contextual Bandits". This is
    their RobustLinExp3, written for any arms: on labelled data it is their estimate.

    Examples
    --------
    >>> import bandits, geometry
    >>> bandits.LinExp3().start(geometry.Simplex(4), horizon=1000).mean
    array([0.25, 0.25, 0.25, 0.25])
    """

    name = "lin-exp3"
    feedback = "bandit"
    plays_members = plays_changing_arms = takes_delay = True

    eta: float | None = None
    gamma: float | None = None
    eta_factor: float = 1.0

    def __post_init__(self) -> None:
        require_positive("eta", self.eta, 1e100, optional=True)
        require_positive("gamma", self.gamma, 1, optional=True)
        require_positive("eta_factor", self.eta_factor, 1e100)

    def build(self, problem: Problem) -> Learner:
        menu = Menu.of(problem, "LinExp3")
        totals = np.zeros((problem.labels or 1, len(menu.to_features)))
        state = LinExp3State(
            menu=menu,
            totals=totals,
            inverse=_pseudo_inverse(_second_moment(menu, problem)),
            level=menu.level(problem),
            size=float(totals.size),
            log_arms=math.log(max(len(menu.offer.arms), 2)),
            horizon=float(problem.horizon or 0),
            eta=float(self.eta or 0),
            gamma=float(self.gamma or 0),
            eta_factor=float(self.eta_factor),
            rounds=np.zeros(1),
            rng=stream(problem.seed),
            key=np.append(menu.new_key(), 0.0),
        )
        return KeyedLearner(state, problem)
