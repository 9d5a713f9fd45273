"""Where a table starts: what is title, what is header, and what is data."""

import re
from collections import Counter
from dataclasses import dataclass

from geometry.files.errors import place, quote
from geometry.files.limits import check_shape
from geometry.files.tables.cells import has_values, is_whole, is_word, to_number
from geometry.files.tables.dates import is_date
from geometry.files.tables.labels import are_row_names, is_label_name, is_remark_name
from geometry.files.tables.rows import SAMPLE, SPACES, Rows, split, trimmed

SAMPLED_CELLS = 20_000


@dataclass(frozen=True)
class Layout:
    start: int  # the first row of data
    margin: int  # empty columns to the left of the table
    width: int
    names: list[str] | None
    sample: list[list[str]]  # the first rows of data, each of `width` cells
    doubt: str | None  # worth a warning


def find_layout(rows: Rows, header: bool | None, decimal: str | None, words: bool = False) -> Layout:
    head = _Head(rows, words)
    first = head.first_values()
    names_at = head.header_above(first, header, decimal)
    doubt = None
    commented = head.commented_names()
    if names_at is None and header is None and commented is None:
        header, doubt = head.is_header(first)
    if names_at is None and header and commented is None:
        names_at = first
    start = first if names_at is None else names_at + 1
    if start == len(head.cells):
        raise ValueError("the file has a header but no rows of numbers")

    names = commented if names_at is None else head.cells[names_at]
    if names is not None and len(names) == head.width - 1:
        names = ["", *names]  # R gives its row names no header cell
    if names is not None and len(names) != head.width:
        raise head.mismatch(start - 1, start)
    sample = [(cells + [""] * head.width)[: head.width] for cells in head.cells[start:]]
    if rows.separator == "," and decimal is None and names is None:
        _check_commas(rows, start, sample)
    return Layout(start, head.margin, head.width, None if header is False else names, sample, doubt)


