"""A user's bandit learner on convex losses."""

from typing import NamedTuple

import numpy as np
import pytest

import bandits
from bandits import simulate
from bandits import toolkit as tk
from geometry import Box, Simplex
from tests.bandits.losses.test_clicks import Fixed

SQUARE, POINT = Box([-1, -1], [1, 1]), np.array([0.25, 0.75])
X = np.random.default_rng(0).uniform(0.5, 1.5, (50, 2))
Y = np.where(X[:, 0] > 1, 1.0, -1.0)
BOWL = bandits.CustomLoss(lambda t, w: ((w - X[t]) @ (w - X[t]), 2 * (w - X[t])))
CASES = {
    "squared": (SQUARE, bandits.SquaredLoss(X, Y, ridge=2), (X @ POINT - Y) ** 2 + POINT @ POINT),
    "logistic": (SQUARE, bandits.LogisticLoss(X, Y), np.log1p(np.exp(-Y * (X @ POINT)))),
    "absolute": (SQUARE, bandits.AbsoluteLoss(X, Y), abs(X @ POINT - Y)),
    "portfolio": (Simplex(2), bandits.Portfolio(X), -np.log(X @ POINT)),
    "custom": (SQUARE, BOWL, ((POINT - X) ** 2).sum(axis=1)),
}


class Sum(NamedTuple):
    point: np.ndarray
    total: np.ndarray


@tk.act.register(Sum)
def _act(state, action, mean):
    tk.copy(state.point, action)


@tk.update.register(Sum)
def _update(state, feedback):
    tk.add_multiple(1.0, feedback, state.total)


class Compiled(tk.Algorithm):
    """Plays one point, and adds up its feedback."""

    name, feedback, total = "compiled", "bandit", np.zeros(2)

    def build(self, problem):
        self.total[:] = 0
        return tk.Learner(Sum(POINT[: problem.body.ambient_dim], self.total), problem, bound=1.0)


@pytest.mark.parametrize("name", CASES)
def test_it_is_told_only_its_own_loss(name):
    body, losses, expected = CASES[name]
    learner = Fixed(POINT)
    plain, compiled = simulate(learner, body, losses, 50), simulate(Compiled(), body, losses, 50)
    np.testing.assert_allclose(learner.told, expected)
    np.testing.assert_allclose(Compiled.total * compiled.scale, [expected.sum(), 0], atol=1e-6)
    best = simulate(Fixed(plain.best_action), body, losses, 50).loss[-1]
    assert plain.regret[-1] == pytest.approx(expected.sum() - best) == compiled.regret[-1]
    assert compiled.bound is None


def test_the_scale_is_the_largest_loss_at_a_corner():
    largest = ((X @ SQUARE.vertices().T - Y[:, None]) ** 2).max()
    assert simulate(Compiled(), SQUARE, bandits.SquaredLoss(X, Y)).scale == pytest.approx(largest)


def test_an_unbounded_loss_needs_a_scale_only_for_a_learner_that_takes_one():
    problem = Box([0], [1]), bandits.LogLoss([1, 0, 0])
    assert simulate(Fixed([0.25]), *problem).loss[-1] == pytest.approx(-np.log(0.25 * 0.75**2))
    assert simulate(Compiled(), *problem, scale=2).scale == 2
    with pytest.raises(ValueError, match="no bound on this body.*give scale="):
        simulate(Compiled(), *problem)
    with pytest.raises(ValueError, match="the loss 1.38629 is outside the range"):
        simulate(Compiled(), *problem, scale=1)


@pytest.mark.parametrize("algorithm", [bandits.ExpWeights(), bandits.Restart(bandits.Scrible(), every=9)])
def test_our_linear_bandits_are_still_refused(algorithm):
    with pytest.raises(ValueError, match="needs linear losses, not squared losses"):
        simulate(algorithm, SQUARE, bandits.SquaredLoss(X, Y))
