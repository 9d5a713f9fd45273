"""The best fixed action for a convex total loss, with a certificate.

Whatever finds the action, a lower bound from `Body.support` says how far from optimal it can be. So no solver
has to be trusted.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bandits.losses.base import LossStream
from bandits.losses.comparators import Comparator, RegretKind
from geometry import Body, CrossPolytope, Ellipsoid, Polytope
from geometry.bodies.body import if_curved
from geometry.john.conic import solve_conic
from geometry.projection import minimise
from geometry.support.warning import warn

# Shares of `Total.size`: what a search aims for, and what it must reach to pass without a warning.
AIM, ENOUGH = 1e-14, 1e-7


class Total(NamedTuple):
    """The sum of the rounds' losses at one action."""

    value: float
    gradient: np.ndarray
    hessian: np.ndarray | None
    size: float  # how much the rounds' tangents vary over the body, without cancellation


class Candidate(NamedTuple):
    action: np.ndarray
    gap: float  # no action of the body is better by more


Objective = Callable[[np.ndarray], Total]


class ConvexStream(LossStream):
    """Losses that can be evaluated again at any action."""

    body: Body

    def means(self, start: int, stop: int) -> np.ndarray:
        return self.rows(start, stop)

    def comparator(self, kind: RegretKind) -> Comparator:
        return _ConvexComparator(kind, self)

    @abstractmethod
    def best(self, rounds: slice, guess: np.ndarray) -> np.ndarray:
        """The best action for these rounds together."""

    def best_of_each(self, rows: np.ndarray) -> np.ndarray | None:
        """Each round's own best action, if a formula gives it."""
        return None


class _ConvexComparator(Comparator):
    """When a segment ends, its rounds are asked for again, and its best action is searched for."""

    def __init__(self, kind: RegretKind, stream: ConvexStream) -> None:
        super().__init__(kind)
        self._stream, self._guess = stream, stream.body.chart.origin.copy()
        self._waiting: list[int] = []  # the rounds of the checkpoints in the open segment

    def _add(self, start: int, rows: np.ndarray, cuts: np.ndarray, marks: np.ndarray) -> None:
        self._waiting.extend((start + marks).tolist())
        if self.kind.comparator == "dynamic" and (actions := self._stream.best_of_each(rows)) is not None:
            self._played(np.arange(start, start + len(rows)), actions)
            self._pay(self._stream.values(rows, actions))
        else:
            for cut in cuts.tolist():
                self._close(start + cut)

    def _losses_of_best(self, stop: int) -> np.ndarray:
        """Find the best action for the open segment's rounds up to `stop`, and give its loss in each."""
        stream, start = self._stream, self._began
        if stream.body.dim:
            self._guess = stream.best(slice(start, stop), self._guess)
        return stream.values(stream.rows(start, stop), np.tile(self._guess, (stop - start, 1)))

    def _close(self, stop: int) -> None:
        losses = self._losses_of_best(stop)
        self._played(np.array([self._began]), np.array([self._guess]))
        self._pay(losses)

    def _pay(self, losses: np.ndarray) -> None:
        """Count the losses of the next rounds."""
        totals, stop = self._paid + np.cumsum(losses), self._began + len(losses)
        while self._waiting and self._waiting[0] < stop:
            self._values.append(totals[self._waiting.pop(0) - self._began])
        self._paid, self._began = totals[-1], stop

    def _finish(self) -> None:
        if self.kind.comparator == "running":
            self._values = [np.cumsum(self._losses_of_best(t + 1))[-1] for t in self._waiting[:-1]]
            del self._waiting[:-1]
        if self._began < self._stream.horizon:
            self._close(self._stream.horizon)


def half_widths(body: Body) -> np.ndarray:
    """About how far the body reaches from its centre along each coordinate."""
    return np.linalg.norm(body.chart.basis, axis=1)


def tangent_gap(body: Body, action: np.ndarray, gradient: np.ndarray) -> float:
    """How far the tangent at the action falls over the body, which a convex loss cannot outdo."""
    return float(gradient @ (action - body.argmin(gradient)))


