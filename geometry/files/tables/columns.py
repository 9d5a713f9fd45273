"""Which columns of a grid are the data: those that were chosen, or those that label nothing."""

import functools
from collections.abc import Iterable
from numbers import Integral
from typing import Literal

import numpy as np

from geometry.files.errors import listing, quote
from geometry.files.tables.cells import is_number
from geometry.files.tables.dates import is_date
from geometry.files.tables.grids import Grid
from geometry.files.tables.labels import (
    are_remarks,
    are_row_names,
    check_calendar,
    check_labels,
    check_one_row_a_round,
    is_code_name,
    is_date_name,
    is_index,
    is_remark_name,
    is_tag_name,
    looks_like_index,
)
from geometry.files.tables.quotes import is_time_name, odd_columns, price_columns, split_names

Content = Literal["losses", "prices"] | None
Choice = str | int | Iterable[str | int] | None
_NO_NUMBERS = "the table has labels but no column of numbers; index=False reads every column"


class Selection:
    """The data of a grid: its `values`, the `kept` columns that they are from, and any `doubts`.

    `coded` has the columns of text that the caller has turned into numbers.
    """

    def __init__(
        self, grid: Grid, index: bool | None, columns: Choice, content: Content, coded: dict[int, np.ndarray]
    ) -> None:
        self.grid, self.index, self.content = grid, index, content
        self.samples = list(map(list, zip(*grid.sample, strict=True)))
        self.names = names = grid.names or [""] * len(self.samples)
        every = [at for at in range(len(names)) if at not in coded]
        self.labels = [at for at in every if self._holds_labels(at)]
        texts = [at for at in every if at not in self.labels and self._holds_text(at)]
        if columns is None:
            numeric, exact = [at for at in every if at not in self.labels and at not in texts], False
        else:
            order, exact = find_columns(columns, names)
            dated = [at for at in every if index is not False and is_date_name(names[at])]
            numeric = [at for at in order if at not in (*self.labels, *dated, *coded)]
        if content == "prices" and not exact:
            numeric = [numeric[at] for at in price_columns([names[column] for column in numeric])]
        if not (numeric or coded):
            raise ValueError(f"{_NO_NUMBERS}, and columns=[...] those that you name")

        unread = sorted(set(every).difference(numeric, self.labels, texts))
        ordered = self.labels + [at for at in unread if self._may_order_rows(at)]
        timed = [at for at in numeric if content == "prices" and is_time_name(names[at])]
        self.values, cells = grid.read(numeric, ordered + texts + timed)
        if content == "prices" and index is not False:
            check_calendar({at: cells[at] for at in ordered + timed}, names, grid.where)
        cells = {at: cells[at] for at in ordered + texts}
        if content == "prices" or (content and columns is None):
            check_one_row_a_round(cells, names)
        check_labels({at: cells[at] for at in ordered}, names, grid.where)
        self.kept = numeric if columns is not None else self._without_indexes(numeric)
        if coded:
            by_column = dict(zip(self.kept, self.values.T, strict=True)) | coded
            self.kept = sorted(by_column) if columns is None else [at for at in order if at in by_column]
            self.values = np.column_stack([by_column[at] for at in self.kept])
        if not self.kept:
            raise ValueError(_NO_NUMBERS)

        self.doubts: list[str] = []
        self.words: list[int] = []  # columns of text that may have been meant as data
        if columns is None:
            self.words = [at for at in texts if not is_aside(names[at], cells[at])]
            self._find_doubts([names[at] for at in unread])

    def _holds_labels(self, column: int) -> bool:
        if column < self.grid.labelled or self.index is False:
            return column < self.grid.labelled
        cells, name = self.samples[column], self.names[column] if self.grid.names else None
        if column == 0 and (self.index or are_row_names(cells, name)):
            return True
        # A spreadsheet can turn a number such as 1.5 into a date: among numbers, that is a bad cell.
        dated = is_date(cells[0]) and not is_remark_name(name or "")
        return dated and 2 * sum(map(is_number, cells)) < len(cells)

    def _holds_text(self, column: int) -> bool:
        name = self.names[column]
        coded = self.content == "prices" and is_code_name(name)
        return self.index is not False and (coded or are_remarks(self.samples[column], name))

    def _may_order_rows(self, column: int) -> bool:
        name = self.names[column]
        telling = column == 0 or is_date_name(name) or is_time_name(name) or is_tag_name(name)
        return telling and self.index is not False

    def _without_indexes(self, numeric: list[int]) -> list[int]:
        """Drop the columns of `values` that are a count, or dates written as numbers."""
        if self.index is False or len(self.names) == 1:
            return numeric
        kept: list[int] = []
        for at, column in enumerate(numeric):
            name = self.names[column] if self.grid.names else None
            where = functools.partial(self.grid.where, column)
            verdict = is_index(self.values, at, name, not kept, where)
            if verdict is False and column == 0 and looks_like_index(self.values, self.grid.sample):
                verdict = None
            falling = self.values[0, at] > self.values[-1, at]
            if self.content == "prices" and is_time_name(name or "") and not (verdict is None and falling):
                verdict = True
            if verdict is None:
                drop = "pass index=True" if column == 0 else "leave it out of columns=[...]"
                keep = "name it in columns=[...]" if self.labels or at > len(kept) else "pass index=False"
                raise ValueError(
                    f"{where(0)}: this column may be an index or dates, or may be data; "
                    f"{drop} if it labels the rows, or {keep} if it is data"
                )
            if not verdict:
                kept.append(at)
        if len(kept) < len(numeric):
            self.values = np.ascontiguousarray(self.values[:, kept])
        return [numeric[at] for at in kept]

    def _find_doubts(self, left_out: list[str]) -> None:
        if self.words:
            shown = listing([self.names[at] or f"column {at + 1}" for at in self.words])
            self.doubts.append(f"{shown} holds text and was left out; choose the data with columns=[...]")
        names = [self.names[at] for at in self.kept]
        if self.content == "prices" and all(map(is_date, names)):
            self.doubts.append("the columns are named by dates; transpose the table, so that rows are rounds")
        if self.content and (odd := odd_columns(names, self.values, left_out, self.content == "prices")):
            self.doubts.append(f"{odd}, yet is read as {self.content}; choose the data with columns=[...]")


