"""The sizes of the signal and the noise, which no one tells the learner, and losses that fit neither."""

import numpy as np

from geometry.compiled import inline_kernel, kernel
from geometry.compiled.records import Record

_FIRST_LOSSES = 8  # are played at random, and give the first guesses
_QUICK, _STEADY = 1 / 50, 1 / 500  # rates of two running means of the noise; the larger mean counts
_QUICK_CLIP, _STEADY_CLIP = 3.0**2, 20.0**2  # only the steady one lets rare, large losses count in full
_FAR_CLIP = 7.0**2  # of a third mean, over the actions that are seldom played
_SIGNAL_RATE = 1 / 3000
_LEAST_RATIO = 1e-3  # of the noise to the signal, and the other way round
_OUTLIER = 15.0  # deviations
_BELIEVED_WITHIN = 20  # rounds: a second outlier so soon means that the losses have grown
_USUAL_RATE = 1 / 50  # of the running mean of the losses
_CLEARLY = 0.1  # of the signal's deviation
_LEAST_TAIL, _TAIL_FACTOR = 1e-3, 8.0
_TAIL_DEVIATIONS, _USUAL_TAIL_SHARE = 3.0, 0.006  # Gaussian noise and a few jumps pass it about this often


def start_scales() -> Record:
    return Record.of(
        signal=0.0,  # the variance of a slope
        noise=0.0,  # that of the noise, from the next two running means and a floor
        quick_noise=0.0,
        steady_noise=0.0,
        least_noise=0.0,
        far_noise=0.0,  # that at actions which are seldom played
        far_count=0.0,
        count=0.0,  # of the losses
        level=0.0,  # their mean
        squares=0.0,  # of the first ones' deviations from it
        lengths=0.0,  # the sum of their features' lengths²
        low=np.inf,
        high=-np.inf,
        has_many_values=False,  # more than two
        outlier_round=-np.inf,  # the last
        ignored=0.0,  # outliers
        saved=0.0,  # the sum of `note_saving`
        tail_share=0.0,  # of the surprises, those that are large
    )


@kernel
def count_loss(scales: Record, loss: float) -> None:
    """Count a loss, and see whether there have been more than two values."""
    scales.count += 1.0
    if scales.low < scales.high and loss != scales.low and loss != scales.high:
        scales.has_many_values = True
    scales.low, scales.high = min(scales.low, loss), max(scales.high, loss)


@inline_kernel
def _drop_outlier(scales: Record, has_level: bool) -> None:
    """Take the most extreme of the first losses out of their sums, if it dwarfs the others."""
    mean, others = scales.level, scales.count - 1.0
    extreme = scales.high if scales.high - mean > mean - scales.low else scales.low
    rest_mean = mean - (extreme - mean) / others if has_level else 0.0
    square = (extreme - mean) * (extreme - rest_mean)
    rest = max(scales.squares - square, 1e-15 * square)
    if scales.has_many_values and square > _OUTLIER**2 * rest / others:
        scales.level, scales.squares = rest_mean, rest


@kernel
def guess_scales(scales: Record, loss: float, squared_length: float, has_level: bool) -> bool:
    """Take in one of the first losses, with the length² of its features. True once they are enough."""
    deviation = loss - scales.level
    if has_level:
        scales.level += deviation / scales.count
    scales.squares += deviation * (loss - scales.level)
    scales.lengths += squared_length
    if scales.count < _FIRST_LOSSES or not scales.squares > 0.0:
        return False
    _drop_outlier(scales, has_level)
    scales.signal = scales.squares / max(scales.lengths, 1.0)
    scales.noise = scales.quick_noise = scales.steady_noise = 0.5 * scales.squares / scales.count
    scales.far_noise = scales.noise
    scales.count = _FIRST_LOSSES
    return True


