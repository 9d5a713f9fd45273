"""Joining results folders, as from several machines."""

import dataclasses
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bandits.studies.conditions import FEEDBACK_ROLES, feedback_role
from bandits.studies.labels import distinct_labels, kinds_of, require_distinct
from bandits.studies.records import CURVES, INNER, ROLES, Manifest, Outcome, Setting
from bandits.studies.storage.changes import Change, change, differences, flatten, kind_change
from bandits.studies.storage.folder import claim, read_outcomes
from bandits.studies.storage.format import MANIFEST, read_manifest, read_outcome, run_path, write_outcome
from bandits.studies.storage.revisions import Revisions, warn_of_joining
from geometry.support.warning import warn

Source = tuple[Path, Manifest]


def merge_results(folders: Sequence[Path], out: Path) -> None:
    """Add to `out` every run that it lacks. All is checked before anything is written."""
    places = [out, *folders] if (out / MANIFEST).exists() else folders
    sources = [
        (folder, read_manifest(folder)) for folder in {path.resolve(): path for path in places}.values()
    ]
    merged = _joined(sources)
    having = {folder: {setting.id for setting in manifest.settings} for folder, manifest in sources}
    chosen, unequal = {}, []
    revisions: Revisions = []
    for label, setting in zip(distinct_labels(merged.settings), merged.settings, strict=True):
        holders = [source for source in sources if setting.id in having[source[0]]]
        copies = [
            (source, read_outcomes(source[0], dataclasses.replace(source[1], settings=[setting])))
            for source in holders
        ]
        for key in dict.fromkeys(key for _, outcomes in copies for key in outcomes):
            found = [(source, outcomes[key]) for source, outcomes in copies if key in outcomes]
            found.sort(key=lambda copy: copy[1].run is None)
            (first, kept), others = found[0], found[1:]
            revisions += [(setting, kept.revision, kept.losses_revision)] if kept.run else []
            for other, outcome in others:
                if outcome.run and outcome.revision != kept.revision:
                    unequal.append(
                        f"{label}, seed {key[1]}, has revision {kept.revision} in {first[0]} and revision "
                        f"{outcome.revision} in {other[0]} (replace={[setting.learner]!r} makes them anew)"
                    )
                elif not _agree(kept, outcome):
                    text = f"{label}, seed {key[1]}, has other results in {first[0]} than in {other[0]}"
                    if _machines(first[1]) == _machines(other[1]) and len(_machines(first[1])) == 1:
                        raise ValueError(
                            f"{text}, on the same software and processor, so it depends on something that "
                            f"was not saved: drop {setting.learner!r} from one of them"
                        )
                    unequal.append(text)
            recorded = (
                source
                for source, copy in found
                if copy.run
                and copy.run.actions is not None
                and _agree(kept, copy)
                and copy.revision == kept.revision
            )
            chosen[setting, key[1]] = next(recorded, first)[0]
    _warn_of_doubts(sources, unequal)
    warn_of_joining(out, [], revisions)
    with claim(out, merged, quietly=True):
        for (setting, seed), folder in chosen.items():
            if folder.resolve() != out.resolve():
                saved = read_outcome(run_path(folder, setting.id, seed), setting)
                if saved:
                    write_outcome(run_path(out, setting.id, seed), saved)


def _agree(one: Outcome, other: Outcome) -> bool:
    if one.run is None or other.run is None:
        return True
    return all(np.array_equal(getattr(one.run, name), getattr(other.run, name)) for name in CURVES)


def _machines(manifest: Manifest) -> set[tuple[tuple[str, str], ...]]:
    return {tuple(sorted(environment.items())) for environment in manifest.environments}


def _joined(sources: list[Source]) -> Manifest:
    settings: dict[str, Setting] = {}
    for setting in (setting for _, manifest in sources for setting in manifest.settings):
        if (
            setting.id not in settings
            or settings[setting.id].code is None
            or (settings[setting.id].former is None and setting.former is not None)
        ):
            settings[setting.id] = setting
    _require_one_kind(sources)
    for (first, second), role in itertools.product(itertools.combinations(sources, 2), ROLES):
        _require_same(role, first, second)
    require_distinct(list(settings.values()))
    manifests = [manifest for _, manifest in sources]
    seeds = sorted({seed for manifest in manifests for seed in manifest.seeds})
    bodies = {key: body for manifest in manifests for key, body in manifest.bodies.items()}
    environments = [each for manifest in manifests for each in manifest.environments]
    distinct = [each for position, each in enumerate(environments) if each not in environments[:position]]
    configuration = manifests[0].configuration
    shared = all(manifest.configuration == configuration for manifest in manifests)
    return Manifest(list(settings.values()), seeds, bodies, configuration if shared else None, distinct)


