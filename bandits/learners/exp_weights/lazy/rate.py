"""The rate, hint and refresh distance, tuned as the run goes.

A block's mixability gap is about η‖S‖²/2, in the norm of the posterior's covariance. It has two parts. Noise
would cost as much with a refresh each round. The rest is lag: the price of standing still while estimates
agree. Losses that keep turning make it grow like T, whatever the rate, unless the blocks grow shorter.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bandits.learners.exp_weights.lazy.estimator import Estimator, solve_moment
from bandits.learners.exp_weights.lazy.posterior import Posterior, steepness, variance_along
from bandits.learners.exp_weights.lazy.units import LEAST_UNIT, measure, start_units, unit_of
from geometry.compiled import generic, generic_with_default, inline_kernel, kernel
from geometry.compiled.linalg import add_multiple, clear, dot
from geometry.compiled.records import Record
from samplers.random import stream, uniform

_CHANCE = 0.75  # over k, the share by which a gap may pass its noise without counting as lag

_LAG_BUDGET = 20.0  # times r·k/η. A steady trend takes about a tenth of that.
# Of the last block's sum. Half of it would put θ at the middle of the coming block if the losses stood still.
# A little more makes up for the age of that forecast.
_LEAD = 0.65

_GREATEST_RATE = 0.4  # over the losses' unit
_SHORT_MEMORY = 1000.0  # rounds. With fewer, that rate would leave the posterior too wide.
# A unit below this share of the declared range is taken for a lull, and no longer for a generous scale.
_FAINT = 2e-5
_LOUD = 0.25  # of the reach. From this unit on, the losses still to come are no surprise.
NEAREST = 0.03  # the least distance, as a share of the longest, until the lag passes the noise


class Gaps(NamedTuple):
    costs: Record  # of noise, of lag and of delay, so far
    shuffled: np.ndarray  # the block's surprises with random signs, which leave only their noise
    trend: np.ndarray  # a running mean of the blocks' sums
    rng: np.ndarray

    @classmethod
    def of(cls, dim: int, seed: np.random.SeedSequence) -> "Gaps":
        costs = Record.of(noise=0.0, lag=0.0, delay=0.0)
        return cls(costs, shuffled=np.zeros(dim), trend=np.zeros(dim), rng=stream(seed))


@inline_kernel
def accumulate_noise(gaps: Gaps, estimator: Estimator) -> None:
    add_multiple(math.copysign(1.0, uniform(gaps.rng) - 0.5), estimator.last, gaps.shuffled)


@kernel
def _add_gap(gaps: Gaps, estimator: Estimator, posterior: Posterior, chance: float, kept: float) -> None:
    """Share out the gap of the block that has just ended, less what the hint foresaw. Older costs fade."""
    eta = posterior.eta[0]
    solve_moment(estimator.root, gaps.shuffled)
    noise = eta * max(variance_along(posterior, gaps.shuffled), 0.0) / 2
    clear(gaps.shuffled)
    gap = eta * (variance_along(posterior, estimator.block_sum) / 2 - dot(posterior.hint, posterior.response))
    gaps.costs.noise, gaps.costs.delay = kept * gaps.costs.noise + noise, kept * gaps.costs.delay
    gaps.costs.lag = max(kept * gaps.costs.lag + gap - (1.0 + chance / posterior.dim) * noise, 0.0)


@generic_with_default
def centre_loss(tuner: Any, loss: float) -> tuple[float, bool]:
    """Look at a loss as it arrives. Returns the loss to learn from, and whether the losses have leapt."""
    return loss, False


@generic
def retune(
    tuner: Any, gaps: Gaps, estimator: Estimator, posterior: Posterior, rounds: float, kept: float
) -> None:
    """At the end of a block, set the posterior's rate and hint. Returns the distance of the next refresh.

    So many `rounds` are remembered, and a discount has `kept` this share of the past during the block.
    """


@inline_kernel
def _past_budget(lag: float, budget: float) -> float:
    """What is left of the distance. It falls so fast that lag can pass its budget only by a logarithm."""
    return math.exp(min(1.0 - lag / budget, 0.0))


@inline_kernel
def _forecast(gaps: Gaps, estimator: Estimator, posterior: Posterior, gain: float, blocks: float) -> None:
    """Add the block to the trend, and set the hint to so many blocks of that."""
    for i in range(len(gaps.trend)):
        gaps.trend[i] += gain * (estimator.block_sum[i] - gaps.trend[i])
        posterior.hint[i] = blocks * gaps.trend[i]


class FixedRate(NamedTuple):
    longest: float  # the distance r while lag costs little


@retune.register(FixedRate)
def _keep_rate(
    tuner: FixedRate, gaps: Gaps, estimator: Estimator, posterior: Posterior, rounds: float, kept: float
) -> float:
    _add_gap(gaps, estimator, posterior, _CHANCE, kept)
    budget = _LAG_BUDGET * tuner.longest * posterior.dim / posterior.eta[0]
    _forecast(gaps, estimator, posterior, 1.0, _LEAD)
    return tuner.longest * _past_budget(gaps.costs.lag, budget)


class AdaptiveRate(NamedTuple):
    """η is at most c·k over the cost of noise and delay, as in AdaHedge. A hint makes up for lag."""

    longest: float
    boldness: float  # c
    greatest: float  # η at its highest, times the losses' unit
    delay: float
    reach: float  # how loud the losses are known to become, or 0
    units: Record
    # The rest are constants. They are fields so that an experiment can leave each mechanism out.
    chance: float = _CHANCE
    narrowest: float = 25.0  # the greatest |θ|/√t, which keeps rival vertices in play
    tolerated_lag: float = 0.05  # as a share of the noise. At this much, the distance is halved.
    nearest: float = NEAREST
    lag_budget: float = 1.0  # as a share of the noise. Past it, the distance falls below `nearest`.
    caution: float = 40.0  # divides c once blocks are short, as the losses then punish any posterior
    abruptness: float = 8.0  # exponent that keeps small random lag from lowering η
    forecast: float = 2.0  # blocks that the hint looks ahead
    trend_gain: float = 0.2  # the weight of the last block in the trend
    leap: float = 3.0  # two losses in a row that multiply the unit by this end the block and the fit

    @classmethod
    def of(
        cls, refresh: float, c: float, memory: float, delay: float, reach: float, centred: bool
    ) -> "AdaptiveRate":
        """The greatest rate grows as 1/√memory, like a rate that is tuned to a horizon."""
        greatest = _GREATEST_RATE * math.sqrt(1.0 + _SHORT_MEMORY / memory)
        return cls(float(refresh), float(c), greatest, float(delay), float(reach), start_units(centred))

    @property
    def first_rate(self) -> float:
        return self.greatest / LEAST_UNIT


@centre_loss.register(AdaptiveRate)
def _measure(tuner: AdaptiveRate, loss: float) -> tuple[float, bool]:
    return measure(tuner.units, loss, tuner.leap)


@inline_kernel
def _narrowing(unit: float, reach: float) -> float:
    """The share of its usual limit that |θ| may have while the losses are faint.

    Trying a rare vertex costs about a unit each |θ| rounds. A change that only this vertex shows costs the
    whole reach, for |θ| rounds. A limit in proportion to √(unit/reach) balances the two.
    """
    heard = unit / reach
    return min(max(math.sqrt(1.5 * heard), heard / _LOUD), unit / _FAINT, 1.0)


@retune.register(AdaptiveRate)
def _adapt_rate(
    tuner: AdaptiveRate, gaps: Gaps, estimator: Estimator, posterior: Posterior, rounds: float, kept: float
) -> float:
    unit, k = unit_of(tuner.units), posterior.dim
    greatest = tuner.greatest / unit
    posterior.eta[0] = min(posterior.eta[0], greatest)
    tuner.units.low, tuner.units.high = kept * tuner.units.low, kept * tuner.units.high
    _add_gap(gaps, estimator, posterior, tuner.chance, kept)
    noise, lag = gaps.costs.noise, gaps.costs.lag
    ease = 1.0 / (1.0 + (lag / (tuner.tolerated_lag * (noise + k * unit))) ** 2)
    _forecast(gaps, estimator, posterior, tuner.trend_gain, tuner.forecast * ease)
    size = steepness(posterior.tracker, posterior, estimator.block_sum)
    boldness = tuner.boldness / (1.0 + tuner.caution * (1.0 - ease) ** tuner.abruptness)
    # A steady trend costs up to 2·delay units at any rate, so only what passes that slows the learner.
    cost = noise + max(gaps.costs.delay - 2.0 * tuner.delay * unit, 0.0)
    narrowest = tuner.narrowest * math.sqrt(rounds + 1) * _narrowing(unit, tuner.reach)
    # η may rise again, but no faster than the past fades, so that old estimates never gain weight.
    posterior.eta[0] = min(posterior.eta[0] / kept, greatest, boldness * k / cost, narrowest / size)
    return tuner.longest * max(ease, tuner.nearest) * _past_budget(lag, tuner.lag_budget * (noise + k * unit))
