"""A run of `TrackingThompson`: its regret, and under it the weight on each kind of change."""

import os
from typing import Any

import numpy as np

from bandits.core.simulation import simulate
from bandits.learners.tracking.thompson import TrackingThompson
from bandits.plots.style import add_legend, figure_size, finish, is_shown, new_figure, palette, set_labels
from geometry.bodies.body import Body
from geometry.support.docstrings import shares_parameters


@shares_parameters(simulate)
def plot_tracking(
    algorithm: TrackingThompson,
    body: Body,
    losses: Any,
    horizon: int | None = None,
    seed: int = 0,
    *,
    path: str | os.PathLike | None = None,
    width: float | None = None,
    **options: Any,
) -> np.ndarray:
    """Draw the regret of the run that `simulate` would make, above the weight on each kind of change.

    Parameters
    ----------
    algorithm : TrackingThompson
        The learner.
    {body, losses, horizon, seed}
    path : path, optional
        A .png, .pdf or .svg file to save the figure in.
    width : float, optional
        The figure's width, in inches.
    **options
        For `simulate`, such as `delay`. The `comparator` is "dynamic" unless another is given.

    Returns
    -------
    ndarray
        The two Axes.
    """
    if not isinstance(algorithm, TrackingThompson):
        raise ValueError(f"only TrackingThompson weighs kinds of change, and this is {algorithm!r}")
    across, down = figure_size(width)
    started: list[Any] = []

    class Watched(TrackingThompson):
        def build(self, problem: Any) -> Any:
            started.append(algorithm.build(problem))
            return started[-1]

    options.setdefault("comparator", "dynamic")
    run = simulate(Watched(algorithm.feedback), body, losses, horizon, seed, **options)
    if not started:
        raise ValueError("there is only one action, so there is nothing to track")
    edges, weights = started[-1].weight_history()

    figure = new_figure((across, 1.25 * down), is_shown(path))
    above, below = figure.subplots(2, sharex=True)
    colours = palette(len(weights))
    above.plot([0, *run.rounds], [0, *run.regret], color=colours[0])
    set_labels(above, "", run.kind.name, "")
    steps = [np.append(each, each[-1]) for each in weights.values()]
    bands = below.stackplot(edges, steps, colors=colours, step="post", linewidth=0)
    below.set(xlim=(0, edges[-1]), ylim=(0, 1))
    below.set_autoscaley_on(False)
    set_labels(below, "round", "weight", "")
    add_legend(below, list(zip(bands, weights, strict=True))[::-1])
    return finish(figure, path, may_grow=True)
