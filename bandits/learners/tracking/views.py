"""What the filter's coefficients stand for: an action's loss, each coordinate's, or each label's.

A view plays the best action for a guess of the coefficients, and writes a *key*, which is what it will need
to learn from that round's feedback.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bandits.core.offer import Offer, pick
from bandits.core.problem import Problem
from bandits.learners.regression.choosing import choose, start_chooser
from bandits.learners.tracking.bank import deviation_at
from bandits.learners.tracking.filter import Filter, observe
from bandits.learners.tracking.models import HIDDEN
from geometry import Body
from geometry.compiled import generic
from geometry.compiled.linalg import clear, dot
from geometry.sets.oracles import best_member

_FAR = 30.0  # radii: past this, the level is no longer tied to the slopes, which would cost too many digits
_OPTIMISM = 1.4  # deviations off a label's loss; among many labels, random draws would explore too much
Table = tuple[tuple[int, float], ...]


@generic
def play_guess(view: Any, filter: Filter, guess: np.ndarray, key: np.ndarray, action: np.ndarray) -> None:
    """`guess` has a row for each of the filter's blocks."""


@generic
def learn(view: Any, filter: Filter, key: np.ndarray, feedback: np.ndarray) -> None:
    """Hand the filter each loss that the feedback holds."""


def start_view(problem: Problem, table: Table) -> tuple[Any, Filter, int]:
    """The view, its filter, and the length of a key."""
    kind = Labels if problem.labels else Actions if problem.feedback == "bandit" else Coordinates
    return kind.of(problem, table)


class Actions(NamedTuple):
    """The features are (z − zero)/radius for the point z of the chart, and perhaps a 1 for the level."""

    chooser: Any
    zero: np.ndarray  # the user's origin, where every loss is 0; or with a level, the actions' centre
    radius: float
    normal: np.ndarray  # in the user's coordinates, the direction that moves all losses alike; or 0
    point: np.ndarray

    @classmethod
    def of(cls, problem: Problem, table: Table) -> tuple["Actions", Filter, int]:
        body, chart = problem.body, problem.body.chart
        extremes = body.minimisers(np.random.default_rng(0).normal(size=(16, body.dim)) @ chart.inverse)
        radius = math.sqrt((chart.to_chart(extremes) ** 2).sum(axis=1).mean())
        has_level, zero, radius, normal = _choose_level(problem, radius)
        view = cls(start_chooser(problem, "TrackingThompson"), zero, radius, normal, np.zeros(body.dim))
        return view, Filter.of(table, body.dim, has_level), body.dim + has_level

    def estimate(self, body: Body, coefficients: np.ndarray) -> np.ndarray:
        chart, (slopes, level) = body.chart, np.split(coefficients[0], [body.dim])
        vector, center = slopes @ chart.inverse / self.radius, chart.origin + chart.basis @ self.zero
        if not self.normal.any():
            return vector
        return vector + (level[0] - vector @ center) * self.normal / (self.normal @ center)


def _choose_level(problem: Problem, radius: float) -> tuple[bool, np.ndarray, float, np.ndarray]:
    """Whether the losses need a level, and then the `zero`, `radius` and `normal` of `Actions`.

    They do with an intercept, and if the actions, of about this radius, miss the origin or are far from it.
    """
    body, chart, origin = problem.body, problem.body.chart, np.zeros(problem.body.ambient_dim)
    zero = chart.to_chart(origin)
    if _misses_origin(body):
        normal = chart.origin - chart.basis @ np.linalg.lstsq(chart.basis, chart.origin)[0]
        return True, 0 * zero, radius, normal
    if np.linalg.norm(zero) > _FAR * radius:
        return True, 0 * zero, radius, origin
    if problem.arms and problem.actions is None:
        # The envelope of changing arms is centred on the origin, even where the arms are far from it.
        center = chart.to_chart(problem.arms.center)
        spread = chart.inverse @ problem.arms.covariance @ chart.inverse.T
        away = np.linalg.solve(spread + 1e-12 * radius**2 * np.eye(body.dim), center)
        if away @ center > _FAR**2:
            return True, center, math.sqrt(np.trace(spread)), away @ chart.inverse
    # A user's losses of one sign, such as clicks, seldom vanish at the origin, even where they could.
    has_level = problem.intercept or (0 in problem.loss_range and not problem.is_linear)
    return has_level, 0 * zero if has_level else zero, radius, origin


def _misses_origin(body: Body) -> bool:
    """Whether the affine hull does. Then a loss has a level that no slope along the body reveals."""
    origin, basis = body.chart.origin, body.chart.basis
    return bool(origin[~basis.any(axis=1)].any() or not body.chart.spans(0 * origin, 1e-9))


