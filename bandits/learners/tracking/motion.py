"""How each model expects the coefficients to move, and what it takes from the mixture when weight enters."""

from typing import NamedTuple

import numpy as np

from bandits.learners.tracking.bank import Bank, Merge, Term, merge, mixture_covariance, mixture_mean
from bandits.learners.tracking.models import DRIFT, FAMILIAR, HIDDEN, JUMP, SWELL, Models
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.lanes import WIDTH
from geometry.compiled.linalg import dot
from geometry.compiled.products import padded

_LEVEL_SHARE = 0.2  # how much the level moves, as a share of a slope's variance
_LEVEL_SWELL = 0.2  # the part of a swell that moves the level alone
_HISTORY_RATE, _HABIT_RATE = 2e-4, 1 / 20
_SIDEWAYS = 0.5  # a best action's loss is near an extreme, so it shows this much less of a drift
_UNFAMILIAR = 0.03  # the part of a familiar move that may go in any direction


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
        is_level = np.arange(n) >= slopes
        plan = Merge(
            share=padded(np.zeros(models)),
            mixture=Term.of(np.zeros((n, n)), models),
            scatter=Term.of(np.zeros((n, n)), models),
            mean=Term.of(np.zeros(n), models),
            played=Term.of(np.zeros(n), models),
            level=Term.of(1.0 * is_level, models),
            even=Term.of(np.where(is_level, _LEVEL_SHARE, 1.0), models),
            unseen=Term.of(np.where(is_level, _LEVEL_SHARE, 1.0), models),
        )
        average, played, habit = np.zeros((3, blocks, n))
        scatter, unseen = np.zeros((blocks, n, n)), np.zeros(n * sees_coordinates)
        return cls(slopes, average, scatter, played, habit, unseen, plan, fresh=np.zeros(n))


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
    mean, offset = motion.plan.mean.form, motion.fresh
    average, scatter = motion.average[block], motion.scatter[block]
    rate = rounds * max(_HISTORY_RATE, 1.0 / (played + rounds + 10.0))
    for i in range(len(mean)):
        offset[i] = mean[i] - average[i]
        average[i] += rate * offset[i]
        for j in range(i + 1):
            scatter[i, j] = (1.0 - rate) * (scatter[i, j] + rate * offset[i] * offset[j])
            motion.plan.scatter.form[i, j] = scatter[i, j]


@inline_kernel
def _set_sizes(motion: Motion, block: int, models: Models, signal: float, rounds: int) -> float:
    """Regimes of one rate add the same variance to the played action's loss, so only exploring parts them.

    Returns the variance that an even move of size 1 adds to that loss.
    """
    plan, played, scatter = motion.plan, motion.played[block], motion.scatter[block]
    even, familiar, typical = 1e-12, 0.0, 1e-3 * signal
    for i in range(len(played)):
        plan.played.form[i] = plan.even.form[i] * played[i]
        even += plan.played.form[i] * played[i]
        familiar += played[i] * (scatter[i, i] * played[i] + 2.0 * dot(scatter[i, :i], played))
        typical += scatter[i, i] / motion.slopes if i < motion.slopes else 0.0
    familiar = max(familiar + _UNFAMILIAR * typical * even, 0.1 * typical * even)
    swell = max(dot(plan.mean.form, played) ** 2, signal)
    of_level = _LEVEL_SWELL if len(played) > motion.slopes else 0.0
    for model, kind in enumerate(models.kinds):
        share, size = models.shares[model], models.rates[model] * signal
        size *= rounds if kind < JUMP else share
        plan.share[model], plan.mixture.sizes[model] = share, share if kind < JUMP else 0.0
        if kind in (DRIFT, JUMP):
            plan.even.sizes[model] = size
            plan.played.sizes[model] = 0.0 if kind == JUMP else -_SIDEWAYS * size / even
        elif kind == SWELL:
            plan.mean.sizes[model] = (1.0 - of_level) * size * even / swell
            plan.level.sizes[model] = of_level * size * even
        elif kind == FAMILIAR:
            plan.scatter.sizes[model] = size * even / familiar
            plan.even.sizes[model] = size * even / familiar * _UNFAMILIAR * typical
        elif kind == HIDDEN:
            plan.unseen.sizes[model] = size
            plan.played.sizes[model] = 0.0 if len(motion.unseen) else -size / even
    return even


@kernel
def move(
    motion: Motion, bank: Bank, block: int, models: Models, signal: float, rounds: int, played: int
) -> None:
    """Let these rounds pass, after `find_moments` and `share_weight`."""
    plan, mean, fresh = motion.plan, motion.plan.mean.form, motion.fresh
    _remember(motion, block, rounds, played)
    even = _set_sizes(motion, block, models, signal, rounds)
    for i in range(len(mean)):  # a fresh draw has no slope, and the usual level
        fresh[i] = (0.0 if i < motion.slopes else motion.average[block, i]) - mean[i]
    for i in range(len(motion.unseen)):
        plan.unseen.form[i] = motion.unseen[i]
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
                    else fresh[i] - seen * plan.played.form[i]
                )
            bank.work[group, i, lane] = entering - bank.means[block, group, i, lane]
    merge(bank, block, plan)


@inline_kernel
def find_moments(motion: Motion, bank: Bank, block: int, weights: np.ndarray) -> tuple[float, float]:
    """Work out the mixture's moments. Returns the slopes' mean estimate² and mean variance."""
    mean, covariance, variance = motion.plan.mean.form, motion.plan.mixture.form, 0.0
    mixture_mean(bank, block, weights, mean)
    mixture_covariance(bank, block, weights, mean, covariance)
    for i in range(motion.slopes):
        variance += covariance[i, i]
    return dot(mean[: motion.slopes], mean) / motion.slopes, variance / motion.slopes
