"""LinUCB: optimism for stochastic losses, with no defence against an adversary."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem
from bandits.core.loop import act
from bandits.learners.baselines.vertices import Vertices
from bandits.learners.keys import KeyedLearner
from bandits.learners.regression.gaussian import Regression, fits_losses, require_memory_options
from bandits.learners.regression.menu import Menu, estimate_losses, measure_widths, round_features, take
from geometry.compiled import inline_kernel
from geometry.compiled.linalg import copy
from geometry.support.checks import require_number, require_positive
from geometry.support.parameters import added_later

_FIXED, _DETERMINANT, _ROUNDS = range(3)
_TIE = 2.0**-40  # of scaled losses; a later arm must be better by more, so that round-off settles no tie


def noise_scale(problem: Problem, stated: float | None) -> float:
    """The sub-Gaussian scale of an observation about its mean. The true loss may be random too."""
    low, high = problem.loss_range
    return (
        math.hypot((high - low) / 2, problem.unbounded * problem.noise) if stated is None else float(stated)
    )


class Radius(NamedTuple):
    """β = noise·√(confidence + a measure of the data so far) + bias"""

    kind: int
    noise: float
    confidence: float
    bias: float
    ridge: float


@inline_kernel
def radius_of(radius: Radius, fit: Regression, model: int) -> float:
    n, data = len(fit.column), 0.0
    if radius.kind == _DETERMINANT:
        data = fit.log_volumes[model]
    elif radius.kind == _ROUNDS:
        data = n * math.log1p(fit.tallies.count / (n * radius.ridge))
    return radius.noise * math.sqrt(radius.confidence + data) + radius.bias


@inline_kernel
def _most_hopeful(radius: Radius, fit: Regression, estimates: np.ndarray, squares: np.ndarray) -> int:
    """The arm with the least lower bound. Where there are several models, each arm has its own."""
    lowest, best, beta = math.inf, 0, radius_of(radius, fit, 0)
    for arm in range(len(estimates)):
        if len(fit.log_volumes) > 1:
            beta = radius_of(radius, fit, arm)
        hope = estimates[arm] - beta * math.sqrt(abs(squares[arm]))
        if hope < lowest:
            lowest, best = hope - _TIE * (1.0 + abs(hope)), arm
    return best


@fits_losses
class LinUCBState(NamedTuple):
    actions: np.ndarray
    fit: Regression  # it lists the actions
    radius: Radius
    key: np.ndarray  # of the latest action


@act.register(LinUCBState)
def _act(state: LinUCBState, action: np.ndarray, mean: np.ndarray) -> None:
    fit = state.fit
    squares = fit.errors[0] if fit.errors.shape[1] else fit.variances[0]
    state.key[0] = best = _most_hopeful(state.radius, fit, fit.estimates[0, : len(state.actions)], squares)
    copy(state.actions[best], action)
    copy(action, mean)


@fits_losses
class ChangingLinUCBState(NamedTuple):
    menu: Menu
    fit: Regression
    radius: Radius
    key: np.ndarray


@act.register(ChangingLinUCBState)
def _act_on_offer(state: ChangingLinUCBState, action: np.ndarray, mean: np.ndarray) -> None:
    menu, fit, offer = state.menu, state.fit, state.menu.offer
    measure_widths(menu, fit, state.key)
    estimate_losses(menu, fit.estimates)
    best = _most_hopeful(state.radius, fit, offer.values[: offer.state.count], offer.squares)
    take(menu, best, state.key, action)
    copy(action, mean)


@dataclass(frozen=True)
class LinUCB(Algorithm):
    """LinUCB (OFUL), for stochastic losses, on changing arms, a listed set or a polytope's vertices.

    With V = λI + Σ φφᵀ and the ridge estimate θ̂ = V⁻¹ Σ loss·φ, it plays the arm whose features φ minimise

        <θ̂, φ> − β·√(φᵀV⁻¹φ),  where β = R·√(ln(det V / det λI) + 2 ln(1/δ)) + √λ·S.

    The n features have length at most 1 whatever the user's units, and the losses are divided by their scale.
    On labelled data each label has its own V, θ̂ and β, φ is the row itself, and each loss is taken less its
    range's middle.

    Parameters
    ----------
    noise : float, optional
        R, the sub-Gaussian scale of a scaled loss about its mean. By default half the range of the losses,
        widened for any Gaussian noise on their observation. A value that you give is not widened.
    delta : float, default 0.1
        δ, the chance that the confidence set may fail.
    ridge : float, default 1
        λ, the regression's prior precision.
    eta_factor : float, default 1
        Divides the radius β, so a larger value explores less.
    discount : float, default 1
        γ in (0, 1]: below 1 it forgets, and remembers about the last 1/(1 − γ) losses. In V and θ̂, each loss
        then has the weight w = γ to the power of its age. √(φᵀV⁻¹φ) becomes √(φᵀV⁻¹ṼV⁻¹φ), where
        Ṽ = λI + Σ w²φφᵀ, and β is that of `radius="rounds"`, with Σ w² in place of the round t.
    window : int, optional
        τ: use only the last τ losses. The root in β is then √(n ln((1 + τ/λ)/δ)).
    radius : float or "rounds", optional
        A fixed β; or "rounds", which puts the looser n ln(1 + t/(nλ)) in place of the determinants.
    norm : float, optional
        S, a bound on the length of θ. By default √n, which holds for any scaled loss; on labelled data, 1.

    References
    ----------
    Abbasi-Yadkori, Pál and Szepesvári, "Improved Algorithms for Linear Stochastic Bandits". The discount is
    from Russac, Vernade and Cappé, "Weighted Linear Bandits for Non-Stationary Environments", and the window
    from Cheung, Simchi-Levi and Zhu, "Learning to Optimize under Non-Stationarity".

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.LinUCB().start(geometry.Arms([[1, 0], [0, 1], [-1, -1]]))
    >>> for _ in range(500):
    ...     learner.update(learner.act() @ [0.5, 0.4])
    >>> learner.act()
    array([-1., -1.])
    """

    name = "lin-ucb"
    feedback = "bandit"
    plays_members = plays_changing_arms = takes_delay = True
    revision = 2

    noise: float | None = None
    delta: float = 0.1
    ridge: float = 1.0
    eta_factor: float = 1.0
    discount: float = added_later(1.0)
    window: int | None = added_later(None)
    radius: float | Literal["rounds"] | None = added_later(None)
    norm: float | None = added_later(None)

    def __post_init__(self) -> None:
        require_number("noise", self.noise, 0, optional=True)
        require_positive("delta", self.delta, 1)
        require_number("ridge", self.ridge, 1e-12, 1e12)
        require_positive("eta_factor", self.eta_factor)
        require_memory_options(self.discount, self.window)
        if self.radius != "rounds":
            require_number("radius, unless it is 'rounds',", self.radius, 0, optional=True)
        require_number("norm", self.norm, 0, optional=True)

    def _radius(self, problem: Problem, n: int) -> Radius:
        noise, confidence = noise_scale(problem, self.noise), 2 * abs(math.log(self.delta))
        kind = _ROUNDS if self.radius == "rounds" or self.discount < 1 else _DETERMINANT
        usual_norm = 1.0 if problem.labels else math.sqrt(n)
        bias = math.sqrt(self.ridge) * (usual_norm if self.norm is None else self.norm)
        if self.radius is not None and self.radius != "rounds":
            kind, noise, bias = _FIXED, 0.0, self.radius
        elif self.window and self.radius is None:
            kind, confidence = _FIXED, n * math.log((1 + self.window / self.ridge) / self.delta)
        return Radius(kind, noise / self.eta_factor, confidence, bias / self.eta_factor, float(self.ridge))

    def build(self, problem: Problem) -> Learner:
        state: ChangingLinUCBState | LinUCBState
        if problem.arms:
            menu = Menu.of(problem, "LinUCB")
            fit = menu.regression(problem, self.ridge, self.discount, self.window, with_errors=True)
            state = ChangingLinUCBState(menu, fit, self._radius(problem, len(fit.column)), menu.new_key())
        else:
            arms = Vertices.of(problem.actions or problem.body, "LinUCB")
            features = round_features(problem.exploration, arms.points)
            n = features.shape[1]
            fit = Regression.of(
                self.ridge * np.eye(n), features, self.discount, self.window, with_errors=True
            )
            state = LinUCBState(arms.actions, fit, self._radius(problem, n), np.zeros(1))
        return KeyedLearner(state, problem)
