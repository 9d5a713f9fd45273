"""The Dirichlet prior on a simplex, and a Beta prior on each side of a box: powers of the facets' slacks."""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry import Body, Box, Simplex
from geometry.compiled import inline_kernel
from geometry.compiled.elementary import log
from geometry.compiled.lanes import Lanes, any_lane, fma, load, maximum, spread, where
from samplers.random import uniforms
from samplers.regions.vectors import weighted_sum
from samplers.targets.interface import draw_on_line, gain
from samplers.targets.uniform import UniformOn

_LEAST_WALKED_ALPHA = 0.5  # below it, chains stick to the facets, and much mass is within round-off of them
_MOST_SHRINKS = 100
_TINY = 1e-300


class DirichletOn(UniformOn):
    def __init__(self, body: Body, alpha: np.ndarray) -> None:
        if not isinstance(body, Simplex | Box):
            raise ValueError(f"a Dirichlet prior needs a Simplex or a Box, not {body!r}")
        super().__init__(body)
        self._varies = body.chart.basis.any(axis=1)
        self.alpha = alpha[self._varies]  # a constant coordinate has no use for its own

    def _distances(self, points: np.ndarray) -> np.ndarray:
        """(side, point, coordinate): how far each is above its least value and, on a box, below its most."""
        body = self.body
        sides = [points - body.lower, body.upper - points] if isinstance(body, Box) else [points]
        return np.maximum(np.array(sides)[..., self._varies], _TINY)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return np.log(self._distances(points)).sum(axis=0) @ (self.alpha - 1)

    def gradient(self, points: np.ndarray) -> np.ndarray:
        gradient, pushes = np.zeros(points.shape), (self.alpha - 1) / self._distances(points)
        gradient[:, self._varies] = pushes[0] - pushes[1:].sum(axis=0)
        return gradient

    def divergence(self, rounds: int) -> float:
        """The shrunk body is where one weight is within 1/T of 1; on a box, each coordinate of an end."""
        if isinstance(self.body, Box):
            return -sum(_log_beta_cdf(1 / rounds, alpha, alpha) for alpha in self.alpha)
        return -min(_log_beta_cdf(1 / rounds, self.alpha.sum() - alpha, alpha) for alpha in set(self.alpha))

    def objection(self, method: str) -> str | None:
        if self.alpha.min() < _LEAST_WALKED_ALPHA:
            return (
                f"{method} cannot mix on a Dirichlet prior with an alpha below {_LEAST_WALKED_ALPHA}, whose "
                "mass clings to the boundary: use 'exact'"
            )
        if method in ("reflective-hmc", "sparse"):
            return f"{method} cannot serve a Dirichlet prior: use 'exact' or 'hit-and-run'"
        return None

    def compiled(self, region: Any) -> "Powers":
        exponents = np.resize(self.alpha - 1, len(region.b))
        region.repulsion[:] = np.maximum(exponents, 0.0)
        return Powers(np.zeros(self.body.dim), exponents)


def _log_beta_cdf(x: float, a: float, b: float) -> float:
    """Where it underflows, the first term of its series of positive terms, which is just below it."""
    from scipy.special import betainc, betaln

    mass = betainc(a, b, x)
    return (
        math.log(mass) if mass > _TINY else a * math.log(x) + b * math.log1p(-x) - math.log(a) - betaln(a, b)
    )


class Powers(NamedTuple):
    """exp(<θ, z>) times a power of each slack."""

    theta: np.ndarray
    exponents: np.ndarray


@gain.register(Powers)
def _gain(target: Powers, chains: Any, group: int) -> Lanes:
    rise = weighted_sum(chains.tilt, chains.direction)
    for i in range(len(target.exponents)):
        ratio = load(chains.rate, i) / maximum(load(chains.slacks[group], i), _TINY)
        rise = fma(target.exponents[i], log(maximum(ratio, _TINY)), rise)
    return rise


@inline_kernel
def _log_prior(target: Powers, slack: np.ndarray, rate: np.ndarray, t: Lanes) -> Lanes:
    value = spread(0.0)
    for i in range(len(slack)):
        value = fma(target.exponents[i], log(maximum(fma(-t, load(rate, i), load(slack, i)), _TINY)), value)
    return value


@draw_on_line.register(Powers)
def _draw_on_line(target: Powers, chains: Any, group: int, low: Lanes, high: Lanes) -> Lanes:
    """Neal, "Slice Sampling": draw a level under the density, and shrink the chord until a point is above."""
    slack, slope, chosen = chains.slacks[group], weighted_sum(chains.tilt, chains.direction), spread(0.0)
    level, seeking = _log_prior(target, slack, chains.rate, chosen) + log(uniforms(chains.rng)), low < high
    for _ in range(_MOST_SHRINKS):
        t = fma(uniforms(chains.rng), high - low, low)
        value = fma(slope, t, _log_prior(target, slack, chains.rate, t))
        chosen, seeking = where(seeking & (value > level), t, chosen), seeking & (value <= level)
        if not any_lane(seeking):
            break
        low, high = where(t < 0.0, t, low), where(t < 0.0, high, t)
    return chosen
