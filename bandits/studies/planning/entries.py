"""A learner, body or losses as a user writes it: "name:key=value,..." or a table with `name`."""

import contextlib
import itertools
import math
import os
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bandits.studies.labels import unknown
from bandits.studies.planning.catalogue import Recipe, Role, Typed, catalogue
from bandits.studies.planning.fingerprint import digest
from bandits.studies.planning.grids import table_entry
from bandits.studies.planning.plan import Choice
from samplers.targets.priors import Dirichlet, Gaussian

_NEXT_PARAMETER = re.compile(r",(?=\s*[A-Za-z_][\w-]*\s*=)")  # other commas belong to a value
# A path and its parameters part at a colon or, where there is none, at a comma.
_NAME_AND_PARAMETERS = re.compile(r"(.*?(?=:)|[^:]*?)[:,](\s*[A-Za-z_][\w-]*\s*=.*)", re.DOTALL)
_OWN_KEYS = ("name", "label", "grid")
_MOST_WRAPPERS = 8
_FILES = ("path", "flows")
_IN_DIM_COLUMN = ("dim", "n")
_READING_OPTIONS = ("decimal", "header", "index", "encoding", "holds", "check")


@dataclass
class Entry:
    role: Role
    recipe: Recipe
    values: dict[str, Any]
    grid: dict[str, list[Any]]
    label: str | None

    def checked(self, name: str, value: Any) -> Any:
        if not self.recipe.is_prior(name):
            return self.recipe.checked(name, value)
        if (prior := _prior_entry(value)).grid:
            raise ValueError(f"this {name} cannot have a grid of its own")
        return prior.recipe.build(prior.values)

    def add_axis(self, name: str, values: Any) -> None:
        values = as_list(values)
        if name in self.values:
            raise ValueError(f"{name} is both fixed and on the grid")
        if not values:
            raise ValueError(f"the grid of {name} is empty")
        self.grid[name] = [self.checked(name, value) for value in values]
        if len(set(map(repr, self.grid[name]))) < len(values):
            raise ValueError(f"the grid of {name} lists a value twice")

    @property
    def size(self) -> int:
        return math.prod(map(len, self.grid.values()))

    def choices(self, base: Path, columns: Mapping[str, str]) -> Iterator[Choice]:
        """What it stands for at each point of its grid. `columns` renames grid parameters for tables."""
        for point in itertools.product(*self.grid.values()):
            varied = dict(zip(self.grid, point, strict=True))
            values = self.values | varied
            for name in _FILES:
                if values.get(name) is not None:
                    values[name] = os.fspath(base / os.path.expanduser(values[name]))
            with naming(self.role, self.recipe.name if "path" not in values else None):
                value = self.recipe.build(values)
            parameters = {
                columns[name]: table_entry(name, part) for name, part in varied.items() if name in columns
            }
            label = self.label or _default_label(self.role, self.recipe, self.values)
            yield Choice(unicodedata.normalize("NFC", label), value, parameters)  # macOS splits off accents


def _default_label(role: Role, recipe: Recipe, values: dict[str, Any]) -> str:
    values, theirs = recipe.divide(values)
    name = Path(values.pop("path")).name if values.get("path") else recipe.name
    if name != recipe.name:  # the file's name says enough; options only say how to read it
        values = {key: value for key, value in values.items() if key not in _READING_OPTIONS}
    if recipe.inner:
        name = f"{name}({recipe.inner.label or _default_label(role, recipe.inner, theirs)})"
    # The only subset of none or all of n items has dimension 0, whatever n is.
    is_one_subset = recipe.name == "subsets" and values.get("size") in (0, values.get("n"))
    hidden = _IN_DIM_COLUMN if role == "body" and not is_one_subset else ()
    text = ",".join(f"{key}={_as_text(value)}" for key, value in values.items() if key not in hidden)
    if len(text) > 60:
        text = digest(values)[:6]
    return f"{name}:{text}" if text else name


def as_list(given: Any) -> list[Any]:
    """The entries of a list, a range or an array; anything else is a list of one."""
    is_several = isinstance(given, list | tuple | range) or getattr(given, "ndim", 0) > 0
    return list(given) if is_several else [given]


def _as_text(value: Any) -> str:
    if isinstance(value, Gaussian | Dirichlet):
        return table_entry("prior", value)
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_as_text, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


@contextlib.contextmanager
def naming(role: str, name: str | None) -> Iterator[None]:
    """Lead a ValueError's message with what it is about."""
    try:
        yield
    except ValueError as error:
        if name is None:
            raise
        raise ValueError(f"{role} {name}: {error}") from error


