"""Playing one of K arms by given chances, as Exp3 and Tsallis-INF do."""

from typing import NamedTuple

import numpy as np

from bandits.core.problem import Problem
from geometry.compiled import inline_kernel
from geometry.compiled.linalg import clear, copy
from geometry.compiled.products import combine
from geometry.compiled.records import Record
from samplers.random import choice, running_sums, stream


class Lottery(NamedTuple):
    members: np.ndarray  # the arms' actions; none for the corners of a simplex
    rng: np.ndarray
    chances: np.ndarray  # the learner writes them
    cumulative: np.ndarray
    clock: Record  # `total_delay` sums the losses that were `outstanding` as each round began

    @classmethod
    def of(cls, problem: Problem, members: np.ndarray) -> "Lottery":
        arms = len(members) or problem.body.ambient_dim
        clock = Record.of(rounds=0, outstanding=0, total_delay=0)
        return cls(
            members, stream(problem.seed), chances=np.zeros(arms), cumulative=np.zeros(arms), clock=clock
        )


@inline_kernel
def play_arm(lottery: Lottery, key: np.ndarray, action: np.ndarray, mean: np.ndarray) -> None:
    """Draw an arm, and write its action and the mean action. The key gets the arm and its chance."""
    members, chances, clock = lottery.members, lottery.chances, lottery.clock
    clock.rounds += 1
    clock.total_delay += clock.outstanding
    clock.outstanding += 1
    running_sums(chances, lottery.cumulative)
    arm = choice(lottery.rng, lottery.cumulative)
    key[0], key[1] = arm, chances[arm]
    if len(members):
        copy(members[arm], action)
        combine(chances, members, mean)
    else:
        copy(chances, mean)
        clear(action)
        action[arm] = 1.0
