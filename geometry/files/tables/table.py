"""Tables of numbers: losses, prices and vertices."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from geometry.files.errors import FilePath, naming
from geometry.files.formats.arff import is_arff, load_arff
from geometry.files.formats.arrays import load_mat, load_npy, load_npz
from geometry.files.formats.frames import InMemory, columns_of, is_frame, load_parquet
from geometry.files.formats.libsvm import is_libsvm, load_libsvm
from geometry.files.formats.packing import format_of, open_unpacked
from geometry.files.tables.codes import likely_code
from geometry.files.tables.columns import Choice, Content, Selection
from geometry.files.tables.grids import Grid, TextGrid, TypedGrid
from geometry.files.tables.rows import find_rows, rows_of
from geometry.files.tables.sections import choose_section
from geometry.files.text import text_of
from geometry.support.warning import warn

_DECLARED = {"ARFF file": (is_arff, load_arff), "LIBSVM file": (is_libsvm, load_libsvm)}
_OPTIONS_OF = {
    "header": ("text", "workbook"),
    "sheet": ("text", "workbook"),
    "array": ("NumPy archive", "MATLAB file"),
}


@dataclass(frozen=True, eq=False)
class Table:
    """The numbers of a file, without its title, header, dates, index and remarks.

    Attributes
    ----------
    values : ndarray
        The rows and columns, as finite floats.
    columns : tuple of str or None
        The names in the header, if there is one.
    lines : ndarray or None
        Each row's line in a text file or a sheet, from 1.
    doubts : tuple of str
        What `check` warns of.
    has_words : bool
        Whether a column of text was left out that may have been meant as data.
    """

    values: np.ndarray
    columns: tuple[str, ...] | None
    lines: np.ndarray | None
    doubts: tuple[str, ...] = ()
    has_words: bool = False


def read_table(
    path: FilePath | InMemory,
    *,
    decimal: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    encoding: str | None = None,
    columns: Choice = None,
    sheet: str | int | None = None,
    array: str | None = None,
    content: Content = None,
    check: bool = True,
) -> Table:
    """Read delimited text, a workbook, a LIBSVM, ARFF, Parquet, .npy, .npz or .mat file, a frame or an array.

    Options that you leave out are found from the file. One that can be read in two ways raises a ValueError
    that names the option which settles it.

    Parameters
    ----------
    path : path, pandas frame or array_like
        The table. A file may be compressed.
    decimal : {".", ","}, optional
        The decimal mark.
    header : bool, optional
        Whether the table starts with the names of its columns.
    index : bool, optional
        True drops the first column, such as dates with foreign month names, whose order then goes unchecked.
        False keeps every column.
    encoding : str, optional
        That of a text file with no byte-order mark.
    columns : str or list, optional
        The columns to read, in this order: names, or positions from 0 that count dates and labels too. "AAA"
        or "Open" also picks all such as "Open AAA".
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0; or a table's position in a text of several.
    array : str, optional
        The name of an array in a .npz or .mat file.
    content : {"prices", "losses"}, optional
        "prices" keeps one price of each asset. Both warn of columns that seem to hold something else.
    check : bool, default True
        Whether to warn of doubtful columns and numbers, such as codes for a missing value.

    Returns
    -------
    Table
        The numbers, and the names of their columns.
    """
    name = source_name(path)
    with naming(name):
        check_options(decimal, header, index, content)
        grid = open_grid(path, decimal, header, encoding, sheet, array)
        table, _ = table_of(grid, index, columns, content, {})
    warn_of_doubts(name, grid, table.doubts if check else ())
    return table


def source_name(source: FilePath | InMemory) -> str:
    """What messages and labels call a file, or a table in memory."""
    if isinstance(source, str | bytes | os.PathLike):
        return os.fsdecode(source)
    return "frame" if is_frame(source) else "array"


def check_options(decimal: str | None, header: bool | None, index: bool | None, content: Content) -> None:
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    if content not in (None, "losses", "prices"):
        raise ValueError(f"content must be 'losses', 'prices' or None, not {content!r}")
    for name, value in (("header", header), ("index", index)):
        # In pandas, 0 means "the first": the opposite of False.
        if value is not None and not isinstance(value, bool):
            raise ValueError(f"{name} must be True, False or None, not {value!r}")


def open_grid(
    source: FilePath | InMemory,
    decimal: str | None,
    header: bool | None,
    encoding: str | None,
    sheet: str | int | None,
    array: str | None,
    words: bool = False,
) -> Grid:
    def check_options_apply(kind: str) -> None:
        for option, value in (("header", header or None), ("sheet", sheet), ("array", array)):
            if value is not None and kind not in _OPTIONS_OF[option]:
                raise ValueError(f"{option}={value!r} does not apply to this {kind}")

    if not isinstance(source, str | bytes | os.PathLike):
        if not (hasattr(source, "__array__") or isinstance(source, list | tuple)):
            raise ValueError(f"a table is a path, a pandas frame or an array, not {type(source).__name__}")
        check_options_apply(source_name(source))
        return TypedGrid(columns_of(source), decimal)
    with open_unpacked(source) as file:
        check_options_apply(kind := format_of(file))
        if kind == "workbook":
            rows = rows_of(file, source, decimal, encoding, sheet)
            return TextGrid(choose_section(rows, sheet, False), header, decimal, words)
        if kind == "text":
            text = text_of(file, source, encoding)
            for name, (recognises, load) in _DECLARED.items():
                if recognises(text):
                    check_options_apply(name)
                    return TypedGrid(load(text), ".")
            return TextGrid(choose_section(find_rows(text, decimal), sheet, True), header, decimal, words)
        if kind == "Parquet file":
            return TypedGrid(load_parquet(file), decimal)
        if kind == "NumPy array":
            return TypedGrid(columns_of(load_npy(file)), decimal)
        return TypedGrid(columns_of((load_mat if kind == "MATLAB file" else load_npz)(file, array)), decimal)


def table_of(
    grid: Grid, index: bool | None, columns: Choice, content: Content, coded: dict[int, np.ndarray]
) -> tuple[Table, list[int]]:
    """The table, and the grid's columns that it keeps."""
    data = Selection(grid, bool(index) if grid.bare else index, columns, content, coded)
    code = likely_code(data.values, lambda column, row: grid.where(data.kept[column], row))
    names = None if grid.names is None else tuple(grid.names[column] for column in data.kept)
    doubts = (*data.doubts, *filter(None, [code]))
    return Table(data.values, names, grid.lines, doubts, bool(data.words)), data.kept


def warn_of_doubts(name: FilePath, grid: Grid, doubts: Iterable[str | None]) -> None:
    if grid.doubt:
        warn(f"{name}: {grid.doubt} (it was read as data)")
    for doubt in filter(None, doubts):
        warn(f"{name}: {doubt}, or pass check=False if all is as it should be")
