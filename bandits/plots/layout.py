"""Fitting a drawn panel's lettering to its size, so that nothing is overprinted or cut off."""

import itertools
import textwrap
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from bandits.studies.results.tex import FORMULA
from geometry.support.warning import warn

NOTE = "note"  # the gid of an annotation that may be moved or left out
NAME = "name"  # that of a text that stays in place or is left out

_NARROW = 4.5  # inches of a panel
_CORNERS = ("upper left", "upper right", "lower right", "lower left")
_PLACES = (*_CORNERS, "center right", "center left", "upper center", "lower center")
_HEADROOM = (0.1, 0.2, 0.35, 0.5, 0.7)  # to try above the data, as shares of its height
_LEAST_SHARE = 0.5  # of a panel's height, left to its axes
_CRAMPED = 0.6  # of the height of the axes, taken by a legend
_CLEARANCE = 4  # points
_PASSES = 3
_SQUEEZED = 1 / 3  # of a panel's height, left to its axes by large lettering

_UNWRAPPED: WeakKeyDictionary[Any, tuple[str, str]] = WeakKeyDictionary()  # by text: as shown, as given
_INSIDE: WeakSet[Any] = WeakSet()  # the legends that were put in a free place


def is_default(*names: str) -> bool:
    """Whether the user has left these settings of matplotlib alone."""
    from matplotlib import rcParams, rcParamsDefault

    return all(rcParams[name] == rcParamsDefault[name] for name in names)  # type: ignore[index]


def legend_of(ax: Any, handles: Sequence[Any], texts: Sequence[str], **options: Any) -> Any:
    if is_default("legend.handlelength"):
        options["handlelength"] = 2.8  # a whole period of each dash
    legend = ax.legend(handles, ["-"] * len(texts), **options)
    for artist, text in zip(legend.get_texts(), texts, strict=True):
        artist.set_text(text)  # only now: matplotlib drops a label that starts with an underscore
    return legend


def entries_of(legend: Any) -> tuple[list[Any], list[str]]:
    return legend.legend_handles, [text.get_text() for text in legend.get_texts()]


def fit_panels(axes: Sequence[Any], may_grow: bool) -> None:
    """The axes share a figure. Its width stays; with `may_grow`, legends and lettering can make it taller.

    A legend that has been given an anchor is left there.
    """
    figure = axes[0].figure.figure
    legends = {ax: key for ax in axes if (key := ax.get_legend()) and key.get_bbox_to_anchor() is ax.bbox}
    for artist in [*legends.values(), *(note for ax in axes for note in _notes(ax))]:
        artist.set_in_layout(False)
    _lay_out(figure)
    for ax in filter(_is_narrow, axes):
        _shrink_lettering(ax)
    least = _SQUEEZED * figure.bbox.height / _rows(axes) if may_grow else 0
    _fit_until_stable(axes, least)
    shortfall = max((_place_legend(ax) for ax in legends), default=0.0)
    if shortfall > 0 and may_grow:
        _grow(axes, shortfall)
    elif shortfall > 0 and shortfall > _CRAMPED * min(ax.bbox.height for ax in axes):
        warn("the legend leaves the plot little room: make the figure taller, or select fewer lines")
    if any(ax.get_legend().get_in_layout() for ax in legends):
        _fit_until_stable(axes, least)
    for ax in axes:
        _drop_crowded_names(ax)
        _place_notes(ax)


def overprinted(figure: Any) -> list[Any]:
    """The axes whose legend was clear of the data until a later panel changed their size or limits."""
    placed = (ax for ax in figure.axes if ax.get_legend() in _INSIDE)
    return [ax for ax in placed if _covers_data(ax, ax.get_legend().get_window_extent(), 0)]


def _fit_until_stable(axes: Sequence[Any], least: float = 0) -> None:
    """The figure grows if the axes would be less than `least` pixels high."""
    figure = axes[0].figure.figure
    _lay_out(figure)
    for _ in range(_PASSES):  # wrapped text changes the room for the rest
        if (height := min(ax.bbox.height for ax in axes)) < least:
            _grow(axes, 1.5 * least - height)
            _lay_out(figure)
        if not sum(map(_fit_lettering, axes)):
            break
        _lay_out(figure)


def _rows(axes: Sequence[Any]) -> int:
    return axes[0].get_subplotspec().get_gridspec().nrows


def _grow(axes: Sequence[Any], pixels: float) -> None:
    figure = axes[0].figure.figure
    figure.set_figheight(figure.get_figheight() + _rows(axes) * pixels / figure.dpi)


def _lay_out(figure: Any) -> None:
    """A figure that has no layout engine is rearranged only if lettering is cut off or meets a neighbour."""
    from matplotlib.layout_engine import PlaceHolderLayoutEngine, TightLayoutEngine

    engine = figure.get_layout_engine()
    if engine is not None and not isinstance(engine, PlaceHolderLayoutEngine):
        engine.execute(figure)
    elif not figure.subfigs and all(ax.get_subplotspec() for ax in figure.axes):
        boxes = [ax.get_tightbbox() for ax in figure.axes if ax.get_visible()]
        meet = any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
        if meet or not all(_holds(figure.bbox, box) for box in boxes):
            TightLayoutEngine(pad=0.4).execute(figure)


