"""What holds the LLVM code of a kernel, and decides how often it is optimised."""

import functools
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core.codegen import JITCodeLibrary


def is_state(numba_type: Any) -> bool:
    return isinstance(numba_type, types.BaseNamedTuple)


@functools.cache
def _machine() -> Any:
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(llvm.get_host_cpu_name())


class Library(JITCodeLibrary):
    """Optimises a function only lightly as it arrives, since all are optimised together in the end."""

    def _optimize_functions(self, module: Any) -> None:
        if module.name == "wrapper":  # it only unpacks the arguments from Python
            return
        for function in module.functions:
            if not function.is_declaration:
                builder = llvm.create_pass_builder(
                    _machine(), llvm.create_pipeline_tuning_options(speed_level=1)
                )
                builder.getFunctionPassManager().run(function, builder)


class LinkOnlyLibrary(Library):
    """For a kernel that another calls: it gets no machine code of its own."""

    def add_optimised(self, module: Any) -> None:
        self._final_module = module

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True
