"""D-optimal designs: the weights on given points that maximise ln det of their covariance.

This is the dual of the least enclosing ellipsoid. With φ = (z, 1) and M = Σ weight φφᵀ, the weights are
optimal when no leverage φᵀM⁻¹φ exceeds the length n of φ; every point with weight then has leverage n.
"""

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geometry.john.nonnegative import nonnegative_least_squares
from geometry.polytope.whitening import spanning_rows, squared_lengths, whitening
from geometry.support.limits import require_at_most
from geometry.support.progress import progress_bar

_TOLERANCE = 1e-11  # on leverage / n − 1
_MAX_NEWTON_STEPS = 60
_MAX_POLISHED = 4_000  # contact points: a Newton step costs the cube of their number
_MAX_WORK = 2 * 10**9  # points × dim²


class Design(NamedTuple):
    """A distribution on points of the chart."""

    points: np.ndarray
    weights: np.ndarray
    leverage: float  # the largest found over the body, for φ = (z, 1)
    exact: bool

    @classmethod
    def uniform(cls, points: np.ndarray) -> "Design":
        """John's design where symmetry gives all its contact points the same weight."""
        return cls(points, np.full(len(points), 1 / len(points)), points.shape[1] + 1, True)


Solver = Callable[[np.ndarray], Design]  # John's design on given points


def lift(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points, np.ones(len(points))])


