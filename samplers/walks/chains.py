"""Markov chains that advance together, eight to a group, and what every move shares."""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.compiled import generic, generic_with_default, inline_kernel, kernel
from geometry.compiled.elementary import log
from geometry.compiled.lanes import WIDTH, Lanes, load, sqrt, store, total, where
from geometry.compiled.linalg import copy, dot, multiply
from geometry.compiled.products import padded
from samplers.interface import MAX_TILT, checked_size
from samplers.random import fill_normal, lane_streams, uniforms
from samplers.regions.interface import Rounding, inside
from samplers.regions.vectors import add_scaled, combine_lanes, copy_where, inner, weighted_sum
from samplers.targets.interface import fit_rounding, gain
from samplers.targets.uniform import Linear

_REFIT_DISTANCE = 0.5  # how far θ may move, in the rounding's own units, before it is fitted again


class Chains(NamedTuple):
    """Markov chains in groups of eight, which a kernel moves side by side.

    Attributes
    ----------
    region : named tuple
        The body, in the form that walks ask of it.
    rounding : named tuple
        Coordinates in which the density is about as wide in every direction.
    theta, tilt : ndarray
        θ in the chart, and in those coordinates.
    points, slacks : ndarray
        For each group, the chains' points in the chart, and the slacks of the region's rows.
    rng : ndarray
        A random stream for each of the eight.
    size, tally : ndarray
        The size of a step, and the proposals accepted and made since it last changed.
    direction, shift, rate : ndarray
        Scratch: a step in rounded coordinates, the same in the chart, and the slacks' fall along it.
    target : named tuple
        The density that the chains keep: the prior, and the array `theta`.
    """

    region: Any
    rounding: Rounding
    theta: np.ndarray
    tilt: np.ndarray
    points: np.ndarray  # (group, k, WIDTH), in the chart
    slacks: np.ndarray  # (group, m, WIDTH)
    rng: np.ndarray
    size: np.ndarray
    tally: np.ndarray
    direction: np.ndarray
    shift: np.ndarray
    rate: np.ndarray
    target: Any = None

    @classmethod
    def of(
        cls, region: Any, groups: int, size: float, seed: np.random.SeedSequence, target: Any = None
    ) -> "Chains":
        m, k = region.A.shape
        target = target or Linear(np.zeros(k))
        return cls(
            region=region,
            rounding=Rounding(np.full(k, np.inf), np.zeros(k), np.eye(k), np.eye(k), np.zeros((k, m))),
            theta=target.theta,
            tilt=np.zeros(k),
            points=padded(np.zeros((groups, k, WIDTH))),
            slacks=padded(np.zeros((groups, m, WIDTH))),
            rng=lane_streams(seed),
            size=np.array([size]),
            tally=np.zeros(2),
            direction=padded(np.zeros((k, WIDTH))),
            shift=padded(np.zeros((k, WIDTH))),
            rate=padded(np.zeros((m, WIDTH))),
            target=target,
        )

    def with_own_scratch(self) -> "Chains":
        """The same chains for another thread. Padding keeps what it writes off the others' cache lines."""
        direction, shift, rate = map(padded, (self.direction, self.shift, self.rate))
        rng, tally = padded(np.zeros(self.rng.shape)).view(np.uint64), padded(np.zeros(2))[:2]
        return self._replace(rng=rng, tally=tally, direction=direction, shift=shift, rate=rate)


@generic
def advance(move: Any, chains: Chains, group: int, steps: int) -> None:
    """The kernel of a walk, whose steps must leave the target invariant. `accept` does so for any prior.

    Parameters
    ----------
    move : named tuple
        The walk's own state.
    chains : Chains
        The chains.
    group, steps : int
        Which eight chains to move, and by how many steps.
    """


@generic_with_default
def adapt(move: Any, chains: Chains) -> None:
    """Tune the step size to what the chains have done since the last call, if the move has one."""


@generic_with_default
def rebuild(move: Any, chains: Chains) -> None:
    """Recompute whatever the move derives from the rounding, if anything."""


@kernel
def refresh_slacks(chains: Chains, group: int) -> None:
    """Recompute the slacks from the points, before their updates have drifted."""
    region = chains.region
    for i in range(len(region.b)):
        store(chains.slacks[group], i, region.b[i] - weighted_sum(region.A[i], chains.points[group]))


