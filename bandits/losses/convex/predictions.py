"""The stream of losses that are a convex function of one prediction <w, x>."""

import math
from typing import Any

import numpy as np

from bandits.losses.base import Limits, LossForm, rounds_to_play
from bandits.losses.convex.hindsight import (
    ENOUGH,
    Candidate,
    ConvexStream,
    Total,
    chart_variable,
    checked,
    half_widths,
    polish,
    solve,
    tangent_gap,
)
from bandits.losses.reveal import Rule
from geometry import Body
from geometry.bodies.body import bounding_box
from geometry.compiled import kernel
from samplers.targets.links import KINDS, link


@kernel
def _links(kind: int, predictions: np.ndarray, targets: np.ndarray, out: np.ndarray) -> None:
    for t in range(len(targets)):
        out[0, t], out[1, t], out[2, t] = link(kind, predictions[t], targets[t])


def prediction_ends(kind: str, body: Body, features: np.ndarray, played: int = 0) -> np.ndarray:
    """The least and the greatest prediction for each row, which must be ones that the loss is defined for."""
    if features.shape[1] != body.ambient_dim:
        raise ValueError(
            f"these {kind} losses are for actions with {features.shape[1]} coordinates, but the body's "
            f"points have {body.ambient_dim}"
        )
    ends = np.array([0.0 - body.support(-features), body.support(features)])
    if kind == "portfolio":  # only an asset that pays nothing may ruin some of the portfolios
        ruinous = np.where(features.all(axis=1), ends[0] <= 0, (ends[0] < -1e-12 * ends[1]) | (ends[1] <= 0))
        for t in np.flatnonzero(ruinous):
            advice = "use a Simplex, and relatives that are at least 0 and not all 0"
            raise ValueError(f"a portfolio in {body!r} loses everything in round {played + t + 1}: {advice}")
    if kind == "log" and not -1e-12 <= ends.min() <= ends.max() <= 1 + 1e-12:
        raise ValueError(f"the log loss needs a body within [0, 1], not {body!r}")
    return ends.clip(0, 1 if kind == "log" else None) if kind in ("log", "portfolio") else ends


