"""Which columns of a labelled table are features, and which of those hold categories."""

import re

import numpy as np

from geometry.files.errors import quote
from geometry.files.tables.cells import is_marked, is_missing, is_number, is_whole, to_numbers
from geometry.files.tables.dates import is_date
from geometry.files.tables.grids import Grid, Labels
from geometry.files.tables.labels import is_label_name
from geometry.support.limits import MAX_DIM, require_at_most

TRUTHS = {"false": 0, "true": 1}
_INDEX_NAME = re.compile(r"unnamed: \d+(\.\d+)?|index|id|", re.IGNORECASE)
_ID_NAME = re.compile(
    r"(?i:unnamed: .*|index|idx|#|n[or]\.?|row|(.*[ _.-])?id|(row|id)[ _.-]?n\w*)|.*[a-z]I[dD]"
)
_WITH_UNIT = re.compile(r"[(+-]?\d[\d.,]*+ ?(?!st|nd|rd|th)(?:[a-zµ°][a-zA-Z/]{0,3}|\))")
_FEW = 8  # rows, which may all differ or be in order by chance
_MANY = 20  # different values


def is_index(grid: Grid, column: int, leading: bool) -> bool:
    """Whether a column plainly names the rows. Each time that pandas saves a table, it may add one."""
    name, cells = grid.name(column), [row[column] for row in grid.sample]
    numbers = to_numbers([cell.replace(",", ".") for cell in cells], ".")
    if grid.bare:
        return False
    if leading and grid.names and _INDEX_NAME.fullmatch(name):
        return not (name.lower() == "index" and any(is_number(x) and not is_whole(x) for x in cells))
    # A few readings under a name such as NO may all differ by chance.
    is_sure = "id" in name.lower() or len(cells) > 5 * _MANY or len(set(np.diff(numbers) > 0)) < 2
    if _ID_NAME.fullmatch(name) and is_sure and not np.any(numbers % 1 > 0) and len(set(cells)) == len(cells):
        return True
    counts = numbers[0] in (0, 1) and bool(np.all(np.diff(numbers) == 1))
    is_nameless = (not name or name.isdecimal()) and len(cells) >= _FEW
    return leading and counts and (is_nameless or is_label_name(name) or name.endswith("ID"))


def likely_index(grid: Grid, columns: list[int], values: np.ndarray, by_name: bool = False) -> str | None:
    """A message, if one of these features may number the rows. In a sorted table that leaks the label."""
    if len(values) < _FEW or np.count_nonzero(np.ptp(values, axis=0)) < 2:
        return None
    for column, own in zip(columns, values.T, strict=True):
        if np.any(own[:_MANY] % 1) or np.any(own % 1):
            continue
        steps, different = np.diff(own), len(np.unique(own))
        is_serial = np.all(steps > 0) or np.all(steps < 0) or different == len(own) == np.ptp(own) + 1
        is_code = column == 0 and not (grid.names or grid.bare) and different > max(0.9 * len(own), 5 * _MANY)
        if (not by_name and (is_serial or is_code)) or _ID_NAME.fullmatch(grid.name(column)):
            return (
                f"{grid.where(column, 0)}: this column may number the rows, yet is read as a feature; choose "
                "the features with columns=[...]"
            )
    return None


def text_columns(grid: Grid, columns: list[int]) -> Labels:
    """The cells of those columns that hold no number, or that the file declares to hold categories."""
    worded = [at for at in columns if at in grid.nominal or not any(is_number(x[at]) for x in grid.sample)]
    cells = grid.read([], worded)[1] if worded else {}
    return {at: cells[at] for at in worded if _are_categories(set(cells[at]), at in grid.nominal)}


def _are_categories(values: set[str], declared: bool) -> bool:
    if declared:  # two numbers, such as 0 and 1, are an indicator already
        return len(values) > 2 or not all(map(is_number, values))
    filled = [value for value in values if not is_missing(value) or value.lower() in ("none", "-")]
    quantities = sum(is_date(x) or is_marked(x) or bool(_WITH_UNIT.fullmatch(x)) for x in filled)
    return 2 * quantities < len(filled) and not any(map(is_number, filled))


def likely_quantities(grid: Grid, texts: Labels) -> str | None:
    """A message, if the many categories of a column differ in nothing but a number, as "41 years" do."""
    for column, cells in texts.items():
        stems = {re.sub(r"(?<![\w.])-?\d[\d.,]*+", "", value, count=1) for value in set(cells)}
        if len(set(cells)) > _FEW * len(stems) and column not in grid.nominal:
            return f"{grid.where(column, 0)}: {quote(cells[0])} is read as a category; write a number alone"
    return None


def are_names(cells: list[str], name: str, leading: bool) -> bool:
    """Whether texts are too varied to be categories. A few names may occur twice."""
    different = len(set(cells))
    if leading and different == len(cells) and (different >= _FEW or not name or is_label_name(name)):
        return True
    return different > max(_MANY, 0.75 * len(cells))


def are_truths(cells: list[str], strictly: bool = True) -> bool:
    """Whether the cells are true and false, or if not `strictly`, nearly all."""
    return 10 * sum(cell.lower() in TRUTHS for cell in cells) >= (10 if strictly else 9) * len(cells)


def codes_of(grid: Grid, column: int, cells: list[str]) -> np.ndarray:
    """0 and 1 for false and true; otherwise each cell's place among the column's sorted values."""
    if are_truths(cells, column in grid.nominal):
        for row in (row for row, cell in enumerate(cells) if cell.lower() not in TRUTHS):
            raise ValueError(f"{grid.where(column, row)}: {quote(cells[row])} is neither true nor false")
        return np.array([TRUTHS[cell.lower()] for cell in cells], float)
    for row in (row for row, cell in enumerate(cells) if not cell and grid.is_short(row)):
        raise ValueError(f"{grid.where(column, row)}: the row is cut short; write ? for a missing category")
    places = {value: place for place, value in enumerate(sorted(set(cells)))}
    return np.array([places[cell] for cell in cells], float)


def with_indicators(values: np.ndarray, categories: list[int]) -> np.ndarray:
    """The table with each of these columns of codes replaced by a column of 0s and 1s for each code."""
    if not categories:
        return values
    counts = {at: int(values[:, at].max()) + 1 for at in categories}
    width = values.shape[1] - len(counts) + sum(counts.values())
    require_at_most(width, MAX_DIM, "features, with one for each category")
    blocks = [x[:, None] == np.arange(counts[at]) if at in counts else x for at, x in enumerate(values.T)]
    return np.column_stack(blocks).astype(float)
