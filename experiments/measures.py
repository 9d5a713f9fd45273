"""What is measured on the draws of either side."""

from typing import NamedTuple

import numpy as np

import samplers


def effective_sizes(points: np.ndarray) -> np.ndarray:
    return samplers.Draws(points, "", np.nan).ess


class Run(NamedTuple):
    points: np.ndarray  # (chain, draw, coordinate): the first of the draws that were timed
    seconds_a_draw: float
    method: str
    megabytes: float = np.nan  # the peak of its process

    @property
    def seconds(self) -> float:
        return self.seconds_a_draw * self.points[..., 0].size


class Speed(NamedTuple):
    """The smallest effective sample size over the coordinates, for each CPU second."""

    bulk: float
    spread: float  # the same of |w − median|, which draws that jump from side to side do not flatter
    means: np.ndarray  # of each coordinate, and of the squared distance from a given centre
    errors: np.ndarray  # their standard errors

    @classmethod
    def of(cls, run: Run, center: np.ndarray) -> "Speed":
        points, seconds = run.points, run.seconds
        values = np.dstack([points, ((points - center) ** 2).sum(axis=2)])
        sizes = effective_sizes(values)
        spread = effective_sizes(abs(points - np.median(points, axis=(0, 1)))).min()
        errors = values.std(axis=(0, 1)) / np.sqrt(sizes)
        return cls(sizes[:-1].min() / seconds, spread / seconds, values.mean(axis=(0, 1)), errors)

    def over(self, other: "Speed") -> str:
        return f"{self.bulk / other.bulk:.1f} ({self.spread / other.spread:.1f})"

    def disagreement(self, other: "Speed") -> float:
        """The largest gap between the means, in standard errors. About 3 comes by chance."""
        return float((abs(self.means - other.means) / np.hypot(self.errors, other.errors)).max())
