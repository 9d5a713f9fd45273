"""The estimator's slope and level: a ridge regression of past losses on past actions, which forgets.

Large sets have a fit by small steps in its place. A learner whose fit is None leaves both at zero.
"""

from typing import Any, NamedTuple

import numpy as np

from bandits.learners.exp_weights.discount import fade
from bandits.learners.exp_weights.lazy.estimator import Estimator, score
from geometry.compiled import generic_with_default, kernel
from geometry.compiled.linalg import add_multiple, add_outer, cholesky, cholesky_solve, copy, dot
from geometry.compiled.records import Record

_LEAST_RIDGE = 1e-9  # for each round
_GAIN = 0.25  # about the share of its error that a fit by steps loses in k rounds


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
    sums: Record  # of 1, loss² and surprise²
    root: np.ndarray
    coefficients: np.ndarray
    kept: float = 0.8  # of the past, at each refresh. Surprises bring refreshes, so a wrong fit goes soon.

    @classmethod
    def of(cls, estimator: Estimator) -> "Ridge":
        n = len(estimator.center) + 1
        return cls(
            origin=estimator.center.copy(),
            features=np.full(n, float(not estimator.pinned)),
            gram=np.zeros((n, n)),
            response=np.zeros(n),
            sums=Record.of(rounds=0.0, losses=0.0, surprises=0.0),
            root=np.zeros((n, n)),
            coefficients=np.zeros(n),
        )


@record.register(Ridge)
def _record(fit: Ridge, point: np.ndarray, loss: float, surprise: float) -> None:
    for i in range(len(point)):
        fit.features[i] = point[i] - fit.origin[i]
    add_outer(1.0, fit.features, fit.gram)
    add_multiple(loss, fit.features, fit.response)
    fit.sums.rounds += 1.0
    fit.sums.losses += loss * loss
    fit.sums.surprises += surprise * surprise


@refit.register(Ridge)
def _refit(fit: Ridge, estimator: Estimator) -> None:
    """The ridge is noise over signal, for a slope that would explain losses of their usual size."""
    k, rounds, size = len(fit.origin), fit.sums.rounds, 1e-12
    if fit.sums.losses > 1e-100 * rounds:
        ridge = fit.sums.surprises / fit.sums.losses + _LEAST_RIDGE * rounds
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
    sums = fit.sums
    sums.rounds, sums.losses, sums.surprises = (
        share * sums.rounds,
        share * sums.losses,
        share * sums.surprises,
    )


class Steps(NamedTuple):
    """A fit with no matrix, for a Q that has a score: each round moves it a little along that score.

    The score is about M⁻¹(z − c), so this is least mean squares in coordinates in which Q is round.
    """

    play: Any
    dim: int
    center: np.ndarray  # the estimator's own array
    slope: np.ndarray
    numbers: Record  # the `level` is the forecast at z = 0, and `loudest` the largest size of a loss
    direction: np.ndarray  # scratch
    wild: float = 2.0  # a forecast of so many times the largest loss halves the fit

    @classmethod
    def of(cls, estimator: Estimator, dim: int) -> "Steps":
        slope, direction = np.zeros((2, len(estimator.center)))
        numbers = Record.of(rounds=0.0, level=0.0, loudest=0.0)
        return cls(estimator.root.play, dim, estimator.center, slope, numbers, direction)


@record.register(Steps)
def _step(fit: Steps, point: np.ndarray, loss: float, surprise: float) -> None:
    score(fit.play, point, fit.direction)
    forecast, at_point, at_center = fit.numbers.level, 0.0, 0.0
    for i in range(len(point)):
        forecast += point[i] * fit.slope[i]
        at_point += point[i] * fit.direction[i]
        at_center += fit.center[i] * fit.direction[i]
    fit.numbers.rounds += 1.0
    fit.numbers.loudest = max(fit.numbers.loudest, abs(loss))
    if abs(forecast) > fit.wild * fit.numbers.loudest:
        # A step is safe only for the present Q, so errors can feed on each other while Q moves fast.
        fade(0.5, fit.slope)
        fit.numbers.level *= 0.5
        return
    step = _GAIN * (loss - forecast) / (fit.dim + abs(at_point - at_center))
    add_multiple(step, fit.direction, fit.slope)
    fit.numbers.level += (loss - forecast) / min(fit.numbers.rounds, fit.dim / _GAIN) - step * at_center


@forget.register(Steps)
def _restart_level(fit: Steps) -> None:
    fit.numbers.rounds = 0.0


@refit.register(Steps)
def _hand_over(fit: Steps, estimator: Estimator) -> None:
    copy(fit.slope, estimator.slope)
    estimator.level[0] = fit.numbers.level + dot(estimator.center, fit.slope)
