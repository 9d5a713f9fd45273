"""Hit-and-run: draw a direction, then draw from the density on the chord along it."""

from typing import NamedTuple

from samplers.random import fill_normal
from samplers.regions.interface import chord
from samplers.regions.vectors import add_scaled
from samplers.targets.interface import draw_on_line
from samplers.walks.chains import Chains, advance, aim


class HitAndRun(NamedTuple):
    dim: int

    @classmethod
    def on(cls, chains: Chains) -> "HitAndRun":
        return cls(len(chains.theta))


@advance.register(HitAndRun)
def _advance(move: HitAndRun, chains: Chains, group: int, steps: int) -> None:
    point, slack = chains.points[group], chains.slacks[group]
    for _ in range(steps):
        fill_normal(chains.rng, chains.direction)
        aim(chains)
        low, high = chord(chains.region, slack, chains.rate)
        t = draw_on_line(chains.target, chains, group, low, high)
        add_scaled(t, chains.shift, point)
        add_scaled(-t, chains.rate, slack)
