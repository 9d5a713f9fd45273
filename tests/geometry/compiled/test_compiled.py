import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import geometry
from geometry.compiled import cache, elementary, generic, kernel, lanes, linalg


def applied(function, values):
    @kernel
    def apply(rows):
        for row in range(len(rows)):
            lanes.store(rows, row, function(lanes.load(rows, row)))

    rows = values.reshape(-1, lanes.WIDTH).copy()
    apply(rows)
    return rows.ravel()


RNG = np.random.default_rng(0)
TINY = 10.0 ** RNG.uniform(-300, 0, 4000)
EXPONENTS = np.concatenate([RNG.uniform(-708, 709, 4000), RNG.normal(size=4000), TINY, -TINY])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("exp", EXPONENTS),
        ("expm1", np.concatenate([EXPONENTS, -1 / TINY])),
        ("log", np.concatenate([TINY, 1 / TINY, RNG.uniform(0.5, 2, 4000), 1 + TINY])),
        ("log1p", np.concatenate([TINY, -TINY, RNG.uniform(-1, 9, 4000)])),
    ],
)
@pytest.mark.slow
def test_elementary_functions_match_numpy(name, values):
    expected = getattr(np, name)(values)
    np.testing.assert_allclose(applied(getattr(elementary, name), values), expected, rtol=1e-15, atol=0)


def test_exp_underflows_to_zero():
    assert not applied(elementary.exp, np.repeat([-709.0, -np.inf], 4)).any()


def test_reductions_and_selection_match_numpy():
    @kernel
    def summarise(values):
        x = lanes.load(values, 0)
        kept = lanes.where((x > 0.0) & (x < 1.0), abs(-x), 0.0)
        return lanes.total(kept), lanes.smallest(x), lanes.largest(x), lanes.any_lane(x > 9.0)

    x = np.array([0.5, -2, 3, 0.25, 7, -1, 0.125, 1])
    assert summarise(x) == (0.875, -2, 7, False)


def test_cholesky_solves_and_refuses_an_indefinite_matrix():
    root = RNG.normal(size=(7, 9))
    matrix, x = root @ root.T, RNG.normal(size=7)
    expected = np.linalg.solve(matrix, x)
    assert linalg.cholesky(matrix)
    linalg.cholesky_solve(matrix, x)
    np.testing.assert_allclose(x, expected)
    assert not linalg.cholesky(np.diag([1.0, -1.0]))


def python(script, folder, **variables):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment = inherited | {"PYTHONPATH": str(folder)} | variables
    command = [sys.executable, "-B", "-c", script]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


OUTER = """
from typing import NamedTuple
from geometry.compiled import generic_with_default, kernel
from geometry.constant import VALUE

class State(NamedTuple):
    x: int

@generic_with_default
def inner(state):
    return VALUE

@kernel
def outer(state):
    return inner(state)
"""
IMPORT = "from geometry.outer import *\n"
CALL = "print(outer(State(0)), len(outer.dispatcher.stats.cache_hits))"


