"""Each run starts from the state that the user handed in, and leaves it as it was."""

import csv
import functools
import gc
import itertools
import random
import tempfile
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from joblib.externals import loky

import bandits
import geometry
from bandits.studies.planning.origins import GLOBAL_GENERATORS
from bandits.studies.running import pools
from tests.bandits.studies.projects import learner, places, play

LINE = geometry.Box([0], [1])

pytestmark = pytest.mark.filterwarnings("error:runs of")

# Each defines `spend`, which gives 1 three times and then 0.
SPEND = "def take(left):\n    left[0] -= 1\n    return float(left[0] >= 0)\n"
KEEPERS = {
    "closure": "def make():\n    left = [3]\n    return lambda *_: take(left)\nspend = make()",
    "nonlocal": "def make():\n    n = 3\n    def spend(*_):\n        nonlocal n\n        n -= 1\n"
    "        return float(n >= 0)\n    return spend\nspend = make()",
    "default": "def spend(*_, left=[3]):\n    return take(left)",
    "positional default": "def spend(a=0, b=0, left=[3]):\n    return take(left)",
    "attribute": "def spend(*_):\n    return take(spend.left)\nspend.left = [3]",
    "helper's default": "def helper(left=[3]):\n    return take(left)\ndef spend(*_):\n    return helper()",
    "partial": "import functools\nspend = functools.partial(lambda left, *_: take(left), [3])",
    "method": "class A:\n    def __init__(self):\n        self.left = [3]\n"
    "    def spend(self, *_):\n        return take(self.left)\nspend = A().spend",
    "method's default": "class A:\n    def __call__(self, *_, left=[3]):\n"
    "        return take(left)\nspend = A()",
    "list's method": "def spend(*_, pop=([0.0] * 20 + [1.0] * 3).pop):\n    return pop()",
    "iterator": "def spend(*_, rest=iter([1.0] * 3)):\n    return next(rest, 0.0)",
    "array": "import numpy\ndef spend(*_, left=numpy.array([3])):\n    return take(left)",
    "marker": "class Missing: pass\nA, B = object(), Missing()\n"
    "def spend(*_, a=A, b=B, left=[3]):\n    assert a is A and b is B\n    return take(left)",
}


class Calling:
    """Plays what its function gives."""

    def __init__(self, function):
        self.function = function

    def start(self, body, horizon, seed):
        return self

    def act(self):
        return [self.function()]

    def update(self, loss):
        pass


class Eager(Calling):
    def start(self, body, horizon, seed):
        self.function()
        return self


@pytest.fixture(scope="module", params=["here", pytest.param("worker", marks=pytest.mark.slow)])
def where(request):
    if request.param == "here":
        yield {"workers": 1}
        return
    with loky.ProcessPoolExecutor(1) as executor:
        yield {"executor": executor}


def totals(study):
    return [row["loss"] for row in study.table()]


@pytest.mark.parametrize("keeper", KEEPERS)
def test_every_run_meets_the_whole_budget(keeper, where, project):
    project.write({"mine.py": SPEND + KEEPERS[keeper]})
    spend = project.load().spend
    players = {"a": Calling(lambda: 1.0), "b": Calling(lambda: 0.5)}
    against = bandits.compare(players, LINE, lambda past, rng: [spend(past, rng)], 10, 3, **where)
    assert totals(against) == [3] * 3 + [1.5] * 3
    spenders = {"a": Calling(spend), "b": Eager(spend)}
    assert totals(bandits.compare(spenders, LINE, np.ones((10, 1)), seeds=3, **where)) == [3] * 3 + [2] * 3
    assert [spend() for _ in range(4)] == [1, 1, 1, 0]


def test_a_loss_function_starts_afresh(where):
    first = {}

    def distance(t, w):
        target = first.setdefault("action", w[0])
        return (w[0] - target) ** 2, 2 * (w - target)

    players = {"low": Calling(lambda: 0.25), "high": Calling(lambda: 0.75)}
    for player in players.values():
        player.feedback = "full"
    assert totals(bandits.compare(players, LINE, bandits.CustomLoss(distance), 3, 2, **where)) == [0] * 4
    assert first == {}


def test_a_learner_and_an_adversary_go_on_sharing_what_they_shared(where):
    told = []
    player = Calling(lambda: told.append(1) or 1.0)
    assert (
        totals(bandits.compare(player, LINE, lambda past, rng: [len(told) / 4], 3, 2, **where)) == [1.5] * 2
    )


def test_a_lock_beside_the_state_does_not_stop_the_copy():
    def spend(state, past, rng):
        with state["lock"]:
            state["left"] -= 1
            return [float(state["left"] >= 0)]

    adversary = functools.partial(spend, {"lock": threading.Lock(), "left": 3})
    assert totals(bandits.compare(Calling(lambda: 1.0), LINE, adversary, 10, 2, workers=1)) == [3, 3]
    assert bandits.simulate(Calling(lambda: 1.0), LINE, adversary, 10).loss[-1] == 3


def test_an_object_that_forwards_its_attributes_is_copied():
    class Forwarding:
        def __init__(self, inner):
            self.inner = inner

        def __getattr__(self, name):
            return getattr(self.inner, name)

    left = Forwarding([0.0, 0.0, 1.0])
    study = bandits.compare(Calling(lambda: left.pop()), LINE, np.ones((2, 1)), seeds=2, workers=1)
    assert (totals(study), left.inner) == ([1, 1], [0, 0, 1])


def test_a_file_in_a_closure_stays_open():
    with tempfile.NamedTemporaryFile("w+") as log:
        bandits.compare(Calling(lambda: float(log.write("x"))), LINE, np.ones((3, 1)), seeds=2, workers=1)
        gc.collect()
        log.flush()
        assert Path(log.name).read_text() == "x" * 6


