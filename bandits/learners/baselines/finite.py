"""Exp2, which plays a polytope's vertices or a set's members, and the options that baselines share."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem
from bandits.core.placement import Placement
from bandits.learners.baselines.diagrams import TiltedPaths, coordinate_chart
from bandits.learners.baselines.vertices import Vertices
from bandits.learners.exp_weights.mixture import Design, Mixture, draw_action
from bandits.learners.exp_weights.paper_learner import MixtureLearner, check_rates, mixture_learner
from bandits.learners.exp_weights.tuning import Analysis, Centring
from bandits.learners.softmax import LOG_NEGLIGIBLE, softmax
from geometry import ActionSet
from geometry.compiled.linalg import add_multiple, copy, dot
from geometry.sets.diagram import Diagram
from samplers.interface import covariance_of, draw, follow, mean_of
from samplers.random import choice, running_sums


class TiltedPoints(NamedTuple):
    """The tracker for probabilities proportional to exp(<θ, z>) on a finite set."""

    points: np.ndarray
    actions: np.ndarray  # the same in the user's coordinates
    probabilities: np.ndarray
    cumulative: np.ndarray

    @classmethod
    def uniform(cls, vertices: Vertices) -> "TiltedPoints":
        probabilities = np.full(len(vertices.points), 1 / len(vertices.points))
        return cls(vertices.points, vertices.actions, probabilities, np.cumsum(probabilities))


@follow.register(TiltedPoints)
def _follow(tracker: TiltedPoints, theta: np.ndarray) -> None:
    for i in range(len(tracker.points)):
        tracker.probabilities[i] = dot(tracker.points[i], theta)
    softmax(tracker.probabilities, LOG_NEGLIGIBLE, tracker.probabilities)
    running_sums(tracker.probabilities, tracker.cumulative)


@mean_of.register(TiltedPoints)
def _mean_of(tracker: TiltedPoints, out: np.ndarray) -> None:
    for j in range(len(out)):
        out[j] = dot(tracker.probabilities, tracker.points[:, j])


@covariance_of.register(TiltedPoints)
def _covariance_of(tracker: TiltedPoints, mean: np.ndarray, out: np.ndarray) -> None:
    for j in range(len(mean)):
        for i in range(len(mean)):
            out[j, i] = -mean[j] * mean[i]
    for i in range(len(tracker.points)):
        for j in range(len(mean)):
            add_multiple(tracker.probabilities[i] * tracker.points[i, j], tracker.points[i], out[j])


@draw.register(TiltedPoints)
def _draw(tracker: TiltedPoints, rng: np.ndarray, out: np.ndarray) -> None:
    copy(tracker.points[choice(rng, tracker.cumulative)], out)


@draw_action.register(TiltedPoints)
def _draw_action(
    tracker: TiltedPoints, placement: Placement, rng: np.ndarray, point: np.ndarray, action: np.ndarray
) -> None:
    chosen = choice(rng, tracker.cumulative)
    copy(tracker.points[chosen], point)
    copy(tracker.actions[chosen], action)


@dataclass(frozen=True)
class TunedBandit(Algorithm):
    """A baseline with a learning rate and an exploration rate, by default those of its source.

    Parameters
    ----------
    eta_factor : float, default 1
        Multiplies η and leaves γ alone.
    """

    feedback = "bandit"

    eta: float | None = None
    gamma: float | None = None
    eta_factor: float = 1.0

    def __post_init__(self) -> None:
        check_rates(self)

    def _has_source_tuning(self) -> bool:
        return self.eta is None and self.gamma is None and self.eta_factor == 1


@dataclass(frozen=True)
class Exp2(TunedBandit):
    """Exp2 with John's exploration, on the N vertices of a polytope or the N members of a discrete set.

    This is `ExpWeights` with the uniform prior on the N actions. It plays w from Q = (1 − γ)·P + γ·R, where R
    is John's exploration, and updates

        P(v) ∝ P(v)·exp(−η·<φ(v), g̃>),  with g̃ = loss·E[φφᵀ]⁻¹φ(w) under Q.

    The n features φ are those of `ExpWeights`. Over T rounds the bound is 2√(3nT ln N). Paths and subsets are
    never listed: their draws and moments come from dynamic programming.

    Parameters
    ----------
    eta, gamma : float, optional
        The learning rate η, for scaled losses, and the chance γ of exploring. By default η = √(ln N / (3nT))
        and γ = ηn. Either one, if given, sets the other.
    {eta_factor}

    References
    ----------
    Bubeck, Cesa-Bianchi and Kakade, "Towards Minimax Policies for Online Linear Optimization with Bandit
    Feedback".

    Examples
    --------
    >>> import bandits, geometry
    >>> abs(bandits.Exp2().start(geometry.Box([-1, -1], [1, 1]), horizon=1000).act())
    array([1., 1.])
    """

    name = "exp2"
    revision = 2
    plays_members = takes_delay = True

    def build(self, problem: Problem) -> Learner:
        body, actions = problem.body, problem.actions
        if actions is not None and (diagram := actions.diagram()) is not None:
            return self._on_diagram(problem, actions, diagram)
        vertices = Vertices.of(actions or body, "Exp2")
        analysis = Analysis.on_points(problem, vertices.points)
        design = Design.johns(problem.exploration)
        design = design._replace(actions=vertices.listed(design.points, design.actions))
        mixture = Mixture.of(body, TiltedPoints.uniform(vertices), design, problem.seed)
        return self._learner(problem, mixture, analysis)

    def _on_diagram(self, problem: Problem, actions: ActionSet, diagram: Diagram) -> Learner:
        chart, john = coordinate_chart(actions), problem.exploration
        points = chart.to_chart(john.points)
        design = Design.of(points, john.weights, john.weights @ points, False, john.points)
        mixture = Mixture.of(actions, TiltedPaths.uniform(diagram, chart), design, problem.seed)
        analysis = replace(
            Analysis.on(problem, problem.horizon), complexity=math.log(actions.count), slack=0.0
        )
        learner = self._learner(problem, mixture._replace(placement=Placement.along(chart)), analysis)
        learner.chart = chart
        return learner

    def _learner(self, problem: Problem, mixture: Mixture, analysis: Analysis) -> MixtureLearner:
        # Only a constant feature can take up a shift of the losses.
        centring = Centring.of(problem) if len(mixture.features) > problem.body.dim else Centring()
        eta, gamma = analysis.under(centring.seen(problem)).sampling_rates(self.eta, self.gamma)
        eta *= self.eta_factor
        return mixture_learner(problem, mixture, eta, gamma, analysis.bound(eta, gamma), centring=centring)
