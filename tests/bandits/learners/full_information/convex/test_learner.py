"""ConvexExpWeights as a user meets it: bounds, warnings, errors, and the ways to run it."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bandits
from bandits import ConvexExpWeights, simulate
from bandits.cli import main
from experiments.mixtures import exact_loss, generated
from geometry import Ball, Box, Simplex, Subsets
from samplers import Dirichlet, Gaussian, MixingWarning

pytestmark = pytest.mark.filterwarnings("error")

X, Y = generated(300, 3)
BALL, PRIOR, LOGISTIC = Ball([0, 0, 0], 20), Gaussian(0, 4), bandits.LogisticLoss(X, Y)
MIXTURE = ConvexExpWeights(PRIOR, play="mixture")


def observed(learner, rows=slice(None)):
    for x, y in zip(X[rows], Y[rows], strict=True):
        learner.observe(x, y)
    return learner


def metropolis(points, target, rng):
    proposed = points + points.std(axis=0) * rng.normal(size=points.shape)
    gains = target.log_density(proposed) - target.log_density(points)
    return np.where((gains > np.log(rng.random(len(points))))[:, None], proposed, points)


def test_the_bounds_are_the_theorems():
    run = simulate(MIXTURE, BALL, LOGISTIC)
    kakade_ng = run.best_action @ run.best_action / 8 + np.linalg.slogdet(np.eye(3) + X.T @ X)[1] / 2
    assert run.regret[-1] < run.bound == pytest.approx(kakade_ng + np.log(1 + 300 / 256) / 4, abs=0.01)
    market = bandits.Portfolio(np.exp(X / 3))
    assert simulate(ConvexExpWeights(), Simplex(3), market).bound == pytest.approx(2 * np.log(301))
    assert simulate(ConvexExpWeights(Dirichlet(0.5)), Simplex(3), market).bound == pytest.approx(np.log(602))
    squared = bandits.SquaredLoss(np.ones((300, 1)), Y)  # its exp-concavity on [−1, 1] is 1/8
    assert simulate(ConvexExpWeights(), Box([-1], [1]), squared).bound == pytest.approx(8 * (np.log(301) + 1))


@pytest.mark.parametrize(
    "options",
    [{}, {"play": "sample"}, {"play": "mixture", "eta": 2}, {"play": "mixture", "sampler": "gaussian"}],
)
def test_no_bound_without_a_theorem(options):
    assert simulate(ConvexExpWeights(PRIOR, **options), BALL, LOGISTIC, 50).bound is None


@given(
    st.lists(
        st.tuples(st.floats(-3, 3), st.floats(-3, 3), st.sampled_from([-1.0, 1.0])), min_size=1, max_size=20
    ),
    st.sampled_from([None, Gaussian(0.5, 0.2), Dirichlet(0.3), Dirichlet(3)]),
    st.sampled_from([bandits.SquaredLoss, bandits.AbsoluteLoss, bandits.LogisticLoss]),
    st.sampled_from(["mean", "mixture"]),
)
def test_regret_is_under_the_bound(rows, prior, losses, play):
    rows = np.round(rows, 2)
    problem = Box([-1, 0], [1, 2]), losses(rows[:, :2], rows[:, 2], check=False)
    run = simulate(ConvexExpWeights(prior, play=play), *problem)
    assert run.regret[-1] <= run.bound if run.bound else losses is bandits.LogisticLoss and play == "mean"


def test_a_draw_has_a_bound_on_the_absolute_loss():
    losses = bandits.AbsoluteLoss(np.ones((300, 1)), np.ones(300))
    run = simulate(ConvexExpWeights(play="sample"), Box([-1], [1]), losses)
    assert run.bound / 10 < run.regret[-1] < run.bound


def test_the_mixture_sees_the_features_and_not_the_target():
    flipped = bandits.LogisticLoss(X, np.r_[Y[:20], -Y[20:]])
    first, second = (simulate(MIXTURE, BALL, each, record=True).actions for each in (LOGISTIC, flipped))
    np.testing.assert_array_equal(first[:21], second[:21])
    assert not np.array_equal(first[21], second[21])


def test_pickling_and_asking_change_nothing():
    learner = pickle.loads(pickle.dumps(observed(MIXTURE.start(BALL, loss="logistic"), slice(100))))
    assert learner.predict([1, 0, 0]) == pytest.approx(1 - learner.predict([-1, 0, 0]))
    assert learner.predict([0, 0, 0]) == 0.5
    assert learner.log_normaliser < 0
    whole = observed(MIXTURE.start(BALL, loss="logistic"))
    assert observed(learner, slice(100, None)).log_normaliser == whole.log_normaliser


def test_a_users_function_moves_the_particles():
    learner = observed(ConvexExpWeights(PRIOR, sampler=metropolis).start(BALL, loss="logistic"))
    assert -learner.log_normaliser == pytest.approx(exact_loss(X, Y, 2)[0], abs=1.2)


def test_a_function_that_fails_once_costs_no_row():
    def flaky(points, target, rng):
        calls.append(None)
        return None if len(calls) == 1 else metropolis(points, target, rng)

    calls, learner = (
        [],
        ConvexExpWeights(Gaussian(0, 100), 1, sampler=flaky).start(Ball([0], 99), loss="squared"),
    )
    with pytest.raises(ValueError, match="flaky returned None after row 1"):
        learner.observe(1, 3), learner.act()
    assert learner.posterior.covariance[0, 0] == pytest.approx(0.5, rel=0.35)


@pytest.mark.parametrize(
    ("options", "fault"),
    [({"sampler": lambda points, target, rng: points}, "frozen"), ({"particles": 3}, "3 particles")],
)
def test_bad_particles_draw_a_warning_and_void_the_bound(options, fault):
    with pytest.warns(MixingWarning, match=fault):
        assert simulate(ConvexExpWeights(PRIOR, play="mixture", **options), BALL, LOGISTIC).bound is None


def test_your_own_loop_hears_of_chains_that_freeze_between_two_checks():
    learner = ConvexExpWeights(PRIOR, sampler=lambda points, target, rng: points).start(BALL, loss="logistic")
    for _ in range(512):
        learner.observe([0, 0, 0], 1)
    with pytest.warns(MixingWarning, match="frozen"):
        observed(learner)


def test_restarts_in_your_own_loop_are_those_of_a_run():
    algorithm, chances = bandits.Restart(MIXTURE, every=20), []
    learner = algorithm.start(BALL, 50, loss="logistic")
    for x, y in zip(X[:50], Y[:50], strict=True):
        chances.append(learner.predict(y * x))
        learner.observe(x, y)
    assert -np.log(chances).sum() == pytest.approx(simulate(algorithm, BALL, LOGISTIC, 50).loss[-1])


def test_copies_under_delay_and_restarts_see_their_own_rows():
    def function(t, w):
        return (w[0] - t % 2) ** 2, 2 * (w - t % 2)

    losses = bandits.CustomLoss(function, bandits.Limits(-2, 2))
    run = simulate(ConvexExpWeights(eta=5), Box([0], [1]), losses, 12, delay=1, record=True)
    assert run.actions[-2, 0] < 0.25 and run.actions[-1, 0] > 0.75
    assert (
        simulate(bandits.Restart(MIXTURE, every=150), BALL, LOGISTIC).regret[-1]
        > simulate(MIXTURE, BALL, LOGISTIC).regret[-1]
    )


def test_the_command_plays_a_horse_race(tmp_path):
    (tmp_path / "race.csv").write_text("1,0\n0,1\n1,0\n")
    losses = f"prices:path={tmp_path / 'race.csv'},holds=relatives"
    arguments = ["--learners", "convex-ew:prior=dirichlet:0.5", "--seeds", "1", "--workers", "1"]
    assert not main(
        ["run", "--body", "simplex:2", "--losses", losses, *arguments, "--out", str(tmp_path / "out")]
    )
    (regret,) = bandits.load(tmp_path / "out").regret.values()
    assert regret[0, -1] == pytest.approx(np.log(16 * 4 / 27))


@pytest.mark.parametrize(
    ("body", "loss", "row", "cause"),
    [
        (BALL, "logistic", ([1, 2, 3], 2), "labels"),
        (BALL, "logistic", ([1, 2], 1), "3 numbers"),
        (BALL, "squared", ([1, 2, 3],), "target"),
        (BALL, "squared", ([1, 2, np.nan], 1), "NaN"),
        (BALL, "squared", ([1, 2, 3], 1e200), "row"),
        (Simplex(2), "portfolio", ([0, 0],), "loses everything in round 1"),
        (Simplex(2), "portfolio", ([1, -1],), "loses everything in round 1"),
        (Box([0], [1]), "log", (2,), "outcome"),
        (BALL, bandits.CustomLoss(lambda t, w: w @ w), (0,), "value, gradient"),
        (BALL, bandits.CustomLoss(lambda t, w: (w @ w, 2 * w)), (0.5,), "its round"),
    ],
)
def test_a_bad_row_is_refused(body, loss, row, cause):
    learner = ConvexExpWeights().start(body, 10, loss=loss)
    with pytest.raises(ValueError, match=cause):
        learner.observe(*row)
    assert learner.rounds == learner.log_normaliser == 0


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: ConvexExpWeights(play="mode"), "play"),
        (lambda: ConvexExpWeights(sampler="dikin"), "'gaussian' or a function"),
        (lambda: ConvexExpWeights(particles=1), "particles"),
        (lambda: ConvexExpWeights(prior=1.0), "prior"),
        (lambda: MIXTURE.start(BALL), "loss="),
        (lambda: MIXTURE.start(BALL, loss="hinge"), "'logistic'"),
        (lambda: MIXTURE.start(BALL, loss="absolute"), "horizon"),
        (lambda: MIXTURE.start(Box([0], [2]), loss="log"), r"within \[0, 1\]"),
        (lambda: MIXTURE.start(Subsets(3, 2), loss="logistic"), "hull"),
        (lambda: MIXTURE.start(BALL, loss="logistic").act(), "predict"),
        (lambda: MIXTURE.start(BALL, loss="logistic").update([1, 2, 3]), "observe"),
        (lambda: ConvexExpWeights(Gaussian([0, 0], 1)).start(BALL, loss="logistic"), "dimension"),
        (lambda: simulate(MIXTURE, BALL, X), "ContinuousExpWeights"),
        (lambda: simulate(MIXTURE, BALL, bandits.LogisticLoss(X, Y, ridge=1)), "ridge"),
        (lambda: simulate(MIXTURE, BALL, LOGISTIC, observation=bandits.BinaryNoise()), "noise"),
        (
            lambda: simulate(bandits.PortfolioONS(), Simplex(2), bandits.Portfolio(np.eye(2))),
            "bounded gradients",
        ),
    ],
)
def test_an_error_names_its_cause(attempt, cause):
    with pytest.raises(ValueError, match=cause):
        attempt()
