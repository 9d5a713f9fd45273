"""What can be given as a method: a name, or a plain function. Starting the chains that Python moves."""

from typing import Any

import numpy as np

from geometry.support.checks import require_choice
from samplers.exact import exact_tracker, has_exact_sampler, tracker_draws
from samplers.function import FunctionChains, Step, require_step
from samplers.regions import region_of
from samplers.slices import SliceWalk
from samplers.targets.density import DensityOn, name_of
from samplers.targets.priors import Prior
from samplers.targets.target import Target
from samplers.targets.uniform import UniformOn
from samplers.walks import WALKS, Walk, start_chains

#: The names that `sample` takes as `method`, and a learner as `sampler`.
METHODS = ("auto", "exact", *WALKS)

Method = str | Step

_CALLS = Walk(None, warmup=lambda k: 100 + 20 * k, per_draw=lambda k: k, per_round=lambda k: 1)
_LEAST_WARMUP = 200  # for a Density, which may be far narrower than the body


def require_method(name: str, method: Method) -> None:
    if callable(method):
        require_step(method)
    elif isinstance(method, Prior):
        raise ValueError(f"{name} must be a name or a function: give {method} as prior=")
    else:
        require_choice(name, method, dict.fromkeys([*METHODS, *WALKS]))  # a user may add walks


def name_of_method(method: Method) -> str:
    return method if isinstance(method, str) else name_of(method)


def counts_of(method: Method) -> Walk:
    return WALKS[method] if isinstance(method, str) else _CALLS


def runs_in_python(method: Method, prior: UniformOn) -> bool:
    return callable(method) or isinstance(prior, DensityOn)


def can_sample(prior: UniformOn) -> bool:
    """Whether we can ourselves. A user's function may serve a body whose facets or chords we do not know."""
    try:
        return has_exact_sampler(prior) or bool(region_of(prior.body))
    except ValueError:
        return False


def start_in_python(
    target: Target, method: Method, count: int, seed: np.random.SeedSequence, warmup: int | None = None
) -> FunctionChains:
    """Warm chains. Those of a user's function start from our draws of the prior, or else at the centre."""
    body, prior = target.body, target.prior
    usual = counts_of(method).warmup(body.dim)
    if isinstance(method, str):
        walk = SliceWalk(prior, method, seed)
        chains, usual = FunctionChains(walk, walk.starts(target, count), seed), max(usual, _LEAST_WARMUP)
    elif can_sample(prior):
        starts = fresh_draws(Target(prior, 0 * target.theta), count, 1, seed)[:, 0]
        chains, usual = FunctionChains(method, starts, seed), usual * bool(target.theta.any())
    else:
        chains = FunctionChains(method, np.tile(body.chart.origin, (count, 1)), seed)
    chains.advance(target, usual if warmup is None else warmup, "in the warm-up")
    return chains


def fresh_draws(
    target: Target,
    count: int,
    draws: int,
    seed: np.random.SeedSequence,
    in_chart: bool = False,
    region: Any = None,
) -> np.ndarray:
    """(chain, draw, coordinate): exact where the prior allows, and else from the coordinate walk."""
    chart, steps = target.body.chart, WALKS["coordinate"].per_draw(target.body.dim)
    if has_exact_sampler(target.prior):
        points = tracker_draws(exact_tracker(target), chart, count * draws, seed, in_chart=in_chart)
        return points.reshape(count, draws, -1)
    if isinstance(target.prior, DensityOn):
        points = np.empty((count, draws, target.body.ambient_dim))
        start_in_python(target, "coordinate", count, seed).record(target, steps, points)
        return chart.to_chart(points) if in_chart else points
    points = np.empty((count, draws, target.body.dim))
    start_chains(target, "coordinate", count, seed, region=region).record(steps, points)
    return points if in_chart else chart.to_body(points)
