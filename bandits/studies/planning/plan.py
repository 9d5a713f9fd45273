"""From what a user asks for to settings that are known to start."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from bandits.core.simulation import prepare, regret_kind
from bandits.feedback.delays import as_delay
from bandits.feedback.noise import as_noise
from bandits.losses.comparators import RegretKind, Segments
from bandits.losses.convex.supervised import ExampleFile
from bandits.studies.conditions import Given, conditions
from bandits.studies.isolation import isolated
from bandits.studies.labels import kinds_of, require_distinct
from bandits.studies.notices import NoticeBoard, recording
from bandits.studies.planning.environment import environment
from bandits.studies.planning.fingerprint import describe, digest
from bandits.studies.planning.origins import wrapped
from bandits.studies.planning.users_code import UsersCode
from bandits.studies.records import ROLES, Manifest, Setting, kind_definition
from geometry.bodies.body import Body, require_body
from geometry.sets.changing.labelled import LabelledArms
from geometry.support.checks import require_count, require_positive
from geometry.support.limits import MAX_HORIZON, require_memory
from geometry.support.parameters import added_later
from geometry.support.warning import warn

MAX_RUNS = 200_000  # a run's curves take 10 kB, in memory and on disk


@dataclass(frozen=True, eq=False)
class Choice:
    """A learner, a body or losses, with its label and its place on the grid."""

    label: str
    value: Any
    parameters: dict[str, Any] = field(default_factory=dict)

    @functools.cached_property
    def description(self) -> Any:
        return describe(self.value)

    @functools.cached_property
    def former_description(self) -> Any:
        return describe(self.value, former=True)


@dataclass(frozen=True)
class Options:
    """The keywords of `simulate` that a study can set."""

    comparator: str | Segments | None = None
    scale: float | None = None
    record: bool = False
    observation: Any = added_later(None)
    delay: Any = added_later(None)
    pseudo: bool | None = added_later(None)

    def __post_init__(self) -> None:
        RegretKind.of("final" if self.comparator is None else self.comparator, self.pseudo)
        require_positive("scale", self.scale, optional=True)
        if self.record not in (True, False):
            raise ValueError(f"record must be true or false, not {self.record!r}")
        object.__setattr__(self, "observation", as_noise(self.observation))
        object.__setattr__(self, "delay", as_delay(self.delay))

    def definition(self, body: Body, losses: Any) -> dict[str, Any]:
        """Those that results depend on. One that is `added_later` counts only once it is used."""
        described = describe(self)["parameters"]
        rest = {
            name: part for name, part in described.items() if name not in ("comparator", "pseudo", "record")
        }
        return kind_definition(regret_kind(body, self.comparator, self.pseudo, losses)) | rest


class Job(NamedTuple):
    """The arguments of `simulate`, but for the seed."""

    algorithm: Any
    body: Any
    losses: Any
    horizon: int
    options: Options

    @property
    def parts(self) -> tuple[Any, ...]:
        """Whatever may hold code of the user's."""
        return self.algorithm, self.body, self.losses, self.options


class Request(NamedTuple):
    """A setting as the user asked for it."""

    body: Choice
    losses: Choice
    horizon: int | None
    learner: Choice
    options: Options
    columns: dict[str, Any]  # those that show its noise and delay


def all_combinations(
    choices: dict[str, list[Choice]],
    horizons: Sequence[int | None],
    options: Options,
    noises: Sequence[Given],
    delays: Sequence[Given],
) -> list[Request]:
    """A request for every combination. `choices` are by role."""
    taken = {name for part in choices.values() for choice in part for name in choice.parameters}
    feedbacks = [
        (replace(options, observation=observation, delay=delay), columns)
        for observation, delay, columns in conditions(noises, delays, taken)
    ]
    grid = itertools.product(choices["body"], choices["losses"], horizons, feedbacks, choices["learner"])
    return [Request(body, losses, horizon, learner, *told) for body, losses, horizon, told, learner in grid]


class Plan(NamedTuple):
    manifest: Manifest
    jobs: dict[str, Job]  # by setting id
    board: NoticeBoard  # holds what validation warned of
    code: dict[str, list[UsersCode]]  # what each job reaches of the user's, by setting id


def require_size(runs: int) -> None:
    if runs > MAX_RUNS:
        raise ValueError(f"the study has at least {runs:,} runs, and the limit is {MAX_RUNS:,}: split it")


