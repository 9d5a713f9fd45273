"""Markov chains for exp(<θ, z>): one move to a file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from geometry import Body, Ellipsoid
from geometry.bodies.body import if_curved
from geometry.compiled import kernel
from geometry.compiled.lanes import WIDTH, groups
from geometry.support.progress import Pace, progress_bar, wait_for
from samplers.regions import region_of
from samplers.regions.facets import Facets
from samplers.regions.interface import barrier_hessian
from samplers.walks.ball_walk import BallWalk
from samplers.walks.chains import Chains, adapt, advance, rebuild, refresh_slacks, retarget, scatter
from samplers.walks.coordinate import Coordinate
from samplers.walks.dikin import Dikin
from samplers.walks.hit_and_run import HitAndRun
from samplers.walks.reflective_hmc import ReflectiveHmc
from samplers.walks.sparse import Sparse

_WARMUP_STAGES = 20
_REFRESH_PERIOD = 16  # draws
_SLOW_ROUNDING = 5e7  # facets × dim², which takes some tenths of a second
_USE_OF_FACETS = {"reflective-hmc": "facets to reflect at", "sparse": "facets to move along"}
# Moves for which two calls of `advance` end, bit for bit, where one call for all their steps does.
_DIVISIBLE = (BallWalk, Coordinate, Dikin, HitAndRun, ReflectiveHmc, Sparse)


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


@kernel
def tune(move: Any, chains: Chains) -> None:
    adapt(move, chains)
    chains.tally[0] = chains.tally[1] = 0.0
    for group in range(len(chains.points)):
        refresh_slacks(chains, group)


@kernel
def step_all(move: Any, chains: Chains, steps: int) -> None:
    for group in range(len(chains.points)):
        advance(move, chains, group, steps)


class Sweep(NamedTuple):
    """The work of one `step_all`, as pieces between which it can pause: `pieces` for each group in turn."""

    pieces: int
    piece_steps: int
    total: int

    @classmethod
    def of(cls, move: Any, chains: Chains, steps: int) -> "Sweep":
        pieces, piece_steps = (steps, 1) if type(move) in _DIVISIBLE else (1, steps)
        return cls(pieces, piece_steps, pieces * len(chains.points))


@kernel
def step_between(move: Any, chains: Chains, sweep: Sweep, start: int, stop: int) -> None:
    """Take the sweep's pieces from `start` up to `stop`."""
    for group in range(start // sweep.pieces, (stop - 1) // sweep.pieces + 1):
        pieces = min(stop, (group + 1) * sweep.pieces) - max(start, group * sweep.pieces)
        advance(move, chains, group, pieces * sweep.piece_steps)


@kernel
def move_target(move: Any, chains: Chains, theta: np.ndarray) -> None:
    if retarget(chains, theta):
        rebuild(move, chains)


def start_chains(
    body: Body,
    method: str,
    count: int,
    theta: np.ndarray,
    seed: np.random.SeedSequence,
    warmup: int | None = None,
) -> tuple[Any, Chains]:
    """A move and at least `count` chains, warmed up at θ."""
    return warm_chains(_region(body, method), WALKS[method], count, theta, seed, warmup)


def warm_chains(
    region: Any,
    walk: Walk,
    count: int,
    theta: np.ndarray,
    seed: np.random.SeedSequence,
    warmup: int | None = None,
) -> tuple[Any, Chains]:
    chains = Chains.of(region, groups(count), 1.0, seed)
    move = walk.move.on(chains)
    if region.A.size * len(theta) > _SLOW_ROUNDING:
        wait_for("rounding", move_target, move, chains, theta)
    else:
        move_target(move, chains, theta)
    for start, stop in Pace().slices(0, len(chains.points)):
        scatter(chains._replace(points=chains.points[start:stop], slacks=chains.slacks[start:stop]))
    steps = walk.warmup(len(theta)) if warmup is None else warmup
    sweeps = [Sweep.of(move, chains, (steps + stage) // _WARMUP_STAGES) for stage in range(_WARMUP_STAGES)]
    pace = Pace()
    with progress_bar(sum(sweep.total for sweep in sweeps), "step", label="warm-up") as bar:
        for sweep in sweeps:
            for start, stop in pace.slices(0, sweep.total):
                step_between(move, chains, sweep, start, stop)
                bar.update(stop - start)
            tune(move, chains)
    return move, chains


def record(move: Any, chains: Chains, steps: int, out: np.ndarray) -> None:
    """Fill out[chain, draw, :k] with draws in the chart."""
    sweep, draws = Sweep.of(move, chains, steps), out.shape[1]
    with progress_bar(draws, "draw") as bar:
        for first, last in Pace().slices(0, draws * sweep.total):
            _record_between(move, chains, sweep, out, first, last)
            bar.update(last // sweep.total - first // sweep.total)


@kernel
def _record_between(move: Any, chains: Chains, sweep: Sweep, out: np.ndarray, first: int, last: int) -> None:
    """A draw ends each sweep, and `first` and `last` count pieces through all the sweeps."""
    for position in range(first // sweep.total, (last - 1) // sweep.total + 1):
        before = position * sweep.total
        step_between(move, chains, sweep, max(first - before, 0), min(last - before, sweep.total))
        if last - before < sweep.total:
            break
        for chain in range(len(out)):
            for i in range(len(chains.theta)):
                out[chain, position, i] = chains.points[chain // WIDTH, i, chain % WIDTH]
        if position % _REFRESH_PERIOD == 0:
            for group in range(len(chains.points)):
                refresh_slacks(chains, group)


def _region(body: Body, method: str) -> Any:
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
