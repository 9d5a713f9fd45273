"""Tables with a labelled example in each row."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from geometry.files.errors import naming, quote
from geometry.files.examples.answers import as_cells, coded, require_same_order, twins
from geometry.files.examples.features import (
    are_names,
    are_truths,
    codes_of,
    is_index,
    likely_index,
    likely_quantities,
    text_columns,
    with_indicators,
)
from geometry.files.tables.cells import has_values, is_number, is_word
from geometry.files.tables.codes import likely_code
from geometry.files.tables.columns import Choice, find_columns, is_aside
from geometry.files.tables.grids import Grid, Labels, TextGrid, TypedGrid
from geometry.files.tables.labels import SUMMARY, are_row_names, is_remark_name
from geometry.files.tables.layout import counts_rows
from geometry.files.tables.table import Table, check_options, open_grid, source_name, table_of, warn_of_doubts
from geometry.support.warning import warn


class Examples(NamedTuple):
    features: np.ndarray
    answers: np.ndarray  # each row's place in `labels`
    labels: tuple[Any, ...]  # sorted


@dataclass(frozen=True, eq=False)
class CodedTable(Table):
    """A table in which a column of categories has each cell's place among its sorted values."""

    categories: tuple[int, ...] = ()
    target: int | None = None  # the column that the file declares to be its target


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
    name, is_column = source_name(source), labels is None or isinstance(labels, str | int | np.integer)
    with naming(name):
        grid = _open(source, labels, decimal, header, index, encoding=encoding, sheet=sheet, array=array)
        target = [_label_column(labels, grid)] if is_column else []
        chosen, texts = _feature_columns(grid, target, columns, index)
        numeric = [at for at in chosen if at not in texts]
        values, cells = grid.read(numeric, target)
        by_column = dict(zip(numeric, values.T, strict=True)) | {
            at: codes_of(grid, at, texts[at]) for at in texts
        }
        table = np.column_stack([by_column[at] for at in chosen])
        features = with_indicators(table, _categories(chosen, texts))
        if target:
            found = _answers_in(grid, target[0], cells[target[0]], check)
    if not target:
        require_same_order(source, labels)
        given, where = as_cells(labels, len(features)), lambda row: f"row {row + 1}, counted from 1"
        found = coded(given, where, decimal or ".", check)
    doubts = []
    if check:
        doubts = [likely_code(values, lambda column, row: grid.where(numeric[column], row)), twins(found[1])]
        doubts += [twins(sorted(set(x)), "categories") for x in texts.values() if not are_truths(x)]
        doubts += [likely_index(grid, chosen, table)] if columns is None and index is not False else []
        doubts += [likely_quantities(grid, texts)]
        if labels is None and grid.target not in grid.nominal and len(found[1]) > max(30, len(table) / 10):
            doubts += [f"{len(found[1]):,} labels look like a quantity; say which column holds the labels"]
    warn_of_doubts(name, grid, doubts)
    return Examples(features, *found)


def read_coded(
    source: Any, target: int | str, *, columns: Choice, index: bool | None, check: bool, **options: Any
) -> CodedTable:
    """As `read_table`, but columns of categories are kept."""
    with naming(name := source_name(source)):
        grid = _open(source, target, index=index, **options)
        names = [grid.name(at) for at in range(len(grid.sample[0]))]
        asked = range(max(grid.labelled, bool(index)), len(names))
        texts = text_columns(grid, [*asked] if columns is None else find_columns(columns, names)[0])
        for at in [at for at in texts if columns is None and names[at] != target and at not in grid.nominal]:
            is_tag = at == 0 and are_row_names(texts[0][: len(grid.sample)], names[0] if grid.names else None)
            is_idle = is_tag or is_aside(names[at], texts[at]) or are_names(texts[at], names[at], at == 0)
            if is_idle and not (at == target == 0 and names[0].lower() == "label"):
                del texts[at]
        table, kept = table_of(
            grid, index, columns, None, {at: codes_of(grid, at, texts[at]) for at in texts}
        )
        declared = grid.target if target == -1 else None
        if declared is not None and declared not in kept:
            raise ValueError(f"columns must include the file's target, {quote(names[declared])}")
    doubts = [*table.doubts, likely_quantities(grid, texts)]
    if columns is None and index is not False and not grid.bare:  # under another name, a count may be data
        doubts += [likely_index(grid, kept[:-1], table.values[:, :-1], by_name=grid.names is not None)]
    warn_of_doubts(name, grid, doubts if check else ())
    position = None if declared is None else kept.index(declared)
    return CodedTable(**vars(table), categories=tuple(_categories(kept, texts)), target=position)


