"""From a file to rows of cells: which lines count, and what separates their cells."""

import csv
import re
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from geometry.files import limits
from geometry.files.errors import FilePath, naming
from geometry.files.formats.packing import format_of, open_unpacked
from geometry.files.formats.workbooks import read_sheet
from geometry.files.tables.cells import is_number
from geometry.files.tables.dates import is_date
from geometry.files.text import split_lines, text_of
from geometry.support.limits import TooLargeError

SPACES = " "  # as a separator: any run of spaces and tabs
SAMPLE = 200  # the layout of a table is judged from this many rows

_LONGEST_WRAPPED = 20_000  # characters; each further piece of a row has it searched again
_BLANK = ',;|" \t\v\f\x1c\x1d\x1e\x1f\x85\u1680\u2028\u2029\u205f'
_WIDE_SPACE = "[\xa0\u2000-\u200a\u202f\u3000]"
_NOT_BETWEEN_THOUSANDS = re.compile(rf"{_WIDE_SPACE}(?:(?<!\d.)|(?!\d{{3}}(?!\d)))")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060]")
_QUOTED_OR_BARE = re.compile(r'"([^"]*)"(?![^ \t])|([^ \t]+)')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')


@dataclass(frozen=True)
class Rows:
    """The lines of a table that hold something."""

    texts: list[str]
    lines: np.ndarray  # their numbers in the file
    separator: str
    comment: str  # the last comment above the rows, where numpy.savetxt puts the header
    decimal: str | None = None  # the decimal mark, where the format fixes it
    comments: tuple[str, ...] = ()  # all those above the rows

    def cells(self, row: int) -> list[str]:
        return trimmed(split(self.texts[row], self.separator))


def read_rows(path: FilePath, *, encoding: str | None = None, sheet: str | int | None = None) -> Rows:
    """The cells of a text file or a workbook, before anything is taken for a header or a number.

    Parameters
    ----------
    path : path
        The file, which may be compressed.
    encoding : str, optional
        That of a text file with no byte-order mark.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0.

    Returns
    -------
    Rows
        Its `texts` are the lines that hold something, `lines` their numbers, and `cells(i)` the cells of one.
    """
    with naming(path), open_unpacked(path) as file:
        return rows_of(file, path, None, encoding, sheet)


def rows_of(
    file: IO[bytes], path: FilePath, decimal: str | None, encoding: str | None, sheet: str | int | None
) -> Rows:
    """`read_rows` for a file that is open."""
    if format_of(file) != "workbook":
        return find_rows(text_of(file, path, encoding), decimal)
    cells, has_fractions = read_sheet(file, sheet, decimal or ".")
    rows = find_rows("\n".join(join(row, "\t") for row in cells), decimal, "\t")
    return replace(rows, decimal=decimal or ".") if has_fractions else rows