@pytest.fixture
def project(tmp_path):
    """A copy of `geometry` with a kernel whose result comes from a file that mentions no kernel."""
    package = tmp_path / "geometry"
    shutil.copytree(Path(geometry.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "outer.py").write_text(OUTER)

    def run(value, script=IMPORT + CALL):
        (package / "constant.py").write_text(f"VALUE = {value}")
        done = python(script, tmp_path)
        assert not done.returncode, done.stderr
        return done.stdout.strip()

    return run


@pytest.mark.slow
def test_the_cache_outlasts_edits_that_the_kernel_cannot_see(project, tmp_path):
    assert project(1) == "1 0"
    (tmp_path / "geometry" / "outer.py").write_text("# A comment.\n" + OUTER + "UNUSED = 3\n")
    (tmp_path / "geometry" / "plot.py").write_text("print('new')")
    assert [project(1), project(2)] == ["1 1", "2 0"]


@pytest.mark.slow
def test_a_damaged_entry_is_compiled_again(project, tmp_path):
    assert project(1) == "1 0"
    for entry in tmp_path.rglob("*.nbc"):
        content = entry.read_bytes()
        entry.write_bytes(content[:200] + bytes(len(content[200:4296])) + content[4296:])
    assert [project(1), project(1)] == ["1 0", "1 1"]


def test_an_interrupted_write_leaves_no_file(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupt)
    with pytest.raises(KeyboardInterrupt):
        cache._Entries(tmp_path, linalg.dot.__wrapped__).save(((), "machine"), "code")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_code_imported_before_an_edit_is_not_cached_as_the_new_code(project):
    assert project(1, IMPORT + "open('geometry/constant.py', 'w').write('VALUE = 2')\n" + CALL) == "1 0"
    assert project(2) == "2 0"


@pytest.mark.slow
def test_a_users_kernel_for_one_of_our_states_is_neither_hidden_nor_kept(project):
    own = IMPORT + "inner.register(State)(lambda state: 7)\n" + CALL
    assert [project(1), project(1, own), project(1)] == ["1 0", "7 0", "1 1"]


@pytest.mark.slow
def test_what_a_kernel_calls_is_translated_once_for_all_processes(project):
    """The caller is the user's own, so that only its callees can come from the cache."""
    script = (
        "from geometry.compiled import subroutines\n"
        "made, make = [], subroutines._compile\n"
        "subroutines._compile = lambda *setup: made.append(setup) or make(*setup)\n"
        f"{IMPORT}print(kernel(lambda state: outer(state))(State(0)), len(made))"
    )
    own = script.replace(IMPORT, IMPORT + "inner.register(State)(lambda state: 7)\n")
    steps = [(1, script), (1, script), (1, own), (1, script), (2, script)]
    assert [project(*step) for step in steps] == ["1 2", "1 0", "7 2", "1 0", "2 2"]


@pytest.mark.slow
@pytest.mark.parametrize("decorator", ["kernel", "numba.njit(cache=True)"])
def test_a_cached_caller_brings_the_large_kernels_that_it_calls(project, tmp_path, decorator):
    (tmp_path / "geometry" / "chain.py").write_text(
        "import numba\nfrom geometry.outer import *\n"
        "@kernel\ndef middle(state):\n    return 10 * outer(state)\n"
        f"@{decorator}\ndef top(state):\n    return 1 + middle(state)\n"
    )
    script = (
        "from geometry.chain import *\nfrom geometry.compiled.pipeline import libraries\n"
        "libraries._LARGE = 0\n"
        "print(top(State(0)), len(getattr(top, 'dispatcher', top).stats.cache_hits))"
    )
    assert [project(4, script), project(4, script)] == ["41 0", "41 1"]


@pytest.mark.slow
def test_a_called_kernel_can_print(project):
    script = "say = kernel(lambda x: print('loss', x))\nkernel(lambda x: say(2 * x))(0.75)"
    assert project(1, IMPORT + script) == "loss 1.5"


@pytest.mark.slow
def test_ctrl_c_while_llvm_asks_for_cached_code_is_neither_lost_nor_a_crash(project):
    script = (
        "import signal\nfrom numba.core.codegen import CPUCodeLibrary as Library\n"
        "ask = Library._object_getbuffer_hook\npresses = []\n"
        "def pressed(module):\n"
        "    if presses:\n        signal.raise_signal(presses.pop())\n"
        "    return ask(module)\n"
        f"Library._object_getbuffer_hook = pressed\n{IMPORT}"
        "kernel(lambda: 0)()\npresses.append(signal.SIGINT)\n"
        f"try:\n    outer(State(0))\nexcept KeyboardInterrupt:\n    {CALL}"
    )
    assert [project(1, script), project(1, script)] == ["1 0", "1 1"]


def test_running_without_the_compiler_is_refused_in_one_line():
    root = Path(geometry.__file__).parents[1]
    done = python("import bandits", root, NUMBA_DISABLE_JIT="1")
    assert done.returncode and done.stderr.splitlines()[-1].endswith("unset NUMBA_DISABLE_JIT")


@pytest.mark.slow
def test_a_state_or_kernel_defined_again_is_compiled_afresh():
    @generic
    def value(state):
        pass

    @kernel
    def outer(state):
        return value(state)

    def cell(number):
        class State(NamedTuple):
            x: int

        value.register(State)(lambda state: number)
        return State(0)

    first, second = cell(1), cell(2)
    assert (outer(first), outer(second)) == (1, 2)
    value.register(type(first))(lambda state: 3)
    assert (outer(first), outer(second)) == (3, 2)


def test_a_users_state_keeps_a_name_that_one_of_ours_has():
    from bandits.core.loop import act
    from bandits.core.members import OnMembers as Ours

    class OnMembers(NamedTuple):
        learner: float
        member_draw: float

    @act.register(OnMembers)
    def _act(state, action, mean):
        action[0] = state.learner

    act(OnMembers(3.0, 0.0), action := np.zeros(1), np.zeros(1))
    assert OnMembers.__name__ == "OnMembers" != Ours.__name__ and action[0] == 3


def test_object_mode_is_refused_with_advice():
    import numba

    @kernel
    def show(x):
        with numba.objmode():
            print(x)

    for caller in (show, kernel(lambda x: show(x))):
        with pytest.raises(ValueError, match="show has a `with` block.*write a plain learner"):
            caller(np.zeros(2))
