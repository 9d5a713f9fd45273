"""The walks for a `Density`, in NumPy. The compiled walks' rounding and chords serve them too."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geometry.compiled import kernel
from geometry.compiled.lanes import WIDTH, groups, store
from samplers.regions.interface import chord
from samplers.targets.target import Target
from samplers.targets.uniform import UniformOn
from samplers.walks import start_chains
from samplers.walks.chains import retarget

_CANDIDATES, _DRAWS_OF_EACH = 256, 16  # chains under the uniform prior, among whose draws a start is sought
_MOST_SHRINKS = 100
_BALL_ACCEPTANCE = 0.25

LogDensity = Callable[[np.ndarray], np.ndarray]


@kernel
def _find_chords(region: Any, slacks: np.ndarray, rates: np.ndarray, ends: np.ndarray) -> None:
    for group in range(len(slacks)):
        low, high = chord(region, slacks[group], rates[group])
        store(ends[0], group, low)
        store(ends[1], group, high)


class SliceWalk:
    """A function of (points, target, rng), as a user would write one.

    On a chord it moves as in Neal, "Slice Sampling". The rounding knows θ and not the prior, so half of the
    chains then move along differences of the others, which have the density's shape: Karamanis and Beutler,
    "Ensemble Slice Sampling".
    """

    def __init__(self, prior: UniformOn, method: str, seed: np.random.SeedSequence) -> None:
        if objection := prior.objection(method):
            raise ValueError(objection)
        self.__name__, self._seed, self._calls, self._radius = method, seed, 0, 1.0

    def starts(self, target: Target, count: int) -> np.ndarray:
        """Draws under the uniform prior, chosen by their density, and without repeats if there are enough."""
        for theta in (target.theta, 0 * target.theta):  # θ may lean to where the prior is zero
            flat, candidates = Target(UniformOn(target.body), theta), max(_CANDIDATES, count)
            crew = start_chains(flat, "coordinate", candidates, self._seed)
            self._chains, points = crew.chains, np.empty((candidates, _DRAWS_OF_EACH, target.body.dim))
            crew.record(target.body.dim, points)
            points = target.body.chart.to_body(np.concatenate(points))
            values = target.prior.log_density(points) + points @ (target.theta - theta)
            if found := int(np.isfinite(values).sum()):
                break
        else:
            raise ValueError(
                f"the prior's density is zero at every start, of {len(points):,} tried: give a body that "
                "fits the place where it is positive"
            )
        order = np.argsort(-values - np.random.default_rng(self._seed.spawn(1)[0]).gumbel(size=len(values)))
        return points[np.resize(order[:found], count)]

    def __call__(self, points: np.ndarray, target: Target, rng: np.random.Generator) -> np.ndarray:
        chart, theta, count = target.body.chart, target.chart_theta, len(points)

        def log_density(z: np.ndarray) -> np.ndarray:
            return target.prior.log_density(chart.to_body(z)) + z @ theta

        retarget(self._chains, theta)
        z, axes = chart.to_chart(points), self._chains.rounding.axes
        values, self._calls = target.prior.log_density(points) + z @ theta, self._calls + 1
        if self.__name__ == "coordinate":
            directions = axes[(self._calls + np.arange(count)) % len(axes)]
        else:
            directions = rng.standard_normal(z.shape) @ axes
        if self.__name__ == "ball-walk":
            self._jump(z, values, directions, log_density, rng)
            return chart.to_body(z)
        self._slide(z, values, np.arange(count), directions, log_density, rng)
        if count >= 4:
            moving, others = np.array_split(rng.permutation(count), 2)
            first, second = others[rng.integers(len(others), size=(2, len(moving)))]
            self._slide(z, values, moving, z[first] - z[second], log_density, rng)
        return chart.to_body(z)

    def _chords(self, z: np.ndarray, directions: np.ndarray) -> np.ndarray:
        region, rows = self._chains.region, np.arange(groups(len(z)) * WIDTH) % len(z)
        slacks, rates = (
            part[rows].reshape(-1, WIDTH, len(region.b)).transpose(0, 2, 1).copy()
            for part in (region.b - z @ region.A.T, directions @ region.A.T)
        )
        ends = np.empty((2, len(rows)))
        _find_chords(region, slacks, rates, ends)
        return ends[:, : len(z)]

    def _slide(
        self,
        z: np.ndarray,
        values: np.ndarray,
        rows: np.ndarray,
        directions: np.ndarray,
        log_density: LogDensity,
        rng: np.random.Generator,
    ) -> None:
        """Draw a level under the density, and shrink each chord until a point on it is above that."""
        (low, high), level = self._chords(z[rows], directions), values[rows] - rng.exponential(size=len(rows))
        seeking = np.flatnonzero(np.isfinite(low) & np.isfinite(high) & (low < high))
        for _ in range(_MOST_SHRINKS):
            if not len(seeking):
                return
            t = rng.uniform(low[seeking], high[seeking])
            tried = z[rows[seeking]] + t[:, None] * directions[seeking]
            found = log_density(tried)
            above = found > level[seeking]
            z[rows[seeking[above]]], values[rows[seeking[above]]] = tried[above], found[above]
            low[seeking[t < 0]], high[seeking[t >= 0]] = t[t < 0], t[t >= 0]
            seeking = seeking[~above]

    def _jump(
        self,
        z: np.ndarray,
        values: np.ndarray,
        directions: np.ndarray,
        log_density: LogDensity,
        rng: np.random.Generator,
    ) -> None:
        """A Metropolis step in a ball, whose radius is tuned ever more gently."""
        lengths = np.linalg.norm(directions @ np.linalg.inv(self._chains.rounding.axes), axis=1)
        steps = directions * (self._radius * rng.random(len(z)) ** (1 / z.shape[1]) / lengths)[:, None]
        rows = np.flatnonzero(self._chords(z, steps)[1] > 1)
        if len(rows):
            rows = rows[log_density(z[rows] + steps[rows]) > values[rows] - rng.exponential(size=len(rows))]
        z[rows] += steps[rows]
        self._radius *= np.exp(4 * (len(rows) / len(z) - _BALL_ACCEPTANCE) / np.sqrt(self._calls))
