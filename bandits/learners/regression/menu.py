"""A regression's view of the arms on offer: their features, estimated losses and widths.

On labelled data each label has a model of its own, in the row's features, and fits the loss less the middle
of its range. Otherwise one model serves all arms, in the features of `round_features`.
"""

from typing import NamedTuple

import numpy as np

from bandits.core.offer import Offer, pick
from bandits.core.problem import Problem
from bandits.learners.baselines.vertices import Vertices
from bandits.learners.exp_weights.mixture import Design
from bandits.learners.regression.gaussian import Regression, predict
from geometry.bodies.exploration import Exploration
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.linalg import clear, copy, dot, quadratic_form
from geometry.compiled.products import combine
from geometry.sets.oracles import index_at
from samplers.random import uniform


def round_features(john: Exploration, points: np.ndarray) -> np.ndarray:
    """n features for each point of the chart, with second moment I/n under John's exploration.

    They have length at most 1, and a loss <θ, φ> in [−1, 1] has ‖θ‖ ≤ √n.
    """
    design = Design.johns(john)
    n = len(design.moment)
    features = np.column_stack([points - design.center, np.ones(len(points))])[:, :n]
    return np.linalg.solve(np.linalg.cholesky(n * design.moment), features.T).T


class Menu(NamedTuple):
    offer: Offer
    to_features: np.ndarray  # takes a column of the offer to its features; on labelled data, the identity
    slope: np.ndarray  # scratch, as long as such a column

    @classmethod
    def of(cls, problem: Problem, needed_by: str) -> "Menu":
        """A fixed set offers all its members in every round, and a polytope its vertices."""
        body, chart = problem.body, problem.body.chart
        offer = problem.offer or Offer.fixed(
            chart.origin, Vertices.of(problem.actions or body, needed_by).actions
        )
        if offer.labels:
            return cls(offer, np.eye(len(offer.row)), np.empty(0))
        points = np.eye(body.dim + 1, body.dim)  # the axes' ends, then the origin
        features = round_features(problem.exploration, points)
        to_features = np.column_stack([(features[:-1] - features[-1]).T @ chart.inverse, features[-1]])
        return cls(offer, np.ascontiguousarray(to_features), np.zeros(body.ambient_dim + 1))

    def regression(
        self, problem: Problem, ridge: float, discount: float, window: int | None, with_errors: bool = False
    ) -> Regression:
        prior, models = ridge * np.eye(len(self.to_features)), self.offer.labels or 1
        return Regression.of(prior, None, discount, window, with_errors, models, self.level(problem))

    def level(self, problem: Problem) -> float:
        """What is taken off each loss."""
        return sum(problem.loss_range) / 2 if self.offer.labels else 0.0

    def new_key(self) -> np.ndarray:
        """Room for an arm's features and, on labelled data, its label."""
        return np.zeros(len(self.to_features) + (self.offer.labels > 0))


@kernel
def estimate_losses(menu: Menu, coefficients: np.ndarray) -> None:
    """Write each arm's loss to the offer's `values`. `coefficients` has a row for each model."""
    offer = menu.offer
    if offer.labels:
        for label in range(offer.labels):
            offer.values[label] = dot(offer.row, coefficients[label])
    else:
        combine(coefficients[0, : len(menu.to_features)], menu.to_features, menu.slope)
        combine(menu.slope, offer.columns, offer.values[: offer.state.count])


@kernel
def measure_widths(menu: Menu, fit: Regression, key: np.ndarray) -> None:
    """Write each arm's φᵀV⁻¹φ to the offer's `squares`, or φᵀV⁻¹ṼV⁻¹φ if the fit keeps Ṽ. Spoils `key`."""
    offer, count, n = menu.offer, menu.offer.state.count, len(fit.column)
    has_sandwich = fit.sandwich.shape[1] > 0
    if offer.labels:
        copy(offer.row, key)
        for label in range(count):
            key[n] = label
            predict(fit, key)
            f = fit.column
            offer.squares[label] = quadratic_form(fit.sandwich[label], f) if has_sandwich else dot(f, f)
        return
    for i in range(n):  # the table gets Rφ for each arm
        combine(fit.whitened[0, i, :n], menu.to_features, menu.slope)
        combine(menu.slope, offer.columns, offer.table[i, :count])
    clear(offer.squares[:count])
    for i in range(n):
        row = other = offer.table[i]
        if has_sandwich:
            other = offer.values
            combine(fit.sandwich[0, i], offer.table, other[:count])
        for arm in range(count):
            offer.squares[arm] += row[arm] * other[arm]


@inline_kernel
def take(menu: Menu, index: int, key: np.ndarray, action: np.ndarray) -> None:
    """Play this arm, and write its key."""
    offer = menu.offer
    pick(offer, index, action)
    if offer.labels:
        copy(offer.row, key)
        key[-1] = index
    else:
        copy(offer.columns[:, index], menu.slope)
        for i in range(len(key)):
            key[i] = dot(menu.to_features[i], menu.slope)


@kernel
def draw_arm(
    menu: Menu, chances: np.ndarray, rng: np.ndarray, key: np.ndarray, action: np.ndarray, mean: np.ndarray
) -> int:
    """`take` an arm drawn with these chances, and write the mean action. Returns the arm's index."""
    drawn = index_at(uniform(rng), chances)
    take(menu, drawn, key, action)
    if menu.offer.labels:
        copy(chances, mean)
    else:
        combine(chances, menu.offer.arms, mean)
    return drawn