def is_aside(name: str, cells: list[str]) -> bool:
    """Whether a column of text is plainly no data: remarks, weekdays, or one ticker on every row."""
    about = is_tag_name(name) or is_code_name(name) or name.lower() in ("currency", "exchange", "<per>")
    return (about and len(set(cells)) == 1) or is_remark_name(name) or is_time_name(name)


def find_columns(columns: Choice, names: list[str]) -> tuple[list[int], bool]:
    """The chosen positions, and whether each entry stood for a single column."""
    entries = list(columns) if isinstance(columns, Iterable) and not isinstance(columns, str) else [columns]
    if isinstance(columns, str) and columns not in names:  # as typed on a command line: a,b or [0,2]
        parts = [part.strip(" '\"") for part in columns.strip("[]").split(",")]
        entries = [int(part) if part.isdecimal() and part not in names else part for part in parts]
    found = [_find_column(entry, names) for entry in entries]
    chosen = [column for columns in found for column in columns]
    if not chosen or len(set(chosen)) < len(chosen):
        raise ValueError(f"columns must list at least one column, and each only once, not {columns!r}")
    return chosen, len(chosen) == len(entries)


def _find_column(entry: object, names: list[str]) -> list[int]:
    text = " ".join(map(str, entry)) if isinstance(entry, tuple) else str(entry).strip()
    named = [at for at, name in enumerate(names) if name == text]
    if len(named) > 1:
        raise ValueError(f"{len(named)} columns are called {quote(text)}; choose by position, from 0")
    if isinstance(entry, Integral) and not isinstance(entry, bool) and -len(names) <= int(entry) < len(names):
        if named and named != [int(entry)]:
            raise ValueError(f"{entry} in columns is both a position and a name; write the name as '{entry}'")
        return [int(entry) % len(names)]
    if not named and text:  # an asset or a field, such as "AAA" or "Open" for "Open AAA"
        *quotes, (asset, field) = [*split_names(names), *split_names([text])]
        named = [at for at, own in enumerate(quotes) if own[0] == text]
        named = named or [at for at, own in enumerate(quotes) if not asset and own[0] and own[1] == field]
    if not named:
        known = f" or names among {listing(names)}" if any(names) else ""
        raise ValueError(f"columns must hold positions from 0 to {len(names) - 1}{known}, not {entry!r}")
    return named
