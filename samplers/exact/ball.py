"""On the unit ball of Rᵏ, exp(<θ, z>) is the shadow of the von Mises–Fisher law on the sphere in Rᵏ⁺²."""

import math
from typing import NamedTuple

import numpy as np

from geometry import Body
from geometry.compiled import kernel
from geometry.compiled.linalg import add_multiple, dot
from samplers.interface import checked_size, covariance_of, draw, follow, mean_of, solve_covariance
from samplers.random import gamma, normal, uniform

FRACTION_TERMS = 60


class TiltedBall(NamedTuple):
    axis: np.ndarray  # θ/κ
    numbers: np.ndarray  # κ = |θ|, the mean along the axis, the variances along and across it

    @classmethod
    def on(cls, body: Body) -> "TiltedBall":
        return cls(np.zeros(body.dim), np.zeros(4))


@kernel
def _moments(kappa: float, p: float) -> tuple[float, float, float]:
    """From A = I_{p/2}(κ) / I_{p/2−1}(κ), by Perron's continued fraction, which also gives 1 − A in full."""
    tail = 0.0
    for n in range(FRACTION_TERMS, 0, -1):
        tail = (p + 2 * n - 1) * kappa / (p + n + 2 * kappa - tail)
    across = 1.0 / (p + kappa - tail)
    mean = kappa * across
    return mean, max(across * ((p - tail) * (1.0 + mean) - (p - 1.0)), 0.0), across


@follow.register(TiltedBall)
def _follow(ball: TiltedBall, theta: np.ndarray) -> None:
    kappa = checked_size(theta)
    for i in range(len(theta)):
        ball.axis[i] = theta[i] / kappa if kappa > 1e-100 else 1.0 * (i == 0)
    ball.numbers[0] = kappa
    ball.numbers[1], ball.numbers[2], ball.numbers[3] = _moments(kappa, len(theta) + 2.0)


@mean_of.register(TiltedBall)
def _mean_of(ball: TiltedBall, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = ball.numbers[1] * ball.axis[i]


@covariance_of.register(TiltedBall)
def _covariance_of(ball: TiltedBall, mean: np.ndarray, out: np.ndarray) -> None:
    along, across = ball.numbers[2], ball.numbers[3]
    for i in range(len(mean)):
        for j in range(len(mean)):
            out[i, j] = (along - across) * ball.axis[i] * ball.axis[j]
        out[i, i] += across


@solve_covariance.register(TiltedBall)
def _solve_covariance(ball: TiltedBall, share: float, ridge: float, x: np.ndarray) -> None:
    along, across = share * ball.numbers[2] + ridge, share * ball.numbers[3] + ridge
    height = dot(ball.axis, x)
    for i in range(len(x)):
        x[i] = (x[i] - height * ball.axis[i]) / across + height * ball.axis[i] / along


@kernel
def _draw_depth(kappa: float, q: float, rng: np.ndarray) -> float:
    """1 − <axis, z> on a sphere of dimension q: Wood, "Simulation of the von Mises Fisher Distribution"."""
    b = q / (2.0 * kappa + math.sqrt(4.0 * kappa * kappa + q * q))
    typical = 2.0 * b / (1.0 + b)
    while True:
        odds = b * gamma(rng, q / 2.0) / gamma(rng, q / 2.0)
        depth = 2.0 * odds / (1.0 + odds)
        envelope = (depth + typical - depth * typical) / (typical * (2.0 - typical))
        if math.log(uniform(rng)) <= kappa * (typical - depth) + q * math.log(envelope):
            return depth


@draw.register(TiltedBall)
def _draw(ball: TiltedBall, rng: np.ndarray, out: np.ndarray) -> None:
    depth = _draw_depth(ball.numbers[0], len(out) + 1.0, rng)
    for i in range(len(out)):
        out[i] = normal(rng)
    add_multiple(-dot(out, ball.axis), ball.axis, out)
    unseen = -2.0 * math.log(uniform(rng))  # the squared length of the two coordinates dropped
    factor = math.sqrt(depth * (2.0 - depth) / (dot(out, out) + unseen))
    for i in range(len(out)):
        out[i] = factor * out[i] + (1.0 - depth) * ball.axis[i]
