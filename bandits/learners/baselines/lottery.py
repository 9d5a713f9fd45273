"""Playing one of K arms by given chances, as Exp3 and Tsallis-INF do."""

from typing import NamedTuple

import numpy as np

from bandits.core.problem import Problem
from geometry.compiled import inline_kernel
from geometry.compiled.linalg import clear, copy
from geometry.compiled.products import combine
from samplers.random import choice, running_sums, stream


class Lottery(NamedTuple):
    members: np.ndarray  # the arms' actions; none for the corners of a simplex
    rng: np.ndarray
    chances: np.ndarray  # the learner writes them
    cumulative: np.ndarray

    @classmethod
    def of(cls, problem: Problem, members: np.ndarray) -> "Lottery":
        arms = len(members) or problem.body.ambient_dim
        return cls(members, stream(problem.seed), np.zeros(arms), np.zeros(arms))


@inline_kernel
def play_arm(lottery: Lottery, action: np.ndarray, mean: np.ndarray) -> int:
    """Draw an arm, and write its action and the mean action. Returns the arm's index."""
    members, chances = lottery.members, lottery.chances
    running_sums(chances, lottery.cumulative)
    arm = choice(lottery.rng, lottery.cumulative)
    if len(members):
        copy(members[arm], action)
        combine(chances, members, mean)
    else:
        copy(chances, mean)
        clear(action)
        action[arm] = 1.0
    return arm
