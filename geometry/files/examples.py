"""Tables with a labelled example in each row."""

import re
import unicodedata
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from geometry.files.errors import naming, quote
from geometry.files.tables.cells import is_missing, is_number, is_whole, is_word, to_number
from geometry.files.tables.codes import likely_code
from geometry.files.tables.columns import Choice, find_columns
from geometry.files.tables.grids import Grid, TypedGrid
from geometry.files.tables.labels import SUMMARY, is_label_name, is_remark_name
from geometry.files.tables.layout import counts_rows
from geometry.files.tables.table import check_options, open_grid, source_name, warn_of_doubts

_INDEX_NAME = re.compile(r"unnamed: \d+(\.\d+)?|index|id|", re.IGNORECASE)
_TRUTHS = {"false": 0, "true": 1}


class Examples(NamedTuple):
    features: np.ndarray
    answers: np.ndarray  # each row's place in `labels`
    labels: tuple[Any, ...]  # sorted


def read_examples(
    source: Any,
    labels: Any,
    *,
    columns: Choice = None,
    decimal: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    array: str | None = None,
    check: bool = True,
) -> Examples:
    """`labels` is one of the table's columns, or has a label for each row. The options are `read_table`'s."""
    name, is_column = source_name(source), isinstance(labels, str | int | np.integer)
    if isinstance(source, list | tuple) or (isinstance(source, np.ndarray) and source.dtype.kind == "U"):
        source = np.array(source, dtype=object)  # so that a text among the numbers is found in its cell
    with naming(name):
        check_options(decimal, header, index, None)
        grid = open_grid(source, decimal, header, encoding, sheet, array)
        if (
            grid.names is None
            and grid.lines is not None
            and header is None
            and _starts_with_names(grid, labels)
        ):
            grid = open_grid(source, decimal, True, encoding, sheet, array)
        names = grid.names or [""] * len(grid.sample[0])
        target = [_label_column(labels, names)] if is_column else []
        chosen = _feature_columns(grid, names, target, columns, index)
        truths = [at for at in chosen if all(row[at].lower() in _TRUTHS for row in grid.sample)]
        numeric = [at for at in chosen if at not in truths]
        values, cells = grid.read(numeric, truths + target)
        by_column = dict(zip(numeric, values.T, strict=True)) | {
            at: _truths(grid, at, cells[at]) for at in truths
        }
        features = np.column_stack([by_column[at] for at in chosen])
        if target:
            if isinstance(grid, TypedGrid):  # where None is no label, unlike the word
                cells[target[0]] = _as_cells(grid.arrays[target[0]], len(features))
            found = _coded(cells[target[0]], lambda row: grid.where(target[0], row))
            last = cells[target[0]][-1]
            if check and SUMMARY.fullmatch(last) and cells[target[0]].count(last) == 1:
                raise ValueError(
                    f"{grid.where(target[0], len(features) - 1)}: {quote(last)} looks like a summary of the "
                    "other rows: delete it, or pass check=False if it is an example"
                )
    if not target:
        _require_same_order(source, labels)
        found = _coded(_as_cells(labels, len(features)), lambda row: f"row {row + 1}, counted from 1")
    code = likely_code(features, lambda column, row: grid.where(chosen[column], row)) if check else None
    warn_of_doubts(name, grid, [code, _twins(found[1])] if check else [])
    return Examples(features, *found)


def _twins(labels: tuple[Any, ...]) -> str | None:
    """A message, if two labels look like one that was typed in two ways. "a" and "A" may well be letters."""
    seen: dict[Any, Any] = {}
    for label in (each for each in labels if isinstance(each, str)):
        plain = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        first = seen.setdefault(to_number(plain, ".") or plain, label)
        if first != label and (len(plain) > 1 or is_number(plain)):
            return f"{quote(first)} and {quote(label)} count as two labels; spell them alike"
    return None


def _starts_with_names(grid: Grid, label: Any) -> bool:
    """Whether a first row with numbers in it is a header, such as the 0,1,2,label that pandas writes."""
    first, *others = grid.sample
    words = [at for at, cell in enumerate(first) if is_word(cell)]
    if any(row[at] == first[at] for at in words for row in others):
        return False
    numbers = [cell for cell in first if cell and not is_word(cell)]
    is_named = isinstance(label, str) and label in [first[at] for at in words]
    return is_named or (len(words) == 1 and len(numbers) > 2 and counts_rows(numbers))


def _label_column(label: Any, names: list[str]) -> int:
    if isinstance(label, str) and label not in names:  # spreadsheets change the case of a header
        label = next((name for name in names if name.casefold() == label.casefold()), label)
    try:
        (column,), _ = find_columns([label], names)
    except ValueError as error:
        raise ValueError(f"the labels must be one column of the table: {error}") from None
    return column


