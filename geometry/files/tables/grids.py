"""The cells below a header, from text or from typed columns, behind one interface."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from geometry.files.errors import place
from geometry.files.formats.frames import Columns
from geometry.files.limits import check_shape
from geometry.files.tables.cells import (
    find_decimal,
    is_marked,
    is_number,
    to_number,
    to_numbers,
    unclear_decimal,
    why_no_number,
)
from geometry.files.tables.headers import flatten, merge_header_rows
from geometry.files.tables.layout import SAMPLED_CELLS, find_layout
from geometry.files.tables.rows import SAMPLE, SPACES, Rows, as_words, split, trimmed

_BLOCK_CELLS = 100_000  # converted at a time, so that a big file's cells are never all strings at once

Labels = dict[int, list[str]]


class Grid(ABC):
    names: list[str] | None
    sample: list[list[str]]  # the first rows
    lines: np.ndarray | None = None
    margin = 0  # empty columns to the left
    labelled = 0  # leading columns that the format marks as an index
    doubt: str | None = None  # about the header
    mark = "."  # the decimal mark, once the numbers are read
    target: int | None = None  # these three are as in `Columns`
    nominal: frozenset[int] = frozenset()
    bare = False

    @abstractmethod
    def read(self, numeric: list[int], labels: list[int]) -> tuple[np.ndarray, Labels]:
        """Some columns as finite numbers, and some as text."""

    def name(self, column: int) -> str:
        return self.names[column] if self.names else ""

    def is_short(self, row: int) -> bool:
        """Whether the row ends before the table's last column."""
        return False

    def where(self, column: int, row: int) -> str:
        name = self.name(column)
        if self.lines is None:
            return place(row + 1, column, name, "row")
        return place(self.lines[row], self.margin + column, name)

    def _bad_cell(self, row: int, column: int, cell: str, decimal: str) -> ValueError:
        message = f"{self.where(column, row)}: {why_no_number(cell, decimal)}"
        if is_marked(cell):
            message += ", or if the column is not data, choose the others with columns=[...]"
        elif row == 0 and self.lines is not None and not any(map(is_number, self.sample[0])):
            message += "; the line has no number at all, so if it holds units or a note, delete it"
        elif row == 0 and not any(is_number(cells[column]) for cells in self.sample):
            message += "; if the column is not data, choose the others with columns=[...]"
            message += " or pass index=True" * (column == 0)
        elif row == 0 and self.lines is not None and self.names is None and not re.search(r"\d", cell):
            message += "; if this line is the header, pass header=True"
        return ValueError(message)


