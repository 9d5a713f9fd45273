"""Studies written as data: a TOML file, or the same as a dict."""

import dataclasses
import json
import math
import os
import tomllib
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from bandits.feedback.delays import Delay
from bandits.feedback.noise import Noise
from bandits.losses.comparators import Segments
from bandits.studies.conditions import FEEDBACK_ROLES, Given
from bandits.studies.labels import unknown
from bandits.studies.planning.catalogue import Role, catalogue
from bandits.studies.planning.entries import Entry, as_list, naming, read_entry, read_value
from bandits.studies.planning.grids import axis_columns
from bandits.studies.planning.plan import (
    Choice,
    Options,
    Plan,
    all_combinations,
    horizon_list,
    make_plan,
    require_size,
    seed_list,
)
from geometry.files import read_text

MAX_FILE_BYTES = 8 * 2**20

_ROLES: dict[str, Role] = {"bodies": "body", "losses": "losses", "learners": "learner"}
_OPTIONS = tuple(field.name for field in dataclasses.fields(Options) if field.name not in FEEDBACK_ROLES)
PLAIN_KEYS = (*_ROLES, "horizons", "seeds", *_OPTIONS)  # the command has an option that replaces each
_KEYS = ("title", *PLAIN_KEYS, *FEEDBACK_ROLES, "grid")
_SINGULARS = {"body": "bodies", "learner": "learners", "horizon": "horizons"}


def plan_study(source: str | os.PathLike | Mapping[str, Any], overrides: Mapping[str, Any]) -> Plan:
    """Read and validate a study. Paths are relative to its file, or to the working folder in an override."""
    if isinstance(source, Mapping):
        return _plan(source, Path(), overrides)
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"a study is the path of a TOML file or a dict, not {source!r}")
    content = _read_toml(Path(source))
    with naming("in", os.fspath(source)):
        return _plan(content, Path(source).parent, overrides)


