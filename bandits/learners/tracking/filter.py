"""The interacting multiple model filter: Exponential Weights over the models, on their log predictive loss.

Blom and Bar-Shalom, "The Interacting Multiple Model Algorithm for Systems with Markovian Switching
Coefficients".
"""

import math
from typing import NamedTuple

import numpy as np

from bandits.learners.tracking import scales as sizes
from bandits.learners.tracking.bank import Bank, condition, draw, factorise, predict
from bandits.learners.tracking.models import HIDDEN, Models, draw_model, share_weight
from bandits.learners.tracking.motion import Motion, find_moments, move, note_played
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.elementary import exp
from geometry.compiled.lanes import WIDTH, load, spread, sqrt, store, total, where
from geometry.compiled.linalg import add_multiple, copy, dot
from geometry.compiled.records import Record
from samplers.random import normal, uniform

DEVIATION, _PROBE_DEVIATION = 0.7, 1.75  # of a draw, as a share of its model's; a hidden jump's is a *probe*
_BINS = 512


class Filter(NamedTuple):
    bank: Bank
    models: Models
    motion: Motion
    scales: Record
    is_labelled: bool  # then each label has a block of coefficients; otherwise there is one block
    period: int  # rounds from one mixing to the next. It grows with n, so a round's work is O(n²) on average.
    clock: Record  # `began` is the round in which the models did, or 0; `drawn` the last guess's model
    history: np.ndarray  # the sum of the weights in each bin of rounds
    before: np.ndarray  # scratch: the weights before they were shared

    @classmethod
    def of(
        cls,
        table: tuple[tuple[int, float], ...],
        slopes: int,
        has_level: bool,
        labels: int = 0,
        sees_coordinates: bool = False,
    ) -> "Filter":
        n, blocks, models = slopes + has_level, labels or 1, Models.of(table)
        return cls(
            bank=Bank.of(len(table), n, blocks),
            models=models,
            motion=Motion.of(len(table), slopes, n, blocks, sees_coordinates),
            scales=sizes.start_scales(),
            is_labelled=labels > 0,
            period=max(3, n // 4),
            clock=Record.of(rounds=0, began=0, bin_rounds=1, drawn=0),
            history=np.zeros((_BINS, len(table))),
            before=models.weights.copy(),
        )


@kernel
def _begin(filter: Filter) -> None:
    """Give every model the prior that the first losses suggest."""
    if filter.is_labelled:
        sizes.widen_for_labels(filter.scales)
    bank, motion, level = filter.bank, filter.motion, filter.scales.level
    for block in range(len(bank.means)):
        for i in range(len(motion.fresh)):
            motion.average[block, i] = 0.0 if i < motion.slopes else level
            for model in range(len(filter.models.weights)):
                bank.means[block, model // WIDTH, i, model % WIDTH] = motion.average[block, i]
                bank.covariances[block, model // WIDTH, i, i, model % WIDTH] = filter.scales.signal
    filter.clock.began = filter.clock.rounds


@kernel
def _mix(filter: Filter, played: int) -> None:
    bank, models, blocks = filter.bank, filter.models, len(filter.bank.means)
    copy(models.weights, filter.before)
    share_weight(models, filter.period, played, filter.motion.slopes)
    square = variance = 0.0
    for block in range(blocks):
        own_square, own_variance = find_moments(filter.motion, bank, block, filter.before)
        square, variance = square + own_square, variance + own_variance
        move(filter.motion, bank, block, models, filter.scales.signal, filter.period, played)
        factorise(bank, block)
    sizes.learn_signal(filter.scales, square / blocks, variance / blocks, filter.period)


@inline_kernel
def _record(filter: Filter) -> None:
    """When the bins are full they are joined in pairs, so memory does not grow."""
    history, clock = filter.history, filter.clock
    if clock.rounds == _BINS * clock.bin_rounds:
        for row in range(_BINS):
            for model in range(history.shape[1]):
                history[row, model] = (
                    history[2 * row, model] + history[2 * row + 1, model] if 2 * row < _BINS else 0.0
                )
        clock.bin_rounds *= 2
    add_multiple(1.0, filter.models.weights[: history.shape[1]], history[clock.rounds // clock.bin_rounds])


@kernel
def advance(filter: Filter, rng: np.ndarray, guess: np.ndarray) -> None:
    """Begin a round: draw a model by its weight, and from it a row of coefficients for each block.

    On labelled data the rows are the model's means, and it is the view that explores.
    The last guess stands, and so its action is tried again, after an outlier or a probe that went well.
    """
    clock, models = filter.clock, filter.models
    played, retries = clock.rounds - clock.began, sizes.had_outlier(filter.scales, clock.rounds)
    retries |= sizes.went_well(filter.scales) and models.kinds[clock.drawn] == HIDDEN
    if clock.began and played % filter.period == 0:
        _mix(filter, played)
    _record(filter)
    clock.rounds += 1
    if not clock.began:
        for row in guess:
            for i in range(len(row)):
                row[i] = normal(rng)
    elif not retries:
        model = clock.drawn = draw_model(models, uniform(rng), played, filter.motion.slopes)
        if filter.is_labelled:
            for label in range(len(guess)):
                copy(filter.bank.means[label, model // WIDTH, :, model % WIDTH], guess[label])
        else:
            deviation = _PROBE_DEVIATION if models.kinds[model] == HIDDEN else DEVIATION
            draw(filter.bank, 0, model, deviation, rng, guess[0])


@inline_kernel
def _reweigh(filter: Filter, noise: float, tail: float) -> float:
    """Multiply each weight by its model's density. Returns the posterior mean of the noise²."""
    bank, weights = filter.bank, filter.models.weights
    sums = squares = spread(0.0)
    for group in range(len(bank.work)):
        surprise, precision = load(bank.surprises, group), 1.0 / (load(bank.spreads, group) + noise)
        exponent, from_noise = 0.5 * surprise * surprise * precision, noise * precision
        weight = load(weights, group) * (
            exp(-where(exponent < 200.0, exponent, 200.0)) * sqrt(precision) + tail
        )
        store(weights, group, weight)
        sums = sums + weight
        squares = squares + weight * (
            from_noise * surprise * from_noise * surprise + noise * (1.0 - from_noise)
        )
    whole = total(sums)
    for group in range(len(bank.work)):
        store(weights, group, load(weights, group) / whole)
    return total(squares) / whole


@kernel
def observe(filter: Filter, block: int, features: np.ndarray, loss: float) -> None:
    """Learn from a loss whose mean is <features, the block's coefficients>."""
    bank, scales, slopes = filter.bank, filter.scales, filter.motion.slopes
    length = dot(features[:slopes], features)
    if length < 1e-20 and len(features) == slopes:  # the action 0, whose loss is known
        return
    sizes.count_loss(scales, loss)
    if not filter.clock.began:
        if sizes.guess_scales(scales, loss, length, len(features) > slopes):
            _begin(filter)
        return
    predict(bank, block, features, loss)
    weights = filter.models.weights
    surprise, usual = dot(weights, bank.surprises), math.sqrt(scales.noise + scales.signal * length)
    ordinary = math.sqrt(usual**2 + dot(weights, bank.spreads))  # the size of a surprise that is no outlier
    kept = sizes.believed_surprise(scales, surprise, ordinary, filter.clock.rounds)
    if math.isnan(kept):
        return
    sizes.note_saving(scales, loss - surprise + kept)
    if kept != surprise:
        predict(bank, block, features, loss - surprise + kept)
    novelty = note_played(filter.motion, block, features)
    noise = sizes.noise_at(scales, novelty)
    condition(bank, block, noise)
    tail = sizes.tail_weight(scales, abs(kept) / math.sqrt(noise + dot(weights, bank.spreads)))
    sizes.learn_noise(scales, _reweigh(filter, noise, tail / usual / (1.0 + (kept / usual) ** 2)), novelty)