def find_rows(text: str, decimal: str | None, separator: str | None = None) -> Rows:
    if not text.isascii():
        text = _NOT_BETWEEN_THOUSANDS.sub(" ", _INVISIBLE.sub("", text))
    lines = split_lines(text)
    if max(map(len, lines)) > limits.LINE_LENGTH:
        raise TooLargeError(f"a line is longer than the limit of {limits.LINE_LENGTH:,} characters")
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    if '"' in text:
        _join_wrapped_cells(lines)
    # A lone "" is how the missing value of a one-column table is written.
    kept = [
        number
        for number, line in enumerate(lines)
        if (line.strip(_BLANK) or line == '""') and not line.startswith(("# ", "```"))
    ]
    if not kept:
        raise ValueError("the file is empty")
    texts = [lines[number] for number in kept]
    comments = [line[2:] for line in lines[: kept[0]] if line.startswith("# ")]
    separator = separator or (declared[1] if declared else _find_separator(texts[:SAMPLE], decimal))
    numbers = np.array(kept, dtype=np.int64) + 1
    return Rows(texts, numbers, separator, comments[-1] if comments else "", comments=tuple(comments))


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without their quotes."""
    if separator == SPACES:
        if '"' not in line and line.isascii():
            return line.split()
        return [quoted or bare for quoted, bare in _QUOTED_OR_BARE.findall(line)]
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # an enormous cell, which is then reported as no number
        return line.split(separator)


def join(cells: list[str], separator: str) -> str:
    """The line that `split` takes apart into these cells."""
    return separator.join(
        '"' + cell.replace('"', '""') + '"' if '"' in cell or separator in cell else cell for cell in cells
    )


def trimmed(cells: list[str]) -> list[str]:
    """The cells without the spaces around them and without the empty ones at the end."""
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _join_wrapped_cells(lines: list[str]) -> None:
    """Put a row on one line where a spreadsheet has line breaks inside its quoted names or remarks."""
    for number in range(len(lines) - 1):
        line = lines[number]
        is_open = len(line) < _LONGEST_WRAPPED and line.count('"') % 2 and _OPEN_QUOTE.search(line)
        if is_open and re.search(r"[^\W\deE]", line):
            following = lines[number + 1 : number + 4]
            if any('"' in other for other in following):
                lines[number : number + 2] = ["", f"{line} {following[0]}"]


def _find_separator(sample: list[str], decimal: str | None) -> str:
    sample = [line[:1000] for line in sample]

    def rows_split_by(separator: str) -> list[str]:
        """The lines that this separator cuts a number out of."""
        return [
            line
            for line in sample
            if len(cells := split(line, separator)) > 1 and any(map(is_number, cells[:20]))
        ]

    split_by = {separator: rows_split_by(separator) for separator in (";", "\t", "|", ",", SPACES)}
    most = max(len(lines) for separator, lines in split_by.items() if separator != SPACES)
    if not any(split_by.values()) and not any(map(is_number, sample)):  # words only, as in a list of edges
        return _separator_of_words(sample[-1])
    # These three never occur inside a number, so they outrank the comma.
    for separator in ";\t|":
        lines = [line for line in split_by[separator] if ",\t" not in line]
        if lines and 2 * len(lines) >= most and 2 * len(lines) >= _count_plain(split_by[SPACES]):
            return separator
    with_commas = split_by[","]
    if not with_commas or _count_plain(with_commas) == len(with_commas):
        # No commas, or only ones inside numbers, as in "1,5 2,5".
        return SPACES if with_commas or _count_plain(split_by[SPACES]) or _named_rows(sample) else ";"
    if decimal == "," and all(map(is_number, with_commas)):
        return ";"  # one column
    return ","


def _separator_of_words(line: str) -> str:
    return next((mark for mark in "\t;|," if mark in line), SPACES)


def as_words(rows: Rows) -> Rows | None:
    """The rows, if none holds a number. One in a title or in "grade 2" may have hidden the separator."""
    count = min(len(rows.texts), SAMPLE)
    below = range(count // 2, count)  # any title
    last = rows.texts[count - 1]
    is_unsure = rows.separator == SPACES and sum(map(is_number, rows.cells(count - 1))) < 2
    if len(rows.cells(count - 1)) < 2 or (is_unsure and not re.search(r"\d,\d", last)):
        rows = replace(rows, separator=_separator_of_words(last))
    return None if any(any(map(is_number, rows.cells(row))) for row in below) else rows


def _count_plain(lines: list[str]) -> int:
    """How many lines are several numbers or dates with only spaces between them."""
    rows = (split(line, SPACES)[:20] for line in lines)
    return sum(len(row) > 1 and all(is_number(cell) or is_date(cell) for cell in row) for row in rows)


def _named_rows(sample: list[str]) -> bool:
    """Whether most lines are numbers with words before or after them, with spaces between them."""
    rows = [split(line, SPACES)[:20] for line in sample]
    named = sum(len(row) > 1 and (is_number(row[-1]) or all(map(is_number, row[:2]))) for row in rows)
    if not any(is_number(line) or re.search(r"[;|\t]|,(?!\d)", line) for line in sample[-2:]):
        named = max(named, sum(any(map(is_number, row[1:-1])) for row in rows))
    return 2 * named > len(rows)
