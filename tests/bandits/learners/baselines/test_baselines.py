import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

import bandits
import geometry

pytestmark = pytest.mark.slow

CUBE, BALL, SIMPLEX = (
    geometry.Box(-np.ones(3), np.ones(3)),
    geometry.Ball(np.zeros(3), 1),
    geometry.Simplex(3),
)
CORNERS = np.array(list(itertools.product([-1.0, 1.0], repeat=3)))
LOSSES = np.random.default_rng(0).uniform(-0.1, 0.3, (400, 3))
HORIZON = len(LOSSES)


def test_exp2_is_the_textbook_algorithm():
    learner, totals = bandits.Exp2().start(CUBE, HORIZON), np.zeros(8)
    eta = math.sqrt(math.log(8) / (3 * 3 * HORIZON))
    gamma = 3 * eta
    for g in LOSSES:
        weights, action = special.softmax(-eta * totals), learner.act()
        np.testing.assert_allclose(learner.mean, (1 - gamma) * weights @ CORNERS, atol=1e-7)
        moment = (1 - gamma) * CORNERS.T @ (weights[:, None] * CORNERS) + gamma * np.eye(3)
        totals += CORNERS @ np.linalg.solve(moment, action) * (action @ g)
        learner.update(action @ g)
    assert learner.regret_bound(None) == pytest.approx(2 * math.sqrt(3 * HORIZON * 3 * math.log(8)))


def test_exp3_is_the_textbook_algorithm():
    learner, weights = bandits.Exp3().start(SIMPLEX, HORIZON), np.ones(3)
    gamma = math.sqrt(3 * math.log(3) / ((math.e - 1) * HORIZON))
    for g in LOSSES:
        probabilities, arm = (1 - gamma) * weights / weights.sum() + gamma / 3, learner.act().argmax()
        np.testing.assert_allclose(learner.mean, probabilities, atol=1e-8)
        weights[arm] *= math.exp(gamma * (1 - g[arm]) / 2 / probabilities[arm] / 3)
        learner.update(g[arm])


def test_cube_mirror_descent_is_the_textbook_algorithm():
    learner, x = bandits.CubeMirrorDescent().start(CUBE, HORIZON), np.zeros(3)
    eta = math.sqrt(math.log(2) / (3 * HORIZON))
    gamma = 6 * eta
    for g in LOSSES:
        action, weights = learner.act(), np.prod((1 + CORNERS * x) / 2, axis=1)
        np.testing.assert_allclose(learner.mean, (1 - gamma) * x, atol=1e-7)
        moment = (1 - gamma) * CORNERS.T @ (weights[:, None] * CORNERS) + gamma * np.eye(3) / 3
        x = np.tanh(np.arctanh(x) - eta * np.linalg.solve(moment, action) * (action @ g))
        learner.update(action @ g)


def test_ball_mirror_descent_is_the_textbook_algorithm_with_its_projection():
    learner, x, radii = bandits.BallMirrorDescent(eta=0.15, gamma=0.3).start(BALL), np.zeros(3), []
    for g in LOSSES:
        action, radius = learner.act(), np.linalg.norm(x)
        np.testing.assert_allclose(learner.mean, x, atol=1e-7)
        explored = not np.allclose(action * radius, x, atol=1e-6) or not radius
        if not (explored or np.count_nonzero(action) > 1):  # on an axis the two cases look alike
            explored = learner.state.key[-1] > 0
        mirrored = x / (1 - radius) - 0.15 * explored * 3 / (1 - radius) * (action @ g) * action
        x = mirrored / (1 + np.linalg.norm(mirrored))
        x *= min(1, 0.7 / np.linalg.norm(x))
        radii.append(radius)
        learner.update(action @ g)
    assert max(radii) == pytest.approx(0.7)


def test_thompson_plays_with_its_posteriors_probability():
    body, spread, lows = geometry.Box([-1], [1]), 0.2 * math.sqrt(9 * math.log(4 / 0.1)), 0
    for seed in range(1500):
        learner = bandits.LinearThompson(noise=0.2).start(body, seed=seed)
        for _ in range(3):
            learner.update(0.5 * learner.act()[0])
        lows += learner.act()[0] < 0
    assert stats.binomtest(lows, 1500, stats.norm.cdf(1.5 / 4 / (spread / 2))).pvalue > 1e-3
    assert stats.binomtest(lows, 1500, stats.norm.cdf(1.5 / 4 / spread)).pvalue < 1e-3


PAIRS = [
    (bandits.ExpWeights(), BALL),
    (bandits.ExpWeights(), SIMPLEX),
    (bandits.MeanPlay(), CUBE),
    (bandits.Scrible(), BALL),
    (bandits.Scrible(), SIMPLEX),
    (bandits.Scrible(barrier="entropic"), CUBE),
    (bandits.Exp2(), CUBE),
    (bandits.Exp3(), SIMPLEX),
    (bandits.CubeMirrorDescent(), CUBE),
    (bandits.BallMirrorDescent(), BALL),
]


@pytest.mark.parametrize(("algorithm", "body"), PAIRS)
def test_regret_is_under_a_bound_that_not_learning_breaks(algorithm, body):
    losses, horizon = bandits.Stochastic(gap=0.9, direction=[1, -1, 0.5]), 200_000
    for seed in range(2):
        run = bandits.simulate(algorithm, body, losses, horizon, seed)
        assert run.regret[-1] < run.bound < run.regret[-1] - run.loss[-1]  # the centre loses about 0
        assert run.regret[-1] > 0


@pytest.mark.parametrize(("algorithm", "body"), PAIRS)
def test_the_reported_mean_is_the_actions_conditional_mean(algorithm, body):
    losses = bandits.Stochastic(gap=1, direction=[1, -1, 0.5])
    runs = [bandits.simulate(algorithm, body, losses, 3000, seed) for seed in range(40)]
    differences = np.array([run.regret[-1] - run.expected_regret[-1] for run in runs])
    assert stats.ttest_1samp(differences, 0).pvalue > 1e-3
    assert stats.ttest_1samp(differences, 60).pvalue < 1e-3


@pytest.mark.parametrize(
    ("algorithm", "body", "message"),
    [
        (bandits.Exp2(), BALL, "ellipsoid has none"),
        (bandits.Exp2(), geometry.Box(np.zeros(40), np.ones(40)), "too many vertices"),
        (bandits.Exp3(), CUBE, "needs a Simplex"),
        (bandits.CubeMirrorDescent(), BALL, "needs a Box"),
        (bandits.BallMirrorDescent(), CUBE, "needs a Ball"),
    ],
)
def test_a_wrong_body_is_refused(algorithm, body, message):
    with pytest.raises(ValueError, match=message):
        algorithm.start(body, 1000)
