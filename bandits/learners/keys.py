"""Learners that learn from a loss in the same way, whether it comes at once or late.

A *key* is a vector with all that a learner must know of a round to learn from its loss. `act` writes it to
the state's field `key`, and `update_late` is handed it as the memo.
"""

from typing import Any

import numpy as np

from bandits.core.learner import Learner, Problem
from bandits.core.loop import hold, update, update_late
from geometry.compiled.linalg import copy
from geometry.support.checks import require_count
from samplers.random import stream


class KeyedLearner(Learner):
    def __init__(self, state: Any, problem: Problem, bound: float | None = None) -> None:
        super().__init__(state, problem, bound)
        self.memo_size = len(state.key)


class ThompsonLearner(KeyedLearner):
    """One that plays the best action for a loss vector, which it draws from its posterior."""

    def _draw_vector(self, rng: np.ndarray) -> np.ndarray:
        """In the user's coordinates."""
        raise NotImplementedError

    def cloud(self, draws: int = 500) -> np.ndarray:
        """The best action for each of this many draws of the loss vector."""
        require_count("draws", draws)
        if self.problem.arms:
            raise ValueError("a cloud of best actions needs a fixed body or set, not changing arms")
        body, rng = self.problem.actions or self.problem.body, stream(np.random.SeedSequence(self.rounds))
        return body.minimisers(np.array([self._draw_vector(rng) for _ in range(draws)]))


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
