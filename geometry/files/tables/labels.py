"""Columns that label the rows, as dates, names or a count, and so are not data."""

import functools
import re
from collections.abc import Callable

import numpy as np

from geometry.files.errors import quote
from geometry.files.tables.cells import is_missing, is_number, is_whole, is_word, to_numbers
from geometry.files.tables.dates import (
    are_compact_dates,
    are_periods,
    check_dates,
    is_clock,
    is_date,
    out_of_order,
)
from geometry.files.tables.quotes import is_time_name

_DATE_NAME = re.compile(r"(?s)(.*[ _])?(dates?|datetime|timestamp)([ _].*)?|datum|fecha|дата|日期|日付")
_INDEX_NAME = re.compile(r"unnamed: \d+(\.\d+)?|index|idx|#|nr\.?|no\.|(.*[ _])?id|(row|round)s?([ _]\w+)?")
# These can name a coordinate too, so the values have to show that the column is an index.
_COUNT_NAME = re.compile(
    r"t|no|time|time ?step|step|iter|iteration|trial|period|day|week|month|year|obs|vertex|point|name|label"
)
_LETTERS = ("i", "j", "k", "n")
SUMMARY = re.compile(r"(grand |sub)?totals?|sum|summe|gesamt|mean|average|avg", re.IGNORECASE)
_ROW_NAME = re.compile(r"[^\W\d][\w -]*")
_REMARK_NAME = re.compile(
    r"notes?|(.*[ _])?(remarks?|comments?|description|memo|annotations?)|bemerkung(en)?|kommentar|备注|備考"
)
_TAG_NAME = re.compile(r"\W*(ticker|tic|symbol|asset|stock|security|instrument|permno|isin|name)\W*")
_CODE_NAME = re.compile(r"\W*(ticker|symbol|permno|permco|gvkey)\W*")
_WITH_UNIT = re.compile(r"(?i)\W*+[^\W\d]{0,3}\W*+\d[\d.,' ]*+\W*+[^\W\d]{0,3}\W*+|true|false")

_LONG = 8  # from this many rows on, a column is not in order by chance
_EPOCH_SECONDS = 10**8
_SERIAL = 10_000  # days or seconds since an epoch are at least this many


def is_label_name(name: str) -> bool:
    """Whether a column with this name may hold dates, row names or a count."""
    return any(pattern.fullmatch(name.lower()) for pattern in (_DATE_NAME, _INDEX_NAME, _COUNT_NAME))


def are_row_names(cells: list[str], name: str | None) -> bool:
    """Whether the cells are words such as v1, v2, and neither damaged numbers nor unreadable dates."""
    if (
        any(map(is_number, cells))
        or all(map(is_missing, cells))
        or _DATE_NAME.fullmatch((name or "").lower())
    ):
        return False
    if re.search(r"(?<!\d)(19|20)\d\d(?!\d)", cells[0]):
        return False
    if name is not None and (not name or is_label_name(name)):
        return True
    return len(set(cells)) == len(cells) > 1 and all(map(_ROW_NAME.fullmatch, cells))


def is_remark_name(name: str) -> bool:
    return bool(_REMARK_NAME.fullmatch(name.lower()))


def is_date_name(name: str) -> bool:
    return bool(_DATE_NAME.fullmatch(name.lower().strip("<>")))


def is_tag_name(name: str) -> bool:
    """Whether a column with this name says which asset each row is about."""
    return bool(_TAG_NAME.fullmatch(name.lower()))


def is_code_name(name: str) -> bool:
    """Whether even numbers under this name say which asset a row is about. "Stock" may head its prices."""
    return bool(_CODE_NAME.fullmatch(name.lower()))


def are_remarks(cells: list[str], name: str) -> bool:
    """Whether the cells are free text, and neither numbers with units nor unreadable dates."""
    filled = [cell for cell in cells if not is_missing(cell)]
    if is_remark_name(name):
        return 2 * sum(map(is_number, filled)) <= len(filled)
    if len(cells) < 2 or not filled or is_date_name(name) or any(map(is_number, filled)):
        return False
    prose = [cell for cell in filled if is_word(cell) and not _WITH_UNIT.fullmatch(cell)]
    dated = len(filled) == len(cells) and all(re.search(r"(19|20)\d\d", cell) for cell in filled)
    return is_tag_name(name) or (2 * len(prose) > len(filled) and not dated)


