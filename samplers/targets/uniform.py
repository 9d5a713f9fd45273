"""The uniform prior, under which the log density is linear. The other priors change what they must of it."""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry import Body
from geometry.compiled import inline_kernel
from geometry.compiled.elementary import expm1, log1p
from geometry.compiled.lanes import Lanes, maximum, minimum, spread, where
from samplers.random import uniforms
from samplers.regions.vectors import weighted_sum
from samplers.targets.interface import draw_on_axis, draw_on_line, gain

_FLAT = 1e-100


class UniformOn:
    """A prior on one body. Points are rows, in the user's coordinates."""

    def __init__(self, body: Body) -> None:
        self.body = body

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant, for points of the body."""
        return np.zeros(len(points))

    def gradient(self, points: np.ndarray) -> np.ndarray:
        return np.zeros(points.shape)

    def divergence(self, rounds: int) -> float | None:
        """At least −ln of the prior's mass on the body shrunk `rounds`-fold about any one extreme point.

        That is KL(Q‖prior) for the prior conditioned on that set, the comparator Q of the paper's Lemma 1.
        """
        return self.body.dim * math.log(rounds)

    def objection(self, method: str) -> str | None:
        """Why this walk cannot serve the prior, and what can; None if it does."""
        return None

    def compiled(self, region: Any) -> Any:
        """The target that walks in this region take."""
        return Linear(np.zeros(self.body.dim))


class Linear(NamedTuple):
    theta: np.ndarray


@inline_kernel
def draw_on_chord(low: Lanes, high: Lanes, slope: Lanes, rng: np.ndarray) -> Lanes:
    """An exact draw from exp(slope·t) on [low, high], measured from the likelier end so nothing overflows."""
    steepness = maximum(abs(slope), _FLAT)
    depth = minimum(-log1p(uniforms(rng) * expm1(steepness * (low - high))) / steepness, high - low)
    return where(slope > 0.0, high - depth, low + depth)


@gain.register(Linear)
def _gain(target: Linear, chains: Any, group: int) -> Lanes:
    return weighted_sum(chains.tilt, chains.direction)


@draw_on_line.register(Linear)
def _draw_on_line(target: Linear, chains: Any, group: int, low: Lanes, high: Lanes) -> Lanes:
    return draw_on_chord(low, high, weighted_sum(chains.tilt, chains.direction), chains.rng)


@draw_on_axis.register(Linear)
def _draw_on_axis(target: Linear, chains: Any, group: int, axis: int, low: Lanes, high: Lanes) -> Lanes:
    if chains.tilt[axis] == 0.0:
        return low + uniforms(chains.rng) * (high - low)
    return draw_on_chord(low, high, spread(chains.tilt[axis]), chains.rng)
