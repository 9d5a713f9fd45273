"""The two formats of published networks: TNTP, and that of the 9th DIMACS Implementation Challenge."""

import re
import statistics

import numpy as np

from geometry.files.errors import place, quote
from geometry.files.tables.cells import find_decimal, to_numbers, why_no_number
from geometry.files.tables.rows import split, trimmed
from geometry.sets.graph import Graph, plain_name

_FIELDS = ("capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type")
_SYNONYMS = {"speed_limit": "speed", "type": "link_type"}
_PADDING = ' \t\xa0",;'  # that a spreadsheet puts around a line
_NOT_FINITE = {"": np.nan, "inf": np.inf}  # in published files; refused only if their column is used
_COLUMN_NAMES = re.compile(r"(?i)\W*(tail|from|init)\b.*(volume|flow)")  # flow files have no ~ before them
_TAG = re.compile(r"<([^>]*)>(.*)")

Row = tuple[int, list[str]]  # a line's number and its cells


def is_tntp(text: str) -> bool:
    return bool(re.search(r'(?im)^[ \t",;]*(<\s*(number of|end of meta|first thru)|~\s*(init|tail))', text))


def is_dimacs(text: str) -> bool:
    """Arcs alone count, so that a lost problem line is missed; but not among the edges of other nodes."""
    problem = re.search(r'(?im)^[ \t"]*p[ \t",;]+(sp|max|min|edge|aux)[ \t",;]+\w+[ \t",;]+\w', text)
    return bool(problem or re.match(r"(\s*c\b.*\n)*\s*a[ \t]+\d+[ \t]+\d+[ \t]+-?\d+\s+a\s", text))


def _cells(line: str) -> list[str]:
    """Spaces or tabs part them, unless a spreadsheet has put commas or semicolons there."""
    cells = re.split(r"[\s;:]+", line.replace('"', ""))
    return cells if "," not in cells[0] else [cell for cell in trimmed(split(line, ",")) if cell != ";"]


def _table(rows: list[Row], width: int, decimal: str | None) -> tuple[list, np.ndarray]:
    """The edges in the first two columns, and the other columns."""
    for line, cells in rows:
        if len(cells) != width:
            raise ValueError(f"line {line} has {len(cells)} values, but a link has {width}")
    flat = [cell.rstrip(";") for _, cells in rows for cell in cells]

    def where(position: int) -> str:
        return place(rows[position // width][0], position % width)

    if decimal is None and any("," in cell for cell in flat):
        decimal = find_decimal(((where(i), cell) for i, cell in enumerate(flat)), True)
    values = to_numbers(flat, decimal or ".")
    for position in np.flatnonzero(np.isnan(values)).tolist():
        if position % width < 2 or flat[position].lower() not in _NOT_FINITE:
            raise ValueError(f"{where(position)}: {why_no_number(flat[position], decimal or '.')}")
        values[position] = _NOT_FINITE[flat[position].lower()]
    values = values.reshape(-1, width)
    if len(unfit := np.argwhere((values[:, :2] % 1 != 0) | (np.abs(values[:, :2]) >= 2**53))):
        position = unfit[0, 0] * width + unfit[0, 1]
        raise ValueError(f"{where(position)}: a node is a whole number, not {quote(flat[position])}")
    return list(map(tuple, values[:, :2].astype(np.int64).tolist())), values[:, 2:].T.copy()


def _require_links(found: int, declared: int | None) -> None:
    if declared is not None and found != declared:
        raise ValueError(
            f"the header declares {declared} links, but the file has {found}: it may be cut short;"
            " if the links are right, correct the number in the header"
        )
    if not found:
        raise ValueError("the file has no links")


def _whole(tags: dict[str, str], name: str) -> int | None:
    if tags.get(name, "-1") == "-1":  # flow files have this for "not given"
        return None
    if not (match := re.fullmatch(r'(\d+)(\.0*)?([\s",;]*[~#].*)?', tags[name])):
        raise ValueError(f"<{name}> must be a whole number, not {quote(tags[name])}")
    return int(match[1])


def _field_names(comment: str, count: int) -> list[str]:
    """Those of the comment above the links, if it names the columns, and else the standard ones."""
    bare = re.sub(r'\([^()]*\)|[~"]|:\s', "", comment).strip(_PADDING)
    for separator in (r"(?:\t\s*+[,;]?|[,;])\s*+", r"\s+"):
        names = [_SYNONYMS.get(name, name) for name in map(plain_name, re.split(separator, bare))][2:]
        if len(set(names)) == len(names) == count and {"free_flow_time", "volume", "flow"} & set(names):
            return names
    return [*_FIELDS, *(f"column_{i + 3}" for i in range(len(_FIELDS), count))][:count]


def parse_tntp(lines: list[str], decimal: str | None) -> Graph:
    tags: dict[str, str] = {}
    rows: list[Row] = []
    comment = ""
    for number, line in enumerate(lines, 1):
        bare = line.strip(_PADDING)
        if tag := _TAG.match(bare):
            tags[" ".join(tag[1].upper().split())] = tag[2].strip(_PADDING)
        elif bare.startswith(("~", "#")) or _COLUMN_NAMES.match(bare):
            comment = bare if not rows and ("free" in bare.lower() or _COLUMN_NAMES.match(bare)) else comment
        elif bare and (tags or comment):  # what comes before both is a title
            rows.append((number, _cells(line.partition("~")[0].strip(_PADDING))))
    if "TOTAL OD FLOW" in tags:
        raise ValueError("this is a table of trips: the network is in the file that ends in _net.tntp")
    _require_links(len(rows), _whole(tags, "NUMBER OF LINKS"))
    width = max(statistics.mode(len(cells) for _, cells in rows), 2)
    for number, cells in rows:
        if len(cells) < width and len(tabbed := lines[number - 1].strip(_PADDING).split("\t")) == width:
            cells[:] = map(str.strip, tabbed)  # with the empty ones
    edges, values = _table(rows, width, decimal)
    first = _whole(tags, "FIRST THRU NODE") or 1
    zones = frozenset(node for edge in edges for node in edge if 0 < node < first)
    return Graph(edges, dict(zip(_field_names(comment, len(values)), values, strict=True)), zones)


def parse_dimacs(lines: list[str], decimal: str | None) -> Graph:
    rows: list[Row] = []
    sizes = None
    for number, line in enumerate(lines, 1):
        kind, *cells = _cells(line.strip(_PADDING).lower())
        if kind == "a" and sizes:
            rows.append((number, cells))
        elif kind == "p" and not sizes:
            if not (problem := re.fullmatch(r"sp (\d+) (\d+)", " ".join(cells))):
                raise ValueError(
                    f"line {number}: {quote(line)} is no shortest-path problem, 'p sp NODES ARCS'"
                )
            sizes = int(problem[1]), int(problem[2])
        elif kind and not kind.startswith(("c", "#")):
            wanted = "an arc, 'a TAIL HEAD LENGTH'" if sizes else "the problem line, 'p sp NODES ARCS'"
            raise ValueError(f"line {number}: expected {wanted}, not {quote(line)}")
    if not sizes:
        raise ValueError("the problem line, 'p sp NODES ARCS', is missing")
    _require_links(len(rows), sizes[1])
    edges, (lengths,) = _table(rows, 3, decimal)
    for (number, _), edge in zip(rows, edges, strict=True):
        if not 1 <= min(edge) <= max(edge) <= sizes[0]:
            raise ValueError(f"line {number} has an unknown node: the header declares nodes 1 to {sizes[0]}")
    return Graph(edges, {"length": lengths, "weight": lengths})
