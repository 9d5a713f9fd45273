"""The target that walks take under a Gaussian prior: its rounding, and its moves along a line."""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.compiled import inline_kernel, kernel
from geometry.compiled.elementary import log
from geometry.compiled.lanes import WIDTH, Lanes, any_lane, load, maximum, minimum, spread, sqrt, store
from geometry.compiled.linalg import add_multiple, cholesky_solve, clear, copy, dot, multiply, solve_lower
from geometry.compiled.products import combine
from samplers.interface import MAX_TILT
from samplers.random import uniforms
from samplers.regions.interface import Rounding, factor, fit, index_axes, inside
from samplers.regions.vectors import weighted_sum
from samplers.targets.interface import draw_on_axis, draw_on_line, fit_rounding, gain
from samplers.targets.uniform import draw_on_chord

_CAUTIOUS_FITS, _MOST_FITS = 50, 1000
_NARROW = 100.0  # times narrower than the rounding: on the boundary, such a prior stalls a badly rounded walk
_NEAR = 0.5  # in the region's own rounding


class Quadratic(NamedTuple):
    """exp(<θ, z> − |root·z − offset|²/2). Along axis j, the prior's slope is leans[j] − <pulls[j], z>."""

    theta: np.ndarray
    root: np.ndarray
    offset: np.ndarray
    pulls: np.ndarray
    leans: np.ndarray
    curvature: np.ndarray  # the prior's precision in rounded coordinates
    tangent: np.ndarray  # the slope, in the chart, of the log density at the rounding's centre
    stretched: np.ndarray  # root times each axis; scratch for the rounding, as are the rest
    residual: np.ndarray
    step: np.ndarray
    shift: np.ndarray
    change: np.ndarray
    slack: np.ndarray

    @classmethod
    def of(cls, root: np.ndarray, offset: np.ndarray, slacks: int) -> "Quadratic":
        k = len(offset)
        vectors = {
            name: np.zeros(k) for name in ("theta", "leans", "tangent", "residual", "step", "shift", "change")
        }
        matrices = {name: np.zeros((k, k)) for name in ("pulls", "curvature", "stretched")}
        root, slack = np.array(root, order="C"), np.zeros((slacks, WIDTH))
        return cls(root=root, offset=offset.copy(), slack=slack, **vectors, **matrices)


@kernel
def _stretch(target: Quadratic, axes: np.ndarray, diagonal: float) -> None:
    """Write the prior's precision along these axes to `curvature`, with this much added to its diagonal."""
    for j in range(len(axes)):
        multiply(target.root, axes[j], target.stretched[j])
        for i in range(j + 1):
            entry = dot(target.stretched[i], target.stretched[j]) + diagonal * (i == j)
            target.curvature[i, j] = target.curvature[j, i] = entry


@kernel
def _newton_step(target: Quadratic, rounding: Rounding) -> float:
    """Write to `shift` the step from the rounding's centre towards the target's, and return its length."""
    _stretch(target, rounding.axes, 1.0)
    factor(target.curvature)
    for i in range(len(target.root)):
        target.residual[i] = target.offset[i] - dot(target.root[i], rounding.center)
        target.shift[i] = target.theta[i] - target.tangent[i]
    for j, axis in enumerate(rounding.axes):
        target.step[j] = dot(axis, target.shift) + dot(target.stretched[j], target.residual)
    cholesky_solve(target.curvature, target.step)
    combine(target.step, rounding.axes, target.shift)
    return math.sqrt(dot(target.step, target.step))


@kernel
def _find_tangent(target: Quadratic, region: Any, rounding: Rounding) -> bool:
    """A region can round only a linear log density. Newton's method seeks the one that touches the target.

    Its stride halves after a step too far. Along a curved boundary it must grow to thousands of widths.
    """
    k = len(target.theta)
    stride = longest = math.sqrt(k) + 1.0
    clear(target.change)
    for attempt in range(_MOST_FITS + 1):
        fit(region, target.tangent, rounding)
        length = _newton_step(target, rounding)
        if length <= _NEAR or attempt == _MOST_FITS:
            break
        longest *= 1.0 if attempt < _CAUTIOUS_FITS else 1.2
        has_overshot = dot(target.change, target.shift) < 0.0
        stride = min(stride, length) / 2 if has_overshot else min(1.5 * stride, longest)
        clear(target.step)
        for i in range(k):  # change = the metric times the shift
            add_multiple(target.shift[i], rounding.root[i, : i + 1], target.step)
        for i in range(k):
            target.change[i] = dot(rounding.root[i, : i + 1], target.step)
        add_multiple(min(1.0, stride / length), target.change, target.tangent)
        if not dot(target.tangent, target.tangent) < (10 * MAX_TILT) ** 2:
            raise ValueError("the Gaussian prior is too narrow, and too far outside the body, for a walk")
    return length <= _NEAR


