"""What a learner asks of a sampler. A tracker is a state that follows prior·exp(<θ, z>), in the body's chart.

Its moments are those of the very distribution that `draw` draws from, be that the exact density or a cloud of
chains. That is what keeps a bandit's loss estimate unbiased.
"""

import math
from typing import Any

import numpy as np

from geometry.compiled import generic, generic_with_default, inline_kernel
from geometry.compiled.linalg import dot

MAX_TILT = 1e12  # in the chart; past it the density is too thin for a walk's slack to resolve


@generic
def follow(tracker: Any, theta: np.ndarray) -> None:
    """Move a tracker to a new θ.

    Parameters
    ----------
    tracker : named tuple
        What `start_tracker` returned.
    theta : ndarray
        The new θ, in the chart.
    """


@generic_with_default
def catch_up(tracker: Any, theta: np.ndarray) -> None:
    """`follow` a θ that may be far away. It is asked seldom, so chains take their time."""
    follow(tracker, theta)


@generic_with_default
def has_arrived(tracker: Any, theta: np.ndarray) -> bool:
    """False while its chains wait for Python to move them to this θ."""
    return True


@generic
def mean_of(tracker: Any, out: np.ndarray) -> None:
    """Find the mean of what `draw` draws from.

    Parameters
    ----------
    tracker : named tuple
        What `start_tracker` returned.
    out : ndarray
        Receives the mean, in the chart.
    """


@generic
def covariance_of(tracker: Any, mean: np.ndarray, out: np.ndarray) -> None:
    """Find the covariance of what `draw` draws from.

    Parameters
    ----------
    tracker : named tuple
        What `start_tracker` returned.
    mean : ndarray
        What `mean_of` wrote.
    out : ndarray
        Receives the matrix, in the chart.
    """


@generic
def solve_covariance(tracker: Any, share: float, ridge: float, x: np.ndarray) -> None:
    """x ← (share·covariance + ridge·I)⁻¹ x. Only a tracker that can do this without the matrix offers it."""


@generic
def draw(tracker: Any, rng: np.ndarray, out: np.ndarray) -> None:
    """Draw one point from a tracker.

    Parameters
    ----------
    tracker : named tuple
        What `start_tracker` returned.
    rng : ndarray
        What `stream` returned.
    out : ndarray
        Receives the point, in the chart.
    """


@generic_with_default
def draw_finely(tracker: Any, rng: np.ndarray, out: np.ndarray) -> None:
    """`draw`. A tracker with a kernel of its own for this writes the user's coordinates, and not the chart's.

    The chart cannot tell a weight of 10⁻³⁰ from 0, or from a negative one.
    """
    draw(tracker, rng, out)


@inline_kernel
def checked_size(theta: np.ndarray) -> float:
    """|θ|. Were it infinite, a rejection loop would compare NaNs for ever."""
    size = math.sqrt(dot(theta, theta))
    if not size < 1e150:
        raise ValueError("θ has overflowed: the learning rate or the losses are too large")
    return size