@inline_kernel
def widen_for_labels(scales: Record) -> None:
    """Random labels are nearly all wrong, so the first losses do not show how good a label can be.

    Later nearly all are right, and a noise learnt from them would stop the search for a label that is missed.
    """
    width = scales.high - scales.low
    scales.level, scales.signal = scales.low + 0.5 * width, 2.5 * width**2
    scales.noise = scales.least_noise = 0.15 * width**2


@inline_kernel
def believed_surprise(scales: Record, surprise: float, usual: float, round: int) -> float:
    """How much of a surprise to learn from, where `usual` is the size of an ordinary one. NaN for none.

    Losses with only two values, such as rare clicks, are never outliers.
    """
    if abs(surprise) <= _OUTLIER * usual or not scales.has_many_values:
        return surprise
    is_second = 0 < round - scales.outlier_round <= _BELIEVED_WITHIN
    scales.outlier_round = round
    if not is_second:
        scales.ignored += 1.0
        return np.nan
    scales.ignored = max(scales.ignored - 1.0, 0.0)  # the first was a change after all
    scales.signal *= 4.0
    return np.copysign(_OUTLIER * usual, surprise)


@inline_kernel
def had_outlier(scales: Record, round: int) -> bool:
    return scales.outlier_round == round


@inline_kernel
def note_saving(scales: Record, loss: float) -> None:
    """Add up how far losses fall below their running mean, for `went_well`."""
    scales.saved += scales.level - loss
    scales.level += _USUAL_RATE * (loss - scales.level)


@inline_kernel
def went_well(scales: Record) -> bool:
    """Whether the losses since this was last asked were clearly below that mean.

    Without noise the mean never quite reaches a constant loss, so a bare "below" would hold for ever.
    """
    saved, scales.saved = scales.saved, 0.0
    return saved > _CLEARLY * np.sqrt(scales.signal)


@inline_kernel
def noise_at(scales: Record, novelty: float) -> float:
    """The noise's variance. An action that is seldom played, of `novelty` near 1, may have more."""
    return scales.noise + novelty * max(scales.far_noise - scales.noise, 0.0)


@inline_kernel
def tail_weight(scales: Record, deviations: float) -> float:
    """The weight of a heavy tail in every model's density, so that no single loss overthrows a model.

    It grows where surprises of many `deviations` are common, or each rare click would look like a jump.
    """
    weight = max(_LEAST_TAIL, _TAIL_FACTOR * (scales.tail_share - _USUAL_TAIL_SHARE))
    scales.tail_share += _STEADY * ((deviations > _TAIL_DEVIATIONS) - scales.tail_share)
    return weight


@inline_kernel
def learn_noise(scales: Record, square: float, novelty: float) -> None:
    """`square` is the posterior mean of the latest noise²."""
    assumed, far = noise_at(scales, novelty), max(scales.far_noise, scales.noise)
    scales.far_count += novelty
    rate = novelty * max(_QUICK, 2.0 / (scales.far_count + 10.0))
    scales.far_noise += rate * (far * min(square / assumed, _FAR_CLIP) - scales.far_noise)
    square *= scales.noise / assumed
    early, noise = 2.0 / (scales.count + 2.0), scales.noise
    scales.quick_noise += max(_QUICK, early) * (min(square, _QUICK_CLIP * noise) - scales.quick_noise)
    scales.steady_noise += max(_STEADY, early) * (min(square, _STEADY_CLIP * noise) - scales.steady_noise)
    least = max(scales.least_noise, _LEAST_RATIO * scales.signal)
    scales.noise = max(scales.quick_noise, scales.steady_noise, least)


@inline_kernel
def learn_signal(scales: Record, square: float, variance: float, rounds: int) -> None:
    """`square` and `variance` are the means, over the slopes, of an estimate² and of its variance."""
    rate = min(rounds * max(_SIGNAL_RATE, 1.0 / (scales.count + 30.0)), 1.0)
    signal = scales.signal + rate * (square - scales.signal)
    # Where the losses die away, the last two floors keep Kalman's update from losing all its digits.
    scales.signal = max(signal, _LEAST_RATIO * scales.noise, 1e-6 * variance, 1e-100)
