"""Checking what a state with a user's kernels plays. A point outside the body would give a false regret."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bandits.core.loop import act, forwards_late_losses, update
from geometry import Body
from geometry.compiled import inline_kernel
from geometry.compiled.clock import clock
from geometry.compiled.linalg import copy


@forwards_late_losses
class Watched(NamedTuple):
    learner: Any
    points: np.ndarray  # as the learner chose them, before any step to a set's members
    mean: np.ndarray  # of the latest point
    rounds: np.ndarray  # one number: how many points have been written


class _NotFinite(Exception):
    """Ends the loop before a set's oracle or a sampler is handed the point."""


@contextlib.contextmanager
def watching(state: Any, body: Body, rounds: int, played: int) -> Iterator[Watched]:
    """The state to play these rounds with, after `played` others. Its points are checked at the end."""
    length = body.ambient_dim
    watched = Watched(state, np.empty((rounds, length)), np.empty(length), np.zeros(1, np.int64))
    with contextlib.suppress(_NotFinite):
        yield watched
    if count := int(watched.rounds[0]):
        with clock.paused():
            require_in(body, watched.points[:count], "action of the learner's round", played)
            require_in(body.hull, watched.mean[None], "mean of the learner's round", played + count - 1)


def require_in(body: Body, points: np.ndarray, what: str, played: int) -> None:
    """Refuse the first point that is not in the body. They are those of the rounds after `played` others."""
    finite = np.isfinite(points).all(axis=1)
    inside = finite.copy()
    if finite.any():
        inside[finite] = body.contains(points[finite])
    if not inside.all():
        t = int(inside.argmin())
        fault = "outside the body" if body.hull is body else "no member of the set"
        fault = fault if finite[t] else "not finite, or act has not written all of it"
        raise ValueError(f"the {what} {played + t + 1} is {fault}: {points[t]}")


@act.register(Watched)
def _act(state: Watched, action: np.ndarray, mean: np.ndarray) -> None:
    for i in range(len(action)):
        action[i] = mean[i] = np.inf
    act(state.learner, action, mean)
    has_mean = False
    for entry in mean:
        has_mean |= entry != np.inf
    if not has_mean:
        copy(action, mean)
    copy(action, state.points[state.rounds[0]])
    copy(mean, state.mean)
    state.rounds[0] += 1
    for i in range(len(action)):
        if not (math.isfinite(action[i]) and math.isfinite(mean[i])):
            raise _NotFinite


@inline_kernel
def _or_zero(gap: float | None) -> float:
    if gap is None:
        return 0.0
    return gap


@update.register(Watched)
def _update(state: Watched, feedback: np.ndarray) -> float:
    return _or_zero(update(state.learner, feedback))
