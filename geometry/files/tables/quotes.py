"""The columns of market data: which is an asset's price, and which are plainly no asset or loss."""

import re
from collections import defaultdict

import numpy as np

from geometry.files.errors import listing

_CLOSES = ("adjusted", "close", "last")  # the best first
_ABROAD = {
    "high": "najwy[zż]szy|hoch|plus haut|m[aá]ximo|最高价?|高値",
    "low": "najni[zż]szy|tief|plus bas|m[ií]nimo|最低价?|安値",
    "open": "otwarcie|er(ö|oe)ffnung|ouverture|apertura|开盘价?|始値",
}
_LONGEST = 200  # name that is searched for a field; the time grows as the square
_RANGE = set(_ABROAD)
_FIELDS = {
    "adjusted": r"adj(usted)?\W*(close|price)|close\W*adj(usted)?|adjusted",
    "close": r"clos(e|ing)(\W*(price|last))?|zamkni[eę]cie|schluss(kurs)?|cl[oô]ture|cierre|收盘价?|終値",
    "last": r"(px\W*)?last(\W*price)?|price",
    **{field: rf"(adj(usted)?\W*|px\W*)?{field}(\W*price)?|{other}" for field, other in _ABROAD.items()},
    "bid": r"bid(\W*price)?",
    "ask": r"ask(\W*price)?",
    "volume": r"(adj(usted)?\W*|px\W*)?volume[ns]?(\W*(from|to))?|vol|turnover|shares\W*traded"
    r"|wolumen|成交量|出来高",
    # Beside a close these are no price; elsewhere they may name a portfolio.
    "aside": r"dividend|div\W*cash|per|spread|count|ignore|tick\W*vol",
    "other": r"(ex\W*)?dividends?(\W*amount)?|(stock\W*)?splits?(\W*(ratio|coefficient|factor))?"
    r"|capital\W*gains|open\W*int(erest)?|market\W*cap|vwap|trades|change|prev\W*close|repaired",
}
_ANY_FIELD = "|".join(f"(?P<{field}>{pattern})" for field, pattern in _FIELDS.items())
_BARE = re.compile(rf"\W*(?:\d\. )?(?:{_ANY_FIELD})\W*", re.IGNORECASE)
_GAP, _ASSET = r"[^\w^]", r"(?P<asset>\^?\w.*?)"  # ^DJI is an index
_FIELD_FIRST = re.compile(rf"\W*(?:{_ANY_FIELD}){_GAP}+{_ASSET}\W*", re.IGNORECASE)
_FIELD_LAST = re.compile(rf"{_GAP}*{_ASSET}\W+(?:{_ANY_FIELD})\W*", re.IGNORECASE)
_CLOCK_NAME = re.compile(r"\W*(((open|close|local|utc)\W*)?time|time of day|hours?|minutes?|hhmm(ss)?)\W*")
_CALENDAR = {  # the least and the largest value of each part of a date
    "year": (1800, 2200),
    "quarter": (1, 4),
    "month": (1, 12),
    "week": (1, 53),
    "day": (1, 31),
    "weekday": (0, 7),
    "day of week": (0, 7),
    "unix": (1e8, np.inf),
}
_RANKED = re.compile(r"\b(lo|low|mid|medium|hi|high|q?\d)\b")  # "Low Volume" is a portfolio

Quote = tuple[str, str]  # an asset and a field; either may be empty


def field_of(name: str) -> str:
    """The field that a name such as "Adj Close" stands for by itself, if any."""
    asset, field = _split(name, _FIELD_LAST)
    return "" if asset else field


def is_time_name(name: str) -> bool:
    words = name.lower().replace("_", " ")
    return bool(_CLOCK_NAME.fullmatch(words) or words in _CALENDAR) and not _may_be_ticker(name)


def _may_be_ticker(name: str) -> bool:
    """OPEN, LOW and DAY are all traded."""
    return name.isupper() and name.isalpha() and len(name) <= 4


def split_names(names: list[str]) -> list[Quote]:
    """Each name as an asset and a field, in whichever order the table as a whole writes them.

    >>> split_names(["LOW.Close", "LOW.Open", "Volume", "cash"])
    [('LOW', 'close'), ('LOW', 'open'), ('', 'volume'), ('cash', '')]
    """
    readings = [[_split(name, order) for name in names] for order in (_FIELD_LAST, _FIELD_FIRST)]
    readings.sort(key=lambda found: -sum(bool(field) + (field in _CLOSES[:2]) for _, field in found))
    quotes = [usual if usual[1] else other for usual, other in zip(*readings, strict=True)]
    bare = {field for asset, field in quotes if not asset}
    if bare >= _RANGE or bare.intersection(_CLOSES[:2]):
        return quotes
    return [(name, "") if _may_be_ticker(name) else quote for name, quote in zip(names, quotes, strict=True)]


def _split(name: str, order: re.Pattern[str]) -> Quote:
    words = name.replace("_", " ")
    is_plain = len(name) > _LONGEST or is_time_name(name)
    match = None if is_plain else _BARE.fullmatch(words) or order.fullmatch(words)
    if not match:
        return name, ""
    asset = name[slice(*match.span("asset"))] if match.re is order else ""
    return asset, next(field for field in _FIELDS if match[field])


