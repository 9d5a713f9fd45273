"""Noise on what a learner observes. It has mean zero and is never clipped, so estimates stay unbiased."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from bandits.losses.base import Limits
from geometry.support.checks import require_number
from geometry.support.limits import MAX_MAGNITUDE

_TOLERANCE = 1e-9  # a loss at the very end of its range can pass it by rounding


def signs_of(low: float, high: float) -> tuple[float, float]:
    """The one of [0, 1], [−1, 0] and [−1, 1] that holds losses in [low, high], once they are scaled."""
    slack = _TOLERANCE * max(-low, high)
    return (0.0, 1.0) if low >= -slack else (-1.0, 0.0) if high <= slack else (-1.0, 1.0)


@dataclass(frozen=True)
class Noise(ABC):
    """A description, in the user's units. Call `on` first: the other methods need what it fills in."""

    name: ClassVar[str]

    def on(self, low: float, high: float, scale: float | None = None) -> "Noise":
        """This noise for losses in [low, high], with its defaults filled in."""
        return self

    @property
    def ends(self) -> tuple[float, ...]:
        """The two values that an observation can take; empty if the noise is added to the loss."""
        return ()

    @property
    @abstractmethod
    def spread(self) -> float:
        """Its sub-Gaussian scale."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """What is added to each loss or, with `ends`, what it must pass to be seen as the upper one."""

    @abstractmethod
    def widened(self, limits: Limits, length: int) -> Limits:
        """What to tune to, for gradients of this length with noise on each entry."""


@dataclass(frozen=True)
class GaussianNoise(Noise):
    """Adds an independent normal number, with standard deviation `sd`, to each observed loss.

    Parameters
    ----------
    sd : float
        The standard deviation, in the units of the losses.

    Examples
    --------
    >>> import bandits, geometry
    >>> problem = geometry.Simplex(3), bandits.Stochastic()
    >>> bandits.simulate(bandits.Exp3(), *problem, 1000, observation=bandits.GaussianNoise(0.5)).bound is None
    True
    """

    name = "gaussian"
    sd: float

    def __post_init__(self) -> None:
        require_number("sd", self.sd, 0, MAX_MAGNITUDE)

    @property
    def spread(self) -> float:
        return float(self.sd)

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self.spread * rng.standard_normal(shape)

    def widened(self, limits: Limits, length: int) -> Limits:
        low, high, norm = limits.gradient_low - self.sd, limits.gradient_high + self.sd, limits.gradient_norm
        norm = None if norm is None else math.hypot(norm, self.sd * math.sqrt(length))
        return replace(limits, gradient_low=low, gradient_high=high, gradient_norm=norm, spread=None)


@dataclass(frozen=True)
class BinaryNoise(Noise):
    """Reports `low` or `high`, with the loss as the mean: by default 0 or 1 for losses in [0, 1].

    Parameters
    ----------
    low, high : float, optional
        The two values that can be seen, in your units. They must enclose the losses. By default they are −1
        and 1, with 0 for an end that the losses' sign rules out. For larger losses, or with `scale`, the
        scale takes the place of 1.

    Examples
    --------
    >>> import bandits
    >>> bandits.BinaryNoise().on(0.2, 0.7), bandits.BinaryNoise().on(-3, 5)
    (BinaryNoise(low=0.0, high=1.0), BinaryNoise(low=-5.0, high=5.0))
    """

    name = "binary"
    low: float | None = None
    high: float | None = None

    def __post_init__(self) -> None:
        require_number("low", self.low, -MAX_MAGNITUDE, MAX_MAGNITUDE, optional=True)
        require_number("high", self.high, -MAX_MAGNITUDE, MAX_MAGNITUDE, optional=True)
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError(f"BinaryNoise needs low below high, not {self.low:g} and {self.high:g}")

    def on(self, low: float, high: float, scale: float | None = None) -> Noise:
        size = max(-low, high)
        if not math.isfinite(size):
            raise ValueError("BinaryNoise needs bounded gradients: choose a smaller body, or GaussianNoise")
        size = scale or (size if size > 1 + _TOLERANCE else 1.0)
        usual = (size * sign for sign in signs_of(low, high))
        given = (self.low, self.high)
        return BinaryNoise(*(end if own is None else own for own, end in zip(given, usual, strict=True)))

    @property
    def ends(self) -> tuple[float, ...]:
        assert self.low is not None and self.high is not None
        return float(self.low), float(self.high)

    @property
    def spread(self) -> float:
        return (self.ends[1] - self.ends[0]) / 2  # Hoeffding's lemma

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return rng.uniform(self.ends[0], self.ends[1], shape)

    def widened(self, limits: Limits, length: int) -> Limits:
        low, high = self.ends
        return replace(limits, gradient_low=low, gradient_high=high, gradient_norm=None, spread=None)


def no_noise() -> None:
    """Exact losses."""


def as_noise(observation: Any) -> Noise | None:
    """What `simulate` makes of its `observation` argument; None for exact losses."""
    if observation is not None and not isinstance(observation, Noise):
        raise ValueError(f"observation must be GaussianNoise(sd), BinaryNoise() or None, not {observation!r}")
    return None if observation == GaussianNoise(0) else observation


def require_between_ends(noise: Noise, low: float, high: float) -> None:
    """Two values cannot have a mean outside them."""
    if not noise.ends:
        return
    bottom, top = noise.ends
    slack = _TOLERANCE * max(-bottom, top)
    if low < bottom - slack or high > top + slack:
        raise ValueError(
            f"BinaryNoise reports {bottom:g} or {top:g}, but the losses reach "
            f"{high if high > top + slack else low:g}: give it a low and a high that enclose them"
        )
