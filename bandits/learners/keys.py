"""Learners that learn from a loss in the same way, whether it comes at once or late.

A *key* is a vector with all that a learner must know of a round to learn from its loss. `act` writes it to
the state's field `key`, and `update_late` is handed it as the memo.
"""

from typing import Any

import numpy as np

from bandits.core.learner import Learner, Problem
from bandits.core.loop import hold, update, update_late
from geometry.compiled.linalg import copy


class KeyedLearner(Learner):
    def __init__(self, state: Any, problem: Problem, bound: float | None = None) -> None:
        super().__init__(state, problem, bound)
        self.memo_size = len(state.key)


def learns_from_key(state_class: Any) -> Any:
    """Give a state its kernels for `update` and `hold`. It needs only `act` and `update_late` of its own."""
    update.register(state_class)(_update)
    hold.register(state_class)(_hold)
    return state_class


def _update(state: Any, feedback: np.ndarray) -> float:
    update_late(state, state.key, feedback)
    return 0.0


def _hold(state: Any, memo: np.ndarray) -> None:
    copy(state.key, memo)
