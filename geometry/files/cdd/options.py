"""The options around a listing that say which polytope it is.

cddlib and lrs read words, not lines, so options may share a line with each other or with a name. But they
also take a word in free text for an option. Where that would change the polytope, it draws a warning here.
"""

import re
from itertools import takewhile

import numpy as np

from geometry.files.cdd.listing import Line, Listing
from geometry.support.warning import warn

_LINEARITY = re.compile(r"(linearity|equality|partial_enum\w*)[:=]?")
_REPRESENTATION = re.compile(r"[hv]-representation\W?")
_NUMERIC = re.compile(r"[-+.,\d]+")
_OPTION = re.compile(
    rf"{_LINEARITY.pattern}|{_REPRESENTATION.pattern}|{_NUMERIC.pattern}|nonnegative|hull|digits"
)
_FREE_TEXT = 4


def _is_of_options(words: list[str]) -> bool:
    """Whether a line has only options, but for a name in front of a sure sign of one."""
    named = any(word == "linearity" or _REPRESENTATION.fullmatch(word) for word in words[1:])
    return all(map(_OPTION.fullmatch, words[named:]))


def _obscurity(words: list[str], at: int) -> int:
    """How far a word is from standing alone on its line."""
    if all(map(_OPTION.fullmatch, words)):
        return int(len(words) > 1)
    return 2 if not at else 3 if _is_of_options(words) else _FREE_TEXT


def _warn_of(word: str, line: int) -> None:
    warn(
        f"line {line}: {word!r} stands in free text and was ignored, though cddlib or lrs would obey it; put"
        " it on a line of its own, or start the line with * to make it a comment"
    )


def _has_option(option: str, listing: Listing, warn: bool = True) -> bool:
    if any(option in words and _is_of_options(words) for _, words in listing.before + listing.after):
        return True
    for line, words in listing.before:
        if warn and option in words:
            _warn_of(option, line)
    return False


def is_nonnegative(listing: Listing) -> bool:
    """Whether x ≥ 0 is implied, by an option of lrs."""
    for line, words in listing.after:
        if words == ["nonnegative"]:
            warn(
                f"line {line}: 'nonnegative' was obeyed, though lrs skips it after 'end'; move it above"
                " 'begin', or delete it"
            )
    return _has_option("nonnegative", listing)


def lists_points(listing: Listing, suffix: str, could_be_points: bool) -> bool:
    """Whether this is a V-representation. The plainest statement decides."""
    stated = [
        (_obscurity(words, at), word[0], line)
        for line, words in listing.before + listing.after
        for at, word in enumerate(words)
        if _REPRESENTATION.fullmatch(word) and (line <= listing.begin or not at)
    ]
    plainest = min(stated, default=(_FREE_TEXT,))[0]
    kinds = {kind for rank, kind, _ in stated if rank == plainest}
    if plainest < _FREE_TEXT and len(kinds) > 1:
        raise ValueError("the file says both H-representation and V-representation; delete one")
    if plainest < _FREE_TEXT:
        return kinds == {"v"}
    # Old files announce points by "hull", and a Voronoi diagram from lrs does so by its totals alone.
    counted = any(re.match(r"\*totals: vertices=", note) for _, note in listing.notes)
    if _has_option("hull", listing, warn=could_be_points and suffix != ".ext") or (counted and not stated):
        return True
    if suffix == ".ext" and not could_be_points:
        if kinds == {"h"}:
            return False
        raise ValueError(
            "the name ends in .ext, but not every row starts with 1 or 0 as vertices and rays do; "
            "put H-representation or V-representation on a line above 'begin'"
        )
    if stated and could_be_points and (stated[-1][1] == "v") != (suffix == ".ext"):
        _warn_of(f"{stated[-1][1].upper()}-representation", stated[-1][2])
    return suffix == ".ext"


def _numbers(words: list[str]) -> list[str]:
    return [part for word in takewhile(_NUMERIC.fullmatch, words) for part in word.split(",") if part]


def _linear_rows(keyword: str, rest: list[str], following: list[Line], count: int) -> list[int]:
    listed = _numbers(rest)
    for _, words in following if all(map(_NUMERIC.fullmatch, rest)) else []:  # a long list may wrap
        if not (more := _numbers(words)) or (listed and listed[0] == str(len(listed) - 1)):
            break
        listed += more
    if not listed or not all(word.isdecimal() and len(word) < 18 for word in listed):
        raise ValueError(f"expected '{keyword} COUNT ROW ROW ...' in whole numbers")
    announced, *rows = map(int, listed)
    if announced != len(rows):
        raise ValueError(f"{keyword} announces {announced} row(s) but lists {len(rows)}")
    for row in rows:
        if not 1 <= row <= count:
            raise ValueError(f"{keyword} lists row {row}, but the rows are 1 to {count}")
    return rows


def linearity(listing: Listing, count: int) -> np.ndarray:
    """Which rows the 'linearity' options mark."""
    marked = np.zeros(count, dtype=bool)
    for lines in (listing.before, listing.after):
        for index, (line, words) in enumerate(lines):
            for at in [at for at, word in enumerate(words) if _LINEARITY.fullmatch(word)]:
                keyword, rest = words[at], words[at + 1 :]
                meant = _is_of_options(words) or not at
                if (rest and rest[0][0].isalpha()) or (not meant and lines is listing.after):
                    continue  # free text may have the same word
                try:
                    rows = _linear_rows(keyword, rest, lines[index + 1 : index + 2 + count], count)
                except ValueError as error:
                    if meant and (rest or not (at or keyword.endswith(":"))):
                        raise ValueError(f"line {line}: {error}") from None
                    continue
                if meant or keyword.startswith("linearity"):
                    marked[[row - 1 for row in rows]] = True
                elif rows:
                    _warn_of(keyword, line)
    return marked
