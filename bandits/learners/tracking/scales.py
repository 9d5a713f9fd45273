"""The sizes of the signal and the noise, which no one tells the learner, and losses that fit neither."""

import numpy as np

from geometry.compiled import inline_kernel, kernel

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

# A state is an array with these entries. The variances of a slope and the noise, and the noise's two means:
SIGNAL, NOISE, _QUICK_NOISE, _STEADY_NOISE = range(4)
# The losses' count and mean; for the first ones, the sums of their deviations² and their features' lengths²:
COUNT, MEAN, _SQUARES, _LENGTHS = range(4, 8)
# Their range, whether they have over two values, the round of the last outlier, and the sum of `note_saving`:
_LOW, _HIGH, _MANY_VALUES, _OUTLIER_ROUND, _SAVED = range(8, 13)
# The noise of seldom played actions and their count, the share of large surprises, a floor, and the outliers:
_FAR_NOISE, _FAR_COUNT, _TAIL_SHARE, _LEAST_NOISE, IGNORED = range(13, 18)


def start_scales() -> np.ndarray:
    scales = np.zeros(18)
    scales[[_LOW, _HIGH, _OUTLIER_ROUND]] = np.inf, -np.inf, -np.inf
    return scales


@kernel
def count_loss(scales: np.ndarray, loss: float) -> None:
    """Count a loss, and see whether there have been more than two values."""
    scales[COUNT] += 1.0
    if scales[_LOW] < scales[_HIGH] and loss != scales[_LOW] and loss != scales[_HIGH]:
        scales[_MANY_VALUES] = 1.0
    scales[_LOW], scales[_HIGH] = min(scales[_LOW], loss), max(scales[_HIGH], loss)


@inline_kernel
def _drop_outlier(scales: np.ndarray, has_level: bool) -> None:
    """Take the most extreme of the first losses out of their sums, if it dwarfs the others."""
    mean, others = scales[MEAN], scales[COUNT] - 1.0
    extreme = scales[_HIGH] if scales[_HIGH] - mean > mean - scales[_LOW] else scales[_LOW]
    rest_mean = mean - (extreme - mean) / others if has_level else 0.0
    square = (extreme - mean) * (extreme - rest_mean)
    rest = max(scales[_SQUARES] - square, 1e-15 * square)
    if scales[_MANY_VALUES] and square > _OUTLIER**2 * rest / others:
        scales[MEAN], scales[_SQUARES] = rest_mean, rest


@kernel
def guess_scales(scales: np.ndarray, loss: float, squared_length: float, has_level: bool) -> bool:
    """Take in one of the first losses, with the length² of its features. True once they are enough."""
    deviation = loss - scales[MEAN]
    if has_level:
        scales[MEAN] += deviation / scales[COUNT]
    scales[_SQUARES] += deviation * (loss - scales[MEAN])
    scales[_LENGTHS] += squared_length
    if scales[COUNT] < _FIRST_LOSSES or not scales[_SQUARES] > 0.0:
        return False
    _drop_outlier(scales, has_level)
    scales[SIGNAL] = scales[_SQUARES] / max(scales[_LENGTHS], 1.0)
    scales[NOISE] = scales[_QUICK_NOISE] = scales[_STEADY_NOISE] = 0.5 * scales[_SQUARES] / scales[COUNT]
    scales[_FAR_NOISE] = scales[NOISE]
    scales[COUNT] = _FIRST_LOSSES
    return True


@inline_kernel
def widen_for_labels(scales: np.ndarray) -> None:
    """Random labels are nearly all wrong, so the first losses do not show how good a label can be.

    Later nearly all are right, and a noise learnt from them would stop the search for a label that is missed.
    """
    width = scales[_HIGH] - scales[_LOW]
    scales[MEAN], scales[SIGNAL] = scales[_LOW] + 0.5 * width, 2.5 * width**2
    scales[NOISE] = scales[_LEAST_NOISE] = 0.15 * width**2