def checked(candidate: Candidate, size: float) -> np.ndarray:
    if not candidate.gap <= ENOUGH * size:
        warn(
            "the best action in hindsight could not be shown to be optimal: the regret may be too low by "
            f"up to {candidate.gap:.3g}",
            RuntimeWarning,
        )
    return candidate.action


def polish(objective: Objective, body: Body, action: np.ndarray, size: float) -> Candidate:
    """Newton's method with exact projections, or BFGS where the objective gives no Hessian."""
    projector, round_metric = body.metric_projector(), body.chart.inverse.T @ body.chart.inverse
    here, end, idle = objective(action), np.empty(len(action)), 0
    gap = tangent_gap(body, action, here.gradient)
    metric = gap * round_metric
    for _ in range(100 + 10 * body.dim):
        if gap <= AIM * size or idle == 5:
            break
        if here.hessian is not None:  # the loss may be flat along some directions
            metric = here.hessian + (1e-6 * gap + AIM * size) * round_metric
        minimise(projector, action, here.gradient, metric, end)
        step = end - action
        for _ in range(30):
            there = objective(action + step)
            if there.value <= here.value + 1e-4 * (here.gradient @ step) or there.gradient @ step <= 0:
                break
            step = step / 2
        else:
            break
        change, image = there.gradient - here.gradient, metric @ step
        if min(change @ step, image @ step) > 0:
            metric = (
                metric + np.outer(change, change) / (change @ step) - np.outer(image, image) / (image @ step)
            )
        action, before, gain, here = action + step, gap, here.value - there.value, there
        gap = tangent_gap(body, action, here.gradient)
        idle = 0 if gap < 0.6 * before or gain > 1e3 * AIM * size else idle + 1
    return Candidate(action, gap)


def chart_variable(body: Body) -> tuple[Any, list[Any]]:
    """A cvxpy variable in the body's chart, and the constraints that keep it in the body."""
    import cvxpy as cp

    z = cp.Variable(body.dim)
    if isinstance(body, Ellipsoid | CrossPolytope):
        return z, [cp.norm(z, 2 if isinstance(body, Ellipsoid) else 1) <= 1]
    if isinstance(body, Polytope) and body.A is None:
        vertices = body.chart_vertices()
        weights = cp.Variable(len(vertices), nonneg=True)
        return z, [z == vertices.T @ weights, cp.sum(weights) == 1]
    with if_curved(body, "The best action for this loss can be found only on a polytope or an ellipsoid"):
        normals, levels = body.facets()
    return z, [normals @ z <= levels]


def solve(objective: Any, constraints: list[Any]) -> bool:
    """Whether cvxpy has an answer. An inaccurate one will do, since each is certified afterwards."""
    import cvxpy as cp

    problem = cp.Problem(cp.Minimize(objective), constraints)
    try:
        solve_conic(problem, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    except cp.SolverError:
        return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


def cut_planes(objective: Objective, body: Body, start: Candidate, size: float) -> Candidate:
    """The level method, for a loss with kinks: a mixture of its tangents is the lower bound."""
    import cvxpy as cp

    chart, (z, inside), height = body.chart, chart_variable(body), cp.Variable()
    best, point, base = start.action, start.action, objective(start.action).value
    upper, lower, slopes, heights = 0.0, -start.gap / size, [], []
    for _ in range(100 + 30 * body.dim):
        total = objective(point)
        if (value := (total.value - base) / size) < upper:
            best, upper = point, value
        slopes.append(total.gradient / size)
        heights.append(value + slopes[-1] @ (chart.origin - point))
        tangents = np.array(heights) + np.array(slopes) @ chart.basis @ z
        if not solve(height, [below := tangents <= height, *inside]):
            break
        mixture = np.maximum(below.dual_value, 0) / np.maximum(below.dual_value, 0).sum()
        lower = max(lower, mixture @ heights - tangent_gap(body, chart.origin, mixture @ np.array(slopes)))
        level = tangents <= (lower + upper) / 2
        if upper - lower <= ENOUGH / 10 or not solve(cp.norm(z - chart.to_chart(point)), [level, *inside]):
            break
        point = body.project(chart.to_body(z.value))
    return Candidate(best, (upper - lower) * size)