class _Head:
    """The first rows of a table, as cells."""

    def __init__(self, rows: Rows, words: bool) -> None:
        self.rows = rows
        raw = [split(text, rows.separator) for text in rows.texts[:30]]
        check_shape(1, widest := max(map(len, raw)))
        raw += [split(text, rows.separator) for text in rows.texts[30 : min(SAMPLE, SAMPLED_CELLS // widest)]]
        cells = [trimmed(row) for row in raw]
        data = [at for at, row in enumerate(cells) if (sum(map(bool, row)) > 1 if words else has_values(row))]
        if not data:
            raise ValueError(
                f"the file has no rows of numbers; line {rows.lines[0]} is {quote(rows.texts[0])}"
            )
        # Where lengths tie, the later rows decide: notes come above the data.
        usual = Counter(len(raw[row]) for row in _without_notes(data, cells)).most_common(1)[0][0]
        regular = [row for row in data if len(raw[row]) == usual]
        width = max(len(cells[row]) for row in regular)
        above = cells[regular[0] - 1] if regular[0] and regular[0] - 1 not in data else []
        if width < len(above) and (len(above) <= usual or all(map(is_remark_name, above[width:]))):
            width = len(above)  # a named column without values is not a trailing separator
        table = [cells[row] for row in data] + ([above] if len(above) == width else [])
        self.margin = min(next((at for at, cell in enumerate(row) if cell), 0) for row in table)
        self.width = width - self.margin
        if self.width < 1:
            raise ValueError(f"line {rows.lines[data[0]]}: the values are missing")
        self.cells = [row if any(row[: self.margin]) else row[self.margin :] for row in cells]
        self.data = data

    def first_values(self) -> int:
        """The first row with values, passing over notes such as "Version,2" above the table."""
        for row in self.data[:-1]:
            if not self._is_note(row):
                return row
        return self.data[-1]

    def _is_note(self, row: int) -> bool:
        cells, last = self.cells[row], self.cells[self.data[-1]]
        if not cells or not last or not (is_word(cells[0]) or len(cells) == 1 < self.width):
            return False
        if len(cells) == self.width and is_word(last[0]):
            return False  # the rows have names
        for later in range(row + 1, len(self.cells)):
            if self._is_names(later):
                return not (row and self._is_names(row - 1) and len(cells) == self.width)
            if later in self.data and not (self.cells[later] and is_word(self.cells[later][0])):
                break
        # No header follows, so the note has to be plainly unlike a damaged row.
        if any(map(self._is_names, range(row))) or not is_word(cells[0]) or is_word(last[0]):
            return False
        return len(cells) != self.width and (self.rows.separator == SPACES or len(cells) <= 2)

    def _is_names(self, row: int) -> bool:
        return row not in self.data and len(self.cells[row]) == self.width

    def _adjoins_next(self, row: int) -> bool:
        return bool(self.rows.lines[row + 1] == self.rows.lines[row] + 1)

    def header_above(self, first: int, header: bool | None, decimal: str | None) -> int | None:
        """The row of names above the first row of values, if there is one."""
        found = [row for row in range(first) if self._is_names(row)]
        if header is False:
            return None
        if found:
            row = found[-1]
            if header is None and row - 1 in found and self._adjoins_next(row - 1):
                raise ValueError(
                    f"lines {self.rows.lines[row - 1]} and {self.rows.lines[row]} both look like a header, "
                    f"and {quote(self.rows.texts[row])} is not a row of numbers; delete one of them, or pass "
                    "header=True to take the names from the second"
                )
            return row
        if not first or not self._adjoins_next(first - 1) or first - 1 in self.data:
            return None
        above, body = self.cells[first - 1], self.cells[first:]
        if len(above) == self.width - 1 and len(body) > 1 and _are_labels(body):
            quoted = self.rows.texts[first - 1].startswith(('"', " "))
            if quoted or (len(above) > 1 and self.rows.separator != SPACES) or header:
                return first - 1
        title, values = self.rows.texts[first - 1 : first + 1]
        if self.rows.separator == SPACES or (", " in title and ", " not in values):
            return None  # a sentence
        halves = self.width == 2 and all(len(row) == 2 and row[1].isdigit() for row in body)
        split_numbers = self.rows.separator == "," and decimal is None and halves
        if len(above) > 1 or (split_numbers and all(is_whole(row[0]) for row in body)):
            raise self.mismatch(first - 1, first)
        return None

    def mismatch(self, names: int, values: int) -> ValueError:
        lines = self.rows.lines
        message = (
            f"line {lines[names]} names {len(self.cells[names])} column(s) but line {lines[values]} has "
            f"{self.width} cells; name every column, or if it is a title delete it or pass header=False"
        )
        if self.rows.separator == "," and len(self.cells[names]) < self.width:
            message += "; numbers with commas in them need quotes, or in a single column decimal=','"
        return ValueError(message)

    def commented_names(self) -> list[str] | None:
        cells = trimmed(split(self.rows.comment, self.rows.separator))
        return cells if len(cells) == self.width > 1 and not has_values(cells) else None

    def is_header(self, first: int) -> tuple[bool, str | None]:
        """Whether a row with numbers in it holds the names of the columns, and any doubt about a no."""
        cells, body = self.cells[first], [row for row in self.cells[first + 1 :] if row]
        if not body or len(cells) != self.width:
            return False, None
        if is_label_name(cells[0]) and not (is_word(body[0][0]) and not _counts(cells[1:])):
            return True, None
        if _counts(cells[1:]) and (not cells[0] or is_label_name(cells[0])):
            return _are_labels(body, starts=("0",)), None
        below = [cell for row in body for cell in row]
        floats = not any(map(is_whole, below))
        codes = len(set(cells)) == len(cells) > 1 and all(cell.isdecimal() and float(cell) for cell in cells)
        if codes and floats and len(body) >= 8 and not (_counts(cells) and self.width > 2):
            return False, (
                f"line {self.rows.lines[first]}, {quote(self.rows.texts[first])}, has the table's only whole "
                "numbers, so they may name its columns; pass header=True or header=False"
            )
        if not _counts(cells):
            return False, None

        # pandas numbers nameless columns 0, 1, 2, and writes every float with a point.
        doubt = (
            f"line {self.rows.lines[first]}, {quote(self.rows.texts[first])}, may be data or the column "
            "numbers that pandas writes as a header; pass header=False or header=True, or start the file "
            "with the columns' names"
        )
        if self.width <= 2:
            if floats and cells[0] == "0" and any(cell.endswith((".0", ",0")) for cell in below):
                raise ValueError(doubt)
            return False, doubt if floats and cells[0] == "0" else None
        if floats and len(body) >= 8 and cells[0] == "0":
            return True, None
        largest = max(abs(to_number(cell, ".") or to_number(cell, ",") or 0) for cell in below)
        if cells[0] in ("0", "1") and (floats or int(cells[-1]) > largest):
            raise ValueError(doubt)
        return False, doubt if floats or (cells[0] == "0" and all(map(is_whole, below))) else None


def _without_notes(data: list[int], cells: list[list[str]]) -> list[int]:
    """The rows that start with a value or, if all start with a word, all of them from the last up."""
    return [row for row in data if not (cells[row] and is_word(cells[row][0]))] or data[::-1]


def _counts(cells: list[str]) -> bool:
    """Whether the cells are integers that go up one by one."""
    if not cells or not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    return all(int(cell) == int(cells[0]) + step for step, cell in enumerate(cells))


def counts_rows(cells: list[str], starts: tuple[str, ...] = ("0", "1")) -> bool:
    """Whether they go 0, 1, 2, … or 1, 2, 3, …"""
    return cells[0] in starts and _counts(cells)


def _are_labels(body: list[list[str]], starts: tuple[str, ...] = ("0", "1")) -> bool:
    """Whether the first column of these rows is a count, dates or names."""
    column = [row[0] if row else "" for row in body]
    return counts_rows(column, starts) or is_date(column[0]) or are_row_names(column, None)


def _check_commas(rows: Rows, start: int, sample: list[list[str]]) -> None:
    """Refuse "1,05", "-0,5" and "1,024.5": their zeros show that the comma is part of a number."""
    all_below_one = len(sample) > 2 and all(cells[:-1] == ["0"] and cells[-1][-1:] > "0" for cells in sample)
    for row, cells in enumerate(sample, start):
        for column in range(1, len(cells)):
            before, cell = cells[column - 1 : column + 1]
            pair = f"{before},{cell}"
            padded = re.fullmatch(r"[+-]?\d+,(0\d+(\.\d*)?|\d{2,}[eE][+-]\d\d)", pair)
            fraction = len(cells) == 2 and cell.isdecimal() and (all_below_one or before == "-0")
            if (padded or fraction) and pair in rows.texts[row]:
                raise ValueError(
                    f"{place(rows.lines[row], column - 1)}: {quote(pair)} may be one number or two; pass "
                    "decimal='.' if every comma separates cells, decimal=',' for one column with decimal "
                    "commas, or save the file with semicolons between the cells"
                )