def _require_one_kind(sources: list[Source]) -> None:
    first, expected = sources[0][0], kinds_of(sources[0][1].settings)
    for folder, manifest in sources[1:]:
        for kind in kinds_of(manifest.settings):
            if expected and kind not in expected:
                raise ValueError(
                    f"{first} cannot share a table with {folder} ({kind_change(expected[0], kind)}): run "
                    "both with the same comparator and pseudo"
                )


def _require_same(role: str, first: Source, second: Source) -> None:
    """One label must mean one thing, played with the same options, even on different problems."""
    ones, others = _by_label(role, first[1]), _by_label(role, second[1])
    for label in filter(others.__contains__, ones):
        if found := _conflict(role, ones[label], others[label]):
            raise ValueError(
                f"{label!r} is not the same in {first[0]} and {second[0]} ({found.text}): "
                "drop it from one of them"
            )


def _by_label(role: str, manifest: Manifest) -> dict[str, list[Setting]]:
    """For each label, its settings cut down to this role: one for each place on its own grid."""
    found: dict[str, dict[str, Setting]] = {}
    for setting in manifest.settings:
        columns = setting.parameters | ({"dim": setting.dim} if role == "body" else {})
        parts = setting.definition | {"body": {"parameters": manifest.bodies.get(setting.definition["body"])}}
        place = {}
        for name, value in columns.items():
            # The manifest does not say whose a column is, but a parameter of that name and value does.
            owners = [each for each in ROLES if _has(parts.get(each), name.removeprefix(f"{each}_"), value)]
            if role in owners or not (owners or feedback_role(name)):
                place[name] = value
        others = {*ROLES, *FEEDBACK_ROLES} - {role}  # noise and delay have their own columns
        definition = {key: part for key, part in setting.definition.items() if key not in others}
        code = None if setting.code is None else {role: setting.code.get(role, {})}
        found.setdefault(getattr(setting, role), {})[repr(sorted(place.items()))] = dataclasses.replace(
            setting, parameters=place, definition=definition, code=code
        )
    return {label: list(places.values()) for label, places in found.items()}


def _has(description: Any, name: str, value: Any) -> bool:
    """Whether it has this parameter, or what it wraps does."""
    wanted = "parameters", name.rpartition(INNER)[2]
    return any(path[-2:] == wanted and part == value for path, part in flatten(description).items())


def _defined_as(one: Setting, other: Setting) -> Setting:
    return dataclasses.replace(one, definition=other.definition, former=other.former)


def _conflict(role: str, ones: list[Setting], others: list[Setting]) -> Change | None:
    """A difference that no grid explains."""
    places = {repr(sorted(other.parameters.items())): other for other in others}
    for one in ones:
        if (other := places.get(repr(sorted(one.parameters.items())))) and (
            found := change(one, dataclasses.replace(_defined_as(one, other), code=other.code))
        ):
            return found
    # Each folder may have its own part of a grid. The code is still one, as is whatever neither part varies.
    one, other = ones[0], others[0]
    for module, hashes in (one.code or {}).get(role, {}).items():
        theirs = (other.code or {}).get(role, {}).get(module, {})
        if module and (names := [name for name in hashes if theirs.get(name, hashes[name]) != hashes[name]]):
            return Change(f"its definition differs in {module}.{names[0]}")
    varying = {path for side in (ones, others) for each in side for path, _, _ in differences(side[0], each)}
    same_axes = one.parameters.keys() == other.parameters.keys()
    moved = {name for name, value in one.parameters.items() if other.parameters.get(name) != value}
    is_known = same_axes and all(("", name) in varying for name in moved)  # the effect of each moved axis
    for path, was, now in differences(one, _defined_as(one, other)):
        if path[0] not in ROLES or (is_known and path not in varying):
            return Change(f"{path[-1]} was {was!r} and is now {now!r}")
    return None


def _warn_of_doubts(sources: list[Source], unequal: list[str]) -> None:
    environments = [each for _, manifest in sources for each in manifest.environments]
    names = dict.fromkeys(name for each in environments for name in each)
    values = {name: dict.fromkeys(each[name] for each in environments if name in each) for name in names}
    if mixed := [f"{name} {' and '.join(found)}" for name, found in values.items() if len(found) > 1]:
        warn(
            f"the merged runs were made with {'; '.join(mixed)}: one machine may not repeat them all exactly"
        )
    if unequal:
        more = f", as have {len(unequal) - 1} more runs" if len(unequal) > 1 else ""
        warn(f"{unequal[0]}{more}: the first folder's are kept")
    old = [
        folder for folder, manifest in sources if any(setting.code is None for setting in manifest.settings)
    ]
    own = [setting for _, manifest in sources for setting in manifest.settings if setting.code]
    if old and own:
        warn(f"{old[0]} was saved without a full record of your own code, so that cannot be checked")
