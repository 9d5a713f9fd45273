"""How one kernel calls another.

numba would optimise each callee, generate its machine code and its Python wrapper, and then do all of that
again inside every caller up the chain. Here a callee is only translated to LLVM code, and is optimised as
part of its caller unless it is large. States go by address where they can. Translations are cached, so a
learner on a new type of body compiles only what is new.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.core import compiler, errors
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin

from geometry.compiled.cache import translations_of
from geometry.compiled.failures import FAILURES, summarised
from geometry.compiled.pipeline import Pipeline
from geometry.compiled.pipeline.libraries import Callee, LinkOnlyLibrary, is_state


class Translation(NamedTuple):
    """A function's LLVM code for some types of arguments, fit for linking only."""

    signature: Any
    description: Any  # numba's, with the name to call
    addressed: tuple[bool, ...]  # whether each argument goes by address
    counts_references: bool
    callee: Callee


Translate = Callable[[tuple[Any, ...], tuple[bool, ...]], Translation]


@global_compiler_lock
def translate(
    function: Callable[..., Any],
    options: dict[str, Any],
    arguments: tuple[Any, ...],
    addressed: tuple[bool, ...],
) -> Translation:
    """From the cache, or else afresh. `addressed` says which arguments the caller can pass by address."""
    machine = cpu_target.target_context.codegen().magic_tuple()
    entries, key = translations_of(function, arguments), ((arguments, addressed, options), machine)
    if entries and (found := entries.load(key)):
        return found
    code = _compile(function, options, arguments, addressed)
    code.fndesc.typemap = code.fndesc.calltypes = None  # large, and of no more use
    by_address = code.metadata.get("addressed", (False,) * len(arguments))
    is_portable = not code.library.has_dynamic_globals  # which are addresses in this process
    may_stand_alone = is_portable and not (options["_nrt"] or options["forceinline"])
    callee = Callee.of(code.fndesc.mangled_name, code.library, may_stand_alone)
    translation = Translation(code.signature, code.fndesc, by_address, options["_nrt"], callee)
    if entries and is_portable:
        entries.save(key, translation)
    return translation


def _compile(function: Callable[..., Any], options: dict[str, Any], arguments: Any, addressed: Any) -> Any:
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, {**options, "nopython": True, "no_cpython_wrapper": True})
    flags.no_compile = True
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = LinkOnlyLibrary(function.__qualname__)
    pipeline = functools.partial(Pipeline, addressed=addressed)
    try:
        return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library, pipeline)
    except FAILURES as error:
        raise summarised(function, error) from error


def subroutine_type(callee: object, translated: Translate) -> Any:
    """The numba type under which kernels call `callee`, given its code for any argument types."""

    class Template(AbstractTemplate):
        key = callee

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            if keywords:
                raise errors.TypingError("a kernel passes its arguments by position")
            arguments = tuple(map(types.unliteral, arguments))
            return translated(arguments, tuple(map(is_state, arguments))).signature

    @lower_builtin(callee, types.VarArg(types.Any))
    def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # A state that the caller made or chose has no address, and gets a version of the callee to itself.
        code = translated(signature.args, tuple(hasattr(value, "state_address") for value in values))
        values = [
            value.state_address if each else value for value, each in zip(values, code.addressed, strict=True)
        ]
        code.callee.link_into(context.active_code_library)
        signature = signature.replace(args=code.description.argtypes)
        result = context.call_internal(builder, code.description, signature, values)
        if context.enable_nrt and not code.counts_references:  # or the caller would free a returned array
            context.nrt.incref(builder, signature.return_type, result)
        return result

    return types.Function(Template)
