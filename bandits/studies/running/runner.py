"""The steps that every study goes through, from its plan to its saved runs."""

import contextlib
import dataclasses
import os
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bandits.studies.labels import label_list
from bandits.studies.planning.environment import environment
from bandits.studies.planning.plan import Plan
from bandits.studies.records import Manifest, Outcome, Outcomes, outcomes_in
from bandits.studies.results.results import Results
from bandits.studies.running.dispatch import Work, dispatch
from bandits.studies.running.execution import revisions_of
from bandits.studies.storage.changes import environment_changes
from bandits.studies.storage.folder import claim, read_outcomes, saved_revisions
from bandits.studies.storage.format import read_manifest, run_path, write_manifest, write_outcome
from bandits.studies.storage.revisions import warn_of_joining
from geometry.support.checks import require_count
from geometry.support.progress import progress_bar
from geometry.support.warning import warn


def run_plan(
    plan: Plan,
    out: str | os.PathLike | None,
    workers: int | None,
    executor: Any,
    progress: bool | None,
    replace: str | Iterable[str] | None = None,
) -> tuple[Manifest, Outcomes]:
    """Make the runs that the folder `out` does not have yet, having deleted those of the labels `replace`."""
    require_count("workers", workers, optional=True)
    folder, labels = None if out is None else Path(out), label_list(replace)
    if labels and not folder:
        raise ValueError("replace is for the runs saved in a folder: give out=")
    with (
        claim(folder, plan.manifest, labels) if folder else contextlib.nullcontext(plan.manifest) as manifest
    ):
        plan.board.show()
        outcomes = _usable(folder, manifest, plan) if folder else {}
        keeper = _Keeper(outcomes, folder, manifest)
        if work := _missing(outcomes, plan):
            if folder:
                settings = {setting.id: setting for setting in manifest.settings}
                new = [(settings[item.id], *revisions_of(item.job)) for item in work]
                warn_of_joining(folder, saved_revisions(folder), new)
            runs = sum(len(item.seeds) for item in work)
            with progress_bar(runs, "run", progress) as bar:

                def keep(setting_id: str, seed: int, outcome: Outcome) -> None:
                    keeper.keep(setting_id, seed, outcome)
                    bar.update()

                dispatch(work, keep, workers, executor, progress)
            if folder:
                _warn_of_carried_state(work, "a resumed study may not be the same as one made at once, and ")
            elif runs > 1:
                _warn_of_carried_state([item for item in work if not item.told_of_state])
    for setting, _, outcome in outcomes_in(manifest, outcomes):
        plan.board.add(setting.learner, outcome.notices)
    plan.board.show()
    _report_failures(Results(manifest, outcomes), len(outcomes))
    return keeper.manifest, outcomes


def _usable(folder: Path, manifest: Manifest, plan: Plan) -> Outcomes:
    """The finished runs, if they have the record that the study asks for."""
    record = any(job.options.record for job in plan.jobs.values())
    saved = read_outcomes(folder, manifest, records=record).items()
    return {key: each for key, each in saved if each.run and (each.run.actions is not None or not record)}


def _missing(outcomes: Outcomes, plan: Plan) -> list[Work]:
    return [
        Work(setting.id, setting.learner, plan.jobs[setting.id], plan.code[setting.id], seeds)
        for setting in plan.manifest.settings
        if (seeds := deque(seed for seed in plan.manifest.seeds if (setting.id, seed) not in outcomes))
    ]


def _warn_of_carried_state(work: list[Work], consequence: str = "") -> None:
    """Runs share the user's globals, class attributes and generators, so warn if one has changed."""
    for code, label in {code: item.label for item in work for code in item.code}.items():
        if names := code.changes():
            warn(
                f"runs of {label} change {names[0]}, so {consequence}each starts from what the last one "
                "left: keep what changes in an object, a closure or functools.cache, and not in a generator"
            )
            return


@dataclasses.dataclass
class _Keeper:
    """Saves each outcome, and each new kind of machine that one comes from."""

    outcomes: Outcomes
    folder: Path | None
    manifest: Manifest

    def keep(self, setting_id: str, seed: int, outcome: Outcome) -> None:
        known = self.manifest.environments
        if outcome.environment and outcome.environment not in known:
            if changes := environment_changes(outcome.environment, environment()):
                warn(f"a worker has {changes}, so its runs may differ from those made here")
            self.manifest = dataclasses.replace(self.manifest, environments=[*known, outcome.environment])
            if self.folder:
                saved = read_manifest(self.folder)
                write_manifest(self.folder, dataclasses.replace(self.manifest, seeds=saved.seeds))
        if self.folder:
            write_outcome(run_path(self.folder, setting_id, seed), outcome)
        self.outcomes[setting_id, seed] = outcome


def _report_failures(study: Results, runs: int) -> None:
    if not study.failures:
        return
    first = study.failures[0]
    example = f"{first.label}, seed {first.seed}: {first.error}"
    if len(study.failures) < runs:
        warn(f"{len(study.failures)} of {runs} runs failed, and the others are kept. The first was {example}")
        return
    kind = ValueError if first.error.startswith("ValueError") else RuntimeError
    error = kind(f"every run failed. The first was {example}")
    error.add_note(first.traceback)
    raise error
