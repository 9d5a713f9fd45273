"""Means over seeds with their uncertainty, and fitted exponents."""

import math
from typing import NamedTuple

import numpy as np

from bandits.studies.labels import grouped

_CONFIDENCE = 0.95
_ROUNDING = 1e-12


class Estimate(NamedTuple):
    """A mean over seeds. With one seed the uncertainty is unknown, and None."""

    mean: np.ndarray
    standard_error: np.ndarray | None
    half_width: np.ndarray | None  # of Student's 95% interval


def estimate(values: np.ndarray) -> Estimate:
    """Of values with a row for each seed."""
    seeds = len(values)
    if seeds < 2:
        return Estimate(values.mean(axis=0), None, None)
    unit = np.ldexp(0.5, np.frexp(abs(values).max(axis=0))[1])  # exact, and keeps the squares in range
    error = (values / unit).std(axis=0, ddof=1) * unit / np.sqrt(seeds)
    return Estimate(values.mean(axis=0), error, error * _quantile(seeds))


def _quantile(seeds: int) -> float:
    from scipy.special import stdtrit

    return stdtrit(seeds - 1, (1 + _CONFIDENCE) / 2)


def tied_with_best(finals: dict[str, dict[int, float]]) -> dict[str, bool | None]:
    """Whether a two-sided paired t-test fails to tell each from the best; None if there is no test.

    Values are by seed. Means over different seeds do not compare, so each set of seeds has its own best, and
    all are compared with each of these on the seeds that both have.
    """
    means = {name: math.fsum(by_seed.values()) / len(by_seed) for name, by_seed in finals.items()}
    testable = [name for name in sorted(finals, key=means.__getitem__) if len(finals[name]) > 1]
    peers = grouped(testable, lambda name: frozenset(finals[name]))
    bests = [name for names in peers.values() for name in names if means[name] == means[names[0]]]
    verdicts: dict[str, bool | None] = {}
    for name, by_seed in finals.items():
        worse = {best: _is_worse(by_seed, finals[best]) for best in bests}
        untested = len(by_seed) < 2 or any(
            worse[best] is None and means[best] < means[name] for best in bests
        )
        verdicts[name] = False if any(worse.values()) else None if untested else True
    return verdicts


def _is_worse(one: dict[int, float], other: dict[int, float]) -> bool | None:
    gaps = np.array([value - other[seed] for seed, value in one.items() if seed in other])
    if len(gaps) < 2:
        return None
    gap = estimate(gaps)
    return bool(gap.mean - _ROUNDING * max(map(abs, other.values())) > gap.half_width)


class Slope(NamedTuple):
    """The least-squares line ln(mean regret) = slope · ln x + intercept."""

    slope: float
    intercept: float
    standard_error: float | None


def fit_slope(x: np.ndarray, regrets: list[dict[int, float]]) -> Slope | None:
    """From the final regret by seed at each x; None unless two or more x and all means are positive.

    The standard error is the delta method's. Runs that share a seed are not taken to be independent.
    """
    means = np.array([np.mean(list(by_seed.values())) for by_seed in regrets])
    if len(set(x)) < 2 or min(x.min(), means.min()) <= 0:
        return None
    centred = np.log(x) - np.log(x).mean()
    weights = centred / (centred @ centred)
    slope = float(weights @ np.log(means))
    intercept = float(np.log(means).mean() - slope * np.log(x).mean())
    return Slope(slope, intercept, _log_error(weights, regrets))


def _log_error(weights: np.ndarray, regrets: list[dict[int, float]]) -> float | None:
    """The standard error of this weighted sum of the means' logarithms."""
    if min(map(len, regrets)) < 2:
        return None
    influence: dict[int, float] = {}
    for weight, by_seed in zip(weights, regrets, strict=True):
        mean = np.mean(list(by_seed.values()))
        for seed, regret in by_seed.items():
            share = weight * (regret / mean - 1) / np.sqrt(len(by_seed) * (len(by_seed) - 1))
            influence[seed] = influence.get(seed, 0.0) + share
    return float(np.linalg.norm(list(influence.values())))


def follows_power_law(x: np.ndarray, regrets: list[dict[int, float]], slope: Slope, presumed: bool) -> bool:
    """Whether every mean is near the fitted line: in logarithms, within 0.03 and a twentieth of its rise.

    A law that is `presumed` also gets the benefit of the noise. Any other must show itself, in three or more
    means that all rise or all fall, and a slope of more than two standard errors.
    """
    finals = [estimate(np.array(list(by_seed.values()))) for by_seed in regrets]
    means = np.array([final.mean for final in finals])
    fitted = slope.intercept + slope.slope * np.log(x)
    allowed = 0.03 + np.ptp(fitted) / 20
    if presumed:
        noise = 2 * np.array([final.standard_error or 0.0 for final in finals]) / means
        if slope.standard_error is not None:  # what a seed adds to all points alike explains no bend
            design = np.vander(np.log(x), 2)
            residuals = np.eye(len(x)) - design @ np.linalg.pinv(design)
            errors = np.array([_log_error(weights, regrets) for weights in residuals])
            noise = np.minimum(noise, _quantile(min(map(len, regrets))) * errors)
        allowed += noise
    elif (
        len(means) < 3
        or abs(np.sign(np.diff(means)).sum()) < len(means) - 1
        or abs(slope.slope) <= 2 * (slope.standard_error or 0)
    ):
        return False
    return bool(np.all(abs(np.log(means) - fitted) <= allowed))
