"""Learners' posteriors and actions as a run goes on: in a row of panels for each, or as an animation."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bandits.core.simulation import Run, checked_rounds, simulate, watch
from bandits.losses.clicks import Clicks
from bandits.losses.starting import draw_losses, start_losses
from bandits.plots.animation import is_animation, save_animation
from bandits.plots.layout import is_default
from bandits.plots.shadow import Shadow
from bandits.plots.snapshots import Photographer, Snapshot
from bandits.plots.style import figure_size, finish, is_shown, literal, new_figure, styles
from geometry.bodies.body import Body, require_body
from geometry.sets.changing.arms import ChangingArms
from geometry.support.checks import require_count
from geometry.support.docstrings import shares_parameters

_PANEL, _LEAST_PANEL = 2.7, 1.5  # inches
_PANELS_IN_ROW, _FRAMES, _NAME_WIDTH = 4, 40, 24


class _Film(NamedTuple):
    name: str
    run: Run
    snapshots: list[Snapshot]
    best: np.ndarray  # the comparator's action at each of them


@shares_parameters(simulate)
def plot_posterior(
    algorithm: Any,
    body: Body,
    losses: Any,
    horizon: int | None = None,
    seed: int = 0,
    *,
    rounds: Sequence[int] | None = None,
    draws: int = 500,
    plane: ArrayLike | None = None,
    path: str | os.PathLike | None = None,
    width: float | None = None,
) -> np.ndarray:
    """Draw what learners believe and play, at some moments of the runs that `simulate` would make.

    A panel shows the posterior and its mean, the last 30 actions, and the best action.

    Parameters
    ----------
    algorithm : Algorithm or dict
        A learner with a posterior, such as `ExpWeights()`, or several by name. One of your own needs a method
        `cloud(draws)` once it is started, which returns points of its posterior as rows.
    {body, losses, horizon, seed}
    rounds : list of int, optional
        After how many rounds to draw. By default at the start, and after 4%, 20% and all of them; an
        animation has 40 frames.
    draws : int, default 500
        How many points show a posterior. A walk's chains are shown on top of them.
    plane : array_like, optional
        Two coordinates, counted from 0, or two vectors, along which the body's shadow is drawn. By default a
        body of up to two dimensions is drawn to scale, and a larger one in its first two free coordinates.
    path : path, optional
        A .png, .pdf or .svg file to save the figure in. A .gif is an animation, with the regrets beside it.
    width : float, optional
        The figure's width, in inches.

    Returns
    -------
    ndarray
        The Axes: one for each moment, and for a dict a row of them for each learner. An animation has one for
        each learner, and then that of the regrets.
    """
    require_count("draws", draws)
    require_body(body)
    if width is not None or not is_default("figure.figsize"):
        width = figure_size(width)[0]
    if isinstance(body, ChangingArms) or not body.dim:
        raise ValueError(f"a posterior is drawn on a fixed body or set with several actions, not on {body!r}")
    is_several = isinstance(algorithm, Mapping)
    named = algorithm if is_several else {type(algorithm).__name__: algorithm}
    if not named:
        raise ValueError("the dict of learners is empty")
    shadow, last = Shadow(body, plane), start_losses(losses, body, horizon, seed).horizon
    if rounds is None and is_animation(path):  # early on a posterior moves fastest
        rounds = np.rint(last * np.linspace(0, 1, _FRAMES) ** 2).astype(int).tolist()
    rounds = checked_rounds((0, last // 25, last // 5, last) if rounds is None else rounds, last)

    films = []
    for name, each in named.items():
        photographer = Photographer(str(name), body, rounds, draws)
        run = watch(photographer, each, body, losses, horizon, seed)
        best = np.tile(run.best_action, (len(rounds), 1))
        if isinstance(losses, Clicks):  # its regret is against each round's best action
            means = draw_losses(losses.losses, body, horizon, seed)[1]
            best = body.minimisers(means[np.maximum(rounds, 1) - 1])
        films.append(_Film(str(name), run, photographer.snapshots, best))
    if path is not None and is_animation(path):
        return _animate(films, shadow, rounds, width, path)
    axes = _draw_rows(films, shadow, rounds, width, path)
    return axes.reshape(len(films), -1) if is_several else axes


def _wrap(panels: int, width: float | None) -> tuple[float, int, int]:
    """The figure's width, and the rows and columns that so many panels take in it."""
    width = width or _PANEL * max(min(panels, _PANELS_IN_ROW), 2)
    rows = math.ceil(panels / min(_PANELS_IN_ROW, int(width / _LEAST_PANEL) or 1))
    return width, rows, math.ceil(panels / rows)


