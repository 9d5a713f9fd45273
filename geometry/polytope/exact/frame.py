"""Coordinates along a polytope's own chords, in which floating point can tell all its widths.

Measure the width in one direction after another, each blind to the chords found before it. A width of zero
proves an equality, and any other gives a new chord. A point x is held as integers (d, d x).
"""

from collections.abc import Callable
from math import gcd
from typing import NamedTuple

import numpy as np

from geometry.polytope.exact.simplex import Dictionary, size_of
from geometry.support.limits import MAX_MAGNITUDE, TooLargeError
from geometry.support.progress import Steps

Spend = Callable[[float], None]


class Frame(NamedTuple):
    """The coordinates z of x = origin + axes z."""

    origin: np.ndarray
    axes: np.ndarray


class _Chord(NamedTuple):
    direction: np.ndarray  # of integers
    span: np.ndarray  # from a point at which direction·x is least to one at which it is largest


def _difference(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.array([x[0] * y[0], *(x[1:] * y[0] - y[1:] * x[0])], dtype=object)


def _budget(limit: float, steps: Steps) -> Spend:
    def spend(amount: float) -> None:
        nonlocal limit
        limit -= amount
        steps.tick()
        if limit < 0:
            raise TooLargeError(
                "the polytope is too thin for floating point, and too large for exact arithmetic."
                " Give it in coordinates in which it is wider, or state the thin direction as an equality"
            )

    return spend


def _chords(
    ends: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], length: int, spend: Spend
) -> tuple[np.ndarray, list[_Chord]]:
    """A point of the polytope, and a chord for each of its dimensions."""
    chords, waiting = [], list(np.eye(length, dtype=int).astype(object))
    while waiting:
        direction = waiting.pop(0)
        low, high = ends(direction)
        span = _difference(high, low)
        if width := direction @ span[1:]:
            chords.append(_Chord(direction, span))
            for i, other in enumerate(waiting):
                if along := other @ span[1:]:
                    other = other * width - direction * along
                    spend(2 * length * size_of(other))
                    waiting[i] = other // gcd(*other)
    return low, chords


def _frame(start: np.ndarray, chords: list[_Chord]) -> Frame:
    vectors = [start, *(chord.span for chord in chords)]
    if any(np.abs(x[1:]).max() > int(MAX_MAGNITUDE) * x[0] for x in vectors):
        raise ValueError(f"the polytope reaches past {MAX_MAGNITUDE:g}, which is the limit; rescale it")
    if any(np.abs(x[1:]).max() * int(MAX_MAGNITUDE) < x[0] for x in vectors[1:]):
        raise ValueError(f"the polytope is too thin: a width is below {1 / MAX_MAGNITUDE:g}; rescale it")
    origin, *axes = ((x[1:] / x[0]).astype(float) for x in vectors)
    return Frame(origin, np.reshape(axes, (len(chords), len(origin))).T)


def frame_inequalities(rows: np.ndarray, limit: float) -> tuple[Frame, np.ndarray, np.ndarray]:
    """A frame for the points with rows·(1, x) ≥ 0, and (A, b) for which they are A z ≤ b."""
    with Steps("pivot") as steps:
        spend = _budget(limit, steps)
        solver = Dictionary(rows, spend)
        start, chords = _chords(
            lambda c: (solver.maximiser(-c), solver.maximiser(c)), rows.shape[1] - 1, spend
        )
        points = [start, *(chord.span for chord in chords)]
        table = np.zeros((len(rows), len(points)))
        above = np.array([start, *([0, *span[1:]] for span in points[1:])], dtype=object).T
        below = np.array([point[0] for point in points], dtype=object)
        for i, row in enumerate(rows):
            spend(above.size)
            slacks = row @ above
            sizes = [s.bit_length() - d.bit_length() for s, d in zip(slacks, below, strict=True) if s]
            shift = max(sizes, default=0)  # each row is scaled to about 1 before it is rounded
            table[i] = (slacks << max(-shift, 0)) / (below << max(shift, 0))
    table[np.abs(table) < 1e-30] = 0.0
    return _frame(start, chords), -table[:, 1:], table[:, 0]


def frame_points(points: np.ndarray, limit: float) -> tuple[Frame, np.ndarray]:
    """A frame for the hull of the points (d, d x), and their coordinates in it."""
    heights: list[np.ndarray] = []

    def ends(direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, low, high = np.empty(len(points), dtype=object), 0, 0
        cost = len(direction) * size_of(direction) ** 0.5 / 2 + 10
        for i, point in enumerate(points):
            spend(cost)
            values[i] = point[1:] @ direction
            low = i if values[i] * points[low, 0] < values[low] * point[0] else low
            high = i if values[i] * points[high, 0] > values[high] * point[0] else high
        offsets = values * points[low, 0] - values[low] * points[:, 0]
        if offsets[high]:
            heights.append((offsets * points[high, 0] / (offsets[high] * points[:, 0])).astype(float))
        return points[low], points[high]

    with Steps("point") as steps:
        spend = _budget(limit, steps)
        chords = _chords(ends, points.shape[1] - 1, spend)[1]
    triangle = np.zeros((len(chords), len(chords)))  # each chord's height in each direction, as a share
    for k, (direction, span) in enumerate(chords):
        width = direction @ span[1:]
        triangle[k, k:] = [direction @ other[1:] * span[0] / (width * other[0]) for _, other in chords[k:]]
    measured = np.reshape(heights, (len(chords), len(points)))
    return _frame(points[0], chords), np.linalg.solve(triangle, measured - measured[:, :1]).T
