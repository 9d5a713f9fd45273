"""The steps from a kernel's Python to its machine code: our quick ones, or else numba's own."""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import compiler

from geometry.compiled.failures import refuse_object_mode
from geometry.support.progress import announced


class Pipeline(compiler.Compiler):
    """Compiles a kernel that Python calls, or, given `addressed`, one that another kernel calls.

    `addressed` says of each argument whether the caller can pass its address. The result's
    `metadata["addressed"]` says whether it must, and is missing if all go by value.
    """

    def __init__(self, *setup: Any, addressed: tuple[bool, ...] | None = None) -> None:
        super().__init__(*setup)
        self._setup, self._addressed = setup, addressed

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        refuse_object_mode(function)
        with _long_wait() if self._addressed is None else contextlib.nullcontext():
            # The quick steps use numba's private names. Without one of them, compiling only takes longer.
            with contextlib.suppress(AttributeError, ImportError):
                from geometry.compiled.pipeline.quick import QuickPipeline

                return QuickPipeline(*self._setup, addressed=self._addressed).compile_extra(function)
            return super().compile_extra(function)


@contextlib.contextmanager
def _long_wait() -> Iterator[None]:
    """The compiler makes millions of objects, which the garbage collector would search again and again."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        with announced("compiling for first use"):
            yield
    finally:
        if was_collecting:
            gc.enable()
