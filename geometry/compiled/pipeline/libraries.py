"""What holds the LLVM code of a kernel, and decides how often it is optimised.

A small callee is copied into each caller, where LLVM may inline it. A large one would not be inlined anyway,
so it gets machine code of its own, once, and its callers hold only its name.
"""

import functools
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

from geometry.compiled.interrupts import interrupts_deferred

_LARGE = 600  # lines of LLVM code

_loaded: dict[str, "Callee"] = {}  # the large callees in this process, by name


def is_state(numba_type: Any) -> bool:
    return isinstance(numba_type, types.BaseNamedTuple)


@functools.cache
def _machine() -> Any:
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(llvm.get_host_cpu_name())


class Library(JITCodeLibrary):
    """Optimises a function only lightly as it arrives, since all are optimised together in the end."""

    def __init__(self, name: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)
        self.enable_object_caching()
        self.needs: dict[str, Callee] = {}  # the large callees that it holds only the names of

    def _optimize_functions(self, module: Any) -> None:
        if module.name == "wrapper":  # it only unpacks the arguments from Python
            return
        for function in module.functions:
            if not function.is_declaration:
                builder = llvm.create_pass_builder(
                    _machine(), llvm.create_pipeline_tuning_options(speed_level=1)
                )
                builder.getFunctionPassManager().run(function, builder)

    def _finalize_final_module(self) -> None:
        with interrupts_deferred():
            super()._finalize_final_module()

    def serialize_using_object_code(self) -> Any:
        return _AfterCallees(self.needs, super().serialize_using_object_code())


class _AfterCallees:
    """Unpickles as `content`, once the machine code that this calls has been loaded."""

    def __init__(self, needs: dict[str, "Callee"], content: Any) -> None:
        self._pair = needs, content

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple.__getitem__, (self._pair, 1)


class LinkOnlyLibrary(Library):
    """For a kernel that another calls: it is neither fully optimised nor given machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class Callee:
    """The code of a kernel that other kernels call, in a form that can be pickled."""

    def __init__(self, name: str, bitcode: bytes, needs: dict[str, "Callee"], machine_code: Any) -> None:
        self.name, self._bitcode, self._needs, self.machine_code = name, bitcode, needs, machine_code

    @classmethod
    def of(cls, name: str, library: LinkOnlyLibrary, may_stand_alone: bool) -> "Callee":
        callee = cls(name, library.serialize_using_bitcode()[2], library.needs, None)
        if may_stand_alone and library.get_llvm_str().count("\n") >= _LARGE:
            own = callee._parsed(Library)
            own.finalize()
            placeholder = llvm.parse_assembly("").as_bitcode()  # nothing is ever inlined from it
            callee.machine_code = own.name, "object", (own._get_compiled_object(), placeholder)
            _loaded[name] = callee
        return callee

    def _parsed(self, kind: type[Library]) -> Library:
        library = kind(self.name)
        library._final_module = llvm.parse_bitcode(self._bitcode)
        return library

    @functools.cached_property
    def library(self) -> Library:
        return self._parsed(LinkOnlyLibrary)

    def link_into(self, caller: Any) -> None:
        """A user's own `numba.njit` function gets copies of everything, as numba may cache it."""
        if self.machine_code and isinstance(caller, Library):
            caller.needs[self.name] = self
            return
        caller.add_linking_library(self.library)
        for need in self._needs.values():
            need.link_into(caller)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.name, self._bitcode, self._needs, self.machine_code)


def _restore(name: str, bitcode: bytes, needs: dict[str, Callee], machine_code: Any) -> Callee:
    callee = _loaded.get(name) or Callee(name, bitcode, needs, machine_code)
    if machine_code and name not in _loaded:
        with interrupts_deferred():
            cpu_target.target_context.codegen().unserialize_library(machine_code)
            _loaded[name] = callee
    return callee
