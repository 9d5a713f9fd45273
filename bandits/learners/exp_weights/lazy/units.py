"""The zero and the unit of the losses, measured as they come, since the declared range may be far wider."""

import math

from geometry.compiled import inline_kernel
from geometry.compiled.records import Record

LEAST_UNIT = 2.0**-33  # scaled losses that differ at all differ by twice this


def start_units(true_zero: bool) -> Record:
    """The zero is NaN until the first loss gives it. From it are counted the least and the greatest loss."""
    return Record.of(
        zero=0.0 if true_zero else math.nan, low=0.0, high=0.0, earlier_low=0.0, earlier_high=0.0
    )


@inline_kernel
def measure(units: Record, loss: float, leap: float) -> tuple[float, bool]:
    """Take in a loss. Returns it as counted from the zero, and whether the losses have leapt.

    They have if this loss and the last would each make the earlier span `leap` times as wide. One such
    loss may be an outlier.
    """
    if math.isnan(units.zero):
        units.zero = loss
    loss -= units.zero
    low, high = units.earlier_low, units.earlier_high
    widened = min(units.high - units.low, max(high, loss) - min(low, loss))
    units.earlier_low, units.earlier_high = units.low, units.high
    units.low, units.high = min(units.low, loss), max(units.high, loss)
    return loss, widened > leap * max(high - low, LEAST_UNIT)


@inline_kernel
def unit_of(units: Record) -> float:
    return max((units.high - units.low) / 2, LEAST_UNIT)
