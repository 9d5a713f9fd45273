"""What a walk asks of a body.

A region describes a point z of the chart by its slack s = b − A z, which a walk updates as it moves. For a
polytope s holds the distances to the facets; for the two norm balls it is z itself.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from geometry.compiled import generic, generic_with_default, kernel
from geometry.compiled.lanes import Lanes, store
from geometry.compiled.linalg import cholesky, solve_lower_transposed

_JITTER = 1e-14  # keeps the factorisation alive where the density is 10⁷ times thinner than it is wide


class Rounding(NamedTuple):
    """Coordinates y, with z = center + axesᵀ y, in which the density has about unit size in all directions.

    They depend on θ and not on the chains, so changing them leaves the target invariant.
    """

    theta: np.ndarray  # the θ that they fit; infinite before the first fit
    center: np.ndarray
    root: np.ndarray  # lower Cholesky factor of the metric
    axes: np.ndarray
    rates: np.ndarray  # (k, m): how fast each slack falls along each axis


@functools.singledispatch
def region_of(body: object) -> Any:
    """The description that makes a chord cheapest: a named tuple with A, b and the kernels below."""
    raise ValueError(f"the walks have no region for a {type(body).__name__}")


@generic
def fit(region: Any, theta: np.ndarray, rounding: Rounding) -> None:
    """Set the rounding's centre, root, axes and rates for this θ."""


@generic_with_default
def index_axes(region: Any, rounding: Rounding) -> None:
    """Recompute whatever the region derives from the rounding's rates, if anything."""


@generic
def chord(region: Any, slack: np.ndarray, rate: np.ndarray) -> None:
    """In each lane, the range (low, high) of t for which slack − t·rate is inside."""


@generic_with_default
def axis_chord(region: Any, slack: np.ndarray, rounding: Rounding, axis: int, scratch: np.ndarray) -> Lanes:
    """`chord` along one axis of the rounding. A region may have a faster way."""
    rate = rounding.rates[axis]
    for i in range(len(rate)):
        store(scratch, i, rate[i])
    return chord(region, slack, scratch)


@generic
def inside(region: Any, slack: np.ndarray) -> None:
    """Which lanes are strictly inside."""


@generic
def barrier_hessian(region: Any, slack: np.ndarray, rates: np.ndarray, out: np.ndarray) -> None:
    """Write the lower triangle of the log barrier's Hessian in rounded coordinates, for each lane."""


@kernel
def factor(metric: np.ndarray) -> None:
    for i in range(len(metric)):
        metric[i, i] *= 1.0 + _JITTER * len(metric)
    if not cholesky(metric):
        raise ValueError("the density is too thin for floating point")


@kernel
def fit_norm_ball(rounding: Rounding) -> None:
    """Finish a rounding whose `root` holds the metric, for a region whose slack is z."""
    factor(rounding.root)
    for j, axis in enumerate(rounding.axes):
        for i in range(len(axis)):
            axis[i] = 1.0 * (i == j)
        solve_lower_transposed(rounding.root, axis)
        for i in range(len(axis)):
            rounding.rates[j, i] = -axis[i]
