"""Decorators for compiled code.

Kernels keep IEEE arithmetic (no fast-math), so a result does not depend on where a kernel was inlined.
"""

import functools
import weakref
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

import numba

from geometry.compiled.cache import attach_cache, extends_ours
from geometry.compiled.failures import FAILURES, explained
from geometry.compiled.pipeline import Pipeline
from geometry.compiled.stamps import is_ours
from geometry.compiled.subroutines import subroutine_type, translate

if numba.config.DISABLE_JIT:
    raise ImportError("ew-bandits has SIMD kernels that plain Python cannot run: unset NUMBA_DISABLE_JIT")

Function = TypeVar("Function", bound=Callable[..., Any])

_ALLOCATING = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": True, "forceinline": False}
# Counting references to the arrays of a state costs more than a round of a small learner.
_PLAIN = {**_ALLOCATING, "_nrt": False}
_INLINE = {**_PLAIN, "forceinline": True}

_all_kernels: "weakref.WeakSet[Kernel]" = weakref.WeakSet()
_state_classes: set[type] = set()
_state_names: Counter[str] = Counter()


class Kernel:
    """A function that Python and other kernels can call. It is compiled when first used."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self._function, self._options = function, options
        self.translated = functools.cache(functools.partial(translate, function, options))
        self._numba_type_ = subroutine_type(self, self.translated)
        _all_kernels.add(self)

    @functools.cached_property
    def dispatcher(self) -> Any:
        options = {**self._options, "forceinline": False, "nogil": True}
        dispatcher = numba.njit(**options, pipeline_class=Pipeline)(self._function)
        attach_cache(dispatcher)
        return dispatcher

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.dispatcher(*arguments)
        except FAILURES as error:
            raise explained(self._function, arguments, error) from error

    def forget(self) -> None:
        """Drop the machine code, in which other kernels are inlined."""
        self.translated.cache_clear()
        vars(self).pop("dispatcher", None)

    def __reduce__(self) -> str:
        return self._function.__qualname__


def _compile(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return Kernel(function, options)


def kernel(function: Function) -> Function:
    """Compile a function with numba, for Python and other kernels to call.

    Parameters
    ----------
    function : callable
        It must neither allocate nor return arrays: its caller owns all memory.

    Returns
    -------
    callable
        The kernel, which is compiled when first used.
    """
    return _compile(function, _PLAIN)


def inline_kernel(function: Function) -> Function:
    """Compile a small kernel into each of its callers.

    Parameters
    ----------
    function : callable
        As for `kernel`.

    Returns
    -------
    callable
        The kernel.
    """
    return _compile(function, _INLINE)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that creates arrays or calls LAPACK."""
    return _compile(function, _ALLOCATING)


def _name_apart(state_class: type) -> None:
    """numba tells named tuples apart by name, so one defined again in a notebook would run old code.

    Ours take their modules' names, which leaves the short ones to users.
    """
    if state_class not in _state_classes:
        _state_classes.add(state_class)
        if is_ours(state_class):
            state_class.__name__ = f"{state_class.__module__}.{state_class.__name__}"
        _state_names[name := state_class.__name__] += 1
        if _state_names[name] > 1:
            state_class.__name__ = f"{name}_{_state_names[name]}"


class Generic:
    """A kernel chosen by the named-tuple class of its first argument, at compile time where possible."""

    def __init__(self, declaration: Callable[..., Any]) -> None:
        functools.update_wrapper(self, declaration)
        self._kernels: dict[type, Any] = {}
        self._inlined: set[type] = set()
        self._numba_type_ = subroutine_type(self, self._translated)

    def register(self, state_class: type) -> Callable[[Function], Function]:
        """Make the decorated function the kernel for states of this class."""

        def add(function: Function) -> Function:
            _name_apart(state_class)
            if extends_ours(function, state_class) or state_class in self._inlined:
                for compiled in list(_all_kernels):
                    compiled.forget()
            self._kernels[state_class] = inline_kernel(function)
            return self._kernels[state_class]

        return add

    def serves(self, state_class: type) -> bool:
        """Whether this class has a kernel of its own."""
        return state_class in self._kernels

    def __call__(self, state: Any, *arguments: Any) -> Any:
        return self._kernel_for(type(state))(state, *arguments)

    def _translated(self, arguments: tuple[Any, ...], addressed: tuple[bool, ...]) -> Any:
        state_class = getattr(arguments[0], "instance_class", object)
        self._inlined.add(state_class)
        return self._kernel_for(state_class).translated(arguments, addressed)

    def _kernel_for(self, state_class: type) -> Any:
        if found := self._kernels.get(state_class) or self._kernels.get(object):
            return found
        name, state = vars(self)["__name__"], state_class.__qualname__.rpartition(".")[2]
        if not hasattr(state_class, "_fields"):
            raise TypeError(f"the first argument of {name}, the state, must be a named tuple")
        raise TypeError(f"{state} has no kernel for {name}: write one under @{name}.register({state})")


def generic(declaration: Callable[..., Any]) -> Generic:
    """Declare a compiled counterpart of `functools.singledispatch`."""
    return Generic(declaration)


def generic_with_default(default: Callable[..., Any]) -> Generic:
    """A `generic` whose own body serves the classes that register nothing."""
    declared = Generic(default)
    declared.register(object)(default)
    return declared
