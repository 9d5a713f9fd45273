"""LIBSVM's format: on each line a label, and then index:value for each feature that is not 0."""

import re

import numpy as np

from geometry.files.errors import quote
from geometry.files.formats.frames import Columns
from geometry.files.limits import check_shape
from geometry.files.tables.cells import to_numbers
from geometry.files.tables.dates import is_clock
from geometry.files.text import split_lines

_LINE = re.compile(r"[-+−\w.,]++(?:\s++(?:qid|\d++):[^\s:,;]++)++\s*+")
_PAIR = re.compile(r"(\d{1,18}):([^,]+)")
_SNIFFED = 100_000  # characters


def is_libsvm(text: str) -> bool:
    """Whether most lines start as this format does, and not as numbers beside times such as 10:30."""
    *whole, cut = f"{text[:_SNIFFED]}\n"[:_SNIFFED].split("\n")
    lines = [line.partition("#")[0].split()[:20] for line in whole or [cut]]
    rows = [words for words in lines if len(words) > 1][:20]
    paired = [words[1:] for words in rows if _LINE.fullmatch(" ".join(words))]
    numbered = all([pair[:2] for pair in pairs[:2]] in (["0:", "1:"], ["1:", "2:"]) for pairs in paired)
    return 2 * len(paired) > len(rows) and (numbered or not all(is_clock(x) for row in paired for x in row))


def load_libsvm(text: str) -> Columns:
    """The labels, and then a column for each index. They count from 1, unless the file has an index 0."""
    lines: list[int] = []
    rows: list[int] = []
    indices: list[int] = []
    cells: list[str] = []
    for number, line in enumerate(split_lines(text), 1):
        if not (words := line.partition("#")[0].split()):
            continue
        if "," in words[0]:
            raise ValueError(f"line {number}: {quote(words[0])} is several labels, and a row must have one")
        row = {-1: words[0]}
        for word in words[1:]:
            if not (pair := _PAIR.fullmatch(word)) or int(pair[1]) in row:
                why = "repeats an index" if pair else "is not an index:value of LIBSVM's format"
                raise ValueError(f"line {number}: {quote(word)} {why}")
            row[int(pair[1])] = pair[2]
        rows += [len(lines)] * len(row)
        indices += row
        cells += row.values()
        lines.append(number)
    numbers = to_numbers(cells, ".")
    for at in np.flatnonzero(np.isnan(numbers)):
        raise ValueError(f"line {lines[rows[at]]}: {quote(cells[at])} is not a finite number")
    features = range(0 if 0 in indices else 1, max(indices) + 1)
    check_shape(len(lines), len(features) + 1)
    table = np.zeros((len(features) + 1, len(lines)))
    table[np.maximum(np.array(indices) + 1 - features.start, 0), rows] = numbers
    names: list[tuple[str, ...]] = [(str(name),) for name in ("label", *features)]
    return Columns(list(table), names, lines=np.array(lines), target=0, bare=True)
