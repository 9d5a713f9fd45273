"""Squared, logistic, absolute and log losses on examples, from arrays or a file."""

from dataclasses import dataclass
from typing import Any, Literal, cast

import numpy as np

from bandits.losses.base import Losses, LossStream
from bandits.losses.convex.predictions import PredictionStream
from bandits.losses.linear.stored import TableFile, finite_table
from geometry import Body
from geometry.files.examples import CodedTable, read_coded
from geometry.files.examples.features import with_indicators
from geometry.support.checks import require_choice, require_number
from geometry.support.parameters import added_later
from geometry.support.warning import warn


def _column(name: str, values: np.ndarray, check: bool) -> np.ndarray:
    table = finite_table(name, values, check)
    if table.shape[1] != 1:
        raise ValueError(f"{name} must be one number a round, not {table.shape[1]}")
    return table[:, 0]


@dataclass(frozen=True, eq=False)
class _Examples(Losses):
    """Losses on examples, one for each round.

    Parameters
    ----------
    features : array_like
        The xₜ, with a row for each round.
    targets : array_like
        The yₜ, one for each round.
    ridge : float, default 0
        The weight of the term |w|²/2 in every round's loss.
    check : bool, default True
        Whether to warn of entries that look like marks for a missing value.
    """

    features: np.ndarray
    targets: np.ndarray
    ridge: float = 0.0
    check: bool = added_later(True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "features", finite_table("the features", self.features, self.check))
        object.__setattr__(self, "targets", _column("the targets", self.targets, self.check))
        if len(self.features) != len(self.targets):
            raise ValueError(
                f"there are {len(self.features)} rows of features but {len(self.targets)} targets"
            )
        require_number("ridge", self.ridge, 0)

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        return PredictionStream(self.name, body, horizon, self.features, self.targets, self.ridge)


@dataclass(frozen=True, eq=False)
class SquaredLoss(_Examples):
    """(<w, xₜ> − yₜ)², plus ridge·|w|²/2.

    Parameters
    ----------
    {features, targets, ridge, check}
    """

    name = "squared"


@dataclass(frozen=True, eq=False)
class AbsoluteLoss(_Examples):
    """|<w, xₜ> − yₜ|, plus ridge·|w|²/2.

    Parameters
    ----------
    {features, targets, ridge, check}
    """

    name = "absolute"


@dataclass(frozen=True, eq=False)
class LogisticLoss(_Examples):
    """ln(1 + exp(−yₜ<w, xₜ>)), plus ridge·|w|²/2. The labels are −1 and 1, or 0 and 1.

    Parameters
    ----------
    {features, targets, ridge, check}
    """

    name = "logistic"

    def __post_init__(self) -> None:
        super().__post_init__()
        labels = np.unique(self.targets)
        if not (set(labels) <= {-1, 1} or set(labels) <= {0, 1}):
            raise ValueError(f"the labels must be -1 and 1, or 0 and 1, but include {labels[:5]}")
        object.__setattr__(self, "targets", np.where(self.targets > 0, 1.0, -1.0))


@dataclass(frozen=True, eq=False)
class LogLoss(Losses):
    """−xₜ ln w − (1 − xₜ) ln(1 − w) for outcomes xₜ in [0, 1], on an interval within [0, 1].

    Parameters
    ----------
    outcomes : array_like
        The xₜ, one for each round.
    """

    name = "log"
    outcomes: np.ndarray

    def __post_init__(self) -> None:
        object.__setattr__(self, "outcomes", _column("the outcomes", self.outcomes, False))
        for t in np.flatnonzero((self.outcomes < 0) | (self.outcomes > 1)):
            raise ValueError(
                f"the outcomes must be in [0, 1], but that of round {t + 1} is {self.outcomes[t]:g}"
            )

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        return PredictionStream("log", body, horizon, np.ones((len(self.outcomes), 1)), self.outcomes, 0.0)


_ON_EXAMPLES = {kind.name: kind for kind in (SquaredLoss, LogisticLoss, AbsoluteLoss)}


@dataclass(frozen=True)
class ExampleFile(TableFile):
    """Squared, logistic, absolute or log losses on a file with an example in each row.

    Parameters
    ----------
    {path, decimal, header, index, encoding}
    loss : {"squared", "logistic", "absolute", "log"}, default "squared"
        That of `SquaredLoss`, `LogisticLoss`, `AbsoluteLoss` or `LogLoss`. The last reads the target alone.
    target : int or str, default -1
        The target's column, by name, or by position without any index or dates. In a LIBSVM or ARFF file, -1
        is the label. The others are the features, and no intercept is added. A column of categories becomes a
        feature of 0s and 1s for each, in sorted order. Of two classes, the one that sorts last is positive.
    ridge : float, default 0
        The weight of the term |w|²/2 in every round's loss.
    {columns, sheet, array, check}
    """

    name = "examples"
    loss: Literal["squared", "logistic", "absolute", "log"] = "squared"
    target: int | str = -1
    ridge: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("loss", self.loss, [*_ON_EXAMPLES, "log"])
        require_number("ridge", self.ridge, 0)
        if self.loss == "log" and self.ridge:
            raise ValueError("the log loss takes no ridge term")

    def _read(self, source: Any, **options: Any) -> CodedTable:
        return read_coded(source, self.target, **options)

    def _target_column(self, table: CodedTable) -> int:
        if table.target is not None:
            return table.target
        names, count = table.columns or (), table.values.shape[1]
        if isinstance(self.target, str) and names.count(self.target) == 1:
            return names.index(self.target)
        if table.has_words and not isinstance(self.target, str):
            raise ValueError(
                f"{self.path} has a column of text, so a position may miss the target; name the target, "
                "or choose the data with columns=[...]"
            )
        if isinstance(self.target, int | np.integer) and -count <= self.target < count:
            return self.target % count
        choices = f"a position from 0 to {count - 1}" + (
            f" or one of {', '.join(names[:20])}" if names else ""
        )
        raise ValueError(f"target must pick one column of {self.path}: {choices}, not {self.target!r}")

    def _unused_columns(self, body: Body) -> list[int]:
        """The features that are categories, if the body has coordinates only for the numbers."""
        table = cast(CodedTable, self.table)
        unused = [at for at in table.categories if at != self._target_column(table)]
        fits = self.loss == "log" or body.ambient_dim == table.values.shape[1] - 1 - len(unused)
        return unused if fits else []

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        table = cast(CodedTable, self.table)
        column = self._target_column(table)
        targets, classes = table.values[:, column], np.unique(table.values[:, column])
        if column in table.categories and (len(classes) != 2 or self.loss not in ("logistic", "log")):
            raise ValueError(
                f"the target of {self.path} holds {len(classes)} categories, and only the logistic and log "
                "losses take two; name the target, or choose the data with columns=[...]"
            )
        if self.loss == "log":
            return LogLoss(targets).start(body, horizon, rng)
        if self.loss == "logistic" and len(classes) == 2:
            targets = targets == classes[1]
        if table.values.shape[1] == 1:
            raise ValueError(f"{self.path} has one column, but {self.loss} losses need features and a target")
        features = np.delete(table.values, column, axis=1)
        categories = [at - (at > column) for at in table.categories if at != column]
        if self._unused_columns(body):
            features, categories = np.delete(features, categories, axis=1), []
            if self.check:
                warn(
                    f"{self.path}: a column holds text and was left out, as the body has coordinates only "
                    "for the numbers; choose the data with columns=[...]"
                )
        examples = _ON_EXAMPLES[self.loss](
            with_indicators(features, categories), targets, self.ridge, check=False
        )
        return examples.start(body, horizon, rng)
