"""The lazy learner whose coordinates are a network's edges, and not the chart's."""

import copy as copying
from typing import Any, NamedTuple

import numpy as np

from bandits.core.learner import Problem
from bandits.learners.exp_weights.flows.barrier import BarrierFlow
from bandits.learners.exp_weights.flows.matchings import RandomMatching
from bandits.learners.exp_weights.flows.paths import RandomPath
from bandits.learners.exp_weights.flows.subsets import RandomSubset
from bandits.learners.exp_weights.lazy.estimator import Estimator, Scores
from bandits.learners.exp_weights.lazy.fit import Ridge, Steps
from bandits.learners.exp_weights.lazy.loop import LazyLearner, place_mean
from bandits.learners.exp_weights.lazy.posterior import Posterior
from bandits.learners.exp_weights.lazy.rate import AdaptiveRate
from bandits.learners.exp_weights.plays.interface import pick
from geometry import Matchings, Paths, Subsets
from geometry.support.checks import require_count
from samplers.random import stream


class Edges(NamedTuple):
    coordinates: np.ndarray  # each edge's, in the action


@place_mean.register(Edges)
def _place_mean(edges: Edges, mean: np.ndarray, out: np.ndarray) -> None:
    for edge in range(len(mean)):
        out[edges.coordinates[edge]] = mean[edge]


class FlowLearner(LazyLearner):
    def __init__(
        self, problem: Problem, actions: Subsets | Paths | Matchings, tuner: AdaptiveRate, discount: float
    ) -> None:
        flow = BarrierFlow.on(actions)
        k, n = actions.dim, len(flow.theta)
        play: Any
        fit: Any
        if isinstance(actions, Matchings):
            play, estimator = RandomMatching.on(actions), Estimator.of(n, None)
            fit = Ridge.of(estimator)
        else:
            play = (
                RandomPath.on(actions.diagram()) if isinstance(actions, Paths) else RandomSubset.on(actions)
            )
            estimator = Estimator.of(n, None, Scores(play))
            fit = Steps.of(estimator, k)
        super().__init__(
            problem,
            Posterior.of(flow, k, tuner.first_rate, size=n),
            play,
            estimator,
            tuner,
            fit=fit,
            discount=discount,
            unlearnt_rounds=1,
            placement=Edges(flow.search.network.coordinates),
        )

    def _users_slope(self, slope: np.ndarray) -> np.ndarray:
        """Only its part along the hull means anything."""
        return slope @ self.chart.basis[self.state.placement.coordinates] @ self.chart.inverse

    @property
    def cloud_mean(self) -> np.ndarray:
        return self.mean

    def cloud(self, draws: int = 500) -> np.ndarray:
        """Members, drawn as the next action will be. The learner is not disturbed."""
        require_count("draws", draws)
        twin = copying.deepcopy(self, {id(self.problem): self.problem})
        twin.act()
        state, rng = twin.state, stream(np.random.SeedSequence(self.rounds))
        members = np.zeros((draws, self.problem.body.ambient_dim))
        for member in members:
            pick(state.play, state.posterior, rng, state.point, member)
        return members