def _is_index(grid: Grid, column: int) -> bool:
    """Whether a column at the left names the rows. Each time that pandas saves a table, it may add one."""
    if not grid.names:
        return False
    name, cells = grid.names[column], [row[column] for row in grid.sample]
    if _INDEX_NAME.fullmatch(name):
        return not (name.lower() == "index" and any(is_number(x) and not is_whole(x) for x in cells))
    return (is_label_name(name) or name.endswith(("Id", "ID"))) and counts_rows(cells)


def _feature_columns(
    grid: Grid, names: list[str], target: list[int], columns: Choice, index: bool | None
) -> list[int]:
    """All but the labels, an index and remarks. Other text is refused, since it may be a feature."""
    if columns is not None:
        chosen = find_columns(columns, names)[0]
        if set(chosen) & set(target):
            raise ValueError("columns lists the features, so it must not include the labels")
    else:
        first = max(grid.labelled, bool(index))
        while index is None and first < len(names) and _is_index(grid, first):
            first += 1
        chosen = [at for at in range(first, len(names)) if at not in target]
        for at in tuple(chosen):
            if is_remark_name(names[at]) and not any(is_number(row[at]) for row in grid.sample):
                chosen.remove(at)
                warnings.warn(
                    f"{quote(names[at])} holds text and was left out; choose features with columns=[...]",
                    stacklevel=4,
                )
    if not chosen:
        raise ValueError("the table has no column of features")
    for at in chosen:
        cell = grid.sample[0][at]
        if not (
            is_missing(cell) or cell.lower() in _TRUTHS or any(is_number(row[at]) for row in grid.sample)
        ):
            raise ValueError(
                f"{grid.where(at, 0)}: {quote(cell)} is text, and a feature must be a number: give each "
                "of its values a column of 0s and 1s, or choose the other features with columns=[...]"
            )
    return chosen


def _truths(grid: Grid, column: int, cells: list[str]) -> np.ndarray:
    for row, cell in enumerate(cells):
        if cell.lower() not in _TRUTHS:
            raise ValueError(f"{grid.where(column, row)}: {quote(cell)} is neither true nor false")
    return np.array([_TRUTHS[cell.lower()] for cell in cells], float)


def _require_same_order(features: Any, labels: Any) -> None:
    """Rows are paired by position, which is wrong if pandas' indexes show that one side was shuffled."""
    if not all(hasattr(getattr(each, "index", None), "equals") for each in (features, labels)):
        return
    if not features.index.equals(labels.index) and set(features.index) == set(labels.index):
        raise ValueError(
            "the features and the labels have the same index in different orders: pass "
            "labels.loc[features.index], or labels.to_numpy() if they are already paired by position"
        )


def _as_cells(labels: Any, rows: int) -> list[str]:
    values: np.ndarray = np.ma.asanyarray(labels, dtype=object)
    if values.shape not in ((rows,), (rows, 1)):
        raise ValueError(
            f"labels must name a column, or have an entry for each of the {rows:,} rows, but its shape is "
            f"{values.shape}"
        )
    cells = (each.decode() if isinstance(each, bytes) else each for each in values.ravel().tolist())
    return ["" if each is None else str(each).strip() for each in cells]


def _coded(cells: list[str], where: Callable[[int], str]) -> tuple[np.ndarray, tuple[Any, ...]]:
    """Each row's index among the sorted labels, and those. 1 and 1.0 are one label, as are true and TRUE."""
    spellings = list(dict.fromkeys(cells))
    for cell in spellings:
        if is_missing(cell) and cell.lower() not in ("none", "-"):  # which are common names of classes
            found = f" ({quote(cell)})" * bool(cell)
            raise ValueError(
                f"{where(cells.index(cell))}: the label is missing{found}; fill it in or drop the row"
            )
    meanings: list[Any]
    if all(map(is_number, spellings)):
        mark = "." if all(to_number(cell, ".") is not None for cell in spellings) else ","
        meanings = [int(cell) if is_whole(cell) else to_number(cell, mark) for cell in spellings]
        if len({re.sub(r"^\+|[.,]0+$", "", cell) for cell in spellings}) > len(set(meanings)):
            meanings = [None]  # codes such as 038 and 38, or 2.1 and 2.10, may differ
    elif all(cell.lower() in _TRUTHS for cell in spellings):
        meanings = [_TRUTHS[cell.lower()] for cell in spellings]
    else:
        meanings = [None]
    if None in meanings:
        meanings = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in spellings]
    places = {label: place for place, label in enumerate(sorted(set(meanings)))}
    if len(places) < 2:
        raise ValueError(f"every row has the label {quote(cells[0])}, so there is nothing to choose")
    answers = {cell: places[meaning] for cell, meaning in zip(spellings, meanings, strict=True)}
    return np.array([answers[cell] for cell in cells]), tuple(places)
