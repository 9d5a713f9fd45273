"""Each learner for changing arms beside a few lines of NumPy, with labelled rows written out in blocks."""

import numpy as np
import pytest

import bandits
from bandits.learners.regression.menu import round_features
from geometry import ChangingArms, john_exploration
from geometry.sets.changing.outline import outline_of

ROUNDS = 120


class Problem:
    """The arms, and for each round its arms, their features, their losses and what is taken off those."""

    def __init__(self, kind):
        rng = np.random.default_rng(4)
        if kind == "labels":
            rows = rng.normal(size=(ROUNDS, 2))
            self.arms, _ = bandits.classification(rows, (rows + rng.normal(size=rows.shape) > 0).sum(axis=1))
            self.rounds = self.features = list(self.arms.rounds())
            self.losses = 1.0 * (self.arms.answers()[:, None] != np.arange(3))
            self.range, self.level = (0, 1), 0.5
            return
        pool = rng.normal(size=(14 if kind == "recurring" else 9999, 3)) + 1
        self.rounds = [rng.permutation(pool)[: rng.integers(1, 11)] for _ in range(ROUNDS)]
        self.arms, self.range, self.level = ChangingArms(self.rounds), (-1, 1), 0.0
        body = outline_of(self.arms, None, 0).envelope.hull
        self.features = [
            round_features(john_exploration(body), body.chart.to_chart(arms)) for arms in self.rounds
        ]
        self.losses = [np.tanh(arms @ rng.normal([0.3, -0.2, 0], 0.2)) for arms in self.rounds]

    def played(self, algorithm, seed=0):
        """For each round: features, the index played, the mean action, the actions, and the past."""
        learner = algorithm.start(self.arms, ROUNDS, seed, loss_range=self.range)
        past, paid = np.empty((0, self.features[0].shape[1])), np.empty(0)
        for arms, features, losses in zip(self.rounds, self.features, self.losses, strict=True):
            index = learner.act(arms)
            yield features, index, learner.mean, np.eye(3) if self.level else arms, past, paid
            learner.update(losses[index])
            past, paid = np.vstack([past, features[index]]), np.append(paid, losses[index] - self.level)


@pytest.fixture(params=["new", "recurring", "labels"], scope="module")
def problem(request):
    return Problem(request.param)


def fitted(past, paid, ridge=1.0, discount=1.0, window=ROUNDS):
    """The estimate, V⁻¹, and V⁻¹ṼV⁻¹. Under a discount, the prior fades to 0.9 and is then restored."""
    ages = np.arange(len(past))[::-1]
    weights = discount**ages * (ages < window)
    faded = discount ** (len(past) % (1 + int(np.log(0.9) / np.log(discount)))) if discount < 1 else 1.0
    prior = ridge * np.eye(past.shape[1])
    inverse = np.linalg.inv(faded * prior + past.T * weights @ past)
    errors = inverse @ (faded**2 * prior + past.T * weights**2 @ past) @ inverse
    return inverse @ past.T @ (weights * paid), inverse, errors


@pytest.mark.parametrize("memory", [{}, {"discount": 0.98}, {"window": 25}], ids=str)
def test_lin_ucb_plays_the_least_lower_bound(problem, memory):
    greedy_differs = False
    for x, index, _, _, past, paid in problem.played(bandits.LinUCB(radius=0.7, ridge=0.5, **memory)):
        theta, _, errors = fitted(past, paid, 0.5, **memory)
        hopes = x @ theta - 0.7 * np.sqrt(np.diag(x @ errors @ x.T))
        assert hopes[index] <= hopes.min() + 1e-8
        greedy_differs |= index != np.argmin(x @ theta)
    assert greedy_differs


def test_lin_ucbs_own_radius_is_each_models(problem):
    for x, index, _, _, past, paid in problem.played(bandits.LinUCB()):
        theta, inverse, _ = fitted(past, paid)
        blocks = [inverse[i : i + 3, i : i + 3] for i in (0, 3, 6)] if problem.level else [inverse]
        noise, norm = (0.5, 1.0) if problem.level else (1.0, np.sqrt(len(theta)))
        radius = noise * np.sqrt(2 * np.log(10) - np.linalg.slogdet(blocks)[1]) + norm
        hopes = x @ theta - radius * np.sqrt(np.diag(x @ inverse @ x.T))
        assert hopes[index] <= hopes.min() + 1e-8


def surprise(chances_and_indices):
    """How often the likeliest arm was played, in standard errors from what the chances say."""
    top = np.array([(chances.max(), index == chances.argmax()) for chances, index in chances_and_indices])
    return (top[:, 1] - top[:, 0]).sum() / np.sqrt((top[:, 0] * (1 - top[:, 0])).sum())


@pytest.mark.parametrize("discount", [1.0, 0.98])
def test_thompson_plays_each_arm_as_often_as_its_posterior_says(problem, discount):
    rng, found = np.random.default_rng(0), {0.8: [], 0.4: []}
    for seed in range(8):
        for x, index, _, _, past, paid in problem.played(
            bandits.LinearThompson(deviation=0.8, discount=discount), seed
        ):
            theta, inverse, _ = fitted(past, paid, discount=discount)
            noise = rng.normal(size=(1000, len(theta))) @ np.linalg.cholesky(inverse).T
            for deviation, rounds in found.items():
                wins = np.bincount(((theta + deviation * noise) @ x.T).argmin(axis=1), minlength=len(x))
                rounds.append((wins / 1000, index))
    assert abs(surprise(found[0.8])) < 4 < abs(surprise(found[0.4]))


@pytest.mark.parametrize("memory", [{}, {"discount": 0.98}, {"window": 25}], ids=str)
def test_square_cb_weighs_arms_by_their_inverse_gaps(problem, memory):
    draws = []
    for x, index, mean, actions, past, paid in problem.played(bandits.SquareCB(gamma=3, **memory)):
        estimates = x @ fitted(past, paid, **memory)[0] / np.ptp(problem.range)
        seen = (memory.get("discount", 1) ** (2 * np.arange(len(past))))[: memory.get("window")].sum()
        chances = 1 / (len(x) + 3 * np.sqrt(seen + 1) * (estimates - estimates.min()))
        chances[estimates.argmin()] += 1 - chances.sum()
        if np.sum(estimates < estimates.min() + 1e-8) == 1:
            np.testing.assert_allclose(mean, chances @ actions, atol=1e-7)
            draws.append((chances, index))
    assert len(draws) > 100 and abs(surprise(draws)) < 4


def test_lin_exp3_is_exponential_weights_on_the_papers_estimates(problem):
    moment = np.mean([x.T @ x / len(x) for x in problem.features], axis=0)
    n, log_arms = len(moment), np.log(max(map(len, problem.features)))
    eta, gamma = (log_arms / ROUNDS) ** (2 / 3) / n ** (1 / 3), (n * log_arms / ROUNDS) ** (1 / 3)
    total, draws = np.zeros(n), []
    for losses, (x, index, mean, actions, _, _) in zip(
        problem.losses, problem.played(bandits.LinExp3()), strict=True
    ):
        weights = np.exp(-eta * x @ total)
        chances = (1 - gamma) * weights / weights.sum() + gamma / len(x)
        np.testing.assert_allclose(mean, chances @ actions, atol=1e-7)
        total += (
            np.linalg.solve(moment, x[index]) * (losses[index] - problem.level) / (len(x) * chances[index])
        )
        draws.append((chances, index))
    assert abs(surprise(draws)) < 4
