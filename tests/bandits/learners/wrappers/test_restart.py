"""Restart is fresh runs laid end to end, and wrappers take any learner."""

import pickle
import threading
import tracemalloc
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest

import bandits
from bandits import Bold, Exp3, Hedge, Restart, Segments, simulate
from bandits.toolkit import Wrapper
from geometry import Simplex
from geometry.support.seeds import Stream

BODY = Simplex(3)
COINS = (np.random.default_rng(0).random((9000, 3)) < [0.3, 0.5, 0.6]) * 1.0


class Leader:
    """Its own learner, with a state that `start` does not reset."""

    feedback = "full"

    def __init__(self):
        self.total = np.zeros(3)

    def start(self, body, horizon, seed):
        return self

    def act(self):
        return np.eye(3)[self.total.argmin()]

    def update(self, gradient):
        self.total += gradient


def actions(learner, losses=COINS, seed=0, **options):
    return simulate(learner, BODY, losses, seed=seed, record=True, **options).actions


def test_each_epoch_starts_from_the_state_handed_in_wherever_it_lives():
    class Scripted(Leader):
        def __init__(self):
            self.lock, self.next_arm = threading.Lock(), [2, 1, 0].pop

        def act(self):
            return np.eye(3)[self.next_arm()]

        def update(self, gradient):
            pass

    assert actions(Restart(Scripted(), every=2), COINS[:6]).argmax(axis=1).tolist() == [0, 1] * 3


def test_an_epochs_length_may_be_a_numpy_integer():
    runs = (actions(Restart(Leader(), every), COINS[:300]) for every in (100, np.int8(100)))
    np.testing.assert_array_equal(*runs)


@pytest.mark.parametrize("delay", [None, 5])
@pytest.mark.parametrize("make", [Exp3, Hedge, lambda: Bold(Exp3()), Leader])
def test_restart_equals_fresh_runs_laid_end_to_end(make, delay):
    starts = [40, 4096, 8000]
    fresh = [
        actions(make(), COINS[first:last], Stream.EPOCHS.seed_of_copy(7, number), delay=delay)
        for number, (first, last) in enumerate(pairwise([0, *starts, 9000]))
    ]
    np.testing.assert_array_equal(
        actions(Restart(make(), starts=starts), seed=7, delay=delay), np.vstack(fresh)
    )


@pytest.mark.parametrize("make", [Hedge, Leader])
def test_a_restart_inside_another_counts_its_own_rounds(make):
    nested = actions(Restart(Restart(make(), starts=[300]), every=400), COINS[:1000])
    np.testing.assert_array_equal(nested, actions(Restart(make(), starts=[300, 400, 700, 800]), COINS[:1000]))


@pytest.mark.parametrize("delays", [np.zeros(300, int), np.random.default_rng(1).integers(0, 30, 300)])
@pytest.mark.parametrize(
    "wrapper",
    [Restart(Exp3(), every=70), Restart(Bold(Exp3()), every=70), Bold(Restart(Exp3(), every=9))],
    ids=repr,
)
def test_the_users_loop_matches_the_compiled_one_across_pickling(wrapper, delays):
    learner, played = wrapper.start(BODY, 300, 2, loss_range=(0, 1), delay=delays), []
    for t in range(300):
        played.append(learner.act())
        learner = pickle.loads(pickle.dumps(learner)) if t % 35 == 0 else learner
        for due in np.flatnonzero(np.arange(300) + delays == t).tolist():
            learner.update(COINS[due] @ played[due], round=due)
    np.testing.assert_array_equal(played, actions(wrapper, COINS[:300], 2, delay=delays))


def test_an_adaptive_adversary_meets_copies_in_the_order_of_the_rounds():
    class Plain:
        """Hides the compiled loop."""

        takes_delay = True

        def start(self, body, horizon, seed, delay):
            inner = Restart(Bold(Exp3()), every=50).start(body, horizon, seed, delay=delay)
            self.act, self.update = inner.act, inner.update
            return self

    runs = [
        actions(x, bandits.AdaptiveAdversary(5), horizon=200, delay=3)
        for x in (Restart(Bold(Exp3()), every=50), Plain())
    ]
    np.testing.assert_array_equal(*runs)


@pytest.mark.parametrize("learner", [Hedge(), Exp3()], ids=repr)
def test_the_bound_is_the_sum_if_the_comparator_switches_only_at_restarts(learner):
    losses = np.vstack([COINS[:500], 1 - COINS[:500]])
    halves = sum(simulate(learner, BODY, half).bound for half in (losses[:500], losses[500:]))
    restarted = Restart(learner, every=500)
    run = simulate(restarted, BODY, losses, comparator=Segments([500]))
    assert run.regret[-1] < run.bound == pytest.approx(halves)
    assert simulate(restarted, BODY, losses).bound == pytest.approx(halves)
    assert simulate(restarted, BODY, losses, comparator=Segments([499])).bound is None


def test_a_users_bounds_are_summed_too_each_against_its_epochs_comparator():
    class Bounded(Leader):
        def regret_bound(self, comparator):
            return 1000 + self.total @ comparator

    losses = np.vstack([COINS[:500], 1 - COINS[:500]])
    halves = losses.reshape(2, 500, 3).sum(axis=1)

    def bound(learner, **options):
        return simulate(Restart(learner, every=500), BODY, losses, **options).bound

    assert bound(Bounded()) == pytest.approx(2000 + halves.sum(axis=0).min())
    assert bound(Bounded(), comparator=Segments([500])) == pytest.approx(2000 + halves.min(axis=1).sum())
    assert bound(Bounded(), comparator=Segments([499])) is None
    assert bound(Leader()) is None


def test_many_epochs_take_no_more_memory():
    def peak(horizon):
        tracemalloc.start()
        simulate(Restart(Exp3(), every=200), BODY, bandits.Stochastic(), horizon)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(300)
    assert peak(200_000) < 1.3 * peak(20_000)


def test_a_users_wrapper_starts_copies_of_any_learner():
    @dataclass(frozen=True)
    class Short(Wrapper):
        def wrap(self, start, horizon, seed, delay):
            return start(10, seed)

    own = Hedge().start(BODY, 10, limits=bandits.Limits(0, 1))
    own.update(COINS[0])
    np.testing.assert_allclose(actions(Short(Hedge()), COINS[:50])[1], own.act())


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: Restart(Exp3()), "either every="),
        (lambda: Restart(Exp3(), every=5, starts=[1]), "either every="),
        (lambda: Restart(Exp3(), every=0), "every must be"),
        (lambda: Restart(Exp3(), starts=[5, 2]), "increasing order"),
        (lambda: Bold(Restart(Exp3(), starts=[9000])), "past the horizon"),
        (lambda: Restart(Exp3, every=5), "an instance with a start method"),
        (lambda: Restart(Exp3(), starts=[5]).start(BODY), "give horizon"),
    ],
)
def test_bad_wrappers_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        simulate(make(), BODY, COINS)
