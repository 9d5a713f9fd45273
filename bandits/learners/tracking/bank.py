"""A bank of Gaussian regressions on the same data, one in each SIMD lane.

Mixing them adds covariances, so they are kept as covariances, where a single regression keeps a square root.
Only lower triangles are used. The coefficients may fall into independent blocks, one for each label.
"""

from typing import NamedTuple

import numpy as np

from geometry.compiled import inline_kernel, kernel
from geometry.compiled.lanes import WIDTH, fma, groups, load, spread, sqrt, store, total, where
from geometry.compiled.products import padded
from geometry.support.limits import require_memory
from samplers.random import normal

_JITTER = 1e-12  # a variance grows by this share at each merge, which outweighs all rounding errors


class Bank(NamedTuple):
    """A model's index is WIDTH·group + lane."""

    means: np.ndarray  # (block, group, n, lane)
    covariances: np.ndarray  # (block, group, n, n, lane)
    factors: np.ndarray  # their Cholesky factors, as of the last `factorise`
    surprises: np.ndarray  # (model,) the latest loss, less each model's prediction of it
    spreads: np.ndarray  # (model,) the variances of those predictions
    work: np.ndarray  # (group, n, lane)

    @classmethod
    def of(cls, models: int, n: int, blocks: int = 1) -> "Bank":
        count = groups(models)
        vector, matrix = (blocks, count, n, WIDTH), (blocks, count, n, n, WIDTH)
        require_memory(
            2 * int(np.prod(matrix)), f"{models} covariances in {n:,} dimensions", "use a smaller set"
        )
        return cls(
            means=padded(np.zeros(vector)),
            covariances=padded(np.zeros(matrix)),
            factors=padded(np.zeros(matrix)),
            surprises=padded(np.zeros(models)),
            spreads=padded(np.zeros(models)),
            work=padded(np.zeros(vector[1:])),
        )


class Term(NamedTuple):
    """A part of a covariance, of which each model gets a multiple."""

    form: np.ndarray
    sizes: np.ndarray  # (model,)

    @classmethod
    def of(cls, form: np.ndarray, models: int) -> "Term":
        return cls(form, padded(np.zeros(models)))


class Merge(NamedTuple):
    """For each model, one Gaussian N(m, P) is to be made from two: itself, and a part `share` of another.

    The other's mean comes separately. Its covariance, times `share`, and any growth of P are a sum of terms.
    """

    share: np.ndarray  # (model,)
    mixture: Term  # a matrix, as is the next
    scatter: Term
    mean: Term  # vvᵀ for a vector v, as are the next two
    played: Term
    level: Term
    even: Term  # a diagonal, as is the next
    unseen: Term


@kernel
def predict(bank: Bank, block: int, features: np.ndarray, loss: float) -> None:
    """Fill in `surprises` and `spreads`, and leave P·features in `work`."""
    for group in range(len(bank.work)):
        means, gains = bank.means[block, group], bank.work[group]
        prediction = variance = spread(0.0)
        for i in range(len(features)):
            row, feature = bank.covariances[block, group, i], features[i]
            gain = load(row, i) * feature
            for j in range(i):
                entry = load(row, j)
                gain = fma(entry, features[j], gain)
                store(gains, j, fma(entry, feature, load(gains, j)))
            store(gains, i, gain)
            prediction = fma(load(means, i), feature, prediction)
        for i in range(len(features)):
            variance = fma(load(gains, i), features[i], variance)
        store(bank.surprises, group, loss - prediction)
        store(bank.spreads, group, variance)


@kernel
def condition(bank: Bank, block: int, noise: float) -> None:
    """Kalman's update, after `predict`, for a loss with this variance about its mean."""
    for group in range(len(bank.work)):
        means, gains, surprise = bank.means[block, group], bank.work[group], load(bank.surprises, group)
        precision = 1.0 / (load(bank.spreads, group) + noise)
        for i in range(len(means)):
            row, gain = bank.covariances[block, group, i], load(gains, i) * precision
            store(means, i, fma(gain, surprise, load(means, i)))
            for j in range(i + 1):
                store(row, j, fma(-gain, load(gains, j), load(row, j)))


