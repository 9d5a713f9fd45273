"""What the learners share whose posterior a sampler holds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem
from geometry.support.checks import require_count
from samplers.cloud import Cloud
from samplers.sampling import tracker_draws
from samplers.tracker import check_options, mean_of, reference_points, start_tracker, warn_if_lagging


@dataclass(frozen=True)
class SampledAlgorithm(Algorithm):
    """A learner whose posterior is held by a sampler.

    Parameters
    ----------
    sampler : str, default "auto"
        What holds the posterior: "exact", or a random walk from `samplers.METHODS`. "auto" is exact where the
        body has an exact sampler, unless `particles` or `steps` is given.
    particles : int, optional
        How many Markov chains a walk runs. The default grows with the dimension.
    steps : int, optional
        How many steps each chain takes whenever the posterior moves. The default depends on the walk.
    """

    feedback = "bandit"
    takes_delay = True
    revision = 2

    sampler: str = "auto"
    particles: int | None = None
    steps: int | None = None

    def __post_init__(self) -> None:
        check_options(self.sampler, self.particles, self.steps)

    def _tracker(self, problem: Problem, lazy: bool = False) -> Any:
        return start_tracker(
            problem.body, self.sampler, self.particles, self.steps, seed=problem.seed, lazy=lazy
        )


class TrackerLearner(Learner):
    """A learner whose posterior a tracker follows. Looking at it disturbs nothing."""

    _tracker: Any

    def _seen_tracker(self) -> Any:
        return self._tracker

    def cloud(self, draws: int = 500) -> np.ndarray:
        """Points of the posterior: the chains, or this many exact draws."""
        tracker = self._seen_tracker()
        require_count("draws", draws)
        if isinstance(tracker, Cloud):
            return self.problem.body.chart.to_body(tracker.points())
        return self.fresh_draws(draws)

    def fresh_draws(self, draws: int) -> np.ndarray:
        """Draws from the posterior itself, however far the chains lag behind it."""
        tracker, body, seed = self._seen_tracker(), self.problem.body, np.random.SeedSequence(self.rounds)
        if isinstance(tracker, Cloud):
            return body.chart.to_body(reference_points(tracker, 32, draws // 32 + 1, seed)[:draws])
        return body.chart.to_body(tracker_draws(tracker, draws, body.dim, seed))

    @property
    def cloud_mean(self) -> np.ndarray:
        """The mean of what `cloud` draws from."""
        mean = np.zeros(self.problem.body.dim)
        mean_of(self._seen_tracker(), mean)
        return self.problem.body.chart.to_body(mean)


class PosteriorLearner(TrackerLearner):
    """A learner whose posterior is proportional to exp(<θ, w>) times its prior.

    The tracker, η, γ and θ are parts of the state, which its kernels change in place.
    """

    def __init__(
        self,
        state: Any,
        problem: Problem,
        bound: float | None,
        tracker: Any,
        eta: np.ndarray,
        gamma: np.ndarray,
        theta: np.ndarray,
    ) -> None:
        super().__init__(state, problem, bound)
        self._tracker, self._eta, self._gamma, self._theta = tracker, eta, gamma, theta
        self.chart = problem.body.chart  # in which the tracker works

    @property
    def eta(self) -> float:
        """The learning rate, for losses scaled to [−1, 1]."""
        return float(self._eta[0])

    @property
    def gamma(self) -> float:
        """The probability of exploring."""
        return float(self._gamma[0])

    @property
    def theta(self) -> np.ndarray:
        """The posterior's parameter, in the user's coordinates."""
        return self._users_slope(self._theta)

    @property
    def estimate(self) -> np.ndarray:
        """The last round's estimate of the loss vector: unbiased along the body's affine hull."""
        return self._users_slope(self.scale * self._chart_estimate())

    def _users_slope(self, slope: np.ndarray) -> np.ndarray:
        return slope @ self.chart.inverse

    def _chart_estimate(self) -> np.ndarray:
        return self.state.estimate[: self.problem.body.dim]

    def check_health(self) -> None:
        warn_if_lagging(self._tracker)
