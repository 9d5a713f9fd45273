"""From log-weights to weights, without overflow."""

import math

import numpy as np

from geometry.compiled import inline_kernel
from geometry.compiled.elementary import exp
from geometry.compiled.lanes import WIDTH, groups, largest, load, maximum, spread, store, total

LOG_NEGLIGIBLE = -300.0  # a floor for weights that get multiplied: smaller ones give slow denormals


@inline_kernel
def normalise(weights: np.ndarray) -> None:
    mass = 0.0
    for i in range(len(weights)):
        mass += weights[i]
    for i in range(len(weights)):
        weights[i] /= mass


@inline_kernel
def softmax(logs: np.ndarray, floor: float, out: np.ndarray) -> None:
    """Write probabilities in proportion to exp(logs), but none below exp(floor) times the largest."""
    top = logs[0]
    for value in logs:
        top = max(top, value)
    for i in range(len(logs)):
        out[i] = math.exp(max(logs[i] - top, floor))
    normalise(out)


def padded_logs(logs: np.ndarray) -> np.ndarray:
    """Flattened, and filled up with −∞ to whole groups of lanes."""
    return np.append(logs, np.full(groups(logs.size) * WIDTH - logs.size, -np.inf))


@inline_kernel
def exponentiate(logs: np.ndarray, out: np.ndarray) -> tuple[float, float]:
    """Write exp(logs − top) for the largest `top` of these padded logs. Returns `top` and their sum."""
    tops = load(logs, 0)
    for group in range(1, len(logs) // WIDTH):
        tops = maximum(tops, load(logs, group))
    top, sums = largest(tops), spread(0.0)
    for group in range(len(logs) // WIDTH):
        weights = exp(load(logs, group) - top)
        store(out, group, weights)
        sums += weights
    return top, total(sums)
