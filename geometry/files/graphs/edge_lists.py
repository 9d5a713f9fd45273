"""A table with an edge in each row: its tail, its head, and any numbers."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from geometry.files.errors import listing, place, quote
from geometry.files.graphs.names import PLAIN, WORDS, find_ends, named_ends, puts_ends_elsewhere
from geometry.files.limits import EDGE_COLUMNS, check_shape
from geometry.files.tables.cells import find_decimal, is_number, is_word, to_number, to_numbers, why_no_number
from geometry.files.tables.rows import SPACES, Rows, split, trimmed
from geometry.sets.directions import is_about_ways
from geometry.sets.graph import Edge, Graph, as_graph
from geometry.support.limits import require_at_most
from geometry.support.warning import warn

_TITLE_ROWS = 10
_DEPTH = 100  # of dicts within dicts
_SAVED_BY_NUMPY = re.compile(r"-?\d\.\d{18}e\+(0\d|1[0-4])|-?\d{1,15}\.0{4,}")  # 1.000 may be a thousand
_WITH_ATTRIBUTES = re.compile(r"""([^{]+)\{((?:['"].*)?)\}\s*""")
_ATTRIBUTE = re.compile(r"""['"]([^'"]+)['"]: ?(?:np\.\w+\()?('[^']*'|"[^"]*"|[^,)]*)""")
_ENCLOSED_NAMES = re.compile(r'^"?(\([^()"]*\))"? "?(\([^()"]*\))"?')  # the nodes of a grid
_SHEET_ERROR = re.compile(r"#(N/A|NAME\?|[A-Z/0 ]+!)")
_MISSING = {"", "na", "n/a", "<na>", "nan", "null", "none"}
_SAYS_UNDIRECTED = re.compile(r"(?i)\bundirected\b|^\s*sym\s")  # the second is KONECT's

Cells = list[list[str]]


def _starts_with_header(table: Cells) -> bool:
    first, rest = table[0], table[1:]
    is_overlong = is_number(first[-1]) and len(first) > max(map(len, rest), default=0)  # a name was cut
    if not rest:
        return len(first) > 2 and all(map(is_word, first))
    if any(map(is_number, first[:2])) or is_overlong:
        return False
    columns = ([row[i] for row in rest if i < len(row) and row[i]] for i in range(len(first)))
    above_numbers = [
        is_word(name) and bool(cells) and all(map(is_number, cells))
        for name, cells in zip(first, columns, strict=True)
    ]
    if not first[0] or any(above_numbers[2:]):
        return True
    meets_others = any(node in first[:2] for row in rest for node in row[:2])
    if not meets_others and all(above_numbers[:2]):
        return True
    has_numbers, is_named = any(map(is_number, first)), named_ends(first, WORDS)
    if (meets_others and has_numbers) or (not is_named and (meets_others or has_numbers)):
        return False
    lettered = named_ends(first) and re.search(r"(?i)\b([uvij]|(node|vertex|pu)\w*)\b", " ".join(first))
    if not meets_others and (any(above_numbers) or lettered):
        return True
    raise ValueError(
        f"the first row ({listing(first)}) may be a header or an edge: pass header=True or header=False"
    )


def _find_header(table: Cells, header: bool | None, separator: str) -> tuple[list[str], int]:
    """The names of the columns, if there are any, and the first row of edges."""
    for row, cells in enumerate(table[:_TITLE_ROWS] if header is not False else []):
        ends = next(iter(named_ends(cells, WORDS)), None)
        if ends and not any(cells[i] in other for i in ends for other in table if other != cells):
            return cells, row + 1
        if any(map(is_number, cells)) and len(cells) >= len(table[-1]):
            break
    start = next((row for row, cells in enumerate(table) if len(cells) > 1 or is_number(cells[0])), 0)
    first, rest = table[start], table[start + 1 :]
    if header is not None:
        return (first, start + 1) if header else ([], start)
    numbered = [str(at) for at in range(len(first))]  # as pandas calls nameless columns
    if first == ["", *numbered[:-1]] or _starts_with_header(table[start:]):
        return first, start + 1
    if first[0].isdecimal() and first[1:] == [str(len(rest))] and min(map(len, rest), default=0) > 2:
        return [], start + 1  # it counts the nodes and edges, and is too short to be an edge itself
    is_numbered = first == numbered and separator != SPACES and bool(rest)
    nodes = {node for row in rest for node in row[:2]}
    may_count = len(rest) > 2 and first[-1] == str(len(rest)) and set(first[:-1]) == {str(len(nodes))}
    # Among lettered nodes, O and D may be two more. So may s and t, which are then seldom named just once.
    letters, is_alone = "".join(first[:2]).lower(), first[0] not in nodes and bool(nodes & {"a", "A"})
    may_name = letters in ("od", "do", "sd", "ft") or (letters in ("st", "uv", "ij") and is_alone)
    may_name = may_name and not any(map(is_number, first))
    role = "be pandas' header" if is_numbered else "be a header" if may_name else "count the nodes and edges"
    doubt = f"the first row ({listing(first)}) may {role}: pass header=True if so, or header=False"
    if is_numbered and not all(cell.isdecimal() for cell in rest[0]):  # pandas' floats always have a point
        raise ValueError(doubt)
    if is_numbered or may_count or may_name:
        warn(f"{doubt} (it was read as an edge)")
    return [], start


def _commented_names(rows: Rows, width: int) -> list[str]:
    """As in SNAP's "# FromNodeId ToNodeId". Between spaces, other words may be a sentence."""
    names = trimmed(split(rows.comment, rows.separator))
    if len(names) != width:
        return []
    is_header = named_ends(names, WORDS) or any(min(ends) < 2 for ends in named_ends(names))
    is_header = is_header or (rows.separator != SPACES and ", " not in rows.comment)
    if names[1:2] == ["to"] and names[0] != "from" and named_ends(names[:3:2], WORDS) == [(0, 1)]:
        return []  # a phrase, such as "source to target"
    return names if is_header and all(map(is_word, names[:2])) else []


def _refuse_unread_header(rows: Rows, table: Cells, seeks_ends: bool, seeks_ways: bool) -> None:
    """A comment that was not taken for the header may be one even so, and give another graph."""
    for comment in rows.comments:
        names = re.findall(
            r"[^\s,;|]+", re.sub(r"^[\w ]+:|\([^()]*\)|\[[^][]*\]", "", comment)
        )  # no lead or units
        is_prose = bool({"is", "are", "and"} & set(names)) or any(map(is_number, names))
        if is_prose or not 1 < len(names) == len(table[0]):
            continue
        has_ways = any(
            is_about_ways(name) and all(to_number(cell, ".") in (-1, 0, 1) or is_word(cell) for cell in cells)
            for name, *cells in list(zip(names, *table, strict=False))[2:]
        )
        if (seeks_ways and has_ways) or (seeks_ends and puts_ends_elsewhere(names)):
            raise ValueError(
                f"a comment ({listing(names)}) may name the columns: if so, make it a plain first row, with "
                "the same separator as the others; if not, pass header=False"
            )


def _refuse_matrix(first: list[str], rest: Cells) -> None:
    """A matrix has the same labels above and beside it, or else zeros down its diagonal."""
    labels = [row[0] for row in rest]
    labelled = sorted(first[-len(rest) :]) == sorted(labels) and len(first) <= len(rest) + 1
    labelled |= not first[0] and not all(map(is_number, labels)) and set(labels) <= set(first)
    square = [first, *rest][-len(first) :] if len(first) - len(rest) in (0, 1) else []
    diagonal = [to_number(row[i], ".") for i, row in enumerate(square) if i < len(row)]
    is_matrix = (labelled and not is_number(first[0])) or diagonal == [0] * max(len(first), 3)
    is_wide = labelled and len(first) > 3  # then words are marks, such as x
    has_words = not is_wide and any(is_word(cell) for row in rest[:10] for cell in row[1:])
    if is_matrix and len(rest) > 1 and not has_words and not named_ends(first, WORDS):
        raise ValueError(
            "this looks like an adjacency matrix: give Paths the graph from networkx.from_pandas_adjacency; "
            "or if each row is an edge, pass columns=[tail, head]"
        )


def _refuse_cut_names(table: Cells, lines: np.ndarray, separator: str) -> None:
    """With no header, only their shape can show that the rows are more than a tail, a head and numbers."""
    tails, heads = ({node for row in table for node in row[at : at + 1]} for at in (0, 1))
    nodes, is_regular = tails | heads, tails & heads and len(set(map(len, table))) == 1
    extras = [row[2:] for row in table if all(map(is_number, row[2:])) or set(row[2:]) <= nodes]
    sizes = set(map(len, extras))
    ragged = len(sizes) > 1 and (max(sizes) > 1 or all(set(cells) <= nodes for cells in extras))
    # A first column that names the rows never repeats, and meets the second only by chance.
    is_named = len(tails) == len(table) > 2 and any(row[2] in heads for row in table if row[2:])
    is_named = is_named and (not tails & heads or any(row[:1] == row[1:2] for row in table))
    is_listing = not tails & heads and all(re.match(r"\S+:(\s|$)", tail) for tail in tails)  # "1: 2, 3"
    for line, row in zip(lines, table, strict=True):
        cut = any(node.count("(") != node.count(")") or node in ("->", "--") for node in row[:2])
        worded = len(row) > 2 and is_word(row[2]) and row[2][0] != "#" and not all(map(is_number, row[:2]))
        worded = worded and (row[2] in nodes or not is_regular)
        spilt = separator == SPACES and (worded or (ragged and len(row) == 2 + max(sizes)))
        if cut or spilt or is_named or is_listing:
            raise ValueError(
                f"line {line}: {listing(row)} may not be a tail, a head and numbers. If names have spaces or "
                "commas, put them in double quotes; if this is an adjacency list, end the file's name in "
                ".adjlist; if two of these are the ends, pass their positions, as in columns=[0, 1]"
            )


def _chosen_ends(names: list[str], columns: list[str | int]) -> list[int]:
    if not isinstance(columns, list | tuple) or len(set(columns)) != 2 or len(columns) != 2:
        raise ValueError(f"columns must name two columns, those of the tail and the head, not {columns!r}")
    for column in columns:
        if column not in names and not (isinstance(column, int) and column >= 0):
            raise ValueError(f"there is no column {column!r}; the header has {listing(names) or 'none'}")
    return [column if isinstance(column, int) else names.index(column) for column in columns]


def as_edges(cells: list[str]) -> list[Edge]:
    """From each tail followed by its head. Leading zeros mark a code, which stays text."""
    nodes: list[int] | list[str]
    if all(re.fullmatch(r"-?(0|[1-9]\d{0,30})(\.0)?", cell) for cell in cells):
        nodes = [int(cell.removesuffix(".0")) for cell in cells]
    elif all(_SAVED_BY_NUMPY.fullmatch(cell) and float(cell).is_integer() for cell in cells):
        nodes = [int(float(cell)) for cell in cells]
    else:
        nodes = [unicodedata.normalize("NFC", cell) for cell in cells]  # macOS decomposes accents
    return list(zip(nodes[::2], nodes[1::2], strict=True))


def parse_edge_list(
    rows: Rows,
    header: bool | None,
    columns: list[str | int] | None,
    decimal: str | None,
    directed: bool | None,
) -> Graph:
    rows = _without_comments(_with_whole_names(rows))
    if all(map(_WITH_ATTRIBUTES.fullmatch, rows.texts)):
        return _from_networkx(rows, directed)
    table = list(map(rows.cells, range(len(rows.texts))))
    require_at_most(max(map(len, table)), EDGE_COLUMNS, "columns for a table of edges")
    check_shape(len(table), max(map(len, table)))
    is_data = header is None and is_number(table[0][0]) and _commented_names(rows, len(table[0]))
    names, start = ([], 0) if is_data else _find_header(table, header, rows.separator)
    below = table[start] if names and start < len(table) else []
    if sum(cell.strip("[]()") in ("-", "–") for cell in below) > 1 and not any(map(is_number, below)):
        start += 1  # a row of units, which has a dash for each end
    table, lines = table[start:], rows.lines[start:]
    if not table:
        raise ValueError("the file has a header, but no edges")
    is_commented, names = not names, names or _commented_names(rows, len(table[0]))
    if columns is None:
        _refuse_matrix(names or table[0], table[not names :])
        if not names:
            _refuse_cut_names(table, lines, rows.separator)
    if not names and header is None:
        _refuse_unread_header(rows, table, seeks_ends=columns is None, seeks_ways=directed is None)
    width = max(map(len, [*table, names]))
    for line, cells in zip(lines, table, strict=True):
        if cells == names and header is None:
            raise ValueError(
                f"line {line} repeats the header: delete it, or pass header=True if it is an edge"
            )
        if len(cells) > len(names) > 0:
            raise ValueError(f"line {line} has {len(cells)} cells, but the header has {len(names)}")
        cells += [""] * (width - len(cells))
    ends = find_ends(names, table, directed is not False) if columns is None else _chosen_ends(names, columns)
    nodes = {cells[i].lower() for cells in table for i in ends if i < width}
    gaps = _MISSING if all(map(is_number, nodes - _MISSING)) else {""}  # among words, NA may be a name
    for line, cells in zip(lines, table, strict=True):
        if any(i >= width or cells[i].lower() in gaps or _SHEET_ERROR.fullmatch(cells[i]) for i in ends):
            raise ValueError(f"line {line}: an edge needs a tail and a head, not {quote(' '.join(cells))}")
    others = {i: list(cells) for i, cells in enumerate(zip(*table, strict=True)) if i not in ends}
    titles = names or [f"column_{i + 1}" for i in range(width)]
    numbers = {i: values for i, values in _numbers(others, lines, decimal).items() if titles[i]}
    for i in others:
        if titles.count(titles[i]) > 1 and (i in numbers or is_about_ways(titles[i])):
            raise ValueError(f"several columns are called {quote(titles[i])}: rename all but one")
    # Programs know the numbers under a loose comment by the names that those of a bare table have.
    is_bare = is_commented and not named_ends(names, [*PLAIN, ("start", "end")], whole=True)
    named = {f"column_{i + 1}" if is_bare else titles[i]: values for i, values in numbers.items()}
    has_flags = any(is_about_ways(titles[i]) and values.min() <= 0 for i, values in numbers.items())
    if len(named) == 1 and not has_flags and (is_bare or list(named) == ["2"]):
        named = ({} if is_bare else named) | dict.fromkeys(("length", "weight"), *named.values())
    graph = Graph(as_edges([cells[i] for cells in table for i in ends]), named)
    graph = graph.with_directions({titles[i]: cells for i, cells in others.items()}, directed)
    is_one_way = directed is None and graph.directed and not any(map(is_about_ways, titles))
    if is_one_way and any(map(_SAYS_UNDIRECTED.search, rows.comments)):
        warn(
            "a comment calls the graph undirected, but its edges were read as one-way: pass directed=False, "
            "or directed=True if each direction has its own row"
        )
    return graph


def _with_whole_names(rows: Rows) -> Rows:
    """Keep tuples whole, and cut "Stop 1,Stop 2" at the comma if that gives edges that meet."""
    if all(map(_ENCLOSED_NAMES.match, rows.texts)):
        return replace(
            rows, texts=[_ENCLOSED_NAMES.sub(r'"\1" "\2"', text) for text in rows.texts], separator=SPACES
        )
    for mark in "\t;," if rows.separator in (SPACES, ";") else "":
        if all(len(cells) > 1 for cells in (split(text, mark) for text in rows.texts)):
            tails, heads = zip(*(map(str.strip, split(text, mark)[:2]) for text in rows.texts), strict=True)
            if set(tails) & set(heads):
                return replace(rows, separator=mark)
    return rows


def _without_comments(rows: Rows) -> Rows:
    """# and % start a comment, unless they start the names of nodes: of a head, or of every tail."""

    def starts_nodes(mark: str) -> bool:
        marked = (rows.cells(row) for row, text in enumerate(rows.texts) if mark in text[1:])
        heads = (cell for cells in marked for cell in cells[1:2] if cells[0].strip(mark))
        is_name = re.compile(rf"{mark}\w").match
        return any(map(is_name, heads)) or all(map(is_name, rows.texts[1:] or rows.texts))

    marks = tuple(mark for mark in "#%" if not starts_nodes(mark))
    is_comment = [text.startswith(marks) and not _SHEET_ERROR.match(text) for text in rows.texts]
    if not (kept := [row for row in range(len(rows.texts)) if rows.cells(row) and not is_comment[row]]):
        raise ValueError("the file has no edges")
    comments = (*rows.comments, *(text[1:] for text in rows.texts[: kept[0]]))
    return replace(rows, texts=[rows.texts[row] for row in kept], lines=rows.lines[kept], comments=comments)


def _from_networkx(rows: Rows, directed: bool | None) -> Graph:
    """networkx's `write_edgelist` ends each line with a dict."""
    cells, attributes = [], []
    for line, text in zip(rows.lines, rows.texts, strict=True):
        start, _, inside = text.rstrip()[:-1].partition("{")
        cells += (ends := trimmed(split(start, start[-1])))  # what follows the head also follows the tail
        if len(ends) != 2:
            raise ValueError(
                f"line {line}: an edge needs a tail and a head, not {quote(start)}; if names have spaces, "
                "write the file with delimiter='|'"
            )
        for _ in range(min(inside.count("{"), _DEPTH)):  # the keys of a dict within are not the edge's
            inside = re.sub(r"\{[^{}]*\}", "", inside)
        attributes.append(dict(_ATTRIBUTE.findall(inside)))
    return as_graph([(*edge, own) for edge, own in zip(as_edges(cells), attributes, strict=True)], directed)


def _numbers(others: dict[int, list[str]], lines: np.ndarray, decimal: str | None) -> dict[int, np.ndarray]:
    """By position, the columns that are mostly numbers, or were so before a formula broke."""
    others = {
        i: cells
        for i, cells in others.items()
        if sum(map(is_number, cells)) > sum(map(is_word, cells)) or all(map(_SHEET_ERROR.fullmatch, cells))
    }
    placed = ((place(line, i), cell) for i in others for line, cell in zip(lines, others[i], strict=True))
    decimal = decimal or find_decimal(placed, True)
    numbers = {i: to_numbers(cells, decimal) for i, cells in others.items()}
    for i, values in numbers.items():
        for row in np.flatnonzero(np.isnan(values)):
            if is_number(others[i][row]):
                raise ValueError(f"{place(lines[row], i)}: {why_no_number(others[i][row], decimal)}")
    return numbers
