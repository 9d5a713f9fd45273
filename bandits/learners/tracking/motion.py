"""How each model expects the coefficients to move, and what it takes from the mixture when weight enters."""

from typing import NamedTuple

import numpy as np

from bandits.learners.tracking.bank import Bank, Merge, merge, mixture_covariance, mixture_mean
from bandits.learners.tracking.models import DRIFT, FAMILIAR, HIDDEN, JUMP, SWELL, Models
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.lanes import WIDTH
from geometry.compiled.linalg import dot

_LEVEL_SHARE = 0.2  # how much the level moves, as a share of a slope's variance
_LEVEL_SWELL = 0.2  # the part of a swell that moves the level alone
_HISTORY_RATE, _HABIT_RATE = 2e-4, 1 / 20
_SIDEWAYS = 0.5  # a best action's loss is near an extreme, so it shows this much less of a drift
_UNFAMILIAR = 0.03  # the part of a familiar move that may go in any direction

_MIXTURE, _SCATTER = range(2)  # the plan's matrices,
_MEAN, _PLAYED, _LEVEL = range(3)  # its vectors,
_EVEN, _UNSEEN = range(2)  # and its diagonals


class Motion(NamedTuple):
    """The coefficients are `slopes` slopes and perhaps a level. The next four have a row for each block."""

    slopes: int
    average: np.ndarray  # of the mixture's mean, over a long time
    scatter: np.ndarray  # its covariance over that time
    played: np.ndarray  # the features of the latest loss
    habit: np.ndarray  # their average over the last losses
    unseen: np.ndarray  # under semi-bandit feedback, 1 for each coordinate that was not played; else empty
    plan: Merge
    fresh: np.ndarray  # scratch: from the mixture's mean to that of a fresh draw

    @classmethod
    def of(cls, models: int, slopes: int, n: int, blocks: int, sees_coordinates: bool) -> "Motion":
        plan = Merge.of(models, n)
        plan.diagonals[:] = np.where(np.arange(n) < slopes, 1.0, _LEVEL_SHARE)
        plan.vectors[_LEVEL, slopes:] = 1.0
        by_block = (np.zeros(shape) for shape in ((blocks, n), (blocks, n, n), (blocks, n), (blocks, n)))
        return cls._make((slopes, *by_block, np.zeros(n * sees_coordinates), plan, np.zeros(n)))


@inline_kernel
def note_played(motion: Motion, block: int, features: np.ndarray) -> float:
    """Returns how far they are from those played of late: 0 for the same, and at most 1."""
    habit, distance = motion.habit[block], 0.0
    for i, feature in enumerate(features):
        motion.played[block, i] = feature
        distance += (feature - habit[i]) ** 2
        habit[i] += _HABIT_RATE * (feature - habit[i])
    return min(distance, 1.0)


@inline_kernel
def _remember(motion: Motion, block: int, rounds: int, played: int) -> None:
    mean, offset = motion.plan.vectors[_MEAN], motion.fresh
    average, scatter = motion.average[block], motion.scatter[block]
    rate = rounds * max(_HISTORY_RATE, 1.0 / (played + rounds + 10.0))
    for i in range(len(mean)):
        offset[i] = mean[i] - average[i]
        average[i] += rate * offset[i]
        for j in range(i + 1):
            scatter[i, j] = (1.0 - rate) * (scatter[i, j] + rate * offset[i] * offset[j])
            motion.plan.matrices[_SCATTER, i, j] = scatter[i, j]


@inline_kernel
def _set_sizes(motion: Motion, block: int, models: Models, signal: float, rounds: int) -> float:
    """Regimes of one rate add the same variance to the played action's loss, so only exploring parts them.

    Returns the variance that an even move of size 1 adds to that loss.
    """
    plan, played, scatter = motion.plan, motion.played[block], motion.scatter[block]
    even, familiar, typical = 1e-12, 0.0, 1e-3 * signal
    for i in range(len(played)):
        plan.vectors[_PLAYED, i] = plan.diagonals[_EVEN, i] * played[i]
        even += plan.vectors[_PLAYED, i] * played[i]
        familiar += played[i] * (scatter[i, i] * played[i] + 2.0 * dot(scatter[i, :i], played))
        typical += scatter[i, i] / motion.slopes if i < motion.slopes else 0.0
    familiar = max(familiar + _UNFAMILIAR * typical * even, 0.1 * typical * even)
    swell = max(dot(plan.vectors[_MEAN], played) ** 2, signal)
    of_level = _LEVEL_SWELL if len(played) > motion.slopes else 0.0
    for model, kind in enumerate(models.kinds):
        share, size = models.shares[model], models.rates[model] * signal
        size *= rounds if kind < JUMP else share
        plan.share[model], plan.matrix_sizes[_MIXTURE, model] = share, share if kind < JUMP else 0.0
        if kind in (DRIFT, JUMP):
            plan.diagonal_sizes[_EVEN, model] = size
            plan.vector_sizes[_PLAYED, model] = 0.0 if kind == JUMP else -_SIDEWAYS * size / even
        elif kind == SWELL:
            plan.vector_sizes[_MEAN, model] = (1.0 - of_level) * size * even / swell
            plan.vector_sizes[_LEVEL, model] = of_level * size * even
        elif kind == FAMILIAR:
            plan.matrix_sizes[_SCATTER, model] = size * even / familiar
            plan.diagonal_sizes[_EVEN, model] = size * even / familiar * _UNFAMILIAR * typical
        elif kind == HIDDEN:
            plan.diagonal_sizes[_UNSEEN, model] = size
            plan.vector_sizes[_PLAYED, model] = 0.0 if len(motion.unseen) else -size / even
    return even


@kernel
def move(
    motion: Motion, bank: Bank, block: int, models: Models, signal: float, rounds: int, played: int
) -> None:
    """Let these rounds pass, after `find_moments` and `share_weight`."""
    plan, mean, fresh = motion.plan, motion.plan.vectors[_MEAN], motion.fresh
    _remember(motion, block, rounds, played)
    even = _set_sizes(motion, block, models, signal, rounds)
    for i in range(len(mean)):  # a fresh draw has no slope, and the usual level
        fresh[i] = (0.0 if i < motion.slopes else motion.average[block, i]) - mean[i]
    for i in range(len(motion.unseen)):
        plan.diagonals[_UNSEEN, i] = motion.unseen[i]
    seen = 0.0 if len(motion.unseen) else dot(fresh, motion.played[block]) / even
    for model, kind in enumerate(models.kinds):
        group, lane = model // WIDTH, model % WIDTH
        for i in range(len(mean)):
            entering = mean[i]
            if kind == JUMP:
                entering += fresh[i]
            elif kind == HIDDEN:  # the fresh draw, given that what is played keeps its loss
                entering += (
                    fresh[i] * motion.unseen[i]
                    if len(motion.unseen)
                    else fresh[i] - seen * plan.vectors[_PLAYED, i]
                )
            bank.work[group, i, lane] = entering - bank.means[block, group, i, lane]
    merge(bank, block, plan)


@inline_kernel
def find_moments(motion: Motion, bank: Bank, block: int, weights: np.ndarray) -> tuple[float, float]:
    """Work out the mixture's moments. Returns the slopes' mean estimate² and mean variance."""
    mean, covariance, variance = motion.plan.vectors[_MEAN], motion.plan.matrices[_MIXTURE], 0.0
    mixture_mean(bank, block, weights, mean)
    mixture_covariance(bank, block, weights, mean, covariance)
    for i in range(motion.slopes):
        variance += covariance[i, i]
    return dot(mean[: motion.slopes], mean) / motion.slopes, variance / motion.slopes
