"""Arrays in .npy, .npz and .mat files. Shapes are checked before data is read, and nothing is unpickled."""

import inspect
import math
import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from geometry.files import limits
from geometry.files.errors import listing, parsing

Shape = tuple[int, ...]

_MATLAB_NUMBERS = ("double", "single", "logical", "sparse", "int", "uint")


def check_array(shape: Shape, dtype: np.dtype) -> None:
    """Refuse what is no table, or too large a one. A record array is a table with named columns."""
    if dtype.kind not in "biuf" and not (dtype.names and len(shape) == 1):
        raise ValueError(f"the array holds {dtype}, not real numbers")
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise ValueError(f"the array has shape {shape}; a table needs rows and columns")
    limits.check_shape(shape[0], len(dtype.names) if dtype.names else math.prod(shape[1:]))
    if dtype.names:  # a field can be text of any length
        limits.check_bytes(shape[0] * dtype.itemsize, "the record array")


def load_npy(file: IO[bytes], size: int | None = None) -> np.ndarray:
    shape, dtype = _header(file)
    if dtype.hasobject:
        raise ValueError("the array holds pickled objects, which are never loaded; save it as floats")
    check_array(shape, dtype)
    start, expected = file.tell(), math.prod(shape) * dtype.itemsize
    found = (file.seek(0, 2) if size is None else size) - start
    if found != expected:
        fault = "is cut short" if found < expected else "holds more than one array"
        raise ValueError(f"the file {fault}: shape {shape} takes {expected:,} bytes, not {found:,}")
    file.seek(0)
    with parsing("array"):
        return npy_format.read_array(file, allow_pickle=False)


def load_npz(file: IO[bytes], array: str | None) -> np.ndarray:
    with zipfile.ZipFile(file) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        if "format" in members and "shape" in members and "data" in members:
            raise ValueError("the file holds a SciPy sparse matrix; save its toarray() with numpy.save")
        with parsing("archive"):
            headers = {name: _header(archive.open(member)) for name, member in members.items()}
        # A pickled matrix counts, so that it is refused and no other array is read in its place.
        shapes = {
            name: shape
            for name, (shape, dtype) in headers.items()
            if dtype.kind not in "SUMmO" or len(shape) == 2 and dtype.hasobject
        }
        member = members[_choose(array, list(members), shapes)]
        return load_npy(archive.open(member), member.file_size)


def load_mat(file: IO[bytes], array: str | None) -> np.ndarray:
    from scipy import io, sparse

    if file.read(10) == b"MATLAB 7.3":
        raise ValueError("this MATLAB file is of version 7.3; save it with the option '-v7'")
    with parsing("MATLAB file"):
        variables = io.whosmat(file)
    shapes = {name: shape for name, shape, kind in variables if kind.startswith(_MATLAB_NUMBERS)}
    name = _choose(array, [name for name, _, _ in variables], shapes)
    if name not in shapes:
        raise ValueError(f"{name!r} is not a matrix of numbers; save the matrix as a variable of its own")
    check_array(shapes[name], np.dtype(float))
    # Newer SciPy warns unless it is told which kind of sparse matrix to return.
    options = {"spmatrix": False} if "spmatrix" in inspect.signature(io.loadmat).parameters else {}
    with parsing("MATLAB file"):
        values = io.loadmat(file, variable_names=[name], **options)[name]
    return values.toarray() if sparse.issparse(values) else values


def _header(file: IO[bytes]) -> tuple[Shape, np.dtype]:
    with parsing("header of the array"):
        old = npy_format.read_magic(file) == (1, 0)
        shape, _, dtype = (npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0)(
            file
        )
    return shape, dtype


def _choose(array: str | None, names: list[str], numeric: dict[str, Shape]) -> str:
    """The array that was asked for, or the only one that could be the table."""
    if array is not None:
        if array not in names:
            raise ValueError(f"array must be one of {listing(names)}, not {array!r}")
        return array
    tables = [name for name, shape in numeric.items() if math.prod(shape) > 1] or list(numeric) or names
    if not tables:
        raise ValueError("the file holds no array")
    if len(tables) > 1:
        raise ValueError(
            f"the file holds the arrays {listing(tables)}; choose one, as in array={tables[0]!r}"
        )
    return tables[0]
