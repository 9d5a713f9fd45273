"""The flights of reflective HMC under a Gaussian prior. Each kernel also serves None, for no spring.

A spring of stiffness ω² joins the force, and the path is an ellipse: Pakman and
Paninski, "Exact Hamiltonian Monte Carlo for Truncated Multivariate Gaussians". On the clock 2·tan(ωt/2)/ω it
meets a facet when a parabola would, so the same code finds the hits, and no sine is needed. The prior is
softer than ω² in some directions. A random force, drawn afresh for each flight, makes up the difference: if
its covariance is ω²I less the prior's precision, it is an auxiliary variable of an exact Gibbs step.
"""

from typing import Any, NamedTuple

import numpy as np

from geometry.compiled import inline_kernel, kernel
from geometry.compiled.lanes import WIDTH, Lanes, fma, store
from geometry.compiled.linalg import cholesky, copy
from samplers.random import fill_normal
from samplers.regions.vectors import weighted_sum
from samplers.targets.quadratic import slope_along
from samplers.walks.chains import Chains, aim

_MOST_STIFFENINGS = 100


class Spring(NamedTuple):
    stiffness: np.ndarray  # ω²
    noise: np.ndarray  # the Cholesky factor of the random force's covariance


@kernel
def fit_spring(spring: Spring | None, target: Any) -> None:
    """Nearly the softest spring that is stiffer than the prior in every direction."""
    if spring is None:
        return
    stiffness, curvature = 1e-100, target.curvature
    for j in range(len(curvature)):
        stiffness = max(stiffness, 1.01 * curvature[j, j])
    for _ in range(_MOST_STIFFENINGS):
        for i in range(len(curvature)):
            for j in range(i + 1):
                spring.noise[i, j] = stiffness * (i == j) - curvature[i, j]
        if cholesky(spring.noise):
            spring.stiffness[0] = stiffness
            return
        stiffness *= 1.1
    raise ValueError("the density is too thin for floating point")


@inline_kernel
def arcs(stiffness: float | None, t: float) -> tuple[float, float]:
    """How far a unit of speed and a unit of acceleration carry a point in this time."""
    if stiffness is None:
        return t, 0.5 * t * t
    by_speed = t / (1.0 + 0.25 * stiffness * t * t)
    return by_speed, 0.5 * t * by_speed


@inline_kernel
def later(stiffness: float | None, left: float, t: float) -> float:
    """The time left after t. On the spring's clock, times subtract as tangents do."""
    if stiffness is None:
        return left - t
    return (left - t) / (1.0 + 0.25 * stiffness * left * t)


@inline_kernel
def parabolic(stiffness: float | None, pull: Lanes, slack: Lanes) -> Lanes:
    """The pull of the parabola that meets the facet at the same time."""
    if stiffness is None:
        return pull
    return fma(0.5 * stiffness, slack, pull)


@inline_kernel
def flown(stiffness: float | None, t: float, slack: Any, speed: Any, pull: Any) -> tuple[Lanes, Lanes]:
    """A slack and its speed after the time t."""
    if stiffness is None:
        return fma(-t, fma(0.5 * t, pull, speed), slack), fma(t, pull, speed)
    (by_speed, by_pull), pull = arcs(stiffness, t), fma(stiffness, slack, pull)
    slack = fma(-by_speed, speed, fma(-by_pull, pull, slack))
    return slack, fma(by_speed, pull, (1.0 - stiffness * by_pull) * speed)


@inline_kernel
def speed_after(stiffness: float | None, t: float, slack: float, speed: float, pull: float) -> float:
    if stiffness is None:
        return speed + t * pull
    by_speed, by_pull = arcs(stiffness, t)
    return by_speed * (pull + stiffness * slack) + (1.0 - stiffness * by_pull) * speed


@inline_kernel
def draw_forces(spring: Spring | None, move: Any, chains: Chains, group: int) -> Any:
    """Under a spring, give each chain its own force and pull. Returns the stiffness, or None."""
    if spring is None:
        return None
    force, slacks, stiffness = chains.direction, chains.slacks[group], spring.stiffness[0]
    fill_normal(chains.rng, force)
    for j in range(len(force) - 1, -1, -1):
        noise = weighted_sum(spring.noise[j, : j + 1], force)
        store(force, j, slope_along(chains.target, chains, group, j) + noise)
    aim(chains)
    for lane in range(WIDTH):
        copy(chains.shift[:, lane], move.force[lane])
        for facet in range(len(slacks)):
            move.pull[lane, facet] = chains.rate[facet, lane] - stiffness * slacks[facet, lane]
        for facet in range(len(slacks), move.pull.shape[1]):
            move.pull[lane, facet] = -stiffness
    return stiffness
