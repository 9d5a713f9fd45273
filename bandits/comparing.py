"""Running a study, from Python objects or from a file."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bandits.core.simulation import simulate
from bandits.losses.comparators import Segments
from bandits.studies.planning.objects import plan_comparison
from bandits.studies.planning.plan import Options, Plan
from bandits.studies.planning.study_file import plan_study
from bandits.studies.results.lineup import Lineup
from bandits.studies.running.execution import one_blas_thread
from bandits.studies.running.runner import run_plan
from bandits.study import Study
from geometry.support.docstrings import shares_parameters
from geometry.support.progress import showing_progress


@shares_parameters(simulate)
def compare(
    algorithms: Any,
    body: Any,
    losses: Any,
    horizon: int | Iterable[int] | None = None,
    seeds: int | Iterable[int] = 10,
    *,
    comparator: str | Segments | None = None,
    pseudo: bool | None = None,
    scale: float | None = None,
    out: str | os.PathLike | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    record: bool = False,
    replace: str | Iterable[str] | None = None,
    observation: Any = None,
    delay: Any = None,
) -> Study:
    """Play several learners against the same losses for each seed.

    A `grid` can stand for any algorithm, body, losses, observation or delay.

    Parameters
    ----------
    algorithms : dict, list or Algorithm
        A dict of learners by label, a list of them, or one.
    body : geometry.Body or dict
        The set that the actions come from, or several by label.
    losses : Losses, array_like, path, callable or dict
        The losses in any form that `simulate` takes, or several by label.
    horizon : int or list of int, optional
        The number of rounds, or several. Stored losses have a length of their own.
    seeds : int or list of int, default 10
        How many seeds to run, counting from 0, or which.
    {comparator, pseudo, scale}
    out : path, optional
        A folder in which each run is saved as it ends. Runs that it already has are not repeated.
    workers : int, optional
        The number of processes. By default a long study uses every core.
    executor : str, Dask client or concurrent.futures.Executor, optional
        What takes the runs in place of local processes. A string is a Dask scheduler's address.
    {progress, record}
    replace : str or list of str, optional
        Labels whose saved runs are deleted first, and made again if the study still has them.
    observation, delay : optional
        Noise and delay as for `simulate`, dicts of several by label, or grids such as
        `grid(GaussianNoise, sd=[0.5, 2])`.

    Returns
    -------
    Study
        All the runs, with their tables and figures.

    Examples
    --------
    >>> import bandits, geometry
    >>> learners = {"slow": bandits.Hedge(eta=0.1), "fast": bandits.Hedge(eta=1)}
    >>> study = bandits.compare(learners, geometry.Simplex(2), [[0, 1]] * 100, seeds=2, workers=1)
    >>> study.regret["fast"][:, -1].round(3)
    array([0.964, 0.964])
    """
    with one_blas_thread(), showing_progress(progress):
        options = Options(comparator, scale, record, pseudo=pseudo)
        plan = plan_comparison(algorithms, body, losses, horizon, seeds, options, observation, delay)
        return carry_out(plan, out, workers, executor, progress, replace)


@shares_parameters(compare)
def run_study(
    source: str | os.PathLike | Mapping[str, Any],
    out: str | os.PathLike | None = None,
    *,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    replace: str | Iterable[str] | None = None,
    **overrides: Any,
) -> Study:
    """Run a study that is written as plain data.

    Parameters
    ----------
    source : path or dict
        A TOML study file, or a dict with the same keys.
    {out, workers, executor, progress, replace}
    **overrides
        Values that replace the study's own, as in `seeds=2, horizons=[100]`. `grid` replaces only the axes
        that it names.

    Returns
    -------
    Study
        All the runs, with their tables and figures.

    Examples
    --------
    >>> import bandits
    >>> study = {"body": "simplex:3", "losses": "experts", "learners": ["hedge"], "horizon": 100}
    >>> bandits.run_study(study, seeds=2, workers=1)
    <Study: 1 setting, 2 seeds, 2 finished runs>
    """
    with one_blas_thread(), showing_progress(progress):
        return carry_out(plan_study(source, overrides), out, workers, executor, progress, replace)


def carry_out(plan: Plan, out: str | os.PathLike | None, *how: Any) -> Study:
    """Make the plan's runs, with the other arguments of `run_plan`. The folder's styles apply."""
    manifest, outcomes = run_plan(plan, out, *how)
    return Study(manifest, outcomes, None if out is None else Lineup.read(Path(out), manifest.settings))
