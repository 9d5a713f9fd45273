"""Starting each run of a study from the state that the user handed in."""

import contextlib
import dataclasses
import threading
import types
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from geometry.bodies.body import Body
from geometry.compiled.copying import is_compiled
from geometry.support.fresh import fresh_copy

# Warning filters, BLAS limits and the state of functions belong to the process. Runs hold the GIL, so taking
# turns costs nothing.
ONE_AT_A_TIME = threading.RLock()

_FUNCTION_STATE = ("__defaults__", "__kwdefaults__", "__dict__")


class StateHolders(NamedTuple):
    """Where the user's code can keep state, besides in the objects that a run is given."""

    functions: Sequence[types.FunctionType]
    globals: Sequence[Any]


@contextlib.contextmanager
def isolated(parts: Sequence[Any], holders: Iterable[StateHolders]) -> Iterator[Sequence[Any]]:
    """Copies of `parts`, while the user's functions hold copies of their closures, defaults and attributes.

    The functions themselves are not copied, since classes and modules would go on calling the originals.
    """
    holders = list(holders)
    # A default such as MISSING has no state, and is compared by identity with the global of that name.
    markers = {id(value) for each in holders for value in each.globals if _is_empty(value)}
    markers -= set(map(id, parts))
    with ONE_AT_A_TIME:
        places = _places(function for each in holders for function in each.functions)
        originals = [getattr(*place) for place in places]
        try:
            parts, copies = fresh_copy(
                (parts, originals), lambda part: id(part) in markers or _is_fixed(part)
            )
        except Exception:  # too deeply nested, say; if a run changes it, the study warns
            copies = originals
        try:
            _assign(places, copies)
            yield parts
        finally:
            _assign(places, originals)


def _places(functions: Iterable[types.FunctionType]) -> list[tuple[Any, str]]:
    """Each object and attribute in which these functions can keep state."""
    places: list[tuple[Any, str]] = []
    for function in functions:
        places += [(function, name) for name in _FUNCTION_STATE]
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # not yet bound
                _ = cell.cell_contents
                places.append((cell, "cell_contents"))
    return places


def _assign(places: list[tuple[Any, str]], values: list[Any]) -> None:
    for (owner, name), value in zip(places, values, strict=True):
        setattr(owner, name, value)


def _is_empty(value: Any) -> bool:
    return type(value).__bases__ == (object,) and getattr(value, "__dict__", None) == {}


def _is_fixed(value: Any) -> bool:
    """Whether no run changes it: a body, compiled code, or a description of ours that holds only data."""
    if isinstance(value, Body) or is_compiled(value):
        return True
    if not _is_our_description(value):
        return False
    fields = (getattr(value, field.name, None) for field in dataclasses.fields(value))
    return all(_is_fixed(part) or _is_data(part) for part in fields)


def _is_our_description(value: Any) -> bool:
    parameters = getattr(type(value), "__dataclass_params__", None)
    return bool(parameters and parameters.frozen) and type(value).__module__.startswith("bandits.")


def _is_data(value: Any) -> bool:
    package = type(value).__module__.partition(".")[0]
    return package in ("builtins", "numpy", "pandas", "pathlib") and not callable(value)
