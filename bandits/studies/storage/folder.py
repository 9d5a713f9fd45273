"""A results folder over time: claimed by one study, resumed, extended, and never mixed with another."""

import contextlib
import dataclasses
import shutil
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from bandits.studies.labels import replace_option, unknown
from bandits.studies.notices import recording
from bandits.studies.records import ROLES, Manifest, Outcome, Outcomes, Setting, outcomes_in
from bandits.studies.storage.changes import Change, change, differences, environment_changes, has_changed
from bandits.studies.storage.format import (
    DRAFT_SUFFIX,
    MANIFEST,
    RUNS,
    read_manifest,
    read_outcome,
    run_path,
    write_manifest,
    write_outcome,
)
from bandits.studies.storage.lock import locked
from bandits.studies.storage.revisions import Revisions, revisions_in, warn_of_joining
from geometry.support.warning import warn


@contextlib.contextmanager
def claim(
    folder: Path, manifest: Manifest, replace: Sequence[str] = (), quietly: bool = False
) -> Iterator[Manifest]:
    """Hold the folder for writing this study, and give the manifest joined with what was there.

    Settings and seeds may be added. A setting that has results can be neither changed nor dropped, unless one
    of its labels is in `replace`: then its runs are deleted.
    """
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file, not a folder for results")
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        nothing = Manifest([], [], {}, None, [])
        saved = read_manifest(folder) if (folder / MANIFEST).exists() else nothing
        replaced = _labelled(replace, [*saved.settings, *manifest.settings])
        kept = [each for each in saved.settings if each.id not in replaced and _has_runs(folder, each)]
        _require_kept(folder, kept, saved, manifest)
        if not quietly:
            _warn_of_doubts(folder, kept, saved, manifest, replaced)
        _delete_runs(folder, replaced)
        new = [versions for versions in manifest.environments if versions not in saved.environments]
        earlier = [] if set(saved.seeds) <= set(manifest.seeds) else saved.seeds
        seeds = list(dict.fromkeys([*earlier, *manifest.seeds]))
        known = {each.id: each for each in kept if each.code is not None}
        # A setting loaded from a folder of release 0.1.0 has no record of its code: keep this folder's.
        settings = [known.get(each.id, each) if each.former is None else each for each in manifest.settings]
        joined = dataclasses.replace(manifest, settings=settings, environments=[*saved.environments, *new])
        write_manifest(folder, dataclasses.replace(joined, seeds=seeds))
        yield joined


def _has_runs(folder: Path, setting: Setting) -> bool:
    return any((folder / RUNS / setting.id).glob("*.npz"))


def _labelled(labels: Sequence[str], settings: Sequence[Setting]) -> set[str]:
    """The ids of the settings with these learners, or failing that with these bodies or losses."""
    ids: set[str] = set()
    for label in labels:
        by_role = ({each.id for each in settings if _is_called(getattr(each, role), label)} for role in ROLES)
        if not (found := next(filter(None, by_role), None)):
            raise unknown("label", label, (getattr(each, role) for role in ROLES for each in settings))
        ids |= found
    return ids


def _is_called(label: str, given: str) -> bool:
    return unicodedata.normalize("NFC", label) == unicodedata.normalize("NFC", given)


def _delete_runs(folder: Path, ids: Iterable[str]) -> None:
    """These settings' runs, and whatever a killed study left half written.

    It comes before the manifest changes, so that a crash cannot leave old runs under a new description.
    """
    for setting_id in ids:
        if (folder / RUNS / setting_id).is_dir():
            shutil.rmtree(folder / RUNS / setting_id)
    for draft in [*folder.glob(f".*{DRAFT_SUFFIX}"), *folder.glob(f"{RUNS}/*/.*{DRAFT_SUFFIX}")]:
        draft.unlink()


def _require_kept(folder: Path, kept: list[Setting], saved: Manifest, wanted: Manifest) -> None:
    by_id = {setting.id: setting for setting in wanted.settings}
    lost = [each for each in kept if each.id not in by_id or has_changed(each, by_id[each.id])]
    if not lost:
        return
    old = {setting.id for setting in saved.settings}
    new = [setting for setting in wanted.settings if setting.id not in old]
    labels: list[str] = []
    text = ""
    while lost:
        first = lost[0]
        nearest = by_id.get(first.id) or min(
            new, key=lambda each: len(differences(first, each)), default=None
        )
        found = (nearest and change(first, nearest)) or _gone(first, wanted)
        # A learner that has the same label would be replaced instead.
        label = getattr(first, found.role)
        labels.append(label if first.id in _labelled([label], [*saved.settings, *new]) else first.learner)
        text = text or found.text
        covered = _labelled(labels, [*saved.settings, *new])
        lost = [each for each in lost if each.id not in covered]
    raise ValueError(
        f"{folder} holds the results of a different study ({text}): choose another folder, or delete those "
        f"runs and keep the others with {replace_option(labels)}"
    )


