"""JSON descriptions of learners and losses. A setting's id is made from them, so they can never change.

What they miss of the user's code is in `users_code.py`.
"""

import contextlib
import dataclasses
import dis
import functools
import hashlib
import json
import math
import os
import sys
import sysconfig
import types
from typing import Any, NamedTuple

import numpy as np

from bandits.losses.linear.stored import TableFile
from bandits.losses.linear.traffic import Traffic
from bandits.studies.planning.origins import global_generator, is_ours
from geometry.bodies.body import Body
from geometry.support.fresh import recipe_of
from geometry.support.parameters import FORMER_DEFAULT, is_unused_addition

DEEPEST = 40
_LONGEST_LIST = 1000


def digest(description: Any) -> str:
    """A short name for a description."""
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:16]


def describe(value: Any, former: bool = False) -> Any:
    """Parameters as they are; bulk data, files and the user's own code by their hash.

    With `former`, a parameter left at a default that has since changed is described by the former one.
    """
    return Describer(former).describe(value)


class Describer:
    """Visits each object once, however many others refer to it."""

    def __init__(self, former: bool = False) -> None:
        self._former = former
        self._seen: dict[int, tuple[Any, Any]] = {}  # holds the object, so that its id is not reused
        self._depth = 0

    def describe(self, value: Any) -> Any:
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            value = value.item()
        if value is None or isinstance(value, bool | str):
            return value
        if isinstance(value, int | float):
            return _number(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, _name(type(value))  # what a cycle finds
            if self._depth < DEEPEST:
                self._depth += 1
                self._seen[id(value)] = value, self._compound(value)
                self._depth -= 1
        return self._seen[id(value)][1]

    def _compound(self, value: Any) -> Any:
        part = self.describe
        if isinstance(value, np.ndarray):
            return part(value.tolist()) if value.dtype.hasobject else _array(value)
        if isinstance(value, bytes | bytearray):
            return hashlib.sha256(value).hexdigest()
        if isinstance(value, _Hashed):
            return digest(part(value.content))
        if isinstance(value, list | tuple):
            parts = [part(item) for item in value]
            return parts if len(parts) <= _LONGEST_LIST else digest(parts)
        if isinstance(value, set | frozenset):
            return sorted(digest(part(item)) for item in value)
        if isinstance(value, dict):
            return {key if isinstance(key, str) else digest(part(key)): part(value[key]) for key in value}
        if isinstance(value, type | types.FunctionType):
            return (
                _name(value)
                if _is_installed(value.__module__)
                else f"{_name(value)} {digest(part(_source(value)))}"
            )
        return part(_contents(value, self._former))


class _Hashed(NamedTuple):
    """Content that counts, but is not for the manifest's readers."""

    content: Any


def _number(value: float) -> Any:
    """1 and 1.0 are one parameter value, and JSON has no infinity."""
    if isinstance(value, int):
        return value
    if not math.isfinite(value):
        return repr(value)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _array(array: np.ndarray) -> dict[str, Any]:
    content = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
    return {"shape": list(array.shape), "sha256": hashlib.sha256(content.data).hexdigest()}


def _name(definition: Any) -> str:
    """Ours go by their names in study files, which stay when a class moves."""
    if is_ours(definition.__module__):
        return getattr(definition, "name", definition.__qualname__)
    return definition.__qualname__


@functools.cache
def _library_folders() -> tuple[str, ...]:
    return tuple(sysconfig.get_path(kind) + os.sep for kind in ("stdlib", "purelib", "platlib"))


def _is_installed(module: str) -> bool:
    """Cruder than `origins.is_users_module`, but saved ids depend on exactly this rule."""
    if is_ours(module) or module in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return module != "__main__" and file.startswith(_library_folders())


def _source(definition: Any) -> Any:
    """What a function or class of the user's does, without where it was written."""
    if isinstance(definition, type):
        members = {
            name: member
            for name, member in vars(definition).items()
            if isinstance(member, types.FunctionType) or not name.startswith(("__", "_abc_"))
            if not name.startswith("__annotate")  # Python 3.14 adds it, and it holds what the class caches
        }
        return [definition.__bases__, members]
    cells, scope = closure_of(definition), definition.__globals__
    blocks = code_within(definition.__code__)
    used = {name: scope[name] for name in sorted(globals_in(blocks)) if name in scope}
    used.pop("__name__", None)
    names = {name for block in blocks for name in block.co_names}
    for module in [*used.values(), *cells]:
        used |= _attributes_read(module, names)
    return [definition.__code__, definition.__defaults__, definition.__kwdefaults__, cells, used]


def closure_of(function: types.FunctionType) -> list[Any]:
    cells = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet bound
            cells.append(cell.cell_contents)
    return cells


def code_within(code: types.CodeType) -> list[types.CodeType]:
    """This code and that of every function defined inside it."""
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return [code, *(block for child in inner for block in code_within(child))]


def _attributes_read(module: Any, names: set[str]) -> dict[str, Any]:
    """What code that mentions these names can read from one of the user's own modules."""
    if not isinstance(module, types.ModuleType) or _is_installed(module.__name__):
        return {}
    found = {}
    for name in sorted(names & vars(module).keys()):
        found[f"{module.__name__}.{name}"] = vars(module)[name]
        found |= _attributes_read(vars(module)[name], names - {name})
    return found


def globals_in(blocks: list[types.CodeType]) -> set[str]:
    steps = (step for block in blocks for step in dis.get_instructions(block))
    return {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}


def _contents(value: Any, former: bool) -> Any:
    """An object as containers of simpler things."""
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.ModuleType):
        return value.__name__
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    legacy: Any = np.random
    if global_generator(value) == "numpy" and legacy.get_bit_generator().seed_seq is not None:
        return "unseeded"  # its state is another in every process
    if isinstance(value, property):
        return value.fget
    for wrapped in ("py_func", "__wrapped__"):  # compiled, cached, static and class functions
        if hasattr(type(value), wrapped) or wrapped in getattr(value, "__dict__", ()):
            return getattr(value, wrapped)
    if isinstance(value, Body):  # without what it has cached
        with contextlib.suppress(ValueError):
            return value.describe()
    attributes = getattr(value, "__dict__", {})
    if dataclasses.is_dataclass(value):
        return {"type": type(value), "parameters": _fields(value, attributes, former)}
    recipe = recipe_of(value) or (None, (), attributes)
    if isinstance(recipe, str):
        return recipe
    numbers = {name: part for name, part in attributes.items() if isinstance(part, int | float)}
    state = [*recipe[1:3], *(list(items or ()) for items in recipe[3:5])]
    return {"type": type(value), "parameters": numbers, "state": _Hashed(state)}


def _fields(value: Any, attributes: dict[str, Any], former: bool) -> dict[str, Any]:
    fields = {field.name: getattr(value, field.name, None) for field in dataclasses.fields(value)}
    if "__dataclass_fields__" not in vars(type(value)):  # a plain subclass may have set others
        fields |= attributes
    for field in dataclasses.fields(value):
        if is_unused_addition(field, fields[field.name]):
            del fields[field.name]
        elif former and FORMER_DEFAULT in field.metadata and fields[field.name] is field.default:
            fields[field.name] = field.metadata[FORMER_DEFAULT]
    if isinstance(value, TableFile):  # a file counts by its numbers, wherever and however it is stored
        for name in ("table", *(field.name for field in dataclasses.fields(TableFile))):
            fields.pop(name, None)
        fields["data"] = value.table.values
    if isinstance(value, Traffic):  # likewise
        del fields["flows"]
    return fields
