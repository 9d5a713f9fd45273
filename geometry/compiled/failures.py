"""One line on why a kernel does not compile. numba buries it under a paragraph for each caller."""

import dis
import re
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from numba.core import errors

FAILURES = (errors.NumbaError, NotImplementedError)

_SUMMARY = re.compile(r"the kernel \S+ \(.*\) does not compile: .*")
_ADVICE = {
    "NRT required|Only accept returning of array": (
        "it makes or returns an array, as np.zeros and a + b do. Keep scratch arrays in the state, and loop"
    ),
    r"No definition for lowering \w+\(.*\)\.\w+ = ": (
        "it assigns to a field of a named tuple. Keep what changes in an array, and set its entries"
    ),
    r"Untyped global name '(\w+)'.*'function'": r"it calls \1, which is plain Python: make it a @kernel",
}


def refuse_object_mode(function: Callable[..., Any]) -> None:
    """Without reference counts, numba would hand Python a whole array in place of a slice of it."""
    if any("WITH" in step.opname for step in dis.get_instructions(function)):
        raise ValueError(
            f"the kernel {function.__name__} has a `with` block, as for numba.objmode, but cannot call "
            "Python: write a plain learner with act() and update(), or a plain function as the sampler"
        )


def summarised(function: Callable[..., Any], error: Exception) -> Exception:
    """The error to raise instead, which blames the innermost kernel.

    It is numba's own kind, since type inference may try a call with types that it later corrects.
    """
    text = str(error)
    if inner := _SUMMARY.search(text):
        return errors.TypingError(inner[0])
    code, place = function.__code__, getattr(error, "loc", None)
    line = place.line if place and place.filename == code.co_filename else code.co_firstlineno
    where = f"{function.__name__} ({code.co_filename}, line {line})"
    return errors.TypingError(f"the kernel {where} does not compile: {_reason(text)}")


def _reason(text: str) -> str:
    for pattern, advice in _ADVICE.items():
        if found := re.search(pattern, text):
            return found.expand(advice)
    first = re.split(r"There are \d+ candidate|During: |\nFile ", text)[0]
    return " ".join(re.sub(r"Failed in \w+ mode pipeline \(.*\)", "", first).split())


def explained(function: Callable[..., Any], arguments: tuple[Any, ...], error: Exception) -> Exception:
    """`summarised`, for a call from Python, where an argument may be to blame."""
    for name, value in _leaves("an argument", arguments):
        if not _is_plain(value):
            return errors.TypingError(
                f"{name} is a {type(value).__name__}, which a kernel cannot take: a state is a named tuple "
                "of numbers, arrays of numbers and other states"
            )
    return summarised(function, error)


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, tuple):
        yield name, value
        return
    fields = getattr(value, "_fields", None)
    for position, part in enumerate(value):
        yield from _leaves(f"{type(value).__name__}.{fields[position]}" if fields else name, part)


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | set | np.random.Generator):  # numba knows them, but they allocate
        return False
    try:
        return numba.typeof(value) != numba.types.pyobject
    except (ValueError, errors.NumbaError):
        return False
