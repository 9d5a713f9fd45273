"""The mirror-descent bandits for the cube and the ball.

Bubeck, Cesa-Bianchi and Kakade, "Towards Minimax Policies for Online Linear Optimization with Bandit
Feedback".
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandits.core.learner import Learner, Problem, WrongBodyError
from bandits.core.loop import act
from bandits.core.placement import Placement, place
from bandits.learners.baselines.finite import TunedBandit
from bandits.learners.baselines.steps import steps_along_key
from bandits.learners.baselines.vertices import Sides, place_corner
from bandits.learners.exp_weights.mixture import Design, Mixture, draw_action
from bandits.learners.exp_weights.paper_learner import mixture_learner
from bandits.learners.exp_weights.tuning import (
    MAX_GAMMA,
    Centring,
    log_horizon,
    warn_of_short_horizon,
)
from bandits.learners.keys import KeyedLearner
from geometry import Box, Ellipsoid
from geometry.compiled.linalg import copy, dot
from geometry.support.signs import signed_axes
from samplers.interface import covariance_of, draw, follow, mean_of, solve_covariance
from samplers.random import index, stream, uniform


class TiltedSigns(NamedTuple):
    """The tracker for independent ±1 coordinates with means tanh θ."""

    mean: np.ndarray
    sides: Sides


@follow.register(TiltedSigns)
def _follow(signs: TiltedSigns, theta: np.ndarray) -> None:
    for i in range(len(theta)):
        signs.mean[i] = math.tanh(theta[i])


@mean_of.register(TiltedSigns)
def _mean_of(signs: TiltedSigns, out: np.ndarray) -> None:
    copy(signs.mean, out)


@covariance_of.register(TiltedSigns)
def _covariance_of(signs: TiltedSigns, mean: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(mean)):
        for j in range(len(mean)):
            out[i, j] = (i == j) * (1.0 - mean[i] * mean[i])


@solve_covariance.register(TiltedSigns)
def _solve_covariance(signs: TiltedSigns, share: float, ridge: float, x: np.ndarray) -> None:
    for i in range(len(x)):
        x[i] /= share * (1.0 - signs.mean[i] * signs.mean[i]) + ridge


@draw.register(TiltedSigns)
def _draw(signs: TiltedSigns, rng: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = 1.0 if 2.0 * uniform(rng) < 1.0 + signs.mean[i] else -1.0


@draw_action.register(TiltedSigns)
def _draw_action(
    signs: TiltedSigns, placement: Placement, rng: np.ndarray, point: np.ndarray, action: np.ndarray
) -> None:
    draw(signs, rng, point)
    place_corner(signs.sides, point, action)


@dataclass(frozen=True)
class CubeMirrorDescent(TunedBandit):
    """Mirror descent on a box with the binary entropy, playing random corners.

    On the cube in k dimensions, it plays a corner w with independent coordinates of mean tanh θ, or with
    probability γ a random ±eᵢ. With the features φ of `ExpWeights`, it updates

        θ ← θ − η·loss·E[φφᵀ]⁻¹φ(w)

    The bound, 2k√(3T ln 2) over T rounds, is for a box centred at the origin, with no intercept.

    Parameters
    ----------
    eta, gamma : float, optional
        The learning rate η, for scaled losses, and the chance γ of exploring. By default η = √(ln 2 / (3T))
        and γ = 2kη. Either one, if given, sets the other.
    {eta_factor}

    References
    ----------
    Bubeck, Cesa-Bianchi and Kakade, "Towards Minimax Policies for Online Linear Optimization with Bandit
    Feedback".

    Examples
    --------
    >>> import bandits, geometry
    >>> bandits.CubeMirrorDescent().start(geometry.Box([-1, -1], [1, 1]), horizon=1000).mean
    array([0., 0.])
    """

    name = "cube-md"
    revision = 2
    takes_delay = True

    def build(self, problem: Problem) -> Learner:
        body, k = problem.body, problem.body.dim
        if not isinstance(body, Box):
            raise WrongBodyError(f"CubeMirrorDescent needs a Box, not a {type(body).__name__}")
        centered, bound = not (body.chart.origin.any() or problem.intercept), None
        centring = Centring.of(problem)
        second_moment = centring.seen(problem).second_moment
        size = 2 * k * math.sqrt(second_moment)  # γ/η
        eta = self.eta or (self.gamma and self.gamma / size)
        if eta is None:
            horizon = problem.known_horizon(self)
            eta = math.sqrt(math.log(2) / ((3 * second_moment + problem.delay / k) * horizon))
            if size * eta > MAX_GAMMA:
                warn_of_short_horizon(horizon, f"gamma is capped at {MAX_GAMMA}")
                eta = MAX_GAMMA / size
            elif centered and self._has_source_tuning():
                bound = 2 * k * math.sqrt(3 * horizon * math.log(2))
        gamma = self.gamma or min(size * eta, MAX_GAMMA)
        sides, axes = Sides.of(body), signed_axes(k)
        design = Design.of(axes, np.full(2 * k, 0.5 / k), np.zeros(k), centered, sides.face_centers())
        mixture = Mixture.of(body, TiltedSigns(np.zeros(k), sides), design, problem.seed)
        return mixture_learner(problem, mixture, eta * self.eta_factor, gamma, bound, centring=centring)


@steps_along_key
class BallDescent(NamedTuple):
    placement: Placement
    centring: Centring
    eta: float
    radius: float  # of θ: keeping to it is the Bregman projection of x on the ball of radius 1 − γ
    rng: np.ndarray
    theta: np.ndarray  # the mirror image of the iterate x = θ/(1 + |θ|)
    key: np.ndarray  # the point played, then k/(1 − |x|) after exploring, else 0


@act.register(BallDescent)
def _act(state: BallDescent, action: np.ndarray, mean: np.ndarray) -> None:
    k, point, size = len(state.theta), state.key[:-1], math.sqrt(dot(state.theta, state.theta))
    for i in range(k):
        point[i] = state.theta[i] / (1.0 + size)
    place(state.placement, point, mean)
    explores = uniform(state.rng) * (1.0 + size) >= size
    axis, sign = index(state.rng, k), math.copysign(1.0, uniform(state.rng) - 0.5)
    for i in range(k):
        point[i] = sign * (i == axis) if explores else state.theta[i] / size
    state.key[-1] = explores * k * (1.0 + size)
    place(state.placement, point, action)


@dataclass(frozen=True)
class BallMirrorDescent(TunedBandit):
    """Mirror descent on a ball or ellipsoid with the potential F(x) = −ln(1 − |x|) − |x|.

    On the unit ball in k dimensions, it plays x/|x| with probability |x|, and otherwise a random ±eᵢ. Only
    the second kind of round teaches it:

        ∇F(x) ← ∇F(x) − η·g̃,  with g̃ = ±k·loss·eᵢ/(1 − |x|).

    The bound, 3√(kT ln T) over T rounds, is for a body centred at the origin. Elsewhere the loss holds an
    offset, which like an intercept raises g̃'s variance from k to up to k².

    Parameters
    ----------
    eta : float, optional
        The learning rate η, for scaled losses. By default √(ln T / (2kT)).
    gamma : float, optional
        x is kept within radius 1 − γ. By default γ = 1/√T.
    {eta_factor}

    References
    ----------
    Bubeck, Cesa-Bianchi and Kakade, "Towards Minimax Policies for Online Linear Optimization with Bandit
    Feedback".

    Examples
    --------
    >>> import bandits, geometry
    >>> float(abs(bandits.BallMirrorDescent().start(geometry.Ball([0, 0], 1), horizon=1000).act()).sum())
    1.0
    """

    name = "ball-md"
    revision = 2
    takes_delay = True

    def build(self, problem: Problem) -> Learner:
        body, k = problem.body, problem.body.dim
        if not isinstance(body, Ellipsoid):
            raise WrongBodyError(f"BallMirrorDescent needs a Ball or Ellipsoid, not a {type(body).__name__}")
        gamma, eta, bound = self.gamma or problem.known_horizon(self) ** -0.5, self.eta, None
        centring = Centring.of(problem)
        if eta is None:
            horizon = problem.known_horizon(self)
            cost = 2 * k * centring.seen(problem).second_moment + problem.delay
            eta = math.sqrt(log_horizon(horizon) / (cost * horizon))
            if eta * k > 0.5:
                warn_of_short_horizon(horizon, "eta is capped at 1/(2 dim)")
                eta = 0.5 / k
            elif self._has_source_tuning() and not (body.center.any() or problem.intercept):
                bound = 3 * problem.scale * math.sqrt(k * horizon * log_horizon(horizon))
        state = BallDescent(
            placement=Placement.of(body),
            centring=centring,
            eta=float(eta * self.eta_factor),
            radius=(1.0 - float(gamma)) / float(gamma),
            rng=stream(problem.seed),
            theta=np.zeros(k),
            key=np.zeros(k + 1),
        )
        return KeyedLearner(state, problem, bound)