def _holds(outer: Any, inner: Any) -> bool:
    return bool(np.all(outer.min <= inner.min) and np.all(inner.max <= outer.max))


def _panel_width(ax: Any) -> float:
    """From the label of the y axis to the right edge, in pixels."""
    return ax.bbox.x1 - min(ax.bbox.x0, (ax.yaxis.get_tightbbox() or ax.bbox).x0)


def _depth(ax: Any) -> float:
    """Of the lettering below the axes, in pixels."""
    return ax.bbox.y0 - min(ax.bbox.y0, (ax.xaxis.get_tightbbox() or ax.bbox).y0)


def _is_narrow(ax: Any) -> bool:
    return _panel_width(ax) < _NARROW * ax.figure.dpi


def _titles(ax: Any) -> list[Any]:
    """Left, centre and right: the user's settings say which is in use."""
    return [text for text in ax.get_children() if isinstance(text, type(ax.title)) and text not in ax.texts]


def _shrink_lettering(ax: Any) -> None:
    """matplotlib's default sizes are for a wide figure. Those that the user chose stay."""
    texts = {"axes.titlesize": _titles(ax), "axes.labelsize": [ax.xaxis.label, ax.yaxis.label]}
    for setting, group in texts.items():
        for text in group if is_default("font.size", setting) else ():
            text.set_fontsize("small")
    for axis in "xy":
        if is_default("font.size", f"{axis}tick.labelsize"):
            ax.tick_params(axis, which="both", labelsize="small")
            getattr(ax, f"{axis}axis").get_offset_text().set_fontsize("small")


def _fit_lettering(ax: Any) -> bool:
    """Whether a text had to change."""
    titles = _titles(ax)
    changed = [wrap(text, ax.bbox.width) for text in (*titles, ax.xaxis.label)]
    above = max(title.get_window_extent().height if title.get_text() else 0 for title in titles)
    overhang = 0.8 * min(above, _depth(ax))
    changed.append(wrap(ax.yaxis.label, ax.bbox.height + 2 * overhang, upright=True))
    for axis in (ax.xaxis, ax.yaxis):
        _thin_ticks(axis)
    return _separate_axis_numbers(ax) or any(changed)


def wrap(text: Any, room: float, upright: bool = False) -> bool:
    """Break the text into lines of at most `room` pixels. Whether it had to change."""

    def fits() -> bool:
        return not text.get_text() or text.get_window_extent().size[int(upright)] <= room

    if fits():
        return False
    before = text.get_text()
    shown, given = _UNWRAPPED.get(text, ("", ""))
    whole = given = given if shown == before else before.replace("\n", " ")  # a break may be inside a word
    text.set_text(whole.replace(" (", "\n(", 1) if upright else whole)
    # Formulas and escaped dollar signs must stay in one piece.
    whole, formulas = FORMULA.subn(lambda formula: formula[0].replace(" ", "\1"), whole.replace(r"\$", "\0"))
    may_cut = not (formulas or text.get_usetex())
    width = min(len(whole), 60)
    while not fits() and width > 10:
        width -= 2
        lines = textwrap.fill(whole, width, break_on_hyphens=False, break_long_words=may_cut)
        text.set_text(lines.replace("\0", r"\$").replace("\1", " "))
    _UNWRAPPED[text] = text.get_text(), given
    return text.get_text() != before


def _numbers(axis: Any) -> dict[float, Any]:
    """The tick labels in view, by their place."""
    low, high = sorted(axis.get_view_interval())
    labels = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    return {at: text for at, text in labels if low <= at <= high and text.get_text()}


def _separate_axis_numbers(ax: Any) -> bool:
    """Lower the numbers of the x axis if one meets those of the y axis. Whether they moved."""
    across, up = ([text.get_window_extent() for text in _numbers(a).values()] for a in (ax.xaxis, ax.yaxis))
    depth = max((x.y1 - y.y0 for x in across for y in up if x.overlaps(y)), default=0)
    if depth:
        ax.tick_params("x", pad=ax.xaxis.majorTicks[0].get_pad() + depth * 72 / ax.figure.dpi + 1)
    return bool(depth)


def _thin_ticks(axis: Any) -> None:
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval())
    for bins in range(len(axis.get_majorticklocs()), 1, -1):
        shown = _numbers(axis)
        gap = axis.figure.dpi / 72 * (2.5 if axis.axis_name == "x" else 0.5)
        boxes = [text.get_window_extent().padded(gap) for text in shown.values()]
        if not any(one.overlaps(other) for one, other in itertools.pairwise(boxes)):
            return
        locator = axis.get_major_locator()
        if isinstance(locator, ticker.LogLocator) and np.floor(np.log10(high)) <= np.ceil(np.log10(low)):
            # Fewer than two powers of ten would give the axis no scale.
            axis.set_major_locator(ticker.FixedLocator(list(shown)[::2]))
        elif isinstance(locator, ticker.LogLocator):
            locator.set_params(subs=(1,))
        elif isinstance(locator, ticker.MaxNLocator | ticker.FixedLocator):
            locator.set_params(nbins=bins - 1)


