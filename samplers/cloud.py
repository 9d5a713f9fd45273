"""A cloud of chains as a tracker: the distribution is uniform on the chains' current points."""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.compiled import inline_kernel
from geometry.compiled.lanes import WIDTH, fma, load, spread, store, total
from geometry.compiled.linalg import dot
from samplers.interface import catch_up, covariance_of, draw, follow, mean_of
from samplers.random import index
from samplers.regions.vectors import inner
from samplers.walks import move_target, step_all, tune
from samplers.walks.chains import Chains

_TUNING_PERIOD = 128  # rounds
_MOST_PASSES = 8


class Cloud(NamedTuple):
    move: Any
    chains: Chains
    particles: int
    steps: int
    rounds: np.ndarray
    used: np.ndarray  # (group, WIDTH): 1, or 0 for the chains that only fill up the last group
    deviations: np.ndarray  # (k, group, WIDTH)

    @classmethod
    def of(cls, move: Any, chains: Chains, particles: int, steps: int) -> "Cloud":
        groups, k, _ = chains.points.shape
        used = (np.arange(groups * WIDTH) < particles).reshape(groups, WIDTH).astype(float)
        return cls(move, chains, particles, steps, np.zeros(1, np.int64), used, np.zeros((k, groups, WIDTH)))

    def points(self) -> np.ndarray:
        """(particle, k)"""
        return np.concatenate(self.chains.points, axis=1).T[: self.particles]


@follow.register(Cloud)
def _follow(cloud: Cloud, theta: np.ndarray) -> None:
    move_target(cloud.move, cloud.chains, theta)
    step_all(cloud.move, cloud.chains, cloud.steps)
    cloud.rounds[0] += 1
    if cloud.rounds[0] % _TUNING_PERIOD == 0:
        tune(cloud.move, cloud.chains)


@catch_up.register(Cloud)
def _catch_up(cloud: Cloud, theta: np.ndarray) -> None:
    """A further pass for each standard deviation that θ has moved in the average direction."""
    chains, moved = cloud.chains, 0.0
    for j in range(len(theta)):
        moved += (dot(chains.rounding.axes[j], theta) - chains.tilt[j]) ** 2 / len(theta)
    move_target(cloud.move, chains, theta)
    for _ in range(int(min(1.0 + math.sqrt(moved), _MOST_PASSES))):
        step_all(cloud.move, chains, cloud.steps)
        tune(cloud.move, chains)
    cloud.rounds[0] += 1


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
