"""Changing arms in the one loop: regret, the user's loop, wrappers, studies and bad input."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bandits
from bandits import Bold, GaussianNoise, LinUCB, Restart, Stochastic, simulate
from geometry import Arms, ChangingArms
from geometry.sets.changing.outline import outline_of

ROUNDS = 150
LEARNERS = [
    kind()
    for kind in vars(bandits).values()
    if isinstance(kind, type) and getattr(kind, "plays_changing_arms", False)
    if kind is not bandits.LogisticThompson  # it needs clicks, and has these tests in its own file
]
every_learner = pytest.mark.parametrize("algorithm", LEARNERS, ids=lambda algorithm: algorithm.name)


def ragged(t, rng):
    return rng.normal(size=(rng.integers(1, 12), 3)) * [1, 10, 0.1] + [1, 0, 0]


ARMS = ChangingArms(ragged)


class Picks:
    """A user's learner, whose answer is a function of the arms."""

    def __init__(self, rule=lambda arms: len(arms) - 1):
        self.rule, self.seen, self.told = rule, [], []

    def start(self, body, horizon, seed):
        return self

    def act(self, arms):
        self.seen.append(arms.copy())
        index, arms[:] = self.rule(arms), np.nan  # which must harm nothing
        return index

    def update(self, loss):
        self.told.append(loss)


def own_loop(learner, rounds, losses, delay=0):
    """The arms played, by a learner that is pickled now and then."""
    played = []
    for t, arms in enumerate(rounds):
        index = learner.act(arms)
        assert type(index) is int
        played.append(arms[index])
        if t % 40 == 7:
            learner = pickle.loads(pickle.dumps(learner))
        if t >= delay:
            learner.update(played[t - delay] @ losses[t - delay], round=t - delay)
    return np.array(played)


@pytest.mark.parametrize("pseudo", [None, False])
@pytest.mark.parametrize("horizon", [1, 9000])
def test_regret_is_against_each_rounds_best_arm(horizon, pseudo):
    learner, rounds = Picks(), list(ARMS.rounds(horizon, seed=3))
    run = simulate(learner, ARMS, bandits.Drifting(), horizon, 3, record=True, pseudo=pseudo)
    losses, means = bandits.draw_losses(bandits.Drifting(), ARMS, horizon, 3)
    assert all(map(np.array_equal, learner.seen, rounds))
    np.testing.assert_array_equal(run.actions, [arms[-1] for arms in rounds])
    values = [arms @ row for arms, row in zip(rounds, losses if pseudo is False else means, strict=True)]
    np.testing.assert_allclose(
        run.regret, np.cumsum([v[-1] - v.min() for v in values])[run.rounds - 1], atol=1e-9
    )
    np.testing.assert_allclose(run.loss, np.cumsum(learner.told)[run.rounds - 1], atol=1e-9)
    np.testing.assert_array_equal(run.best_action, rounds[-1][values[-1].argmin()])
    assert run.kind.name == ("dynamic regret" if pseudo is False else "dynamic pseudo-regret")
    assert max(np.abs(arms @ row).max() for arms, row in zip(rounds, losses, strict=True)) <= 1 + 1e-9


@every_learner
def test_the_users_loop_is_the_compiled_one(algorithm):
    run = simulate(algorithm, ARMS, Stochastic(), ROUNDS, 2, record=True)
    losses = bandits.draw_losses(Stochastic(), ARMS, ROUNDS, 2)[0]
    played = own_loop(algorithm.start(ARMS, ROUNDS, 2), ARMS.rounds(ROUNDS, 2), losses)
    np.testing.assert_array_equal(played, run.actions)
    assert run.bound is None


@pytest.mark.parametrize(
    ("algorithm", "delay"),
    [
        (bandits.LinExp3(), 5),
        (Bold(LinUCB()), 3),
        (Restart(LinUCB(), every=40), 0),
        (Restart(bandits.LinExp3(), every=40), 5),
        (Restart(Bold(LinUCB()), starts=[70]), 2),
    ],
    ids=str,
)
def test_so_it_is_under_delay_and_in_wrappers(algorithm, delay):
    run = simulate(algorithm, ARMS, Stochastic(), ROUNDS, 2, record=True, delay=delay)
    losses = bandits.draw_losses(Stochastic(), ARMS, ROUNDS, 2)[0]
    learner = algorithm.start(ARMS, ROUNDS, 2, delay=delay)
    np.testing.assert_array_equal(own_loop(learner, ARMS.rounds(ROUNDS, 2), losses, delay), run.actions)


@pytest.mark.parametrize("algorithm", [Picks(), Restart(Picks(), every=40)])
@pytest.mark.parametrize("delay", [None, bandits.GeometricDelay(3)])
def test_a_users_learner_plays_under_noise_delay_and_restarts(algorithm, delay):
    run = simulate(
        algorithm, ARMS, Stochastic(), ROUNDS, record=True, delay=delay, observation=GaussianNoise(1)
    )
    np.testing.assert_array_equal(run.actions, [arms[-1] for arms in ARMS.rounds(ROUNDS)])


