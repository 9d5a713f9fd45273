"""Naming what differs between two settings."""

from typing import Any, NamedTuple

from bandits.losses.comparators import RegretKind
from bandits.studies.labels import changed_code, kind_label
from bandits.studies.records import ROLES, Setting


class Change(NamedTuple):
    text: str
    role: str = "learner"  # whose label to replace


def code_change(before: Setting, after: Setting) -> Change | None:
    """How the user's code differs, where both settings have a record of it."""
    if before.code is None or after.code is None:
        return None
    for role in dict.fromkeys([*before.code, *after.code]):
        if names := changed_code(before.code.get(role, {}), after.code.get(role, {})):
            role = role if role in ROLES else "learner"
            return Change(f"the definition of {getattr(before, role)} has changed, in {names[0]}", role)
    return None


def differences(before: Setting, after: Setting) -> list[tuple[tuple[str, ...], Any, Any]]:
    """The path of each entry that differs, with its two values."""
    # A setting with no entry `former` is written with the former defaults, so only those can be compared.
    as_formerly = before.former is None or after.former is None
    old, new = (flatten({"": each.columns, **_definition(each, as_formerly)}) for each in (before, after))
    return [(path, old.get(path), new.get(path)) for path in old | new if old.get(path) != new.get(path)]


def _definition(setting: Setting, as_formerly: bool) -> dict[str, Any]:
    former = setting.former if as_formerly and setting.former else {}
    return {role: former.get(role, part) for role, part in setting.definition.items()}


def has_changed(before: Setting, after: Setting) -> bool:
    """Whether two settings of one id differ in what it leaves out: the user's code, or a changed default."""
    return bool(
        code_change(before, after) or ((before.former or after.former) and differences(before, after))
    )


def kind_change(before: RegretKind, after: RegretKind) -> str:
    name = "comparator" if before.comparator != after.comparator else "pseudo"
    was, now = getattr(before, name), getattr(after, name)
    return f"{name} was {was!r} and is now {now!r}: it holds {kind_label(before)}, not {kind_label(after)}"


def change(before: Setting, after: Setting) -> Change | None:
    """The first difference, in words."""
    found = differences(before, after)
    if not found:
        return code_change(before, after)
    if before.kind != after.kind:
        return Change(kind_change(before.kind, after.kind))
    path, was, now = found[0]
    role = path[0] if path[0] in ROLES else path[-1] if path[-1] in ROLES else "learner"
    if path == ("body",):
        return Change(f"the body {before.body} has changed", role)
    if path[0] in ROLES and path[-1] in ("sha256", "shape"):
        return Change(f"the data of {getattr(before, role)} have changed", role)
    if path[0] in ROLES and (
        len(path) == 1 or path[1] != "parameters" or path[-1] in ("strategy", "function", "type")
    ):
        return code_change(before, after) or Change(
            f"the definition of {getattr(before, role)} has changed", role
        )
    return Change(f"{path[-1]} was {was!r} and is now {now!r}", role)


def environment_changes(theirs: dict[str, str], ours: dict[str, str]) -> str:
    """Such as "numpy 2.0.0, blas openblas Haswell". What only one side recorded cannot be compared."""
    return ", ".join(f"{name} {value}" for name, value in theirs.items() if ours.get(name, value) != value)


def flatten(value: Any, path: tuple[str, ...] = ()) -> dict[tuple[str, ...], Any]:
    if not isinstance(value, dict):
        return {path: value}
    return {key: leaf for name, part in value.items() for key, leaf in flatten(part, (*path, name)).items()}
