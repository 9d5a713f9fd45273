"""Final regrets as a booktabs table: learners down, problems across."""

import dataclasses
import math
from collections.abc import Collection, Hashable, Iterable, Sequence

import numpy as np

from bandits.studies.conditions import FEEDBACK_ROLES
from bandits.studies.labels import (
    column_names,
    grouped,
    kind_label,
    kinds_of,
    label,
    one_line,
    telling_columns,
    varying_columns,
)
from bandits.studies.records import INNER, ROLES, Setting
from bandits.studies.results.lineup import Lineup
from bandits.studies.results.spread import Spread
from bandits.studies.results.statistics import Estimate, estimate, tied_with_best
from bandits.studies.results.tex import escape, packages, stand_ins
from bandits.studies.storage.changes import flatten
from geometry.support.warning import warn

Finals = dict[int, float]  # by seed

_MOST_ACROSS = 4  # problems that fit the width of a page; further ones start a new block
_MOST_DIGITS = 7
_NOISE = 1e-14  # of a column's largest number: less is taken for a rounded zero
_UNTESTED = r"$^\dagger$"


def _problem(setting: Setting) -> Hashable:
    """Settings that share it meet the same losses on the same seed."""
    played = {role: part for role, part in setting.definition.items() if role != "learner"}
    return setting.body, setting.losses, setting.horizon, repr(sorted(played.items()))


def latex_table(
    finals: dict[Setting, Finals], lineup: Lineup, expected: bool, spread: Spread, notes: Sequence[str]
) -> str:
    problems = _by_problem(finals)
    tuned = [name for settings in _by_problem(lineup.settings) for name in varying_columns(settings)]
    bare = [_without_learner(settings[0], tuned) for settings in problems]
    heads, shown = _heads(bare), ["learner", *_learners_columns(problems)]
    seeds = len(set().union(*finals.values()))
    columns = []
    for group in problems:
        by_row = {label(each, shown): finals[each] for each in group}
        cells = _cells(by_row, seeds) if spread.form == "mean" else _spread_cells(by_row, seeds, spread)
        for each in group:
            if chosen := label(each, [name for name in lineup.tuned if name not in shown]):
                cells[label(each, shown)] += f" ({escape(chosen)})"
        columns.append(cells)
    lead = "expected " if expected else ""
    measures = [lead + each.kind.name for each in bare]
    if spread.form != "mean":
        form = "by seed" if spread.form == "seeds" else f"median [{spread.extent}]"
        measures = [f"{measure}, {form}" for measure in measures]

    blocks = math.ceil(len(problems) / _MOST_ACROSS)
    across = math.ceil(len(problems) / blocks)
    lines = []
    for start in range(0, len(problems), across):
        part = slice(start, start + across)
        rows = [[name, *(each.columns.get(name, "") for each in bare[part])] for name in heads]
        lines.append(r"\midrule" if start else r"\toprule")
        lines += [_row(map(escape, row), across) for row in rows]
        if len(set(measures[part])) == 1 and rows:
            lines.append(rf"learner & \multicolumn{{{across}}}{{c}}{{{escape(measures[start])}}} \\")
        else:
            lines.append(_row(map(escape, ["learner", *measures[part]]), across))
        lines.append(r"\midrule")
        for name in dict.fromkeys(name for column in columns[part] for name in column):
            lines.append(_row([escape(name), *(column.get(name, "--") for column in columns[part])], across))
    lines = [rf"\begin{{tabular}}{{l{'r' * across}}}", *lines, r"\bottomrule", r"\end{tabular}"]

    if missing := stand_ins("".join(lines)):
        warn(f"pdfLaTeX prints stand-ins for {' '.join(missing)}: use LuaLaTeX with a font that has them")
    shared = label(bare[0], [name for name in column_names(bare) if name not in varying_columns(bare)][1:])
    measure = " and ".join(lead + kind_label(kind) for kind in kinds_of(bare))
    comments = [rf"Needs \usepackage{{{packages(lines)}}}. Final {measure}. {escape(shared)}"]
    comments += [*_explanation(seeds, spread), *notes]
    if any(0 < len(by_seed) < seeds for by_seed in finals.values()):
        comments.append(
            "n: a cell's seeds. Where runs are missing, cells are ranked on the seeds they share."
        )
    if any(_UNTESTED in line for line in lines):
        comments.append("Dagger: not tested, since it shares fewer than two seeds with the best.")
    return "\n".join([*(f"% {one_line(text)}" for text in comments), *missing.values(), *lines, ""])


