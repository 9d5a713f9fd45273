"""The zero and the unit of the losses, measured as they come, since the declared range may be far wider."""

import math
from typing import NamedTuple

import numpy as np

from geometry.compiled import inline_kernel
from geometry.compiled.linalg import copy

LEAST_UNIT = 2.0**-33  # scaled losses that differ at all differ by twice this


class Units(NamedTuple):
    zero: np.ndarray  # NaN until the first loss gives it
    span: np.ndarray  # the least and the greatest loss so far, from that zero
    earlier: np.ndarray  # the span before the last loss

    @classmethod
    def of(cls, true_zero: bool) -> "Units":
        return cls(np.array([0.0 if true_zero else math.nan]), np.zeros(2), np.zeros(2))


@inline_kernel
def measure(units: Units, loss: float, leap: float) -> tuple[float, bool]:
    """Take in a loss. Returns it as counted from the zero, and whether the losses have leapt.

    They have if this loss and the last would each make the earlier span `leap` times as wide. One such
    loss may be an outlier.
    """
    if math.isnan(units.zero[0]):
        units.zero[0] = loss
    loss -= units.zero[0]
    span, low, high = units.span, units.earlier[0], units.earlier[1]
    has_leapt = min(span[1] - span[0], max(high, loss) - min(low, loss)) > leap * max(high - low, LEAST_UNIT)
    copy(span, units.earlier)
    span[0], span[1] = min(span[0], loss), max(span[1], loss)
    return loss, has_leapt


@inline_kernel
def unit_of(units: Units) -> float:
    return max((units.span[1] - units.span[0]) / 2, LEAST_UNIT)
