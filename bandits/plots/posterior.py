"""A two-dimensional body with John's ellipsoid, its contact points, and the posterior as a run goes on."""

import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

import geometry
from bandits.core.simulation import checked_rounds, prepare, simulate
from bandits.core.wrappers import feedback_of
from bandits.plots.layout import is_default
from bandits.plots.style import GREY, figure_size, finish, is_shown, new_figure, palette
from geometry.bodies.body import Body
from geometry.support.checks import require_count
from geometry.support.docstrings import shares_parameters

_PANEL, _LEAST_PANEL = 2.7, 1.5  # inches
_PANELS_IN_ROW = 4
_CIRCLE = np.column_stack([f(np.linspace(0, 2 * np.pi, 361)) for f in (np.cos, np.sin)])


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
    path: str | os.PathLike | None = None,
    width: float | None = None,
) -> np.ndarray:
    """Draw a learner's posterior at some moments of the run that `simulate` would make.

    The body's `dim` must be 2; one that lies in a larger space is drawn in its own plane, to scale.

    Parameters
    ----------
    algorithm : Algorithm
        A learner with a posterior on the body, such as `ExpWeights()`.
    {body, losses, horizon, seed}
    rounds : list of int, optional
        After how many rounds to draw it. By default at the start, and after 4%, 20% and all of them.
    draws : int, default 500
        How many points show an exact posterior. A walk shows its chains.
    path : path, optional
        A .png, .pdf or .svg file to save the figure in.
    width : float, optional
        The figure's width, in inches.

    Returns
    -------
    ndarray
        The Axes, one for each moment.
    """
    require_count("draws", draws)
    if width is not None or not is_default("figure.figsize"):
        width = figure_size(width)[0]
    learner, stream = prepare(algorithm, body, losses, horizon, seed)
    if body.dim != 2:
        raise ValueError(f"the posterior is drawn for bodies of dimension 2, and this one has {body.dim}")
    if not hasattr(learner, "cloud"):
        raise ValueError(f"{type(algorithm).__name__} has no posterior cloud: use ExpWeights or MeanPlay")
    last = stream.horizon
    rounds = checked_rounds((0, last // 25, last // 5, last) if rounds is None else rounds, last)
    watcher = _Watcher(learner, feedback_of(algorithm), rounds, draws)
    best = simulate(watcher, body, losses, horizon, seed).best_action

    width = width or _PANEL * max(min(len(rounds), _PANELS_IN_ROW), 2)
    rows = math.ceil(len(rounds) / min(_PANELS_IN_ROW, int(width / _LEAST_PANEL) or 1))
    columns = math.ceil(len(rounds) / rows)
    figure = new_figure((width, min(width / columns, _PANEL) * rows), is_shown(path))
    for position, played in enumerate(rounds):
        ax = figure.add_subplot(rows, columns, position + 1)
        _draw_panel(ax, body, watcher.clouds[played], best)
        ax.set_title(f"after {played:,} rounds" if played else "at the start")
        ax.tick_params(labelleft=position % columns == 0, labelbottom=position + columns >= len(rounds))
    _add_key(figure)
    return finish(figure, path, may_grow=False)


def _add_key(figure: Any) -> None:
    """Below the panels, in as few rows as the width allows."""
    entries = figure.axes[0].get_legend_handles_labels()
    for columns in (5, 3, 2, 1):
        key = figure.legend(
            *entries, loc="outside lower center", ncols=columns, frameon=False, columnspacing=1
        )
        if columns == 1 or key.get_window_extent().width < figure.bbox.width:
            break
        key.remove()
    figure.set_figheight(figure.get_figheight() + key.get_window_extent().height / figure.dpi)


class _Watcher:
    """Stands in for a started learner in `simulate`, and takes its cloud at the given rounds."""

    def __init__(self, learner: Any, feedback: str, rounds: list[int], draws: int) -> None:
        self._learner, self._rounds, self._draws = learner, set(rounds), draws
        self.feedback, self.act = feedback, learner.act
        self.clouds: dict[int, np.ndarray] = {}
        self._played = 0
        self._look()

    def start(self, body: Body, horizon: int, seed: int) -> "_Watcher":
        return self

    def update(self, feedback: Any) -> None:
        self._learner.update(feedback)
        self._played += 1
        self._look()

    def _look(self) -> None:
        if self._played in self._rounds:
            self.clouds[self._played] = self._learner.cloud(draws=self._draws)


def _draw_panel(ax: Any, body: Body, cloud: np.ndarray, best: np.ndarray) -> None:
    from matplotlib import rcParams
    from matplotlib.colors import to_rgba

    colours, ink = palette(5), rcParams["text.color"]
    line, mark = rcParams["lines.linewidth"] * 2 / 3, rcParams["lines.markersize"]
    plane = np.eye(2) if body.ambient_dim == 2 else np.linalg.qr(body.chart.basis)[0]
    john, contacts = geometry.john_ellipsoid(body), geometry.john_exploration(body).points
    ellipse = john.center @ plane + _CIRCLE @ np.linalg.cholesky(plane.T @ john.shape @ plane).T
    outline = np.array([body.argmin(direction) for direction in _CIRCLE @ body.chart.inverse]) @ plane
    ax.fill(*outline.T, facecolor=to_rgba(ink, 0.06), edgecolor=ink, linewidth=line, label="body")
    ax.plot(*ellipse.T, "--", color=GREY, linewidth=line, label="John's ellipsoid")
    ax.plot(*(contacts @ plane).T, "o", color=colours[1], markersize=0.8 * mark, label="contact points")
    dots = {"s": 0.4 * mark**2, "alpha": 0.9} if len(cloud) < 100 else {"s": 0.14 * mark**2, "alpha": 0.45}
    ax.scatter(*(cloud @ plane).T, **dots, color=colours[0], linewidths=0, zorder=5, label="posterior")
    star = {"markersize": 2 * mark, "markeredgecolor": ink, "markeredgewidth": 0.6, "zorder": 4}
    ax.plot(*(best @ plane), "*", color=colours[4], label="best action", **star)
    width, height = np.ptp(ellipse, axis=0)
    ax.set_aspect("equal" if 0.1 < width / height < 10 else "auto")
    if body.ambient_dim > 2:  # the plane's coordinates mean nothing to the user
        ax.set_axis_off()