def _explanation(seeds: int, spread: Spread) -> list[str]:
    if seeds < 2:
        return ["One seed, so there are no intervals and no comparison."]
    if spread.form != "mean":
        return [f"{seeds} seeds. Nothing is bold, since the test compares means."]
    return [
        f"Means of {seeds} seeds, with the half-widths of Student's 95% confidence intervals.",
        "Bold: the least mean of a column, and those that a paired t-test at 5% cannot tell from it.",
    ]


def _by_problem(settings: Iterable[Setting]) -> list[list[Setting]]:
    return list(grouped(settings, _problem).values())


def _learners_columns(problems: list[list[Setting]]) -> list[str]:
    """The grid columns in which one learner's settings differ on one problem."""
    variants = (same for settings in problems for same in grouped(settings, lambda s: s.learner).values())
    names = (name for settings in variants for name in varying_columns(settings))
    return [name for name in dict.fromkeys(names) if name not in ROLES]


def _heads(problems: list[Setting]) -> list[str]:
    """The columns that tell them apart. A noise or a delay is named even where its numbers would do."""
    varying = varying_columns(problems)
    named = [name for name in varying if name in FEEDBACK_ROLES]
    needed = {*named, *telling_columns(problems, given=named)}
    return [name for name in varying if name in needed]


def _without_learner(setting: Setting, tuned: list[str]) -> Setting:
    """Its problem. Parameters that may be the learner's go last, and so head a column only if needed."""
    own = {path[-1] for path in flatten(setting.definition.get("learner", {})) if "parameters" in path}
    names = sorted(
        (name for name in setting.parameters if name not in tuned),
        key=lambda name: name.rpartition(INNER)[2] in own,
    )
    return dataclasses.replace(
        setting, learner="", parameters={name: setting.parameters[name] for name in names}
    )


def _row(cells: Iterable[str], across: int) -> str:
    return " & ".join([*cells, *[""] * across][: across + 1]) + r" \\"


def _cells(finals: dict[str, Finals], seeds: int) -> dict[str, str]:
    """One problem's column, to the two leading digits of its narrowest interval."""
    finished = {name: by_seed for name, by_seed in finals.items() if by_seed}
    cells = dict.fromkeys(finals, "--")
    if not finished:
        return cells
    estimates = {name: estimate(np.array(list(by_seed.values()))) for name, by_seed in finished.items()}
    tied = tied_with_best(finished)
    common = _format(estimates.values())
    noise = _NOISE * max(map(_size, estimates.values()))
    for name, each in estimates.items():
        # The column's format would round away a cell that is far smaller than the rest.
        lost = noise < _size(each) < 10.0 ** (common[0] - common[1] + 1)
        text = _number(each, *(_format([each]) if lost else common))
        text = rf"\textbf{{{text}}}" if tied[name] else text
        text += _UNTESTED if tied[name] is None and seeds > 1 else ""
        cells[name] = text + _count(finished[name], seeds)
    return cells


def _count(finals: Finals, seeds: int) -> str:
    return f" ($n = {len(finals)}$)" if len(finals) < seeds else ""


def _spread_cells(finals: dict[str, Finals], seeds: int, spread: Spread) -> dict[str, str]:
    """One problem's column, with each number to three digits, as a tail may be far from the median."""
    cells = dict.fromkeys(finals, "--")
    for name, by_seed in finals.items():
        if not by_seed:
            continue
        values = np.array(list(by_seed.values()))
        centre, edges = spread.band(values)
        if spread.form == "seeds" or not edges:
            text = ", ".join(map(_alone, values))
        else:
            text = f"{_alone(centre)} [{_alone(edges[0])}, {_alone(edges[1])}]"
        cells[name] = text + _count(by_seed, seeds)
    return cells


def _alone(value: np.ndarray) -> str:
    each = Estimate(value, None, None)
    power, decimals = _format([each])
    return _number(each, power, max(decimals - 1, 0))


def _size(each: Estimate) -> float:
    return abs(float(each.mean)) + float(each.half_width or 0)


def _format(estimates: Collection[Estimate]) -> tuple[int, int]:
    """The power of ten to take out, and the number of decimals."""
    largest = max(map(_size, estimates)) or 1.0
    widths = [float(each.half_width or 0) for each in estimates]
    finest = min((width for width in widths if width > largest * 10**-_MOST_DIGITS), default=largest / 100)
    power = 0 if 1e-3 <= largest < 1e9 else math.floor(math.log10(largest))
    return power, max(0, power + 1 - math.floor(math.log10(finest)))


def _number(each: Estimate, power: int, decimals: int) -> str:
    parts = [each.mean] if each.half_width is None else [each.mean, each.half_width]
    text = r" $\pm$ ".join(f"{part / 10.0**power:z.{decimals}f}".replace("-", "$-$") for part in parts)
    return rf"({text})$\times 10^{{{power}}}$" if power else text
