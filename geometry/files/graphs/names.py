"""Which columns of a table of edges hold the tail and the head, going by their names."""

import re
from itertools import combinations, pairwise, product

from geometry.files.errors import listing
from geometry.files.tables.cells import is_number, is_whole
from geometry.files.tables.dates import is_date
from geometry.support.warning import warn

Pairs = list[tuple[str, str]]  # patterns for the tail's word and for the head's

# As whole names, these outrank all others.
PLAIN: Pairs = [("from", "to"), ("tail", "head"), ("init", "term"), ("parent", "child")]
PLAIN += [("source|src|origin", "target|destination|dest|dst")]
_TAILS = (
    "from|tail|init(?:ial)?|parent|source|src|orig(?:in[e]?|e[nm])?|start|begin|dep(?:art(?:ure)?)?|pickup"
    "|sender|caller|pred(?:ecessor)?|prev(?:ious)?|upstream|boarding|entry|von|quelle|desde|partenza|起点"
)
_HEADS = (
    "to|head|term(?:inal)?|child|target|tgt|sink|dest(?:ination|inazione|ino)?|dst|end|finish|dropoff"
    "|arr(?:ival|iv[ée]e|ivo)?|receiver|recipient|callee|succ(?:essor)?|next|downstream|alighting|exit"
    "|neighbou?r|peer|friend|nach|ziel|hasta|hacia|终点"
)
WORDS: Pairs = [(_TAILS, _HEADS)]
# In a first row, these may as well be nodes.
_SHORT: Pairs = [
    *zip("ui1asfos", "vj2bttdd", strict=True), ("pu", "do"), ("row", "col(?:umn)?"), ("start", "goal"),
    ("first", "second"), ("left", "right"), ("here", "there"), ("home", "work"),
    ("node|vertex|user|router", "neighbou?r|peer|friend|next"), ("van", "naar"),
]  # fmt: skip
_PLACE = re.compile(r"(stop|station|city|town|place|junction|airport|zone|location)?(id|name|code|no)?")
_MEASURE = re.compile(
    r"(.*_)?(len(gth)?|weight|cost|dist(ance)?|times?|duration|cap(acity)?|volume|flow|speed|toll|price"
    r"|val(ue)?|km|m|miles|min(ute)?s?|hours?|seconds|date|year|valid|lat(itude)?|lon(gitude)?|lng|w|wt|fare"
    r"|delay|latency|bandwidth|loss|count|score|rating|power|lanes|metric|hops|amount|quantity|qty"
    r"|datetime|timestamp|strength|days|secs|ms|rtt)(_.*)?"
)
_ROW_NAME = re.compile(r"(link|edge|arc|row)?_?((f|g|object)?id|no|nr|num(ber)?|index)?")
# Above numbers, these and their partners may be times or other quantities.
_LOOSE = re.compile("start|begin|dep(art(ure)?)?|pickup|entry|prev(ious)?|initial|boarding|left|first|home")


