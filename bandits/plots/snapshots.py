"""What a learner believes and plays at some moments of a run."""

import copy
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from bandits.core.running import Running, parts_of
from geometry.bodies.body import Body
from geometry.support.arrays import as_reals

_RECENT, _FEW = 30, 100  # actions, and points of a cloud


class Snapshot(NamedTuple):
    """Points are rows, in the user's coordinates."""

    cloud: np.ndarray  # what the learner holds: chains, particles or exact draws
    fresh: np.ndarray  # draws that owe nothing to the cloud, where that is small
    has_chains: bool  # whether the cloud is all that the learner has, and not draws that were asked for
    mean: np.ndarray
    played: np.ndarray  # the recent actions, but for those in the next field
    explored: np.ndarray


class Photographer:
    """A watcher of a run, who takes a snapshot after each of the `rounds`."""

    def __init__(self, name: str, body: Body, rounds: list[int], draws: int) -> None:
        self._rounds, self._name, self._body, self._draws = set(rounds), name, body, draws
        # A learner tells only of its latest action whether it explored, so recent rounds are played singly.
        self.stops = sorted({max(played - ago, 0) for played in rounds for ago in range(_RECENT)})
        self._recent: deque[tuple[np.ndarray, bool]] = deque(maxlen=_RECENT)
        self.snapshots: list[Snapshot] = []

    def see(self, learner: Any, played: int, actions: np.ndarray) -> None:
        learner = parts_of(learner)[0]
        if len(actions):
            self._recent.append((actions[-1].copy(), getattr(learner, "explored", False) is True))
        if not callable(getattr(learner, "cloud", None)):
            raise ValueError(
                f"{self._name} has no posterior cloud: the learner that start() returns must have a method "
                "cloud(draws), which gives points of its posterior as rows"
            )
        if played in self._rounds:
            if isinstance(learner, Running):  # a look at its posterior may begin the next round
                learner = copy.deepcopy(learner, {id(learner.problem): learner.problem})
            self.snapshots.append(self._snapshot(learner))

    def _snapshot(self, learner: Any) -> Snapshot:
        cloud = self._checked(learner.cloud(draws=self._draws), "cloud")
        fresh = cloud[:0]
        if len(cloud) < self._draws and hasattr(learner, "fresh_draws"):
            fresh = self._checked(learner.fresh_draws(self._draws), "fresh_draws")
        mean = learner.cloud_mean if hasattr(learner, "cloud_mean") else cloud.mean(axis=0)
        played = np.array([action for action, explored in self._recent if not explored])
        explored = np.array([action for action, explored in self._recent if explored])
        has_chains = len(fresh) > 0 or len(cloud) < min(self._draws, _FEW)
        return Snapshot(cloud, fresh, has_chains, mean, played, explored)

    def _checked(self, answer: Any, method: str) -> np.ndarray:
        points, d = np.array(as_reals(answer, f"{method}() of {self._name}")), self._body.ambient_dim
        if points.shape[1:] != (d,) or not len(points) or not np.isfinite(points).all():
            raise ValueError(
                f"{method}() of {self._name} must give rows of {d} finite numbers, but its answer has the "
                f"shape {points.shape}{'' if np.isfinite(points).all() else ' and is not finite'}"
            )
        return points
