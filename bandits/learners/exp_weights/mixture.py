"""Playing from Q = (1 − γ)·P + γ·R, and the loss estimate that this allows.

The features are φ = z − c on a body centred at the origin. Elsewhere, or with an intercept, the loss at c is
unknown, so they are φ = (z − c, 1) and the estimate's last component is dropped.
"""

from typing import Any, NamedTuple

import numpy as np

from bandits.core.placement import Placement, place
from bandits.core.problem import Problem
from geometry import Body
from geometry.bodies.exploration import Exploration
from geometry.compiled import generic_with_default, inline_kernel, kernel
from geometry.compiled.linalg import add_multiple, cholesky, cholesky_solve, copy, dot
from samplers.interface import covariance_of, draw, mean_of, solve_covariance
from samplers.random import choice, stream, uniform

_MOST_FACTORISED = 16  # dimensions, up to which a Cholesky factor costs no more than the rest of a round


class Design(NamedTuple):
    """The exploration distribution R, in the chart."""

    points: np.ndarray
    cumulative: np.ndarray
    mean: np.ndarray
    center: np.ndarray  # c
    moment: np.ndarray  # E_R[φφᵀ]
    actions: np.ndarray  # the points in the user's coordinates, which a trip through the chart would round

    @classmethod
    def of(
        cls, points: np.ndarray, weights: np.ndarray, center: np.ndarray, centered: bool, actions: np.ndarray
    ) -> "Design":
        features = points - center if centered else np.column_stack([points - center, np.ones(len(points))])
        moment = features.T @ (weights[:, None] * features)
        mean, actions = weights @ points, np.array(actions, order="C")
        return cls(np.array(points, order="C"), np.cumsum(weights), mean, np.array(center), moment, actions)

    @classmethod
    def johns(cls, john: Exploration) -> "Design":
        return cls.of(john.chart_points, john.weights, john.chart_center, john.centered, john.points)

    @classmethod
    def through_chart(cls, problem: Problem) -> "Design":
        """John's, for a learner whose every action is placed from the chart. Saved runs have its bits."""
        design, placement = cls.johns(problem.exploration), Placement.of(problem.body)
        for point, action in zip(design.points, design.actions, strict=True):
            place(placement, point, action)
        return design


@inline_kernel
def write_features(design: Design, z: np.ndarray, out: np.ndarray) -> None:
    out[-1] = 1.0
    for i in range(len(z)):
        out[i] = z[i] - design.center[i]


class RoundDesign(NamedTuple):
    """R has the mean c and the covariance variance·I, so E_Q[φφᵀ] need not be written out."""

    variance: float
    offset: np.ndarray  # P's mean − c; scratch, as is the next
    solved: np.ndarray


class Mixture(NamedTuple):
    tracker: Any  # P
    design: Design
    placement: Placement
    plays_mean: bool  # whether P is replaced by a point mass at its mean
    rng: np.ndarray
    point: np.ndarray  # the action
    mean: np.ndarray  # of P
    covariance: np.ndarray  # of P, unless `moment` is a RoundDesign
    blend: np.ndarray  # the mean of Q
    moment: Any  # E_Q[φφᵀ], then its Cholesky factor; or a RoundDesign
    features: np.ndarray

    @classmethod
    def of(
        cls, body: Body, tracker: Any, design: Design, seed: np.random.SeedSequence, plays_mean: bool = False
    ) -> "Mixture":
        k, n = body.dim, len(design.moment)
        scratch = (np.zeros(shape) for shape in (k, k, (k, k), k, (n, n), n))
        return cls(tracker, design, Placement.of(body), plays_mean, stream(seed), *scratch)

    def without_matrices(self) -> "Mixture":
        """The same with no factorisation in a round, if the tracker and the design allow it."""
        k, design = len(self.point), self.design
        variance = float(design.moment[0, 0])
        if k <= _MOST_FACTORISED or not solve_covariance.serves(type(self.tracker)):
            return self
        errors = np.append(design.moment[:k, :k] / variance - np.eye(k), design.mean - design.center)
        if np.abs(errors).max() > 1e-11:
            return self
        return self._replace(covariance=np.zeros((0, 0)), moment=RoundDesign(variance, *np.zeros((2, k))))