def _read_toml(path: Path) -> dict[str, Any]:
    if os.path.isfile(path) and path.stat().st_size > MAX_FILE_BYTES:
        raise ValueError(f"{path} is larger than a study file's limit of {MAX_FILE_BYTES // 2**20} MiB")
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError(f"{path} is nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"{path} is not valid TOML: {error}{_toml_hint(text, str(error))}") from None


def _toml_hint(text: str, message: str) -> str:
    """The usual causes in a file that came through a word processor or from Windows."""
    number = message.rpartition("(at line ")[2].partition(",")[0]
    line = text.split("\n")[int(number) - 1] if number.isdigit() else ""
    if set(line) & set("“”„‘’"):
        return '; write straight quotes (") in place of curly ones'
    if any(letter.isspace() and not letter.isascii() for letter in line):
        return "; the line has a no-break or other special space"
    if "\\" in line:
        return "; write a Windows path with / or in 'single quotes'"
    return f": {line.strip()[:60]}" if line.strip() else ""


def _canonical(content: Mapping[str, Any]) -> dict[str, Any]:
    """The study with its keys in the plural, and with a grid, which is flat."""
    study: dict[str, Any] = {}
    for key, value in content.items():
        name = _SINGULARS.get(key, key)
        if name not in _KEYS:
            raise unknown("key", key, [*_KEYS, *_SINGULARS])
        if name in study:
            raise ValueError(f"give either {name} or its singular, not both")
        study[name] = value
    return study | {"grid": _axes(study.get("grid", {}))}


def _axes(grid: Any) -> dict[str, Any]:
    if not isinstance(grid, Mapping):
        raise ValueError(f"grid must be a table of lists, not {grid!r}")
    axes: dict[str, Any] = {}
    for key, values in grid.items():
        if isinstance(values, Mapping):  # TOML reads the key `body.dim` as a table inside a table
            axes |= {f"{key}.{name}": part for name, part in values.items()}
        else:
            axes[key] = values
    return axes


def _plan(content: Mapping[str, Any], base: Path, overrides: Mapping[str, Any]) -> Plan:
    written, replaced = _canonical(content), _canonical(overrides)
    study = written | replaced
    study["grid"] = written["grid"] | replaced["grid"]
    for role in FEEDBACK_ROLES:  # an override replaces the key and the axis alike
        if role in replaced:
            study["grid"].pop(role, None)
        elif role in study["grid"]:
            study.pop(role, None)
    bases = {key: Path() if key in replaced else base for key in _ROLES}
    entries = {key: _entries(key, study.get(key), bases[key]) for key in _ROLES}
    feedback = [_feedback_entries(role, written, replaced, base) for role in FEEDBACK_ROLES]
    groups = [*entries.values(), *(listed for listed, _ in feedback)]
    everything = [entry for listed in groups for entry in listed]
    for part in (written, replaced):
        for key, values in part["grid"].items():
            if key not in FEEDBACK_ROLES:
                _share_axis(key, values, everything, replacing=part is replaced)
    seeds, horizons = seed_list(_whole(study.get("seeds", 10))), horizon_list(_whole(study.get("horizons")))
    sizes = (sum(entry.size for entry in listed) for listed in groups)
    require_size(math.prod(sizes) * len(horizons) * len(seeds))
    axes = [(entry.role, name) for listed in entries.values() for entry in listed for name in entry.grid]
    choices: dict[str, list[Choice]] = {
        _ROLES[key]: [
            choice
            for entry in listed
            for choice in entry.choices(bases[key], axis_columns(entry.role, entry.grid, axes))
        ]
        for key, listed in entries.items()
    }
    given = {key: study[key] for key in _OPTIONS if key in study}
    options = Options(**given | {"comparator": _comparator(study.get("comparator"))})
    noises, delays = ([given for entry in listed for given in _given(entry, at)] for listed, at in feedback)
    return make_plan(all_combinations(choices, horizons, options, noises, delays), seeds, _as_saved(study))


def _comparator(given: Any) -> Any:
    """Segments are written "segments:1000,2000", or as a table with `starts`."""
    if isinstance(given, str) and given.startswith("segments:"):
        listed = given.removeprefix("segments:").strip().removeprefix("starts=").strip("[] ")
        return Segments(tuple(map(read_value, listed.split(","))) if listed else ())
    if isinstance(given, Mapping) and given.get("name", "segments") == "segments":
        for key in given.keys() - {"name", "starts"}:
            raise unknown("parameter of segments", key, ["starts"])
        return Segments(given.get("starts", ()))
    return given


def _feedback_entries(
    role: Any, written: dict[str, Any], replaced: dict[str, Any], base: Path
) -> tuple[list[Entry], Path]:
    """The noises or delays, from their key or their axis of the grid, and where their paths start."""
    listed: list[Any] = [None]
    for part, folder in ((written, base), (replaced, Path())):
        if role in part["grid"]:
            if role in part:
                raise ValueError(f"{role} is both fixed and on the grid")
            listed, base = as_list(part["grid"][role]), folder
        elif role in part:
            listed, base = as_list(part[role]), folder
            if role == "delay" and len(listed) > 1 and all(isinstance(each, Real) for each in listed):
                listed = [{"name": "array", "delays": listed}]
    if not listed:
        raise ValueError(f"the list of {role}s is empty")
    return [read_entry(role, _as_entry(role, each), base) for each in listed], base


def _as_entry(role: str, given: Any) -> Any:
    if isinstance(given, Noise | Delay):
        return {"name": given.name, **vars(given)}
    if role == "observation":
        return "none" if given is None else given
    if isinstance(given, str | os.PathLike | Mapping):
        return given
    if isinstance(given, Real | None):
        return {"name": "fixed", "delay": 0 if given is None else given}
    return {"name": "array", "delays": given}


def _given(entry: Entry, base: Path) -> list[Given]:
    named = entry.label or "path" in entry.values
    choices = entry.choices(base, {name: name for name in entry.grid})
    return [Given(choice.value, choice.label if named else None, choice.parameters) for choice in choices]


def _whole(value: Any) -> Any:
    """TOML reads 1e5 as a float."""
    if isinstance(value, list):
        return [_whole(part) for part in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _entries(key: str, given: Any, base: Path) -> list[Entry]:
    if given is None or (isinstance(given, list | tuple) and not given):
        raise ValueError(f"the study names no {key}: 'ew-bandits list' shows the choices")
    listed = given if isinstance(given, list | tuple) else [given]
    return [read_entry(_ROLES[key], part, base) for item in listed for part in _split_names(key, item)]


def _split_names(key: str, item: Any) -> list[Any]:
    """Bare names may be joined by commas, as in "ew,scrible"."""
    names = [name.strip() for name in item.split(",")] if isinstance(item, str) else []
    return names if names and names[0] in catalogue(_ROLES[key]) else [item]


def _share_axis(key: str, values: Any, entries: list[Entry], replacing: bool) -> None:
    """Give an axis to every entry that leaves its parameter open; an override, to those that vary it."""
    role, _, name = str(key).rpartition(".")
    role = _ROLES.get(role, role)
    if name in ("horizon", "horizons", "seeds"):
        raise ValueError(f"{name} is a key of the study, not of its grid: write it above [grid], as a list")
    having = [entry for entry in entries if name in entry.recipe.parameters and role in ("", entry.role)]
    if not having:
        names = [
            f"{entry.role}.{name}" if role else name for entry in entries for name in entry.recipe.parameters
        ]
        raise unknown("grid parameter", key, names)
    takers = [entry for entry in having if name not in entry.values and name not in entry.grid]
    if replacing:
        takers = [entry for entry in having if name in entry.grid] or takers
    if not takers:
        raise ValueError(f"the grid over {key} has no effect: every entry with that parameter sets it")
    roles = list(dict.fromkeys(entry.role for entry in takers))
    if len(roles) > 1:
        raise ValueError(
            f"the grid's {key} is ambiguous: write {' or '.join(f'{role}.{name}' for role in roles)}"
        )
    for entry in takers:
        with naming(entry.role, entry.recipe.name):
            entry.add_axis(name, values)


def _as_saved(study: dict[str, Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, range | Mapping):
            return list(value) if isinstance(value, range) else dict(value)
        if isinstance(value, Segments):
            return {"name": "segments", "starts": value.starts}
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return json.loads(json.dumps(study, default=plain), parse_constant=str)
