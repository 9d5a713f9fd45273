"""Whatever could change a kernel's machine code changes its stamp."""

import types

import numba
import pytest

from geometry.compiled.stamps import stamp

SOURCE = """
from typing import NamedTuple
import numpy as np
from geometry.compiled import generic, generic_with_default, inline_kernel, kernel

LIMIT, TABLE, SERIES = 1.0, np.arange(2000.0), (1.0, (2.0, 3.0))

class Given(NamedTuple):
    low: float
    high: float

class Built(NamedTuple):
    size: float = 5.0

class Absent(NamedTuple):
    size: float

@generic
def served(state): pass

@generic_with_default
def defaulted(state):
    return 6.0

served.register(Given)(lambda state: state.high + LIMIT)
served.register(Built)(lambda state: state.size + 7.0)
served.register(Absent)(lambda state: state.size + 8.0)

@inline_kernel
def first(x, factor=9.0):
    return factor * TABLE[1000] + SERIES[1][0] + other.VALUE

@kernel
def second(x):
    return sum([x * LIMIT for _ in range(10)])

chosen, spare = first, second

def top(state):
    return served(state) + served(Built()) + defaulted(state) + chosen(1.0) - spare(1.0)
"""


def stamp_of(source, value=1):
    other = types.ModuleType("geometry.other")
    other.VALUE = value
    names = {"__name__": "geometry.example", "other": other}
    exec(source, names)
    return stamp(names["top"], (numba.typeof(names["Given"](0.0, 1.0)),))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("LIMIT, TABLE, SERIES = 1.0", "LIMIT, TABLE, SERIES = 1"),
        ("np.arange(2000.0)", "np.where(np.arange(2000) == 1000, 0, np.arange(2000.0))"),
        ("(2.0, 3.0)", "(2.5, 3.0)"),
        ("low: float\n    high: float", "high: float\n    low: float"),
        ("5.0", "5.5"),
        ("6.0", "6.5"),
        ("7.0", "7.5"),
        ("9.0", "9.5"),
        ("range(10)", "range(11)"),
        ("state.high +", "state.high -"),
        ("served.register(Built)", "defaulted.register(Built)"),
        ("@inline_kernel", "@kernel"),
        ("= first, second", "= second, first"),
        ("chosen, spare =", "defaulted.register(Given)(lambda state: 0.0)\nchosen, spare ="),
    ],
)
def test_an_edit_that_the_kernel_can_see_changes_it(old, new):
    assert SOURCE.count(old) == 1
    assert stamp_of(SOURCE.replace(old, new)) != stamp_of(SOURCE)


def test_a_constant_of_another_module_changes_it():
    assert stamp_of(SOURCE, value=2) != stamp_of(SOURCE)


@pytest.mark.parametrize(("old", "new"), [("8.0", "8.5"), ("def top", "# A comment.\nUNUSED = 1\ndef top")])
def test_other_edits_do_not(old, new):
    assert stamp_of(SOURCE.replace(old, new)) == stamp_of(SOURCE)
