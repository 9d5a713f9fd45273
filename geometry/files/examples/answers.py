"""The labels of a table's rows."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from geometry.files.errors import quote
from geometry.files.examples.features import TRUTHS
from geometry.files.tables.cells import is_missing, is_number, is_whole, to_number


def twins(labels: Iterable[Any], what: str = "labels") -> str | None:
    """A message, if two labels look like one that was typed in two ways. "a" and "A" may well be letters."""
    seen: dict[Any, Any] = {}
    for label in (each for each in labels if isinstance(each, str)):
        plain = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        first = seen.setdefault(to_number(plain, ".") or plain, label)
        if first != label and (len(plain) > 1 or is_number(plain)):
            return f"{quote(first)} and {quote(label)} count as two {what}; spell them alike"
    return None


def require_same_order(features: Any, labels: Any) -> None:
    """Rows are paired by position, which is wrong if pandas' indexes show that one side was shuffled."""
    if not all(hasattr(getattr(each, "index", None), "equals") for each in (features, labels)):
        return
    if not features.index.equals(labels.index) and set(features.index) == set(labels.index):
        raise ValueError(
            "the features and the labels have the same index in different orders: pass "
            "labels.loc[features.index], or labels.to_numpy() if they are already paired by position"
        )


def as_cells(labels: Any, rows: int) -> list[str]:
    values: np.ndarray = np.ma.asanyarray(labels, dtype=object)
    if values.shape not in ((rows,), (rows, 1)):
        raise ValueError(
            f"labels must name a column, or have an entry for each of the {rows:,} rows, but its shape is "
            f"{values.shape}"
        )
    cells = (each.decode() if isinstance(each, bytes) else each for each in values.ravel().tolist())
    return ["" if each is None else str(each).strip() for each in cells]


def _require_single(cells: list[str], where: Callable[[int], str], decimal: str) -> None:
    """Refuse a row with several labels, as in [1, 2], or in a|b where a and b are labels."""
    spellings = dict.fromkeys(cells)
    if any(cell[:1] + cell[-1:] in ("(]", "[)") for cell in spellings):
        return  # intervals
    for cell in spellings:
        parts = re.findall(r"[^\s,;|]+", cell)
        is_list = cell[:1] + cell[-1:] in ("[]", "()", "{}") and (
            "," in cell or all(map(str.isdecimal, cell[1:-1].split()))
        )
        is_joined = all(map(is_whole, parts)) or (set(parts) <= spellings.keys() and parts != cell.split())
        if len(parts) > 1 and (is_list or is_joined) and to_number(cell, decimal) is None:
            raise ValueError(
                f"{where(cells.index(cell))}: {quote(cell)} looks like several labels, and a row must have "
                "one; pass decimal=',' if it is a number, or check=False if it is a class of its own"
            )


def coded(
    cells: list[str], where: Callable[[int], str], decimal: str, check: bool
) -> tuple[np.ndarray, tuple[Any, ...]]:
    """Each row's index among the sorted labels, and those. 1 and 1.0 are one label, as are true and TRUE."""
    spellings = list(dict.fromkeys(cells))
    for cell in spellings:
        if is_missing(cell) and cell.lower() not in ("none", "-"):  # which are common names of classes
            found = f" ({quote(cell)})" * bool(cell)
            raise ValueError(
                f"{where(cells.index(cell))}: the label is missing{found}; fill it in or drop the row"
            )
    if check:
        _require_single(cells, where, decimal)
    meanings: list[Any]
    if all(map(is_number, spellings)):
        mark = "." if all(to_number(cell, ".") is not None for cell in spellings) else decimal
        meanings = [int(cell) if is_whole(cell) else to_number(cell, mark) for cell in spellings]
        if len({re.sub(r"^\+|[.,]0+$", "", cell) for cell in spellings}) > len(set(meanings)):
            meanings = [None]  # codes such as 038 and 38, or 2.1 and 2.10, may differ
    elif all(cell.lower() in TRUTHS for cell in spellings):
        meanings = [TRUTHS[cell.lower()] for cell in spellings]
    else:
        meanings = [None]
    if None in meanings:
        meanings = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in spellings]
    places = {label: place for place, label in enumerate(sorted(set(meanings)))}
    if len(places) < 2:
        raise ValueError(f"every row has the label {quote(cells[0])}, so there is nothing to choose")
    answers = {cell: places[meaning] for cell, meaning in zip(spellings, meanings, strict=True)}
    return np.array([answers[cell] for cell in cells]), tuple(places)