@inline_kernel
def mixture_mean(bank: Bank, block: int, weights: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        terms = spread(0.0)
        for group in range(len(bank.work)):
            terms = fma(load(weights, group), load(bank.means[block, group], i), terms)
        out[i] = total(terms)


@kernel
def mixture_covariance(
    bank: Bank, block: int, weights: np.ndarray, mean: np.ndarray, out: np.ndarray
) -> None:
    for group in range(len(bank.work)):
        for i in range(len(mean)):
            store(bank.work[group], i, load(bank.means[block, group], i) - mean[i])
    for i in range(len(mean)):
        for j in range(i + 1):
            terms = spread(0.0)
            for group in range(len(bank.work)):
                offsets, own = bank.work[group], load(bank.covariances[block, group, i], j)
                terms = fma(load(weights, group), fma(load(offsets, i), load(offsets, j), own), terms)
            out[i, j] = total(terms)


@kernel
def merge(bank: Bank, block: int, plan: Merge) -> None:
    """Match each pair's first two moments. `work` must hold the other's mean less the model's own."""
    first, second = plan.mixture.form, plan.scatter.form
    u, v, w = plan.mean.form, plan.played.form, plan.level.form
    for group in range(len(bank.work)):
        means, offsets, share = bank.means[block, group], bank.work[group], load(plan.share, group)
        of_first, of_second = load(plan.mixture.sizes, group), load(plan.scatter.sizes, group)
        for i in range(len(means)):
            row, offset = bank.covariances[block, group, i], load(offsets, i)
            store(means, i, fma(share, offset, load(means, i)))
            of_offset, of_u = share * (1.0 - share) * offset, load(plan.mean.sizes, group) * u[i]
            of_v, of_w = load(plan.played.sizes, group) * v[i], load(plan.level.sizes, group) * w[i]
            for j in range(i + 1):
                entry = fma(of_offset, load(offsets, j), (1.0 - share) * load(row, j))
                entry = fma(of_first, first[i, j], fma(of_second, second[i, j], entry))
                store(row, j, fma(of_u, u[j], fma(of_v, v[j], fma(of_w, w[j], entry))))
            variance = fma(load(plan.even.sizes, group), plan.even.form[i], load(row, i))
            variance = fma(load(plan.unseen.sizes, group), plan.unseen.form[i], variance)
            store(row, i, variance * (1.0 + _JITTER))


@kernel
def factorise(bank: Bank, block: int) -> None:
    for group in range(len(bank.work)):
        factor, reciprocals = bank.factors[block, group], bank.work[group]
        for i in range(len(factor)):
            row = factor[i]
            for j in range(i + 1):
                whole = rest = load(bank.covariances[block, group, i], j)
                other = factor[j]
                for k in range(j):
                    rest = fma(-load(row, k), load(other, k), rest)
                if j < i:
                    store(row, j, rest * load(reciprocals, j))
                else:  # a model of changes in some directions only may be singular in the others
                    pivot = sqrt(where(rest > _JITTER * whole, rest, _JITTER * whole))
                    store(row, i, pivot)
                    store(reciprocals, i, where(pivot > 0.0, 1.0 / pivot, 0.0))


@inline_kernel
def draw(bank: Bank, block: int, model: int, deviation: float, rng: np.ndarray, out: np.ndarray) -> None:
    """out ~ N(m, deviation²·P) for this model"""
    group, lane = model // WIDTH, model % WIDTH
    for i in range(len(out)):
        out[i] = deviation * normal(rng)
    for i in range(len(out) - 1, -1, -1):
        value = bank.means[block, group, i, lane]
        for j in range(i + 1):
            value += bank.factors[block, group, i, j, lane] * out[j]
        out[i] = value


@inline_kernel
def deviation_at(bank: Bank, block: int, model: int, features: np.ndarray) -> float:
    """That of this model's prediction, as of the last `factorise`."""
    factor, variance = bank.factors[block, model // WIDTH], 0.0
    for j in range(len(features)):
        term = 0.0
        for i in range(j, len(features)):
            term += factor[i, j, model % WIDTH] * features[i]
        variance += term * term
    return np.sqrt(variance)
