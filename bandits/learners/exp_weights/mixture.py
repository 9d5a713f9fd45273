"""The moments of Q = (1 − γ)·P + γ·R, and the weights E_Q[φφᵀ]⁻¹ φ(w) that a loss estimate needs.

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
from geometry.compiled.linalg import add_multiple, cholesky, cholesky_solve, dot
from samplers.interface import covariance_of, draw, solve_covariance
from samplers.random import stream

_MOST_FACTORISED = 16  # dimensions, up to which a Cholesky factor costs no more than the rest of a round


class Design(NamedTuple):
    """The exploration distribution R, in the chart."""

    points: np.ndarray
    cumulative: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray
    center: np.ndarray  # c
    moment: np.ndarray  # E_R[φφᵀ]
    actions: np.ndarray  # the points in the user's coordinates, which a trip through the chart would round

    @classmethod
    def of(
        cls, points: np.ndarray, weights: np.ndarray, center: np.ndarray, centered: bool, actions: np.ndarray
    ) -> "Design":
        features = points - center if centered else np.column_stack([points - center, np.ones(len(points))])
        moment = features.T @ (weights[:, None] * features)
        mean = weights @ points
        return cls(
            points=np.array(points, order="C"),
            cumulative=np.cumsum(weights),
            mean=mean,
            covariance=(points - mean).T @ (weights[:, None] * (points - mean)),
            center=np.array(center),
            moment=moment,
            actions=np.array(actions, order="C"),
        )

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
    mean_action: np.ndarray  # the same in the user's coordinates, if it is played
    covariance: np.ndarray  # of P, unless `moment` is a RoundDesign
    blend: np.ndarray  # the mean of Q
    moment: Any  # E_Q[φφᵀ], then its Cholesky factor; or a RoundDesign
    features: np.ndarray
    explored: np.ndarray  # whether the action came from R

    @classmethod
    def of(
        cls,
        body: Body,
        tracker: Any,
        design: Design,
        seed: np.random.SeedSequence | None,
        plays_mean: bool = False,
    ) -> "Mixture":
        """Without a seed it has no random stream, and its draws need another's."""
        k, n = body.dim, len(design.moment)
        return cls(
            tracker=tracker,
            design=design,
            placement=Placement.of(body),
            plays_mean=plays_mean,
            rng=stream(seed) if seed else np.zeros(0, np.uint64),
            point=np.zeros(k),
            mean=np.zeros(k),
            mean_action=np.zeros(body.ambient_dim),
            covariance=np.zeros((k, k)),
            blend=np.zeros(k),
            moment=np.zeros((n, n)),
            features=np.zeros(n),
            explored=np.zeros(1, bool),
        )

    def without_matrices(self) -> "Mixture":
        """The same with no factorisation in a round, if the tracker and the design allow it."""
        k, design = len(self.point), self.design
        variance = float(design.moment[0, 0])
        if k <= _MOST_FACTORISED or not solve_covariance.serves(type(self.tracker)):
            return self
        errors = np.append(design.moment[:k, :k] / variance - np.eye(k), design.mean - design.center)
        if np.abs(errors).max() > 1e-11:
            return self
        moment = RoundDesign(variance, offset=np.zeros(k), solved=np.zeros(k))
        return self._replace(covariance=np.zeros((0, 0)), moment=moment)


@generic_with_default
def draw_action(
    tracker: Any, placement: Placement, rng: np.ndarray, point: np.ndarray, action: np.ndarray
) -> None:
    """Write a draw in the chart and in the user's coordinates. A tracker on vertices knows both exactly."""
    draw(tracker, rng, point)
    place(placement, point, action)


@inline_kernel
def mix_means(q: Mixture, gamma: float) -> None:
    """Write Q's mean, from P's."""
    for i in range(len(q.blend)):
        q.blend[i] = (1.0 - gamma) * q.mean[i] + gamma * q.design.mean[i]
    if q.plays_mean:
        place(q.placement, q.mean, q.mean_action)


@inline_kernel
def mix_covariances(q: Mixture, gamma: float, out: np.ndarray) -> None:
    """Write the lower triangle of Q's covariance, from P's moments."""
    design = q.design
    for i in range(len(q.mean)):
        for j in range(i + 1):
            within = 0.0 if q.plays_mean else q.covariance[i, j]
            between = gamma * (q.mean[i] - design.mean[i]) * (q.mean[j] - design.mean[j])
            out[i, j] = (1.0 - gamma) * (within + between) + gamma * design.covariance[i, j]


@kernel
def weigh_action(mixture: Mixture, gamma: float, out: np.ndarray) -> None:
    """out = E_Q[φφᵀ]⁻¹ φ(action), whose product with the loss is unbiased for the loss vector."""
    write_features(mixture.design, mixture.point, out)
    _solve_moment(mixture.moment, mixture, gamma, out)


@generic_with_default
def _solve_moment(moment: Any, mixture: Mixture, gamma: float, out: np.ndarray) -> None:
    features, k = mixture.features, len(mixture.mean)
    if not mixture.plays_mean:
        covariance_of(mixture.tracker, mixture.mean, mixture.covariance)
    mix_covariances(mixture, gamma, moment)
    write_features(mixture.design, mixture.blend, features)
    for i in range(len(moment)):
        for j in range(i + 1):
            moment[i, j] = (moment[i, j] if i < k else 0.0) + features[i] * features[j]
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
