"""How long each loss takes. With delay d, the loss of round t arrives after the action of round t + d."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np

from geometry.files import read_table
from geometry.support.checks import require_number
from geometry.support.limits import MAX_HORIZON


def _whole_rounds(name: str, value: Any) -> int:
    """A delay past the longest horizon is as good as any other."""
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not whole or value < 0:
        raise ValueError(f"{name} must be a whole number of rounds, 0 or more, not {value!r}")
    return min(int(value), MAX_HORIZON)


@dataclass(frozen=True, eq=False)
class Delay(ABC):
    """A description of the delays. They do not depend on the actions or the losses."""

    name: ClassVar[str]

    @abstractmethod
    def draw(self, rounds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The delays of these rounds, which are asked for once and in order."""

    @abstractmethod
    def average(self, horizon: int | None) -> float:
        """The mean delay over so many rounds, which learners are tuned to."""


@dataclass(frozen=True)
class FixedDelay(Delay):
    """Every loss is `delay` rounds late. A bare number stands for this.

    Parameters
    ----------
    delay : int
        With a delay of d rounds, the loss of round t arrives after the action of round t + d.
    """

    name = "fixed"
    delay: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "delay", _whole_rounds("delay", self.delay))

    def draw(self, rounds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.full(len(rounds), self.delay)

    def average(self, horizon: int | None) -> float:
        return min(self.delay, horizon or MAX_HORIZON)


@dataclass(frozen=True)
class _WithMean(Delay):
    mean: float

    def __post_init__(self) -> None:
        require_number("the delay's mean", self.mean, 0, MAX_HORIZON)

    def average(self, horizon: int | None) -> float:
        return min(self.mean, horizon or MAX_HORIZON)


@dataclass(frozen=True)
class GeometricDelay(_WithMean):
    """Independent delays on 0, 1, 2, ...: each round, a missing loss arrives with chance 1/(1 + `mean`).

    Parameters
    ----------
    mean : float
        The mean delay, in rounds.
    """

    name = "geometric"

    def draw(self, rounds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.geometric(1 / (1 + self.mean), len(rounds)) - 1


@dataclass(frozen=True)
class PoissonDelay(_WithMean):
    """Independent Poisson delays with this `mean`.

    Parameters
    ----------
    mean : float
        The mean delay, in rounds.
    """

    name = "poisson"

    def draw(self, rounds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.poisson(self.mean, len(rounds))


@dataclass(frozen=True)
class UniformDelay(Delay):
    """Independent delays, uniform on the whole numbers from `low` to `high`, both included.

    Parameters
    ----------
    low, high : int
        The least and the greatest delay, in rounds.
    """

    name = "uniform"
    low: int
    high: int

    def __post_init__(self) -> None:
        for end in ("low", "high"):
            object.__setattr__(self, end, _whole_rounds(f"the delay's {end}", getattr(self, end)))
        if self.low > self.high:
            raise ValueError(f"the delay's low is {self.low}, above its high, {self.high}")

    def draw(self, rounds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.integers(self.low, self.high, len(rounds), endpoint=True)

    def average(self, horizon: int | None) -> float:
        return min((self.low + self.high) / 2, horizon or MAX_HORIZON)


@dataclass(frozen=True, eq=False)
class DelayArray(Delay):
    """A delay for each round. A bare array stands for this."""

    name = "array"
    delays: np.ndarray

    def __post_init__(self) -> None:
        try:
            given = np.asarray(self.delays)
            given = np.array(given.tolist()) if given.dtype == object else given
        except ValueError:
            given = np.array(None)
        given = given[:, 0] if given.shape[1:] == (1,) else given
        if given.ndim != 1 or not given.size or given.dtype.kind not in "iuf" or np.ma.is_masked(self.delays):
            raise ValueError(
                "delay must be a whole number, an array with one number for each round, or a distribution "
                f"such as GeometricDelay(20), not {self.delays!r:.60}"
            )
        for t in np.flatnonzero(~np.isfinite(given) | (given < 0) | (given != np.floor(given)))[:1]:
            _whole_rounds(f"the delay of round {t + 1}", given[t].item())
        object.__setattr__(self, "delays", np.minimum(given.astype(float), MAX_HORIZON).astype(np.int64))

    def draw(self, rounds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.delays[rounds]

    def average(self, horizon: int | None) -> float:
        if horizon is not None and horizon > len(self.delays):
            raise ValueError(
                f"the horizon is {horizon} but delay lists only {len(self.delays)} rounds. To compare "
                "several delays, put delay on a study's grid, or give compare grid(FixedDelay, delay=[...])"
            )
        return float(np.minimum(self.delays[:horizon], horizon or MAX_HORIZON).mean())


def list_delays(delays: list[float]) -> DelayArray:
    """A delay for each round."""
    return DelayArray(np.array(delays))


def read_delays(
    path: str,
    columns: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> DelayArray:
    """A delay for each round, from a table's only column or the one named."""
    values = read_table(
        path, columns=columns, decimal=decimal, header=header, index=index, encoding=encoding, sheet=sheet
    ).values
    if values.shape[1] != 1:
        raise ValueError(f"{path} has {values.shape[1]} columns: name that of the delays with columns=")
    return DelayArray(values)


def described_delay(delay: Any) -> Delay:
    """The description that None, a number or an array stands for."""
    if isinstance(delay, Delay):
        return delay
    if isinstance(delay, np.ndarray | np.generic) and not delay.ndim:
        delay = delay.item()
    if delay is None or isinstance(delay, int | float):
        return FixedDelay(0 if delay is None else delay)  # type: ignore[arg-type]
    return DelayArray(delay)


def as_delay(delay: Any, horizon: int | None = None) -> Delay | None:
    """What `simulate` makes of its `delay` argument; None if no loss within the horizon is late."""
    described = described_delay(delay)
    return described if described.average(horizon) else None
