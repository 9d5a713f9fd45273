"""Coordinate hit-and-run: the directions are the rounding's axes, taken in turn. A step costs O(m)."""

from typing import NamedTuple

import numpy as np

from samplers.regions.interface import axis_chord
from samplers.regions.vectors import add_shared
from samplers.targets.interface import draw_on_axis
from samplers.walks.chains import Chains, advance


class Coordinate(NamedTuple):
    next_axis: np.ndarray  # of each group

    @classmethod
    def on(cls, chains: Chains) -> "Coordinate":
        groups, k, _ = chains.points.shape
        return cls(np.arange(groups) * k // groups)


@advance.register(Coordinate)
def _advance(move: Coordinate, chains: Chains, group: int, steps: int) -> None:
    point, slack, rounding = chains.points[group], chains.slacks[group], chains.rounding
    axis = move.next_axis[group]
    for _ in range(steps):
        low, high = axis_chord(chains.region, slack, rounding, axis, chains.rate)
        t = draw_on_axis(chains.target, chains, group, axis, low, high)
        add_shared(t, rounding.axes[axis], point)
        add_shared(-t, rounding.rates[axis], slack)
        axis = axis + 1 if axis + 1 < len(point) else 0
    move.next_axis[group] = axis
