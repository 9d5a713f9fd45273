"""How the readers say what is wrong, and where."""

import importlib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType

from geometry.support.limits import TooLargeError

FilePath = str | os.PathLike[str]


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Start every ValueError with the file's name, and turn the system's errors into ValueErrors."""
    try:
        yield
    except FileNotFoundError:
        raise ValueError(f"{path}: no such file") from None
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror or error}") from None
    except ValueError as error:
        error.args = (f"{path}: {error}",)  # in place, to keep the class and its attributes
        raise


def quote(text: str) -> str:
    """Text from a file, made short and printable for a one-line message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")


def place(line: int, column: int, name: str = "", unit: str = "line") -> str:
    """A cell's position for a message. The line counts from 1 and the column from 0."""
    return f"{unit} {line}, column {column + 1}" + (f" ({quote(name)})" if name else "")


def listing(names: Sequence[object]) -> str:
    """A few names for a message."""
    return ", ".join(quote(str(name)) for name in names[:12]) + ", ..." * (len(names) > 12)


@contextmanager
def parsing(what: str) -> Iterator[None]:
    """Turn whatever a library raises on a bad file into a ValueError. Each has its own classes."""
    try:
        yield
    except (TooLargeError, MemoryError, Warning):  # a warning is raised if the user asks for that
        raise
    except Exception as error:
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise ValueError(f"the {what} is damaged, cut short or locked ({reason})") from None


def optional_library(module: str, package: str, what: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ValueError(f"reading {what} needs {package}: run 'pip install {package}'") from None