def seed_list(seeds: Any) -> list[int]:
    """The seeds that a count, or a list of seeds, stands for."""
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        require_count("seeds", seeds)
        seeds = range(int(seeds))
    if isinstance(seeds, range):  # its length may be past what len() can return
        require_size((seeds.stop - seeds.start) // seeds.step)
    return _distinct_counts("seed", list(seeds), 0, 2**128)


def horizon_list(horizons: Any) -> Sequence[int | None]:
    """A horizon or several; None stands for the length of stored losses."""
    if horizons is None:
        return [None]
    single = isinstance(horizons, str) or not isinstance(horizons, Iterable)
    return _distinct_counts("horizon", [horizons] if single else list(horizons), 1, MAX_HORIZON)


def _distinct_counts(name: str, values: list[Any], low: int, high: int) -> list[int]:
    if not values:
        raise ValueError(f"the list of {name}s is empty")
    for value in values:
        require_count(name, value, low)
        if int(value) > high:
            raise ValueError(f"the {name} {value} is past the limit of {high:.0e}")
    value, times = Counter(values).most_common(1)[0]
    if times > 1:
        raise ValueError(f"the {name} {value} is listed {times} times")
    return [int(value) for value in values]


def make_plan(
    requests: Sequence[Request], seeds: list[int], configuration: dict[str, Any] | None = None
) -> Plan:
    """Refuse whatever cannot work, before any run.

    Starting each learner here also leaves John's exploration on its body, to travel with it to the workers.
    """
    board, settings, jobs, code = NoticeBoard(), [], {}, {}
    body_keys: dict[Choice, str] = {}
    bodies = {}
    values = {id(value): value for request in requests for value in _parts(request).values()}
    reached = {key: UsersCode(value) for key, value in values.items()}  # before any `start` can change it
    for reach in reached.values():
        reach.clear_caches()
    for request in requests:
        body, losses, _, learner, options, _ = request
        if body not in body_keys:
            require_body(body.value)
            description = body.value.describe() if _can_describe(body.value) else body.description
            body_keys[body] = digest(description)
            bodies[body_keys[body]] = description
        definition = {
            "learner": learner.description,
            "body": body_keys[body],
            "losses": _described_on(body.value, losses),
            **options.definition(body.value, losses.value),
        }
        own = {role: reached[id(value)] for role, value in _parts(request).items() if reached[id(value)]}
        with recording() as notices:
            horizon = _checked_horizon(request, seeds, list(own.values()))
            for kind in (kind for each in own.values() for kind in each.opaque):
                warn(
                    f"Python cannot copy your {kind}, so each run starts from what the last one left, and a "
                    "folder may not notice a change to it: use a list and a position"
                )
        board.add(learner.label, notices)
        settings.append(_setting(request, horizon, definition, own))
        jobs[settings[-1].id] = Job(learner.value, body.value, losses.value, horizon, options)
        code[settings[-1].id] = list(own.values())
    require_distinct(settings)
    if len(kinds := kinds_of(settings)) > 1:
        raise ValueError(
            f"these bodies have {kinds[0].name} and {kinds[1].name} by default, which cannot share a table: "
            "give one comparator for all"
        )
    _require_room_for_records(jobs.values(), len(seeds))
    return Plan(Manifest(settings, seeds, bodies, configuration, [environment()]), jobs, board, code)


def _described_on(body: Body, losses: Choice) -> Any:
    """A file counts by the columns that are played. A position other than the last may count the others."""
    file, described = losses.value, losses.description
    if not isinstance(file, ExampleFile) or not (isinstance(file.target, str) or file.target == -1):
        return described
    data = describe(np.delete(file.table.values, file._unused_columns(body), axis=1))
    return described | {"parameters": described["parameters"] | {"data": data}}


def _parts(request: Request) -> dict[str, Any]:
    return {role: getattr(request, role).value for role in ROLES} | {"options": request.options}


def _require_room_for_records(jobs: Iterable[Job], seeds: int) -> None:
    """A study holds all its records at once: an action and a mixability gap for each round of each run."""
    numbers = seeds * sum(job.horizon * (_action_length(job.body) + 1) for job in jobs if job.options.record)
    require_memory(numbers, "the study's records", "leave out record, or give fewer seeds or rounds")


def _action_length(body: Body) -> int:
    return len(body.labels) if isinstance(body, LabelledArms) else body.ambient_dim


def _can_describe(body: Body) -> bool:
    """Changing arms cannot, and a user's own kind of body may not."""
    return type(body).describe is not Body.describe


def _checked_horizon(request: Request, seeds: list[int], code: list[UsersCode]) -> int:
    """The rounds that a setting plays. An error that one seed alone meets is left for that run to report."""
    body, losses, horizon, learner, options, _ = request
    parts = learner.value, losses.value, options
    for seed in seeds[:2]:
        try:
            with isolated(parts, (each.state_holders for each in code)) as (algorithm, sequence, options):
                told = options.scale, options.observation, options.delay
                kind: dict[str, Any] = {"comparator": options.comparator, "pseudo": options.pseudo}
                return prepare(algorithm, body.value, sequence, horizon, seed, *told, **kind)[1].horizon
        except Exception as error:
            problem = error
    if isinstance(problem, ValueError):
        raise ValueError(f"{learner.label} on {body.label} with {losses.label}: {problem}") from problem
    raise problem


def _bound_note(algorithm: Any) -> str | None:
    """A wrapper's bound rests on that of the learner inside, and so has the same proviso."""
    inner = wrapped(algorithm)
    return getattr(algorithm, "bound_note", None) or (None if inner is None else _bound_note(inner))


def _setting(
    request: Request, horizon: int, definition: dict[str, Any], own: dict[str, UsersCode]
) -> Setting:
    body, losses, _, learner, _, columns = request
    fields: dict[str, Any] = {
        "learner": learner.label,
        "body": body.label,
        "dim": int(body.value.dim),
        "losses": losses.label,
        "horizon": horizon,
        "parameters": body.parameters | losses.parameters | learner.parameters | columns,
        "definition": definition,
    }
    code = {role: part.hashes for role, part in own.items()}
    has_changed_default = learner.former_description != learner.description
    former = {"learner": learner.former_description} if has_changed_default else {}
    setting_id = digest(describe(fields | {"definition": definition | former}))
    return Setting(id=setting_id, bound_note=_bound_note(learner.value), code=code, former=former, **fields)
