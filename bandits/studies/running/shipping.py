"""Sending a job to a worker with the user's code by value, so that no file of the user's is read there."""

import contextlib
import functools
import io
import sys
import types
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from bandits.studies.labels import one_line
from bandits.studies.planning import origins
from bandits.studies.planning.environment import release
from bandits.studies.planning.plan import Job
from bandits.studies.planning.users_code import UsersCode
from bandits.studies.running.pickling import Globals, Pickler, Unpickler
from geometry.compiled.copying import is_compiled
from samplers.walks import WALKS


class CannotTravel(Exception):
    """A copy of the job cannot be made, or might not do what the job itself would."""


class CarriesState(CannotTravel):
    """A run changes something that later runs would see."""


class Parcel(NamedTuple):
    """The code is apart from the job, so that a worker compiles it once for all the settings of a grid."""

    release: str
    code: bytes  # empty if the job has none of the user's
    job: bytes


class _Code(NamedTuple):
    """The user's part of a process."""

    shared: list[Any]  # whatever a job may refer to
    members: list[tuple[dict[str, Any], dict[str, Any]]]  # globals, and what goes into them
    modules: dict[str, types.ModuleType]
    kernels: list[tuple[Any, type, Any]]
    walks: dict[str, Any]


class Packer:
    """Packs the jobs of one study. The user's code is copied when this is made."""

    def __init__(self, reaches: Sequence[Sequence[UsersCode]]) -> None:
        parts = {id(part): part for reach in reaches for part in reach}
        # Planning has called the user's `start`, which may have changed the code, so it is read again.
        self._now = {key: UsersCode(part.value) for key, part in parts.items()}
        self._packed: dict[tuple[int, ...], tuple[bytes, list[Any]] | CannotTravel] = {(): (b"", [])}
        for reach in map(self._current, reaches):
            if _key(reach) not in self._packed:
                try:
                    code = _gather(reach)
                    self._packed[_key(reach)] = _dumps(code, reach, []), code.shared
                except CannotTravel as error:
                    self._packed[_key(reach)] = error

    def _current(self, reach: Sequence[UsersCode]) -> list[UsersCode]:
        return [self._now[id(part)] for part in reach]

    def pack(self, job: Job, reach: Sequence[UsersCode]) -> Parcel:
        reach = self._current(reach)
        packed = self._packed[_key(reach)]
        if isinstance(packed, CannotTravel):
            raise packed
        return Parcel(release(), packed[0], _dumps(job, reach, packed[1]))


def _shared(reach: Sequence[UsersCode]) -> dict[int, Any]:
    shared: dict[int, Any] = {}
    for part in reach:
        shared |= part.definitions | {id(module): module for module in part.modules.values()}
        shared |= {id(walk): walk for walk in part.walks.values()}
        shared |= {id(value): value for _, counted in part.scopes.values() for value in counted.values()}
    return shared


def _key(reach: Sequence[UsersCode]) -> tuple[int, ...]:
    return tuple(_shared(reach))


def _gather(reach: Sequence[UsersCode]) -> _Code:
    code = _Code(list(_shared(reach).values()), [], {}, [], {})
    for part in reach:
        if part.obstacle:
            raise CannotTravel(part.obstacle)
        for scope, counted in part.scopes.values():
            code.members.append((Globals(scope), counted))  # type: ignore[arg-type]
            module = sys.modules.get(str(scope.get("__name__")))
            if module and vars(module) is scope and module.__name__ != "__main__":
                code.modules[module.__name__] = module
        code.modules.update(part.modules)
        code.kernels.extend(entry for entry in part.kernels if entry not in code.kernels)
        code.walks.update(part.walks)
    return code


def _dumps(value: Any, reach: Sequence[UsersCode], shared: list[Any]) -> bytes:
    file = io.BytesIO()
    try:
        Pickler(file, {name for part in reach for name in part.adopted}, shared).dump(value)
    except Exception as error:
        raise CannotTravel(one_line(error)) from None
    return file.getvalue()


@functools.lru_cache(maxsize=16)
def _unpack_code(content: bytes) -> _Code:
    code = Unpickler(content).load()
    for scope, members in code.members:
        scope.update(members)
    for generic, state, function in code.kernels:
        generic.register(state)(function)
    if code.kernels or any(map(is_compiled, code.shared)):
        for kind in code.shared:  # numba tells named tuples apart by name, and would reuse another's code
            if isinstance(kind, type) and issubclass(kind, tuple) and not origins.is_ours(kind.__module__):
                kind.__name__ += f"_{id(kind):x}"
    return code


def forget_code() -> None:
    """Drop the copies, once a run may have changed one."""
    _unpack_code.cache_clear()


@contextlib.contextmanager
def unpacked(parcel: Parcel) -> Iterator[Job]:
    """The job, with the copies of the user's modules and walks in place of any that this process has."""
    if parcel.release != release():
        raise CannotTravel(f"a worker has {release()}, and the study has {parcel.release}")
    with contextlib.ExitStack() as stack:
        try:
            code = _unpack_code(parcel.code) if parcel.code else _Code([], [], {}, [], {})
            stack.enter_context(_holding(sys.modules, code.modules))
            stack.enter_context(_holding(WALKS, code.walks))
            job = Unpickler(parcel.job, code.shared).load()
        except Exception as error:
            raise CannotTravel(one_line(error)) from None
        yield job


@contextlib.contextmanager
def _holding(registry: dict[str, Any], entries: dict[str, Any]) -> Iterator[None]:
    before = {name: registry[name] for name in entries if name in registry}
    registry.update(entries)
    try:
        yield
    finally:
        for name in entries.keys() - before.keys():
            registry.pop(name, None)
        registry.update(before)
