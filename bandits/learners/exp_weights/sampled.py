"""What the learners share whose posterior a sampler holds."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem
from geometry.chart import Chart
from geometry.support.checks import require_count
from samplers.cloud import Cloud
from samplers.interface import mean_of
from samplers.keeper import Keeper, check_options
from samplers.methods import Method
from samplers.targets.uniform import UniformOn


@dataclass(frozen=True)
class SampledAlgorithm(Algorithm):
    """A learner whose posterior is held by a sampler.

    Parameters
    ----------
    sampler : str or callable, default "auto"
        What holds the posterior: "exact", a random walk from `samplers.METHODS`, or your own function
        `step(points, target, rng)`, as for `samplers.sample`. "auto" is exact where the body and the prior
        have an exact sampler, unless `particles` or `steps` is given.
    particles : int, optional
        How many Markov chains a walk runs. The default grows with the dimension.
    steps : int, optional
        How many steps each chain takes whenever the posterior moves, or how often your function is then
        called. The default depends on the walk.
    """

    feedback = "bandit"
    takes_delay = True
    revision = 2

    sampler: Method = "auto"
    particles: int | None = None
    steps: int | None = None

    def __post_init__(self) -> None:
        check_options(self.sampler, self.particles, self.steps)

    def _keeper(self, problem: Problem, prior: UniformOn | None = None, lazy: bool = False) -> Keeper:
        prior = prior or UniformOn(problem.body)
        return Keeper.start(prior, self.sampler, self.particles, self.steps, problem.seed, lazy)


class TrackerLearner(Learner):
    """A learner whose posterior a tracker follows. Looking at it disturbs nothing."""

    keeper: Keeper

    def _seen_keeper(self) -> Keeper:
        return self.keeper

    def cloud(self, draws: int = 500) -> np.ndarray:
        """Points of the posterior: the chains, or this many exact draws."""
        require_count("draws", draws)
        return self._seen_keeper().points(self.chart, draws, np.random.SeedSequence(self.rounds))

    def fresh_draws(self, draws: int) -> np.ndarray:
        """Draws from the posterior itself, however far the chains lag behind it."""
        keeper = self._seen_keeper()
        if not isinstance(keeper.tracker, Cloud) or not keeper.has_reference:
            return self.cloud(draws)
        points = keeper.fresh_draws(keeper.theta, 32, draws // 32 + 1, np.random.SeedSequence(self.rounds))
        return self.chart.to_body(np.concatenate(points)[:draws])

    @property
    def cloud_mean(self) -> np.ndarray:
        """The mean of what `cloud` draws from."""
        mean = np.zeros(self.problem.body.dim)
        mean_of(self._seen_keeper().tracker, mean)
        return self.chart.to_body(mean)

    @functools.cached_property
    def chart(self) -> Chart:
        """That in which the tracker works."""
        return self.problem.body.chart

    def serve(self, played: int) -> None:
        self.keeper.serve(played)

    def check_health(self) -> None:
        self.keeper.warn_if_lagging()


class PosteriorLearner(TrackerLearner):
    """A learner whose posterior is proportional to exp(<θ, w>) times its prior.

    The tracker, η, γ and θ are parts of the state, which its kernels change in place.
    """

    def __init__(
        self,
        state: Any,
        problem: Problem,
        bound: float | None,
        keeper: Keeper,
        eta: np.ndarray,
        gamma: np.ndarray,
        theta: np.ndarray,
    ) -> None:
        super().__init__(state, problem, bound)
        self.keeper, self._eta, self._gamma, self._theta = keeper, eta, gamma, theta

    @property
    def eta(self) -> float:
        """The learning rate, for losses scaled to [−1, 1]."""
        return float(self._eta[0])

    @property
    def gamma(self) -> float:
        """The probability of exploring."""
        return float(self._gamma[0])

    @property
    def explored(self) -> bool:
        """Whether the latest action came from the exploration distribution, not from the posterior."""
        play = getattr(self.state, "play", self.state)  # a lazy learner keeps its mixture there
        return hasattr(play, "mixture") and bool(play.mixture.explored[0])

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
