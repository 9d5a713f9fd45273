"""Rows of results, and their forms as text and CSV."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np

from bandits.core.simulation import Run
from bandits.studies.labels import one_line
from bandits.studies.records import CURVES, FIGURES
from bandits.studies.results.spread import MEAN, Spread

Row = dict[str, Any]

_FORMULA_STARTS = ("=", "+", "-", "@")
_REGRETS = ("regret", "expected_regret")
_SUMS_UP = re.compile(rf"seeds|seconds_per_round|({'|'.join(CURVES)}|bound)_(se|median|by_seed|q[\d.]+)")


def heading_of(name: str, summed: bool) -> str:
    """A setting's column, renamed if a result has its name. `summed` rows stand for several runs each."""
    return f"grid_{name}" if name == "regret_kind" or (summed and _SUMS_UP.fullmatch(name)) else name


def run_rows(columns: Row, seed: int, run: Run, curves: bool) -> Iterator[Row]:
    """A row for the run, or for each of its checkpoints."""
    for at in range(len(run.rounds)) if curves else [-1]:
        row = {**columns, "seed": seed}
        if curves:
            row["round"] = int(run.rounds[at])
        row |= {name: float(getattr(run, name)[at]) for name in CURVES}
        yield row if curves else row | {name: getattr(run, name) for name in FIGURES}


def spread_rows(columns: Row, runs: list[Run], spread: Spread, curves: bool) -> Iterator[Row]:
    """A row that sums up the runs, or one for each of their checkpoints."""
    for at in range(len(runs[0].rounds)) if curves else [-1]:
        row = {**columns, "seeds": len(runs)}
        if curves:
            row["round"] = int(runs[0].rounds[at])
        for name in CURVES:
            row |= spread.columns(name, [getattr(run, name)[at] for run in runs])
        yield row


def final_regrets(runs: dict[int, Run], expected: bool) -> dict[int, float]:
    """By seed."""
    return {seed: (run.expected_regret if expected else run.regret)[-1] for seed, run in runs.items()}


def bounds_of(runs: Collection[Run]) -> list[float]:
    """Each run's bound, if all have one. It may depend on the seed; the mean then bounds the mean regret."""
    bounds = [run.bound for run in runs if run.bound is not None]
    return bounds if len(bounds) == len(runs) else []


def mean_bound(runs: Collection[Run]) -> float | None:
    return float(np.mean(bounds)) if (bounds := bounds_of(runs)) else None


def is_random(bounds: list[float]) -> bool:
    """Whether they differ by more than rounding."""
    return bool(bounds) and not np.allclose(bounds, bounds[0], rtol=1e-9, atol=0)


def summary_row(columns: Row, runs: list[Run], spread: Spread) -> Row:
    row = {**columns, "seeds": len(runs)}
    for form in dict.fromkeys([MEAN, spread]):
        for name in _REGRETS:
            row |= form.columns(name, [getattr(run, name)[-1] for run in runs])
    bounds = bounds_of(runs)
    row["bound"] = mean_bound(runs)
    row["bound_se"] = MEAN.columns("bound", bounds)["bound_se"] if is_random(bounds) else None
    row["scale"] = max((run.scale for run in runs), default=None)
    row["seconds_per_round"] = (
        float(np.mean([run.seconds for run in runs])) / row["horizon"] if runs else None
    )
    return row


class Summary(str):
    """The summary table as text. `rows` has its numbers: a dict for each setting."""

    rows: list[Row]

    @classmethod
    def of(cls, title: str, lines: list[str], notes: list[str], rows: list[Row]) -> "Summary":
        summary = cls("\n".join([*filter(None, [one_line(title)]), *lines, *map(one_line, notes)]))
        summary.rows = rows
        return summary

    def __repr__(self) -> str:
        return str(self)


def table_lines(rows: list[Row], names: list[str], measure: str, spread: Spread) -> list[str]:
    """The summary's table, with the columns `names` before the results. `measure` names the regret."""
    table = {name: ["" if row[name] is None else one_line(row[name]) for row in rows] for name in names}
    table["seeds"] = [str(row["seeds"]) for row in rows]
    for heading, name in zip((measure, "expected"), _REGRETS, strict=True):
        if spread.form == "mean":
            table[f"{heading} ± s.e."] = _with_errors(rows, name)
        elif spread.form == "quantiles":
            keys = list(spread.columns(name, []))
            table[f"{heading}: median [{spread.extent}]"] = _with_quantiles(rows, keys)
        else:
            table[f"{heading} by seed"] = _by_seed([row[f"{name}_by_seed"] for row in rows])
    has_errors = any(row["bound_se"] is not None for row in rows)
    table["bound ± s.e." if has_errors else "bound"] = _with_errors(rows, "bound", blank=True)
    if any(row["scale"] not in (1, None) for row in rows):
        table["loss scale"] = [_figure(row["scale"]) for row in rows]
    table["time/round"] = [_duration(row["seconds_per_round"]) for row in rows]
    columns = [
        _pad([name, *cells], left=any(isinstance(row.get(name), str) for row in rows))
        for name, cells in table.items()
    ]
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    lines.insert(1, "  ".join("-" * _width(column[0]) for column in columns))
    return lines


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


def _pad(cells: list[str], left: bool) -> list[str]:
    width = max(map(_width, cells))
    gaps = [" " * (width - _width(cell)) for cell in cells]
    return [cell + gap if left else gap + cell for cell, gap in zip(cells, gaps, strict=True)]


def _figure(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"


def _with_errors(rows: list[Row], name: str, blank: bool = False) -> list[str]:
    """With `blank`, a figure that has no error stands alone."""
    means = _pad([_figure(row[name]) for row in rows], left=False)
    if all(row[f"{name}_se"] is None for row in rows):
        return means
    errors = [row[f"{name}_se"] for row in rows]
    after = _pad(
        ["" if blank and error is None else f" ± {_figure(error, 2)}" for error in errors], left=True
    )
    return [mean + error for mean, error in zip(means, after, strict=True)]


def _with_quantiles(rows: list[Row], names: list[str]) -> list[str]:
    medians, lows, highs = (_pad([_figure(row[name]) for row in rows], left=False) for name in names)
    return [f"{median} [{low}, {high}]" for median, low, high in zip(medians, lows, highs, strict=True)]


def _by_seed(finals: list[list[float]]) -> list[str]:
    width = max((len(_figure(value)) for values in finals for value in values), default=0)
    return [" ".join(_figure(value).rjust(width) for value in values) or "-" for values in finals]


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    unit, size = next(
        (pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if seconds >= pair[1]), ("ns", 1e-9)
    )
    return f"{_figure(seconds / size, 3)} {unit}"


def csv_bytes(rows: Iterable[Row]) -> bytes:
    """UTF-8, with text that a spreadsheet would take for a formula led by an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text)
    for position, row in enumerate(rows):
        if position == 0:
            writer.writerow(row)
        writer.writerow(map(_cell, row.values()))
    return text.getvalue().encode(errors="replace")


def _cell(value: Any) -> Any:
    if isinstance(value, str) and (
        value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
    ):
        return f"'{value}"
    return value
