"""`TrackingThompson` as a user meets it: it follows, needs no scale, and says what it believes."""

import warnings

import numpy as np
import pytest

import bandits
from bandits import LossArray, Piecewise, TrackingThompson, simulate
from geometry import Box, ChangingArms, Simplex, Subsets

CUBE, SLATES, ROUNDS = Box(-np.ones(3), np.ones(3)), Subsets(6, 2), 6000
MEANS = np.array([[0.2, 0.3, 0.5, 0.6, 0.7, 0.8], [0.8, 0.7, 0.5, 0.6, 0.3, 0.2]])
SWITCH = Piecewise(MEANS, starts=[ROUNDS // 2], noise=0.1)


def regrets(learner, body, losses, seeds=8, **options):
    runs = (
        simulate(learner, body, losses, ROUNDS, seed, comparator="dynamic", **options)
        for seed in range(seeds)
    )
    return np.array([run.regret[-1] for run in runs])


def is_clearly_below(low, high):
    return low.mean() + 3 * np.sqrt((low.var(ddof=1) + high.var(ddof=1)) / len(low)) < high.mean()


def played(body, losses, **options):
    learner = TrackingThompson().start(body, **options)
    for row in losses:
        learner.update(learner.act() @ row)
    return learner


def test_it_follows_jumps_that_its_still_model_alone_does_not():
    class Still(TrackingThompson):
        models = TrackingThompson.models[:1]

    ours, still = (regrets(each, CUBE, bandits.Jumping(5)) for each in (TrackingThompson(), Still()))
    assert is_clearly_below(3 * ours, still)


def test_semi_bandit_feedback_uses_each_coordinate():
    assert is_clearly_below(
        *(regrets(TrackingThompson(x), SLATES, SWITCH, 16) for x in ("semi-bandit", "bandit"))
    )


@pytest.mark.parametrize("feedback", ["bandit", "semi-bandit"])
def test_late_losses_go_to_one_copy(feedback):
    learner = TrackingThompson(feedback)
    assert is_clearly_below(*(regrets(x, SLATES, SWITCH, delay=20) for x in (learner, bandits.Bold(learner))))


@pytest.mark.parametrize(("unit", "offset", "noise"), [(1e-6, 0, 1), (1e6, 0, 1), (1, 1000, 1), (1, 0, 0)])
def test_units_offsets_and_silence_cost_little(unit, offset, noise):
    losses, means = bandits.draw_losses(SWITCH, SLATES, ROUNDS)
    changed = LossArray(unit * (means + noise * (losses - means)) + offset, means=unit * means + offset)
    plain = regrets(TrackingThompson(), SLATES, LossArray(losses, means=means), 16)
    assert is_clearly_below(regrets(TrackingThompson(), SLATES, changed, 16) / unit, 1.5 * plain)


def test_without_noise_it_still_finds_a_change_that_it_does_not_feel():
    hidden = Piecewise([[0.5, 0.9, 0.9], [0.5, 0.9, 0.1]], starts=[2000])
    for seed in range(5):
        run = simulate(TrackingThompson(), Simplex(3), hidden, 40_000, seed, record=True)
        assert run.actions[-1000:, 2].mean() > 0.9


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("body", [Simplex(3), CUBE, Box([10, 0, -2], [11, 5, 2])], ids=repr)
def test_the_estimate_is_in_the_users_coordinates_and_units(body, unit):
    vector, rng = unit * np.array([0.7, -0.2, 0.4]), np.random.default_rng(0)
    learner = played(body, vector + unit * rng.normal(0, 1e-3, (1500, 3)))
    best = body.argmin(vector)
    np.testing.assert_allclose(body.argmin(learner.estimate), best, atol=1e-9)
    assert learner.estimate @ best == pytest.approx(vector @ best, rel=0.02)


def test_the_weights_name_the_change():
    losses = bandits.draw_losses(SWITCH, SLATES, ROUNDS)[0]
    learner = played(SLATES, losses)
    edges, history = learner.weight_history()
    assert (edges[0], edges[-1]) == (0, ROUNDS) and list(history) == list(learner.weights)
    np.testing.assert_allclose(sum(history.values()), 1)
    assert sum(learner.weights.values()) == pytest.approx(1)
    late = edges[:-1] > 500
    assert abs(edges[:-1][late][history["jump"][late].argmax()] - ROUNDS // 2) < 50


def test_the_plot_shows_the_run_that_simulate_makes(tmp_path):
    above, below = bandits.plot_tracking(
        TrackingThompson(), SLATES, SWITCH, ROUNDS, 3, path=tmp_path / "a.png"
    )
    run = simulate(TrackingThompson(), SLATES, SWITCH, ROUNDS, 3, comparator="dynamic")
    np.testing.assert_array_equal(above.lines[0].get_ydata()[1:], run.regret)
    assert above.get_ylabel().replace("\n", " ") == "dynamic pseudo-regret"
    assert len(below.collections) == len(played(SLATES, []).weights) and (tmp_path / "a.png").exists()
    with pytest.raises(ValueError, match="only TrackingThompson"):
        bandits.plot_tracking(bandits.Exp3(), SLATES, SWITCH, ROUNDS)


def test_with_one_action_it_plays_that_and_says_why_it_has_no_estimate():
    learner = played(Subsets(3, 3), np.full((5, 3), 7.0))
    assert learner.act().tolist() == [1, 1, 1] and learner.regret_bound(np.ones(3)) == 0
    for ask in (lambda: learner.estimate, lambda: learner.weights, learner.weight_history):
        with pytest.raises(ValueError, match="only one action"):
            ask()


def test_among_many_labels_it_is_near_a_tuned_lin_ucb():
    rng = np.random.default_rng(5)
    answers = rng.integers(20, size=5000)
    problem = bandits.classification(
        2 * rng.normal(size=(20, 8))[answers] + rng.normal(size=(5000, 8)), answers
    )
    ours, tuned, cautious = (
        np.array([simulate(learner, *problem, seed=seed).loss[-1] / 5000 for seed in range(10)])
        for learner in (TrackingThompson(), bandits.LinUCB(radius=0.5), bandits.LinUCB())
    )
    assert is_clearly_below(ours, tuned + 0.05) and is_clearly_below(tuned + 0.05, cautious)


def test_an_outlier_among_the_first_losses_costs_little():
    losses, means = bandits.draw_losses(SWITCH, SLATES, ROUNDS)
    plain = regrets(TrackingThompson(), SLATES, LossArray(losses, means=means), 16)
    losses[3] *= 1e4
    spoilt = regrets(TrackingThompson(), SLATES, LossArray(losses, means=means, check=False), 16)
    assert is_clearly_below(spoilt, 2 * plain)


def test_it_says_when_it_keeps_ignoring_outliers():
    losses = bandits.draw_losses(SWITCH, SLATES, ROUNDS)[0]
    with warnings.catch_warnings(action="error"):
        simulate(TrackingThompson(), SLATES, losses)
    losses[100::500] *= 1000
    with pytest.warns(UserWarning, match="ignores lone losses"):
        simulate(TrackingThompson(), SLATES, LossArray(losses, check=False))


@pytest.mark.parametrize("shares", [False, True], ids=["a constant column", "shares that sum to 1"])
def test_a_level_common_to_changing_arms_costs_little(shares):
    rng, slopes = np.random.default_rng(0), np.array([0.3, -0.2, 0])
    offered = rng.dirichlet([1, 1, 1], (ROUNDS, 8)) if shares else rng.uniform([-1, -1, 1], 1, (ROUNDS, 8, 3))
    arms, raised = ChangingArms(offered), slopes + 1000 * np.array([shares, shares, 1])
    high, low = (regrets(TrackingThompson(), arms, Piecewise(x, noise=0.05), 16) for x in (raised, slopes))
    assert is_clearly_below(high, 1.5 * low)
    learner = TrackingThompson().start(arms)
    for each in offered[:500]:
        learner.update(each[learner.act(each)] @ raised)
    np.testing.assert_allclose(learner.estimate, raised, atol=0.05)


def test_two_arms_that_tie_do_not_stop_it_probing_a_third():
    hidden = Piecewise([[1, 0, 0], [-1, 0, 0]], starts=[2000])
    for seed in range(8):
        run = simulate(TrackingThompson(), Simplex(3), hidden, 60_000, seed, record=True)
        assert run.actions[-1000:, 0].mean() > 0.9
