"""What Python does for a tracker: start it, move its chains by a function, and check that they keep up."""

import copy
import math
from typing import Any

import numpy as np

from geometry.chart import Chart
from geometry.compiled.lanes import WIDTH
from geometry.support.checks import require_count
from geometry.support.warning import warn
from samplers.cloud import MOST_PASSES, Cloud, Waiting
from samplers.diagnostics import MixingWarning
from samplers.exact import exact_tracker, has_exact_sampler, tracker_draws
from samplers.function import FunctionChains
from samplers.methods import (
    Method,
    can_sample,
    counts_of,
    fresh_draws,
    require_method,
    runs_in_python,
    start_in_python,
)
from samplers.targets.target import Target
from samplers.targets.uniform import UniformOn
from samplers.walks import start_chains

_MAX_PARTICLES = 10**6
_FIRST_CHECK = 32  # rounds
_REFERENCE_CHAINS, _REFERENCE_DRAWS = 32, 32


def check_options(sampler: Method, particles: int | None, steps: int | None) -> None:
    require_method("sampler", sampler)
    require_count("particles", particles, optional=True)
    require_count("steps", steps, optional=True)
    if particles is not None and particles > _MAX_PARTICLES:
        raise ValueError(f"particles must be at most {_MAX_PARTICLES}, not {particles}")


class Keeper:
    """A tracker for kernels, with its prior. `chains` is None unless Python moves them."""

    def __init__(self, prior: UniformOn, tracker: Any, method: Method = "exact", lazy: bool = False) -> None:
        self.prior, self.tracker, self.method, self._lazy = prior, tracker, method, lazy
        self.chains: FunctionChains | None = None
        self._served = np.zeros(prior.body.dim)  # the θ that Python last moved the chains to

    @classmethod
    def start(
        cls,
        prior: UniformOn,
        method: Method,
        particles: int | None,
        steps: int | None,
        seed: np.random.SeedSequence,
        lazy: bool = False,
    ) -> "Keeper":
        """At θ = 0. The arguments are those of `start_tracker`."""
        check_options(method, particles, steps)
        k, target = prior.body.dim, Target.checked(prior, None)
        if method == "auto":
            prefers_exact = particles is steps is None or prior.objection("coordinate")
            method = "exact" if has_exact_sampler(prior) and prefers_exact else "coordinate"
        if method == "exact" or not k:
            return cls(prior, exact_tracker(target))
        particles, counts = int(particles or max(4 * k, 256 if lazy else 16)), counts_of(method)
        usual = counts.per_round(k)
        if lazy:  # a function decides for itself how much work a call is
            usual = counts.per_draw(k) + (0 if callable(method) else 8 * usual)
        if not runs_in_python(method, prior):
            crew = start_chains(target, str(method), particles, seed)
            return cls(prior, Cloud.of(crew.move, crew.chains, particles, int(steps or usual)), method)
        keeper = cls(
            prior, Cloud.of(None, Waiting.of(particles, k), particles, int(steps or usual)), method, lazy
        )
        keeper.take(start_in_python(target, method, particles, seed))
        return keeper

    def take(self, chains: FunctionChains) -> None:
        """Show kernels the points of these chains, which have reached the cloud's θ."""
        waiting, z = self.tracker.chains, self.prior.body.chart.to_chart(chains.points)
        rows = np.arange(len(waiting.points) * WIDTH) % len(z)
        waiting.points.transpose(0, 2, 1)[:] = z[rows].reshape(-1, WIDTH, z.shape[1])
        self.chains, self._served, waiting.is_due[0] = chains, waiting.theta.copy(), False

    def serve(self, played: int) -> None:
        """Move the waiting chains to their θ, after so many rounds. Lazy ones go as in `catch_up`."""
        assert self.chains
        theta, calls = self.tracker.chains.theta, self.tracker.steps
        if self._lazy:
            calls *= int(min(1 + self.distance_to(theta) / math.sqrt(len(theta)), MOST_PASSES))
        self.chains.advance(Target.in_chart(self.prior, theta), calls, f"in round {played + 1}")
        self.take(self.chains)

    def points(self, chart: Chart, draws: int, seed: np.random.SeedSequence) -> np.ndarray:
        """In the user's coordinates: those of the chains, or else so many exact draws."""
        if self.chains:
            return self.chains.points.copy()
        if isinstance(self.tracker, Cloud):
            return chart.to_body(self.tracker.points())
        return tracker_draws(self.tracker, chart, draws, seed)

    @property
    def theta(self) -> np.ndarray:
        """That which the chains were last moved to, in the chart."""
        return self._served if self.chains else self.tracker.chains.theta

    @property
    def has_reference(self) -> bool:
        return not self.chains or can_sample(self.prior)

    def distance_to(self, theta: np.ndarray) -> float:
        """How far this θ is from the cloud's, in about the density's standard deviations."""
        if self.chains:
            return float((self.tracker.points() @ (theta - self.theta)).std())
        return float(np.linalg.norm(self.tracker.chains.rounding.axes @ (theta - self.theta)))

    def fresh_draws(
        self, theta: np.ndarray, count: int, draws: int, seed: np.random.SeedSequence
    ) -> np.ndarray:
        """(chain, draw, k) in the chart. They take from the cloud only a copy of its fitted region."""
        is_walked = isinstance(self.tracker, Cloud) and not self.chains
        region = copy.deepcopy(self.tracker.chains.region) if is_walked else None
        return fresh_draws(
            Target.in_chart(self.prior, theta), count, draws, seed, in_chart=True, region=region
        )

    def lag(self) -> float:
        """How far the cloud's mean is from the density's beyond chance, in its standard deviations."""
        cloud, k, seed = self.tracker, self.prior.body.dim, np.random.SeedSequence(0)
        reference = self.fresh_draws(self.theta, _REFERENCE_CHAINS, _REFERENCE_DRAWS + k // 2, seed)
        center = reference.mean(axis=(0, 1))
        root = np.linalg.qr((reference - center).reshape(-1, k), mode="r") / np.sqrt(reference.size / k)
        distance = np.linalg.norm(np.linalg.lstsq(root.T, cloud.points().mean(axis=0) - center, 1e-15)[0])
        return float(distance - (np.sqrt(k) + 4) * np.sqrt(1 / cloud.particles + 0.25 / _REFERENCE_CHAINS))

    def warn_if_lagging(self, first_check: int = _FIRST_CHECK) -> None:
        """Our own walks need no check in their first moves. A function may be wrong from the start."""
        is_due = isinstance(self.tracker, Cloud) and (self.chains or self.tracker.rounds[0] >= first_check)
        if is_due and self.has_reference and self.lag() > 1.0:
            warn(
                "the cloud of chains is not keeping up with the posterior, so the regret may differ from "
                "that of exact Exponential Weights: raise steps, lower the learning rate or choose another "
                "sampler",
                MixingWarning,
            )
