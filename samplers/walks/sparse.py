"""A walk along directions that change few slacks, so that a move costs little however large the body is.

The directions are edges of corners near the density's centre: under a strong tilt, of the corner that holds
the density. They depend on θ and not on the chains.

A step draws a level under the density, as a slice sampler does. The points above that level form a polytope
with one more facet, on which the law is uniform. The step then moves along four chords of that polytope: on
one it goes to a uniform point, and on the others to its mirror image in the chord's middle, which is further
on average. Each of these keeps the uniform law. Neal, "Slice Sampling", calls the mirroring overrelaxation.
"""

from typing import NamedTuple

import numpy as np

from geometry.compiled import inline_kernel, kernel
from geometry.compiled.elementary import log
from geometry.compiled.lanes import Lanes, fma, load, minimum, spread, store, where
from geometry.compiled.linalg import clear, copy, dot
from samplers.random import uniforms
from samplers.regions.corners import Corner, choose_corner
from samplers.regions.vectors import combine_lanes
from samplers.walks.chains import Chains, advance, rebuild

MOVES = 4  # in a step
_ROUNDS, _TRIES = 8, 3  # in each round, a facet gets one direction from one of this many corners
_ENOUGH_PAIRS = 2**16


class Sparse(NamedTuple):
    """A direction is a run of pairs: a facet ahead and one behind. A missing one has the rate 0."""

    corner: Corner
    directions: np.ndarray  # how many there are
    starts: np.ndarray  # the first pair of each
    facets: np.ndarray  # (pair, 2)
    rates: np.ndarray  # (pair, 4): the two facets' |rate|, and then its reciprocal
    slopes: np.ndarray  # (direction, 3): the rise of <θ, z>, then 1/fall ahead and 1/fall behind, or ∞
    theta: np.ndarray  # that the slopes are for
    gains: np.ndarray  # (m,): <θ, z> is a constant less <gains, slack>
    inverse: np.ndarray  # (k, k): gives the point from its heights along the normals of `corner.facets`
    shortest: np.ndarray  # (m,), scratch: the fewest pairs of an edge that leaves each facet,
    served: np.ndarray  # and the last round that gave it a direction
    next_direction: np.ndarray  # of each group

    @classmethod
    def on(cls, chains: Chains) -> "Sparse":
        m, k = chains.region.A.shape
        most = (1 + _ROUNDS * _TRIES) * k
        pairs = k * m + min(most * m, _ENOUGH_PAIRS)
        return cls(
            corner=Corner.of(m, k),
            directions=np.zeros(1, np.int64),
            starts=np.zeros(most + 1, np.uint64),
            facets=np.zeros((pairs, 2), np.uint32),
            rates=np.zeros((pairs, 4)),
            slopes=np.zeros((most, 3)),
            theta=np.zeros(k),
            gains=np.zeros(m),
            inverse=np.zeros((k, k)),
            shortest=np.zeros(m, np.int64),
            served=np.zeros(m, np.int64),
            next_direction=np.zeros(len(chains.points), np.int64),
        )


@kernel
def _write_pairs(rates: np.ndarray, facets: np.ndarray, out: np.ndarray) -> int:
    """Write the non-zero rates as pairs, and return how many they take."""
    ahead = behind = 0
    for facet in range(len(rates)):
        if rates[facet] != 0.0:
            side, pair = (0, ahead) if rates[facet] > 0.0 else (1, behind)
            if pair == max(ahead, behind):
                facets[pair, 1 - side], out[pair, 1 - side], out[pair, 3 - side] = facet, 0.0, np.inf
            facets[pair, side], out[pair, side] = facet, abs(rates[facet])
            out[pair, 2 + side] = 1.0 / abs(rates[facet])
            ahead, behind = ahead + 1 - side, behind + side
    return max(ahead, behind)


