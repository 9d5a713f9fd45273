"""Columns that know their own types: pandas frames, Parquet files and arrays."""

import json
import sys
from dataclasses import dataclass
from typing import IO, Any, Protocol

import numpy as np

from geometry.files import limits
from geometry.files.errors import optional_library, parsing
from geometry.files.formats.arrays import check_array
from geometry.files.tables.cells import is_number
from geometry.files.tables.dates import are_periods


class InMemory(Protocol):
    """A pandas frame or series, or an array."""

    def __array__(self) -> np.ndarray: ...


@dataclass(frozen=True)
class Columns:
    arrays: list[np.ndarray]  # the index first, if it says anything
    names: list[tuple[str, ...]] | None = None  # of the other columns, with an entry for each level
    index_names: tuple[str, ...] = ()
    lines: np.ndarray | None = None  # of the rows, in a text file
    target: int | None = None  # the column that the format declares to hold the labels
    nominal: frozenset[int] = frozenset()  # those that it declares to hold categories
    bare: bool = False  # whether there is nothing but data, so that no column is an index


def is_frame(value: object) -> bool:
    pandas = sys.modules.get("pandas")  # whoever has a frame has imported it
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def columns_of(data: Any) -> Columns:
    """The columns of a frame, a series or an array. A vector is one column."""
    if is_frame(data):
        return _of_frame(data.to_frame() if data.ndim == 1 else data)
    if np.ma.is_masked(data):
        raise ValueError("the array has masked entries; fill them in or delete their rows")
    array = np.asarray(data)
    check_array(array.shape, np.dtype(float) if array.dtype == object else array.dtype)
    if array.dtype.names:
        return Columns([array[name] for name in array.dtype.names], [(name,) for name in array.dtype.names])
    return Columns(list(array.reshape(len(array), -1).T), bare=True)


def _of_frame(frame: Any) -> Columns:
    check_array(frame.shape, np.dtype(float))
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    index = [level for level in levels if level.name is not None or not _are_row_numbers(level.to_numpy())]
    columns = [*index, *(column for _, column in frame.items())]
    return Columns(
        [_with_dates(column.array) for column in columns],
        [tuple(map(str, name)) if isinstance(name, tuple) else (str(name),) for name in frame.columns],
        tuple("" if level.name is None else str(level.name) for level in index),
        nominal=frozenset(at for at, column in enumerate(columns) if _has_text_categories(column)),
    )


def _has_text_categories(column: Any) -> bool:
    return str(column.dtype) == "category" and not all(is_number(str(x)) for x in column.dtype.categories)


def _with_dates(array: Any) -> np.ndarray:
    """A column of pandas as an array, with each period as the date on which it starts."""
    return (array.to_timestamp() if str(array.dtype).startswith("period") else array).to_numpy()


def _are_row_numbers(index: np.ndarray) -> bool:
    """Whether a nameless index says nothing, unlike dates such as 20240131, or years that run backwards."""
    if index.dtype.kind not in "iu" or index.min() >= 10**7:
        return False
    return not (len(index) > 1 and np.all(index[1:] < index[:-1]) and are_periods(index))


def load_parquet(file: IO[bytes]) -> Columns:
    parquet = optional_library("pyarrow.parquet", "pyarrow", "a Parquet file")
    with parsing("Parquet file"):
        about = parquet.read_metadata(file)
        limits.check_shape(about.num_rows, about.num_columns)
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.check_bytes(size, "once unpacked, the file")
        # As a dictionary, a text that many rows repeat is held once.
        flat = [column.name for column in about.schema if column.path == column.name]
        reader = parquet.ParquetFile(file, read_dictionary=flat)
        table = reader.read(use_threads=False)
        arrays = [_to_numpy(field, column) for field, column in zip(table.schema, table.columns, strict=True)]
        stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
    check_array(table.shape, np.dtype(float))
    names = table.column_names
    index = [names.index(name) for name in stored if name in names]
    data = [at for at in range(len(names)) if at not in index]
    index = [at for at in index if not names[at].startswith("__index") or not _are_row_numbers(arrays[at])]
    return Columns(
        [arrays[at] for at in index + data],
        [_levels(names[at]) for at in data],
        tuple("" if names[at].startswith("__index") else names[at] for at in index),
    )


def _to_numpy(field: Any, column: Any) -> np.ndarray:
    if "pandas.period" in f"{field.type} {field.metadata}":  # stored as a count of periods since 1970
        pandas = optional_library("pandas", "pandas", "a column of periods")
        unit = (
            getattr(field.type, "freq", None)
            or json.loads(field.metadata[b"ARROW:extension:metadata"])["freq"]
        )
        return _with_dates(pandas.PeriodIndex.from_ordinals(column.to_numpy(), freq=unit))
    if not hasattr(column.type, "index_type"):
        return column.to_numpy()
    whole = column.combine_chunks()
    words = np.append(whole.dictionary.to_numpy(zero_copy_only=False), "")
    return words[whole.indices.fill_null(-1).to_numpy()]


def _levels(name: str) -> tuple[str, ...]:
    """pandas stores a name with several levels as the text of a tuple."""
    is_tuple = name.startswith("('") and name.endswith("')") and "', '" in name[2:-2]
    return tuple(name[2:-2].split("', '")) if is_tuple else (name,)
