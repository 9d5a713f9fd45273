"""The results that users hold: they can be read, drawn and saved."""

import functools
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from bandits.plots.looks import restyled
from bandits.plots.style import render
from bandits.studies.labels import label_list
from bandits.studies.results.lineup import Lineup
from bandits.studies.results.results import FilePath
from bandits.studies.results.spread import Spread, SpreadName
from bandits.studies.results.tabulated import Tabulated
from bandits.studies.storage.folder import drop_results, load_results, save_results
from bandits.studies.storage.format import MANIFEST, read_manifest
from bandits.studies.storage.merging import merge_results
from geometry.support.docstrings import shares_parameters

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Study(Tabulated):
    """The results of many runs, as `compare`, `run_study` and `load` return them.

    A setting is one learner, body, loss sequence and horizon, and each is run with the same seeds. Results
    are in dicts by label. A setting's label is its learner's, followed by whatever else tells the settings
    apart, as in "EW, dim=4". A run that failed or was never made has no row anywhere.

    Attributes
    ----------
    seeds : list of int
        The seeds.
    settings : dict
        For each label, the setting's description.
    runs : dict
        For each label and then each seed, the `Run`.
    failures : list
        For each run that raised an error: the label, the seed, the error and its traceback.
    """

    def styled(self, styles: Mapping[str, Any]) -> Self:
        """Choose how lines look, in all plots of the study and of its slices.

        Parameters
        ----------
        styles : dict
            By label, a colour or a dict with any of `color`, `linestyle`, `linewidth` and `marker`, as in
            `{"EW": {"color": "k", "linestyle": ":"}}`. The label "EW, eta_factor=4" is one line of a grid.

        Returns
        -------
        Study
            The same results, with these styles.
        """
        return type(self)(self._manifest, self._outcomes, restyled(self.lineup, styles))

    def plot(
        self,
        path: FilePath | None = None,
        *,
        ax: "Axes | None" = None,
        bound: bool = False,
        loglog: bool = False,
        expected: bool = False,
        width: float | None = None,
        spread: SpreadName = "mean",
        math: bool = False,
    ) -> "Axes":
        """Draw regret against the round.

        Parameters
        ----------
        path : path, optional
            A .png, .pdf or .svg file to save the figure in.
        ax : matplotlib.axes.Axes, optional
            Axes of your own to draw on.
        bound : bool, default False
            Whether to mark the theorems' bounds on the final regret.
        loglog : bool, default False
            Whether to use logarithmic axes.
        expected : bool, default False
            Whether to show the expected regret, which is less noisy.
        width : float, optional
            The width of a new figure, in inches.
        spread : {"mean", "quartiles", "seeds"} or (float, float), default "mean"
            "mean" for the mean with its 95% confidence band; "quartiles", or two quantiles such as (0.05,
            0.95), for the median with a band between those; "seeds" for the median and every run.
        math : bool, default False
            Whether the parts of labels between dollar signs are mathematics. By default all is shown as
            typed.

        Returns
        -------
        matplotlib.axes.Axes
            What was drawn on.
        """
        from bandits.plots.curves import draw_regret

        form = Spread.of(spread)
        return render(lambda ax: draw_regret(ax, self, bound, loglog, expected, form), ax, path, width, math)

    @shares_parameters(plot)
    def plot_scaling(
        self,
        x: str = "horizon",
        path: FilePath | None = None,
        *,
        ax: "Axes | None" = None,
        bound: bool = False,
        fit: bool | None = None,
        expected: bool = False,
        width: float | None = None,
        spread: SpreadName = "mean",
        math: bool = False,
    ) -> "Axes":
        """Draw the final regret against the horizon, the dimension or a grid parameter.

        Parameters
        ----------
        x : str, default "horizon"
            "horizon", "dim" or the parameter's name. A learner without that parameter is drawn as a level.
        {path, ax, bound}
        fit : bool, optional
            Whether each line gets a fitted slope. By default those that follow a power law do.
        {expected, width, spread, math}

        Returns
        -------
        matplotlib.axes.Axes
            What was drawn on.
        """
        from bandits.plots.curves import draw_scaling

        form = Spread.of(spread)
        return render(lambda ax: draw_scaling(ax, self, x, bound, fit, expected, form), ax, path, width, math)

    @shares_parameters(plot)
    def plot_time(
        self,
        path: FilePath | None = None,
        *,
        ax: "Axes | None" = None,
        along: str | None = None,
        expected: bool = False,
        width: float | None = None,
        spread: SpreadName = "mean",
        math: bool = False,
    ) -> "Axes":
        """Draw the final regret against the compute time of a run.

        Parameters
        ----------
        {path, ax}
        along : str, optional
            A column, such as "steps". Points that differ only in it are joined.
        {expected, width, spread, math}

        Returns
        -------
        matplotlib.axes.Axes
            What was drawn on.
        """
        from bandits.plots.curves import draw_time

        form = Spread.of(spread)
        return render(lambda ax: draw_time(ax, self, along, expected, form), ax, path, width, math)

    def save(self, folder: FilePath) -> None:
        """Write the runs where `load` can read them.

        Parameters
        ----------
        folder : path
            The results folder. One that holds a different study is refused, and left as it is.
        """
        save_results(Path(folder), self._manifest, self._outcomes)
        self.lineup.write(Path(folder), self._manifest.settings)


def load(folder: FilePath) -> Study:
    """Read a results folder. It needs neither the learners nor the input files, and runs nothing.

    Parameters
    ----------
    folder : path
        What `compare` or `run_study` was given as `out`, or what `Study.save` wrote.

    Returns
    -------
    Study
        The saved runs.
    """
    manifest, outcomes = load_results(Path(folder))
    return Study(manifest, outcomes, Lineup.read(Path(folder), manifest.settings))


def drop(folder: FilePath, labels: str | Iterable[str]) -> Study:
    """Delete some runs from a results folder.

    Parameters
    ----------
    folder : path
        The results folder.
    labels : str or list of str
        The learners, bodies or losses whose runs are deleted.

    Returns
    -------
    Study
        What is left.
    """
    lineup = _saved_lineup(Path(folder))
    drop_results(Path(folder), label_list(labels))
    lineup.write(Path(folder), read_manifest(Path(folder)).settings)
    return load(folder)


def merge(folders: Iterable[FilePath], out: FilePath) -> Study:
    """Gather the runs of several results folders in one.

    Equal runs are kept once. A label that means different things in two folders is refused.

    Parameters
    ----------
    folders : list of path
        The folders to read.
    out : path
        The folder to write, which may be one of them.

    Returns
    -------
    Study
        All the runs.
    """
    if isinstance(folders, FilePath) or not isinstance(folders, Iterable) or not (paths := list(folders)):
        raise ValueError(f"merge takes a list of results folders, not {folders!r}")
    sources = [Path(path) for path in paths]
    kept = [Path(out)] if (Path(out) / MANIFEST).exists() else []
    lineup = functools.reduce(Lineup.joined, map(_saved_lineup, [*kept, *sources]))
    merge_results(sources, Path(out))
    lineup.write(Path(out), read_manifest(Path(out)).settings)
    return load(out)


def _saved_lineup(folder: Path) -> Lineup:
    return Lineup.read(folder, read_manifest(folder).settings)
