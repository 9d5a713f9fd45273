"""Markov chains for a target: one move to a file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from geometry import Body, Ellipsoid
from geometry.bodies.body import if_curved
from geometry.compiled.cache import runs_users_kernels
from geometry.compiled.lanes import groups
from geometry.support.progress import Pace, wait_for
from samplers.regions import region_of
from samplers.regions.facets import Facets
from samplers.regions.interface import barrier_hessian
from samplers.targets.target import Target
from samplers.targets.uniform import Linear
from samplers.walks.ball_walk import BallWalk
from samplers.walks.chains import Chains, move_target, scatter, step_all
from samplers.walks.coordinate import Coordinate
from samplers.walks.crew import Crew
from samplers.walks.dikin import Dikin
from samplers.walks.hit_and_run import HitAndRun
from samplers.walks.reflective_hmc import ReflectiveHmc
from samplers.walks.sparse import Sparse

_SLOW_ROUNDING = 5e7  # facets × dim², which takes some tenths of a second
_USE_OF_FACETS = {"reflective-hmc": "facets to reflect at", "sparse": "facets to move along"}


@dataclass(frozen=True)
class Walk:
    """A move, and its default step counts. An entry of `WALKS` gives it a name.

    Parameters
    ----------
    move : class
        A named tuple with a kernel for `advance`, and a class method `on(chains)` that makes one.
    warmup, per_draw, per_round : callable
        Functions of the dimension: the steps of warm-up, between two draws, and in a bandit's round.
    """

    move: Any
    warmup: Callable[[int], int]
    per_draw: Callable[[int], int]
    per_round: Callable[[int], int]


WALKS = {
    "hit-and-run": Walk(HitAndRun, lambda k: 20 * k * (k + 2), lambda k: k * (2 + k // 4), lambda k: k),
    "coordinate": Walk(
        Coordinate, lambda k: 5 * k * (k + 6), lambda k: k * (1 + k // 8), lambda k: 1 + k // 4
    ),
    "ball-walk": Walk(BallWalk, lambda k: 60 * k * (k + 2), lambda k: k * (6 + k), lambda k: 2 * k),
    "dikin": Walk(Dikin, lambda k: 200 * (k + 2), lambda k: 8 * k, lambda k: 2),
    "reflective-hmc": Walk(ReflectiveHmc, lambda k: 40, lambda k: 1, lambda k: 1),
    "sparse": Walk(Sparse, lambda k: 100 * k, lambda k: 2 * k, lambda k: 1 + k // 2),
}


def start_chains(
    target: Target,
    method: str,
    count: int,
    seed: np.random.SeedSequence,
    warmup: int | None = None,
    *,
    threads: int | None = None,
    region: Any = None,
) -> Crew:
    """A move and at least `count` chains, warmed up. With `threads`, each group has its own streams."""
    if objection := target.prior.objection(method):
        raise ValueError(objection)
    walk, region = WALKS[method], region or region_for(target.body, method)
    chains = Chains.of(region, groups(count), 1.0, seed, target.prior.compiled(region))
    move = walk.move.on(chains)
    restart(move, chains, target.chart_theta)
    if runs_users_kernels(move) and not isinstance(chains.target, Linear):
        step_all(move, chains, 1)
        if not chains.tally[1]:
            raise ValueError(f"the walk {method!r} does not call accept, so it cannot see the prior")
    crew = Crew(move, chains, seed if threads else None, threads or 1)
    crew.warm_up(walk.warmup(target.body.dim) if warmup is None else warmup)
    return crew


def restart(move: Any, chains: Chains, theta: np.ndarray) -> None:
    """Aim at this θ, and put the chains near the centre of its rounding."""
    if chains.region.A.size * len(theta) > _SLOW_ROUNDING:
        wait_for("rounding", move_target, move, chains, theta)
    else:
        move_target(move, chains, theta)
    for start, stop in Pace().slices(0, len(chains.points)):
        scatter(chains._replace(points=chains.points[start:stop], slacks=chains.slacks[start:stop]))


def region_for(body: Body, method: str) -> Any:
    use = _USE_OF_FACETS.get(method)
    if isinstance(body, Ellipsoid) and use:
        raise ValueError(f"{method} needs {use}, and an ellipsoid has none: use 'exact'")
    region = region_of(body)
    lacks_barrier = method == "dikin" and not barrier_hessian.serves(type(region))
    if lacks_barrier or (use and not isinstance(region, Facets)):
        need = use or "a barrier_hessian kernel for its region"
        with if_curved(body, f"The walk {method!r} needs {need}; 'coordinate' does not"):
            return Facets.of(*body.facets())
    return region
