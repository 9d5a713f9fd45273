"""How figures are made and saved. They follow matplotlib's settings, and change none of them."""

import io
import itertools
import math
import os
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bandits.plots.layout import entries_of, fit_panels, is_default, legend_of, overprinted
from bandits.studies.labels import one_line
from bandits.studies.results.tex import convert, escape, escape_signs, mathematics, with_dollars
from geometry.support.checks import require_positive
from geometry.support.progress import in_notebook

FORMATS = ("png", "pdf", "svg")
# Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#777777"
MARKERS = "os^DvPX<>*"
SIZE = (6.0, 4.0)

_DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (2.5, 1.2)))
_WIDTHS = (1.5, 100)  # inches
_DPI = 180


def styles() -> Iterator[dict[str, Any]]:
    """The user's property cycle or else ours, with dashes and markers for print in grey where it has none."""
    from matplotlib import rcParams

    colours = (*COLOURS[:-1], rcParams["text.color"])  # black would vanish on a dark ground
    cycle = [{"color": c} for c in colours] if is_default("axes.prop_cycle") else rcParams["axes.prop_cycle"]
    period = math.lcm(len(cycle), len(_DASHES))
    for position, given in enumerate(itertools.cycle(cycle)):
        dash: Any = _DASHES[(position + position // period) % len(_DASHES)]
        if "dashes" in given:
            dash = (0, tuple(given["dashes"])) if any(given["dashes"]) else "-"
        ours = {
            "color": rcParams["text.color"],
            "linestyle": dash,
            "marker": MARKERS[position % len(MARKERS)],
        }
        yield ours | {key: value for key, value in given.items() if key != "dashes"}


def palette(count: int) -> list[Any]:
    """The colours of the first so many styles."""
    return [style["color"] for style in itertools.islice(styles(), count)]


def small_font(share: float) -> float:
    """This share of the font's size, but not below 7 points unless the font itself is."""
    from matplotlib import rcParams

    return max(share * rcParams["font.size"], min(7, rcParams["font.size"]))


def literal(text: str, width: int = 60) -> str:
    """A user's label, wrapped, in a form that matplotlib shows as it is, but for formulas on request."""
    from matplotlib import rcParams

    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    whole = convert(printable, formula=lambda formula: formula.replace(" ", "\0"))  # never cut in two
    is_plain = convert(whole, formula=lambda _: "") == whole
    lines = textwrap.wrap(whole, width, max_lines=4, break_on_hyphens=False, break_long_words=is_plain)
    lines = [line.replace("\0", " ") for line in lines]
    if rcParams["text.usetex"]:
        return "\n".join(map(escape, lines))
    dollar = r"\$" if rcParams["text.parse_math"] else "$"

    def plain(part: str) -> str:
        return with_dollars(part).replace("$", dollar)

    return "\n".join(convert(line, plain, lambda formula: _drawable(formula, text)) for line in lines)


def _drawable(formula: str, label: str) -> str:
    """The formula in matplotlib's subset of LaTeX. Its own error would come later, and name no label."""
    from matplotlib.mathtext import MathTextParser

    spelt = re.sub(r"\\[lg]e(?![a-zA-Z])", r"\g<0>q", escape_signs(formula))
    try:
        MathTextParser("path").parse(spelt)
    except ValueError as error:
        raise ValueError(
            f"with math=True (--math), matplotlib cannot draw {formula} in the label '{one_line(label)}'. It "
            r"knows only part of LaTeX: put arguments in braces, as in \sqrt{T} and \frac{1}{2}, and write "
            r"\frac for \tfrac and \mathbf for \bm"
        ) from error
    return spelt


def set_labels(ax: Any, xlabel: str, ylabel: str, title: str) -> None:
    ax.set(xlabel=literal(xlabel), ylabel=literal(ylabel))
    ax.set_title(literal(title))


def add_legend(ax: Any, entries: Sequence[tuple[Any, str]]) -> None:
    """`fit_panels` then finds its place."""
    legend_of(ax, [handle for handle, _ in entries], [literal(label) for _, label in entries])


def figure_size(width: float | None = None) -> tuple[float, float]:
    """The user's figure size or else ours, scaled to the width in inches."""
    from matplotlib import rcParams

    across, down = SIZE if is_default("figure.figsize") else rcParams["figure.figsize"]
    if width is None:
        return across, down
    require_positive("width", width)
    if not _WIDTHS[0] <= width <= _WIDTHS[1]:
        raise ValueError(f"width is in inches, from {_WIDTHS[0]} to {_WIDTHS[1]}, not {width}")
    # Lettering does not shrink with a figure, so a small one is made less flat.
    return width, width * down / across if width >= across else width * max(down / across, 0.8)


def is_shown(path: object) -> bool:
    """A figure with no path is left to pyplot to show. A notebook's cell also shows those that it saves."""
    import matplotlib

    return path is None or (in_notebook() and "inline" in matplotlib.get_backend())


def new_figure(size: tuple[float, float], shown: bool) -> Any:
    """A figure known to pyplot if it may be shown; one that is only saved needs no backend or display."""
    from bandits.plots.paper import PaperFigure

    if shown:
        import matplotlib.pyplot as pyplot

        return pyplot.figure(figsize=size, layout="constrained", FigureClass=PaperFigure)
    return PaperFigure(figsize=size, layout="constrained")


def finish(figure: Any, path: str | os.PathLike | None, may_grow: bool) -> np.ndarray:
    """Fit the panels of a figure of our own, save it if there is a path, and return its axes."""
    fit_panels(figure.axes, may_grow)
    if path is not None:
        save(figure, path)
    return np.array(figure.axes, dtype=object)


def render(
    draw: Callable[[Any], None],
    ax: Any,
    path: str | os.PathLike | None,
    width: float | None = None,
    math: bool = False,
) -> Any:
    """Draw on the given axes or on new ones, save if there is a path, and return the axes."""
    if hasattr(path, "get_figure"):
        raise ValueError("give the axes by name: ax=...")
    if ax is not None and width is not None:
        raise ValueError("width is for a new figure: leave it out with ax=, and size your own figure")
    own = ax is None
    if own:
        ax = new_figure(figure_size(width), is_shown(path)).add_subplot()
    with mathematics(math):
        _draw_over(ax, draw)
    fit_panels([ax], may_grow=own)
    if earlier := overprinted(ax.figure.figure):
        fit_panels(earlier, may_grow=own)
    if path is not None:
        save(ax.figure.figure, path)
    return ax


def _draw_over(ax: Any, draw: Callable[[Any], None]) -> None:
    """What the axes already show stays in the legend, and the title keeps what is true of both."""
    earlier, title = ax.get_legend(), _title_parts(ax)
    handles, texts = entries_of(earlier) if earlier else ax.get_legend_handles_labels()
    draw(ax)
    if handles and ax.get_legend() is not earlier:
        new_handles, new_texts = entries_of(ax.get_legend())
        legend_of(ax, [*handles, *new_handles], [*texts, *new_texts])
        if earlier and any(title):
            ax.set_title(", ".join(part for part in _title_parts(ax) if part in title))


def _title_parts(ax: Any) -> list[str]:
    from matplotlib import rcParams

    return ax.get_title(rcParams["axes.titlelocation"]).replace("\n", " ").split(", ")


def save(figure: Any, path: str | os.PathLike) -> None:
    from bandits.plots.paper import outline_fonts

    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise ValueError(f"a plot is saved as .png, .pdf or .svg, not as {os.fspath(path)!r}")
    content = io.BytesIO()  # a figure that fails to draw leaves no half-written file
    with outline_fonts():
        figure.savefig(content, format=kind, dpi=_DPI if is_default("savefig.dpi", "figure.dpi") else None)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content.getvalue())