def whiten(features: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The features in coordinates where M = I, so that a leverage is a squared length."""
    return features @ whitening(features[weights > 0], weights[weights > 0])


def _error(leverages: np.ndarray, weights: np.ndarray, n: int) -> float:
    """By how much, relatively, a point lies outside the ellipsoid, or a point with weight inside it."""
    return max(float(leverages.max()) / n - 1, 1 - float(leverages[weights > 0].min()) / n)


def spanning_weights(features: np.ndarray) -> np.ndarray:
    """Equal weights on n points, each the farthest from the span of those before it."""
    weights = np.zeros(len(features))
    weights[spanning_rows(features, 1.0)[0]] = 1 / features.shape[1]
    return weights


def _move_weight(white: np.ndarray, weights: np.ndarray, tolerance: float, steps: int) -> None:
    """Frank–Wolfe steps with exact line search, each toward the highest leverage or away from the lowest."""
    n = white.shape[1]
    inverse, leverages = np.eye(n), squared_lengths(white)
    for _ in range(steps):
        highest, lowest = leverages.argmax(), np.where(weights > 0, leverages, np.inf).argmin()
        i = highest if leverages[highest] - n > n - leverages[lowest] else lowest
        leverage = float(leverages[i])
        if abs(leverage - n) <= tolerance * n:
            return
        added = max((leverage - n) / ((n - 1) * max(leverage, 1e-300)), -float(weights[i]))
        direction = inverse @ white[i]
        factor = added / (1 + added * leverage)  # Sherman–Morrison
        inverse -= factor * direction[:, None] * direction
        leverages -= factor * (white @ direction) ** 2
        weights[i] += added
        weights /= 1 + added
        inverse *= 1 + added
        leverages *= 1 + added


def frank_wolfe(
    features: np.ndarray,
    weights: np.ndarray,
    tolerance: float,
    passes: int = 200,
    tick: Callable[[], object] = lambda: None,
) -> np.ndarray:
    """Improve the weights until leverages are within about `tolerance` of optimal, by away-step Frank–Wolfe.

    See Todd and Yıldırım, *On Khachiyan's Algorithm for the Computation of Minimum-Volume Enclosing
    Ellipsoids*. Each pass works on the points that have weight and the worst of the others.
    """
    n, weights = features.shape[1], weights.copy()
    for _ in range(passes):
        white = whiten(features, weights)
        leverages = squared_lengths(white)
        error = _error(leverages, weights, n)
        if error <= tolerance:
            break
        working = _working_set(leverages, weights, 200 + 10 * n)
        part = weights[working]
        _move_weight(white[working], part, max(0.8 * tolerance, error / 10), 500 + 50 * n)
        weights[working] = part
        tick()
    return weights


def reweigh(features: np.ndarray, weights: np.ndarray, steps: int) -> np.ndarray:
    """Improve thousands of positive weights at once, roughly: multiply each by a power of its leverage.

    The power grows while ln det M does. A weight that has become negligible is set to zero.
    """

    def factor(weights: np.ndarray) -> np.ndarray:
        scaled = features * np.sqrt(weights)[:, None]
        return np.linalg.cholesky(scaled.T @ scaled)

    lower, power = factor(weights), 4.0
    for _ in range(steps):
        leverages = squared_lengths(features @ np.linalg.inv(lower).T)
        while power > 0.5:
            trial = weights * (leverages / leverages.max()) ** power
            trial /= trial.sum()
            with contextlib.suppress(np.linalg.LinAlgError):  # too high a power leaves too few points
                if np.log(np.diag(improved := factor(trial)) / np.diag(lower)).sum() > 0:
                    weights, lower, power = trial, improved, 1.5 * power
                    break
            power /= 3
    shares = weights * squared_lengths(features @ np.linalg.inv(lower).T)  # of the rank: they sum to n
    weights = np.where(shares > 0.01 * shares.mean(), weights, 0.0)
    return weights / weights.sum()


def _working_set(leverages: np.ndarray, weights: np.ndarray, extra: int) -> np.ndarray:
    ranks = np.where(weights > 0, np.inf, leverages)
    size = min(len(ranks), int(np.count_nonzero(weights)) + extra)
    return np.sort(np.argpartition(-ranks, size - 1)[:size])


def _newton_step(white: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Toward the weights ≥ 0 that maximise the quadratic model of ln det M − n Σ weights."""
    from scipy.linalg import cho_solve, solve_triangular

    n = white.shape[1]
    products = white @ white.T
    gradient = np.diag(products) - n
    # The optimal weights need not be unique, so the Hessian may be singular.
    lower = np.linalg.cholesky(products**2 + 1e-12 * n**2 * np.eye(len(white)))
    target = weights + cho_solve((lower, True), gradient)
    if (target < 0).any():
        goal = lower.T @ weights + solve_triangular(lower, gradient, lower=True)
        target = nonnegative_least_squares(lower.T, goal)
    change = np.linalg.norm(white.T @ (white * (target - weights)[:, None]))
    moved = target if change < 0.25 else weights + (target - weights) / (1 + change)
    return moved / moved.sum()


def polish(features: np.ndarray, weights: np.ndarray, tick: Callable[[], object]) -> np.ndarray:
    """Take nearly optimal weights to full precision by Newton's method."""
    n, weights = features.shape[1], weights.copy()
    for _ in range(_MAX_NEWTON_STEPS):
        white = whiten(features, weights)
        leverages = squared_lengths(white)
        if _error(leverages, weights, n) <= _TOLERANCE:
            break
        working = _working_set(
            leverages, weights, min(int((leverages[weights == 0] > n).sum()), 100 + 10 * n)
        )
        weights[working] = _newton_step(white[working], weights[working])
        tick()
    return weights


def thin_out(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weights with the same moments on at most k(k + 3)/2 of the contact points (Carathéodory's theorem).

    That is the number of first and second moments. On an ellipsoid they also fix the sum of the weights.
    """
    used, dim = np.flatnonzero(weights), points.shape[1]
    if len(used) <= dim * (dim + 3) // 2:
        return weights
    white = whiten(points[used] - weights @ points, weights[used])
    first, second = np.triu_indices(dim)
    moments = np.column_stack([white, white[:, first] * white[:, second]]).T
    thinned = np.zeros(len(points))
    thinned[used] = nonnegative_least_squares(moments, moments @ weights[used])
    return thinned / thinned.sum()


def finish(points: np.ndarray, weights: np.ndarray) -> Design:
    """John's design on these points, from weights that span them; `exact` if his conditions hold."""
    features = lift(points)
    n = features.shape[1]
    with progress_bar(None, "step") as bar:
        weights = frank_wolfe(features, weights, 1e-3, tick=bar.update)
        if np.count_nonzero(weights) <= _MAX_POLISHED:
            with contextlib.suppress(RuntimeError):  # if nnls gives up, the check below says not exact
                weights = thin_out(points, polish(features, weights, tick=bar.update))
    weights[weights < 1e-13] = 0.0
    leverages = squared_lengths(whiten(features, weights))
    exact = _error(leverages, weights, n) <= 1e-9
    return Design(points[weights > 0], weights[weights > 0], n if exact else leverages.max(), exact)


def optimal_design(points: np.ndarray) -> Design:
    count, dim = points.shape
    if dim**4 > _MAX_WORK:  # or else the points that matter are few enough, however many there are
        require_at_most(count, _MAX_WORK // dim**2, f"points for John's ellipsoid in {dim} dimensions")
    return finish(points, spanning_weights(lift(points)))
