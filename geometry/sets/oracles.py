"""What compiled code asks of an action set. `actions.oracle()` makes the state that these kernels take."""

from typing import Any, NamedTuple

import numpy as np

from geometry.compiled import generic, generic_with_default, inline_kernel, kernel
from geometry.compiled.linalg import add_multiple, clear, copy

_TOUCHING = 1e-13  # a slack this small is round-off


@generic
def best_member(oracle: Any, g: np.ndarray, out: np.ndarray) -> None:
    """Write a member that minimises <w, g>."""


@generic
def draw_member(oracle: Any, x: np.ndarray, u: float, out: np.ndarray) -> None:
    """Write a member whose mean, for u uniform on (0, 1), is the point x of the hull."""


@inline_kernel
def index_at(u: float, chances: np.ndarray) -> int:
    """The index whose chance covers u, if they are laid end to end. The last takes whatever is left."""
    index = 0
    while index < len(chances) - 1 and u > chances[index]:
        index, u = index + 1, u - chances[index]
    return index


class Peeling(NamedTuple):
    """Carathéodory's theorem for 0/1 members, if the hull's inequalities are x ≥ 0 and "a group sums to ≤ 1".

    Take the best member of the point's face, with as much weight as leaves the rest of the point inside.
    The rest is in a smaller face, so dim + 1 members are enough.
    """

    groups: np.ndarray  # each coordinate's
    left: np.ndarray  # of the point
    room: np.ndarray  # each group's slack
    filled: np.ndarray  # each group's sum, for one member
    costs: np.ndarray

    @classmethod
    def of(cls, groups: np.ndarray) -> "Peeling":
        sizes = len(groups), groups.max() + 1, groups.max() + 1, len(groups)
        return cls(groups.astype(np.int64), *(np.zeros(size) for size in sizes))


@kernel
def start_peeling(peeling: Peeling, x: np.ndarray) -> None:
    copy(x, peeling.left)
    for group in range(len(peeling.room)):
        peeling.room[group] = 1.0
    for i in range(len(x)):
        peeling.room[peeling.groups[i]] -= x[i]


@kernel
def peel(oracle: Any, preference: np.ndarray, member: np.ndarray) -> float:
    """Write the next member and return its weight, or 0.0 if nothing is left."""
    groups, left, room, filled, costs = oracle.peeling
    penalty = 1.0  # for leaving the face: more than any preference can make up for
    for i in range(len(left)):
        penalty += abs(preference[i])
    for i in range(len(left)):
        empty, full = left[i] <= _TOUCHING, room[groups[i]] <= _TOUCHING
        costs[i] = penalty * (1.0 * empty - 1.0 * full) - preference[i]
    best_member(oracle, costs, member)
    clear(filled)
    weight = 1.0
    for i in range(len(left)):
        if member[i]:
            weight, filled[groups[i]] = min(weight, left[i]), 1.0
    for group in range(len(room)):
        if not filled[group]:
            weight = min(weight, room[group])
    if weight <= _TOUCHING:
        return 0.0
    add_multiple(-weight, member, left)
    for group in range(len(room)):
        room[group] -= weight * (1.0 - filled[group])
    return weight


@generic_with_default
def split_into_members(
    oracle: Any, x: np.ndarray, preference: np.ndarray, members: np.ndarray, weights: np.ndarray
) -> int:
    """Write members with mean x and their weights, given room for dim + 1, and return how many.

    Those with a large <w, preference> are tried first. By default they are peeled off.
    """
    start_peeling(oracle.peeling, x)
    for found in range(len(weights)):
        weights[found] = peel(oracle, preference, members[found])
        if not weights[found]:
            return found
    return len(weights)


@kernel
def best_members(oracle: Any, directions: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(directions)):
        best_member(oracle, directions[row], out[row])


class ChartOracle(NamedTuple):
    """An oracle for a learner that thinks in the chart."""

    oracle: Any
    columns: np.ndarray  # of the chart's inverse, one a row
    anchor: np.ndarray  # a member, from which most others differ in few coordinates
    anchor_point: np.ndarray
    slope: np.ndarray  # scratch

    @classmethod
    def on(cls, actions: Any) -> "ChartOracle":
        chart, slope = actions.chart, np.zeros(actions.ambient_dim)
        anchor = actions.argmin(slope)
        return cls(actions.oracle(), chart.inverse.T.copy(), anchor, chart.to_chart(anchor), slope)


@kernel
def locate_member(charted: ChartOracle, member: np.ndarray, point: np.ndarray) -> None:
    """point = the member, in the chart"""
    copy(charted.anchor_point, point)
    for i in range(len(member)):
        if member[i] != charted.anchor[i]:
            add_multiple(member[i] - charted.anchor[i], charted.columns[i], point)
