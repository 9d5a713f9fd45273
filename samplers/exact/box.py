"""On the cube [−1, 1]ᵏ the coordinates are independent truncated exponentials."""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry import Body
from geometry.compiled import inline_kernel
from geometry.compiled.linalg import clear, copy
from samplers.interface import checked_size, covariance_of, draw, follow, mean_of, solve_covariance
from samplers.random import uniform

_FLAT = 1e-100  # a smaller slope changes no digit, and this one can be divided by


def independent(box_class: Any) -> Any:
    """Declare a tracker whose `mean` and `variance` of each coordinate are all its moments."""
    mean_of.register(box_class)(_mean_of)
    covariance_of.register(box_class)(_covariance_of)
    solve_covariance.register(box_class)(_solve_covariance)
    return box_class


def _mean_of(box: Any, out: np.ndarray) -> None:
    copy(box.mean[: len(out)], out)


def _covariance_of(box: Any, mean: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(mean)):
        clear(out[i])
        out[i, i] = box.variance[i]


def _solve_covariance(box: Any, share: float, ridge: float, x: np.ndarray) -> None:
    for i in range(len(x)):
        x[i] /= share * box.variance[i] + ridge


@independent
class TiltedBox(NamedTuple):
    theta: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    fall: np.ndarray  # e^(−2|θ|) − 1, kept since a lazy learner draws often from one θ

    @classmethod
    def on(cls, body: Body) -> "TiltedBox":
        theta, mean, variance = np.zeros((3, body.dim))
        return cls(theta, mean, variance, np.full(body.dim, -2.0 * _FLAT))


@inline_kernel
def interval_moments(theta: float) -> tuple[float, float]:
    """Mean coth θ − 1/θ and variance 1/θ² − 1/sinh² θ of exp(θz) on [−1, 1]."""
    if abs(theta) < 0.1:  # the differences cancel: use their series
        s = theta * theta
        mean = theta * (1 / 3 - s * (1 / 45 - s * (2 / 945 - s * (1 / 4725 - s * (2 / 93555)))))
        return mean, 1 / 3 - s * (1 / 15 - s * (2 / 189 - s * (1 / 675 - s * (2 / 10395))))
    decay = math.exp(-2.0 * abs(theta))
    ratio, reciprocal = 1.0 / (1.0 - decay), 1.0 / theta
    mean = math.copysign((1.0 + decay) * ratio, theta) - reciprocal
    return mean, reciprocal * reciprocal - 4.0 * decay * ratio * ratio


@follow.register(TiltedBox)
def _follow(box: TiltedBox, theta: np.ndarray) -> None:
    checked_size(theta)
    for i in range(len(theta)):
        box.theta[i] = theta[i]
        box.mean[i], box.variance[i] = interval_moments(theta[i])
        box.fall[i] = math.expm1(-2.0 * max(abs(theta[i]), _FLAT))


@draw.register(TiltedBox)
def _draw(box: TiltedBox, rng: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        slope = max(abs(box.theta[i]), _FLAT)
        depth = -math.log1p(uniform(rng) * box.fall[i]) / slope
        out[i] = math.copysign(1.0, box.theta[i]) * (1.0 - min(depth, 2.0))
