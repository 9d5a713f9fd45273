"""A digest of all that a kernel's machine code can depend on.

That is its bytecode, the constants and kernels that it names, those that they name in turn, and the compiler.
It is taken from the objects in this process, so neither a comment nor a later edit of a file can change it.
"""

import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_PACKAGES = ("geometry", "samplers", "bandits")
_TOOLS = sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK, numba.config.OPT
_COMPILER = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("[!.]*.py")))
).digest()


def is_ours(definition: Any) -> bool:
    return str(getattr(definition, "__module__", "")).partition(".")[0] in _PACKAGES


def state_classes(numba_type: Any) -> Iterator[type]:
    """Those of all the states in this type, or in this tuple of types."""
    if isinstance(numba_type, numba.types.BaseNamedTuple):
        yield numba_type.instance_class
    if isinstance(numba_type, tuple | numba.types.BaseTuple):
        for part in numba_type:
            yield from state_classes(part)


def stamp(function: FunctionType, signature: Any) -> bytes:
    """Of a generic, only the kernels count that serve the states in the signature, or named on the way."""
    digest = hashlib.sha256(_COMPILER + repr(_TOOLS).encode())
    waiting: list[Any] = [function, object, *state_classes(signature)]
    seen: dict[int, tuple[int, Any]] = {}  # the value is kept, so that no other can take its id
    generics: list[Any] = []
    while waiting:
        value = waiting.pop()
        if id(value) in seen:
            digest.update(b"again %d;" % seen[id(value)][0])
        else:
            text, parts = _described(value)
            digest.update(f"{text} {len(parts)};".encode())
            waiting += parts
            if callable(value):
                seen[id(value)] = len(seen), value
            if hasattr(value, "_kernels"):
                generics.append(value)
        if not waiting:
            served = ((kind, generic, own) for generic in generics for kind, own in generic._kernels.items())
            new = [entry for entry in served if id(entry[0]) in seen and id(entry[2]) not in seen]
            waiting = [
                part for entry in sorted(new, key=lambda entry: seen[id(entry[0])][0]) for part in entry
            ]
    return digest.digest()


def _described(value: Any) -> tuple[str, list[Any]]:
    """What it is by itself, and what else it is made of."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}", []
    if isinstance(value, tuple | frozenset):
        return "", [type(value), *(value if isinstance(value, tuple) else sorted(value, key=repr))]
    if isinstance(value, CodeType):
        return f"{value.co_code.hex()} {value.co_exceptiontable.hex()} {value.co_names}", [*value.co_consts]
    if isinstance(value, ModuleType):
        return value.__name__, []
    if hasattr(value, "_options"):  # a kernel
        return repr(value._options), [value._function]
    if not hasattr(value, "__qualname__"):
        return repr(value), []
    name = f"{getattr(value, '__module__', '')}.{value.__qualname__}"
    if isinstance(value, FunctionType) and is_ours(value):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return name, [value.__code__, value.__defaults__, *cells, *_named(value.__code__, value.__globals__)]
    return f"{name} {getattr(value, '_fields', '')} {getattr(value, '_field_defaults', '')}", []


def _named(code: CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    """The globals that the code may read, also as attributes of one of our modules."""
    for value in (namespace[name] for name in code.co_names if name in namespace):
        yield value
        is_module = isinstance(value, ModuleType) and value.__name__.partition(".")[0] in _PACKAGES
        if is_module and vars(value) is not namespace:
            yield from _named(code, vars(value))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _named(constant, namespace)
