"""The tables and figures that the command writes for a study."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import matplotlib.style

from bandits.plots.curves import MAX_LINES, draw_regret, draw_scaling, draw_time, require_fit, scaling_lines
from bandits.plots.layout import fit_panels
from bandits.plots.style import figure_size, new_figure, save
from bandits.studies.conditions import FEEDBACK_ROLES, feedback_role
from bandits.studies.labels import column_names, unknown, varying_columns
from bandits.studies.records import Setting
from bandits.studies.results.results import Results
from bandits.studies.results.spread import MEAN, Spread, SpreadName
from bandits.studies.results.tables import csv_bytes
from bandits.studies.results.tabulated import Tabulated
from bandits.studies.results.tex import mathematics
from bandits.studies.storage.format import write_atomically
from geometry.support.warning import warn

Draw = Callable[[Any, Results], None]

_MAX_PANELS = 12
_MOST_ACROSS = 3
_LEAST_PANEL = 3.0  # inches


@dataclass(frozen=True)
class ReportOptions:
    """The command's options of the same names."""

    format: Sequence[str]
    bound: bool
    loglog: bool
    expected: bool
    curves: bool
    latex: bool
    against: str | None
    fit: bool | None
    width: float | None
    style_sheet: Sequence[str]
    spread: SpreadName
    math: bool

    def check(self, study: Results) -> None:
        """Refuse before any run what would fail after the last."""
        figure_size(self.width)
        require_fit(self.fit, Spread.of(self.spread))
        for sheet in self.style_sheet:
            try:
                with matplotlib.style.context(sheet):
                    pass
            except OSError:
                raise unknown("style sheet", sheet, matplotlib.style.available) from None
        if self.against is not None:
            settings = list(study.settings.values())
            if self.against not in column_names(settings):
                raise unknown("column", self.against, column_names(settings))
            if not _has_numbers(study, self.against):
                raise ValueError(f"--against takes a column of numbers, and {self.against} is not one")


def write_report(study: Tabulated, folder: Path, options: ReportOptions) -> list[Path]:
    """Write them all, under fixed names that no label can change, and list the files."""
    folder.mkdir(parents=True, exist_ok=True)
    summary = study.summary(spread=options.spread)
    written = [folder / name for name in ("summary.txt", "summary.csv", "runs.csv")]
    write_atomically(written[0], f"{summary}\n".encode())
    write_atomically(written[1], csv_bytes(summary.rows))
    study.to_csv(written[2])
    if options.latex:
        written.append(folder / "summary.tex")
        study.to_latex(written[-1], expected=options.expected, spread=options.spread, math=options.math)
    if options.curves:
        written.append(folder / "curves.csv")
        study.to_csv(written[-1], curves=True)

    with matplotlib.style.context(list(options.style_sheet)), mathematics(options.math):
        for name, x, parts, draw in _figures(study, options, Spread.of(options.spread)):
            if figure := _panels(name, x, parts, draw, options.width):
                for kind in options.format:
                    written.append(folder / f"{name}.{kind}")
                    save(figure, written[-1])
    return written


def _figures(
    study: Results, options: ReportOptions, spread: Spread = MEAN
) -> Iterator[tuple[str, str | None, list[Results], Draw]]:
    """Each one's name, the column along its lines, its panels and how one is drawn."""
    bound, expected = options.bound, options.expected
    problems = study.split(lambda setting: (setting.definition["body"], *_family(setting)))
    longest = [_longest(part) for part in problems]
    regret = functools.partial(
        draw_regret, bound=bound, loglog=options.loglog, expected=expected, spread=spread
    )
    yield "regret", None, longest, regret
    yield "time", None, longest, functools.partial(draw_time, along=None, expected=expected, spread=spread)

    scaling = functools.partial(draw_scaling, bound=bound, fit=options.fit, expected=expected, spread=spread)
    families = [_longest(part) for part in study.split(_family)]
    for x, parts in (("horizon", problems), ("dim", families)):
        varied = [part for part in parts if x in varying_columns(list(part.settings.values()))]
        yield x, x, varied, functools.partial(scaling, x=x)
    if swept := options.against:
        held = [role for role in FEEDBACK_ROLES if role != feedback_role(swept)]
        parts = study.split(
            lambda setting: (
                setting.body,
                setting.losses,
                swept == "dim" or setting.dim,
                *_definitions(setting, held),
            )
        )
        parts = [part if swept == "horizon" else _longest(part) for part in parts]
        parts = [part for part in parts if _has_numbers(part, swept)]
        yield "sweep", swept, parts, functools.partial(scaling, x=swept)


def _has_numbers(study: Results, column: str) -> bool:
    return any(isinstance(setting.columns.get(column), Real) for setting in study.settings.values())


def _family(setting: Setting) -> tuple[str, ...]:
    """Its problem, but for the body's size."""
    return setting.body, setting.losses, *_definitions(setting, ("losses", *FEEDBACK_ROLES))


def _definitions(setting: Setting, roles: Sequence[str]) -> list[str]:
    return [repr(setting.definition.get(role)) for role in roles]


def _longest(study: Results) -> Results:
    return study.select(horizon=max(setting.horizon for setting in study.settings.values()))


def _panels(name: str, x: str | None, parts: list[Results], draw: Draw, width: float | None) -> Any:
    parts = [part for part in parts if any(part.runs.values())]
    lines = [len(scaling_lines(part, x) if x else part.settings) for part in parts]
    shown = [part for part, count in zip(parts, lines, strict=True) if count <= MAX_LINES][:_MAX_PANELS]
    if len(shown) < len(parts):
        warn(f"the {name} plot has {len(shown)} of its {len(parts)} panels: see others with report --select")
    if not shown:
        return None
    most = _MOST_ACROSS if width is None else min(_MOST_ACROSS, int(width / _LEAST_PANEL) or 1)
    rows = math.ceil(len(shown) / most)
    columns = math.ceil(len(shown) / rows)
    across, down = figure_size(width and width / columns)
    figure = new_figure((across * columns, down * rows), shown=False)
    for position, part in enumerate(shown, 1):
        draw(figure.add_subplot(rows, columns, position), part)
    fit_panels(figure.axes, may_grow=True)
    return figure