def _moment(played: int) -> str:
    return f"after {played:,} rounds" if played else "at the start"


def _draw_rows(
    films: list[_Film], shadow: Shadow, rounds: list[int], width: float | None, path: Any
) -> np.ndarray:
    width, rows, columns = _wrap(len(rounds), width)
    height = min(width / columns, _PANEL) * min(0.4 + 0.7 * shadow.tallness, 1)  # text takes the 0.4
    figure = new_figure((width, height * rows * len(films)), is_shown(path))
    across, up = shadow.names or ("", "")
    for place, film in enumerate(films):
        for position, snapshot in enumerate(film.snapshots):
            ax = figure.add_subplot(rows * len(films), columns, place * rows * columns + position + 1)
            shadow.draw(ax, snapshot, film.best[position])
            is_left, is_low = position % columns == 0, position + columns >= len(rounds)
            ax.set(title=_moment(rounds[position]), xlabel=across if is_low else "")
            ax.set_ylabel(f"{literal(film.name, _NAME_WIDTH)}\n{up}".rstrip() if is_left else "")
            ax.tick_params(labelleft=is_left, labelbottom=is_low)
    _add_key(figure, _key_of(figure.axes))
    return finish(figure, path, may_grow=False)


def _animate(
    films: list[_Film], shadow: Shadow, rounds: list[int], width: float | None, path: str | os.PathLike
) -> np.ndarray:
    width, rows, columns = _wrap(len(films) + 1, width)
    figure = new_figure((width, min(width / columns, _PANEL) * rows), shown=False)
    *panels, regrets = (figure.add_subplot(rows, columns, i + 1) for i in range(len(films) + 1))
    paths = [np.pad([film.run.rounds, film.run.regret], ((0, 0), (1, 0))) for film in films]
    curves = [
        regrets.plot(*points, **style | {"marker": "none"})[0]
        for points, style in zip(paths, styles(), strict=False)
    ]
    regrets.set(xlabel="round", ylabel=films[0].run.kind.name, xlim=(0, films[0].run.rounds[-1]))
    low, high = regrets.get_ylim()
    regrets.set_ylim(low, high + 0.2 * (high - low))  # room for the legend
    names = [literal(film.name, _NAME_WIDTH) for film in films]
    regrets.legend(curves, names, loc="upper left", fontsize="small", frameon=False)
    across, up = shadow.names or ("", "")
    key: dict[str, Any] = {}

    def draw(frame: int) -> None:
        for ax, film, name in zip(panels, films, names, strict=True):
            ax.clear()
            shadow.draw(ax, film.snapshots[frame], film.best[frame])
            ax.set(title=name, xlabel=across, ylabel=up)
        for curve, points in zip(curves, paths, strict=True):
            reached = points[0].clip(max=rounds[frame])
            curve.set_data(reached, np.interp(reached, *points))
        regrets.set_title(_moment(rounds[frame]))

    for frame in range(len(rounds)):  # the key has whatever any frame shows
        draw(frame)
        key = _key_of(panels) | key
    _add_key(figure, key)
    save_animation(figure, draw, len(rounds), path)
    return np.array(figure.axes, dtype=object)


def _key_of(axes: Sequence[Any]) -> dict[str, Any]:
    key: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        key |= {label: handle for label, handle in zip(labels, handles, strict=True) if label not in key}
    return key


def _add_key(figure: Any, entries: dict[str, Any]) -> None:
    """Below the panels, in as few rows as the width allows."""
    options = {"loc": "outside lower center", "frameon": False, "columnspacing": 1, "handletextpad": 0.3}
    for columns in (len(entries), 5, 3, 2, 1):
        key = figure.legend(entries.values(), entries.keys(), ncols=columns, **options)
        if columns == 1 or key.get_window_extent().width < figure.bbox.width:
            break
        key.remove()
    figure.set_figheight(figure.get_figheight() + key.get_window_extent().height / figure.dpi)
