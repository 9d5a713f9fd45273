"""Loss vectors from an array or a file."""

import copy
import os
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bandits.losses.base import Losses, LossStream, rounds_to_play
from bandits.losses.linear.stream import SurveyedStream
from geometry.bodies.body import Body
from geometry.files import Table, read_table
from geometry.files.errors import place
from geometry.files.formats.frames import is_frame
from geometry.files.tables.codes import likely_code
from geometry.files.tables.columns import Content
from geometry.files.tables.table import source_name
from geometry.support.checks import require_count
from geometry.support.docstrings import shares_parameters
from geometry.support.limits import MAX_HORIZON, TooLargeError, require_at_most
from geometry.support.parameters import added_later
from geometry.support.warning import warn


class _StoredStream(SurveyedStream):
    def __init__(
        self, body: Body, vectors: np.ndarray, horizon: int | None, hold: int, means: np.ndarray | None = None
    ) -> None:
        if vectors.shape[1] != body.ambient_dim:
            raise ValueError(
                f"the losses have {vectors.shape[1]} columns but the body's points have "
                f"{body.ambient_dim} coordinates"
            )
        hold = int(hold)  # a NumPy integer would overflow
        super().__init__(body, rounds_to_play(len(vectors) * hold, horizon))
        require_at_most(self.horizon, MAX_HORIZON, "rounds in the horizon")
        self._vectors, self._hold = vectors[: -(-self.horizon // hold)], min(hold, self.horizon)
        self._means, self.unbiased = vectors if means is None else means, means is None

    def rows(self, start: int, stop: int) -> np.ndarray:
        return self._vectors.take(np.arange(start, stop) // self._hold, axis=0)

    def means(self, start: int, stop: int) -> np.ndarray:
        return self._means.take(np.arange(start, stop) // self._hold, axis=0)

    def survey(self) -> list[np.ndarray]:
        return [self._vectors]


def finite_table(name: str, values: Any, check: bool, content: Content = None) -> np.ndarray:
    """A float array with a row for each round; a one-dimensional input is one column.

    A frame of losses or prices is read as its CSV would be. Any other keeps all its columns, if it can.
    """
    if is_frame(values) and (content or not _is_numeric(values)):
        table, doubts = _read_frame(name, values, content)
        taker = {"losses": "LossFile", "prices": "PriceFile", None: "ExampleFile"}[content]
        note = f" ({taker} takes a frame with options)"
    else:
        table, note = _as_floats(name, values), ""
        code = check and likely_code(table, lambda column, row: place(row + 1, column, unit="row"))
        doubts = (code,) if code else ()
    for doubt in doubts if check else ():
        warn(f"{name}: {doubt}{note}, or pass check=False if all is as it should be")
    return table


def _is_numeric(frame: Any) -> bool:
    try:
        return bool(_as_floats("", frame).size)
    except ValueError:
        return False


def _read_frame(name: str, frame: Any, content: Content) -> tuple[np.ndarray, tuple[str, ...]]:
    try:
        table = read_table(frame, content=content, check=False)
    except ValueError as error:
        problem = str(error).removeprefix("frame: ")
        if not _is_numeric(frame):
            raise ValueError(f"{name}: {problem}") from None
        doubt = f"the frame is played as it stands, but {problem}"
        return _as_floats(name, frame), () if isinstance(error, TooLargeError) else (doubt,)
    return table.values, table.doubts


def _as_floats(name: str, values: ArrayLike) -> np.ndarray:
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{name} have masked entries; fill them in or delete their rows")
    try:
        table = np.asarray(values)
        if table.dtype.kind in "cSUMm":
            raise TypeError
        table = np.ascontiguousarray(table, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a rectangular array of real numbers, a row for each round"
        ) from None
    if table.ndim not in (1, 2) or not table.size:
        raise ValueError(f"{name} must have shape (rounds, coordinates), not {table.shape}")
    table = table.reshape(len(table), -1)
    if not np.isfinite(table).all():
        row, column = np.argwhere(~np.isfinite(table))[0]
        raise ValueError(f"{name} hold {table[row, column]} in row {row + 1}, column {column + 1}")
    return table


@dataclass(frozen=True, eq=False)
class LossArray(Losses):
    """Loss vectors, a row for each round. `simulate` wraps a bare array or pandas frame in this.

    Parameters
    ----------
    vectors : array_like
        A row for each round, with an entry for each coordinate of the body.
    check : bool, default True
        Whether to warn of entries that look like marks for a missing value.
    means : array_like, optional
        Each row's mean, in the same shape, for pseudo-regret. By default the rows are their own means.
    hold : int, default 1
        How many rounds each row lasts.
    """

    name = "array"
    vectors: np.ndarray
    check: bool = added_later(True)
    means: np.ndarray | None = added_later(None)
    hold: int = added_later(1)

    def __post_init__(self) -> None:
        for given in (self.vectors, self.means):
            if isinstance(given, str | os.PathLike):
                raise ValueError(
                    f"LossArray takes numbers, not the file {os.fspath(given)!r}: LossFile plays a file, and "
                    "geometry.files.read_table(path).values reads one"
                )
        object.__setattr__(self, "vectors", finite_table("the losses", self.vectors, self.check, "losses"))
        require_count("hold", self.hold)
        if self.means is not None:
            means = finite_table("the means", self.means, self.check, "losses")
            if means.shape != self.vectors.shape:
                shape = means.shape if is_frame(self.means) else np.shape(self.means)
                raise ValueError(
                    f"means must have the shape of the losses, {self.vectors.shape}, not {shape}"
                )
            object.__setattr__(self, "means", means)

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        return _StoredStream(body, self.vectors, horizon, self.hold, self.means)


class _InMemory(str):
    """A table in memory where a path is expected: a name for labels and messages, which carries the data."""

    data: Any
    __eq__, __ne__, __hash__ = object.__eq__, object.__ne__, object.__hash__


@shares_parameters(read_table)
@dataclass(frozen=True)
class TableFile(Losses):
    """Losses made from a table.

    Parameters
    ----------
    path : path, pandas frame or array_like
        The table, in any form that `geometry.files.read_table` takes.
    {decimal, header, index, encoding, columns, sheet, array, check}
    """

    content: ClassVar[Content] = None
    path: str | Any  # or a frame or an array
    decimal: str | None = None
    header: bool | None = None
    index: bool | None = None
    encoding: str | None = None
    columns: str | list[str | int] | None = added_later(None)
    sheet: str | int | None = added_later(None)
    array: str | None = added_later(None)
    check: bool = added_later(True)

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | bytes | os.PathLike):
            named = _InMemory(source_name(self.path))
            named.data = copy.deepcopy(self.path)
            object.__setattr__(self, "path", named)
        elif not isinstance(self.path, _InMemory):
            object.__setattr__(self, "path", os.fspath(self.path))
        if isinstance(self.columns, list):  # a description is hashable
            object.__setattr__(self, "columns", tuple(self.columns))

    @cached_property
    def table(self) -> Table:
        """Read once, and pickled with the description: a worker needs no access to the file."""
        options = {field.name: getattr(self, field.name) for field in fields(TableFile)}
        path = options.pop("path")
        return self._read(path.data if isinstance(path, _InMemory) else path, **options)

    def _read(self, source: Any, **options: Any) -> Table:
        return read_table(source, content=self.content, **options)


@dataclass(frozen=True)
class LossFile(TableFile):
    """Loss vectors from a table, with a row for each round, or with `hold` for each so many rounds.

    Parameters
    ----------
    {path, decimal, header, index, encoding, columns, sheet, array, check}
    hold : int, default 1
        How many rounds each row lasts.
    """

    content = "losses"
    name = "file"
    hold: int = added_later(1)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("hold", self.hold)

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        return _StoredStream(body, self.table.values, horizon, self.hold)
