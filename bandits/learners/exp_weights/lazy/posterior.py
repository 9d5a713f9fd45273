"""The posterior exp(−η<Σ g̃ + h, z>), which moves once a block, and the account that Lemma 1 keeps of it.

To prove the run's own bound, apply the lemma to the blocks, each at the rate of the refresh that ends it.
Block b has the sum S_b of its estimates, the posterior's mean μ_b and the hint h_b.

1. Without hints, its mixability gap is at most <μ_b − μ_{b+1}, S_b>, since the log-partition function is
   convex. With hints, the posterior is updated by S_b + h_{b+1} − h_b, with the same sum over all blocks.
2. The comparator is the uniform prior, shrunk by 1/T about the best action. That costs k ln T in divergence,
   and at most 2 in loss.
3. The played distribution has the mean μ_b, and the estimates are unbiased.
"""

from typing import Any, NamedTuple

import numpy as np

from geometry.compiled import generic_with_default, inline_kernel, kernel
from geometry.compiled.linalg import dot, multiply
from samplers.interface import catch_up, covariance_of, mean_of


class Moments(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray

    @classmethod
    def zeros(cls, size: int, has_matrix: bool = True) -> "Moments":
        return cls(np.zeros(size), np.zeros((size, size) if has_matrix else (0, 0)))


class Posterior(NamedTuple):
    tracker: Any
    dim: int  # k, which is less than the number of coordinates if equalities bind them
    moments: Moments
    eta: np.ndarray
    hint: np.ndarray  # h, a forecast of the estimates to come
    total: np.ndarray  # Σ g̃ over the finished blocks
    leaning: np.ndarray  # Σ g̃ + h, as of the last move
    theta: np.ndarray
    gaps: np.ndarray  # Σ <μ_old − μ_new, S> if there are no hints: at least the sum of the mixability gaps
    response: np.ndarray  # covariance·x, for the x that `variance_along` was last given

    @classmethod
    def of(cls, tracker: Any, dim: int, eta: float, size: int | None = None) -> "Posterior":
        """Give a `size` for a tracker that has coordinates of its own, and writes no covariance matrix."""
        n = size or dim
        moments, rate, gaps = Moments.zeros(n, size is None), np.array([eta], float), np.zeros(1)
        hint, total, leaning, theta, response = np.zeros((5, n))
        return cls(tracker, dim, moments, rate, hint, total, leaning, theta, gaps, response)


@generic_with_default
def multiply_covariance(tracker: Any, moments: Moments, x: np.ndarray, out: np.ndarray) -> None:
    multiply(moments.covariance, x, out)


@kernel
def variance_along(posterior: Posterior, x: np.ndarray) -> float:
    multiply_covariance(posterior.tracker, posterior.moments, x, posterior.response)
    return dot(x, posterior.response)


@generic_with_default
def steepness(tracker: Any, posterior: Posterior, block_sum: np.ndarray) -> float:
    """The largest entry of θ/η after this block. The rarest vertex is played about once in |θ| rounds."""
    size = 0.0
    for i in range(len(block_sum)):
        size = max(size, abs(posterior.total[i] + block_sum[i] + posterior.hint[i]))
    return size


@inline_kernel
def move(posterior: Posterior, block_sum: np.ndarray) -> None:
    """Take in a block's sum S of estimates, at the present rate and hint."""
    mean, total = posterior.moments.mean, posterior.total
    posterior.gaps[0] += dot(mean, block_sum)
    for i in range(len(mean)):
        total[i] += block_sum[i]
        posterior.theta[i] = -posterior.eta[0] * (total[i] + posterior.hint[i])
    catch_up(posterior.tracker, posterior.theta)


@inline_kernel
def arrive(posterior: Posterior) -> None:
    """Finish a `move`, once the sampler has.

    The account is that of Lemma 1 for the steps of `leaning`, but the block's loss is still paid on S itself.
    """
    mean, total = posterior.moments.mean, posterior.total
    mean_of(posterior.tracker, mean)
    covariance_of(posterior.tracker, mean, posterior.moments.covariance)
    for i in range(len(mean)):
        leaning = total[i] + posterior.hint[i]
        posterior.gaps[0] -= mean[i] * (leaning - posterior.leaning[i])
        posterior.leaning[i] = leaning