class PredictionStream(ConvexStream):
    """fₜ(w) = link(<w, xₜ>, yₜ) + ridge·|w|²/2"""

    def __init__(
        self,
        kind: str,
        body: Body,
        horizon: int | None,
        features: np.ndarray,
        targets: np.ndarray,
        ridge: float,
    ) -> None:
        self.body, self.horizon = body, rounds_to_play(len(features), horizon)
        self.rule, self._kind, self._ridge = Rule.of(KINDS[kind], ridge), kind, float(ridge)
        self._features, self._targets = features[: self.horizon], targets[: self.horizon]
        self._ends = prediction_ends(kind, body, self._features)
        self.form = LossForm(kind, self._ridge, float(np.abs(self._targets).max()))

    def rows(self, start: int, stop: int) -> np.ndarray:
        return np.ascontiguousarray(np.column_stack([self._features[start:stop], self._targets[start:stop]]))

    def _link(self, predictions: np.ndarray, targets: np.ndarray) -> np.ndarray:
        out = np.empty((3, len(targets)))
        _links(self.rule.kind, np.array(predictions), np.array(targets), out)
        return out

    def values(self, rows: np.ndarray, actions: np.ndarray) -> np.ndarray:
        losses = self._link(np.einsum("ti,ti->t", rows[:, :-1], actions), rows[:, -1])[0]
        return losses + self._ridge / 2 * np.einsum("ti,ti->t", actions, actions)

    def limits(self) -> Limits:
        """A convex link's slope is extreme at the extreme predictions, and so is its exp-concavity."""
        _, slopes, curvatures = np.stack([self._link(end, self._targets) for end in self._ends], axis=1)
        if not np.isfinite(slopes).all():
            return Limits(-math.inf, math.inf, kind=self._kind, exp_concavity=1.0)
        axes = np.eye(self.body.ambient_dim)
        lowest, highest = -self.body.support(-axes), self.body.support(axes)
        radius = float(np.linalg.norm(np.maximum(-lowest, highest)))
        entries = slopes[:, :, None] * self._features
        norm = float(np.max(np.abs(slopes) * np.linalg.norm(self._features, axis=1))) + self._ridge * radius
        with np.errstate(divide="ignore", over="ignore"):  # 1/α adds up over a sum of losses
            steep = slopes != 0
            inverse = np.max(slopes[steep] ** 2 / curvatures[steep], initial=0.0)
        inverse = (1.0 if self._kind in ("log", "portfolio") else inverse) + self._ridge * radius**2
        if self._ridge:
            inverse = min(inverse, norm**2 / self._ridge)
        return Limits(
            gradient_low=float((entries.min(axis=(0, 1)) + self._ridge * lowest).min()),
            gradient_high=float((entries.max(axis=(0, 1)) + self._ridge * highest).max()),
            gradient_norm=norm,
            kind=self._kind,
            strong_convexity=self._ridge,
            exp_concavity=float(1 / inverse) if inverse else 1.0,
        )

    def loss_range(self) -> tuple[float, float]:
        """A convex link is largest at an extreme prediction. Only a portfolio's can be negative."""
        values = np.array([self._link(end, self._targets)[0] for end in self._ends])
        squared_radius = (np.abs(bounding_box(self.body)).max(axis=0) ** 2).sum()
        return min(float(values.min()), 0.0), float(values.max() + self._ridge / 2 * squared_radius)

    def _total(self, rounds: slice, action: np.ndarray) -> Total:
        x, widths = self._features[rounds], half_widths(self.body)
        ridge = len(x) * self._ridge
        values, slopes, curvatures = self._link(x @ action, self._targets[rounds])
        if np.isinf(values).any():  # a ruined portfolio, from which a search must step back
            return Total(math.inf, np.full(len(action), math.nan), None, math.inf)
        return Total(
            float(values.sum() + ridge / 2 * action @ action),
            slopes @ x + ridge * action,
            x.T * curvatures @ x + ridge * np.eye(len(action)),
            float((np.abs(slopes) @ np.abs(x) + ridge * np.abs(action)) @ widths),
        )

    def best(self, rounds: slice, guess: np.ndarray) -> np.ndarray:
        if self._kind == "log":
            return np.clip([self._targets[rounds].mean()], *self._ends[:, 0])
        center = self.body.chart.origin.copy()
        size = self._total(rounds, center).size
        if not size:
            return center
        if math.isinf(self._total(rounds, guess).value):
            guess = center
        found = Candidate(guess, math.inf)
        if self._kind != "absolute":
            found = polish(lambda action: self._total(rounds, action), self.body, guess, size)
        if not found.gap <= ENOUGH * size:
            found = min(found, self.by_conic_solver(rounds, size) or found, key=lambda each: each.gap)
        return checked(found, size)

    def best_of_each(self, rows: np.ndarray) -> np.ndarray | None:
        """With no ridge, the best prediction is the nearest to the target, or an extreme one."""
        if self._ridge:
            return None
        x, y = rows[:, :-1], rows[:, -1]
        lowest, highest = self.body.minimisers(x), self.body.minimisers(-x)
        if self._kind in ("logistic", "portfolio"):
            return np.where(y[:, None] > 0, highest, lowest)
        low, width = (np.einsum("ti,ti->t", x, points) for points in (lowest, highest - lowest))
        shares = np.clip(y - low, 0, width) / np.where(width > 0, width, 1.0)
        return lowest + shares[:, None] * (highest - lowest)

    def by_conic_solver(self, rounds: slice, size: float) -> Candidate | None:
        """cvxpy's answer: polished where the loss is smooth, and otherwise certified by its multipliers."""
        import cvxpy as cp

        chart, (z, constraints) = self.body.chart, chart_variable(self.body)
        x, y = self._features[rounds], self._targets[rounds]
        unit = size / len(x)
        p: Any = x @ chart.origin + (x @ chart.basis) @ z
        if self._kind == "absolute":
            losses: Any = cp.Variable(len(x))
            constraints += [(p - y) / unit <= losses, (y - p) / unit <= losses]
        elif self._kind == "squared":
            losses = cp.square((p - y) / math.sqrt(unit))
        else:
            losses = (cp.logistic(cp.multiply(-y, p)) if self._kind == "logistic" else -cp.log(p)) / unit
        total = cp.sum(losses)
        if self._ridge:
            shift = cp.sum_squares(chart.basis @ z) / 2 + (chart.origin @ chart.basis) @ z
            total = total + len(x) * self._ridge / unit * shift
        if not solve(total, constraints):
            return None
        action = self.body.project(chart.to_body(z.value))
        if self._kind != "absolute":
            return polish(lambda action: self._total(rounds, action), self.body, action, size)
        # Any signs in [−1, 1] give the lower bound Σ signs·residuals, which is smooth.
        signs = np.clip(constraints[-2].dual_value - constraints[-1].dual_value, -1, 1)
        residuals, ridge = x @ action - y, len(x) * self._ridge
        gap = tangent_gap(self.body, action, signs @ x + ridge * action)
        if ridge:
            move = action - self.body.project(-(signs @ x) / ridge)
            gap = (signs @ x + ridge * (action - move / 2)) @ move
        return Candidate(action, float(np.sum(np.abs(residuals) - signs * residuals) + gap))
