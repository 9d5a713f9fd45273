"""Hamiltonian Monte Carlo with the exact flow: under the constant force θ, parabolas reflected at facets.

A flight is followed in the space of slacks, where a reflection subtracts one row of the Gram matrix of the
facets' normals: O(m), with no product by A. The time at which a parabola meets a facet takes a root and a
division, which cost several times that update, so it is found only for the facets that are within reach.
Lanes run across facets here, as each chain bounces in its own time.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.compiled import inline_kernel, kernel
from geometry.compiled.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    fma,
    largest,
    load,
    maximum,
    smallest,
    spread,
    sqrt,
    store,
    total,
    where,
)
from geometry.compiled.linalg import copy, dot
from geometry.compiled.products import combine, padded
from samplers.random import fill_normal, uniforms
from samplers.targets.quadratic import Quadratic
from samplers.walks.chains import Chains, adapt, advance, aim, rebuild
from samplers.walks.spring import Spring, arcs, draw_forces, fit_spring, flown, later, parabolic, speed_after

MAX_FACETS = 4096  # the Gram matrix then takes 134 MB
_DURATION = 2.3  # of a flight on average, in standard deviations of the density
_REACH = 3.5  # how far ahead to look for facets, as a multiple of the recent time between reflections
_LANE_NUMBERS = np.arange(float(WIDTH))

Flight = tuple[np.ndarray, np.ndarray, np.ndarray, Any]  # one chain's slacks, speeds and pull, and ω² or None


class ReflectiveHmc(NamedTuple):
    """Vectors are padded to whole rows of lanes. A padded slack is 1 and never falls."""

    gram: np.ndarray  # (m, m): a reflection of unit impact at each facet takes this from the speeds
    kicks: np.ndarray  # (m, k): and this from the velocity in the chart
    slacks: np.ndarray  # (WIDTH, m): of each chain of the group, falling at `speeds`, which grow at `pull`
    speeds: np.ndarray
    pull: np.ndarray  # a row for all chains, or under a spring one for each: the pull where the slack is 0
    force: np.ndarray  # likewise: the acceleration in the chart, at the start
    shift: np.ndarray  # (k,): where the flight would end without further reflections, from its start
    durations: np.ndarray  # one for each chain of the group
    spring: Any  # None without a Gaussian prior

    @classmethod
    def on(cls, chains: Chains) -> "ReflectiveHmc":
        k, m = chains.rounding.rates.shape
        if m > MAX_FACETS:
            raise ValueError(f"reflective-hmc takes at most {MAX_FACETS} facets, and this body has {m}")
        shapes = {"gram": (m, m), "kicks": (m, k), "force": (WIDTH, k), "shift": k, "durations": WIDTH}
        shapes |= dict.fromkeys(("slacks", "speeds", "pull"), (WIDTH, m))
        spring = Spring(np.zeros(1), np.zeros((k, k))) if isinstance(chains.target, Quadratic) else None
        move = cls(
            **{name: padded(np.broadcast_to(0.0, shape)) for name, shape in shapes.items()}, spring=spring
        )
        move.slacks[:] = 1.0
        return move


@rebuild.register(ReflectiveHmc)
def _rebuild(move: ReflectiveHmc, chains: Chains) -> None:
    rates, normal = chains.rounding.rates, move.shift[: len(chains.tilt)]
    k, m = rates.shape
    for facet in range(m):
        copy(rates[:, facet], normal)
        scale = 2.0 / dot(normal, normal)
        for j in range(k):
            normal[j] *= scale
        combine(normal, rates, move.gram[facet, :m])
        combine(normal, chains.rounding.axes, move.kicks[facet, :k])
    fit_spring(move.spring, chains.target)


@inline_kernel
def _hit_times(slack: Lanes, speed: Lanes, pull: Lanes) -> Lanes:
    """The first t > 0 with slack = speed·t + pull·t²/2, in the form that does not cancel; else ∞ or NaN."""
    slack = maximum(slack, 0.0)
    root = sqrt(fma(speed, speed, 2.0 * pull * slack))
    closing = speed > 0.0
    return where(closing, 2.0 * slack, root - speed) / where(closing, speed + root, maximum(pull, 0.0))


@inline_kernel
def _coast(flight: Flight, t: float, impact: float, reflection: np.ndarray, reach: float) -> np.uint64:
    """Fly for the time t and reflect. Bit r mod 64 of the result is set if row r has a facet within reach."""
    slacks, speeds, pulls, stiffness = flight
    near = np.uint64(0)
    for row in range(len(slacks) // WIDTH):
        slack, speed = flown(stiffness, t, load(slacks, row), load(speeds, row), load(pulls, row))
        speed = fma(-impact, load(reflection, row), speed)
        pull = parabolic(stiffness, load(pulls, row), slack)
        store(slacks, row, slack)
        store(speeds, row, speed)
        # A pull away from the facet is left out, so that a parabola cannot cross it and return unseen.
        fastest = fma(0.5 * reach, maximum(pull, 0.0), speed)
        near |= np.uint64(any_lane(slack <= reach * fastest)) << np.uint64(row & 63)
    return near


@inline_kernel
def _first_hit(flight: Flight, near: np.uint64) -> tuple[float, int]:
    """The time and the facet, among the rows that `_coast` has marked."""
    slacks, speeds, pulls, stiffness = flight
    first, first_row = spread(np.inf), spread(0.0)
    while near:
        rest = near & (near - np.uint64(1))
        row = (np.float64(near ^ rest).view(np.int64) >> 52) - 1023  # the exponent of the lowest bit
        while row < len(slacks) // WIDTH:
            slack = load(slacks, row)
            times = _hit_times(slack, load(speeds, row), parabolic(stiffness, load(pulls, row), slack))
            sooner = times < first
            first, first_row = where(sooner, times, first), where(sooner, row, first_row)
            row += 64
        near = rest
    soonest = smallest(first)
    return soonest, int(largest(where(first == soonest, fma(first_row, WIDTH, load(_LANE_NUMBERS, 0)), 0.0)))


@inline_kernel
def _fly(move: ReflectiveHmc, flight: Flight, left: float, k: int) -> bool:
    """Follow the flow. False if it takes more bounces than allowed, as the reversed flight would too."""
    slacks, speeds, pulls, stiffness = flight
    t, facet, impact, reach, bounces = 0.0, 0, 0.0, _REACH * left / k, 0
    while bounces < 1000 + 100 * k:
        near = _coast(flight, t, impact, move.gram[facet], reach)
        if not left > 0.0:
            return left == 0.0
        soonest, hit = _first_hit(flight, near)
        t, impact = min(soonest, reach, left), 0.0
        left = later(stiffness, left, t)
        if t == soonest:
            facet, bounces = hit, bounces + 1
            impact = speed_after(stiffness, t, slacks[hit], speeds[hit], pulls[hit])
            kick, carried = move.kicks[facet], -impact * arcs(stiffness, left)[0]
            for row in range(len(kick) // WIDTH):
                store(move.shift, row, fma(carried, load(kick, row), load(move.shift, row)))
        reach += (_REACH * t - reach) / 8
    return False


@kernel
def _transition(move: ReflectiveHmc, chains: Chains, group: int) -> None:
    points, slacks, k = chains.points[group], chains.slacks[group], len(chains.tilt)
    stiffness = draw_forces(move.spring, move, chains, group)
    fill_normal(chains.rng, chains.direction)
    aim(chains)
    store(move.durations, 0, chains.size[0] * (0.75 + 0.5 * uniforms(chains.rng)))
    for facet in range(len(slacks)):
        for lane in range(WIDTH):
            move.slacks[lane, facet], move.speeds[lane, facet] = slacks[facet, lane], chains.rate[facet, lane]
    for lane in range(WIDTH):
        duration, own = move.durations[lane], 0 if stiffness is None else lane
        carried = arcs(stiffness, duration)[0]
        for i in range(k):
            move.shift[i] = carried * (chains.shift[i, lane] + 0.5 * duration * move.force[own, i])
        if _fly(move, (move.slacks[lane], move.speeds[lane], move.pull[own], stiffness), duration, k):
            for i in range(k):
                points[i, lane] += move.shift[i]
            chains.tally[0] += 1
        else:
            copy(slacks[:, lane], move.slacks[lane])
    for facet in range(len(slacks)):
        for lane in range(WIDTH):
            slacks[facet, lane] = move.slacks[lane, facet]
    chains.tally[1] += WIDTH


@advance.register(ReflectiveHmc)
def _advance(move: ReflectiveHmc, chains: Chains, group: int, steps: int) -> None:
    k, m = chains.rounding.rates.shape
    if move.spring is None:
        combine(chains.tilt, chains.rounding.rates, move.pull[0, :m])
        combine(chains.tilt, chains.rounding.axes, move.force[0, :k])
    for _ in range(steps):
        _transition(move, chains, group)


@adapt.register(ReflectiveHmc)
def _adapt(move: ReflectiveHmc, chains: Chains) -> None:
    """The rounding fixes the density's shape but not its size: take that from the spread of the chains."""
    count, k, _ = chains.points.shape
    root, variance = chains.rounding.root, 0.0
    for j in range(k):
        first = second = spread(0.0)
        for group in range(count):
            y = spread(0.0)
            for i in range(j, k):
                y = fma(root[i, j], load(chains.points[group], i) - chains.rounding.center[i], y)
            first, second = first + y, fma(y, y, second)
        variance += (total(second) - total(first) ** 2 / (count * WIDTH)) / (count * WIDTH - 1) / k
    # A cloud that lags behind θ says little about the density; no density is far outside these limits.
    chains.size[0] = _DURATION * math.sqrt(min(max(variance, 0.5 / k), 4.0))