@every_learner
@pytest.mark.parametrize(
    "points",
    [np.random.default_rng(0).normal(size=(9, 3))[[*range(9), 2]] + 2, np.eye(4)],
    ids=["any", "units"],
)
def test_arms_that_never_change_give_the_run_of_a_fixed_set(algorithm, points):
    table = np.random.default_rng(1).random((400, points.shape[1]))
    for losses in (Stochastic(), table):
        fixed = simulate(algorithm, Arms(points), losses, 400, 5, comparator="dynamic", record=True)
        for arms in (np.tile(points, (400, 1, 1)), lambda t, rng: points):
            run = simulate(algorithm, ChangingArms(arms), losses, 400, 5, record=True)
            np.testing.assert_array_equal(run.actions, fixed.actions)
            np.testing.assert_allclose(run.regret, fixed.regret, atol=1e-9)


@pytest.mark.parametrize(
    "losses",
    [
        bandits.Switching(),
        bandits.Jumping(),
        bandits.Hard(),
        bandits.Experts(),
        bandits.AdaptiveAdversary(),
        bandits.Piecewise([[1, 0, 2], [0, 1, 0]], starts=[50], noise=0.3),
        bandits.Corrupted(Stochastic(), budget=5),
        bandits.Corrupted(Stochastic(), budget=5, when="favoured"),
        lambda past, rng: past[-1] / 1e4 if len(past) else np.zeros(3),
    ],
    ids=lambda losses: type(losses).__name__,
)
def test_any_linear_losses_play(losses):
    run = simulate(LinUCB(), ARMS, losses, ROUNDS, record=True)
    assert all(
        (arms == x).all(axis=1).any() for arms, x in zip(ARMS.rounds(ROUNDS), run.actions, strict=True)
    )
    assert np.diff(run.regret).min() >= -1e-9 and run.regret[-1] > 0


def test_stored_losses_are_measured_on_the_arms_themselves():
    """Click probabilities: the envelope also holds points whose losses are negative."""
    array = np.random.default_rng(0).random((ROUNDS, 6, 3))
    losses, values = np.tile([0.2, 0.3, 0.5], (ROUNDS, 1)), array @ [0.2, 0.3, 0.5]
    assert simulate(LinUCB(), ChangingArms(array), losses).scale == pytest.approx(values.max())
    learner = Picks()
    simulate(learner, ChangingArms(array), losses, scale=1, observation=bandits.BinaryNoise())
    assert set(learner.told) == {0, 1}


def test_the_horizon_is_that_of_stored_losses_or_else_of_stored_arms():
    stored = ChangingArms(list(ARMS.rounds(30)))
    assert simulate(Picks(), stored, Stochastic()).rounds[-1] == 30
    assert simulate(Picks(), stored, np.ones((20, 3))).rounds[-1] == 20
    assert simulate(Picks(), ARMS, np.ones((20, 3))).rounds[-1] == 20
    with pytest.raises(ValueError, match="give a horizon"):
        simulate(Picks(), ARMS, Stochastic())
    with pytest.raises(ValueError, match="horizon is 31 but the arms have only 30 rounds"):
        simulate(Picks(), stored, Stochastic(), 31)
    table = np.ones((30, 2, 3))
    with pytest.raises(ValueError, match="no round 30"):
        simulate(Picks(), ChangingArms(lambda t, rng: table[t]), Stochastic(), 31)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.integers(1, 4), st.sampled_from([0, 1e3, 1e8]), st.sampled_from([1, 5000]))
def test_the_envelope_holds_every_arm(seed, rank, offset, horizon):
    rng = np.random.default_rng(seed)
    units, mixing = 10.0 ** rng.integers(-20, 20, 4), rng.normal(size=(rank, 4))
    growth = np.linspace(1, [1, 1, 1, 50][:rank], horizon)[:, None] ** 3
    array = (rng.normal(size=(horizon, 5, rank)) * growth @ mixing + offset) * units * [1, 1, seed % 2, 1]
    array = np.concatenate([array, 2 * array])
    assert outline_of(ChangingArms(array), None, 0).envelope.contains(array, 1e-2).all()


def test_arms_that_recur_are_their_own_envelope():
    sleeping = ChangingArms(lambda t, rng: np.eye(5)[rng.permutation(5)[: rng.integers(1, 6)]])
    run = simulate(LinUCB(), sleeping, bandits.Piecewise([0.1, 0.3, 0.5, 0.7, 0.9], noise="bernoulli"), 3000)
    assert isinstance(outline_of(sleeping, 3000, 0).envelope, Arms)
    assert run.scale == 1 and run.regret[-1] < 150  # playing at random costs about 650


