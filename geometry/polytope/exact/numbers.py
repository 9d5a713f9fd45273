"""Which of the user's numbers are exact, and arithmetic on them.

Integers and fractions are. So is a float of a few digits, which someone typed; any other may carry the
rounding errors of a computation, and proves nothing about a width of their size.
"""

import re
from fractions import Fraction
from math import lcm
from numbers import Rational
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geometry.support.arrays import as_reals

_RATIO = re.compile(r"[+-]?\d+(/0*[1-9]\d*)?")
WHOLE_FLOATS = 2.0**53  # a whole float below this is taken at its word where a doubt must be settled
_PRIME = 2_038_074_743  # a product of two residues fits in 63 bits


def _number(entry: Any) -> int | Fraction | float:
    if isinstance(entry, float):
        return entry
    if isinstance(entry, int | np.integer):
        return int(entry)
    if isinstance(entry, Rational):
        return Fraction(int(entry.numerator), int(entry.denominator))
    return Fraction(entry) if isinstance(entry, str) and _RATIO.fullmatch(entry) else float(entry)


def as_given(value: ArrayLike) -> np.ndarray:
    """An array that has lost no digit: of floats or small integers if that is enough, else of objects."""
    array = np.asarray(value)
    if array.dtype.kind in "biuf":
        largest = np.abs(array.astype(float)).max(initial=0)
        if largest < 2**53 and array.dtype.kind != "f":
            return array.astype(np.int64)
        if array.dtype.kind == "f" and (largest < 1e9 or isinstance(value, np.ndarray)):
            return array.astype(float)
    return np.asarray(np.frompyfunc(_number, 1, 1)(np.array(value, dtype=object)), dtype=object)


def as_floats(value: ArrayLike, name: str) -> np.ndarray:
    """As `as_reals`, but a fraction may also be text, such as "1/3"."""
    try:
        return as_reals(value, name)
    except ValueError as error:
        try:
            if np.iscomplexobj(value):
                raise
            return as_given(value).astype(float)
        except (TypeError, ValueError, OverflowError):
            raise error from None


def joined(parts: list[np.ndarray], axis: int) -> np.ndarray:
    """`np.concatenate` for the results of `as_given`, which keeps long integers apart from floats."""
    if len({part.dtype for part in parts}) > 1:
        long = any(part.dtype == np.int64 and np.abs(part).max(initial=0) >= 1e9 for part in parts)
        parts = [part.astype(object) if long else part for part in parts]
    return np.concatenate(parts, axis=axis)


def plain(table: np.ndarray) -> list:
    """As nested lists that JSON keeps exactly: fractions and long integers are text."""

    def spell(number: int | Fraction | float) -> int | float | str:
        if isinstance(number, float):
            return number
        return int(number) if number.denominator == 1 and abs(int(number)) < 2**53 else str(number)

    return np.frompyfunc(spell, 1, 1)(table.astype(object)).tolist()


def _floats_in(table: np.ndarray) -> np.ndarray:
    if table.dtype == object:
        return np.array([entry for entry in table.flat if isinstance(entry, float)])
    return table.ravel() if table.dtype == float else np.empty(0)


def is_exact(table: np.ndarray, whole_below: float = 1e9, digits: int = 9) -> bool:
    """Whether every float is whole and below this size, or has at most so many digits.

    Under 1e-12 it may have three, because rounding errors get printed too.
    """
    floats = _floats_in(table)
    others = floats[(floats != np.rint(floats)) | (np.abs(floats) >= whole_below)]
    return all(
        float(f"{x:.{digits if abs(x) > 1e-12 else 3}g}") == x
        for some in (others[:20], others)  # computed numbers are found out at once
        for x in np.unique(some).tolist()
    )


def whole_rows(table: np.ndarray) -> np.ndarray:
    """Each row times its common denominator. A float stands for the decimal that it is printed as."""
    if table.dtype != object and (table == np.rint(table)).all() and np.abs(table).max(initial=0) < 2**53:
        return table.astype(np.int64)
    rows = table.tolist()
    # A float may equal an integer that it is not printed as, so the type is part of the key.
    distinct = {(type(x), x) for row in rows for x in row}
    ratios = {key: Fraction(str(key[1]) if isinstance(key[1], float) else key[1]) for key in distinct}
    whole = np.empty(table.shape, dtype=object)
    for i, row in enumerate(rows):
        pairs = [ratios[type(x), x].as_integer_ratio() for x in row]
        common = lcm(*(below for _, below in pairs))
        whole[i] = [above * (common // below) for above, below in pairs]
    return whole


def rank(whole: np.ndarray) -> int:
    """The rank of a table of integers, modulo a prime.

    It is never too high, and too low only if the prime divides every minor of the true order.
    """
    count, width = whole.shape
    if count > 2 * width and count * int(np.abs(whole).max()) ** 2 < 2**53:
        floats = whole.astype(float)
        whole = (floats.T @ floats).astype(np.int64)  # the same rank, and no round-off at this size
    rows, found = (whole % _PRIME).astype(np.int64), 0
    for j in np.flatnonzero(rows.any(axis=0)):
        if len(hit := np.flatnonzero(rows[:, j])):
            block = rows[hit, j:]
            pivot = block[0] * pow(int(block[0, 0]), -1, _PRIME) % _PRIME
            rows[hit, j:] = (block - block[:, :1] * pivot) % _PRIME
            found += 1
    return found