def _covers_data(ax: Any, box: Any, clearance: float = _CLEARANCE) -> bool:
    from matplotlib.collections import PolyCollection

    box = box.padded(clearance * ax.figure.dpi / 72)
    drawn = [(line, line.get_path()) for line in ax.lines]
    drawn += [(each, path) for each in ax.collections for path in each.get_paths()]
    for artist, path in drawn:
        shown = artist.get_transform().transform_path(path)
        if box.count_contains(shown.vertices) or shown.intersects_bbox(
            box, isinstance(artist, PolyCollection)
        ):
            return True
    return False


def _place_legend(ax: Any) -> float:
    """Clear of the data: inside the axes, beside them or below. Gives the pixels of height that it lacks."""
    from matplotlib.transforms import ScaledTranslation

    handles, texts = entries_of(ax.get_legend())
    small = _is_narrow(ax) or len(texts) > len(_PLACES)
    options = {"fontsize": "small"} if small and is_default("font.size", "legend.fontsize") else {}

    def made(**place: Any) -> Any:
        return legend_of(ax, handles, texts, **options, **place)

    legend = made()
    legend.set_in_layout(False)
    if _fits_inside(ax, legend):
        return 0.0
    room, dpi = _panel_width(ax), ax.figure.dpi
    box = made(loc="upper left", bbox_to_anchor=(1, 1), frameon=False).get_window_extent()
    if not _is_narrow(ax) and box.width < 0.4 * room and box.height < ax.bbox.height:
        return 0.0

    depth = _depth(ax)
    under = ax.transAxes + ScaledTranslation(0, -depth / dpi, ax.figure.dpi_scale_trans)
    below = {"bbox_transform": under, "frameon": False, "borderaxespad": 0, "columnspacing": 1}
    for columns in range(min(len(texts), int(room / box.width) + 1), 0, -1):
        legend = made(loc="upper right", bbox_to_anchor=(1, 0), ncols=columns, **below)
        if legend.get_window_extent().width <= room:
            break
    else:
        lead = legend.get_window_extent().width - max(t.get_window_extent().width for t in legend.get_texts())
        for text in legend.get_texts():
            wrap(text, room - lead)
    box = legend.get_window_extent()
    if box.width < ax.bbox.width:
        legend.set_loc("upper center")
        legend.set_bbox_to_anchor((0.5, 0), under)
    left = ax.bbox.height - box.height
    return box.height if left < _LEAST_SHARE * (ax.bbox.height + 2 * depth) else 0.0


def _fits_inside(ax: Any, legend: Any) -> bool:
    """Move the legend to a free place, if need be by making room above the data."""
    from matplotlib import rcParams

    places = _PLACES if is_default("legend.loc") else (rcParams["legend.loc"],)
    legend.set_loc(places[0])
    if not _holds(ax.bbox, legend.get_window_extent()):
        return False
    limits, scale = ax.get_ylim(), ax.yaxis.get_transform()
    low, high = scale.transform(np.array(limits))
    shared = len(ax.get_shared_y_axes().get_siblings(ax)) > 1  # a later panel would rescale this one
    for extra in (0, *(() if shared or not ax.get_autoscaley_on() else _HEADROOM)):
        if extra:
            ax.set_ylim(top=scale.inverted().transform(np.array([high + extra * (high - low)]))[0], auto=None)
        for place in places:
            legend.set_loc(place)
            if not _covers_data(ax, legend.get_window_extent()):
                _INSIDE.add(legend)
                return True
    ax.set_ylim(*limits, auto=None)
    return places is not _PLACES  # the user's place holds even over data


def _drop_crowded_names(ax: Any) -> None:
    """Leave out those that would touch another text, and so hide what joins the two."""
    if names := [text for text in ax.texts if text.get_gid() == NAME]:
        ax.apply_aspect()
        gap = _CLEARANCE * ax.figure.dpi / 72
        taken = [text.get_window_extent().padded(gap) for text in ax.texts if text not in names]
        for name in names:
            if (box := name.get_window_extent().padded(gap)).count_overlaps(taken):
                name.remove()
            else:
                taken.append(box)


def _notes(ax: Any) -> list[Any]:
    return [text for text in ax.texts if text.get_gid() == NOTE]


def _place_notes(ax: Any) -> None:
    """Each goes to a free side of its point, or is left out."""
    taken = [ax.get_legend().get_window_extent()] if ax.get_legend() else []
    for note in _notes(ax):
        for x, y in ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0)):
            note.set(ha="left" if x > 0 else "right", va=("center", "bottom", "top")[y])
            note.xyann = 7 * x, 3 * y
            box = note.get_window_extent()
            if _holds(ax.bbox, box) and not box.count_overlaps(taken) and not _covers_data(ax, box, 2.5):
                taken.append(box)
                break
        else:
            note.remove()
