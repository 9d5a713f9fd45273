"""A Gaussian prior conditioned on the body. In the chart its log density is −|root·z − offset|²/2."""

import functools
import math
from typing import Any

import numpy as np

from geometry import Body, Box, Ellipsoid, Simplex
from samplers.targets.quadratic import Quadratic
from samplers.targets.uniform import UniformOn


class GaussianOn(UniformOn):
    """`precision` and `linear` are those of exp(<linear, z> − <z, precision·z>/2), in the chart."""

    def __init__(self, body: Body, mean: np.ndarray, covariance: np.ndarray) -> None:
        super().__init__(body)
        matrix = covariance if covariance.ndim == 2 else np.diag(covariance)
        # On a box the coordinates are then independent, and `root` is diagonal.
        self.is_separable = isinstance(body, Box) and np.count_nonzero(matrix) == len(matrix)
        self._mean, self._whitening = mean, np.linalg.inv(np.linalg.cholesky(matrix))
        stretched, offset = self._whitening @ body.chart.basis, self._whitening @ (mean - body.chart.origin)
        axes, self.root = np.linalg.qr(stretched)
        self.offset = offset @ axes
        self.precision, self.linear = self.root.T @ self.root, self.offset @ self.root
        if not np.abs([*self.precision.diagonal(), *self.linear, 0]).max() < 1e100:
            raise ValueError("the Gaussian prior is too narrow, or too far from the body, for floating point")

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return -0.5 * (((points - self._mean) @ self._whitening.T) ** 2).sum(axis=1)

    def gradient(self, points: np.ndarray) -> np.ndarray:
        return (self._mean - points) @ self._whitening.T @ self._whitening

    def divergence(self, rounds: int) -> float:
        """The shrunk body has T⁻ᵏ of the volume, and its density is at least the least on the body."""
        if self.is_separable:
            sides = zip(np.abs(self.root.diagonal()), np.abs(self.offset), strict=True)
            return sum(_divergence_on_interval(root, offset, rounds) for root, offset in sides)
        return self.body.dim * math.log(rounds) + self._fall

    @functools.cached_property
    def _fall(self) -> float:
        """At least the range of the log density on the body: as a whole, or of its two terms."""
        spread = self._extent(self.linear[None], np.zeros(1), np.add)[0]
        return min(self._farthest(self.offset), self._farthest(0 * self.offset) + 2 * spread) / 2

    def _extent(self, rows: np.ndarray, offset: np.ndarray, combine: Any) -> np.ndarray:
        """For each row, combine how far <row, z> − offset reaches up and down on the body."""
        slopes = rows @ self.body.chart.inverse
        middle = slopes @ self.body.chart.origin + offset
        return combine(self.body.support(slopes) - middle, self.body.support(-slopes) + middle)

    def _farthest(self, offset: np.ndarray) -> float:
        """At least the largest |root·z − offset|² on the body."""
        if isinstance(self.body, Simplex):
            return float(((self.body.chart_vertices() @ self.root.T - offset) ** 2).sum(axis=1).max())
        by_rows = float((self._extent(self.root, offset, np.maximum) ** 2).sum())
        if isinstance(self.body, Ellipsoid):
            return min(by_rows, float(np.linalg.norm(self.root, 2) + np.linalg.norm(offset)) ** 2)
        return by_rows

    def objection(self, method: str) -> str | None:
        if method == "sparse":
            return "sparse cannot serve a Gaussian prior: use 'reflective-hmc' or 'coordinate'"
        return None

    def compiled(self, region: Any) -> Quadratic:
        return Quadratic.of(self.root, self.offset, len(region.b))


def _divergence_on_interval(root: float, offset: float, rounds: int) -> float:
    """For exp(−(root·z − offset)²/2) on [−1, 1], with an offset ≥ 0: the least likely end is −1."""
    from scipy.stats import truncnorm

    low, high = -root - offset, root - offset
    fall = (low**2 - min(high, 0.0) ** 2) / 2  # of the log density, from its mode to that end
    if fall < 1e-3 or root < 1e-6:  # the exact mass would be a difference of nearly equal numbers
        return math.log(rounds) + fall
    return -float(truncnorm.logcdf(low + 2 * root / rounds, low, high))
