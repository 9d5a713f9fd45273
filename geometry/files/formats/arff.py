"""Weka's ARFF, dense or sparse, and KEEL's dialect of it. SciPy reads neither of the last two."""

import re
from collections.abc import Iterator

import numpy as np

from geometry.files.errors import quote
from geometry.files.formats.frames import Columns
from geometry.files.limits import check_shape
from geometry.files.text import split_lines

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_WORD = re.compile(rf"{_QUOTED}|%.*|[^\s,%]+")
_PHRASE = re.compile(rf"{_QUOTED}|%.*|[^\s,%][^,%]*")
_ATTRIBUTE = re.compile(
    rf"@attribute\s++({_QUOTED}|[^\s{{]++)\s*+"
    r"(?:\{(.*?)\}[^%}]*+(?:%.*)?|(?:real|numeric|integer|string|date).*)",
    re.IGNORECASE,
)


def is_arff(text: str) -> bool:
    return "@" in text and bool(re.search(r"^[ \t]*+@attribute[ \t]", text, re.IGNORECASE | re.MULTILINE))


def load_arff(text: str) -> Columns:
    """The attributes, as text. The label is KEEL's output, or else by custom the last one."""
    numbered = enumerate(map(str.strip, split_lines(text)), 1)
    content = ((number, line) for number, line in numbered if line and line[0] != "%")
    names, nominal, target = _header(content)
    data = list(content)
    if not data:
        raise ValueError("the ARFF file has no rows below a line @data")
    check_shape(len(data), len(names))
    # What a sparse row leaves out is 0, or an attribute's first value.
    zeros = [next(iter(nominal.get(at, "0")), "?") for at in range(len(names))]
    table = np.array([_row(number, line, zeros) for number, line in data], dtype=object).T
    for at, values in nominal.items():
        known = {*values, "?"}
        for row in (row for row, cell in enumerate(table[at]) if cell not in known):
            raise ValueError(
                f"line {data[row][0]}: {quote(table[at, row])} is not among the values that are declared for "
                f"{quote(names[at])}"
            )
    lines = np.array([number for number, _ in data])
    return Columns(list(table), [(name,) for name in names], (), lines, target, frozenset(nominal))


def _header(content: Iterator[tuple[int, str]]) -> tuple[list[str], dict[int, list[str]], int]:
    """The attributes' names, the values of the nominal ones, and the position of the label."""
    names: list[str] = []
    nominal, roles = {}, {}
    for number, line in content:
        keyword, *rest = line.split(maxsplit=1)
        if (keyword := keyword.lower()) == "@data" and not _cells("".join(rest)):
            break
        if attribute := _ATTRIBUTE.fullmatch(line):
            if attribute[2] is not None:
                nominal[len(names)] = _cells(attribute[2]) + _cells(attribute[2], _WORD)
            names.append(_unquoted(attribute[1]))
        elif keyword in ("@input", "@inputs", "@output", "@outputs"):
            roles[keyword.rstrip("s")] = _cells("".join(rest).lower())
        elif keyword != "@relation" and (names or keyword.startswith("@")):
            raise ValueError(
                f"line {number}: {quote(line)} is neither @data nor a numeric, nominal, string or date "
                "attribute of ARFF; relational ones are not read"
            )
    keys = [name.lower() for name in names]
    outputs = roles.get("@output", keys[-1:])
    if len(outputs) != 1 or outputs[0] not in keys or set(keys) - {*roles.get("@input", keys), *outputs}:
        raise ValueError("@outputs must name one attribute, and @inputs all the others")
    return names, nominal, max(at for at, key in enumerate(keys) if key == outputs[0])


def _row(number: int, line: str, zeros: list[str]) -> list[str]:
    if line[0] == "{":
        words, row = _cells(line[1:].removesuffix("}"), _WORD), zeros.copy()
        places = [int(word) for word in words[::2] if word.isdecimal() and len(word) < 10]
        if line[-1] != "}" or 2 * len(set(places)) != len(words) or max(places, default=0) >= len(row):
            raise ValueError(f"line {number}: {quote(line)} is not a sparse row of ARFF without a weight")
        for place, word in zip(places, words[1::2], strict=True):
            row[place] = word
        return row
    row = _cells(line)
    if len(row) != len(zeros) and len(row := _cells(line, _WORD)) != len(zeros):
        raise ValueError(f"line {number} has {len(row)} values, but there are {len(zeros)} attributes")
    return row


def _cells(line: str, pattern: re.Pattern[str] = _PHRASE) -> list[str]:
    return [_unquoted(cell.strip()) for cell in pattern.findall(line) if cell[0] != "%"]


def _unquoted(cell: str) -> str:
    if len(cell) > 1 and cell[0] == cell[-1] in "'\"":
        return re.sub(r"\\(\W)", r"\1", cell[1:-1])
    return "?" if cell == "<null>" else cell