def _gone(lost: Setting, wanted: Manifest) -> Change:
    absent = (r for r in ROLES if all(getattr(each, r) != getattr(lost, r) for each in wanted.settings))
    text = f"it also has {lost.learner} on {lost.body} with {lost.losses} and horizon {lost.horizon}"
    return Change(text, next(absent, "learner"))


def _warn_of_doubts(
    folder: Path, kept: list[Setting], saved: Manifest, wanted: Manifest, replaced: set[str]
) -> None:
    checked = replaced | {setting.id for setting in kept if setting.code is not None}
    doubtful = (each for each in wanted.settings if each.code and each.id not in checked)
    if labels := list(dict.fromkeys(each.learner for each in doubtful if _has_runs(folder, each))):
        warn(
            f"{folder} was saved without a full record of your own code, so a change in the modules that it "
            f"imports cannot be checked. Its runs are kept; if in doubt, give replace={labels!r}"
        )
    new = [versions for versions in wanted.environments if versions not in saved.environments]
    if new and kept:
        changes = (environment_changes(versions, new[-1]) for versions in reversed(saved.environments))
        if found := next(filter(None, changes), None):
            warn(f"the runs in {folder} were made with {found}; new ones may not repeat them exactly")


def read_outcomes(folder: Path, manifest: Manifest, records: bool = True) -> Outcomes:
    """Whatever the folder has of these runs. Damaged files count as missing, with a warning."""
    outcomes, damage = {}, []
    for setting in manifest.settings:
        if not (folder / RUNS / setting.id).is_dir():
            continue
        for seed in manifest.seeds:
            try:
                outcome = read_outcome(run_path(folder, setting.id, seed), setting, records)
            except ValueError as error:
                damage.append(error)
                continue
            if outcome:
                outcomes[setting.id, seed] = outcome
    if damage:
        others = f", and so are {len(damage) - 1} more" if len(damage) > 1 else ""
        warn(f"{damage[0]}{others}: counted as not yet run")
    return outcomes


def save_results(folder: Path, manifest: Manifest, outcomes: Outcomes) -> None:
    """Add to the folder the runs that it lacks."""
    with claim(folder, manifest):
        saved = read_outcomes(folder, manifest)
        new = {}
        for setting, seed, outcome in outcomes_in(manifest, outcomes):
            if _completeness(outcome) > _completeness(saved.get((setting.id, seed))):
                new[setting.id, seed] = outcome
        warn_of_joining(folder, saved_revisions(folder), revisions_in(manifest, new))
        for key, outcome in new.items():
            write_outcome(run_path(folder, *key), outcome)


def saved_revisions(folder: Path) -> Revisions:
    """Of all the folder's runs, with the seeds that a study leaves out."""
    manifest = read_manifest(folder)
    with recording():  # damage is reported where the runs are used
        return revisions_in(manifest, read_outcomes(folder, manifest, records=False))


def _completeness(outcome: Outcome | None) -> int:
    """From the least: a run that is missing, one that failed, a finished one, and one with its record."""
    if outcome is None:
        return 0
    return 1 if outcome.run is None else 2 if outcome.run.actions is None else 3


def load_results(folder: Path) -> tuple[Manifest, Outcomes]:
    manifest = read_manifest(folder)
    outcomes = read_outcomes(folder, manifest)
    runs = len(manifest.settings) * len(manifest.seeds)
    if len(outcomes) < runs:
        warn(f"{runs - len(outcomes)} of the {runs} runs in {folder} are missing: run the study again")
    return manifest, outcomes


def drop_results(folder: Path, labels: Sequence[str]) -> None:
    """Delete the settings that have these labels, with their runs."""
    read_manifest(folder)  # so that no lock is left in a folder that is not ours
    with locked(folder):
        saved = read_manifest(folder)
        dropped = _labelled(labels, saved.settings)
        settings = [setting for setting in saved.settings if setting.id not in dropped]
        if not settings:
            raise ValueError(f"that would leave nothing in {folder}: delete the folder instead")
        _delete_runs(folder, dropped)
        bodies = {
            key: body
            for key, body in saved.bodies.items()
            if any(each.definition["body"] == key for each in settings)
        }
        write_manifest(folder, dataclasses.replace(saved, settings=settings, bodies=bodies))


def discard(folder: Path) -> None:
    """Delete a study's manifest and runs, and nothing else in its folder."""
    with locked(folder):
        _delete_runs(folder, [setting.id for setting in read_manifest(folder).settings])
        (folder / MANIFEST).unlink()