@play_guess.register(Actions)
def _play_action(
    view: Actions, filter: Filter, guess: np.ndarray, key: np.ndarray, action: np.ndarray
) -> None:
    choose(view.chooser, guess[0, : len(view.point)], view.point, action)
    key[-1] = 1.0
    for i in range(len(view.point)):
        key[i] = (view.point[i] - view.zero[i]) / view.radius


@learn.register(Actions)
def _learn_action(view: Actions, filter: Filter, key: np.ndarray, feedback: np.ndarray) -> None:
    observe(filter, 0, key, feedback[0])


class Coordinates(NamedTuple):
    """A coordinate's loss is its own slope plus the level. The key marks those that were played."""

    oracle: Any
    used: np.ndarray  # the coordinates that some member plays
    costs: np.ndarray  # scratch, as is the next
    features: np.ndarray

    @classmethod
    def of(cls, problem: Problem, table: Table) -> tuple["Coordinates", Filter, int]:
        assert problem.actions is not None
        chart = problem.body.chart
        used = np.flatnonzero(chart.basis.any(axis=1) | (chart.origin > 0.5))
        view = cls(problem.actions.oracle(), used, np.zeros(len(chart.origin)), np.zeros(len(used) + 1))
        return view, Filter.of(table, len(used), has_level=True, sees_coordinates=True), len(used)

    def estimate(self, body: Body, coefficients: np.ndarray) -> np.ndarray:
        vector = np.zeros(body.ambient_dim)
        vector[self.used] = coefficients[0, :-1] + coefficients[0, -1]
        return vector


@play_guess.register(Coordinates)
def _play_member(
    view: Coordinates, filter: Filter, guess: np.ndarray, key: np.ndarray, action: np.ndarray
) -> None:
    for i, coordinate in enumerate(view.used):
        view.costs[coordinate] = guess[0, i] + guess[0, -1]
    best_member(view.oracle, view.costs, action)
    for i, coordinate in enumerate(view.used):
        key[i] = action[coordinate]


@learn.register(Coordinates)
def _learn_coordinates(view: Coordinates, filter: Filter, key: np.ndarray, feedback: np.ndarray) -> None:
    for i, coordinate in enumerate(view.used):
        filter.motion.unseen[i] = 1.0 - key[i]
        if key[i]:
            clear(view.features)
            view.features[i] = view.features[-1] = 1.0
            observe(filter, 0, view.features, feedback[coordinate])


class Labels(NamedTuple):
    """Each label is a block, on the standardised row and a level. A key is the features, then the label."""

    offer: Offer
    used: np.ndarray  # the columns that vary
    centers: np.ndarray
    units: np.ndarray  # which give the row a mean length² of 1

    @classmethod
    def of(cls, problem: Problem, table: Table) -> tuple["Labels", Filter, int]:
        assert problem.arms and problem.offer
        centers, deviations = problem.arms.center, np.sqrt(np.diag(problem.arms.covariance).clip(0))
        varies = deviations > 1e-9 * np.abs(centers)
        used = np.flatnonzero(varies) if varies.any() else np.zeros(1, np.intp)
        units = np.where(varies, deviations, np.inf)[used] * math.sqrt(len(used))
        view = cls(problem.offer, used, centers[used], units)
        table = tuple(model for model in table if model[0] != HIDDEN)  # each new row would reveal it
        return view, Filter.of(table, len(used), has_level=True, labels=problem.labels), len(used) + 2

    def estimate(self, body: Body, coefficients: np.ndarray) -> np.ndarray:
        """Of each label's loss, for the latest row."""
        return coefficients @ np.append((self.offer.row[self.used] - self.centers) / self.units, 1.0)


@play_guess.register(Labels)
def _play_label(view: Labels, filter: Filter, guess: np.ndarray, key: np.ndarray, action: np.ndarray) -> None:
    for i, column in enumerate(view.used):
        key[i] = (view.offer.row[column] - view.centers[i]) / view.units[i]
    key[-2], lowest = 1.0, math.inf
    for label in range(len(guess)):
        deviation = deviation_at(filter.bank, label, filter.clock.drawn, key[:-1])
        loss = dot(guess[label], key) - _OPTIMISM * deviation
        if loss < lowest:
            lowest, key[-1] = loss, label
    pick(view.offer, int(key[-1]), action)


@learn.register(Labels)
def _learn_label(view: Labels, filter: Filter, key: np.ndarray, feedback: np.ndarray) -> None:
    observe(filter, int(key[-1]), key[:-1], feedback[0])