@rebuild.register(Sparse)
def _rebuild(move: Sparse, chains: Chains) -> None:
    """Keep all edges of the first corner, as they span the body, and then a short one a facet and round."""
    corner, (m, k) = move.corner, chains.region.A.shape
    count = pair = 0
    for facet in range(m):
        move.shortest[facet], move.served[facet] = m, -1
    for turn in range(1 + _ROUNDS * _TRIES):
        if pair + m > len(move.rates):
            break
        choose_corner(corner, chains.region.A, chains.region.barrier.slack)
        round_now, is_last_try = (turn + _TRIES - 1) // _TRIES, turn % _TRIES == 0
        for j in range(k):
            facet = corner.facets[j]
            copy(corner.edges[j, m:], move.inverse[j])
            if move.served[facet] < round_now and pair + m <= len(move.rates):
                size = _write_pairs(corner.edges[j, :m], move.facets[pair:], move.rates[pair:])
                if size <= move.shortest[facet] or is_last_try:
                    move.shortest[facet], move.served[facet] = min(size, move.shortest[facet]), round_now
                    count, pair = count + 1, pair + size
                    move.starts[count] = pair
    move.directions[0], move.theta[0] = count, np.nan


@kernel
def _find_slopes(move: Sparse, theta: np.ndarray) -> None:
    clear(move.gains)
    for j in range(len(theta)):
        move.gains[move.corner.facets[j]] = dot(move.inverse[j], theta)
    for direction in range(move.directions[0]):
        rise = 0.0
        for pair in range(move.starts[direction], move.starts[direction + 1]):
            rise += move.gains[move.facets[pair, 0]] * move.rates[pair, 0]
            rise -= move.gains[move.facets[pair, 1]] * move.rates[pair, 1]
        slope = move.slopes[direction]
        slope[0] = rise
        slope[1], slope[2] = -1.0 / rise if rise < 0.0 else np.inf, 1.0 / rise if rise > 0.0 else np.inf
    copy(theta, move.theta)


@inline_kernel
def _move(move: Sparse, slack: np.ndarray, direction: np.uint64, height: Lanes, place: Lanes) -> Lanes:
    """Go to this place on the chord, or mirror unless it is in [0, 1). Returns the height over the level."""
    facets, rates, slope = move.facets, move.rates, move.slopes[direction]
    first, last = move.starts[direction], move.starts[direction + np.uint64(1)]
    ahead = behind = spread(np.inf)
    for pair in range(first, last):
        ahead = minimum(abs(load(slack, facets[pair, 0])) * rates[pair, 2], ahead)
        behind = minimum(abs(load(slack, facets[pair, 1])) * rates[pair, 3], behind)
    ahead, behind = minimum(abs(height) * slope[1], ahead), minimum(abs(height) * slope[2], behind)
    t = where((place >= 0.0) & (place < 1.0), fma(place, ahead + behind, -behind), ahead - behind)
    for pair in range(first, last):
        store(slack, facets[pair, 0], fma(-t, rates[pair, 0], load(slack, facets[pair, 0])))
        store(slack, facets[pair, 1], fma(t, rates[pair, 1], load(slack, facets[pair, 1])))
    return fma(t, slope[0], height)


@advance.register(Sparse)
def _advance(move: Sparse, chains: Chains, group: int, steps: int) -> None:
    slack, count, is_stale = chains.slacks[group], move.directions[0], False
    for i in range(len(move.theta)):
        is_stale |= move.theta[i] != chains.theta[i]
    if is_stale:
        _find_slopes(move, chains.theta)
    direction = move.next_direction[group] % count
    for _ in range(steps):
        height, place = -log(uniforms(chains.rng)), MOVES * uniforms(chains.rng)
        for turn in range(MOVES):
            height = _move(move, slack, np.uint64(direction), height, place - turn)
            direction = direction + 1 if direction + 1 < count else 0
    move.next_direction[group] = direction
    for j in range(len(move.theta)):
        facet = move.corner.facets[j]
        store(chains.direction, j, chains.region.b[facet] - load(slack, facet))
    combine_lanes(move.inverse, chains.direction, chains.points[group])
