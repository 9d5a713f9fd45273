"""Names for settings that say just enough to tell them apart."""

import difflib
import shlex
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, TypeVar

from bandits.losses.comparators import RegretKind, Segments
from bandits.studies.records import INNER, OWN_STATE, ROLES, STANDARD_COLUMNS, CodeHashes, Setting

Item = TypeVar("Item")
Key = TypeVar("Key")


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """The items by their key. Groups and their members keep the order in which they came."""
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def column_names(settings: Sequence[Setting]) -> list[str]:
    names = [*STANDARD_COLUMNS, *(name for setting in settings for name in setting.parameters)]
    return list(dict.fromkeys(names))


def varying_columns(settings: Sequence[Setting]) -> list[str]:
    rows = [setting.columns for setting in settings]
    return [name for name in column_names(settings) if _count_distinct(rows, [name]) > 1]


def telling_columns(settings: Sequence[Setting], given: Sequence[str] = ()) -> list[str]:
    """The labels that vary, and the other columns needed to tell the settings apart once `given` is known."""
    rows = [setting.columns for setting in settings]
    kept = [name for name in varying_columns(settings) if name not in given]
    distinct = _count_distinct(rows, [*given, *kept])
    for name in reversed(kept.copy()):
        others = [other for other in kept if other != name]
        if name not in ROLES and _count_distinct(rows, [*given, *others]) == distinct:
            kept = others
    return kept


def _count_distinct(rows: list[dict[str, Any]], names: Sequence[str]) -> int:
    return len({tuple(repr(row.get(name)) for name in names) for row in rows})


def label(setting: Setting, names: Iterable[str]) -> str:
    """Such as "EW, cube, dim=4"."""
    columns = setting.columns
    shown = (name for name in dict.fromkeys(names) if name in columns)
    return ", ".join(columns[name] if name in ROLES else f"{name}={columns[name]}" for name in shown)


def distinct_labels(settings: Sequence[Setting]) -> list[str]:
    """A label for each setting: its learner's, if nothing else varies."""
    names = ["learner", *telling_columns(settings)]
    return [label(setting, names) for setting in settings]


def kind_label(kind: RegretKind) -> str:
    """Its name, with the rounds that tell one division into segments from another."""
    starts = kind.comparator.starts if isinstance(kind.comparator, Segments) else ()
    if len(starts) > 4:
        return f"{kind.name} (new segments at {len(starts)} rounds from {starts[0]} to {starts[-1]})"
    return f"{kind.name} (new segments at {', '.join(map(str, starts))})" if starts else kind.name


def kinds_of(settings: Iterable[Setting]) -> list[RegretKind]:
    return list(dict.fromkeys(setting.kind for setting in settings))


def inner_name(name: str, own: Collection[str]) -> str:
    """What a wrapper with the parameters `own` calls a parameter of what it wraps."""
    return INNER + name if name in own or name.startswith(INNER) else name


def label_list(given: str | Iterable[str] | None) -> list[str]:
    """One label, several or none."""
    if given is not None and not isinstance(given, Iterable):
        raise ValueError(f"give a label or a list of labels, not {given!r}")
    return [given] if isinstance(given, str) else list(map(str, () if given is None else given))


def replace_option(labels: list[str]) -> str:
    """How to have these labels' runs made anew, in Python and on the command line."""
    return f"replace={labels!r} (--replace {shlex.join(labels)})"


def require_distinct(settings: Sequence[Setting]) -> None:
    name, times = Counter(distinct_labels(settings)).most_common(1)[0]
    if times > 1:
        raise ValueError(f"{times} settings would all be called {name!r}: give each its own label")


def changed_code(before: CodeHashes, after: CodeHashes) -> list[str]:
    """The names in the user's code that differ. A module may be renamed, if it holds the same."""
    names = [
        (module, name)
        for module in before.keys() & after.keys()
        for name in before[module] | after[module]
        if before[module].get(name) != after[module].get(name)
    ]
    old, new = (
        {
            (name, content): module
            for module in one.keys() - other.keys()
            for name, content in one[module].items()
        }
        for one, other in ((before, after), (after, before))
    )
    names += [((old | new)[entry], entry[0]) for entry in old.keys() ^ new.keys()]
    if bool(before) != bool(after):
        names = [("", name) for name in (before or after)[""]]
    # Messages quote the first name, so the likeliest cause leads: a name that both sides have. The object's
    # own state comes last, since it changes along with anything else.
    names.sort(
        key=lambda at: (
            at == ("", OWN_STATE),
            any(at[1] not in side.get(at[0], ()) for side in (before, after)),
            at,
        )
    )
    return [name if module in ("", "__main__") else f"{module}.{name}" for module, name in names]


def one_line(text: object) -> str:
    """The text without line breaks or terminal control codes."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in str(text)).split())


def unknown(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """The error for a name that is not among the known ones, with a suggestion if it looks misspelt."""
    known = list(dict.fromkeys(known))
    close = difflib.get_close_matches(str(name).lower(), known, n=1, cutoff=0.65)
    if close:
        return ValueError(f"unknown {kind} {name!r}: did you mean {close[0]!r}?")
    return ValueError(
        f"unknown {kind} {name!r}: " + (f"choose from {', '.join(known)}" if known else "none is taken")
    )
