"""Portfolio selection, from price relatives or a price file. A run's wealth is exp(−run.loss[-1])."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bandits.losses.base import Losses, LossStream
from bandits.losses.convex.holdings import contradiction
from bandits.losses.convex.predictions import PredictionStream
from bandits.losses.linear.stored import LossArray, TableFile, finite_table
from geometry import Body
from geometry.support.checks import require_choice
from geometry.support.parameters import added_later
from geometry.support.warning import warn

_HOLDINGS = {
    "prices": "prices, the first row being those before the first round",
    "cumulative": "prices that start from an implied row of ones",
    "relatives": "each round's price divided by the one before",
}


@dataclass(frozen=True, eq=False)
class Portfolio(Losses):
    """−ln <w, xₜ> for price relatives xₜ: each round's prices divided by those before.

    A run's final wealth is exp(−run.loss[-1]). A relative of 0, as in a horse race, makes the gradients
    unbounded, which only `ConvexExpWeights` accepts.

    Parameters
    ----------
    relatives : array_like
        A row for each round, and a column for each asset.
    check : bool, default True
        Whether to warn of numbers that do not look like relatives.
    """

    name = "portfolio"
    relatives: np.ndarray
    check: bool = added_later(True)

    def __post_init__(self) -> None:
        relatives = finite_table("the relatives", self.relatives, self.check, "prices")
        object.__setattr__(self, "relatives", relatives)
        for row, column in np.argwhere(self.relatives < 0):
            value = self.relatives[row, column]
            raise ValueError(
                f"relatives must be positive or 0, but row {row + 1}, column {column + 1} is {value:g}"
            )
        if self.check and (found := contradiction(relatives, "relatives")):
            warn(
                f"these may not be relatives: {found.evidence}; use PriceFile(data, holds={found.holds!r}), "
                "or pass check=False if they are"
            )

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        return PredictionStream("portfolio", body, horizon, self.relatives, np.ones(len(self.relatives)), 0.0)


@dataclass(frozen=True)
class PriceFile(TableFile):
    """Portfolio losses from a table that `holds` "prices", "cumulative" prices from 1, or "relatives".

    Of several columns for one asset, the adjusted close is read, or else the close.

    Parameters
    ----------
    {path, decimal, header, index, encoding}
    holds : {"prices", "cumulative", "relatives"}
        What a row is, which you must say: a day's prices, starting with those before the first round; the
        same after an implied first row of ones; or a day's prices divided by the day before's.
    loss : {"portfolio", "linear"}, default "portfolio"
        For the relatives xₜ, the loss −ln <w, xₜ>, or the negated returns <w, 1 − xₜ>, which bandit learners
        can play.
    {columns, sheet, array, check}
    """

    content = "prices"
    name = "prices"
    holds: Literal["prices", "cumulative", "relatives"] | None = None
    loss: Literal["portfolio", "linear"] = "portfolio"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.holds, str) or self.holds not in _HOLDINGS:
            choices = "; ".join(f"holds={name!r} for {meaning}" for name, meaning in _HOLDINGS.items())
            raise ValueError(f"say what {self.path} holds, which its numbers cannot tell: {choices}")
        require_choice("loss", self.loss, ("portfolio", "linear"))

    @property
    def relatives(self) -> np.ndarray:
        """A row for each round."""
        values, lines, names = self.table.values, self.table.lines, self.table.columns
        for row, column in np.argwhere(values < 0 if self.holds == "relatives" else values <= 0):
            place = f"row {row + 1}" if lines is None else f"line {lines[row]}"
            asset = repr(names[column]) if names else column + 1
            value = values[row, column]
            raise ValueError(
                f"{self.path}, {place}: asset {asset} is {value:g}, not positive; {_advice(values, value)}"
            )
        if self.check and (found := contradiction(values, str(self.holds), names)):
            warn(
                f"{self.path}: the numbers contradict holds={self.holds!r}: {found.evidence}; pass "
                f"holds={found.holds!r}, or check=False if all is as it should be"
            )
        if self.holds == "relatives":
            return values.copy()
        prices = np.vstack([np.ones(values.shape[1]), values]) if self.holds == "cumulative" else values
        if len(prices) < 2:
            raise ValueError(f"{self.path} has one row of prices, and a round needs two")
        return prices[1:] / prices[:-1]

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        if self.loss == "linear":
            return LossArray(1 - self.relatives, check=False).start(body, horizon, rng)
        return Portfolio(self.relatives, check=False).start(body, horizon, rng)


def _advice(values: np.ndarray, value: float) -> str:
    """For this value, which is no price. Returns have many negative values, and marks for a gap have one."""
    negative, small = values[values < 0], np.median(np.abs(values)) < 0.5
    many = len(negative) >= 0.1 * values.size and len(np.unique(negative)) > 1
    if value > -99 and many and (not small or len(np.unique(negative[negative < -1])) > 1):
        return "if these are returns in per cent, divide each by 100, add 1 and pass holds='relatives'"
    if value > -1 and len(negative) and small:
        return "if these are returns, add 1 to each and pass holds='relatives'"
    return "if it marks a missing value, fill it in or delete the row"
