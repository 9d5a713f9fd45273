"""On the cube [−1, 1]ᵏ under a Gaussian prior with no correlations, each coordinate is a truncated normal."""

import math
from typing import NamedTuple

import numpy as np

from geometry.compiled import kernel
from geometry.compiled.elementary import exp
from geometry.compiled.lanes import WIDTH, fma, load, spread, total
from samplers.exact.box import independent
from samplers.interface import checked_size, draw, follow
from samplers.random import normal, uniform

# The textbook moments cancel for a wide prior and in a far tail. Quadrature about the mode never does.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4 * WIDTH)
_DEPTH = 32.0  # of the log density below its mode, past which nothing counts


@independent
class NormalBox(NamedTuple):
    """A coordinate has the density exp(slope·z − precision·z²/2)."""

    precision: np.ndarray
    prior_slope: np.ndarray
    slope: np.ndarray
    mean: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, precision: np.ndarray, prior_slope: np.ndarray) -> "NormalBox":
        slope, mean, variance = np.zeros((3, len(precision)))
        return cls(np.maximum(precision, 1e-100), prior_slope.copy(), slope, mean, variance)


@follow.register(NormalBox)
def _follow(box: NormalBox, theta: np.ndarray) -> None:
    checked_size(theta)
    for i in range(len(theta)):
        slope, precision = theta[i] + box.prior_slope[i], box.precision[i]
        mode = min(max(slope / precision, -1.0), 1.0)
        rise = slope - precision * mode if abs(mode) == 1.0 else 0.0
        reach = 2.0 * _DEPTH / (abs(rise) + math.sqrt(rise * rise + 2.0 * precision * _DEPTH))
        low, high = max(-1.0 - mode, -reach), min(1.0 - mode, reach)
        mass = first = second = spread(0.0)
        for row in range(len(_NODES) // WIDTH):
            offset = fma(load(_NODES, row), (high - low) / 2, (high + low) / 2)
            weight = load(_WEIGHTS, row) * exp(offset * fma(-0.5 * precision, offset, rise))
            mass, first, second = (
                mass + weight,
                fma(weight, offset, first),
                fma(weight * offset, offset, second),
            )
        shift = total(first) / total(mass)
        box.slope[i], box.mean[i], box.variance[i] = (
            slope,
            mode + shift,
            total(second) / total(mass) - shift**2,
        )


@kernel
def _draw_upwards(slope: float, precision: float, rng: np.ndarray) -> float:
    """For a slope ≥ 0, by rejection: from the normal if its bell is in sight, and else from an exponential.

    That touches the density where Robert, "Simulation of Truncated Normal Variables", found it best.
    """
    while slope < precision and precision > 0.5:
        z = slope / precision + normal(rng) / math.sqrt(precision)
        if abs(z) <= 1.0:
            return z
    rise = max(slope - precision, 0.0)
    touch = min(2.0 / (rise + math.sqrt(rise * rise + 4.0 * precision)), 1.0)  # as a depth below 1
    rate = max(slope - precision + precision * touch, 1e-100)
    while True:
        depth = min(-math.log1p(uniform(rng) * math.expm1(-2.0 * rate)) / rate, 2.0)
        if math.log(uniform(rng)) <= -0.5 * precision * (depth - touch) ** 2:
            return 1.0 - depth


@draw.register(NormalBox)
def _draw(box: NormalBox, rng: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = math.copysign(1.0, box.slope[i]) * _draw_upwards(abs(box.slope[i]), box.precision[i], rng)
