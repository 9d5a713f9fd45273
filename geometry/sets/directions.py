"""Columns and edge attributes that say which way each edge runs."""

import re
from collections.abc import Hashable, Mapping, Sequence

FORWARD, BOTH, BACKWARD = 1, 0, -1

_YES, _NO = ("1", "true", "yes", "y", "t", "wahr", "vrai"), ("0", "false", "no", "n", "f", "falsch", "faux")
_WAYS = (
    dict.fromkeys(("1", "directed", "oneway", "forward", "->"), FORWARD)
    | dict.fromkeys(("0", "undirected", "twoway", "bidirectional", "mutual", "both", "bothways", "<->"), BOTH)
    | dict.fromkeys(("-1", "backward", "reverse", "<-"), BACKWARD)
)
_MEANINGS = {  # of the cells, for each kind of name
    "(is)?(oneway|directed|unidirectional)": _WAYS | dict.fromkeys(_YES, FORWARD) | dict.fromkeys(_NO, BOTH),
    "(is)?(twoway|both(ways|directions)|undirected|bidirect(ed|ional))": (
        dict.fromkeys(_YES, BOTH) | dict.fromkeys(_NO, FORWARD)
    ),
    "(link|edge|travel|traffic)?dir(ection(ality)?)?(flag)?": _WAYS,
}
_ABOUT_WAYS = re.compile(
    r"(one|two|both|1|2)way|(bi|uni)dir|(?<!re)direct(ed|ion(?!id|s))|dir$|^dir(code|flag|travel|type)|reversible"
    r"|symmetric|^(both|ways|reverse|sens)$|einbahn|richtung|sensunique|sentido|sensounico"
)
_TELLS_A_WAY = re.compile(r"(one|two|both)way|(undirected|bidirectional|<->|tf)$")  # a cell, under any name
_COMPASS = re.compile(
    r"([nsew]{1,2}|north|south|east|west|in|out|up|down|left|right|horizontal|vertical)(east|west)?(b|bound)?"
)
_NUMBER = re.compile(r"-?[\d.,]*\d(e[-+]?\d+)?")
_AMOUNT = re.compile(r".+(fare|cost|price|toll|time|length|distance|km|min(ute)?s?|lanes|speed)")
_ADVICE = (
    "Keep one such column, called oneway, with yes, no or -1 for every edge of a directed graph, or delete "
    "it. For a file, you can also pass directed=True if all edges are one-way, or directed=False if none is"
)

Edges = Sequence[tuple[Hashable, Hashable]]


def is_about_ways(name: str) -> bool:
    return bool(_ABOUT_WAYS.search(_key(name))) or _key(name) == "reversecost"  # the last is pgRouting's


def stated_ways(edges: Edges, columns: Mapping[str, Sequence[str]], directed: bool) -> tuple[int, ...]:
    """FORWARD, BOTH or BACKWARD for each edge; nothing, if no column says which."""
    # OSMnx marks a two-way street, and yet gives each of its directions an edge, of which a user may cut one.
    streets = [edge for edge, cell in zip(edges, columns.get("oneway", ()), strict=False) if cell == "False"]
    if directed and "osmid" in columns and _share_listed_twice(streets) > 0.5:
        return ()
    stated = {name: ways for name, cells in columns.items() if (ways := _ways(name, cells))}
    if not stated:
        return ()
    (name, ways), *others = stated.items()
    if any(other != ways for _, other in others):
        raise _unclear(f"the columns {', '.join(map(repr, stated))} disagree")
    if not directed and any(ways):
        raise _unclear(f"{name!r} marks one-way edges, but an undirected graph does not say where they start")
    if not directed or any(re.search("directed|type", _key(each)) for each in stated):
        return ways  # these speak of the edge itself, and not of a street that may have two
    twice = _share_listed_twice([edge for edge, way in zip(edges, ways, strict=True) if way == BOTH])
    if 0.5 < twice < 1:
        raise _unclear(
            f"most edges that {name!r} marks as two-way have their reverse listed too, but not all"
        )
    return tuple(way or FORWARD for way in ways) if twice == 1 else ways


def _share_listed_twice(edges: Edges) -> float:
    listed = {(tail, head) for tail, head in edges if tail != head}
    return sum((head, tail) in listed for tail, head in listed) / max(len(listed), 1)


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _ways(name: str, cells: Sequence[str]) -> tuple[int, ...]:
    words = {cell: re.sub(r"\.0+$|(?<=[a-z])[-_ ]|['\"]", "", cell.strip().lower()) for cell in set(cells)}
    key, seen = _key(name), set(words.values()) - {"", "nan", "none"}
    if not seen or (re.search("dir(ection)?$", key) and all(map(_COMPASS.fullmatch, seen))):
        return ()
    meaning = next((ways for pattern, ways in _MEANINGS.items() if re.fullmatch(pattern, key)), {})
    is_spelt_out = seen & {"directed", "mutual"} and seen <= set(_WAYS)  # as in Gephi's column Type
    if not meaning and (is_spelt_out or any(map(_TELLS_A_WAY.match, seen))):
        meaning = _WAYS
    codes = {*_WAYS} if _AMOUNT.fullmatch(key) else {*_WAYS, "2", "3"}
    is_quantity = key != "reversecost" and any(map(_NUMBER.fullmatch, seen - codes))  # such as a one-way fare
    if not meaning and (is_quantity or not is_about_ways(name)):
        return ()
    for cell in cells:
        if words[cell] not in meaning:
            fault = f"has {cell[:40]!r}, whose meaning is not known" if cell else "is missing for some edges"
            raise _unclear(f"the column {name!r} {fault}")
    return tuple(meaning[words[cell]] for cell in cells)


def _unclear(fault: str) -> ValueError:
    return ValueError(f"which edges are one-way is unclear: {fault}. {_ADVICE}")
