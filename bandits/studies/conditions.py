"""A study's noises and delays: their combinations, and the columns that show them."""

import dataclasses
import itertools
from collections.abc import Collection, Sequence
from numbers import Real
from typing import Any, NamedTuple

from bandits.feedback.delays import FixedDelay, described_delay
from bandits.feedback.noise import Noise, as_noise

FEEDBACK_ROLES = ("observation", "delay")

_PREFIX = "feedback_"  # leads the name of a column that another grid has too


class Given(NamedTuple):
    """A noise or a delay, with the user's own label and its place on a grid."""

    value: Any
    label: str | None
    place: dict[str, Any]


class Condition(NamedTuple):
    observation: Any
    delay: Any
    columns: dict[str, Any]


def conditions(noises: Sequence[Given], delays: Sequence[Given], taken: Collection[str]) -> list[Condition]:
    """Every pair. `taken` has the study's other grid columns.

    Columns follow from the values, so a setting stays the same when one delay grows into a grid of them.
    """
    pairs = itertools.product(
        zip(noises, _noise_columns(noises), strict=True), zip(delays, _delay_columns(delays), strict=True)
    )
    found = []
    for (noise, first), (delay, second) in pairs:
        columns = {_PREFIX + name if name in taken else name: part for name, part in (first | second).items()}
        found.append(Condition(noise.value, delay.value, columns))
    return found


def _noise_columns(noises: Sequence[Given]) -> list[dict[str, Any]]:
    if [as_noise(given.value) for given in noises] == [None]:
        return [{}]
    return [_columns("observation", given.value, given) for given in noises]


def _delay_columns(delays: Sequence[Given]) -> list[dict[str, Any]]:
    values = [described_delay(given.value) for given in delays]
    if values == [FixedDelay(0)]:
        return [{}]
    return [
        {"delay": given.label or value.delay}
        if isinstance(value, FixedDelay)
        else _columns("delay", value, given)
        for given, value in zip(delays, values, strict=True)
    ]


def _columns(role: str, value: Any, given: Given) -> dict[str, Any]:
    """Its name and its numbers; failing those, its place on the grid."""
    if value is None:
        return {role: given.label or "none"}
    fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    numbers = {name: _plain(part) for name, part in fields.items() if isinstance(part, Real)}
    return {role: given.label or getattr(value, "name", type(value).__name__)} | {
        name if name == "sd" and isinstance(value, Noise) else f"{role}_{name}": part
        for name, part in (numbers or given.place).items()
    }


def _plain(number: Any) -> float:
    return int(number) if float(number).is_integer() and abs(number) < 2**53 else float(number)


def feedback_role(column: str) -> str | None:
    """Which of the two a column shows, if `conditions` may have made it."""
    stem = column.removeprefix(_PREFIX).partition("_")[0]
    return "observation" if stem == "sd" else stem if stem in FEEDBACK_ROLES else None
