"""The short code for indexing, ranges, `min` and `max` gives what Python gives."""

import itertools
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba.core import lowering

from geometry.compiled import kernel

ENDS = st.integers(-9, 9)


def weigh(vector):
    total = 0.0
    for i in range(len(vector)):
        total += (i + 1) * vector[i]
    return total + 1000 * vector.size


def indexing(weigh):
    def run(cube, i, j, start, stop):
        slab, row = cube[i], cube[i, j]
        cube[i, j, -1] += 7
        slab[j, np.int8(0)] = 3
        row[np.uint8(1)] = cube[-1, 0, j]
        some, rest = cube[start:stop], cube[i, start:]
        return (
            (weigh(row[start:stop]), weigh(cube[i, j, :stop]), weigh(row[1:-1]), weigh(row[stop:start:-2])),
            (weigh(slab[:, j]), weigh(some[0, j]) if len(some) else 0.0, weigh(rest.T[0]), row[:].size),
            (some.shape, rest.shape, some.size, rest.size),
        )

    return run


INDEXING = kernel(indexing(kernel(weigh)))
LAYOUTS = {
    "floats": lambda cube: cube,
    "bytes": lambda cube: cube.astype(np.int8) % 5,
    "by columns": np.asfortranarray,
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=300)
@given(i=st.integers(-3, 2), j=st.integers(-4, 3), start=ENDS, stop=ENDS)
def test_entries_and_slices_are_numpys(layout, i, j, start, stop):
    ours, pythons = (LAYOUTS[layout](np.arange(60.0).reshape(3, 4, 5)) for _ in range(2))
    assert INDEXING(ours, i, j, start, stop) == indexing(weigh)(pythons, i, j, start, stop)
    np.testing.assert_array_equal(ours, pythons)


def counting(start, stop, step):
    total, last, kept = 0, -99, range(start, stop)
    for i in range(stop):
        for last in range(start, i):
            total = 3 * total % 1009 + last
            if last == step:
                break
    for _ in range(2):
        for position, i in enumerate(kept):
            total += position * i
        for i in range(start, stop, step):
            total = 5 * total % 1009 + i
    return total, last, len(kept)


COUNTING = kernel(counting)


@settings(max_examples=300)
@given(start=ENDS, stop=ENDS, step=ENDS.filter(bool))
def test_ranges_are_pythons(start, stop, step):
    assert COUNTING(start, stop, step) == counting(start, stop, step)


def test_min_and_max_are_pythons_also_for_nan_and_signed_zeros():
    def extremes(x, y, z, n):
        both = (x, y)
        return min(x, y), max(x, y, z), min(*both), max(x, 1.5), float(min(n, 2, -n)), float(max(n, 0.5))

    compiled = kernel(extremes)
    for values in itertools.product([math.nan, -math.inf, -0.0, 0.0, 2.0], repeat=3):
        for n in (-3, 1):
            assert repr(compiled(*values, n)) == repr(extremes(*values, n))


def test_a_kernel_may_define_a_function_inside_itself():
    def outer(x):
        def double(y):
            return 2 * y + x

        return double(x) + double(1)

    assert kernel(outer)(5) == outer(5)


@pytest.mark.slow
def test_bounds_are_still_checked_on_request():
    script = "import numpy, geometry.compiled as c; c.kernel(lambda x, i: x[max(i, 0)])(numpy.ones(2), 2)"
    variables = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True, text=True)
    assert done.stderr.splitlines()[-1].startswith("IndexError")


def test_numba_still_has_what_is_overridden():
    for name in ("lower_getitem", "lower_setitem", "lower_binop", "lower_expr", "fold_call_args"):
        assert hasattr(lowering.Lower, name)
