"""What a walk asks of its target. A compiled target is a named tuple with `theta`, in the chart."""

from typing import Any

from geometry.compiled import generic, generic_with_default
from geometry.compiled.lanes import Lanes, store
from samplers.regions.interface import Rounding, fit


@generic_with_default
def fit_rounding(target: Any, region: Any, rounding: Rounding) -> None:
    """Find coordinates in which the target is round, and write what the target keeps in them."""
    fit(region, target.theta, rounding)


@generic
def gain(target: Any, chains: Any, group: int) -> None:
    """In each lane, how much the log density rises over the step that `propose` has prepared."""


@generic
def draw_on_line(target: Any, chains: Any, group: int, low: Lanes, high: Lanes) -> None:
    """A t in [low, high] such that a move by t times the aimed direction leaves the target invariant."""


@generic_with_default
def draw_on_axis(target: Any, chains: Any, group: int, axis: int, low: Lanes, high: Lanes) -> Lanes:
    """`draw_on_line` along one axis of the rounding. A target may have a faster way."""
    for j in range(len(chains.direction)):
        store(chains.direction, j, 1.0 * (j == axis))
        store(chains.shift, j, chains.rounding.axes[axis, j])
    for i in range(len(chains.rate)):
        store(chains.rate, i, chains.rounding.rates[axis, i])
    return draw_on_line(target, chains, group, low, high)
