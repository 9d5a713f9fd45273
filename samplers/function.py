"""A sampler that is a plain function: `step(points, target, rng)` returns the moved points."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from geometry.support.arrays import as_reals
from geometry.support.checks import accepts
from geometry.support.progress import progress_bar
from samplers.targets.density import name_of
from samplers.targets.target import Target

Step = Callable[[np.ndarray, Any, np.random.Generator], Any]


def require_step(step: Step) -> None:
    try:
        signature = inspect.signature(step)
    except ValueError:  # a compiled function may not tell
        return
    if isinstance(step, type) or not accepts(signature, None, None, None):
        raise ValueError(f"the sampler {name_of(step)} must be a function of (points, target, rng)")


def checked_step(
    step: Step, points: np.ndarray, target: Target, rng: np.random.Generator, when: str
) -> np.ndarray:
    """One call, whose result must be points of the body. `when` is such as "in round 3"."""
    name = f"the sampler {name_of(step)}"
    returned = step(points.copy(), target, rng)
    moved = as_reals(returned, f"what {name} returned {when}")
    if moved.shape != points.shape:
        found = "None" if returned is None else f"the shape {moved.shape}"
        raise ValueError(f"{name} returned {found} {when}: it must return points of shape {points.shape}")
    if not np.isfinite(moved).all():
        raise ValueError(f"{name} returned a point with NaN or infinity {when}")
    inside = np.asarray(target.body.contains(moved))
    if not inside.all():
        raise ValueError(f"{name} returned a point outside the body {when}: {moved[inside.argmin()]}")
    return moved.copy()


class FunctionChains:
    """Chains that such a function moves. Their `points` are rows, in the user's coordinates."""

    def __init__(self, step: Step, points: np.ndarray, seed: np.random.SeedSequence) -> None:
        self.step, self.points, self._rng = step, points, np.random.default_rng(seed.spawn(1)[0])

    def advance(self, target: Target, calls: int, when: str) -> None:
        for _ in range(calls):
            self.points = checked_step(self.step, self.points, target, self._rng, when)

    def record(self, target: Target, calls: int, out: np.ndarray) -> float:
        """Fill out[chain, draw], and return the share of a chain's calls that moved it."""
        moved = 0.0
        with progress_bar(out.shape[1], "draw") as bar:
            for position in range(out.shape[1]):
                for _ in range(calls):
                    before = self.points
                    self.advance(target, 1, f"for draw {position + 1}")
                    moved += (self.points != before).any(axis=1).mean()
                out[:, position] = self.points
                bar.update()
        return float(moved / (calls * out.shape[1]))