def test_a_failed_run_leaves_the_state_alone_and_a_folder_resumes(tmp_path):
    seen = []

    def adversary(past, rng):
        seen.append(1)
        return [1 / (len(seen) - 5)]

    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        bandits.compare(Calling(lambda: 1.0), LINE, adversary, 10, 2, workers=1)
    assert seen == []
    for seeds in (1, 2):
        study = bandits.compare(Calling(lambda: 1.0), LINE, adversary, 1, seeds, workers=1, out=tmp_path)
    assert totals(study) == [-0.25] * 2


def test_state_that_cannot_be_copied_is_warned_of(project):
    project.write({"mine.py": learner("global N\nN += 1\nreturn 1 / N", "N = 0")})
    with pytest.warns(UserWarning, match="runs of Mine change mine.N, so each starts from what the last"):
        play(project.load().Mine(), workers=1)
    halves = (2.0**-n for n in range(9))
    with pytest.warns(UserWarning, match="runs of Calling change"):
        play(Calling(lambda: next(halves)), workers=1)


def test_a_generator_is_warned_of_also_when_workers_cannot_take_it():
    halves = (2.0**-n for n in range(9))
    with (
        pytest.warns(UserWarning, match="made in this process"),
        pytest.warns(UserWarning, match="runs of Calling change.*not in a generator"),
    ):
        play(Calling(lambda: next(halves)), workers=2)


@pytest.mark.filterwarnings("ignore:Pickle, copy, and deepcopy:DeprecationWarning")
@pytest.mark.parametrize(("start", "step", "total"), [(0, 1, 3), (0.5, -0.25, 0.75)])
def test_a_count_starts_afresh_on_every_python(start, step, total):
    clock = itertools.count(start, step)
    study = bandits.compare(Calling(lambda: 1.0), LINE, lambda past, rng: [next(clock) / 4], 3, 2, workers=1)
    assert (totals(study), next(clock)) == ([total / 4] * 2, start)


# Each gives the numbers that it is made from, among others.
ITERATORS = {
    "generator": lambda x: (x + 0 * n for n in range(99)),
    "count": lambda x: itertools.count(x, 0),
    "repeat": lambda x: itertools.repeat(x),
    "cycle": lambda x: itertools.cycle([x, 0, 0, 0]),
    "chain": lambda x: itertools.chain([x], itertools.repeat(0)),
    "islice": lambda x: itertools.islice([x] + [0] * 99, 99),
    "map": lambda x: map(float, itertools.cycle([x, 0, 0, 0])),
}


def against(numbers, **options):
    return bandits.compare(Calling(lambda: 1.0), LINE, lambda *_: [next(numbers)], 2, 2, workers=1, **options)


@pytest.mark.parametrize("kind", ITERATORS)
def test_an_iterator_starts_afresh_or_is_warned_of(kind):
    with warnings.catch_warnings(record=True, action="always") as caught:
        first, second = totals(against(ITERATORS[kind](0.5)))
    assert first == second or any("starts from what the last" in str(each.message) for each in caught)


@pytest.mark.parametrize("kind", ITERATORS)
def test_a_folder_does_not_resume_with_another_iterator(kind, tmp_path):
    warnings.simplefilter("ignore")  # that the runs share it
    saved = totals(against(ITERATORS[kind](0.5), out=tmp_path))
    assert totals(against(ITERATORS[kind](0.5), out=tmp_path)) == saved
    with pytest.raises(ValueError, match="replace"):
        against(ITERATORS[kind](0.25), out=tmp_path)


def test_an_iterator_that_no_python_can_copy_is_warned_of():
    with pytest.warns(UserWarning, match="cannot copy your _csv.reader"):
        against(map(lambda row: float(row[0]), csv.reader(["0.5"] * 9)))  # noqa: C417


def test_the_global_generators_are_still_found():
    assert isinstance(GLOBAL_GENERATORS["random"], random.Random)
    assert GLOBAL_GENERATORS["random"].getstate() == random.getstate()
    assert GLOBAL_GENERATORS["numpy"] is np.random.normal.__self__
    assert isinstance(GLOBAL_GENERATORS["numpy"], np.random.RandomState)


def test_loky_still_has_the_switch_that_workers_turn_off():
    assert isinstance(loky.process_executor._USE_PSUTIL, bool)


def test_a_worker_starts_without_that_switch(monkeypatch):
    monkeypatch.setattr(pools, "_loky", object)
    monkeypatch.setattr("tqdm.tqdm.set_lock", lambda lock: None)
    monkeypatch.setattr(pools.threading.Thread, "start", lambda self: None)
    monkeypatch.setattr(pools.signal, "signal", lambda *given: handlers.append(given))
    handlers = []
    pools._set_up_worker(0)
    assert len(handlers) == 1


def test_classes_travel_and_leave_cloudpickle_as_it_was(where, project):
    project.write({"mine.py": learner("return 0.25")})
    assert places(play(project.load().Mine(), **where)) == [0.25] * 2
    assert not cloudpickle.list_registry_pickle_by_value()


def test_a_cloudpickle_that_works_otherwise_leaves_the_runs_here(project, monkeypatch):
    project.write({"mine.py": learner("return 0.25")})
    monkeypatch.setattr(cloudpickle.Pickler, "reducer_override", lambda self, value: NotImplemented)
    with ThreadPoolExecutor(1) as executor, warnings.catch_warnings(record=True, action="always") as caught:
        assert places(play(project.load().Mine(), executor=executor)) == [0.25] * 2
    assert ["install cloudpickle 3.1" in str(each.message) for each in caught] == [True]