def _words(name: str) -> str:
    """PULocationID gives pu_location_id."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name)
    return re.sub(r"[\W_]+", "_", parted.lower()).strip("_")


def _stems(keys: list[str], word: str) -> dict[str, list[int]]:
    """The columns that start or end with the word, by what is left of their names."""
    stems: dict[str, list[int]] = {}
    for (at, key), form in product(enumerate(keys), (f"(?:{word})(.*)", f"(.*?)(?:{word})")):
        if match := re.fullmatch(form, key):
            stems.setdefault(match[1], []).append(at)
    return stems


def named_ends(names: list[str], pairs: Pairs = WORDS + _SHORT, whole: bool = False) -> list[tuple[int, int]]:
    """The columns that may be the tail and the head: from and to or, unless `whole`, from_zip and to_zip."""
    words, found = list(map(_words, names)), set()
    keys = [re.sub(r"node|vertex|(?<!^f)id$|_", "", word) or word.removesuffix("_id") for word in words]
    for tail, head in pairs:
        tails, heads = _stems(keys, tail), _stems(keys, head)
        for stem in tails.keys() & heads.keys():
            is_label = re.sub("(name|code|label)$", "", stem) in tails.keys() - {stem}  # beside the ids
            if is_label or f"{stem}0" in keys or (stem and whole):  # col0, col1, col2 merely count
                continue
            for ends in product(tails[stem], heads[stem]):
                # Farther to the right, fee_1 and fee_2, or the coefficients a and b, are no ends.
                is_place = _PLACE.fullmatch(stem) and words[ends[0]] not in ("a", "s", "f")
                is_leading = (max(ends) if len(stem) == 1 else min(ends)) < 2
                if is_place or (is_leading and not _MEASURE.fullmatch(stem)):
                    found.add(ends)
    return sorted(found)


def find_ends(names: list[str], table: list[list[str]], order_matters: bool) -> list[int]:
    """The columns that the header calls the ends, or else the first two if no other could be one."""
    first, words = [1, 2] if names[:1] == [""] else [0, 1], list(map(_words, names))
    counted = {re.sub(r"(?<!\d)\d+$", "#", word) for word in words if word}
    if not counted or (len(counted) == 1 and len(names) > 2):
        return first  # there are no names, or V1, V2, V3 merely count
    # Farther to the right, from and to above dates or hours say when an edge is open.
    places = ["" if at > 1 and is_date(table[0][at]) else name for at, name in enumerate(names)]
    found = named_ends(places, PLAIN, whole=True) or named_ends(places)
    nodes = [at for at, word in enumerate(words) if re.search("node|vertex", word)]
    cells = [set(column) for column in zip(*table, strict=True)]
    leading = [ends for ends in found if sorted(ends) in (first, nodes)]
    found = [ends for ends in leading if not _LOOSE.fullmatch(words[ends[0]])] or found
    if len(found) == 1 and not _is_doubtful(found[0], words, cells):
        return list(found[0])

    ends = nodes if len(nodes) == 2 else first
    one, two = ([*words, "", ""][at] for at in ends)
    is_pair = _follows(one, two) or (_has(one, _TAILS) and _has(two, _HEADS))
    is_ordered = is_pair or _has(one, _TAILS) or _has(two, _HEADS) or not order_matters
    are_nodes = (_may_be_node(one) and _may_be_node(two)) or (one, two) == ("v", "w")
    is_reversed = _has(one, _HEADS) or _has(two, _TAILS)
    # Names such as in_node and out_node give the ends roles, but do not say which comes first.
    has_roles = not is_ordered and set(one.split("_")) & set(two.split("_")) - {"id"}
    is_unsure = found or not are_nodes or is_reversed or has_roles
    if is_unsure or (ends is first and _has_rival(words[first[0] :], cells[first[0] :], len(table), is_pair)):
        raise ValueError(f"the header ({listing(names)}) names no tail and head: pass columns=[tail, head]")
    if not is_ordered:
        warn(
            f"the names {listing([names[at] for at in ends])} do not say where an edge starts: pass "
            "columns=[tail, head] (the first was taken for the tail)"
        )
    return ends


def puts_ends_elsewhere(names: list[str]) -> bool:
    """Whether the names say that the first two columns are not the tail and then the head."""
    words = list(map(_words, names))
    if (0, 1) in named_ends(names) or _follows(*words[:2]):
        return False
    has_pair = named_ends(names) or any(named_ends(list(pair)) for pair in pairwise(names))
    return bool(has_pair or (words[0].endswith("id") and _ROW_NAME.fullmatch(words[0])))


def _has(name: str, word: str) -> bool:
    return bool(re.search(rf"(^|_)({word})(node|id)?(_|$)", name))


def _may_be_node(name: str) -> bool:
    return not (_MEASURE.fullmatch(name) or _ROW_NAME.fullmatch(name))


def _follows(one: str, two: str) -> bool:
    """Whether the second name goes on from the first: x and y, n0 and n1, or pandas' city and city.1."""
    counted_on = one and one[:-1] + chr(ord(one[-1]) + 1)
    return two in (one, counted_on, f"{one}_1", f"{one}2", f"next_{one}", one.replace("start", "stop"))


def _is_doubtful(ends: tuple[int, int], words: list[str], cells: list[set[str]]) -> bool:
    """Whether start and end, or the like, hold numbers, while two other columns could be the ends."""
    own = tuple(words[at] for at in ends)  # start_name belongs to start
    others = [
        cells[at] for at, word in enumerate(words) if _may_be_node(word) and word.split("_")[0] not in own
    ]
    if max(ends) < 2 or len(others) < 2 or not _LOOSE.fullmatch(words[ends[0]]):
        return False
    return all(map(is_number, cells[ends[0]])) and bool(words[ends[0]] != "start" or others[0] & others[1])


def _has_rival(words: list[str], cells: list[set[str]], rows: int, is_pair: bool) -> bool:
    """Whether a later column holds nodes as plausibly as the first two do."""
    tails, heads = cells[:2]
    others = [
        column
        for column, word in zip(cells[2:], words[2:], strict=True)
        if not _MEASURE.fullmatch(word) and all(is_whole(cell) or not cell[:1].isdigit() for cell in column)
    ]
    if not tails & heads and any(one & two for one, two in combinations(others, 2)):
        return True
    # Where tails repeat, a few small weights that are also nodes are no rival to ends that share far more.
    by_chance = len(tails & heads) / 2 if len(tails) < rows else 0
    return not is_pair and any(len(column & (tails | heads)) > by_chance for column in others)
