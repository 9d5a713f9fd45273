"""A round's loss and gradient, in compiled code."""

from typing import NamedTuple

import numpy as np

from geometry.compiled import inline_kernel
from geometry.compiled.linalg import copy, dot
from samplers.targets.links import SQUARED, link

GIVEN = -1  # the row is the feedback itself, from the user's own loop
CLICK = -2  # the row is a loss vector g, then what <w, g> must pass for a loss of 1
LINEAR = 0
PURSUIT, AMBUSH = 1, 2  # linear losses that depend on the past actions
# From SQUARED on, a row is features x and a target y. The loss is link(<w, x>, y) + parameter·|w|²/2.


class Rule(NamedTuple):
    """How a row of data becomes a loss. One type serves all losses, so a learner is compiled once."""

    kind: int
    parameter: float
    table: np.ndarray
    memory: np.ndarray

    @classmethod
    def of(cls, kind: int, parameter: float = 0.0) -> "Rule":
        return cls(kind, float(parameter), np.empty((0, 0)), np.empty(0))


GIVEN_RULE = Rule.of(GIVEN)


@inline_kernel
def _pursue(rule: Rule, row: np.ndarray, action: np.ndarray) -> None:
    """Pick the loss vector that is worst for the recent actions; only then look at the new action.

    The table's first row is the body's centre, the others the candidates. The row arrives holding a random
    candidate, which stands until another beats it.
    """
    worst = dot(row, rule.memory)
    for candidate in range(1, len(rule.table)):
        harm = dot(rule.table[candidate], rule.memory)
        if harm > worst:
            worst = harm
            copy(rule.table[candidate], row)
    for i in range(len(action)):
        rule.memory[i] += rule.parameter * (action[i] - rule.table[0, i] - rule.memory[i])


@inline_kernel
def _ambush(rule: Rule, row: np.ndarray, action: np.ndarray) -> None:
    """Corrupt the row if the recent actions have a low mean loss and the budget allows.

    A round's row of the table has the corrupted losses, the means, the loss that counts as low, and the cost.
    The memory has the average of the recent actions, the budget left, and the round's place in the table.
    """
    length, memory = len(action), rule.memory
    plan = rule.table[int(memory[-1])]
    if plan[-1] <= memory[-2] and dot(plan[length : 2 * length], memory) < plan[-2]:
        copy(plan[:length], row)
        memory[-2] -= plan[-1]
    memory[-1] += 1.0
    for i in range(length):
        memory[i] += rule.parameter * (action[i] - memory[i])


@inline_kernel
def reveal(rule: Rule, row: np.ndarray, action: np.ndarray, gradient: np.ndarray) -> float:
    """Write the gradient at the action and return the action's loss."""
    if rule.kind >= SQUARED:
        loss, slope, _ = link(rule.kind, dot(action, row), row[-1])
        for i in range(len(action)):
            gradient[i] = slope * row[i] + rule.parameter * action[i]
        return loss + 0.5 * rule.parameter * dot(action, action)
    if rule.kind == CLICK:  # only bandits play it, so it has no gradient
        return 1.0 if dot(action, row) > row[-1] else 0.0
    if rule.kind == PURSUIT:
        _pursue(rule, row, action)
    elif rule.kind == AMBUSH:
        _ambush(rule, row, action)
    copy(row, gradient)
    return dot(row, action)
