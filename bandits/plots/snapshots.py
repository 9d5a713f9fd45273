"""What a learner believes and plays at some moments of a run."""

import copy
from typing import Any, NamedTuple

import numpy as np

import geometry
from bandits.core.running import Running, parts_of
from geometry.bodies.body import Body
from geometry.support.arrays import as_reals

_RECENT = 30  # actions


class Snapshot(NamedTuple):
    """Points are rows, in the user's coordinates."""

    cloud: np.ndarray  # what the learner holds: chains, particles or exact draws
    fresh: np.ndarray  # draws that owe nothing to the cloud, where that is small
    mean: np.ndarray
    played: np.ndarray  # the recent actions, but for those in the next field
    explored: np.ndarray


class Photographer:
    """A watcher of a run, who takes a snapshot after each of the `stops`."""

    def __init__(self, name: str, body: Body, stops: list[int], draws: int) -> None:
        self.stops, self._name, self._body, self._draws = stops, name, body, draws
        self._recent = np.empty((0, body.ambient_dim))
        self.snapshots: list[Snapshot] = []

    def see(self, learner: Any, played: int, actions: np.ndarray) -> None:
        self._recent = np.vstack([self._recent, actions[-_RECENT:]])[-_RECENT:]
        learner = parts_of(learner)[0]
        if not callable(getattr(learner, "cloud", None)):
            raise ValueError(
                f"{self._name} has no posterior cloud: the learner that start() returns must have a method "
                "cloud(draws), which gives points of its posterior as rows"
            )
        if played in self.stops:
            if isinstance(learner, Running):  # a look at its posterior may begin the next round
                learner = copy.deepcopy(learner, {id(learner.problem): learner.problem})
            self.snapshots.append(self._snapshot(learner))

    def _snapshot(self, learner: Any) -> Snapshot:
        cloud = self._checked(learner.cloud(draws=self._draws), "cloud")
        fresh = cloud[:0]
        if len(cloud) < self._draws and hasattr(learner, "fresh_draws"):
            fresh = self._checked(learner.fresh_draws(self._draws), "fresh_draws")
        mean = learner.cloud_mean if hasattr(learner, "cloud_mean") else cloud.mean(axis=0)
        explored = np.zeros(len(self._recent), bool)
        if isinstance(learner, Running) and getattr(learner, "gamma", 0) > 0:
            contacts = geometry.john_exploration(self._body).points
            rounding = 1e-13 * np.abs(contacts).max(axis=0)
            explored[:] = [(abs(contacts - action) <= rounding).all(axis=1).any() for action in self._recent]
        return Snapshot(cloud, fresh, mean, self._recent[~explored], self._recent[explored])

    def _checked(self, answer: Any, method: str) -> np.ndarray:
        points, d = np.array(as_reals(answer, f"{method}() of {self._name}")), self._body.ambient_dim
        if points.shape[1:] != (d,) or not len(points) or not np.isfinite(points).all():
            raise ValueError(
                f"{method}() of {self._name} must give rows of {d} finite numbers, but its answer has the "
                f"shape {points.shape}{'' if np.isfinite(points).all() else ' and is not finite'}"
            )
        return points