@kernel
def _move_center(target: Quadratic, region: Any, center: np.ndarray) -> bool:
    """Take as much of the last Newton step as stays inside. True if that is all of it."""
    for halvings in range(60):
        for i in range(len(region.b)):
            fall = dot(region.A[i], center) + 0.5**halvings * dot(region.A[i], target.shift)
            store(target.slack, i, region.b[i] - fall)
        if any_lane(inside(region, target.slack)):
            add_multiple(0.5**halvings, target.shift, center)
            return halvings == 0
    return False


@kernel
def _add_prior_to_metric(target: Quadratic, rounding: Rounding) -> None:
    """With L for the Cholesky factor that is in `curvature`, the axes are divided by L."""
    k, m = rounding.rates.shape
    for i in range(k):
        solve_lower(target.curvature, rounding.axes[:, i])
    for i in range(m):
        solve_lower(target.curvature, rounding.rates[:, i])
    for i in range(k):
        for j in range(i + 1):
            own = dot(rounding.root[j, : j + 1], rounding.root[i])
            target.pulls[i, j] = own + dot(target.root[:, i], target.root[:, j])
    for i in range(k):
        copy(target.pulls[i, : i + 1], rounding.root[i])
    factor(rounding.root)


@fit_rounding.register(Quadratic)
def _fit_rounding(target: Quadratic, region: Any, rounding: Rounding) -> None:
    has_converged = _find_tangent(target, region, rounding)  # a user's region need not follow θ at all
    if not (_move_center(target, region, rounding.center) or has_converged):
        for j in range(len(target.leans)):
            if target.curvature[j, j] > _NARROW:  # it holds a Cholesky factor
                raise ValueError("the walks find no rounding for a Gaussian this narrow, outside this body")
    _add_prior_to_metric(target, rounding)
    index_axes(region, rounding)
    _stretch(target, rounding.axes, 0.0)
    for j in range(len(target.leans)):
        combine(target.stretched[j], target.root, target.pulls[j])
        target.leans[j] = dot(target.stretched[j], target.offset)


@inline_kernel
def slope_along(target: Quadratic, chains: Any, group: int, axis: int) -> Lanes:
    """Of the log density, at the group's points."""
    return chains.tilt[axis] + target.leans[axis] - weighted_sum(target.pulls[axis], chains.points[group])


@inline_kernel
def _parabola(target: Quadratic, chains: Any, group: int) -> tuple[Lanes, Lanes]:
    """The slope and the curvature of the log density along the chains' directions."""
    slope = curvature = spread(0.0)
    for j in range(len(chains.direction)):
        slope += load(chains.direction, j) * slope_along(target, chains, group, j)
        curvature += load(chains.direction, j) * weighted_sum(target.pulls[j], chains.shift)
    return slope, curvature


@inline_kernel
def _draw_on_parabola(low: Lanes, high: Lanes, slope: Lanes, curvature: Lanes, rng: np.ndarray) -> Lanes:
    """A move from t = 0 that keeps exp(slope·t − curvature·t²/2) on [low, high].

    About its mode that is an exponential times a bell. A level drawn under the bell cuts the chord, on which
    the exponential is then drawn exactly.
    """
    curvature = maximum(curvature, 1e-100)
    mode = minimum(maximum(slope / curvature, low), high)
    reach = sqrt(mode * mode - 2.0 * log(uniforms(rng)) / curvature)
    return draw_on_chord(
        maximum(mode - reach, low), minimum(mode + reach, high), slope - curvature * mode, rng
    )


@gain.register(Quadratic)
def _gain(target: Quadratic, chains: Any, group: int) -> Lanes:
    slope, curvature = _parabola(target, chains, group)
    return slope - 0.5 * curvature


@draw_on_line.register(Quadratic)
def _draw_on_line(target: Quadratic, chains: Any, group: int, low: Lanes, high: Lanes) -> Lanes:
    slope, curvature = _parabola(target, chains, group)
    return _draw_on_parabola(low, high, slope, curvature, chains.rng)


@draw_on_axis.register(Quadratic)
def _draw_on_axis(target: Quadratic, chains: Any, group: int, axis: int, low: Lanes, high: Lanes) -> Lanes:
    slope, curvature = slope_along(target, chains, group, axis), spread(target.curvature[axis, axis])
    return _draw_on_parabola(low, high, slope, curvature, chains.rng)
