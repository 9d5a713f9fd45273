"""A learner, a body or losses at several values of its parameters."""

import dataclasses
import functools
import inspect
import itertools
import json
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bandits.core.wrappers import Wrapper
from bandits.losses import Clicks, Corrupted
from bandits.studies.labels import inner_name, unknown
from bandits.studies.planning.fingerprint import describe, digest
from bandits.studies.planning.origins import is_ours
from bandits.studies.planning.plan import MAX_RUNS, require_size
from bandits.studies.records import INNER, RESULT_COLUMNS, STANDARD_COLUMNS, WRAPPED
from samplers.targets.priors import Density, Dirichlet, Gaussian


@dataclass(frozen=True)
class Grid:
    """What `grid` returns. An axis pairs each value, as tables show it, with the value itself."""

    name: str
    make: Callable[..., Any]
    axes: dict[str, list[tuple[Any, Any]]]

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def points(self) -> Iterator[tuple[dict[str, Any], Any]]:
        """Each place on the grid, with what is made there."""
        for point in itertools.product(*self.axes.values()):
            place = {name: shown for name, (shown, _) in zip(self.axes, point, strict=True)}
            values = {name: value for name, (_, value) in zip(self.axes, point, strict=True)}
            try:
                yield place, self.make(**values)
            except ValueError as error:
                raise ValueError(f"{self.name} at {place}: {error}") from error


def grid(make: Any, /, **parameters: Any) -> Grid:
    """For `compare`: a learner, a body, losses, a noise or a delay at every combination of some values.

    Parameters
    ----------
    make : class, function or dataclass instance
        It is called with each combination. Of an instance, the other fields stay as they are.
    **parameters
        A list gives the values to try, and becomes a column of the results. `{"label": value}` does the same
        for values that are not plain data. Anything else is fixed, so write a fixed vector as `[vector]`. A
        wrapper such as `Restart` also takes the parameters of what it wraps, led by `inner_` where it has one
        of the same name. A learner likewise takes those of its prior, such as `alpha`.

    Returns
    -------
    Grid
        To be given to `compare` in place of one object.

    Examples
    --------
    >>> import bandits
    >>> bandits.grid(bandits.ExpWeights, eta_factor=[1, 2, 4], sampler=["hit-and-run", "dikin"]).size
    6
    """
    kind = make if isinstance(make, type) else type(make)
    own = inspect.signature(kind).parameters if issubclass(kind, Wrapper | Corrupted | Clicks) else {}
    role = next((name for name in WRAPPED if name in own), "")
    prior = parameters.get("prior", getattr(make, "prior", None))
    if not role and (
        isinstance(prior, Grid | Dirichlet | Gaussian) or prior is Dirichlet or prior is Gaussian
    ):
        role, own = "prior", inspect.signature(make if callable(make) else kind).parameters
    inner = parameters.get(role, getattr(make, role, None))
    if inner is not None and (theirs := [key for key in parameters if key not in own]):
        if isinstance(inner, Grid) or _is_axis(inner):
            raise unknown(f"parameter of {kind.__name__}", theirs[0], own)
        inner = grid(inner, **{key.removeprefix(INNER): parameters.pop(key) for key in theirs})
    if isinstance(inner, Grid):
        return _around(make, role, inner, parameters, own)
    name = getattr(make, "name", None)
    name = name if isinstance(name, str) else getattr(make, "__name__", type(make).__name__)
    axes = {key: _axis(key, values) for key, values in parameters.items() if _is_axis(values)}
    fixed = {key: value for key, value in parameters.items() if key not in axes}
    if dataclasses.is_dataclass(make) and not isinstance(make, type):
        _require_parameters(name, inspect.signature(type(make)), parameters, partial=True)
        return Grid(name, functools.partial(dataclasses.replace, make, **fixed), axes)
    if not callable(make):
        raise ValueError(
            f"grid takes a class or a function: write grid({name}, ...), not grid({name}(), ...)"
        )
    _require_parameters(name, inspect.signature(make), parameters, partial=False)
    return Grid(name, functools.partial(make, **fixed), axes)


def _around(make: Any, role: str, inner: Grid, parameters: dict[str, Any], own: Collection[str]) -> Grid:
    """The grid of a wrapper, with the axes of the grid that it wraps."""
    outer = grid(make, **parameters | {role: None})
    names = {inner_name(name, own): name for name in inner.axes}

    def made(**values: Any) -> Any:
        inside = inner.make(**{name: values.pop(column) for column, name in names.items()})
        return outer.make(**values, **{role: inside})

    return Grid(outer.name, made, outer.axes | {column: inner.axes[name] for column, name in names.items()})


def _require_parameters(
    name: str, signature: inspect.Signature, given: dict[str, Any], partial: bool
) -> None:
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values())
    for key in given:
        if key not in signature.parameters and not takes_any:
            raise unknown(f"parameter of {name}", key, signature.parameters)
    try:
        (signature.bind_partial if partial else signature.bind)(**given)
    except TypeError as error:
        raise ValueError(f"the grid of {name}: {error}") from None


def _is_axis(values: Any) -> bool:
    return (
        isinstance(values, Iterable)
        and not isinstance(values, str | bytes)
        and getattr(values, "ndim", 1) > 0
    )


def _axis(name: str, values: Any) -> list[tuple[Any, Any]]:
    if isinstance(values, Mapping):
        pairs = [(table_entry(name, label), value) for label, value in values.items()]
    else:
        listed = sorted(values, key=repr) if isinstance(values, set | frozenset) else values
        listed = list(itertools.islice(listed, MAX_RUNS + 1))
        require_size(len(listed))
        plain = [value.item() if isinstance(value, np.generic) else value for value in listed]
        pairs = [(table_entry(name, value), value) for value in plain]
    if not pairs:
        raise ValueError(f"the grid of {name} is empty")
    if len({digest(describe(label)) for label, _ in pairs}) < len(pairs):
        raise ValueError(f"the grid of {name} lists a value twice")
    return pairs


def table_entry(name: str, value: Any) -> Any:
    """A value on the grid of `name`, in a form that tables can show and JSON can hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [table_entry(name, part) for part in value]
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Dirichlet | Gaussian):  # as the command spells it
        numbers = json.dumps(list(describe(value)["parameters"].values()), separators=(",", ":"))[1:-1]
        return f"{type(value).__name__.lower()}:{numbers if len(numbers) <= 60 else digest(numbers)[:6]}"
    if isinstance(value, Density):
        return table_entry(name, value.log_density)
    if getattr(value, "__name__", "").isidentifier():
        return value.__name__
    if is_ours(type(value).__module__) and name in WRAPPED:
        return value.name
    raise ValueError(f'a table cannot show {value!r}: label the values, as in {name}={{"first": ..., ...}}')


def axis_columns(role: str, names: Iterable[str], axes: Sequence[tuple[str, str]]) -> dict[str, str]:
    """The table's column for each name: itself, led by the role where that is taken.

    `axes` has the role and the name of every axis of the study.
    """
    taken = {name for other, name in axes if other != role} | {*STANDARD_COLUMNS, *RESULT_COLUMNS}
    return {
        name: f"{role}_{name}" if name in taken else name
        for name in names
        if (role, name) != ("body", "dim")  # which has its column already
    }