class TypedGrid(Grid):
    """A frame, a Parquet file or an array. Its numbers never pass through text."""

    def __init__(self, columns: Columns, decimal: str | None) -> None:
        self.arrays, self.labelled, self.decimal = columns.arrays, len(columns.index_names), decimal
        self.names = None if columns.names is None else [*columns.index_names, *flatten(columns.names)]
        self.lines, self.target = columns.lines, columns.target
        self.nominal, self.bare = columns.nominal, columns.bare
        count = min(SAMPLE, SAMPLED_CELLS // len(self.arrays))
        self.sample = list(map(list, zip(*(_as_text(array[:count]) for array in self.arrays), strict=True)))

    def read(self, numeric: list[int], labels: list[int]) -> tuple[np.ndarray, Labels]:
        self.mark = decimal = self.decimal or find_decimal(self._texts(numeric), point_is_usual=True)
        values = np.empty((len(self.arrays[0]), len(numeric)))
        for at, column in enumerate(numeric):
            array = self.arrays[column]
            if array.dtype.kind in "biuf":
                with np.errstate(over="ignore"):  # a long double that overflows is reported below
                    numbers = array.astype(np.float64)
            else:
                cells = zip(array, _as_text(array), strict=True)
                texts = [
                    text if isinstance(cell, str) else text.replace(".", decimal) for cell, text in cells
                ]
                numbers = to_numbers(texts, decimal)
            for row in np.flatnonzero(~np.isfinite(numbers)).tolist():
                if array.dtype.kind == "f":
                    raise ValueError(f"{self.where(column, row)}: {numbers[row]} is not a finite number")
                raise self._bad_cell(row, column, str(array[row]), decimal)
            values[:, at] = numbers
        return values, {column: _as_text(self.arrays[column]) for column in labels}

    def _texts(self, numeric: list[int]) -> Iterator[tuple[str, str]]:
        for column in numeric:
            if self.arrays[column].dtype.kind in "OU":
                cells = enumerate(self.arrays[column])
                yield from ((self.where(column, row), cell) for row, cell in cells if isinstance(cell, str))


def _as_text(array: np.ndarray) -> list[str]:
    cells: list[Any] = (array.astype(str) if array.dtype.kind in "MmS" else array).tolist()
    return [str(int(cell) if isinstance(cell, bool) else cell).strip() for cell in cells]


class TextGrid(Grid):
    """A text file or a sheet, whose title, header and decimal mark have to be found."""

    lines: np.ndarray

    def __init__(self, rows: Rows, header: bool | None, decimal: str | None, words: bool = False) -> None:
        """With `words`, a table may hold no number at all."""
        worded = as_words(rows) if words else None
        if worded:
            rows = worded
        elif header is not False and (merged := merge_header_rows(rows)):
            rows, header = merged, True
        self.layout = layout = find_layout(rows, header, decimal, bool(worded))
        self.names, self.sample = layout.names, layout.sample
        self.margin, self.doubt = layout.margin, layout.doubt
        self.texts, self.lines = rows.texts[layout.start :], rows.lines[layout.start :]
        self.separator, self.decimal = rows.separator, decimal or rows.decimal
        check_shape(len(self.texts), layout.width)

    def read(self, numeric: list[int], labels: list[int]) -> tuple[np.ndarray, Labels]:
        decimal, width = self.decimal or self._find_decimal(numeric), self.layout.width
        # Between semicolons a comma is a decimal mark, unless some number has a point.
        has_points = any("." in row[column] for row in self.sample for column in numeric)
        self.mark = "," if self.separator == ";" and not (self.decimal or has_points) else decimal
        values = np.empty((len(self.texts), len(numeric)))
        texts: Labels = {column: [] for column in labels}
        step = max(1, _BLOCK_CELLS // width)
        for start in range(0, len(values), step):
            block = values[start : start + step]
            cells = self._block(start, start + len(block))
            for column in labels:
                texts[column] += map(str.strip, cells[column::width])
            if numeric != list(range(width)):
                cells = np.array(cells, dtype=object).reshape(-1, width)[:, numeric].ravel().tolist()
            numbers = to_numbers(cells, decimal)
            for at in np.flatnonzero(np.isnan(numbers)).tolist():
                row, column = divmod(at, len(numeric))
                raise self._bad_cell(start + row, numeric[column], cells[at], decimal)
            block[:] = numbers.reshape(block.shape)
        return values, texts

    def is_short(self, row: int) -> bool:
        return len(split(self.texts[row], self.separator)) < self.margin + self.layout.width

    def _cells(self, row: int) -> list[str]:
        """Exactly `width` cells. Those that a short row lacks are empty, and so are reported as missing."""
        cells = split(self.texts[row], self.separator)
        margin, width = self.layout.margin, self.layout.width
        if not margin and len(cells) == width:
            return cells
        if any(map(str.strip, cells[:margin] + cells[margin + width :])):
            hint = "; a number with a comma in it needs quotes" if self.separator == "," else ""
            column = 0 if any(map(str.strip, cells[:margin])) else len(trimmed(cells)) - 1
            raise ValueError(
                f"{place(self.lines[row], column)}: the cell lies outside the table's {width} column(s){hint}"
            )
        return (cells + [""] * (margin + width))[margin : margin + width]

    def _block(self, start: int, stop: int) -> list[str]:
        """The cells of several rows, row after row. Regular rows are split in one go."""
        texts, separator = self.texts[start:stop], self.separator
        joined = separator.join(texts)
        plain = separator != SPACES and not self.layout.margin and '"' not in joined
        if plain and {text.count(separator) for text in texts} == {self.layout.width - 1}:
            return joined.split(separator)
        return [cell for row in range(start, stop) for cell in self._cells(row)]

    def _find_decimal(self, numeric: list[int]) -> str:
        point_is_usual = self.separator != ";" or self.layout.width == 1
        sign_of_commas = '"' if self.separator == "," else ","
        if point_is_usual and not any(sign_of_commas in text for text in self.texts):
            return "."
        decimal = find_decimal(self._cells_with_marks(numeric), point_is_usual)
        if decimal == ",":  # but one slip of a comma must not turn every 1.234 into 1234
            marked = list(islice(self._cells_with_marks(numeric), SAMPLE))
            pointed = [(where, cell) for where, cell in marked if "," not in cell]
            if 3 * len(pointed) > 2 * len(marked) and all(to_number(pointed[0][1], mark) for mark in ".,"):
                raise unclear_decimal(*pointed[0])
        return decimal

    def _cells_with_marks(self, numeric: list[int]) -> Iterator[tuple[str, str]]:
        for row in range(len(self.texts)):
            cells = self._cells(row)
            for column in numeric:
                if "." in cells[column] or "," in cells[column]:
                    yield self.where(column, row), cells[column]
