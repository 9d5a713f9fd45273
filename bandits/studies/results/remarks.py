"""What a reader must be told beside the numbers."""

from collections.abc import Sequence
from numbers import Real

from bandits.studies.labels import distinct_labels
from bandits.studies.records import Manifest, Outcomes, Setting
from bandits.studies.storage.revisions import mixed, revisions_in
from geometry.support.warning import warn

_MOST_SHOWN = 4


def warn_of_ends(scores: Sequence[dict[Setting, float]], parameters: Sequence[str]) -> None:
    """Warn where the least of a group's scores is at an end of a grid."""
    found: dict[str, None] = {}
    for means in scores:
        least = min(means.values())
        winners = [setting for setting, mean in means.items() if mean == least]
        for name in parameters:
            tried, best = _numbers(list(means), name), _numbers(winners, name)
            # A tie shows that the score has levelled off, and no discount is greater than 1.
            if len(tried) < 2 or len(best) != 1 or (name == "discount" and best == [1]):
                continue
            if best[0] in (tried[0], tried[-1]):
                end = "least" if best[0] == tried[0] else "greatest"
                found[f"{winners[0].learner} has {name}={best[0]}, the {end} tried"] = None
    if found:
        more = f"; and {len(found) - _MOST_SHOWN} more" if len(found) > _MOST_SHOWN else ""
        cases = "; ".join(list(found)[:_MOST_SHOWN])
        warn(f"best chose the end of a grid ({cases}{more}): widen it, since a better value may lie beyond")


def _numbers(settings: Sequence[Setting], name: str) -> list[Real]:
    values = (setting.columns.get(name) for setting in settings)
    return sorted({value for value in values if isinstance(value, Real) and not isinstance(value, bool)})


def revision_notes(manifest: Manifest, outcomes: Outcomes) -> list[str]:
    """Which runs each revision made, for the learners that have several."""
    concerned = {setting for setting, _ in mixed(revisions_in(manifest, outcomes))}
    notes = []
    for label, setting in zip(distinct_labels(manifest.settings), manifest.settings, strict=True):
        seeds: dict[int, list[int]] = {}
        for seed in manifest.seeds if setting in concerned else ():
            if (outcome := outcomes.get((setting.id, seed))) and outcome.run:
                seeds.setdefault(outcome.revision, []).append(seed)
        parts = [f"revision {revision} made {_listed(seeds[revision])}" for revision in sorted(seeds)]
        notes += [f"{label}: {'; '.join(parts)}"] if parts else []
    return notes


def _listed(seeds: list[int]) -> str:
    if len(seeds) > 2 and seeds == list(range(seeds[0], seeds[0] + len(seeds))):
        return f"seeds {seeds[0]} to {seeds[-1]}"
    return f"seed{'s' * (len(seeds) > 1)} {', '.join(map(str, seeds))}"
