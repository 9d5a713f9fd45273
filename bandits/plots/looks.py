"""The colour, dash and marker of each line of a study."""

import colorsys
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from bandits.plots.style import MARKERS, styles
from bandits.studies.labels import column_names, grouped, label, unknown, varying_columns
from bandits.studies.records import Setting
from bandits.studies.results.lineup import Lineup

Style = dict[str, Any]

_KEYS = ("color", "linestyle", "linewidth", "marker")
_SHADES_ON_LIGHT, _SHADES_ON_DARK = (0.72, 0.22), (0.35, 0.85)  # of a learner's first and last variant


def restyled(lineup: Lineup, given: Mapping[str, Any]) -> Lineup:
    if not isinstance(given, Mapping):
        raise ValueError(f'give styles by label, as in {{"EW": {{"color": "black"}}}}, not {given!r}')
    chosen = dict(lineup.styles)
    for name, style in given.items():
        if not any(_is_called(setting, str(name)) for setting in lineup.settings):
            raise unknown("learner", name, (setting.learner for setting in lineup.settings))
        chosen[str(name)] = chosen.get(str(name), {}) | _checked(name, style)
    return dataclasses.replace(lineup, styles=chosen)


def _checked(name: str, given: Any) -> Style:
    """As plain data, which can be saved."""
    from matplotlib.colors import to_hex
    from matplotlib.lines import Line2D

    style = dict(given) if isinstance(given, Mapping) else {"color": given}
    for key in style.keys() - _KEYS:
        raise unknown("style", key, _KEYS)
    try:
        if not isinstance(style.get("color", ""), str):
            style["color"] = to_hex(style["color"], keep_alpha=True)
        if not isinstance(style.get("linestyle", ""), str):
            offset, dashes = style["linestyle"]
            style["linestyle"] = float(offset), tuple(map(float, dashes))
        if "linewidth" in style:
            style["linewidth"] = float(style["linewidth"])
        if "marker" in style:
            style["marker"] = str(style["marker"])
        Line2D([], [], **style)
    except (ValueError, TypeError) as error:
        raise ValueError(f"the style of {name}: {error}") from None
    return style


def _is_called(setting: Setting, name: str) -> bool:
    """Whether `name` is the setting's learner, perhaps followed by some of its columns as in a legend."""
    rest = f"{name}, "
    if not rest.startswith(f"{setting.learner}, "):
        return False
    for column in setting.columns:
        rest = rest.removeprefix(f"{label(setting, [column])}, ")
    return not rest


def line_styles(lineup: Lineup, lines: Mapping[str, Sequence[Setting]], marked: bool) -> dict[str, Style]:
    """A learner's place in the whole study fixes its style. Several lines of one learner keep its hue and
    dash, and differ in shade and marker; otherwise there are markers only if `marked` or asked for."""
    by_learner = dict(zip(lineup.learners, styles(), strict=False))
    lines_of = grouped(lines.values(), lambda settings: settings[0].learner)
    found = {}
    for line, settings in lines.items():
        learner = settings[0].learner
        style = by_learner[learner] | ({} if marked else {"marker": "none"})
        style |= _checked(learner, lineup.styles.get(learner, {}))
        if len(lines_of[learner]) > 1:
            rank, variants = _rank(lineup, settings[0], lines_of[learner])
            style["color"] = _shade(style["color"], rank / max(variants - 1, 1))
            style["marker"] = MARKERS[rank % len(MARKERS)]
        for name in sorted(lineup.styles.keys() - {learner}, key=len):
            if all(_is_called(setting, name) for setting in settings):
                style |= _checked(name, lineup.styles[name])
        found[line] = style
    return found


def _rank(lineup: Lineup, setting: Setting, siblings: list[Sequence[Setting]]) -> tuple[int, int]:
    """Its place among the whole study's values of the columns that set its siblings apart; their number."""
    firsts = [settings[0] for settings in siblings]
    along = {name for settings in siblings for name in varying_columns(settings)}
    names = [name for name in varying_columns(firsts) if name not in along]
    if len({label(each, names) for each in firsts}) < len(firsts):
        names = column_names(firsts)
    values = list(
        dict.fromkeys(label(each, names) for each in lineup.settings if each.learner == setting.learner)
    )
    return values.index(label(setting, names)), len(values)


def _shade(colour: Any, share: float) -> str:
    from matplotlib import rcParams
    from matplotlib.colors import to_hex, to_rgb

    hue, _, saturation = colorsys.rgb_to_hls(*to_rgb(colour))
    first, last = _SHADES_ON_DARK if min(to_rgb(rcParams["text.color"])) > 0.7 else _SHADES_ON_LIGHT
    return to_hex(colorsys.hls_to_rgb(hue, first + share * (last - first), 0.8 * saturation))
