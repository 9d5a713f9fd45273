"""A cloud of chains as a tracker: the distribution is uniform on the chains' current points."""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.compiled import generic_with_default, inline_kernel
from geometry.compiled.lanes import WIDTH, fma, groups, load, spread, store, total
from geometry.compiled.linalg import copy, dot
from samplers.interface import catch_up, checked_size, covariance_of, draw, follow, has_arrived, mean_of
from samplers.random import index
from samplers.regions.vectors import inner
from samplers.walks.chains import move_target, step_all, tune

_TUNING_PERIOD = 128  # rounds
MOST_PASSES = 8


class Cloud(NamedTuple):
    move: Any
    chains: Any  # Chains, or Waiting
    particles: int
    steps: int
    rounds: np.ndarray
    used: np.ndarray  # (group, WIDTH): 1, or 0 for the chains that only fill up the last group
    deviations: np.ndarray  # (k, group, WIDTH)

    @classmethod
    def of(cls, move: Any, chains: Any, particles: int, steps: int) -> "Cloud":
        groups, k, _ = chains.points.shape
        used = (np.arange(groups * WIDTH) < particles).reshape(groups, WIDTH).astype(float)
        return cls(move, chains, particles, steps, np.zeros(1, np.int64), used, np.zeros((k, groups, WIDTH)))

    def points(self) -> np.ndarray:
        """(particle, k)"""
        return np.concatenate(self.chains.points, axis=1).T[: self.particles]


class Waiting(NamedTuple):
    """In place of `Chains`: those that a Python function moves, while the compiled loop pauses."""

    theta: np.ndarray
    points: np.ndarray
    is_due: np.ndarray

    @classmethod
    def of(cls, count: int, dim: int) -> "Waiting":
        return cls(np.zeros(dim), np.zeros((groups(count), dim, WIDTH)), np.zeros(1, bool))


@generic_with_default
def _pursue(chains: Any, cloud: Cloud, theta: np.ndarray) -> None:
    move_target(cloud.move, chains, theta)
    step_all(cloud.move, chains, cloud.steps)
    if cloud.rounds[0] % _TUNING_PERIOD == 0:
        tune(cloud.move, chains)


@generic_with_default
def _pursue_far(chains: Any, cloud: Cloud, theta: np.ndarray) -> None:
    """A further pass for each standard deviation that θ has moved in the average direction."""
    moved = 0.0
    for j in range(len(theta)):
        moved += (dot(chains.rounding.axes[j], theta) - chains.tilt[j]) ** 2 / len(theta)
    move_target(cloud.move, chains, theta)
    for _ in range(int(min(1.0 + math.sqrt(moved), MOST_PASSES))):
        step_all(cloud.move, chains, cloud.steps)
        tune(cloud.move, chains)


def _wait(chains: Waiting, cloud: Cloud, theta: np.ndarray) -> None:
    checked_size(theta)
    copy(theta, chains.theta)
    chains.is_due[0] = True


_pursue.register(Waiting)(_wait)
_pursue_far.register(Waiting)(_wait)


@generic_with_default
def _have_arrived(chains: Any, theta: np.ndarray) -> bool:
    return True


@_have_arrived.register(Waiting)
def _have_been_moved(chains: Waiting, theta: np.ndarray) -> bool:
    copy(theta, chains.theta)
    return not chains.is_due[0]


@follow.register(Cloud)
def _follow(cloud: Cloud, theta: np.ndarray) -> None:
    cloud.rounds[0] += 1
    _pursue(cloud.chains, cloud, theta)


@catch_up.register(Cloud)
def _catch_up(cloud: Cloud, theta: np.ndarray) -> None:
    cloud.rounds[0] += 1
    _pursue_far(cloud.chains, cloud, theta)


@has_arrived.register(Cloud)
def _has_arrived(cloud: Cloud, theta: np.ndarray) -> bool:
    return _have_arrived(cloud.chains, theta)


@mean_of.register(Cloud)
def _mean_of(cloud: Cloud, out: np.ndarray) -> None:
    for i in range(len(out)):
        summed = spread(0.0)
        for group in range(len(cloud.used)):
            summed = fma(load(cloud.used, group), load(cloud.chains.points[group], i), summed)
        out[i] = total(summed) / cloud.particles


@covariance_of.register(Cloud)
def _covariance_of(cloud: Cloud, mean: np.ndarray, out: np.ndarray) -> None:
    deviations, share = cloud.deviations, 1.0 / cloud.particles
    for i in range(len(mean)):
        for group in range(len(cloud.used)):
            deviation = load(cloud.chains.points[group], i) - mean[i]
            store(deviations[i], group, load(cloud.used, group) * deviation)
        for j in range(i + 1):
            out[i, j] = out[j, i] = share * total(inner(deviations[i], deviations[j]))


@draw.register(Cloud)
def _draw(cloud: Cloud, rng: np.ndarray, out: np.ndarray) -> None:
    read_particle(cloud, index(rng, cloud.particles), out)


@inline_kernel
def read_particle(cloud: Cloud, particle: int, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = cloud.chains.points[particle // WIDTH, i, particle % WIDTH]
