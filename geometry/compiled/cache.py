"""The disk cache of compiled kernels.

numba's own cache misses a change to a callee in another file, and processes that fill it together can
overwrite each other's index. Here an entry is one file, renamed into place, and sealed with a digest of its
content and of all that the kernel depends on.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from geometry.compiled.interrupts import interrupts_deferred
from geometry.compiled.stamps import is_ours, stamp

_SEAL_LENGTH = hashlib.sha256().digest_size
_extended: set[type] = set()


def attach_cache(dispatcher: Any) -> None:
    """Cache a kernel of this project, if any of numba's cache folders is writable."""
    if is_ours(getattr(dispatcher, "py_func", None)):
        with contextlib.suppress(RuntimeError):
            dispatcher._cache = _KernelCache(dispatcher.py_func)


def translations_of(function: Any, arguments: tuple[Any, ...]) -> "_Entries | None":
    """Where a kernel that other kernels call is cached, unless it must not be for these types."""
    if is_ours(function) and not function.__closure__ and not _extended and _holds_only_our_states(arguments):
        with contextlib.suppress(RuntimeError):
            return _KernelCache(function)._cache_file
    return None


def extends_ours(function: Any, state_class: type) -> bool:
    """Whether this is a user's kernel for one of our states. If so, that state is cached no more."""
    extends = is_ours(state_class) and not is_ours(function)
    if extends:
        _extended.add(state_class)
    return extends


def _is_users(state_class: type) -> bool:
    return state_class in _extended or not is_ours(state_class)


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


class _Entries:
    """Stands in for numba's index and data files."""

    def __init__(self, folder: str, function: Any) -> None:
        self._folder, self._function = Path(folder), function
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__.strip('<>')}"

    def _path(self, key: Any) -> Path:
        signature, machine = key[:2]
        digest = hashlib.sha256(repr((signature, machine, sys.version_info[:2])).encode()).hexdigest()[:16]
        return self._folder / f"{self._name}.{digest}.nbc"

    def _seal(self, key: Any, content: bytes) -> bytes:
        """Damaged machine code would load, and then crash the process."""
        return hashlib.sha256(stamp(self._function, key[0]) + content).digest()

    def load(self, key: Any) -> Any:
        try:
            entry = self._path(key).read_bytes()
        except OSError:
            return None
        seal, content = entry[:_SEAL_LENGTH], entry[_SEAL_LENGTH:]
        return pickle.loads(content) if seal == self._seal(key, content) else None

    def save(self, key: Any, compiled: Any) -> None:
        draft, content = self._folder / f"{uuid.uuid4().hex}.tmp", dumps(compiled)
        try:
            draft.write_bytes(self._seal(key, content) + content)
            os.replace(draft, self._path(key))
        except OSError:  # a full disk costs a recompilation, not the run
            pass
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            path.unlink(missing_ok=True)


class _KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Entries(self.cache_path, function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with interrupts_deferred():
            return super().load_overload(signature, context) if _holds_only_our_states(signature) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if _holds_only_our_states(signature):
            with contextlib.suppress(OSError):  # the folder may have gone
                super().save_overload(signature, compiled)