@generic_with_default
def draw_action(
    tracker: Any, placement: Placement, rng: np.ndarray, point: np.ndarray, action: np.ndarray
) -> None:
    """Write a draw in the chart and in the user's coordinates. A tracker on vertices knows both exactly."""
    draw(tracker, rng, point)
    place(placement, point, action)


@inline_kernel
def play_mixture(mixture: Mixture, gamma: float, action: np.ndarray, mean: np.ndarray) -> None:
    design = mixture.design
    mean_of(mixture.tracker, mixture.mean)
    if uniform(mixture.rng) < gamma:
        chosen = choice(mixture.rng, design.cumulative)
        copy(design.points[chosen], mixture.point)
        copy(design.actions[chosen], action)
    elif mixture.plays_mean:
        copy(mixture.mean, mixture.point)
        place(mixture.placement, mixture.point, action)
    else:
        draw_action(mixture.tracker, mixture.placement, mixture.rng, mixture.point, action)
    for i in range(len(mixture.blend)):
        mixture.blend[i] = (1.0 - gamma) * mixture.mean[i] + gamma * design.mean[i]
    place(mixture.placement, mixture.blend, mean)


@kernel
def weigh_action(mixture: Mixture, gamma: float, out: np.ndarray) -> None:
    """out = E_Q[φφᵀ]⁻¹ φ(action), whose product with the loss is unbiased for the loss vector."""
    write_features(mixture.design, mixture.point, out)
    _solve_moment(mixture.moment, mixture, gamma, out)


@generic_with_default
def _solve_moment(moment: Any, mixture: Mixture, gamma: float, out: np.ndarray) -> None:
    design, features, k = mixture.design, mixture.features, len(mixture.mean)
    if not mixture.plays_mean:
        covariance_of(mixture.tracker, mixture.mean, mixture.covariance)
    write_features(design, mixture.mean, features)
    for i in range(len(moment)):
        for j in range(i + 1):
            spread = mixture.covariance[i, j] if i < k else 0.0
            moment[i, j] = (1.0 - gamma) * (spread + features[i] * features[j]) + gamma * design.moment[i, j]
    if not cholesky(moment):
        raise ValueError("the second moment of the actions is singular: gamma is too small")
    cholesky_solve(moment, out)


@_solve_moment.register(RoundDesign)
def _solve_round(moment: RoundDesign, mixture: Mixture, gamma: float, out: np.ndarray) -> None:
    """With A = (1 − γ)·Cov_P + γ·Cov_R and f = P's mean − c, this is Sherman and Morrison's formula.

    A centred body has the moment A + (1 − γ)ffᵀ. Elsewhere, eliminating the feature 1 leaves Q's covariance,
    A + γ(1 − γ)ffᵀ, and takes Q's mean off the action.
    """
    offset, solved, k = moment.offset, moment.solved, len(mixture.mean)
    slope, share, weight = out[:k], 0.0 if mixture.plays_mean else 1.0 - gamma, 1.0 - gamma
    for i in range(k):
        offset[i] = solved[i] = mixture.mean[i] - mixture.design.center[i]
    if len(out) > k:
        add_multiple(gamma - 1.0, offset, slope)
        weight *= gamma
    solve_covariance(mixture.tracker, share, gamma * moment.variance, solved)
    solve_covariance(mixture.tracker, share, gamma * moment.variance, slope)
    add_multiple(-weight * dot(offset, slope) / (1.0 + weight * dot(offset, solved)), solved, slope)
    if len(out) > k:
        out[k] = 1.0 - (1.0 - gamma) * dot(offset, slope)
