"""Thompson sampling from a filter that learns how the losses change."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, NoReturn

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem
from bandits.core.loop import act, update_late
from bandits.learners.keys import ThompsonLearner, learns_from_key
from bandits.learners.tracking.bank import draw, mixture_mean
from bandits.learners.tracking.filter import DEVIATION, Filter, advance
from bandits.learners.tracking.models import KINDS, MODELS
from bandits.learners.tracking.views import Table, learn, play_guess, start_view
from geometry.compiled.linalg import copy
from geometry.support.checks import require_choice
from geometry.support.warning import warn
from samplers.random import choice, normal, stream

_FAINT = 1e-8  # of the scale: the loop rounds every loss to 2⁻³² of it
_MANY_OUTLIERS = 5


@learns_from_key
class TrackingState(NamedTuple):
    meaning: Any  # the view; numba takes a field named `view` for the method of arrays
    filter: Filter
    rng: np.ndarray
    guess: np.ndarray
    key: np.ndarray


@act.register(TrackingState)
def _act(state: TrackingState, action: np.ndarray, mean: np.ndarray) -> None:
    advance(state.filter, state.rng, state.guess)
    play_guess(state.meaning, state.filter, state.guess, state.key, action)
    copy(action, mean)


@update_late.register(TrackingState)
def _update_late(state: TrackingState, key: np.ndarray, feedback: np.ndarray) -> None:
    learn(state.meaning, state.filter, key, feedback)


class Tracker(ThompsonLearner):
    """A running `TrackingThompson`."""

    _told_of_outliers = False
    _largest = 0.0  # of the losses that the user has handed in

    def _check_range(self, least: float, most: float) -> None:
        super()._check_range(least, most)
        self._largest = max(self._largest, -least, most)

    @property
    def estimate(self) -> np.ndarray:
        """The mean loss vector now, as it believes, in the user's coordinates and units.

        On labelled data it has the loss of each label, for the latest row.
        """
        filter, coefficients = self.state.filter, np.zeros_like(self.state.guess)
        for block, row in enumerate(coefficients):
            mixture_mean(filter.bank, block, filter.models.weights, row)
        return self.scale * self.state.meaning.estimate(self.problem.body, coefficients)

    def _draw_vector(self, rng: np.ndarray) -> np.ndarray:
        filter, guess = self.state.filter, np.zeros_like(self.state.guess)
        if filter.clock.began:
            model = choice(rng, filter.models.weights[: len(filter.models.kinds)].cumsum())
            draw(filter.bank, 0, model, DEVIATION, rng, guess[0])
        else:
            guess[0] = [normal(rng) for _ in guess[0]]
        return self.state.meaning.estimate(self.problem.body, guess)

    @property
    def weights(self) -> dict[str, float]:
        """The weight on each kind of change. They sum to 1."""
        return {
            kind: float(weight) for kind, weight in self._by_kind(self.state.filter.models.weights).items()
        }

    def weight_history(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The edges of at most 512 bins of rounds, and each kind's mean weight in each bin."""
        clock = self.state.filter.clock
        edges = np.append(np.arange(0, clock.rounds, clock.bin_rounds), clock.rounds)
        return edges, self._by_kind(self.state.filter.history[: len(edges) - 1].T / np.diff(edges))

    def _by_kind(self, weights: np.ndarray) -> dict[str, Any]:
        kinds = self.state.filter.models.kinds
        return {name: weights[: len(kinds)][kinds == kind].sum(axis=0) for kind, name in enumerate(KINDS)}

    fits_constant = property(lambda self: len(self.state.key) > self.problem.body.dim)  # it has a level

    def check_health(self) -> None:
        if self.state.filter.scales.ignored >= _MANY_OUTLIERS and not self._told_of_outliers:
            self._told_of_outliers = True
            warn(
                "TrackingThompson ignores lone losses that are far larger than the rest. If they are real "
                "costs of some actions, it will not avoid those: use VertexExpWeights or LinUCB"
            )
        if self.rounds >= 16 and 0 < self._largest < _FAINT * self.scale:
            warn(
                f"no loss has passed {self._largest:g}, and losses are rounded to 2e-10 of the scale, "
                f"{self.scale:g}: give start() a scale= near their size"
            )


class _IdleTracker(Learner):
    """With only one action no filter is run."""

    def _refuse(self) -> NoReturn:
        raise ValueError("there is only one action, so there is nothing to track")

    estimate = weights = property(_refuse)
    weight_history = _refuse


@dataclass(frozen=True)
class TrackingThompson(Algorithm):
    """Follows losses that change, with nothing to tune: no horizon, rate, noise level or scale.

    It keeps a Gaussian posterior N(mⱼ, Pⱼ) over the loss vector for each of several models j of how that
    moves: not at all, by drifting, by swelling, or in jumps. Each round it draws a model by its weight wⱼ,
    draws a loss vector from that model, and plays the best action for it. After the loss y at the features φ,
    each model gets Kalman's update, and is weighed by how well it predicted y:

        mⱼ ← mⱼ + Pⱼφ·(y − <mⱼ, φ>)/sⱼ,  Pⱼ ← Pⱼ − PⱼφφᵀPⱼ/sⱼ,  wⱼ ← wⱼ·N(y; <mⱼ, φ>, sⱼ).

    Here sⱼ = φᵀPⱼφ + σ², and σ² is the noise's variance, which it estimates. No theorem bounds its regret. On
    labelled data it draws only the model, and plays the label whose loss may be lowest.

    The started learner has `estimate`, its present loss vector, and `weights`, those of the kinds of change.

    Parameters
    ----------
    feedback : {"bandit", "semi-bandit"}, default "bandit"
        Whether it sees the action's loss, or, on a set of 0/1 vectors, that of each coordinate played.

    References
    ----------
    The filter is from Blom and Bar-Shalom, "The Interacting Multiple Model Algorithm for Systems with
    Markovian Switching Coefficients".

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.TrackingThompson().start(geometry.Simplex(3))
    >>> for t in range(600):
    ...     learner.update(learner.act() @ ([10, 20, 30] if t < 300 else [30, 20, 10]))
    >>> learner.act(), round(learner.estimate[2])
    (array([0., 0., 1.]), 10)
    """

    name = "tracking-thompson"
    plays_members = plays_changing_arms = takes_delay = True
    needs_scale = False
    models: ClassVar[Table] = MODELS

    feedback: Literal["bandit", "semi-bandit"] = "bandit"  # type: ignore[misc]

    def __post_init__(self) -> None:
        require_choice("feedback", self.feedback, ("bandit", "semi-bandit"))

    def build(self, problem: Problem) -> Learner:
        view, filter, key_size = start_view(problem, self.models)
        guess = np.zeros_like(filter.motion.average)
        return Tracker(TrackingState(view, filter, stream(problem.seed), guess, np.zeros(key_size)), problem)

    def _begin(self, problem: Problem, horizon: int | None, seed: int) -> Learner:
        learner = super()._begin(problem, horizon, seed)
        return learner if problem.body.dim else _IdleTracker(learner.state, learner.problem, bound=0.0)