@inline_kernel
def believed_surprise(scales: np.ndarray, surprise: float, usual: float, round: int) -> float:
    """How much of a surprise to learn from, where `usual` is the size of an ordinary one. NaN for none.

    Losses with only two values, such as rare clicks, are never outliers.
    """
    if abs(surprise) <= _OUTLIER * usual or not scales[_MANY_VALUES]:
        return surprise
    is_second = 0 < round - scales[_OUTLIER_ROUND] <= _BELIEVED_WITHIN
    scales[_OUTLIER_ROUND] = round
    if not is_second:
        scales[IGNORED] += 1.0
        return np.nan
    scales[IGNORED] = max(scales[IGNORED] - 1.0, 0.0)  # the first was a change after all
    scales[SIGNAL] *= 4.0
    return np.copysign(_OUTLIER * usual, surprise)


@inline_kernel
def had_outlier(scales: np.ndarray, round: int) -> bool:
    return scales[_OUTLIER_ROUND] == round


@inline_kernel
def note_saving(scales: np.ndarray, loss: float) -> None:
    """Add up how far losses fall below their running mean, for `went_well`."""
    scales[_SAVED] += scales[MEAN] - loss
    scales[MEAN] += _USUAL_RATE * (loss - scales[MEAN])


@inline_kernel
def went_well(scales: np.ndarray) -> bool:
    """Whether the losses since this was last asked were clearly below that mean.

    Without noise the mean never quite reaches a constant loss, so a bare "below" would hold for ever.
    """
    saved, scales[_SAVED] = scales[_SAVED], 0.0
    return saved > _CLEARLY * np.sqrt(scales[SIGNAL])


@inline_kernel
def noise_at(scales: np.ndarray, novelty: float) -> float:
    """The noise's variance. An action that is seldom played, of `novelty` near 1, may have more."""
    return scales[NOISE] + novelty * max(scales[_FAR_NOISE] - scales[NOISE], 0.0)


@inline_kernel
def tail_weight(scales: np.ndarray, deviations: float) -> float:
    """The weight of a heavy tail in every model's density, so that no single loss overthrows a model.

    It grows where surprises of many `deviations` are common, or each rare click would look like a jump.
    """
    weight = max(_LEAST_TAIL, _TAIL_FACTOR * (scales[_TAIL_SHARE] - _USUAL_TAIL_SHARE))
    scales[_TAIL_SHARE] += _STEADY * ((deviations > _TAIL_DEVIATIONS) - scales[_TAIL_SHARE])
    return weight


@inline_kernel
def learn_noise(scales: np.ndarray, square: float, novelty: float) -> None:
    """`square` is the posterior mean of the latest noise²."""
    assumed, far = noise_at(scales, novelty), max(scales[_FAR_NOISE], scales[NOISE])
    scales[_FAR_COUNT] += novelty
    rate = novelty * max(_QUICK, 2.0 / (scales[_FAR_COUNT] + 10.0))
    scales[_FAR_NOISE] += rate * (far * min(square / assumed, _FAR_CLIP) - scales[_FAR_NOISE])
    square *= scales[NOISE] / assumed
    early, noise = 2.0 / (scales[COUNT] + 2.0), scales[NOISE]
    scales[_QUICK_NOISE] += max(_QUICK, early) * (min(square, _QUICK_CLIP * noise) - scales[_QUICK_NOISE])
    scales[_STEADY_NOISE] += max(_STEADY, early) * (min(square, _STEADY_CLIP * noise) - scales[_STEADY_NOISE])
    least = max(scales[_LEAST_NOISE], _LEAST_RATIO * scales[SIGNAL])
    scales[NOISE] = max(scales[_QUICK_NOISE], scales[_STEADY_NOISE], least)


@inline_kernel
def learn_signal(scales: np.ndarray, square: float, variance: float, rounds: int) -> None:
    """`square` and `variance` are the means, over the slopes, of an estimate² and of its variance."""
    rate = min(rounds * max(_SIGNAL_RATE, 1.0 / (scales[COUNT] + 30.0)), 1.0)
    signal = scales[SIGNAL] + rate * (square - scales[SIGNAL])
    # Where the losses die away, the last two floors keep Kalman's update from losing all its digits.
    scales[SIGNAL] = max(signal, _LEAST_RATIO * scales[NOISE], 1e-6 * variance, 1e-100)
