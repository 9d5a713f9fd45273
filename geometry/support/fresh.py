"""Copies of users' objects, for runs that may change them."""

import ast
import contextlib
import copy
import copyreg
import io
import itertools
import pickle
import types
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_PLAIN = (types.NoneType, bool, int, float, str, bytes)
_CONTAINERS = (tuple, list, dict, set, frozenset)
_CODE = (type, types.FunctionType, types.ModuleType)


def fresh_copy(value: Any, is_shared: Callable[[Any], bool] = lambda part: False) -> Any:
    """A deep copy that also looks behind methods such as `items.pop`, and shares what it cannot copy.

    Also shared are classes, functions, arrays that are read-only or on disk, and parts that are `is_shared`.

    >>> import threading
    >>> items, lock = [1, 2], threading.Lock()
    >>> pop, same_lock = fresh_copy((items.pop, lock))
    >>> pop(), items, same_lock is lock
    (2, [1, 2], True)
    """
    file = io.BytesIO()
    writer = _Writer(file, is_shared)
    writer.dump(value)
    file.seek(0)
    return _Reader(file, writer.shared).load()


def recipe_of(value: Any) -> Any:
    """How pickle would make the value again. None for a lock, an open file, a generator and the like."""
    with contextlib.suppress(Exception):
        return copyreg.dispatch_table.get(type(value), lambda value: value.__reduce_ex__(4))(value)
    if (
        type(value) is itertools.count
    ):  # Python 3.14 pickles nothing of itertools, but a count shows its state
        with contextlib.suppress(ValueError, SyntaxError):
            return itertools.count, ast.literal_eval(f"({repr(value).removeprefix('count(')[:-1]},)")
    return None


class _Kept(NamedTuple):
    """Arrives as the very object that it holds."""

    value: Any


class _Writer(pickle.Pickler):
    """Unlike `copy.deepcopy`, a pickler lets us decide about each part."""

    def __init__(self, file: io.BytesIO, is_shared: Callable[[Any], bool]) -> None:
        super().__init__(file)
        self.shared: list[Any] = []
        self._is_shared = is_shared
        self._memo = _Kept({})  # of the objects that copy themselves

    def persistent_id(self, value: Any) -> int | None:
        if type(value) in _PLAIN or type(value) in _CONTAINERS:
            return None
        is_table = isinstance(value, np.memmap) or (
            isinstance(value, np.ndarray) and not value.flags.writeable
        )
        is_marker = type(value) is object  # it is compared by identity
        if not (is_table or is_marker or isinstance(value, (*_CODE, _Kept)) or self._is_shared(value)):
            return None
        self.shared.append(value.value if isinstance(value, _Kept) else value)
        return len(self.shared) - 1

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.MethodType):
            return types.MethodType, (value.__func__, value.__self__)
        if hasattr(type(value), "__deepcopy__"):
            return copy.deepcopy, (_Kept(value), self._memo)
        if hasattr(type(value), "__del__"):  # its copy would close or delete what both of them hold
            return _same, (_Kept(value),)
        if not isinstance(recipe := recipe_of(value), tuple):
            return _same, (_Kept(value),)
        if len(recipe) == 5 and type(recipe[2]) is dict and not hasattr(type(value), "__setstate__"):
            return *recipe, _set_attributes  # a `__getattr__` that forwards would fail on the empty copy
        return recipe


def _set_attributes(target: Any, attributes: dict[str, Any]) -> None:
    vars(target).update(attributes)


def _same(value: Any) -> Any:
    return value


class _Reader(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, shared: list[Any]) -> None:
        super().__init__(file)
        self._shared = shared

    def persistent_load(self, position: int) -> Any:
        return self._shared[position]
