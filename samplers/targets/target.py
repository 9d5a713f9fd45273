"""A density on a body, as plain Python sees it."""

import numpy as np
from numpy.typing import ArrayLike

from geometry.support.arrays import as_points
from geometry.support.checks import finite_array
from samplers.targets.uniform import UniformOn

_MAX_EXACT_TILT = 1e100


class Target:
    """prior(w)·exp(<θ, w>) on the body, in the user's coordinates. A user's sampler is given one."""

    def __init__(self, prior: UniformOn, theta: np.ndarray) -> None:
        self.body, self.prior, self.theta = prior.body, prior, theta

    @classmethod
    def checked(cls, prior: UniformOn, theta: ArrayLike | None) -> "Target":
        """For a θ that a user gives; None is 0."""
        length = prior.body.ambient_dim
        target = cls(prior, np.zeros(length) if theta is None else finite_array("theta", theta, (length,)))
        if not np.abs(target.chart_theta).max(initial=0) < _MAX_EXACT_TILT:
            raise ValueError(f"theta is too large: <theta, w> varies by over {_MAX_EXACT_TILT:g} on the body")
        return target

    @classmethod
    def in_chart(cls, prior: UniformOn, theta: np.ndarray) -> "Target":
        return cls(prior, theta @ prior.body.chart.inverse)

    @property
    def chart_theta(self) -> np.ndarray:
        return self.theta @ self.body.chart.basis

    def log_density(self, points: ArrayLike) -> np.ndarray:
        """For one point or for rows, up to a constant. It is −∞ outside the body."""
        points = as_points(points, "points", len(self.theta))
        rows = points.reshape(-1, len(self.theta))
        values, inside = np.full(len(rows), -np.inf), np.asarray(self.body.contains(rows))
        if inside.any():
            values[inside] = self._log_density(rows[inside])
        return values.reshape(points.shape[:-1])[()]

    def gradient(self, points: ArrayLike) -> np.ndarray:
        """That of the log density, for one point of the body or for rows."""
        points = as_points(points, "points", len(self.theta))
        return self._gradient(points.reshape(-1, len(self.theta))).reshape(points.shape)

    def _log_density(self, rows: np.ndarray) -> np.ndarray:
        return self.prior.log_density(rows) + (rows - self.body.chart.origin) @ self.theta

    def _gradient(self, rows: np.ndarray) -> np.ndarray:
        return self.prior.gradient(rows) + self.theta
