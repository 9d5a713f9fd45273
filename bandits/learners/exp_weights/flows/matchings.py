"""A random matching with a given mean: a mixture of several of Birkhoff's decompositions.

They are of pairs of points on either side of the mean. A point with ties, such as the centre, has too few
members in its decomposition to span the hull.
"""

from typing import Any, NamedTuple

import numpy as np

from bandits.learners.exp_weights.lazy.posterior import Moments, Posterior, variance_along
from bandits.learners.exp_weights.plays.interface import arrange, pick
from geometry import Matchings
from geometry.compiled import kernel
from geometry.compiled.linalg import add_multiple, clear, copy, set_diagonal
from geometry.sets.oracles import split_into_members
from samplers.random import choice, normal

_PAIRS = 3
_REACH = 0.9  # of the way from the mean to the nearer boundary


class RandomMatching(NamedTuple):
    oracle: Any
    members: np.ndarray  # room for k + 1 from each split
    weights: np.ndarray  # of one split
    cumulative: np.ndarray
    fixed_sums: np.ndarray  # Σ aaᵀ over the equalities <a, w> = 1
    open_columns: int  # those that may stay empty: all or none
    preference: np.ndarray  # scratch, as is the next
    point: np.ndarray

    @classmethod
    def on(cls, actions: Matchings) -> "RandomMatching":
        rows, columns = np.divmod(np.arange(actions.ambient_dim), actions.columns)
        fixed = 1.0 * (rows == rows[:, None]) + (actions.rows == actions.columns) * (
            columns == columns[:, None]
        )
        count, n = 2 * _PAIRS * (actions.dim + 1), actions.ambient_dim
        members, weights, cumulative = np.zeros((count, n)), np.zeros(actions.dim + 1), np.zeros(count)
        open_columns = actions.columns * (actions.rows < actions.columns)
        preference, point = np.zeros((2, n))
        return cls(actions.oracle(), members, weights, cumulative, fixed, open_columns, preference, point)


@kernel
def _aim(play: RandomMatching, posterior: Posterior, rng: np.ndarray) -> float:
    """Put a random direction along the hull in `posterior.response`. Returns how far to go either way."""
    mean, direction, steepest = posterior.moments.mean, posterior.response, 0.0
    for i in range(len(mean)):
        play.point[i] = normal(rng) / mean[i]
    variance_along(posterior, play.point)
    for i in range(len(mean)):
        steepest = max(steepest, abs(direction[i]) / mean[i])
    for column in range(play.open_columns):
        change = 0.0
        for i in range(column, len(mean), play.open_columns):
            change += direction[i]
        steepest = max(steepest, abs(change) * posterior.tracker.costs[len(mean) + column])
    return _REACH / steepest


@arrange.register(RandomMatching)
def _arrange(play: RandomMatching, posterior: Posterior, rng: np.ndarray, out: Moments) -> None:
    """The covariance is zero across the equalities. Filling it in there changes no solution along them."""
    mean, moment, weights, total = out.mean, out.covariance, play.weights, 0.0
    clear(mean)
    set_diagonal(0.0, moment)
    length = 0.0
    for split in range(2 * _PAIRS):
        start, length = split * len(weights), -length if split % 2 else _aim(play, posterior, rng)
        for i in range(len(mean)):
            play.point[i] = posterior.moments.mean[i] + length * posterior.response[i]
            play.preference[i] = normal(rng)
        members = play.members[start : start + len(weights)]
        clear(weights)
        split_into_members(play.oracle, play.point, play.preference, members, weights)
        for row in range(len(weights)):
            total += weights[row]
            play.cumulative[start + row] = total
            for i in range(len(mean)):
                if members[row, i]:
                    add_multiple(weights[row], members[row, : i + 1], moment[i])
    for i in range(len(mean)):
        mean[i] = moment[i, i] / total
        for j in range(i + 1):
            moment[i, j] = moment[i, j] / total - mean[i] * mean[j] + play.fixed_sums[i, j]


@pick.register(RandomMatching)
def _pick(
    play: RandomMatching, posterior: Posterior, rng: np.ndarray, point: np.ndarray, action: np.ndarray
) -> None:
    copy(play.members[choice(rng, play.cumulative)], point)
    copy(point, action)
