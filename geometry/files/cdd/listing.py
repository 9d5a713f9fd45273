"""Find the listing between 'begin' and 'end' among the comments and reports of a file."""

import re
from dataclasses import dataclass, field

from geometry.files import limits
from geometry.files.errors import quote
from geometry.files.tables.cells import MINUS_SIGNS
from geometry.files.text import split_lines
from geometry.support.limits import TooLargeError
from geometry.support.warning import warn

Line = tuple[int, list[str]]  # its number and its words, in lower case

SIZE = r"(\d{1,18}|\*+)\s+(\d{1,18})\s+(?:integer|rational|real)"  # lrs writes ***** for an unknown count
_BEGIN = re.compile(r"^[^\S\n]*begin[^\S\n]*(?:$|[\d*#])", re.MULTILINE)
_BEGIN_AND_SIZE = re.compile(rf"(?<!\S)begin\S*\s+{SIZE}")
_COMMENT = re.compile(r"^\s*%|(?:^|\s)(?!\*{3,}\s+\d+\s+(?:integer|rational|real))\*|#|(?<=begin)\*")
_COBASIS = re.compile(r"\s*(?:[vf]#\d|slack ineq)")  # what lrs reports about a row
_GRAPH = re.compile(r"\s*[ei](?:cd|ad)_file:")  # cddlib's incidences and adjacencies
_END = re.compile(r"(?<!\S)end\S*")


@dataclass
class Listing:
    begin: int
    before: list[Line]
    block: list[Line] = field(default_factory=list)
    after: list[Line] = field(default_factory=list)
    ended: bool = False
    notes: list[tuple[int, str]] = field(default_factory=list)  # what lrs may have said of its search

    def is_from_lrs(self) -> bool:
        return bool(self.block) and self.block[0][1][0].startswith("*")


def is_cdd(text: str) -> bool:
    start = text[:100_000].lower()
    return bool(_BEGIN.search(start) or _BEGIN_AND_SIZE.search(start))


def _lines(text: str) -> list[str]:
    lines = split_lines(text.translate(MINUS_SIGNS).lower())
    for number, line in enumerate(lines, 1):
        if len(line) > limits.LINE_LENGTH:
            raise TooLargeError(
                f"line {number} is longer than the limit of {limits.LINE_LENGTH:,} characters"
            )
    return lines


def _uncommented(line: str) -> str:
    return _COMMENT.split(line, maxsplit=1)[0] if "*" in line or "#" in line or "%" in line else line


def _find_begin(lines: list[str], at: int, line: str) -> tuple[int, int] | None:
    """Where the word stands. Amid other words it counts only if the size of a matrix follows."""
    if "begin" not in line:
        return None
    found = _BEGIN_AND_SIZE.search(" ".join([line, *map(_uncommented, lines[at + 1 : at + 20])]))
    if found and found.start() < len(line):
        return found.start(), found.start() + len(found[0].split()[0])
    return (0, line.index("begin") + 5) if _BEGIN.match(line) else None


def _listings(lines: list[str]) -> list[Listing]:
    listings: list[Listing] = []
    outside: list[Line] = []
    notes: list[tuple[int, str]] = []
    inside, in_graph, count = False, False, 0
    for at, raw in enumerate(lines):
        if in_graph or _GRAPH.match(raw):
            in_graph = not _END.search(raw)
            continue
        if not inside or "*" in raw or "overflow" in raw:
            notes.append((at + 1, raw.strip()))
        if _COBASIS.match(raw):
            continue
        line = _uncommented(raw)
        if begin := _find_begin(lines, at, line):
            outside += [(at + 1, words)] if (words := line[: begin[0]].split()) else []
            listings.append(Listing(at + 1, outside, notes=notes))
            line, outside, inside, count = line[begin[1] :], listings[-1].after, True, 0
        if inside:
            end = _END.search(line) if "end" in line else None
            words, line = (line[: end.start()].split(), line[end.end() :]) if end else (line.split(), "")
            listings[-1].block += [(at + 1, words)] if words else []
            listings[-1].ended, inside = bool(end), not end
            if (count := count + len(words)) > limits.CDD_NUMBERS + 3:
                raise TooLargeError(f"the file has more numbers than the limit of {limits.CDD_NUMBERS:,}")
        outside += [(at + 1, words)] if (words := line.split()) else []
    return listings


def _last_attempt(listings: list[Listing]) -> Listing:
    """After an overflow, lrs starts again with longer integers. It may or may not repeat the heading."""
    last = listings[0]
    for listing in listings[1:]:
        between = [(line, note) for line, note in listing.notes if last.begin < line < listing.begin]
        if any(note.startswith("the first (input) representation") for _, note in between):
            last = listing  # cddexec has printed one polytope in both forms
            continue
        restarted = any(re.search("overflow(?! checking)|restarting", note) for _, note in between)
        if not restarted and (last.ended or not last.is_from_lrs()):
            raise ValueError(f"line {listing.begin}: a second 'begin'; a file holds one polytope")
        if last.ended and not listing.ended and any("totals:" in note for _, note in between):
            continue
        heading = [(line, words) for line, words in last.block[1:] if words[0][0].isalpha()]
        listing.before, last = last.before + heading + listing.before, listing
    return last


def find_listing(text: str) -> Listing:
    lines = _lines(text)
    if not (listings := _listings(lines)):
        raise ValueError(
            "no 'begin' line, so this is not a cdd file" if text.strip() else "the file is empty"
        )
    listing = _last_attempt(listings)
    if not listing.ended:
        raise ValueError(f"the 'begin' on line {listing.begin} has no 'end'; the file may be cut short")
    if not listing.block:
        raise ValueError(f"line {listing.begin}: nothing stands between 'begin' and 'end'")
    if listing.is_from_lrs() and len(listing.block) == 1:
        for line, note in listing.notes:
            if "no feasible solution" in note:
                raise ValueError(f"line {line}: the polytope is empty: lrs found no feasible solution")
    return listing


def require_complete(listing: Listing, listed: dict[str, int]) -> None:
    """Refuse output of lrs that has fewer rows of some kind than its totals, or whose search was cut off."""
    report = "\n".join(note for _, note in listing.notes)
    reached = re.search(r"tree depth= *(\d{1,18})", report)
    for line, note in listing.notes:
        if line > listing.begin and re.match(r"\*\s*totals:", note):
            for kind, total in re.findall(r"\s(\S+)= *(\d{1,18})", note):
                if listed.get(kind, int(total)) < int(total):
                    raise ValueError(
                        f"line {line}: the listing is incomplete: its totals say {kind}={total}, but it has"
                        f" {listed[kind]}. Run lrs again, or delete this line to take the rows as they are"
                    )
        if note.startswith("*complete enumeration may not"):  # it often is complete all the same
            warn(
                f"line {line}: lrs says that the listing may be incomplete; run it again with the option"
                " dualperturb before maximize or minimize, or delete this line to take the rows as they are"
            )
        depth = re.match(r"\*tree truncated at depth (\d{1,18})", note)
        most = re.match(r"\*maximum number of output lines = (\d{1,18})", note)
        if listing.is_from_lrs() and (
            (depth and not (reached and int(reached[1]) < int(depth[1])))
            or (most and max(listed.values()) >= int(most[1]))
            or re.match(r"\*(tree truncated at each|(lower|upper) bound on objective|maxcobases)", note)
            or re.match(r"\*mindepth +[1-9]", note)
        ):
            raise ValueError(
                f"line {line}: the listing may be incomplete, as lrs says {quote(note)}. Run it again"
                " without that option, or delete this line to take the rows as they are"
            )
