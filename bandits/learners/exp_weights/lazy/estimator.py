"""The estimate g̃ = m + (loss − b − <z − c, m>)·M⁻¹(z − c), with M = E_Q[(z − c)(z − c)ᵀ].

If c is Q's mean, it is unbiased for any slope m and level b fixed before z is drawn. If every loss is
zero at some point, c may be pinned there with b = 0, which learns more along the line from c to the mean.

If Q is one of a smooth family with a member for each mean c, its score ∇_c ln Q(z) can take the place of
M⁻¹(z − c). The estimate is still unbiased, since E[<z, g>·∇_c ln Q(z)] = ∇_c <c, g> = g, and needs no matrix.
"""

from typing import Any, NamedTuple

import numpy as np

from bandits.learners.exp_weights.lazy.posterior import Moments
from geometry.compiled import generic, generic_with_default, inline_kernel, kernel
from geometry.compiled.linalg import add_multiple, cholesky, cholesky_solve, clear, copy, dot


class Scores(NamedTuple):
    """Stands in for the root of M: the score is the deviation from c, and M is I."""

    play: Any


@generic
def score(play: Any, point: np.ndarray, out: np.ndarray) -> None:
    """out = ∇_c ln Q(point)"""


class Estimator(NamedTuple):
    pinned: bool
    center: np.ndarray  # c
    root: Any  # of M, or Scores
    slope: np.ndarray  # m
    level: np.ndarray  # b
    last: np.ndarray  # the last round's surprise·(z − c), where the surprise is what m and b miss of the loss
    surprises: np.ndarray  # the block's sum of those
    block_sum: np.ndarray  # S = Σ g̃

    @classmethod
    def of(cls, dim: int, pin: np.ndarray | None, scores: Scores | None = None) -> "Estimator":
        center, root = np.zeros(dim) if pin is None else np.array(pin), scores or np.eye(dim)
        (slope, last, surprises, block_sum), level = np.zeros((4, dim)), np.zeros(1)
        return cls(pin is not None, center, root, slope, level, last, surprises, block_sum)


@generic_with_default
def _factorise(root: Any, center: np.ndarray, q: Moments) -> None:
    for i in range(len(center)):
        for j in range(i + 1):
            root[i, j] = q.covariance[i, j] + (q.mean[i] - center[i]) * (q.mean[j] - center[j])
    if not cholesky(root):
        raise ValueError("the second moment of the actions is singular: there is too little exploration")


@generic_with_default
def solve_moment(root: Any, x: np.ndarray) -> None:
    """x ← M⁻¹x"""
    cholesky_solve(root, x)


@generic_with_default
def multiply_moment(root: Any, x: np.ndarray, out: np.ndarray) -> None:
    """out = Mx"""
    clear(out)
    for i in range(len(out)):
        add_multiple(x[i], root[i, : i + 1], out)
    for i in range(len(out) - 1, -1, -1):
        out[i] = dot(root[i, : i + 1], out)


@generic_with_default
def _replace_deviation(root: Any, point: np.ndarray, deviation: np.ndarray) -> None:
    """With a matrix, z − c stays as it is."""


@_factorise.register(Scores)
def _factorise_nothing(root: Scores, center: np.ndarray, q: Moments) -> None:
    pass


@solve_moment.register(Scores)
def _solve_nothing(root: Scores, x: np.ndarray) -> None:
    pass


@multiply_moment.register(Scores)
def _multiply_by_one(root: Scores, x: np.ndarray, out: np.ndarray) -> None:
    copy(x, out)


@_replace_deviation.register(Scores)
def _replace_by_score(root: Scores, point: np.ndarray, deviation: np.ndarray) -> None:
    score(root.play, point, deviation)


@inline_kernel
def deviate(estimator: Estimator, point: np.ndarray, out: np.ndarray) -> float:
    """Write z − c, or the score. Returns <z − c, m>."""
    for i in range(len(point)):
        out[i] = point[i] - estimator.center[i]
    forecast = dot(out, estimator.slope)
    _replace_deviation(estimator.root, point, out)
    return forecast


@kernel
def begin_block(estimator: Estimator, q: Moments) -> None:
    if not estimator.pinned:
        copy(q.mean, estimator.center)
    _factorise(estimator.root, estimator.center, q)
    clear(estimator.surprises)


@inline_kernel
def add_round(estimator: Estimator, point: np.ndarray, loss: float) -> float:
    """Returns the surprise."""
    last = estimator.last
    surprise = loss - estimator.level[0] - deviate(estimator, point, last)
    for i in range(len(point)):
        last[i] *= surprise
        estimator.surprises[i] += last[i]
    return surprise


@kernel
def sum_estimates(estimator: Estimator, surprises: np.ndarray, rounds: float, out: np.ndarray) -> None:
    """out = Σ g̃ over so many of the block's rounds, given their Σ surprise·(z − c)."""
    copy(surprises, out)
    solve_moment(estimator.root, out)
    add_multiple(rounds, estimator.slope, out)