def check_labels(labels: dict[int, list[str]], names: list[str], where: Callable[[int, int], str]) -> None:
    """Refuse labels which show that the rows are not all data, or are not in order."""
    days = next((cells for cells in labels.values() if is_date(cells[0]) and not is_clock(cells[0])), None)
    for column, cells in labels.items():
        at = functools.partial(where, column)
        if SUMMARY.fullmatch(cells[-1].rstrip(":")):
            raise ValueError(f"{at(len(cells) - 1)}: {quote(cells[-1])} marks a summary; delete that row")
        if days and is_clock(cells[0]) and is_date(f"{days[0]} {cells[0]}"):  # a clock restarts each day
            check_dates([f"{day} {clock}" for day, clock in zip(days, cells, strict=True)], at)
        elif is_date(cells[0]):
            check_dates(cells, at)
        elif is_number(cells[0]):
            values = to_numbers(cells, ".")
            stamps = "time" in names[column].lower() and values.min() > _EPOCH_SECONDS
            if stamps or is_date_name(names[column]) or are_compact_dates(values):
                _check_order(values, at)


def check_calendar(labels: dict[int, list[str]], names: list[str], where: Callable[[int, int], str]) -> None:
    """Refuse dates that run backwards and are written as numbers: years, 202401, or seconds since 1970."""
    numbers = {at: to_numbers(cells, ".") for at, cells in labels.items() if is_number(cells[0])}
    named = {names[at].lower(): values for at, values in numbers.items()}
    for at, values in numbers.items():
        name = names[at].lower()
        if name in ("", "year", "month") and are_periods(values):
            for part in ("quarter", "month", "day") if name == "year" else ():
                values = values * 100 + named[part] if part in named else values
        elif not (is_time_name(name) and values.min() > _EPOCH_SECONDS):
            continue
        _check_order(values, functools.partial(where, at))


def check_one_row_a_round(labels: dict[int, list[str]], names: list[str]) -> None:
    """Refuse a long table, in which the rows of several assets are stacked."""
    timed = [at for at in labels if is_date_name(names[at]) or is_time_name(names[at])]
    stamps = [cells for at, cells in labels.items() if at in timed or is_date(cells[0])]
    rounds = list(zip(*stamps, strict=True))
    repeated = 0 < 4 * len(set(rounds)) <= 3 * len(rounds)
    for column, cells in labels.items():
        if repeated:
            stacked = len(set(zip(rounds, cells, strict=True))) == len(cells) > len(set(cells))
        else:
            stacked = is_tag_name(names[column]) and 1 < len(set(cells)) <= len(cells) / 2
        if stacked and not is_remark_name(names[column]):
            raise ValueError(
                f"column {column + 1} ({quote(names[column])}) shows that the rows of several series are "
                "stacked; give each its own column, as pandas' pivot does, or if every row is a round pass "
                "index=False and columns=[...]"
            )


def is_index(
    values: np.ndarray, column: int, name: str | None, leading: bool, where: Callable[[int], str]
) -> bool | None:
    """Whether a column of numbers labels the rows; None if it may. `leading`: no data lies to its left."""
    key = (name or "").lower().strip("<>")
    dated, indexed = _DATE_NAME.fullmatch(key), _INDEX_NAME.fullmatch(key)
    counted = _COUNT_NAME.fullmatch(key) and (leading or len(key) > 2)
    if not (leading or dated or indexed or counted):
        return False
    own = values[:, column]
    if dated or (len(own) > 1 and are_compact_dates(own)):
        _check_order(own, where)
        return True
    steps, whole = np.diff(own), bool(np.all(own % 1 == 0))
    rising = bool(np.all(steps > 0))
    if indexed or (leading and name == ""):
        return True if whole and rising else None
    if counted and whole and len(own) > 1 and np.all(steps == 1):
        # "Vertex list" above a polygon is a title, though it splits into two names.
        return None if key in ("vertex", "point") and values.shape[1] == 2 else True
    if counted or (leading and key in _LETTERS):
        ordered = rising or np.all(steps < 0)
        regular = whole or len(own) >= _LONG or np.allclose(steps, steps[:1], atol=0)
        return None if (len(own) > 2 or own.min() >= _SERIAL) and ordered and regular else False
    return False


def looks_like_index(values: np.ndarray, sample: list[list[str]]) -> bool:
    """Whether a first column with no telling name is in order, and unlike the columns beside it."""
    own, others = values[:, 0], values[:, 1:]
    steps = np.diff(own)
    if not others.size or len(own) < 3 or np.any(own % 1) or not (np.all(steps > 0) or np.all(steps < 0)):
        return False
    counts = own[0] in (0, 1) and np.all(steps == 1)
    serial = own.min() >= _SERIAL and np.abs(steps).max() <= own.min() / 100
    if len(own) >= _LONG and (serial or np.abs(own).max() > np.abs(others).max() or np.any(others % 1)):
        return True
    spelt_apart = all(is_whole(row[0]) and not any(map(is_whole, row[1:])) for row in sample)
    return bool((counts or serial) and spelt_apart)


def _check_order(dates: np.ndarray, where: Callable[[int], str]) -> None:
    backwards = np.diff(dates) < 0
    if backwards.any():
        row = int(backwards.argmax()) + 1
        raise out_of_order(where(row), f"{dates[row]:.15g}", f"{dates[row - 1]:.15g}")
