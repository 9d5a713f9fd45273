"""Noticing a constant term in bandit losses, when the learner was told of none.

A regression of the losses on the actions finds one, but so it does where linear losses change and the learner
follows them. So a constant must also be plain in a second way, which such a learner does not bring about.
"""

from array import array

import numpy as np

from bandits.core.problem import Problem

_SIGNIFICANT = 6.0  # standard errors
_LEAST_SHARE = 0.5  # of the constant, which short windows must find again
_LONG = 256  # rounds; for fewer, a drift can keep linear losses to one sign by luck
_ALIKE = 0.3  # the correlation of one round with the next, past which something is on the move
_LAGS = 16
_ROUNDS, _NUMBERS = 2**14, 2**19  # the most that are kept


class FirstRounds:
    """The actions and losses of a user's loop, until there are enough."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._width = problem, problem.body.ambient_dim + 1
        self._numbers = array("d")  # each round's action, then its loss
        is_open = (
            problem.feedback == "bandit" and problem.body.dim and not (problem.intercept or problem.is_linear)
        )
        self._room = min(_ROUNDS, _NUMBERS // self._width) * self._width if is_open else 0

    def add(self, action: np.ndarray, loss: float) -> None:
        if len(self._numbers) < self._room:
            self._numbers.frombytes(action.tobytes())
            self._numbers.append(loss)

    def show_a_constant(self, is_steady: bool) -> bool:
        """Whether they plainly do, which is said once. A learner `is_steady` if it has a regret bound."""
        rounds, body = np.array(self._numbers).reshape(-1, self._width), self._problem.body
        if len(rounds) < (window := 4 * max(body.dim, 8)):
            return False
        points, spans_origin = rounds[:, :-1] @ body.chart.inverse.T, self._problem.spans_origin
        is_plain = spans_origin and self._is_plain(points, rounds[:, -1], window, is_steady)
        if is_plain or not spans_origin or rounds.size == self._room:
            self._numbers, self._room = array("d"), 0
        return is_plain

    def _is_plain(self, points: np.ndarray, losses: np.ndarray, window: int, is_steady: bool) -> bool:
        evidence, constant, misfit = _fit(points[None], losses[None])
        has_one_sign = losses.min() >= 0 or losses.max() <= 0
        if has_one_sign and self._problem.centred and len(losses) >= _LONG:
            return abs(evidence) > _SIGNIFICANT / 2
        if abs(evidence) < _SIGNIFICANT or np.abs(misfit).max() < 1e-6 * np.abs(losses).max():
            return abs(evidence) >= _SIGNIFICANT
        if not is_steady and _has_changing_slope(points, misfit[0]):
            return False
        # It must also show within short windows, in which the actions vary by chance and not by a trend.
        count = len(losses) // window
        points, losses = (x[: count * window].reshape(count, window, *x.shape[1:]) for x in (points, losses))
        calm = ~_is_moving(points - points.mean(axis=1, keepdims=True))
        again, local, _ = _fit(points[calm], losses[calm])
        return again * np.sign(evidence) > _SIGNIFICANT and local / constant > _LEAST_SHARE


def _fit(points: np.ndarray, losses: np.ndarray) -> tuple[float, float, np.ndarray]:
    """Fit a slope to each window and one constant to all.

    Returns that in standard errors and as it is, and the residuals.
    """
    both = np.stack([np.ones_like(losses), losses], axis=-1)
    ones, rest = np.moveaxis(both - points @ (np.linalg.pinv(points, 1e-9) @ both), -1, 0)
    if (weight := (ones**2).sum()) < 1e-6 or not losses.any():
        return 0.0, 0.0, rest
    constant, size = (ones * rest).sum() / weight, np.sqrt((losses**2).mean())
    misfit = rest - constant * ones
    variance = max(((ones * misfit) ** 2).sum() / weight, (misfit**2).mean()) / weight
    return constant / max(np.sqrt(variance), 1e-3 * size), constant, misfit


def _has_changing_slope(points: np.ndarray, misfit: np.ndarray) -> bool:
    """Whether recent rounds foretell how each will pull the slope. Even lags also catch an alternation."""
    pulls = points * misfit[:, None]
    recent = sum(pulls[_LAGS - lag : -lag] for lag in range(2, _LAGS + 1, 2))
    products = (pulls[_LAGS:] * recent).sum(axis=1)
    return bool(products.sum() > _SIGNIFICANT / 2 * np.linalg.norm(products))


def _is_moving(rows: np.ndarray) -> np.ndarray:
    """For each window, whether each of its rows foretells the next."""
    return np.abs((rows[:, 1:] * rows[:, :-1]).sum(axis=(1, 2))) > _ALIKE * (rows**2).sum(axis=(1, 2))
