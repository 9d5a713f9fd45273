"""The quick pipeline computes what Python does, is really in use, and can be done without."""

import gc
import sys
from typing import Any, NamedTuple

import numba
import numpy as np
import pytest
from numba.core import codegen, errors, lowering, typed_passes
from numba.core.compiler_lock import global_compiler_lock

from geometry.compiled import allocating_kernel, inline_kernel, kernel
from geometry.compiled.pipeline import addresses, libraries, quick


class Pair(NamedTuple):  # numba has another type for a tuple whose fields are all alike
    low: np.ndarray
    high: np.ndarray


class Empty(NamedTuple):
    pass


class Part(NamedTuple):
    on: bool
    weight: float
    pair: Pair


class Whole(NamedTuple):
    small: Any
    empty: Empty
    first: Part
    missing: None
    second: Part
    table: np.ndarray
    plain: tuple[int, float]


def whole(seed):
    rng = np.random.default_rng(seed)
    first, second = (Part(on, rng.normal(), Pair(*rng.normal(size=(2, 5)))) for on in (True, False))
    return Whole(np.int8(-3), Empty(), first, None, second, rng.normal(size=(6, 4))[::2, ::-1], (7, 0.5))


def program(outer, called, inlined):
    """Each way in which a kernel can come by a state. It also runs as plain Python."""

    @inlined
    def weigh(part, i):
        low, high = part.pair
        low[i] += 1.0
        return part.weight * (low[i] if part.on else high[i])

    @called
    def blend(a, empty, b):
        return weigh(a, 0) - 2 * weigh(b, 1) + len(a) + b[1]

    @outer  # arrays can be returned only between functions that count references alike
    def other(state):
        return state.second

    @outer
    def run(state):
        alias = state
        total = blend(alias.first, state.empty, state.second) + state.small + state.plain[0]
        chosen = state.first
        for i in range(len(state.table)):
            made = Part(i % 2 == 0, state.table[i, 1], Pair(chosen.pair.high, chosen.pair.low))
            total += weigh(chosen, i) + blend(state.first, state.empty, made)
            chosen = made if i else other(state)
        if total != total:
            raise ValueError("not a number")
        return total

    return run


def plain(function):
    return function


def assert_agrees_with_python(run):
    for seed in range(2):  # the second state must not be read as the first
        ours, pythons = whole(seed), whole(seed)
        assert run(ours) == pytest.approx(program(plain, plain, plain)(pythons), rel=1e-14)
        np.testing.assert_equal(ours, pythons)
    with pytest.raises(ValueError, match="not a number"):
        run(ours._replace(table=np.full((6, 4), np.nan)[::2, ::-1]))


def addressed(run):
    return {code.metadata.get("addressed") for code in run.dispatcher.overloads.values()}


@pytest.mark.slow
def test_states_passed_by_address_give_what_python_gives():
    assert_agrees_with_python(run := program(kernel, kernel, inline_kernel))
    assert addressed(run) == {(True,)}, "numba lacks a name that the quick pipeline uses"


@pytest.mark.slow
@pytest.mark.parametrize(
    "decorators", [(numba.njit, kernel), (allocating_kernel, kernel), (kernel, allocating_kernel)]
)
def test_code_that_counts_references_can_call_and_be_called(decorators):
    run, state = program(*decorators, inline_kernel), whole(0)
    references = sys.getrefcount(state.first.pair.low)
    assert run(state) == pytest.approx(program(plain, plain, plain)(whole(0)), rel=1e-14)
    gc.collect()
    after = sys.getrefcount(state.first.pair.low)
    assert after == references


def test_a_part_that_a_kernel_returns_to_code_that_counts_references_is_not_freed():
    second = kernel(lambda state: state.second)
    run, state = allocating_kernel(lambda state: second(state).pair.low[0]), whole(0)
    low = state.second.pair.low
    references = sys.getrefcount(low)
    assert [run(state) for _ in range(3)] == [low[0]] * 3
    assert sys.getrefcount(low) == references


def test_a_call_from_python_may_leave_out_a_default_beside_a_state():
    state = whole(0).first
    assert kernel(lambda part, factor=2.0: factor * part.weight)(state) == 2 * state.weight


def lose_an_attribute(monkeypatch):
    monkeypatch.setattr(addresses, "Lower", object)


def lose_a_module(monkeypatch):
    monkeypatch.delitem(sys.modules, quick.__name__)
    monkeypatch.setitem(sys.modules, "numba.core.analysis", None)


@pytest.mark.slow
@pytest.mark.parametrize("lose", [lose_an_attribute, lose_a_module])
def test_a_numba_without_a_private_name_still_compiles(lose, monkeypatch):
    lose(monkeypatch)
    run = program(kernel, kernel, inline_kernel)
    assert run(whole(0)) == pytest.approx(program(plain, plain, plain)(whole(0)), rel=1e-14)
    assert addressed(run) == {None}


@pytest.mark.parametrize(
    ("base", "names"),
    [
        (codegen.JITCodeLibrary, ["_optimize_functions", "_optimize_final_module", "_finalize_final_module"]),
        (lowering.Lower, ["init", "pre_lower", "lower_block", "lower_inst", "loadvar"]),
        (typed_passes.NativeLowering, ["lowering_class"]),
    ],
)
def test_numba_still_has_what_is_overridden(base, names):
    assert [name for name in names if not hasattr(base, name)] == []


def test_a_callee_gets_no_machine_code_and_takes_one_pointer_for_a_state():
    callee = kernel(lambda state: state.first.weight)
    code = callee.translated((numba.typeof(whole(0)),), (True,))
    library = code.callee.library
    assert isinstance(library, libraries.LinkOnlyLibrary) and not code.callee.machine_code
    with global_compiler_lock:
        assert not library.get_pointer_to_function(code.description.mangled_name)
    function = library.get_function(code.description.mangled_name)
    assert len(list(function.arguments)) == 3  # beside those for the result and for an exception


@pytest.mark.slow
def test_a_large_callee_is_called_by_name_and_still_raises(monkeypatch):
    monkeypatch.setattr(libraries, "_LARGE", 0)
    inner = program(kernel, kernel, inline_kernel)
    assert_agrees_with_python(run := kernel(lambda state: inner(state)))
    (code,) = run.dispatcher.overloads.values()
    (name,) = code.library.needs
    assert code.library.get_function(name).is_declaration


def test_a_loop_that_fills_an_array_is_copied_less_often_than_by_numba():
    def scale(x, out):
        for i in range(len(x)):
            out[i] = 3.0 * x[i]

    def multiplications(dispatcher):
        dispatcher(np.arange(99.0), out := np.zeros(99))
        np.testing.assert_array_equal(out, 3 * np.arange(99.0))
        return dispatcher.inspect_llvm(dispatcher.signatures[0]).count(" fmul ")

    assert multiplications(kernel(scale).dispatcher) <= 3 < multiplications(numba.njit(scale))


@pytest.mark.parametrize("collecting", [True, False])
def test_the_garbage_collector_rests_while_compiling_and_is_left_as_it_was(collecting):
    seen = []

    @numba.extending.intrinsic
    def look(typing):
        seen.append(gc.isenabled())  # and no signature is returned, so compiling fails

    (gc.enable if collecting else gc.disable)()
    try:
        with pytest.raises(errors.TypingError):
            kernel(lambda: look())()
        assert set(seen) == {False} and gc.isenabled() == collecting
    finally:
        gc.enable()