@every_learner
def test_one_point_is_played_without_regret(algorithm):
    assert simulate(algorithm, ChangingArms(np.ones((9, 2, 3))), Stochastic()).regret[-1] == 0


@every_learner
def test_live_arms_may_be_more_and_larger_than_those_shown(algorithm):
    learner, rng, picked = algorithm.start(ARMS, scale=8), np.random.default_rng(0), []
    for _ in range(1500):
        arms = rng.uniform(-8, 8, (40, 3)) * [1, 10, 0.1]
        picked.append(arms[learner.act(arms), 0])
        learner.update(picked[-1])
    assert np.mean(picked[-500:]) < -1  # five standard errors of random play


def test_a_refused_round_changes_nothing():
    flat = ChangingArms(lambda t, rng: rng.normal(size=(4, 3)) * [1, 1, 0])
    learner, rounds = LinUCB().start(flat, 20), list(flat.rounds(20))
    losses, played = np.full((20, 3), 0.1), []
    for t, arms in enumerate(rounds):
        for bad, message in (
            (None, r"call act\(arms\)"),
            ([], f"round {t} has no arms"),
            (arms[:, :2], f"round {t} have 2 coordinates"),
            (arms + [0, np.nan, 0], f"in round {t}, arm 0 has nan in coordinate 1"),
            (arms + [0, 0, 1], f"in round {t}, arm 0 has a direction"),
            (arms * 1e20, f"in round {t}, arm 0 has a direction or a size"),
        ):
            with pytest.raises(ValueError, match=message):
                learner.act(bad)
        played.append(arms[learner.act(arms)])
        with pytest.raises(ValueError, match="awaits its loss"):
            learner.act(arms[::-1])
        assert (arms[learner.act(arms)] == played[-1]).all()
        learner.update(played[-1] @ losses[t])
    np.testing.assert_array_equal(played, own_loop(LinUCB().start(flat, 20), rounds, losses))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ([[0, 0], [1, np.nan]], "in round 4100, arm 1 has nan in coordinate 1"),
        ([[np.inf, 0]], "in round 4100, arm 0 has inf"),
        (np.empty((0, 2)), "round 4100 has no arms"),
        (None, "round 4100 has no arms"),
        (np.ones((2, 3)), "round 4100 have 3 coordinates, and those of round 0 have 2"),
        (np.ones(2), "round 4100 must be a matrix"),
        ([["a", "b"]], "round 4100 must be a rectangular array"),
    ],
)
def test_a_bad_round_is_named(bad, message):
    rounds = [np.eye(2)] * 4100 + [bad]
    with pytest.raises(ValueError, match=message):
        ChangingArms(rounds)
    with pytest.raises(ValueError, match=message):
        simulate(Picks(), ChangingArms(lambda t, rng: rounds[t]), Stochastic(), 4101)


@pytest.mark.parametrize(
    "arms", [np.ones((3, 2)), np.ones((0, 2, 2)), np.ones((2, 0, 2)), "arms.csv", [], len]
)
def test_what_is_no_changing_arms_is_refused(arms):
    with pytest.raises(ValueError, match="arms"):
        ChangingArms(arms)


@pytest.mark.parametrize("index", [-1, 2, 1.0, True, None, np.ones(2)])
def test_a_bad_index_is_named(index):
    learner = Picks(lambda arms: index if len(learner.seen) == 8 else 0)
    with pytest.raises(ValueError, match="in round 7, .* from 0 to 1"):
        simulate(learner, ChangingArms(np.tile(np.eye(2), (10, 1, 1))), Stochastic())


def test_a_function_with_randomness_of_its_own_is_refused():
    own = np.random.default_rng(0)
    with pytest.raises(ValueError, match="other arms for rounds 0 to 49"):
        simulate(Picks(), ChangingArms(lambda t, rng: own.normal(size=(3, 2))), Stochastic(), 50)


def test_what_needs_a_fixed_set_says_so():
    class Fixed(Picks):
        def act(self):
            return np.zeros(3)

    for algorithm in (bandits.ExpWeights(), bandits.Hedge(), Restart(bandits.Exp3(), every=5), Fixed()):
        with pytest.raises(ValueError, match="needs a fixed set") as refusal:
            simulate(algorithm, ARMS, Stochastic(), 10)
        assert all(type(able).__name__ in str(refusal.value) for able in LEARNERS)
    for comparator in ("final", "running", bandits.Segments([3])):
        with pytest.raises(ValueError, match="the comparator is 'dynamic'"):
            simulate(LinUCB(), ARMS, Stochastic(), 10, comparator=comparator)
    with pytest.raises(ValueError, match="need linear losses"):
        simulate(LinUCB(), ARMS, bandits.SquaredLoss(np.ones((5, 3)), np.ones(5)))
    with pytest.raises(ValueError, match="started on a fixed set"):
        LinUCB().start(Arms(np.eye(2))).act(np.eye(2))
