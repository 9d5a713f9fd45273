"""Clicks, against plain sums over the recorded actions."""

import numpy as np
import pytest
from scipy.special import expit

import bandits
from bandits import Clicks, Piecewise, simulate
from bandits.cli import main
from geometry import Arms, Ball, Box, ChangingArms, Simplex, Subsets

ROUNDS = 5000  # more than one block
CUBE, POINTS = Box(-np.ones(3), np.ones(3)), np.random.default_rng(0).normal(size=(ROUNDS, 5, 3))
MOVING = Piecewise([[2, -1, 0.5], [-1, 0, 3]], starts=[4500], noise=0.5)


class Fixed:
    """Plays one action, and keeps what it is told."""

    def __init__(self, action):
        self.action, self.told = action, []

    def start(self, body, horizon, seed):
        return self

    def act(self):
        return self.action

    def update(self, loss):
        self.told.append(loss)


@pytest.mark.parametrize("pseudo", [None, False])
@pytest.mark.parametrize(
    ("body", "delay"),
    [(CUBE, None), (Ball([0, 1, 0], 2), None), (Subsets(3, 2), None), (ChangingArms(POINTS), 7)],
)
def test_regret_is_the_sum_of_the_chances_less_each_rounds_least(body, delay, pseudo):
    options = {"pseudo": pseudo, "delay": delay, "record": True}
    run = simulate(bandits.LinearThompson(), body, Clicks(MOVING), ROUNDS, 3, **options)
    vectors = bandits.draw_losses(MOVING, body, ROUNDS, 3)[pseudo is None]
    if isinstance(body, ChangingArms):
        least = np.einsum("tai,ti->ta", POINTS, vectors).min(axis=1)
    else:
        least = -body.support(-vectors)
    expected = np.cumsum(expit((run.actions * vectors).sum(axis=1)) - expit(least))
    np.testing.assert_allclose(run.regret, expected[run.rounds - 1], atol=1e-9)
    assert run.bound is None and run.kind.comparator == "dynamic"


def test_a_learner_is_told_0_or_1_with_the_right_chance_and_the_loss_counts_them():
    learner = Fixed([1.0, 0.5, -1.0])
    run = simulate(learner, CUBE, Clicks(Piecewise([2, -1, 0.5])), 20_000)
    assert set(learner.told) == {0.0, 1.0} and run.loss[-1] == sum(learner.told)
    error = np.std(learner.told) / np.sqrt(20_000)
    assert abs(np.mean(learner.told) - expit(1.0)) < 4 * error < abs(np.mean(learner.told) - expit(0.9))


def test_all_learners_meet_the_same_luck():
    better, worse = Fixed([0.0, 0, 0]), Fixed([0.5, 0, 0])
    for learner in (better, worse):
        simulate(learner, CUBE, Clicks(Piecewise([2, 0, 0])), 500)
    assert np.all(np.array(better.told) <= worse.told) and better.told != worse.told


def test_a_linear_learner_learns_has_no_bound_and_no_credit_for_its_mean():
    losses, plain = Clicks(Piecewise([2, -1, 0.5])), bandits.ExpWeights(eta_factor=4)
    for algorithm in (plain, bandits.Restart(plain, every=10**4)):
        run = simulate(algorithm, CUBE, losses, 20_000, pseudo=False)
        assert run.bound is None and run.regret[-1] < 0.2 * 20_000 * (0.5 - expit(-3.5))
        np.testing.assert_array_equal(run.expected_regret, run.regret)


def test_studies_and_the_command_play_it(tmp_path, capsys):
    losses = bandits.grid(Clicks(bandits.Stochastic()), gap=[0.5, 1.0])
    study = bandits.compare({"TS": bandits.LinearThompson()}, CUBE, losses, 300, seeds=1, workers=1)
    alone = simulate(bandits.LinearThompson(), CUBE, Clicks(bandits.Stochastic(gap=1.0)), 300)
    assert study.select(gap=1.0).table()[0]["regret"] == pytest.approx(alone.regret[-1])
    command = "run --learner thompson --body cube:3 --losses clicks:stochastic,gap=1 --horizon 300 --seeds 1"
    main([*command.split(), "--workers", "1", "--out", str(tmp_path / "out")])
    assert "dynamic pseudo-regret" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(bandits.Hedge(), Simplex(3), Clicks(MOVING), ROUNDS), "need a bandit learner"),
        (lambda: simulate(bandits.CombUCB(), Arms(np.eye(3)), Clicks(MOVING), ROUNDS), "need a bandit"),
        (lambda: simulate(Fixed(0), CUBE, Clicks(MOVING), ROUNDS, comparator="final"), "not convex"),
        (lambda: simulate(Fixed(0), CUBE, Clicks(bandits.AdaptiveAdversary()), 9), "do not depend on the"),
        (lambda: simulate(Fixed(0), CUBE, Clicks(Clicks(MOVING)), ROUNDS), "linear losses .* not Clicks"),
        (lambda: bandits.draw_losses(Clicks(MOVING), CUBE, ROUNDS), "clicks losses are not linear"),
    ],
)
def test_what_cannot_work_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
