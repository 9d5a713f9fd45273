import subprocess
import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

import bandits
import geometry

BOX = geometry.Box([0, -1], [2, 1])
PENTAGON = geometry.Polytope.from_vertices([[np.cos(a), np.sin(a)] for a in np.arange(5) * 2 * np.pi / 5])
LOSSES = np.random.default_rng(0).normal([0.1, -0.2], size=(5000, 2))


class Constant:
    """A user's own learner."""

    def __init__(self, action, feedback="bandit"):
        self.action, self.feedback, self.seen = action, feedback, []

    def start(self, body, horizon, seed):
        return self

    def act(self):
        return self.action

    def update(self, feedback):
        self.seen.append(feedback)


@pytest.mark.parametrize("comparator", ["final", "running"])
def test_regret_matches_a_direct_computation(comparator):
    run = bandits.simulate(bandits.ExpWeights(), BOX, LOSSES, comparator=comparator, record=True)
    paid = np.cumsum((run.actions * LOSSES).sum(axis=1))[run.rounds - 1]
    corners = np.cumsum(LOSSES @ BOX.vertices().T, axis=0)[run.rounds - 1]
    best = corners.min(axis=1) if comparator == "running" else corners[:, corners[-1].argmin()]
    np.testing.assert_allclose(run.regret, paid - best, atol=1e-9)
    np.testing.assert_allclose(run.loss, paid, atol=1e-9)
    assert run.scale == pytest.approx(abs(LOSSES @ BOX.vertices().T).max())
    assert (run.rounds[0], run.rounds[-1]) == (1, 5000)
    assert 200 <= len(run.rounds) <= 300


@pytest.mark.parametrize(
    "algorithm",
    [
        bandits.ExpWeights("reflective-hmc"),
        bandits.Scrible(),
        bandits.MeanPlay(),
        bandits.AdaptiveExpWeights(),
    ],
)
@pytest.mark.slow
def test_the_users_loop_takes_the_same_trajectory(algorithm):
    run = bandits.simulate(algorithm, PENTAGON, LOSSES, seed=3, record=True)
    learner, expected = algorithm.start(PENTAGON, horizon=len(LOSSES), seed=3, scale=run.scale), 0.0
    for g, action in zip(LOSSES, run.actions, strict=True):
        np.testing.assert_array_equal(learner.act(), action)
        expected += (learner.mean - run.best_action) @ g
        learner.update(action @ g)
    assert run.expected_regret[-1] == pytest.approx(expected)


@pytest.mark.parametrize("feedback", ["bandit", "full"])
def test_a_plain_python_learner_sees_its_own_units(feedback):
    learner = Constant([2, 0], feedback)
    run = bandits.simulate(learner, BOX, LOSSES, horizon=100)
    np.testing.assert_allclose(learner.seen, 2 * LOSSES[:100, 0] if feedback == "bandit" else LOSSES[:100])
    assert run.loss[-1] == pytest.approx(2 * LOSSES[:100, 0].sum())
    assert run.bound is None


def test_a_wrapper_round_one_of_our_learners_cannot_lose_the_range():
    inner = bandits.ExpWeights()
    passing = SimpleNamespace(start=lambda body, **options: inner.start(body, **options))
    assert bandits.simulate(passing, BOX, LOSSES).bound == bandits.simulate(inner, BOX, LOSSES).bound
    dropping = SimpleNamespace(start=lambda body, horizon, seed: inner.start(body, horizon, seed))
    with pytest.raises(ValueError, match="must take scale="):
        bandits.simulate(dropping, BOX, LOSSES)
    full = SimpleNamespace(
        start=lambda body, horizon, seed: bandits.Hedge().start(body, horizon), feedback="full"
    )
    with pytest.raises(ValueError, match="outside the range"):
        bandits.simulate(full, BOX, LOSSES)


def test_only_action_mean_is_taken_for_a_users_conditional_mean():
    learner = Constant([2, 0])
    learner.mean = np.zeros(7)
    run = bandits.simulate(learner, BOX, LOSSES)
    np.testing.assert_array_equal(run.expected_regret, run.regret)
    learner.action_mean = run.best_action
    np.testing.assert_allclose(bandits.simulate(learner, BOX, LOSSES).expected_regret, 0, atol=1e-9)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_each_run_of_a_study_starts_from_the_users_learner_as_given(workers):
    class Creeping:
        rounds = 0

        def start(self, body, horizon, seed):
            return self

        def act(self):
            return [min(self.rounds / 1000, 2), 0]

        def update(self, loss):
            self.rounds += 1

    learner = Creeping()
    study = bandits.compare({"own": learner}, BOX, LOSSES[:300], seeds=3, workers=workers)
    assert not np.ptp(study.regret["own"], axis=0).any()
    assert learner.rounds == 0