def read_value(text: str) -> Any:
    """A value typed on the command line: as TOML reads it, or else as Python's float does, or else text."""
    text = text.strip()
    with contextlib.suppress(ValueError, RecursionError):
        value = tomllib.loads(f"value = {text}")["value"]
        if isinstance(value, int | float | str | list):
            if isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
                return int(value)
            return value
    with contextlib.suppress(ValueError):
        return float(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def _from_text(role: Role, text: str, base: Path) -> dict[str, Any]:
    known = catalogue(role)
    name, _, rest = text.strip().partition(":")
    table: dict[str, Any] = {"name": name}
    if bracketed := _bracketed(text.strip(), known):
        name, inside, rest = bracketed
        table = {"name": name, known[name].wraps or "prior": inside}
    elif name not in known and role not in ("learner", "prior"):
        named = None if os.path.exists(base / text) else _NAME_AND_PARAMETERS.fullmatch(text)
        path, rest = named.groups() if named else (text, "")
        if os.path.isfile(base / path) or re.search(r"\.\w|[/\\]", name) or re.match(r"[A-Za-z]:[/\\]", path):
            table = {"name": "file", "path": path}
    if table["name"] not in known:
        raise unknown(role, name, known)
    for position, part in enumerate(_NEXT_PARAMETER.split(rest) if rest else []):
        key, equals, value = part.partition("=")
        if known[table["name"]].wraps and not position and (not equals or ":" in key):  # restart:ew:eta=1
            key, value = role, part
        elif not equals and role == "prior":  # as in gaussian:0,0.25
            names, values = known[name].parameters, _apart(part)
            if len(values) > len(names):
                raise ValueError(f"prior {name} takes {' and '.join(names) or 'nothing'}: put a list in [ ]")
            table |= {key: Typed(each, read_value(each)) for key, each in zip(names, values, strict=False)}
            continue
        elif not equals:  # a first value without a name, as in simplex:36
            first = next(iter(known[table["name"]].parameters), None)
            if position or first is None:
                raise ValueError(f"{role} {name} takes no parameters, but was given {part!r}")
            key, value = first, part
        key = key.strip().replace("-", "_")
        if key in table:
            raise ValueError(f"{role} {name}: {key} is given twice")
        table[key] = value.strip() if key in ("label", role) else Typed(value.strip(), read_value(value))
    return table


def _apart(text: str) -> list[str]:
    """The values between those commas that are outside square brackets."""
    depths = itertools.accumulate((letter == "[") - (letter == "]") for letter in text)
    cuts = [at for at, depth in enumerate(depths) if text[at] == "," and not depth]
    return [text[start + 1 : end] for start, end in itertools.pairwise([-1, *cuts, len(text)])]


def _bracketed(text: str, known: dict[str, Recipe]) -> tuple[str, str, str] | None:
    """The three parts of "restart(ew:eta=1):every=10" or "ew(dirichlet:0.1)", if the text has that form."""
    name, bracket, rest = text.partition("(")
    if not (bracket and name in known and (known[name].wraps or known[name].is_prior("prior"))):
        return None
    depth = 1
    for position, letter in enumerate(rest):
        depth += (letter == "(") - (letter == ")")
        if not depth:
            after = rest[position + 1 :]
            return (name, rest[:position], after[1:]) if after[:1] in ("", ":") else None
    raise ValueError(f"the bracket in {text!r} is not closed")


def _wrapping(role: Role, recipe: Recipe, given: Mapping[str, Any], base: Path, depth: int) -> Entry:
    """A wrapper's entry so far: with the parameters and the grid of what it wraps."""
    if role not in given:
        example = "ew" if role == "learner" else "stochastic"
        raise ValueError(f"give the {role} that it wraps, as in {recipe.name}:{role}={example}")
    if depth >= _MOST_WRAPPERS:
        raise ValueError(f"at most {_MOST_WRAPPERS} wrappers can be nested")
    return _around(role, recipe, read_entry(role, given[role], base, depth + 1), given.get("label"))


def _prior_entry(given: Any) -> Entry:
    if isinstance(given, Gaussian | Dirichlet):
        given = {"name": type(given).__name__.lower(), **vars(given)}
    return read_entry(
        "prior", given.text if isinstance(given, Typed) else "none" if given is None else given, Path()
    )


def _around(role: Role, recipe: Recipe, inner: Entry, label: str | None) -> Entry:
    recipe = replace(recipe, inner=replace(inner.recipe, label=inner.label))
    values, grid = (
        {recipe.outer_name(name): value for name, value in part.items()}
        for part in (inner.values, inner.grid)
    )
    return Entry(role, recipe, values, grid, label)


def read_entry(role: Role, given: Any, base: Path, depth: int = 0) -> Entry:
    """Check an entry's name and the types of its parameters. Nothing is built yet."""
    if isinstance(given, str | os.PathLike):
        given = _from_text(role, os.fspath(given), base)
    if not isinstance(given, Mapping):
        raise ValueError(f"{role} must be a name or a table, not {given!r}")
    known = catalogue(role)
    name = given.get("name", "file" if "path" in given and role != "learner" else None)
    if name is None:
        raise ValueError(
            f'a table for {role} needs name = "...", but has only {", ".join(map(str, given)) or "nothing"}'
        )
    if not isinstance(name, str) or name not in known:
        raise unknown(role, name, known)
    recipe, label, grid = known[name], given.get("label"), given.get("grid", {})
    with naming(role, name):
        if label is not None and not (isinstance(label, str) and label.strip()):
            raise ValueError(f"label must be text, not {label!r}")
        if not isinstance(grid, Mapping):
            raise ValueError(f"grid must be a table of lists, not {grid!r}")
        inside = "prior" if "prior" in given and recipe.is_prior("prior") else recipe.wraps
        if recipe.wraps:
            entry = _wrapping(role, recipe, given, base, depth)
        elif inside:  # its parameters are then the learner's too, so a grid can vary them
            entry = _around(role, recipe, _prior_entry(given[inside]), label)
        else:
            entry = Entry(role, recipe, {}, {}, label)
        keys = [key for key in given if key not in (*_OWN_KEYS, inside)]
        for key in keys:
            if key not in entry.recipe.parameters:
                raise unknown("parameter", key, [*entry.recipe.parameters, "label"])
        for key in (*keys, *grid):
            if key in entry.values or key in entry.grid or key == inside:
                raise ValueError(f"{key} is given twice")
        entry.values |= {key: entry.checked(key, given[key]) for key in keys}
        for key, axis in grid.items():
            entry.add_axis(key, axis)
    return entry
