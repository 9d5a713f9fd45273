"""The usual mistakes in a compiled learner end in an error that names them."""

import pickle
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pytest

import bandits
import geometry
from bandits import toolkit as tk

pytestmark = pytest.mark.slow

SQUARE = geometry.Box([-1, -1], [1, 1])
LOSSES = np.tile([0.3, -0.3], (10, 1))


@dataclass(frozen=True)
class Playing(tk.Algorithm):
    name, feedback = "playing", "full"
    kind: type
    first: Any = (0.5, 0.5)

    def build(self, problem):
        first = np.array(self.first) if isinstance(self.first, tuple) else self.first
        return tk.Learner(self.kind(first), problem)


class Late(Playing):
    takes_delay = True

    def build(self, problem):
        learner = super().build(problem)
        learner.memo_size = 1
        return learner


def stay(state, action, mean):
    tk.copy(state.point, action)


def descend(state, gradient):
    tk.add_multiple(-1.0, gradient, state.point)


def state_with(act=stay, update=descend):
    class State(NamedTuple):
        point: np.ndarray

    tk.act.register(State)(act)
    if update:
        tk.update.register(State)(update)
    return State


class Unprojected(NamedTuple):
    point: np.ndarray


tk.act.register(Unprojected)(stay)
tk.update.register(Unprojected)(descend)
tk.hold.register(Unprojected)(lambda state, memo: None)
tk.update_late.register(Unprojected)(lambda state, memo, gradient: tk.update(state, gradient))


@pytest.mark.parametrize(
    ("kind", "body", "delay", "round"),
    [
        (Playing, SQUARE, None, 3),
        (Playing, SQUARE, 1, 3),
        (Late, SQUARE, 1, 4),
        (Playing, geometry.Subsets(2, 1), None, 3),
    ],
)
def test_an_action_outside_the_body_is_refused(kind, body, delay, round):
    with pytest.raises(ValueError, match=f"round {round} is outside the body"):
        bandits.simulate(kind(Unprojected), body, LOSSES, delay=delay)


def test_also_in_the_own_loop_and_after_pickling():
    learner = Playing(Unprojected).start(SQUARE)
    learner.update([5.0, 0.0])
    with pytest.raises(ValueError, match="round 2 is outside the body"):
        pickle.loads(pickle.dumps(learner)).act()


def test_an_action_must_be_finite_and_whole():
    for first in (np.nan, 0.0), (0.5,):
        with pytest.raises(ValueError, match="round 1 is not finite, or act has not written"):
            Playing(Unprojected, first).start(SQUARE).act()


def test_a_mean_outside_the_body_is_refused():
    def act(state, action, mean):
        action[0] = action[1] = 0.0
        mean[0] = mean[1] = 2.0

    with pytest.raises(ValueError, match="the mean of .* is outside the body"):
        bandits.simulate(Playing(state_with(act)), SQUARE, LOSSES)


def test_an_unwritten_mean_is_the_action():
    run = bandits.simulate(Playing(Unprojected), SQUARE, LOSSES / 100)
    assert np.array_equal(run.expected_regret, run.regret)


def allocates(state, gradient):
    state.point[0] = np.zeros(2)[0]


def adds_arrays(state, gradient):
    state.point[:] = state.point - gradient


def assigns(state, gradient):
    state.point = gradient


def calls_python(state, gradient):
    descend(state, gradient)


def misspells(state, gradient):
    state.pint[0] = 0.0


@pytest.mark.parametrize(
    ("update", "reason"),
    [
        (allocates, "makes or returns an array"),
        (adds_arrays, "makes or returns an array"),
        (assigns, "assigns to a field"),
        (calls_python, "calls descend, which is plain Python"),
        (misspells, "Unknown attribute 'pint'"),
    ],
)
def test_a_kernel_that_does_not_compile_is_named_in_one_line(update, reason):
    with pytest.raises(Exception, match=rf"^the kernel {update.__name__} \(.*test_toolkit.py.*{reason}.*$"):
        bandits.simulate(Playing(state_with(update=update)), SQUARE, LOSSES)


def test_a_missing_kernel_is_named():
    with pytest.raises(TypeError, match=r"@update.register\(State\)"):
        bandits.simulate(Playing(state_with(update=None)), SQUARE, LOSSES)
    with pytest.raises(TypeError, match="must be a named tuple"):
        bandits.simulate(Playing(tuple), SQUARE, LOSSES)


@pytest.mark.parametrize("field", [[0.0, 0.0], SQUARE, np.random.default_rng(0)])
def test_a_field_that_kernels_cannot_take_is_named(field):
    with pytest.raises(Exception, match=f"^Unprojected.point is a {type(field).__name__}"):
        bandits.simulate(Playing(Unprojected, field), SQUARE, LOSSES)


def test_an_algorithm_declares_its_feedback_and_builds_a_learner():
    class Undeclared(tk.Algorithm):
        def build(self, problem):
            return Unprojected(np.zeros(2))

    with pytest.raises(ValueError, match="feedback must be one of"):
        Undeclared().start(SQUARE)
    Undeclared.feedback = "full"
    with pytest.raises(ValueError, match=r"must return Learner\(state, problem\)"):
        Undeclared().start(SQUARE)


def test_a_walks_draws_are_not_made_from_one_stream():
    with pytest.raises(ValueError, match="call normal"):
        tk.fill_normal(tk.stream(np.random.SeedSequence(0)), np.zeros(2))


def test_a_whole_number_serves_as_a_seed():
    assert tk.stream(5).tolist() == tk.stream(np.random.SeedSequence(5)).tolist()
    square = geometry.Box([-1, -1], [1, 1])
    seeds = 5, np.random.SeedSequence(5), 6
    first, same, other = (tk.start_tracker(square, "coordinate", seed=s).points() for s in seeds)
    assert (first == same).all() and (first != other).any()
    with pytest.raises(ValueError, match="seed must be"):
        tk.stream(0.5)