def price_columns(names: list[str]) -> list[int]:
    """The positions that are left when each asset keeps only its adjusted close, or else its close."""
    quotes = split_names(names)
    fields = _by_asset(quotes)
    one_stock = fields[""] >= _RANGE  # then "Volume USD" is its volume
    kept = []
    for at, (asset, field) in enumerate(quotes):
        best = next((close for close in _CLOSES if close in fields[asset]), None)
        if field in ("volume", "other"):  # but "Low Volume" may be a portfolio
            keep = bool(asset) and not (best or "" in fields[asset] or (one_stock and field == "volume"))
        else:
            keep = best is None or field in (best, "")
        if keep:
            kept.append(at)
    return kept or list(range(len(names)))


def _by_asset(quotes: list[Quote]) -> dict[str, set[str]]:
    fields = defaultdict(set)
    for asset, field in quotes:
        fields[asset].add(field)
    return fields


def odd_columns(names: list[str], values: np.ndarray, left_out: list[str], prices: bool) -> str | None:
    """What is wrong with any columns that are about to be played as assets or losses."""
    quotes = split_names(names)
    fields = _by_asset(quotes)
    one_stock = len(_RANGE.intersection(map(field_of, left_out))) > 1 and "" in fields
    erratic = _erratic_counts(values) if prices else np.zeros(len(names), dtype=bool)
    bars = _bars(values) if prices else set()
    column_of = dict(zip(quotes, values.T, strict=True))
    found = defaultdict(list)
    for at, (name, (asset, field)) in enumerate(zip(names, quotes, strict=True)):
        label, column = name or f"column {at + 1}", values[:, at]
        named_volume = "volume" in (field, field_of(name))
        words = name.lower().replace("_", " ")
        size = 0 if "volume" in words else 1000  # "Vol" may be a volatility or a ticker
        spelt_out = prices and "volume" in words and not _RANKED.search(words)
        if erratic[at] or spelt_out or (named_volume and (not asset or _are_counts(column, size))):
            found["a volume"].append(label)
        elif at in bars or (
            field and _are_one_stock(asset, {each: column_of[asset, each] for each in fields[asset]})
        ):
            found["several quotes of one asset"].append(label)
        elif _CLOCK_NAME.fullmatch(words) and _are_times(name, column, at == 0):
            found["a time of day"].append(label)
        elif words in _CALENDAR and not _may_be_ticker(name) and _are_whole_within(column, *_CALENDAR[words]):
            found["part of a date"].append(label)
        elif one_stock and asset:
            found["more about the stock whose close is read"].append(label)
    return "; ".join(f"{listing(labels)} may hold {what}" for what, labels in found.items()) or None


def _are_one_stock(asset: str, fields: dict[str, np.ndarray]) -> bool:
    """Whether these are quotes of one thing. "Low Beta" and "High Beta" are two portfolios."""
    ranges = _RANGE.intersection(fields)
    if ranges == {"high", "low"} and asset == asset.upper() and np.all(fields["high"] >= fields["low"]):
        return True
    closes = fields.keys() & _CLOSES[:2]
    return bool(ranges and closes) or ranges > {"open"} or fields.keys() >= {"bid", "ask"}


def _bars(values: np.ndarray) -> set[int]:
    """Any four neighbouring columns that move as an open, a high, a low and a close, whatever their names."""
    head, found = values[:200], set[int]()
    for at in range(head.shape[1] - 3 if len(head) >= 10 and head.min() > 0 else 0):
        four = head[:, at : at + 4]
        low, first, second, high = np.log(four[:, np.argsort(four.sum(axis=0))]).T
        if np.all(low <= np.minimum(first, second)) and np.all(high >= np.maximum(first, second)):
            swaps = np.mean(np.diff(first > second))
            if swaps > 0.2 and np.median(high - low) < 8 * np.median(np.abs(np.diff([low, high]))):
                found.update(range(at, at + 4))
    return found


def _are_whole_within(column: np.ndarray, low: float, high: float) -> bool:
    return bool(low <= column.min() and column.max() <= high and not np.any(column % 1))


def _are_counts(column: np.ndarray, size: int = 1000) -> bool:
    return _are_whole_within(column, 0, np.inf) and bool(column.max() >= size)


def _are_times(name: str, column: np.ndarray, leading: bool) -> bool:
    """Whether the numbers can be hours, hhmm or hhmmss. A bare "time" may just as well be a cost."""
    if column.min() < 0 or np.any(column % 1):
        steps = np.diff(column)  # 9.30, or the fraction of a day that spreadsheets store
        ticking = leading and 0 <= column.min() <= column.max() < 24 and 4 * np.sum(steps < 0) < len(steps)
        return bool(ticking) or "day" in name.lower()
    if name.lower() in ("hour", "minute"):
        return bool(column.max() < 60)
    return bool(100 <= column.max() <= 240000 and np.all(column % 100 < 60))


def _erratic_counts(values: np.ndarray) -> np.ndarray:
    """Which columns are large whole numbers that jump about as none of the prices beside them does."""
    head = values[:1000]
    if len(head) < 5 or head.min() <= 0:
        return np.zeros(head.shape[1], dtype=bool)
    moves = np.median(np.abs(np.diff(np.log(head), axis=0)), axis=0)
    counts = np.array([_are_counts(column) and 2 * len(set(column)) > len(column) for column in head.T])
    return counts & (moves > max(0.1, 5 * moves[~counts].max() if not counts.all() else np.inf))
