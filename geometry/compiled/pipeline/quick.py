"""numba's compiler, without the work that does not make a kernel faster."""

import copy
import functools
import inspect
from typing import Any

from llvmlite import ir
from numba.core import compiler
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import register_pass
from numba.core.ir import Print, SetItem
from numba.core.typed_passes import NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

from geometry.compiled.pipeline.addresses import AddressLowering
from geometry.compiled.pipeline.libraries import Library, is_state
from geometry.compiled.pipeline.shortcuts import ShortLowering, extreme_signature

_environments: list[Any] = []  # kept alive, since machine code holds their addresses


class _Flags(compiler.Flags):
    """numba compares all flags whenever it looks up an operator, and compiles `min` again if any differs.

    Of those in which kernels differ, only reference counting changes what an operator does.
    """

    def __hash__(self) -> int:
        return hash(self.nrt)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self.nrt == other.nrt


@functools.cache
def _remembering(typing: Any) -> Any:
    """A typing context that works out the type of `a + b` or `x[i]` once, and not at each place."""
    known: dict[Any, Any] = {}

    def resolve(function: Any, arguments: Any, keywords: Any) -> Any:
        called = getattr(function, "typing_key", function)
        if not keywords and (signature := extreme_signature(called, arguments)):
            return signature
        if keywords or getattr(called, "__module__", None) != "_operator":
            return typing.resolve_function_type(function, arguments, keywords)
        if not known.get(key := (function, *arguments)):
            known[key] = typing.resolve_function_type(function, arguments, keywords)
        return known[key]

    twin = copy.copy(typing)
    twin.resolve_function_type = resolve
    return twin


def _stores_or_calls(block: Any) -> bool:
    return any(block.find_insts(SetItem)) or any(block.find_exprs("call"))


class _Lowering(AddressLowering, ShortLowering):
    """Asks LLVM for few copies of a loop's body. Left alone, it spends much of its time on them.

    Only a loop that just sums, as that of `dot` does, gains from being unrolled. It gets no hints.
    """

    def init(self) -> None:
        super().init()
        self._is_hinted: dict[int, bool] = {}  # by each block's id; its innermost loop decides
        loops = compute_cfg_from_blocks(self.blocks).loops().values()
        for loop in sorted(loops, key=lambda loop: -len(loop.body)):
            blocks = [self.blocks[label] for label in loop.body]
            self._is_hinted |= dict.fromkeys(map(id, blocks), any(map(_stores_or_calls, blocks)))
        node, one = self.module.add_metadata, ir.IntType(32)(1)
        self._hints = node(
            [node(["llvm.loop.unroll.runtime.disable"]), node(["llvm.loop.interleave.count", one])]
        )
        self._hints.operands = (self._hints, *self._hints.operands)  # as LLVM requires

    def pre_lower(self) -> None:
        """`print` needs the function's environment, which numba sets only for one that Python calls."""
        super().pre_lower()
        if any(any(block.find_insts(Print)) for block in self.blocks.values()):
            _environments.append(self.env)
            place = self.context.declare_env_global(self.module, self.env.env_name)
            self.builder.store(
                self.context.add_dynamic_addr(self.builder, id(self.env), "environment"), place
            )

    def lower_block(self, block: Any) -> None:
        first, count = self.builder.block, len(self.function.blocks)
        super().lower_block(block)
        if self._is_hinted.get(id(block)):
            # LLVM reads them from the branch that ends the loop, and may make any branch that one.
            for piece in (first, *self.function.blocks[count:]):
                if piece.is_terminated and piece.terminator.opname == "br":
                    piece.terminator.set_metadata("llvm.loop", self._hints)


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(NativeLowering):
    _name = "kernel_lowering"
    lowering_class = _Lowering


class QuickPipeline(compiler.CompilerBase):
    """Takes the arguments of `Pipeline`."""

    def __init__(self, *setup: Any, addressed: tuple[bool, ...] | None) -> None:
        typing, target, library, arguments, result, flags, variables = setup
        library = library or Library("kernel")
        typing = typing if flags.nrt else _remembering(typing)
        super().__init__(typing, target, library, arguments, result, _Flags(flags), variables)
        offered = map(is_state, arguments) if addressed is None else addressed
        # A kernel that allocates counts the references to its arguments, so it needs them whole.
        self.state.metadata["addressed"] = tuple(each and not flags.nrt for each in offered)

    def define_pipelines(self) -> list[Any]:
        steps = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        steps.passes = [
            (_LoweringPass if step is NativeLowering else step, text) for step, text in steps.passes
        ]
        if not self.state.flags.nrt:
            needless = {NopythonRewrites}  # it fuses arithmetic on whole arrays, which would allocate
            code = self.state.func_id.code
            if not any(map(inspect.iscode, code.co_consts)) and "reduce" not in code.co_names:
                needless.add(InlineClosureLikes)
            steps.passes = [entry for entry in steps.passes if entry[0] not in needless]
        steps.finalize()
        return [steps]
