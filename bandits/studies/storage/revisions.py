"""Telling apart the runs that different revisions of one learner made.

A learner's revision goes up when a release changes what it plays. That is no part of a setting's id, so a
folder resumes, but the user has to know when a mean is over two behaviours.
"""

from collections.abc import Iterable
from operator import itemgetter
from pathlib import Path

from bandits.studies.labels import replace_option
from bandits.studies.records import Manifest, Outcomes, Setting, outcomes_in
from geometry.support.warning import warn

Revisions = list[tuple[Setting, int, int]]  # for each run, the learner's and the losses'


def revisions_in(manifest: Manifest, outcomes: Outcomes) -> Revisions:
    made = outcomes_in(manifest, outcomes)
    return [(setting, each.revision, each.losses_revision) for setting, _, each in made if each.run]


def mixed(revisions: Revisions) -> list[tuple[Setting, int]]:
    """Those of the learners that have more than one."""
    seen: dict[str, set[int]] = {}
    for setting, revision, _ in revisions:
        seen.setdefault(_algorithm(setting), set()).add(revision)
    return [(setting, revision) for setting, revision, _ in revisions if len(seen[_algorithm(setting)]) > 1]


def _algorithm(setting: Setting) -> str:
    """The learner's type, whatever its label, its parameters and the wrappers around it."""
    name, described = setting.learner, setting.definition.get("learner")
    while isinstance(described, dict) and "type" in described:
        name, described = str(described["type"]), described.get("parameters", {}).get("learner")
    return name


def warn_of_joining(folder: Path, saved: Revisions, new: Revisions) -> None:
    """Warn if the `new` runs of a learner would stand beside those of another revision."""
    _warn_of_other_losses(folder, saved, new)
    growing = {_algorithm(setting) for setting, *_ in new}
    both = [(setting, revision) for setting, revision in mixed(saved + new) if _algorithm(setting) in growing]
    if not both:
        return
    kept = {_algorithm(setting): revision for setting, revision, _ in sorted(new, key=itemgetter(1))}
    others = [(setting, revision) for setting, revision in both if revision != kept[_algorithm(setting)]]
    labels = list(dict.fromkeys(setting.learner for setting, _ in others))
    added = _listed(kept[_algorithm(setting)] for setting, _ in others)
    earlier = _listed(revision for _, revision in others)
    warn(
        f"in {folder}, runs of revision {added} join those that revision {earlier} of {', '.join(labels)} "
        "made, which plays differently. The results say which run is which; to make them all anew, run the "
        f"study with {replace_option(labels)}"
    )


def _warn_of_other_losses(folder: Path, saved: Revisions, new: Revisions) -> None:
    for game in dict.fromkeys((setting.body, setting.losses) for setting, *_ in new):
        runs = [
            (each.learner, revision) for each, _, revision in saved + new if (each.body, each.losses) == game
        ]
        latest = max(revision for _, revision in runs)
        if labels := list(dict.fromkeys(label for label, revision in runs if revision < latest)):
            warn(
                f"in {folder}, new runs join some for which an earlier release drew other losses {game[1]!r} "
                f"on {game[0]!r}. To make those anew, run the study with {replace_option(labels)}"
            )


def _listed(revisions: Iterable[int]) -> str:
    return " and ".join(map(str, sorted(set(revisions))))
