"""All of the user's code that a learner, a body or losses can reach, as it stands in this process.

One walk says what a saved setting depends on, what workers are sent, and whether a run changed any of it.
It reads live objects, not files: a file may have been edited since it was imported. The rule is blunt. A
module's member counts once any reached code or text mentions its name, and all do if names are computed.
"""

import contextlib
import functools
import gc
import importlib
import inspect
import io
import os
import sys
import types
import weakref
from collections.abc import Iterator, MappingView
from pathlib import Path
from typing import Any

import numpy as np

from bandits.studies.isolation import StateHolders
from bandits.studies.labels import changed_code
from bandits.studies.planning import imports, origins
from bandits.studies.planning.fingerprint import (
    DEEPEST,
    Describer,
    closure_of,
    code_within,
    digest,
    globals_in,
)
from bandits.studies.records import OWN_STATE, CodeHashes
from geometry.bodies.body import Body
from geometry.compiled.copying import is_compiled, kernels_of
from geometry.compiled.jit import Generic
from geometry.sets.changing.arms import ChangingArms
from geometry.support.fresh import recipe_of

Scope = dict[str, Any]

_FINDS_MEMBERS = {"getattr", "vars", "dir", "__dict__", "attrgetter", "methodcaller", "getmembers"}
_FINDS_GLOBALS = {"globals", "eval", "exec"}
_FINDS_MODULES = {"import_module", "__import__", "spec_from_file_location", "run_path", "run_module"}
_BOOKKEEPING = {
    "__module__", "__doc__", "__dict__", "__weakref__", "__annotations__", "__annotate_func__",
    "__annotations_cache__", "__firstlineno__", "__static_attributes__", "__slotnames__", "_abc_impl",
    "__dataclass_fields__", "__dataclass_params__", "__orig_bases__", "__parameters__",
}  # fmt: skip
_LONGEST_NAME = 200
_MOST_POSTPONED = 100_000  # an object may make new parts of itself without end


