"""Studies given as Python objects."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bandits.losses.linear.stored import TableFile
from bandits.losses.starting import as_losses
from bandits.studies.conditions import Given
from bandits.studies.planning.grids import Grid, axis_columns
from bandits.studies.planning.origins import wrapped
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

Labelled = list[tuple[str | None, Any]]


def plan_comparison(
    algorithms: Any,
    body: Any,
    losses: Any,
    horizon: Any,
    seeds: Any,
    options: Options,
    observation: Any,
    delay: Any,
) -> Plan:
    """Validate the arguments of `compare`."""
    listed = isinstance(algorithms, list | tuple)
    given: dict[str, Labelled] = {
        "body": _labelled(body),
        "losses": _labelled(losses),
        "learner": [(None, algorithm) for algorithm in algorithms] if listed else _labelled(algorithms),
    }
    horizons, seeds = horizon_list(horizon), seed_list(seeds)
    if not all(given.values()):
        raise ValueError("compare needs at least one algorithm, one body and one loss sequence")
    feedback = _labelled(observation), _labelled(delay)
    if not all(feedback):
        raise ValueError("a dict of observations or delays needs at least one; None stands for none")
    parts = [*given.values(), *feedback]
    sizes = (sum(value.size if isinstance(value, Grid) else 1 for _, value in part) for part in parts)
    require_size(len(seeds) * len(horizons) * math.prod(sizes))
    grids = [(role, value) for role, part in given.items() for _, value in part if isinstance(value, Grid)]
    axes = [(role, name) for role, grid in grids for name in grid.axes]
    choices = {role: list(_choices(role, part, axes)) for role, part in given.items()}
    noises, delays = (list(_expanded(part)) for part in feedback)
    return make_plan(all_combinations(choices, horizons, options, noises, delays), seeds)


def _labelled(given: Any) -> Labelled:
    if isinstance(given, Mapping):
        return [(str(label), value) for label, value in given.items()]
    return [(None, given)]


def _expanded(labelled: Labelled) -> Iterator[Given]:
    for label, given in labelled:
        for place, made in given.points() if isinstance(given, Grid) else [({}, given)]:
            yield Given(made, label, place)


def _choices(role: str, labelled: Labelled, axes: list[tuple[str, str]]) -> Iterator[Choice]:
    for made, label, place in _expanded(labelled):
        value = as_losses(made) if role == "losses" else made
        parameters = {column: place[name] for name, column in axis_columns(role, place, axes).items()}
        yield Choice(_default_label(value) if label is None else label, value, parameters)


def _default_label(value: Any) -> str:
    if isinstance(value, TableFile):
        return Path(value.path).name
    name = getattr(value, "name", None)
    name = name if isinstance(name, str) else type(value).__name__
    return name if wrapped(value) is None else f"{name}({_default_label(wrapped(value))})"
