"""What a study is made of, as plain data that needs neither the learners nor the input files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from bandits.core.simulation import Run
from bandits.losses.comparators import RegretKind, Segments

STANDARD_COLUMNS = ("learner", "body", "dim", "losses", "horizon")
CURVES = ("regret", "expected_regret", "loss")  # what a run has at each checkpoint
FIGURES = ("bound", "scale", "seconds")  # and what it has once
RESULT_COLUMNS = ("seed", "round", *CURVES, *FIGURES)
ROLES = ("learner", "body", "losses")
WRAPPED = ("learner", "losses")  # the parameters in which a wrapper holds what it wraps
INNER = "inner_"  # leads the column of a parameter that the wrapper around it has too

CodeHashes = dict[str, dict[str, str]]  # of the user's code, by module and name; "" is for the rest
OWN_STATE = "its attributes"  # the name there of the learner or losses as an object


@dataclass(frozen=True, eq=False)
class Setting:
    """A learner, a body, losses and a horizon: all of a run but its seed."""

    id: str  # a hash of the labels, the grid values, the horizon and the definition
    learner: str
    body: str
    dim: int
    losses: str
    horizon: int
    parameters: dict[str, Any]  # its place on the study's grid
    bound_note: str | None
    definition: dict[str, Any]
    code: dict[str, CodeHashes] | None = None  # by role; no part of the id; None if saved by release 0.1.0
    # The parts of the definition that depend on a `changed_default`, written with the former value. The id is
    # made from these, so that a folder saved before the change resumes. None if the folder has no such entry.
    former: dict[str, Any] | None = None

    @property
    def columns(self) -> dict[str, Any]:
        """Its labels and grid values, by the names that tables and `Study.select` use."""
        return {name: getattr(self, name) for name in STANDARD_COLUMNS} | self.parameters

    @property
    def kind(self) -> RegretKind:
        """Which regret its runs hold."""
        comparator = self.definition.get("comparator", "final")
        if isinstance(comparator, dict):
            comparator = Segments(comparator["segments"])
        return RegretKind.of(comparator, self.definition.get("pseudo", False))


def kind_definition(kind: RegretKind) -> dict[str, Any]:
    """What `Setting.kind` reads. `pseudo` is left out unless set, since saved ids depend on that."""
    given = kind.comparator
    comparator = {"segments": list(map(int, given.starts))} if isinstance(given, Segments) else given
    return {"comparator": comparator} | ({"pseudo": True} if kind.pseudo else {})


@dataclass(frozen=True)
class Manifest:
    """What was asked for, and what ran it."""

    settings: Sequence[Setting]
    seeds: Sequence[int]
    bodies: dict[str, Any]  # descriptions, by the key that a setting's definition holds
    configuration: dict[str, Any] | None  # the study file's content, if there was one
    environments: Sequence[dict[str, str]]  # packages and processor: an entry for each set that made runs


class Notice(NamedTuple):
    """A warning raised in a run."""

    message: str
    category: type[Warning] = UserWarning


class Outcome(NamedTuple):
    """A finished run, or the error that ended it."""

    run: Run | None
    notices: Sequence[Notice] = ()
    error: str | None = None
    traceback: str = ""
    environment: dict[str, str] | None = None  # of the process that has just made it
    revision: int = 1  # the learner's
    losses_revision: int = 1


class Failure(NamedTuple):
    """A run that ended in an error."""

    label: str
    seed: int
    error: str
    traceback: str


Outcomes = dict[tuple[str, int], Outcome]  # by setting id and seed


def outcomes_in(manifest: Manifest, outcomes: Outcomes) -> Iterator[tuple[Setting, int, Outcome]]:
    """Those of the manifest's settings and seeds, in its order. Runs that were never made are skipped."""
    for setting in manifest.settings:
        for seed in manifest.seeds:
            if outcome := outcomes.get((setting.id, seed)):
                yield setting, seed, outcome
