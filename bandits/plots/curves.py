"""A study's regret: against the round, against a parameter, and against compute time."""

import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams, ticker
from matplotlib.lines import Line2D

from bandits.losses.comparators import RegretKind
from bandits.plots.layout import NOTE
from bandits.plots.looks import Style, line_styles
from bandits.plots.style import GREY, add_legend, literal, set_labels, small_font
from bandits.studies.labels import grouped, kind_label, label, telling_columns, varying_columns
from bandits.studies.results.results import Results
from bandits.studies.results.spread import MEAN, Band, Spread
from bandits.studies.results.statistics import Slope, follows_power_law
from bandits.studies.results.tables import bounds_of, final_regrets, is_random
from geometry.support.warning import warn

MAX_LINES = 60
_AXIS_NAMES = {"horizon": "horizon T", "dim": "dimension"}  # in these, theory expects a power law
_MOST_TICKS = 8
_SHADE = {"alpha": 0.15, "linewidth": 0}
_KINDS_DRAWN: weakref.WeakKeyDictionary[Any, RegretKind] = weakref.WeakKeyDictionary()  # by line


def _finals(study: Results, names: list[str], expected: bool) -> list[np.ndarray]:
    """For each label, the final regrets of its runs."""
    return [np.array(list(final_regrets(study.runs[name], expected).values())) for name in names]


def _finished(study: Results) -> list[str]:
    return [name for name, runs in study.runs.items() if runs]


def _require_drawable(ax: Any, study: Results, lines: int) -> None:
    if not lines:
        raise ValueError("the study has no finished run to plot")
    if lines > MAX_LINES:
        raise ValueError(
            f"{lines} lines are too many for one plot (the limit is {MAX_LINES}): select a slice"
        )
    kind = study.kind
    drawn = (
        _KINDS_DRAWN.get(line) for each in ax.get_shared_y_axes().get_siblings(ax) for line in each.lines
    )
    for other in {other for other in drawn if other and other != kind}:
        text = f"this axis shows {kind_label(other)}, and the study holds {kind_label(kind)}"
        if {other.comparator, kind.comparator} != {"final", "running"} or other.pseudo != kind.pseudo:
            raise ValueError(f"{text}: draw it on axes of its own")
        warn(f"{text}: the two agree only at the horizon")


def _styles(study: Results, lines: dict[str, list[str]], marked: bool = True) -> dict[str, Style]:
    settings = {line: [study.settings[name] for name in names] for line, names in lines.items()}
    return line_styles(study.lineup, settings, marked)


def _legend(study: Results, line: str, names: list[str], slope: Slope | None = None) -> str:
    """The line's label, with the values that `best` chose for its points."""
    remarks = []
    for column in study.lineup.tuned:
        values = [str(study.settings[name].columns.get(column)) for name in names]
        if any(column in study.settings[name].parameters for name in names) and f", {column}=" not in line:
            remarks.append(f"{column}={values[0] if len(set(values)) == 1 else ' / '.join(values)}")
    remarks += [_slope_text(slope)] if slope else []
    return f"{line}: {', '.join(remarks)}" if remarks else line


def _label_axes(
    ax: Any, study: Results, xlabel: str, expected: bool, spread: Spread, final: bool = True
) -> None:
    """The title says what all lines share."""
    settings, kind = list(study.settings.values()), study.kind
    hidden = [*varying_columns(settings), "learner", *study.lineup.tuned]
    shared = [name for name in settings[0].columns if name not in hidden]
    counts = sorted({len(study.runs[name]) for name in _finished(study)})
    seeds = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else str(counts[0])
    extent = "one seed" if counts == [1] else f"{seeds} seeds, {spread.extent}"
    words = [counts != [1] and spread.centre, final and "final", expected and "expected"]
    regret = " ".join([*(word for word in words if word), kind.name])
    set_labels(ax, xlabel, f"{regret} ({extent})", label(settings[0], shared))
    _KINDS_DRAWN[ax.lines[-1]] = kind


def _bound_band(study: Results, name: str) -> Band:
    """A bound that depends on the seed has the interval of its mean."""
    bounds = bounds_of(study.runs[name].values())
    band = MEAN.band(np.array(bounds))
    return band if is_random(bounds) else Band(band.centre, None)


