"""On the cube [−1, 1]ᵏ under a Beta prior, coordinate i has the density (1 − z²)^(αᵢ − 1)·exp(θᵢz)."""

import math
from typing import NamedTuple

import numpy as np

from geometry import Box
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.lanes import WIDTH, fma, load, maximum, spread, store
from geometry.compiled.linalg import copy
from geometry.compiled.products import padded
from samplers.exact.ball import FRACTION_TERMS
from samplers.exact.box import independent
from samplers.exact.simplex import is_kept
from samplers.interface import checked_size, draw, draw_finely, follow
from samplers.random import log_gamma


@independent
class BetaBox(NamedTuple):
    alpha: np.ndarray  # padded to whole rows of lanes, as are the next three
    theta: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    lower: np.ndarray  # in the user's coordinates
    upper: np.ndarray

    @classmethod
    def on(cls, body: Box, alpha: np.ndarray) -> "BetaBox":
        theta, mean, variance = padded(np.zeros((3, body.dim)))
        return cls(padded(alpha), theta, mean, variance, body.lower.copy(), body.upper.copy())


@follow.register(BetaBox)
def _follow(box: BetaBox, theta: np.ndarray) -> None:
    """The moments along θ of `ball.py`, for p = 2α + 1. The fraction is kept as a pair, to divide once."""
    checked_size(theta)
    copy(theta, box.theta)
    for row in range(len(box.theta) // WIDTH):
        kappa, p = abs(load(box.theta, row)), fma(2.0, load(box.alpha, row), 1.0)
        unit = 1.0 / (p + 2.0 * kappa + FRACTION_TERMS / 2)  # which keeps both numbers in range
        above, below, base, factor = spread(0.0), spread(1.0), (p + 2.0 * kappa) * unit, kappa * unit * unit
        for n in range(FRACTION_TERMS, 0, -1):
            above, below = (p + (2.0 * n - 1.0)) * factor * below, fma(fma(n, unit, base), below, -above)
        tail = above / (below * unit)
        across = 1.0 / (p + kappa - tail)
        store(box.mean, row, load(box.theta, row) * across)
        store(box.variance, row, maximum(across * ((p - tail) * fma(kappa, across, 1.0) - (p - 1.0)), 0.0))


@kernel
def _draw_odds(alpha: float, theta: float, rng: np.ndarray) -> float:
    """(1 + z)/(1 − z), drawn as on a simplex of two corners."""
    slope = abs(theta)
    c = alpha + alpha * alpha / (math.sqrt(alpha * alpha + slope * slope) + slope)
    while True:
        ratio = math.exp(min(max(log_gamma(rng, alpha) - log_gamma(rng, alpha), -400.0), 400.0))
        against = ratio * c / (c + 2.0 * slope)
        if is_kept(rng, 2.0 * alpha, c + 2.0 * slope * against / (1.0 + against)):
            return 1.0 / against if theta > 0.0 else against


@draw.register(BetaBox)
def _draw(box: BetaBox, rng: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = 1.0 - 2.0 / (1.0 + _draw_odds(box.alpha[i], box.theta[i], rng))


@inline_kernel
def _from_nearer_end(lower: float, upper: float, odds: float) -> float:
    return (
        lower + (upper - lower) * odds / (1.0 + odds)
        if odds < 1.0
        else upper - (upper - lower) / (1.0 + odds)
    )


@draw_finely.register(BetaBox)
def _draw_finely(box: BetaBox, rng: np.ndarray, out: np.ndarray) -> None:
    i = 0
    for j in range(len(out)):
        out[j] = box.lower[j]
        if box.lower[j] < box.upper[j]:
            out[j] = _from_nearer_end(box.lower[j], box.upper[j], _draw_odds(box.alpha[i], box.theta[i], rng))
            i += 1