def _open(source: Any, label: Any, decimal: Any, header: Any, index: Any, **options: Any) -> Grid:
    check_options(decimal, header, index, None)
    if isinstance(source, list | tuple) or (isinstance(source, np.ndarray) and source.dtype.kind == "U"):
        source = np.array(source, dtype=object)  # so that a text among the numbers is found in its cell
    grid = open_grid(source, decimal, header, words=True, **options)
    if isinstance(grid, TextGrid) and not grid.names and header is None and _starts_with_names(grid, label):
        return open_grid(source, decimal, True, words=True, **options)
    return grid


def _starts_with_names(grid: TextGrid, label: Any) -> bool:
    """Whether a first row like the others is a header: words above words, or the 0,1,2,label of pandas."""
    first, *others = grid.sample
    words = [at for at, cell in enumerate(first) if is_word(cell)]
    recurring = [at for at in words if any(row[at] == first[at] for row in others)]
    named = [at for at in words if isinstance(label, str) and label.casefold() == first[at].casefold()]
    if has_values(first):
        numbers = [cell for cell in first if cell and not is_word(cell)]
        return not recurring and bool(
            named or (len(words) == 1 and len(numbers) > 2 and counts_rows(numbers))
        )
    # A category comes again in its column, and a name does not.
    if set(named) - set(recurring) or (not recurring and len(others) >= 8):
        return True
    if 2 * len(recurring) < len(words):
        raise ValueError(f"line {grid.lines[0]} may be names or an example; pass header=True or header=False")
    return False


def _label_column(label: Any, grid: Grid) -> int:
    names = [grid.name(at) for at in range(len(grid.sample[0]))]
    if grid.target is not None and label in (None, -1, grid.target):
        return grid.target
    if label is None:
        raise ValueError("say which column holds the labels, by its name or its position from 0")
    if isinstance(label, str) and label not in names:  # spreadsheets change the case of a header
        label = next((name for name in names if name.casefold() == label.casefold()), label)
    try:
        (column,), _ = find_columns([label], names)
    except ValueError as error:
        raise ValueError(f"the labels must be one column of the table: {error}") from None
    return column


def _answers_in(grid: Grid, column: int, cells: list[str], check: bool) -> tuple[np.ndarray, tuple[Any, ...]]:
    if isinstance(grid, TypedGrid):  # where None is no label, unlike the word
        cells = as_cells(grid.arrays[column], len(cells))
    found = coded(cells, lambda row: grid.where(column, row), grid.mark, check)
    if check and SUMMARY.fullmatch(cells[-1]) and cells.count(cells[-1]) == 1:
        raise ValueError(
            f"{grid.where(column, len(cells) - 1)}: {quote(cells[-1])} looks like a summary of the other "
            "rows: delete it, or pass check=False if it is an example"
        )
    return found


def _feature_columns(
    grid: Grid, target: list[int], columns: Choice, index: bool | None
) -> tuple[list[int], Labels]:
    """All but the labels, indexes and remarks; and the cells of those that are text."""
    names = [grid.name(at) for at in range(len(grid.sample[0]))]
    if columns is not None:
        chosen = find_columns(columns, names)[0]
        if set(chosen) & set(target):
            raise ValueError("columns lists the features, so it must not include the labels")
        return chosen, text_columns(grid, chosen)
    others = [at for at in range(max(grid.labelled, bool(index)), len(names)) if at not in target]
    if grid.bare and grid.target in others:  # LIBSVM's labels are no feature, whichever are played
        others.remove(grid.target)
    chosen, texts = [], text_columns(grid, others)
    for at in others:
        if index is not False and is_index(grid, at, index is None and not chosen):
            continue
        is_free = at in texts and are_names(texts[at], names[at], not (chosen or grid.bare))
        if is_free and not chosen and index is not False and not texts[at][0][:1].isdigit():
            continue  # the rows' names
        if is_free or (is_remark_name(names[at]) and not any(is_number(row[at]) for row in grid.sample)):
            shown = quote(names[at]) if names[at] else f"column {at + 1}"
            warn(f"{shown} holds text and was left out; choose features with columns=[...]")
        else:
            chosen.append(at)
    if not chosen:
        raise ValueError("the table has no column of features; index=False keeps one that counts the rows")
    return chosen, {at: texts[at] for at in chosen if at in texts}


def _categories(kept: list[int], texts: Labels) -> list[int]:
    """The places among `kept` that need indicators. True and false are one already."""
    return [place for place, at in enumerate(kept) if at in texts and not are_truths(texts[at])]