def _bound_name(study: Results, name: str) -> str:
    note = study.settings[name].bound_note
    return f"bound ({note})" if note else "bound"


def _tick_text(value: float, ticks: np.ndarray) -> str:
    """With four digits, or as many as it takes to show the steps between the ticks."""
    step = np.diff(np.unique(ticks)).min(initial=np.inf)
    for digits in range(7 if 1000 <= value < 1e7 else 4, 17):
        if abs(float(f"{value:.{digits}g}") - value) <= step / 100:
            break
    return f"{value:,.{digits}g}"


def _log_axis(axis: Any, values: Sequence[float] = ()) -> None:
    """A logarithmic axis with plain numbers, ticked at `values` if they are few and far enough apart."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    plain = ticker.FuncFormatter(lambda value, _: _tick_text(value, axis.get_majorticklocs()))
    marks = np.unique(values)
    if 1 < len(marks) <= _MOST_TICKS and np.diff(np.log(marks)).min() > np.log(marks[-1] / marks[0]) / 10:
        axis.set_major_locator(ticker.FixedLocator(list(marks)))
        axis.set_minor_locator(ticker.NullLocator())
        axis.set_major_formatter(plain)
    elif 3 < (span := np.divide(*axis.get_view_interval()[::-1])) < 100:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if span > 10 else (1, 1.5, 2, 3, 5, 7)))
        axis.set_major_formatter(plain)
        axis.set_minor_formatter(ticker.NullFormatter())
    elif span <= 3:
        axis.set_major_locator(ticker.MaxNLocator(6))
        axis.set_major_formatter(plain)
        axis.set_minor_locator(ticker.NullLocator())


def _start_at(axis: Any, low: float) -> None:
    """Limits that the user set stay. Ours stay open to what is drawn later, here or on a shared axis."""
    if getattr(axis.axes, f"get_autoscale{axis.axis_name}_on")():
        getattr(axis.axes, f"set_{axis.axis_name}lim")(low, auto=None)


def _lowest(ax: Any, since: float = -np.inf) -> float:
    """Of all lines on this y axis, from x = `since` or else at their ends. Error bars do not count."""
    heights = [np.inf]
    for each in ax.get_shared_y_axes().get_siblings(ax):
        bars = {part for container in each.containers for part in container.get_children()}
        for line in each.lines:
            x, y = line.get_xydata().T
            if len(x) and line not in bars and line.get_transform() is each.transData:
                heights += list(y[x >= min(since, x[-1])])
    return np.nanmin(heights)


def draw_regret(
    ax: Any, study: Results, bound: bool, loglog: bool, expected: bool, spread: Spread = MEAN
) -> None:
    names, regrets = _finished(study), study.expected_regret if expected else study.regret
    _require_drawable(ax, study, len(names))
    if loglog and not any(spread.band(finals).centre > 0 for finals in _finals(study, names, expected)):
        warn(f"no {spread.centre} regret ends above zero, so the plot has linear axes")
        loglog = False

    def visible(values: np.ndarray) -> np.ndarray:
        return np.where(values > 0, values, np.nan) if loglog else values

    entries: list[tuple[Any, str]] = []
    colours = {}
    for name, style in _styles(study, {name: [name] for name in names}, marked=False).items():
        rounds, curves = next(iter(study.runs[name].values())).rounds, regrets[name]
        centre, edges = spread.band(curves)
        marks, text = _marked(rounds, loglog, len(entries) / len(names)), _legend(study, name, [name])
        (line,) = ax.plot(rounds, visible(centre), **style | {"markevery": marks}, label=literal(text))
        if edges and spread.form == "seeds":
            ax.plot(rounds, visible(curves).T, **_faint(style))
        elif edges:
            gaps = np.isnan(visible(centre))
            ax.fill_between(rounds, *np.where(gaps, np.nan, edges), color=style["color"], **_SHADE)
        entries.append((line, text))
        colours[name] = style["color"]
    if bound:
        entries += _mark_bounds(ax, study, colours)
    if loglog:
        ax.set(xscale="log", yscale="log")
        _start_at(ax.yaxis, max(_lowest(ax, since=10) / 2, ax.get_ylim()[1] * 1e-6))
        if ax.dataLim.x1 > 100:
            _start_at(ax.xaxis, 10)  # the first rounds show only noise
    else:
        _start_at(ax.xaxis, 0)
    _label_axes(ax, study, "round", expected, spread, final=False)
    add_legend(ax, entries)


def _faint(style: Style) -> Style:
    """For a single seed, behind the medians."""
    return {
        "color": style["color"],
        "linestyle": "-",
        "marker": "none",
        "linewidth": 0.6,
        "alpha": 0.45,
        "zorder": 1.9,
    }


def _marked(rounds: np.ndarray, loglog: bool, shift: float) -> list[int]:
    """The checkpoints that get a marker: four, evenly along the axis, and shifted from line to line."""
    shares = (np.arange(4) + 0.5 + shift / 2) / 4
    wanted = rounds[-1] ** shares if loglog else rounds[-1] * shares
    return np.searchsorted(rounds, wanted).tolist()


def _mark_bounds(ax: Any, study: Results, colours: dict[str, str]) -> list[tuple[Any, str]]:
    """A bound is on the final regret alone, so it is drawn as a level. Equal bounds share a line."""
    bounds = study.bound
    bounded = [name for name in colours if bounds[name] is not None]
    sharing = grouped(bounded, lambda name: (f"{bounds[name]:.6g}", _bound_name(study, name)))
    entries = []
    for (level, kind), names in sharing.items():
        colour = colours[names[0]] if len(names) == 1 else GREY
        horizon = max(study.settings[name].horizon for name in names)
        text = f"{kind}: {'; '.join(names)}"
        (line,) = ax.plot([1, horizon], [float(level)] * 2, ":", color=colour, label=literal(text))
        if edges := _bound_band(study, names[0]).edges:
            ax.fill_between([1, horizon], *edges, color=colour, **_SHADE | {"alpha": 0.07})
        entries.append((line, text))
    return entries


def _bars(ax: Any, x: np.ndarray, bands: list[Band], style: Style) -> None:
    centres = np.array([band.centre for band in bands])
    edges = np.array([band.edges or (band.centre, band.centre) for band in bands])
    width = style.get("linewidth", rcParams["lines.linewidth"]) * 2 / 3
    ax.errorbar(x, centres, abs(edges.T - centres), fmt="none", ecolor=style["color"], elinewidth=width)


def _points(ax: Any, x: np.ndarray, finals: list[np.ndarray], spread: Spread, style: Style, name: str) -> Any:
    bands = [spread.band(values) for values in finals]
    if spread.form == "seeds":
        dots = _faint(style) | {"linestyle": "none", "marker": ".", "markeredgewidth": 0}
        ax.plot(np.repeat(x, list(map(len, finals))), np.concatenate(finals), **dots)
    else:
        _bars(ax, x, bands, style)
    return ax.plot(x, [band.centre for band in bands], **style, label=literal(name))[0]


def _level(ax: Any, span: list[float], finals: np.ndarray, spread: Spread, style: Style, name: str) -> Any:
    centre, edges = spread.band(finals)
    if edges and spread.form == "seeds":
        ax.plot(span, [finals] * 2, **_faint(style))
    elif edges:
        ax.fill_between(span, *edges, color=style["color"], **_SHADE)
    return ax.plot(span, [centre] * 2, **style | {"marker": "none"}, label=literal(name))[0]


def require_fit(fit: bool | None, spread: Spread) -> None:
    if fit and spread != MEAN:
        raise ValueError("slopes are fitted to means, not to medians: leave out either fit or spread")


def _slope_text(slope: Slope) -> str:
    error = "" if slope.standard_error is None else f" ± {max(slope.standard_error, 0.01):.2f}"
    return f"slope {slope.slope:.2f}{error}"


def _off_the_axis(study: Results, series: dict[str, list[str]], x: str) -> dict[str, list[str]]:
    """A line for each setting that is in none of the series, as a learner that lacks their parameter."""
    joined = {name: study.settings[name] for names in series.values() for name in names}
    shown, lines = ["learner", *telling_columns(list(study.settings.values()))], {}
    for name in (name for name in _finished(study) if name not in joined):
        setting = study.settings[name]
        twins = [each.columns for each in joined.values() if each.learner == setting.learner]
        own = [key for key, value in setting.columns.items() if all(twin.get(key) != value for twin in twins)]
        line = label(setting, [*shown, *own]) if twins else name  # such as "EW, observation=none"
        lines[f"{line}, no {x}" if line in series else line] = [name]
    return lines


def scaling_lines(study: Results, x: str) -> dict[str, list[str]]:
    series = study.series(x)
    return series | _off_the_axis(study, series, x)


def draw_scaling(
    ax: Any, study: Results, x: str, bound: bool, fit: bool | None, expected: bool, spread: Spread = MEAN
) -> None:
    series = study.series(x)
    levels = _off_the_axis(study, series, x)
    _require_drawable(ax, study, len(series) + len(levels))
    require_fit(fit, spread)
    styles = _styles(study, series | levels)
    slopes = study.slopes(x, expected=expected) if spread == MEAN and (fit or fit is None) else {}
    bounds, entries, bounded, places = study.bound, [], [], []
    for line, names in series.items():
        at = np.array([study.settings[name].columns[x] for name in names], dtype=float)
        style, finals, slope = styles[line], _finals(study, names, expected), slopes.get(line)
        text = _legend(study, line, names)
        by_seed = [final_regrets(study.runs[name], expected) for name in names]
        if slope and (fit or follows_power_law(at, by_seed, slope, presumed=x in _AXIS_NAMES)):
            ax.plot(at, np.exp(slope.intercept) * at**slope.slope, **style | {"marker": "none"})
            _points(ax, at, finals, spread, style | {"linestyle": "none"}, text)
            entries.append((Line2D([], [], **style), _legend(study, line, names, slope)))
        else:
            entries.append((_points(ax, at, finals, spread, style, text), text))
        if bound and all(bounds[name] is not None for name in names):
            (dotted,) = ax.plot(at, [bounds[name] for name in names], ":", color=style["color"])
            bands = [_bound_band(study, name) for name in names]
            if any(band.edges for band in bands):
                _bars(ax, at, bands, style)
            bounded.append((dotted, f"{_bound_name(study, names[0])}: {line}"))
        places += list(at)
    reach = 0 if min(places) < max(places) else abs(places[0]) / 2 or 1  # or a level would have no length
    span = [min(places) - reach, max(places) + reach]
    for line, names in levels.items():
        text = _legend(study, line, names)
        (regrets,) = _finals(study, names, expected)
        entries.append((_level(ax, span, regrets, spread, styles[line], text), text))
    if min(places) > 0:
        _log_axis(ax.xaxis, places)
    if (lowest := _lowest(ax)) > 0:
        ax.set_yscale("log")
        _start_at(ax.yaxis, max(ax.get_ylim()[0], lowest / 3))
        _log_axis(ax.yaxis)
    elif ax.get_yscale() == "log":
        ax.set_yscale("linear")
    _label_axes(ax, study, _AXIS_NAMES.get(x, x), expected, spread)
    add_legend(ax, entries + bounded)


def draw_time(ax: Any, study: Results, along: str | None, expected: bool, spread: Spread = MEAN) -> None:
    series = scaling_lines(study, along) if along else {name: [name] for name in _finished(study)}
    _require_drawable(ax, study, len(series))
    entries = []
    for line, style in _styles(study, series).items():
        names = series[line]
        seconds = np.array([np.mean([run.seconds for run in study.runs[name].values()]) for name in names])
        finals, text = _finals(study, names, expected), _legend(study, line, names)
        dashes = {} if len(names) > 1 else {"linestyle": "none"}
        entries.append((_points(ax, seconds, finals, spread, style | dashes, text), text))
        if along and len(names) > 1:
            for end in (0, -1):
                note = literal(f"{along}={study.settings[names[end]].columns[along]}")
                where = {
                    "xy": (seconds[end], spread.band(finals[end]).centre),
                    "xytext": (0, 0),
                    "textcoords": "offset points",
                }
                ax.annotate(note, **where, fontsize=small_font(0.8), color=style["color"], gid=NOTE)
    ax.set_xscale("log")
    ax.margins(x=0.12)
    _log_axis(ax.xaxis)
    _label_axes(ax, study, "compute time of a run (s)", expected, spread)
    add_legend(ax, entries)
