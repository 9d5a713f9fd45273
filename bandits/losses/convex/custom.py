"""A user's own convex losses, as a function that gives a value and a gradient."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandits.losses.base import Limits, Losses, LossForm, LossStream, required_horizon
from bandits.losses.convex.hindsight import (
    ENOUGH,
    ConvexStream,
    Total,
    checked,
    cut_planes,
    half_widths,
    polish,
)
from bandits.losses.reveal import GIVEN_RULE
from geometry import Body
from geometry.bodies.body import bounding_box
from geometry.support.checks import finite_array


@dataclass(frozen=True, eq=False)
class CustomLoss(Losses):
    """Your own convex losses: `function(t, w)` returns the value and a gradient in round t = 0, 1, ….

    Parameters
    ----------
    function : callable
        It must be convex in w. It is called again, in any order, to find the best action in hindsight, so it
        must keep no state.
    limits : Limits, default Limits()
        What holds for its gradients on the body.
    """

    name = "custom"
    function: Callable[[int, np.ndarray], tuple[float, ArrayLike]]
    limits: Limits = Limits()

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"function must be callable as function(t, w), not {self.function!r}")
        if not isinstance(self.limits, Limits):
            raise ValueError(f"limits must be a Limits, not {self.limits!r}")

    @property
    def form(self) -> LossForm:
        return LossForm("custom", function=self._of_row)

    def _of_row(self, row: np.ndarray, action: np.ndarray) -> Any:
        return self.function(int(row[0]), action.copy())

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        return _CustomStream(self, body, required_horizon(self, horizon))


def checked_answer(answer: Any, t: int, shape: tuple[int, ...]) -> tuple[float, np.ndarray]:
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise ValueError(f"the loss function must return (value, gradient), not {answer!r}")
    value = finite_array(f"the loss at t = {t}", answer[0], ())
    return float(value), finite_array(f"the gradient at t = {t}", answer[1], shape)


class _CustomStream(ConvexStream):
    """A row holds its round's number."""

    compiled = False

    def __init__(self, losses: CustomLoss, body: Body, horizon: int) -> None:
        self._losses, self.body, self.horizon, self.rule = losses, body, horizon, GIVEN_RULE
        self.form = losses.form

    def rows(self, start: int, stop: int) -> np.ndarray:
        return np.arange(start, stop, dtype=float).reshape(-1, 1)

    def reveal(self, row: np.ndarray, action: np.ndarray) -> tuple[float, np.ndarray]:
        t = int(row[0])
        return checked_answer(self._losses.function(t, action.copy()), t, action.shape)

    def values(self, rows: np.ndarray, actions: np.ndarray) -> np.ndarray:
        return np.array([self.reveal(row, action)[0] for row, action in zip(rows, actions, strict=True)])

    def limits(self) -> Limits:
        limits = self._losses.limits
        return replace(limits, kind="custom") if limits.kind == "linear" else limits

    def scale(self) -> float:
        """The largest loss at the body's centre, and what the limits let it grow by from there."""
        center, limits = self.body.chart.origin, self._losses.limits
        middle = max(abs(self.reveal(np.array([t]), center)[0]) for t in range(self.horizon))
        distance = np.abs(np.array(bounding_box(self.body)) - center).max(axis=0).sum()
        return middle + max(-limits.gradient_low, limits.gradient_high) * float(distance)

    def best(self, rounds: slice, guess: np.ndarray) -> np.ndarray:
        rows = self.rows(rounds.start, rounds.stop)

        def objective(action: np.ndarray) -> Total:
            values, gradients = zip(*(self.reveal(row, action) for row in rows), strict=True)
            size = np.abs(gradients).sum(axis=0) @ half_widths(self.body)
            return Total(float(np.sum(values)), np.sum(gradients, axis=0), None, float(size))

        center = self.body.chart.origin.copy()
        size = objective(center).size
        if not size:
            return center
        found = polish(objective, self.body, guess, size)
        return checked(
            found if found.gap <= ENOUGH * size else cut_planes(objective, self.body, found, size), size
        )