def test_a_plain_python_adversary_sees_past_actions_only():
    seen = []

    def adversary(past_actions, rng):
        seen.append(past_actions.copy())
        return [0.0, np.sign(past_actions[-1, 1]) if len(past_actions) else 0.0]

    run = bandits.simulate(bandits.ExpWeights(), BOX, adversary, 200, record=True)
    assert all(np.array_equal(past, run.actions[:t]) for t, past in enumerate(seen))
    assert run.loss[-1] == pytest.approx(np.sign(run.actions[:-1, 1]) @ run.actions[1:, 1])
    assert run.bound is None


def test_regret_keeps_its_digits_far_from_the_origin():
    far = geometry.Box([1e12, -1], [1e12 + 2, 1])
    near, away = (bandits.simulate(Constant([x, 1]), body, LOSSES) for x, body in ((1, BOX), (1e12 + 1, far)))
    np.testing.assert_allclose(away.regret, near.regret, atol=1e-9)


def test_a_single_point_has_no_regret():
    run = bandits.simulate(bandits.Scrible(), geometry.Box([1, 2], [1, 2]), bandits.Stochastic(), 10)
    assert not run.regret.any()


@pytest.mark.slow
def test_memory_does_not_grow_with_the_horizon():
    def peak(horizon):
        tracemalloc.start()
        bandits.simulate(bandits.ExpWeights(), BOX, bandits.Stochastic(), horizon)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1000)
    assert peak(1_000_000) < 1.5 * peak(20_000)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"losses": LOSSES[:, :1]}, "1 columns but the body's points have 2"),
        ({"losses": [[0, 1], [np.nan, 0]]}, "nan in row 2, column 1"),
        ({"losses": [[0, 1], [0]]}, "rectangular"),
        ({"losses": bandits.Stochastic}, r"write Stochastic\(\)"),
        ({"losses": bandits.Stochastic()}, "give a horizon"),
        ({"losses": lambda past, rng: [1], "horizon": 500}, "returned in round 1 must be a vector"),
        ({"losses": lambda past: [1, 1], "horizon": 500}, "two arguments"),
        ({"losses": lambda past, rng: [1, 1], "horizon": 10**10}, "8 GB"),
        ({"losses": "stochastic"}, "such as Stochastic"),
        ({"losses": [bandits.Hard(), bandits.Hard()]}, "dict by label"),
        ({"algorithm": SimpleNamespace(start=lambda body, horizon, seed: None)}, "must return an object"),
        ({"algorithm": SimpleNamespace(start=lambda body: None)}, "must take .body, horizon, seed"),
        ({"losses": lambda past, rng: [50, 50], "horizon": 500}, "outside the range"),
        ({"horizon": 6000}, "only 5000 rounds"),
        ({"horizon": 0}, "horizon must be"),
        ({"seed": -1}, "seed must be"),
        ({"scale": 0.1}, "the losses reach"),
        ({"comparator": "best"}, "comparator must be"),
        ({"algorithm": bandits.ExpWeights}, "an instance"),
        ({"algorithm": Constant([3, 0])}, "round 1 is outside the body"),
        ({"algorithm": Constant([np.nan, 0])}, "not 2 finite numbers"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        bandits.simulate(**{"algorithm": bandits.ExpWeights(), "body": BOX, "losses": LOSSES, **arguments})


def test_a_bandit_update_needs_an_action():
    with pytest.raises(ValueError, match="call act"):
        bandits.ExpWeights().start(BOX, 1000).update(0.0)


@pytest.mark.slow
def test_a_second_process_imports_little_and_compiles_nothing():
    script = """
import sys, bandits, geometry
from numba.core import event
heavy = {"cvxpy", "matplotlib", "pandas", "pydantic", "dask", "arviz_stats", "scipy.optimize"}
heavy &= set(sys.modules)
with event.install_recorder("numba:compile") as recorder:
    bandits.simulate(bandits.ExpWeights(), geometry.CrossPolytope(2), bandits.Stochastic(), 1000)
print(heavy, len(recorder.buffer))
"""
    outputs = [subprocess.check_output([sys.executable, "-c", script], text=True) for _ in range(2)]
    assert outputs[1].strip() == "set() 0"


@pytest.mark.parametrize("delay", [None, 2])
def test_a_started_learner_prints_its_set_and_its_rounds(delay):
    body = geometry.Simplex(3)
    assert repr(bandits.Exp3().start(body, 10, delay=delay)) == f"<Learner on {body!r}, after 0 rounds>"
