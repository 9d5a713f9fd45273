"""A random subset that holds item i with a given chance xᵢ.

Toss a coin of bias xᵢ for each item, and weigh each outcome s of the right size by D = Σ_{i in s} (1 − xᵢ).
Sampford, "On Sampling without Replacement with Unequal Probabilities of Selection".
"""

from typing import NamedTuple

import numpy as np

from bandits.learners.exp_weights.lazy.estimator import score
from bandits.learners.exp_weights.lazy.posterior import Moments, Posterior
from bandits.learners.exp_weights.plays.interface import arrange, pick
from geometry import Subsets
from geometry.compiled.linalg import clear, copy
from samplers.random import uniform


class RandomSubset(NamedTuple):
    chances: np.ndarray  # x
    rests: np.ndarray  # 1 − x, with all its digits
    # At [i, r], for the coins from i on: the chance of r heads, and the mean of D on those outcomes times it.
    counts: np.ndarray
    masses: np.ndarray
    earlier: np.ndarray  # scratch: the chance of r heads before the present coin
    offsets: np.ndarray  # E_Q[wᵢ/D], which gives the score the mean 0

    @classmethod
    def on(cls, actions: Subsets) -> "RandomSubset":
        n, width = actions.n, actions.size + 1
        (chances, rests, offsets), (counts, masses) = np.zeros((3, n)), np.zeros((2, n + 1, width))
        counts[n, 0] = 1.0
        return cls(chances, rests, counts, masses, earlier=np.zeros(width), offsets=offsets)


@arrange.register(RandomSubset)
def _arrange(play: RandomSubset, posterior: Posterior, rng: np.ndarray, out: Moments) -> None:
    chances, rests, counts, masses, earlier, offsets = play
    n, size = len(chances), len(earlier) - 1
    copy(posterior.moments.mean, chances)
    copy(chances, out.mean)
    for i in range(n - 1, -1, -1):
        rests[i] = 1.0 / posterior.tracker.costs[n + i]  # the item's slack
        x, rest = chances[i], rests[i]
        counts[i, 0] = rest * counts[i + 1, 0]
        for r in range(1, size + 1):
            counts[i, r] = rest * counts[i + 1, r] + x * counts[i + 1, r - 1]
            masses[i, r] = rest * masses[i + 1, r] + x * (masses[i + 1, r - 1] + rest * counts[i + 1, r - 1])
    clear(earlier)
    earlier[0] = 1.0
    for i in range(n):
        others = 0.0
        for r in range(size - 1, -1, -1):
            others += earlier[r] * counts[i + 1, size - 1 - r]
            earlier[r + 1] += chances[i] * earlier[r]
            earlier[r] *= rests[i]
        offsets[i] = chances[i] * others / masses[0, size]


@pick.register(RandomSubset)
def _pick(
    play: RandomSubset, posterior: Posterior, rng: np.ndarray, point: np.ndarray, action: np.ndarray
) -> None:
    """Item by item, given how many are still wanted and the part of D so far."""
    counts, masses, wanted, so_far = play.counts, play.masses, len(play.earlier) - 1, 0.0
    clear(point)
    for i in range(len(point)):
        rest = play.rests[i]
        taking = play.chances[i] * ((so_far + rest) * counts[i + 1, wanted - 1] + masses[i + 1, wanted - 1])
        passing = rest * (so_far * counts[i + 1, wanted] + masses[i + 1, wanted])
        if uniform(rng) * (taking + passing) <= taking:
            point[i], wanted, so_far = 1.0, wanted - 1, so_far + rest
            if not wanted:
                break
    copy(point, action)


@score.register(RandomSubset)
def _score(play: RandomSubset, point: np.ndarray, out: np.ndarray) -> None:
    weight = 0.0  # D
    for i in range(len(point)):
        if point[i]:
            weight += play.rests[i]
    for i in range(len(point)):
        own = 1.0 / play.chances[i] - 1.0 / weight if point[i] else -1.0 / play.rests[i]
        out[i] = own + play.offsets[i]