class UsersCode(Describer):
    """What `value` reaches. It is false if that includes nothing of the user's."""

    def __init__(self, value: Any) -> None:
        super().__init__(former=True)
        self.value, self.adopted = value, origins.defining_packages(value)
        self.definitions: dict[int, Any] = {}  # classes and functions, by id
        self.scopes: dict[int, tuple[Scope, Scope]] = {}  # by id: a module's globals, and those that count
        self.modules: dict[str, types.ModuleType] = {}  # those that are held or imported as such
        self.kernels: list[tuple[Any, type, Any]] = []
        self.walks: dict[str, Any] = {}
        self.libraries: set[str] = set()  # the other modules that it holds or imports
        self.compiled = False
        self.obstacle: str | None = None  # why no other process can be trusted with it
        self.opaque: list[str] = []  # the kinds of its iterators that can be neither copied nor read
        self._mentioned: set[str] = set()  # names in code, and texts that are short enough to be names
        self._names_in_code: set[str] = set()
        self._hashes: CodeHashes = {}
        self._open: dict[int, Scope] = {}  # scopes whose members can be looked up by name
        self._waiting: list[tuple[Scope, str]] = []
        self._files: set[Path] = set()
        self._caches: list[Any] = []
        self._place = "", OWN_STATE  # the module and name of what is being described
        self._postponed: list[tuple[tuple[str, str], Any]] = []  # what lies too deep there
        self._resumed = 0  # how many of those have been described since
        self._note("", OWN_STATE, self.describe(value))
        while self._follow():
            pass
        for file in sorted(self._files):
            self._note("", file.name, imports.file_hash(file))

    def __bool__(self) -> bool:
        return bool(self.definitions or self.scopes or self.walks or self._files)

    @property
    def hashes(self) -> CodeHashes:
        return self._hashes if self else {}

    @property
    def state_holders(self) -> StateHolders:
        functions = [
            each
            for each in self.definitions.values()
            if isinstance(each, types.FunctionType) and id(each.__globals__) in self.scopes
        ]
        values = [value for _, counted in self.scopes.values() for value in counted.values()]
        return StateHolders(functions, values)

    def clear_caches(self) -> None:
        """What a function remembers may stem from an earlier value of a global, and workers lack it."""
        for function in self._caches:
            function.cache_clear()

    def changes(self) -> list[str]:
        """The names of whatever has changed since this was made."""
        return changed_code(self.hashes, UsersCode(self.value).hashes)

    def describe(self, value: Any) -> Any:
        if isinstance(value, str) and len(value) <= _LONGEST_NAME:
            self._mentioned.add(value)
        if self._depth >= DEEPEST and id(value) not in self._seen:
            self._postponed.append((self._place, value))
            return None
        kind = type(value)
        if kind.__module__ == "builtins" or isinstance(value, type) or not self._is_users(kind):
            return super().describe(value)
        return [super().describe(kind), super().describe(value)]

    def _is_users(self, definition: Any) -> bool:
        return origins.is_users_module(definition.__module__, self.adopted)

    def _note(self, module: str, name: str, description: Any) -> None:
        """A name can stand for two things, as after a module is reloaded."""
        hashes = self._hashes.setdefault(module, {})
        new = digest(description)
        hashes[name] = new if hashes.get(name, new) == new else digest([hashes[name], new])

    def _compound(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            self._hold(value)
            return None if origins.is_ours(value.__name__) else value.__name__
        if isinstance(value, type | types.FunctionType):
            return self._definition(value)
        if is_compiled(value) and self._is_users(value):
            self.compiled, self.definitions[id(value)] = True, value
            return self.describe(kernels_of(value) if isinstance(value, Generic) else value.__wrapped__)
        if is_compiled(value):
            return self.describe(value.__wrapped__)
        if isinstance(value, origins.CACHED_FUNCTION) and self._is_users(value):
            self._caches.append(value)
        if isinstance(value, Body) and not isinstance(value, ChangingArms):  # without what it has cached
            given = {
                name: part
                for name, part in vars(value).items()
                if callable(part) or np.isscalar(part) or isinstance(part, np.ndarray)
                if not hasattr(type(value), name)
            }
            own = self._is_users(type(value)) and self.describe(given)
            return digest([own, value is not self.value and super()._compound(value)])
        if library := origins.global_generator(value):  # each process has its own
            self.libraries.add(library)
            return library
        if isinstance(value, weakref.WeakKeyDictionary | weakref.WeakSet):  # a cache
            return None
        if value is os.environ:  # no two shells have the same
            return None
        if isinstance(value, types.MappingProxyType):  # pickle cannot look into these
            return self.describe(dict(value))
        if isinstance(value, MappingView):
            return self.describe(list(value))  # type: ignore[call-overload]
        if isinstance(value, types.GeneratorType):
            return self.describe([value.gi_code, dict(inspect.getgeneratorlocals(value))])
        if isinstance(value, Iterator) and not isinstance(value, io.IOBase) and not recipe_of(value):
            self.opaque.append(f"{type(value).__module__}.{type(value).__name__}")
            if type(value).__module__ == "itertools":  # what it draws from can be seen, but not how far it is
                return self.describe(gc.get_referents(value))
        if isinstance(value, property):
            return self.describe([value.fget, value.fset])
        if isinstance(value, functools.cached_property):
            return self.describe(value.func)
        if isinstance(value, types.BuiltinFunctionType) and value.__module__ in sys.modules:
            self._hold(sys.modules[value.__module__])  # the user's, if it is an extension of theirs
        return digest([super()._compound(value), self._rest_of(value)])

    def _rest_of(self, value: Any) -> Any:
        """What a setting's id leaves out."""
        rest: list[Any] = []
        if isinstance(value, dict):
            rest += [list(value), getattr(value, "default_factory", None)]
        if isinstance(value, np.ndarray):
            rest.append(value.dtype.str)
        if self._is_users(type(value)):
            attributes = getattr(value, "__dict__", {}).items()
            rest += [
                (name, part)
                for name, part in attributes
                if not isinstance(getattr(type(value), name, None), functools.cached_property)
            ]
        return rest and self.describe(rest)

    def _definition(self, value: Any) -> Any:
        if isinstance(value, type):
            if not self._is_users(value):
                return [
                    _library(value),
                    super()._compound(value) if origins.is_ours(value.__module__) else value.__qualname__,
                ]
            members = [(name, part) for name, part in vars(value).items() if name not in _BOOKKEEPING]
            content = self.describe([type(value), value.__bases__, dict(sorted(members))])
        elif origins.is_users_scope(value.__globals__, self.adopted):
            defaults = value.__defaults__, value.__kwdefaults__
            content = self.describe([self._read(value), closure_of(value), defaults, vars(value)])
        elif self._is_users(value):  # a library's decorator around the user's function
            content = self.describe([closure_of(value), getattr(value, "__wrapped__", None)])
        else:  # a library's or ours, though it may have been made from the user's
            made = "<locals>" in value.__qualname__ and self.describe(closure_of(value))
            return digest([_library(value), value.__name__, made])
        self.definitions[id(value)] = value
        if value.__qualname__.isidentifier():
            self._note(str(value.__module__), value.__qualname__, digest(content))
        return digest(content)

    def _read(self, function: types.FunctionType) -> Any:
        """Its code. The globals and modules that it uses are followed later, which keeps the walk shallow."""
        scope, blocks = function.__globals__, code_within(function.__code__)
        used = globals_in(blocks)
        names = {name for block in blocks for name in block.co_names}
        self._mentioned |= names
        self._names_in_code |= names
        self.scopes.setdefault(id(scope), (scope, {}))
        self._waiting += [(scope, name) for name in sorted(used)]
        if used & _FINDS_GLOBALS:
            self._open[id(scope)] = scope
            self._names_in_code.add("vars")
            if scope.get("__name__") == "__main__":
                self.obstacle = f"{function.__qualname__} looks up the script's variables by computed names"
        for block in blocks:
            for name in imports.imported_by(block, scope.get("__package__")):
                self._import(name)
        arguments = function.__code__.co_varnames[: function.__code__.co_argcount]
        return [function.__code__, arguments, function.__code__.co_exceptiontable]

    def _import(self, name: str) -> None:
        """Import now what a run would import later, so that every run meets the same text."""
        with contextlib.suppress(Exception):  # a run that needs it will say so
            if origins.is_users_module(name, self.adopted):
                self._hold(importlib.import_module(name))
            else:
                self.libraries.add(name)

    def _hold(self, module: types.ModuleType) -> None:
        name, scope = module.__name__, vars(module)
        if not origins.is_users_scope(scope, self.adopted):
            self.libraries.add(name)
            return
        file = scope.get("__file__") or ".py"
        if file.endswith((".so", ".pyd")):
            self._files.add(Path(file))
            self.obstacle = f"{name} is an extension module"
            return
        self.modules[name] = module
        self._open[id(scope)] = scope
        self.scopes.setdefault(id(scope), (scope, {}))
        self._waiting += [(scope, "__getattr__"), (scope, "__all__")]
        if parent := sys.modules.get(name.rpartition(".")[0]):
            self._hold(parent)

    def _follow(self) -> bool:
        """Take in what has been mentioned since the last call. False once there is nothing more."""
        before = self._extent()
        if self._names_in_code & _FINDS_MODULES or {"sys", "modules"} <= self._names_in_code:
            self._follow_computed_imports()
        if "__subclasses__" in self._names_in_code:
            self.obstacle = "it looks for the subclasses of a class"
            for kind in [each for each in self.definitions.values() if isinstance(each, type)]:
                subclasses: list[type] = type.__subclasses__(kind)
                for subclass in subclasses:
                    self.describe(subclass)
        while self._resumed < min(len(self._postponed), _MOST_POSTPONED):
            self._place, part = self._postponed[self._resumed]
            self._note(*self._place, self.describe(part))
            self._resumed += 1
        for scope in list(self._open.values()):
            everything = self._names_in_code & _FINDS_MEMBERS and scope.get("__name__") != "__main__"
            names = [name for name in scope if name in self._mentioned or everything]
            self._waiting += [(scope, name) for name in names if not name.startswith("__")]
        while self._waiting:
            scope, name = self._waiting.pop()
            counted = self.scopes[id(scope)][1]
            if name in scope and name not in counted and name not in ("__name__", "__file__", "__builtins__"):
                counted[name] = scope[name]
                self._place = str(scope.get("__name__")), name
                self._note(*self._place, self.describe(scope[name]))
        for name, walk in origins.added_walks(self._mentioned).items():
            if name not in self.walks:
                self.walks[name] = walk
                self._note("", f"the walk {name}", self.describe(walk))
        for entry in origins.added_kernels():
            generic, state, function = entry
            overrides = not self._is_users(state)
            if entry not in self.kernels and (overrides or id(state) in self.definitions):
                self.kernels.append(entry)
                self.compiled = True
                name = f"the kernel {generic.__name__} of {state.__qualname__}"
                self._note("", name, self.describe(function))
                if overrides:
                    self.obstacle = f"{name} has been replaced"
        return bool(self._waiting) or before != self._extent()

    def _extent(self) -> tuple[int, ...]:
        return len(self._seen), len(self._mentioned), len(self._open)

    def _follow_computed_imports(self) -> None:
        """Modules that a text names are read as usual. Those whose names it begins count by their files."""
        self.obstacle = "it imports modules by computed names"
        texts = imports.possible_names(self._mentioned - self._names_in_code)
        for name in texts:
            self._import(name)
        scopes = [scope for scope, _ in self.scopes.values()]
        self._files |= imports.files_called(self._names_in_code, texts, scopes)


def _library(definition: Any) -> str | None:
    """NumPy's `cholesky` is not SciPy's. Ours may move between our packages."""
    return None if origins.is_ours(definition.__module__) else origins.top_level(definition.__module__)
