"""The estimator's slope and level: a ridge regression of past losses on past actions, which forgets.

Large sets have a fit by small steps in its place. A learner whose fit is None leaves both at zero.
"""

from typing import Any, NamedTuple

import numpy as np

from bandits.learners.exp_weights.discount import fade
from bandits.learners.exp_weights.lazy.estimator import Estimator, score
from geometry.compiled import generic_with_default, kernel
from geometry.compiled.linalg import add_multiple, add_outer, cholesky, cholesky_solve, copy, dot

_LEAST_RIDGE = 1e-9  # for each round
_GAIN = 0.25  # about the share of its error that a fit by steps loses in k rounds
_ROUNDS, _LOSSES, _SURPRISES = range(3)


@generic_with_default
def record(fit: Any, point: np.ndarray, loss: float, surprise: float) -> None:
    """Take in a round."""


@generic_with_default
def refit(fit: Any, estimator: Estimator) -> None:
    """Set the slope and level for a block that has just begun."""


@generic_with_default
def forget(fit: Any) -> None:
    """Let the rounds to come outweigh all that have been."""


class Ridge(NamedTuple):
    origin: np.ndarray
    features: np.ndarray  # φ = (z − origin, 1), with 0 for the 1 if the estimator is pinned
    gram: np.ndarray  # Σ φφᵀ
    response: np.ndarray  # Σ loss·φ
    sums: np.ndarray  # of 1, loss² and surprise²
    root: np.ndarray
    coefficients: np.ndarray
    kept: float = 0.8  # of the past, at each refresh. Surprises bring refreshes, so a wrong fit goes soon.

    @classmethod
    def of(cls, estimator: Estimator) -> "Ridge":
        n = len(estimator.center) + 1
        gram, response, sums, root, coefficients = (np.zeros(s) for s in ((n, n), n, 3, (n, n), n))
        features = np.full(n, float(not estimator.pinned))
        return cls(estimator.center.copy(), features, gram, response, sums, root, coefficients)


@record.register(Ridge)
def _record(fit: Ridge, point: np.ndarray, loss: float, surprise: float) -> None:
    for i in range(len(point)):
        fit.features[i] = point[i] - fit.origin[i]
    add_outer(1.0, fit.features, fit.gram)
    add_multiple(loss, fit.features, fit.response)
    fit.sums[_ROUNDS] += 1.0
    fit.sums[_LOSSES] += loss * loss
    fit.sums[_SURPRISES] += surprise * surprise


@refit.register(Ridge)
def _refit(fit: Ridge, estimator: Estimator) -> None:
    """The ridge is noise over signal, for a slope that would explain losses of their usual size."""
    k, rounds, size = len(fit.origin), fit.sums[_ROUNDS], 1e-12
    if fit.sums[_LOSSES] > 1e-100 * rounds:
        ridge = fit.sums[_SURPRISES] / fit.sums[_LOSSES] + _LEAST_RIDGE * rounds
        for i in range(k):
            size += fit.gram[i, i] / rounds
        for i in range(k + 1):
            copy(fit.gram[i], fit.root[i])
            fit.root[i, i] += ridge * (size if i < k else 1.0)
        if cholesky(fit.root):
            copy(fit.response, fit.coefficients)
            cholesky_solve(fit.root, fit.coefficients)
    copy(fit.coefficients[:k], estimator.slope)
    if not estimator.pinned:
        estimator.level[0] = fit.coefficients[k] + dot(estimator.center, estimator.slope)
    _keep(fit, fit.kept)


@forget.register(Ridge)
def _forget(fit: Ridge) -> None:
    _keep(fit, 0.0)


@kernel
def _keep(fit: Ridge, share: float) -> None:
    for i in range(len(fit.gram)):
        fade(share, fit.gram[i])
    fade(share, fit.response)
    fade(share, fit.sums)


class Steps(NamedTuple):
    """A fit with no matrix, for a Q that has a score: each round moves it a little along that score.

    The score is about M⁻¹(z − c), so this is least mean squares in coordinates in which Q is round.
    """

    play: Any
    dim: int
    center: np.ndarray  # the estimator's own array
    slope: np.ndarray
    numbers: np.ndarray  # the rounds so far, the forecast at z = 0, and the largest size of a loss
    direction: np.ndarray  # scratch
    wild: float = 2.0  # a forecast of so many times the largest loss halves the fit

    @classmethod
    def of(cls, estimator: Estimator, dim: int) -> "Steps":
        n = len(estimator.center)
        return cls(estimator.root.play, dim, estimator.center, np.zeros(n), np.zeros(3), np.zeros(n))


@record.register(Steps)
def _step(fit: Steps, point: np.ndarray, loss: float, surprise: float) -> None:
    score(fit.play, point, fit.direction)
    forecast, at_point, at_center = fit.numbers[1], 0.0, 0.0
    for i in range(len(point)):
        forecast += point[i] * fit.slope[i]
        at_point += point[i] * fit.direction[i]
        at_center += fit.center[i] * fit.direction[i]
    fit.numbers[0] += 1.0
    fit.numbers[2] = max(fit.numbers[2], abs(loss))
    if abs(forecast) > fit.wild * fit.numbers[2]:
        # A step is safe only for the present Q, so errors can feed on each other while Q moves fast.
        fade(0.5, fit.slope)
        fit.numbers[1] *= 0.5
        return
    step = _GAIN * (loss - forecast) / (fit.dim + abs(at_point - at_center))
    add_multiple(step, fit.direction, fit.slope)
    fit.numbers[1] += (loss - forecast) / min(fit.numbers[0], fit.dim / _GAIN) - step * at_center


@forget.register(Steps)
def _restart_level(fit: Steps) -> None:
    fit.numbers[0] = 0.0


@refit.register(Steps)
def _hand_over(fit: Steps, estimator: Estimator) -> None:
    copy(fit.slope, estimator.slope)
    estimator.level[0] = fit.numbers[1] + dot(estimator.center, fit.slope)
