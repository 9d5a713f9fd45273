"""A prior that a user's function gives."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from geometry import Body
from geometry.support.arrays import as_reals
from geometry.support.limits import ROUND_OFF
from samplers.targets.uniform import UniformOn


class DensityOn(UniformOn):
    def __init__(self, body: Body, function: Callable[[np.ndarray], Any]) -> None:
        super().__init__(body)
        self._function = function

    def log_density(self, points: np.ndarray) -> np.ndarray:
        name = f"the prior's log density {name_of(self._function)}"
        values = as_reals(self._function(points.copy()), f"what {name} returns")
        if values.shape != (len(points),):
            raise ValueError(
                f"{name} must return one number for each of its {len(points)} rows, but gave the shape "
                f"{values.shape}"
            )
        for row in np.flatnonzero(~(values < np.inf)):
            raise ValueError(f"{name} is {'infinite' if values[row] > 0 else 'NaN'} at {points[row]}")
        return values

    def gradient(self, points: np.ndarray) -> np.ndarray:
        """Central differences along the hull, taken just far enough inside to stay in the body."""
        chart = self.body.chart
        noise = ROUND_OFF * (1 + np.abs(chart.inverse) @ np.abs(chart.origin)).max(initial=1)
        length = min(math.sqrt(noise), 0.01 / max(self.body.dim, 1))  # in the chart
        inner = chart.to_body(chart.to_chart(points) * (1 - 4 * self.body.dim * length))
        steps = length * chart.basis.T
        with np.errstate(invalid="ignore"):  # −∞ on both sides
            rises = np.array([self.log_density(inner + h) - self.log_density(inner - h) for h in steps])
        return np.where(np.isfinite(rises), rises, 0.0).T / (2 * length) @ chart.inverse

    def divergence(self, rounds: int) -> None:
        return None

    def objection(self, method: str) -> str | None:
        if method in ("coordinate", "hit-and-run", "ball-walk"):
            return None
        return f"{method} cannot serve a Density: use 'coordinate', 'hit-and-run' or 'ball-walk'"


def name_of(function: Any) -> str:
    return getattr(function, "__name__", None) or repr(function)
