"""What a study file can name. Learners and losses are found among the classes that their packages export."""

import functools
import inspect
import json
import operator
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import samplers
from bandits import feedback, learners, losses
from bandits.core.learner import Algorithm
from bandits.feedback.delays import Delay, list_delays, read_delays
from bandits.feedback.noise import Noise, no_noise
from bandits.learners.wrappers.bold import Bold
from bandits.learners.wrappers.restart import Restart
from bandits.losses.base import Losses
from bandits.studies.labels import inner_name, unknown
from bandits.studies.planning.named_bodies import BODIES
from bandits.studies.records import WRAPPED
from samplers.targets.priors import Dirichlet, Gaussian

Role = Literal["learner", "body", "losses", "observation", "delay", "prior"]

_SCALARS = {int: "a whole number", float: "a number", str: "text", bool: "true or false", types.NoneType: ""}
# Arrays that are small enough to be written out. Others come from files.
_ARRAYS: dict[str, dict[str, Any]] = {
    "piecewise": {"means": list[float] | list[list[float]]},
    "dirichlet": {"alpha": float | list[float]},
    "gaussian": {"mean": float | list[float], "covariance": float | list[float] | list[list[float]]},
}
_NAMED_PRIOR = Literal["dirichlet", "gaussian"] | None


@dataclass(frozen=True)
class Recipe:
    """A name's constructor. Only parameters that are plain data are offered, so a study file runs no code."""

    name: str
    make: Callable[..., Any]
    preset: dict[str, Any] = field(default_factory=dict)
    inner: "Recipe | None" = None  # what a wrapper has been given to wrap, or a learner as its prior
    label: str | None = None  # the user's, for one that is wrapped

    @property
    def wraps(self) -> str | None:
        """The parameter that takes another learner or other losses, if it is a wrapper."""
        return next((name for name in WRAPPED if name in inspect.signature(self.make).parameters), None)

    def is_prior(self, name: str) -> bool:
        """Whether this parameter takes a prior by name. The experts' `prior` is a list of weights."""
        return name in self.parameters and self.parameters[name].annotation == _NAMED_PRIOR

    @functools.cached_property
    def parameters(self) -> dict[str, inspect.Parameter]:
        """A wrapper also has those of what it wraps."""
        theirs = self.inner.parameters if self.inner else {}
        return self._own | {self.outer_name(name): parameter for name, parameter in theirs.items()}

    def outer_name(self, name: str) -> str:
        return inner_name(name, self._own)

    def divide(self, values: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Its own values, and those of what it wraps."""
        theirs = {self.outer_name(name): name for name in (self.inner.parameters if self.inner else ())}
        own = {name: value for name, value in values.items() if name not in theirs}
        return own, {theirs[name]: value for name, value in values.items() if name in theirs}

    @functools.cached_property
    def _own(self) -> dict[str, inspect.Parameter]:
        hints = typing.get_type_hints(self.make) | _ARRAYS.get(self.name, {})
        if "prior" in hints and not _in_words(hints["prior"]) and not self.inner:
            hints["prior"] = _NAMED_PRIOR
        return {
            name: parameter.replace(annotation=hints[name])
            for name, parameter in inspect.signature(self.make).parameters.items()
            if _in_words(hints.get(name)) and name not in (*self.preset, self.wraps)
        }

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.make) or "").partition("\n")[0]

    @property
    def usable(self) -> bool:
        """Whether plain data is enough to construct it."""
        return all(
            name in (*self.parameters, self.wraps) or parameter.default is not parameter.empty
            for name, parameter in inspect.signature(self.make).parameters.items()
        )

    def checked(self, name: str, value: Any) -> Any:
        """The value as the constructor wants it."""
        from pydantic import ValidationError

        if name not in self.parameters:
            raise unknown("parameter", name, self.parameters)
        annotation = self.parameters[name].annotation
        if isinstance(value, Typed) and value.is_odd_number and _takes_names_and_numbers(annotation):
            value = value.text
        whole = [int(value)] if isinstance(value, float) and value.is_integer() else []  # 1e5
        as_typed = [value.text] if isinstance(value, Typed) else []
        value = value.value if isinstance(value, Typed) else value
        for reading in (value, *whole, [value], *as_typed):
            try:
                return _validator(annotation).validate_json(json.dumps(reading, default=_plain), strict=True)
            except (ValidationError, TypeError):
                continue
        hint = f"; to try several, write grid = {{ {name} = [...] }}" if isinstance(value, list) else ""
        raise ValueError(f"{name} must be {_in_words(annotation)}, not {_shortened(repr(value))}{hint}")

    def build(self, values: dict[str, Any]) -> Any:
        values, theirs = self.divide(values)
        if self.inner:
            values[self.wraps or "prior"] = self.inner.build(theirs)
        for name, parameter in self._own.items():
            if parameter.default is parameter.empty and name not in values:
                raise ValueError(f"give {name}, as in {self.name}:{name}=...")
        return self.make(**self.preset, **values)


class Typed(typing.NamedTuple):
    """A value from the command line, where only the parameter's type says whether 2024 is a file's name."""

    text: str
    value: Any

    @property
    def is_odd_number(self) -> bool:
        """Such as 1e3, 1_000, +1 or 007, which as names are not 1000, 1 and 7."""
        return type(self.value) is float or (type(self.value) is int and str(self.value) != self.text)


def _takes_names_and_numbers(annotation: Any) -> bool:
    return {int, str} <= set(typing.get_args(annotation)) or any(
        map(_takes_names_and_numbers, typing.get_args(annotation))
    )


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(value, "__fspath__"):
        return value.__fspath__()
    raise TypeError


def _shortened(text: str) -> str:
    return text if len(text) <= 60 else f"{text[:57]}..."


@functools.cache
def _validator(annotation: Any) -> Any:
    from pydantic import TypeAdapter

    if typing.get_origin(annotation) in (typing.Union, types.UnionType):  # leave out the kinds that hold code
        kinds = [kind for kind in typing.get_args(annotation) if _in_words(kind) or kind is types.NoneType]
        annotation = functools.reduce(operator.or_, kinds)
    return TypeAdapter(annotation)


def _in_words(annotation: Any) -> str:
    """What values a parameter takes; empty if it takes no plain data."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Literal:
        return " or ".join(map(repr, arguments))
    if origin in (typing.Union, types.UnionType):
        return " or ".join(filter(None, map(_in_words, arguments)))
    if origin in (list, tuple):
        return f"a list with each entry {inner}" if (inner := _in_words(arguments[0])) else ""
    return _SCALARS.get(annotation, "") if isinstance(annotation, type) else ""


def _exported(package: types.ModuleType, base: type) -> dict[str, Recipe]:
    classes: list[Any] = [kind for kind in vars(package).values() if isinstance(kind, type)]
    recipes = [
        Recipe(kind.name, kind)
        for kind in classes
        if issubclass(kind, base) and not inspect.isabstract(kind) and hasattr(kind, "name")
    ]
    return {recipe.name: recipe for recipe in recipes if recipe.usable}


def default_prior() -> None:
    """The learner's default, which for the paper's bandit is the uniform prior."""


def sampler_names() -> list[str]:
    return [name for name in samplers.METHODS if name != "auto"]


@functools.cache
def catalogue(role: Role) -> dict[str, Recipe]:
    """The recipes by name. A sampler's name stands for Exponential Weights with that sampler."""
    if role == "body":
        return {name: Recipe(name, make) for name, make in BODIES.items()}  # type: ignore[arg-type]
    if role == "losses":
        return _exported(losses, Losses)
    if role == "prior":
        kinds = {"dirichlet": Dirichlet, "gaussian": Gaussian, "none": default_prior}
        return {name: Recipe(name, make) for name, make in kinds.items()}  # type: ignore[arg-type]
    if role == "observation":
        return _exported(feedback, Noise) | {"none": Recipe("none", no_noise)}
    if role == "delay":
        stored = Recipe("array", list_delays), Recipe("file", read_delays)
        return _exported(feedback, Delay) | {recipe.name: recipe for recipe in stored}
    known = _exported(learners, Algorithm) | {kind.name: Recipe(kind.name, kind) for kind in (Restart, Bold)}
    return known | {name: Recipe(name, known["ew"].make, {"sampler": name}) for name in sampler_names()}