@kernel
def retarget(chains: Chains, theta: np.ndarray) -> bool:
    """Aim at a new θ. Returns whether that left the rounding behind, so that it was fitted again."""
    rounding, size = chains.rounding, checked_size(theta)
    for i in range(len(theta)):
        chains.theta[i] = theta[i] * min(1.0, MAX_TILT / size)
    multiply(rounding.axes, chains.theta, chains.tilt)
    moved = 0.0
    for j in range(len(theta)):
        moved += (chains.tilt[j] - dot(rounding.axes[j], rounding.theta)) ** 2
    if moved <= _REFIT_DISTANCE**2:
        return False
    fit_rounding(chains.target, chains.region, rounding)
    copy(chains.theta, rounding.theta)
    multiply(rounding.axes, chains.theta, chains.tilt)
    return True


@kernel
def move_target(move: Any, chains: Chains, theta: np.ndarray) -> None:
    if retarget(chains, theta):
        rebuild(move, chains)


@kernel
def step_all(move: Any, chains: Chains, steps: int) -> None:
    for group in range(len(chains.points)):
        advance(move, chains, group, steps)


@kernel
def tune(move: Any, chains: Chains) -> None:
    adapt(move, chains)
    chains.tally[0] = chains.tally[1] = 0.0
    for group in range(len(chains.points)):
        refresh_slacks(chains, group)


@inline_kernel
def aim(chains: Chains) -> None:
    """Derive `shift` and `rate` from `direction`."""
    combine_lanes(chains.rounding.axes, chains.direction, chains.shift)
    combine_lanes(chains.rounding.rates, chains.direction, chains.rate)


@inline_kernel
def draw_in_ball(chains: Chains, radius: float) -> None:
    """Make `direction` uniform in the ball of this radius."""
    direction = chains.direction
    fill_normal(chains.rng, direction)
    # Two more Gaussian coordinates put the point on a sphere whose shadow is uniform in the ball.
    factor = radius / sqrt(inner(direction, direction) - 2.0 * log(uniforms(chains.rng)))
    for j in range(len(direction)):
        store(direction, j, factor * load(direction, j))


@inline_kernel
def propose(chains: Chains, group: int) -> None:
    """Prepare for `accept` the step that a walk has written to `chains.direction`.

    Parameters
    ----------
    chains : Chains
        The chains. Their `rate` becomes the slacks of the proposed point.
    group : int
        Which eight of them.
    """
    aim(chains)
    for i in range(len(chains.rate)):
        store(chains.rate, i, load(chains.slacks[group], i) - load(chains.rate, i))


@inline_kernel
def accept(chains: Chains, group: int, log_proposal_ratio: Lanes) -> Lanes:
    """The Metropolis–Hastings step for what `propose` prepared.

    Parameters
    ----------
    chains : Chains
        The chains.
    group : int
        Which eight of them.
    log_proposal_ratio : Lanes or float
        The logarithm of the reverse proposal's density over the proposal's; 0 for a symmetric one.

    Returns
    -------
    Lanes
        Which chains moved.
    """
    odds = gain(chains.target, chains, group) + log_proposal_ratio
    accepted = inside(chains.region, chains.rate) & (log(uniforms(chains.rng)) < odds)
    copy_where(accepted, chains.rate, chains.slacks[group])
    for j in range(len(chains.shift)):
        point = load(chains.points[group], j)
        store(chains.points[group], j, where(accepted, point + load(chains.shift, j), point))
    chains.tally[0] += total(where(accepted, 1.0, 0.0))
    chains.tally[1] += WIDTH
    return accepted


@inline_kernel
def steer_acceptance(chains: Chains, target: float) -> None:
    if chains.tally[1]:
        chains.size[0] *= math.exp(2.0 * (chains.tally[0] / chains.tally[1] - target))


@kernel
def scatter(chains: Chains) -> None:
    """Start each chain at a random point near the centre of the rounding."""
    for group in range(len(chains.points)):
        points = chains.points[group]
        for j in range(len(points)):
            store(points, j, chains.rounding.center[j])
        refresh_slacks(chains, group)
        draw_in_ball(chains, 0.5)
        propose(chains, group)
        add_scaled(where(inside(chains.region, chains.rate), 1.0, 0.0), chains.shift, points)
        refresh_slacks(chains, group)
