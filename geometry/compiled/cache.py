"""The disk cache of compiled kernels.

numba's own cache misses a change to a callee in another file, and processes that fill it together can
overwrite each other's index. Here an entry is one file, renamed into place, and stamped with the whole
source of the three packages.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from geometry.compiled.interrupts import interrupts_deferred

_PACKAGES = ("geometry", "samplers", "bandits")
_ROOT = Path(__file__).parents[2]
_extended: set[type] = set()


def _sources(folder: str | Path) -> Iterator[os.DirEntry]:
    for entry in os.scandir(folder):
        if entry.name.endswith(".py") and not entry.name.startswith("."):
            yield entry
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry.path)


def _survey() -> list[tuple[str, int, int]]:
    """Each source file with its time and size; none if they cannot all be seen."""
    try:
        folders = (_ROOT / package for package in _PACKAGES if (_ROOT / package).exists())
        files = (file for folder in folders for file in _sources(folder))
        return sorted((file.path, file.stat().st_mtime_ns, file.stat().st_size) for file in files)
    except OSError:
        return []


_AS_IMPORTED = _survey()


def attach_cache(dispatcher: Any) -> None:
    """Cache a kernel of this project, if any of numba's cache folders is writable."""
    if _is_ours(getattr(dispatcher, "py_func", None)):
        with contextlib.suppress(RuntimeError):
            dispatcher._cache = _KernelCache(dispatcher.py_func)


def translations_of(function: Any, arguments: tuple[Any, ...]) -> "_Entries | None":
    """Where a kernel that other kernels call is cached, unless it must not be for these types."""
    is_stamped = _is_ours(function) and not function.__closure__ and not _extended
    if is_stamped and _holds_only_our_states(arguments) and _was_unedited(int(time.monotonic())):
        with contextlib.suppress(RuntimeError):
            return _KernelCache(function)._cache_file
    return None


def _is_ours(definition: Any) -> bool:
    return str(getattr(definition, "__module__", "")).partition(".")[0] in _PACKAGES


def extends_ours(function: Any, state_class: type) -> bool:
    """Whether this is a user's kernel for one of our states. If so, that state is cached no more."""
    extends = _is_ours(state_class) and not _is_ours(function)
    if extends:
        _extended.add(state_class)
    return extends


def _is_users(state_class: type) -> bool:
    return state_class in _extended or not _is_ours(state_class)


def _holds_only_our_states(numba_type: Any) -> bool:
    """No stamp covers a user's kernels, which come with the user's state class or are registered for ours."""
    if isinstance(numba_type, numba.types.BaseNamedTuple) and _is_users(numba_type.instance_class):
        return False
    if isinstance(numba_type, tuple | numba.types.BaseTuple):
        return all(map(_holds_only_our_states, numba_type))
    return not isinstance(numba_type, numba.types.Callable)


def runs_users_kernels(state: Any) -> bool:
    """Whether this state, or one inside it, is served by kernels from outside the project."""
    if not isinstance(state, tuple):
        return False
    return (type(state) is not tuple and _is_users(type(state))) or any(map(runs_users_kernels, state))


def _is_unedited() -> bool:
    """Once a file is edited, the code in this process may be neither the old source nor the new."""
    return bool(_AS_IMPORTED) and _survey() == _AS_IMPORTED


@functools.lru_cache(maxsize=1)
def _was_unedited(second: int) -> bool:
    """One look serves for a second, since it takes as long as translating a small kernel."""
    return _is_unedited()


def _is_covered(signature: Any) -> bool:
    return _holds_only_our_states(signature) and _is_unedited()


@functools.cache
def _stamp() -> bytes:
    tools = numba.__version__, np.__version__, numba.config.BOUNDSCHECK, numba.config.OPT
    digest = hashlib.sha256(repr(tools).encode())
    for path in (Path(name) for name, _, _ in _AS_IMPORTED):
        with contextlib.suppress(OSError):  # it is gone, so nothing is covered
            digest.update(path.relative_to(_ROOT).as_posix().encode() + path.read_bytes())
    return digest.digest()


class _Entries:
    """Stands in for numba's index and data files."""

    def __init__(self, folder: str, name: str, stamp: bytes) -> None:
        self._folder, self._name, self._stamp = Path(folder), name, stamp

    def _path(self, key: Any) -> Path:
        signature, machine = key[:2]
        digest = hashlib.sha256(repr((signature, machine)).encode()).hexdigest()[:16]
        return self._folder / f"{self._name}.{digest}.nbc"

    def load(self, key: Any) -> Any:
        try:
            content = self._path(key).read_bytes()
            return pickle.loads(content[len(self._stamp) :]) if content.startswith(self._stamp) else None
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: Any, compiled: Any) -> None:
        draft = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(self._stamp + dumps(compiled))
            os.replace(draft, self._path(key))
        except OSError:  # a full disk costs a recompilation, not the run
            with contextlib.suppress(OSError):
                draft.unlink()

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            path.unlink(missing_ok=True)


class _KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Entries(self.cache_path, self._impl.filename_base, _stamp())

    def load_overload(self, signature: Any, context: Any) -> Any:
        with interrupts_deferred():
            return super().load_overload(signature, context) if _is_covered(signature) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if _is_covered(signature):
            with contextlib.suppress(OSError):  # the folder may have gone
                super().save_overload(signature, compiled)
