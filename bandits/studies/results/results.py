"""The results of many runs."""

import dataclasses
import os
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np

from bandits.core.simulation import Run, checkpoints
from bandits.losses.comparators import RegretKind
from bandits.studies.labels import (
    column_names,
    distinct_labels,
    grouped,
    kinds_of,
    label,
    telling_columns,
    unknown,
)
from bandits.studies.notices import NoticeBoard
from bandits.studies.records import Failure, Manifest, Outcomes, Setting, outcomes_in
from bandits.studies.results.lineup import Lineup
from bandits.studies.results.remarks import warn_of_ends
from bandits.studies.results.statistics import Slope, fit_slope
from bandits.studies.results.tables import final_regrets, mean_bound
from geometry.support.checks import require_count
from geometry.support.warning import warn
from geometry.support.wording import counted

FilePath = str | os.PathLike


class Results:
    """A study's runs by label and seed, and their slices."""

    def __init__(self, manifest: Manifest, outcomes: Outcomes, lineup: Lineup | None = None) -> None:
        self._manifest, self._outcomes = manifest, outcomes
        self.lineup = lineup or Lineup.of(manifest.settings)
        self.seeds = list(manifest.seeds)
        self.settings = dict(zip(distinct_labels(manifest.settings), manifest.settings, strict=True))
        self.runs: dict[str, dict[int, Run]] = {name: {} for name in self.settings}  # by label, then seed
        self.failures: list[Failure] = []
        for name, setting in self.settings.items():
            for seed in self.seeds:
                outcome = outcomes.get((setting.id, seed))
                if outcome and outcome.run:
                    self.runs[name][seed] = outcome.run
                elif outcome:
                    self.failures.append(Failure(name, seed, str(outcome.error), outcome.traceback))

    def __repr__(self) -> str:
        finished = sum(map(len, self.runs.values()))
        sizes = (len(self.settings), "setting"), (len(self.seeds), "seed"), (finished, "finished run")
        return f"<Study: {', '.join(counted(*size) for size in sizes)}>"

    @property
    def rounds(self) -> np.ndarray:
        """The checkpoints; the last is the horizon."""
        horizons = sorted({setting.horizon for setting in self.settings.values()})
        if len(horizons) > 1:
            raise ValueError(f"the study has horizons {horizons}: pick one with select(horizon=...)")
        saved = (run.rounds for runs in self.runs.values() for run in runs.values())
        return next(saved, checkpoints(horizons[0]))

    @cached_property
    def regret(self) -> dict[str, np.ndarray]:
        """For each label, an array (seed, checkpoint)."""
        return self._curves("regret")

    @cached_property
    def expected_regret(self) -> dict[str, np.ndarray]:
        """Likewise, with each action replaced by its conditional mean."""
        return self._curves("expected_regret")

    def _curves(self, field: str) -> dict[str, np.ndarray]:
        return {
            name: np.array([getattr(run, field) for run in runs.values()])
            if runs
            else np.empty((0, len(checkpoints(self.settings[name].horizon))))
            for name, runs in self.runs.items()
        }

    @property
    def bound(self) -> dict[str, float | None]:
        """For each label, the bound on the mean final regret; None where no theorem applies."""
        return {name: mean_bound(runs.values()) for name, runs in self.runs.items()}

    @property
    def kind(self) -> RegretKind:
        """Which regret the study holds; its `name` is what tables and axes show."""
        first, *others = kinds_of(self._manifest.settings)
        if others:  # as in a folder that release 0.1.0 merged
            raise ValueError(f"the study has both {first.name} and {others[0].name}: select one problem")
        return first

    @property
    def revisions(self) -> dict[str, dict[int, int]]:
        """For each label and seed, the revision of the learner that made the run."""
        return {
            name: {seed: self._outcomes[setting.id, seed].revision for seed in self.runs[name]}
            for name, setting in self.settings.items()
        }

    @property
    def warnings(self) -> list[str]:
        """What the runs warned of, each kind once."""
        board = NoticeBoard()
        for setting, _, outcome in outcomes_in(self._manifest, self._outcomes):
            board.add(setting.learner, outcome.notices)
        return [notice.message for notice in board.take()]

    def select(self, **wanted: Any) -> Self:
        """A slice of the study, such as `select(body="cube", dim=[2, 4], eta_factor=1)`.

        Parameters
        ----------
        **wanted
            For any column, a value or a list of values to keep. The columns are `learner`, `body`, `losses`,
            `dim`, `horizon`, `seed` and the grid's parameters. A setting that lacks a grid parameter is kept.

        Returns
        -------
        Study
            The slice.
        """
        if "seed" in wanted:
            seeds = wanted.pop("seed")
            kept = self._own_seeds("seed", seeds if isinstance(seeds, Iterable) else [seeds])
            return self._slice(seeds=kept).select(**wanted)
        settings = list(self.settings.values())
        for name, values in wanted.items():
            self._require_column(name)
            values = values.tolist() if isinstance(values, np.ndarray) else values
            options = [*values, values] if isinstance(values, list | tuple | range | set) else [values]
            options += [list(option) for option in options if isinstance(option, tuple)]  # as they are saved
            present = [setting.columns[name] for setting in settings if name in setting.columns]
            if present and not any(value in options for value in present):
                there = ", ".join(dict.fromkeys(map(repr, present)))
                raise ValueError(f"no setting has {name} = {values!r}, only {there}")
            settings = [setting for setting in settings if setting.columns.get(name, values) in options]
        return self._slice(settings=settings)

    def best(
        self,
        *parameters: str,
        choose_on: int | Iterable[int] | None = None,
        report_on: Iterable[int] | None = None,
    ) -> Self:
        """For each learner and problem, keep the grid values that had the least mean expected regret.

        Legends and tables then show the chosen values. One at an end of its grid is warned of, since a better
        one may lie beyond, unless another ties with it or it is a discount of 1.

        Parameters
        ----------
        *parameters : str
            The grid parameters to tune, such as "eta_factor".
        choose_on : int or list of int, optional
            The seeds that make the choice, or a count of the first ones. By default those that `report_on`
            leaves. With neither, all seeds serve for both, which flatters the winner.
        report_on : list of int, optional
            The seeds whose runs are kept. By default those that `choose_on` leaves.

        Returns
        -------
        Study
            The slice.
        """
        for name in parameters:
            self._require_column(name)
        choosing, reporting = self._divided(choose_on, report_on)
        trial = self._slice(seeds=choosing)
        others = [name for name in column_names(self._manifest.settings) if name not in parameters]
        scores = []
        for names in self._group(lambda setting: label(setting, others), self._with_runs()).values():
            tried = {self.settings[name]: trial.runs[name] for name in names if trial.runs[name]}
            if not tried:
                raise ValueError(f"{names[0]} has no finished run on the seeds {choosing}: choose on others")
            # Seeds differ in their losses, so means over different ones would not compare.
            common = set.intersection(*map(set, tried.values()))
            if not common:
                warn(
                    f"the candidates for {self.settings[names[0]].learner} have no finished seed in common, "
                    "so best compared means over different seeds: mend the failed runs, or select fewer"
                )
            means = {}
            for setting, runs in tried.items():
                finals = [runs[seed].expected_regret[-1] for seed in runs if seed in common or not common]
                means[setting] = float(np.mean(finals))
            scores.append(means)
        warn_of_ends(scores, parameters)
        chosen = [min(means, key=means.__getitem__) for means in scores]
        best = self._slice(settings=chosen, seeds=reporting)
        tuned = tuple(dict.fromkeys([*self.lineup.tuned, *parameters]))
        best.lineup = dataclasses.replace(self.lineup, tuned=tuned)
        return best

    def _divided(self, choose_on: Any, report_on: Any) -> tuple[list[int], list[int]]:
        """The seeds to choose on, and those to report on."""
        if choose_on is None and report_on is None:
            return self.seeds, self.seeds
        if choose_on is not None and not isinstance(choose_on, Iterable):
            require_count("choose_on", choose_on)
            choose_on = self.seeds[:choose_on]
        choosing = [] if choose_on is None else self._own_seeds("choose_on", choose_on)
        reporting = [] if report_on is None else self._own_seeds("report_on", report_on)
        if shared := set(choosing) & set(reporting):
            raise ValueError(f"seed {min(shared)} is in both choose_on and report_on: keep them apart")
        rest = [seed for seed in self.seeds if seed not in {*choosing, *reporting}]
        if not ((choosing and reporting) or rest):
            given, task = ("choose_on", "report") if choosing else ("report_on", "choose")
            raise ValueError(
                f"{given} leaves none of the {len(self.seeds)} seeds to {task} on: give it fewer"
            )
        return choosing or rest, reporting or rest

    def _own_seeds(self, name: str, seeds: Any) -> list[int]:
        listed = list(seeds) if isinstance(seeds, Iterable) else []
        if not listed:
            raise ValueError(f"{name} must be a list of seeds, not {seeds!r}")
        known = set(self.seeds)
        for seed in listed:
            if not isinstance(seed, Real) or seed not in known:
                raise ValueError(f"{name} has {seed!r}, which is not among the study's {len(known)} seeds")
        wanted = set(listed)
        return [seed for seed in self.seeds if seed in wanted]

    def _slice(self, **kept: Any) -> Self:
        """The study with only these `settings` or `seeds`."""
        return type(self)(dataclasses.replace(self._manifest, **kept), self._outcomes, self.lineup)

    def split(self, key: Callable[[Setting], Hashable]) -> list[Self]:
        """Cut the study into slices.

        Parameters
        ----------
        key : callable
            A function of a setting, such as `lambda setting: setting.body`.

        Returns
        -------
        list of Study
            A slice for each value that it takes.
        """
        groups = self._group(key, self.settings).values()
        return [self._slice(settings=[self.settings[name] for name in names]) for names in groups]

    def _require_column(self, name: str) -> None:
        known = column_names(self._manifest.settings)
        if name not in known:
            raise unknown("column", name, known)

    def _with_runs(self) -> list[str]:
        names = [name for name, runs in self.runs.items() if runs]
        if not names:
            raise ValueError("the study has no finished run")
        return names

    def _group(self, key: Callable[[Setting], Any], names: Iterable[str]) -> dict[str, list[str]]:
        return grouped(names, lambda name: key(self.settings[name]))

    def series(self, x: str) -> dict[str, list[str]]:
        """Group the settings into the lines that `plot_scaling` would draw.

        Parameters
        ----------
        x : str
            A column of numbers: "horizon", "dim" or a grid parameter.

        Returns
        -------
        dict
            For each line, the labels of its settings in order of x.
        """
        self._require_column(x)
        values = {name: self.settings[name].columns.get(x) for name in self._with_runs()}
        numbers = {name: float(value) for name, value in values.items() if isinstance(value, Real)}
        if not numbers:
            raise ValueError(f"{x} is not a number in this study")
        shown = ["learner", *telling_columns([self.settings[name] for name in numbers], given=[x])]
        lines = self._group(lambda setting: label(setting, shown), numbers)
        return {line: sorted(names, key=numbers.__getitem__) for line, names in lines.items()}

    def slopes(self, x: str = "horizon", *, expected: bool = False) -> dict[str, Slope | None]:
        """Fit a power law to the mean final regret on each line of `series`.

        Parameters
        ----------
        x : str, default "horizon"
            A column of numbers: "horizon", "dim" or a grid parameter.
        expected : bool, default False
            Whether to use the expected regret, which is less noisy.

        Returns
        -------
        dict
            For each line, the exponent with its standard error; None if a mean is not positive.
        """
        return {
            line: fit_slope(
                np.array([self.settings[name].columns[x] for name in names], dtype=float),
                [final_regrets(self.runs[name], expected) for name in names],
            )
            for line, names in self.series(x).items()
        }
