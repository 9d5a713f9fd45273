"""Which code is the user's, and where the user's code can be hooked into ours."""

import dataclasses
import functools
import importlib.util
import os
import random
import sys
import sysconfig
from collections.abc import Collection, Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

import samplers
from bandits.core.wrappers import Wrapper
from bandits.losses import Clicks, Corrupted
from geometry.compiled.copying import kernels_of
from geometry.compiled.jit import Generic
from samplers.regions import region_of
from samplers.walks import WALKS, Walk

PACKAGES = ("geometry", "samplers", "bandits")
# What stands behind `random.random` and `np.random.rand`. SciPy's distributions hold the second.
GLOBAL_GENERATORS = {
    name: getattr(method, "__self__", object())
    for name, method in (("random", random.random), ("numpy", np.random.rand))
}
CACHED_FUNCTION = type(functools.cache(len))


def top_level(module: object) -> str:
    return str(module).partition(".")[0]


def is_ours(module: object) -> bool:
    return top_level(module) in PACKAGES


@functools.cache
def _is_library(path: str) -> bool:
    """An editable install lies outside these folders, and so counts as the user's."""
    in_site = not {"site-packages", "dist-packages"}.isdisjoint(PurePath(path).parts)
    standard = {sysconfig.get_path("stdlib"), os.path.dirname(os.__file__)}
    return in_site or path.startswith(tuple(folder + os.sep for folder in standard))


def is_users_scope(scope: Mapping[str, Any], adopted: Collection[str] = ()) -> bool:
    """Whether these are the globals of a script, a notebook or a module of the user's own."""
    name = str(scope.get("__name__"))
    if is_ours(name) or name in sys.builtin_module_names:
        return False
    if name == "__main__" or top_level(name) in adopted:
        return True
    if path := scope.get("__file__") or next(iter(scope.get("__path__", ())), None):
        return not _is_library(str(path))
    if "." in name and top_level(name) in sys.modules:
        return is_users_module(top_level(name))
    return top_level(name) not in sys.stdlib_module_names


def is_users_module(name: object, adopted: Collection[str] = ()) -> bool:
    """Likewise by name, without importing anything. What was never installed is the user's."""
    if name in sys.modules:
        return is_users_scope(getattr(sys.modules[str(name)], "__dict__", {}), adopted)
    if (top := top_level(name)) in sys.modules:
        return is_users_module(top, adopted)
    spec = importlib.util.find_spec(top) if top else None
    place = {"__name__": top, "__path__": spec and spec.submodule_search_locations or ()}
    return is_users_scope(place | {"__file__": spec and spec.has_location and spec.origin}, adopted)


def wrapped(value: Any) -> Any:
    """The learner or losses inside a wrapper; None for anything else."""
    if isinstance(value, Wrapper):
        return value.learner
    return value.losses if isinstance(value, Corrupted | Clicks) else None


def defining_packages(value: Any) -> frozenset[str]:
    """Where a learner or an adversary was written. That is the user's code even if pip installed it."""
    parts = [value]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        parts += [part for part in getattr(value, "__dict__", {}).values() if callable(part)]
    names = {top_level(getattr(part, "__module__", "builtins")) for part in parts}
    inner = frozenset() if wrapped(value) is None else defining_packages(wrapped(value))
    return inner | (names - {*PACKAGES, *sys.stdlib_module_names, "numpy", "scipy", "numba"})


def global_generator(value: Any) -> str | None:
    return next((name for name, generator in GLOBAL_GENERATORS.items() if value is generator), None)


@functools.lru_cache(maxsize=1)
def _our_generics(modules_loaded: int) -> list[Generic]:
    modules = [module for name, module in list(sys.modules.items()) if is_ours(name)]
    found = {part for module in modules for part in vars(module).values() if type(part) is Generic}
    return sorted(found, key=lambda generic: (vars(generic)["__qualname__"], generic.__module__))


def added_kernels() -> Iterator[tuple[Any, type, Any]]:
    """The functions that the user has registered with our generics or `region_of`, each with its class."""
    registries = [(generic, kernels_of(generic)) for generic in _our_generics(len(sys.modules))]
    for generic, functions in [*registries, (region_of, dict(region_of.registry))]:
        for state, function in functions.items():
            if not (is_ours(function.__module__) and (state is object or is_ours(state.__module__))):
                yield generic, state, function


_OUR_WALKS = {
    name: walk
    for name, walk in WALKS.items()
    if name in samplers.METHODS
    and all(is_ours(part.__module__) for part in vars(walk).values() if callable(part))
}


def added_walks(words: Collection[str]) -> dict[str, Walk]:
    """The user's walks among these words, and all that stand in for ours, which "auto" might pick."""
    return {
        name: walk
        for name, walk in WALKS.items()
        if walk is not _OUR_WALKS.get(name) and (name in words or name in samplers.METHODS)
    }
