import warnings

import numpy as np
import pytest

import bandits
from geometry import ChangingArms

ROUNDS, MEAN = 5000, np.array([0.05, -0.02, 0.03])
UNIFORM = np.random.default_rng(0).uniform(-1, 1, (ROUNDS, 4, 3))


def with_large_arm(factor, round=ROUNDS - 1):
    arms = UNIFORM.copy()
    arms[round, 2] *= factor
    return arms


@pytest.mark.filterwarnings("ignore:an arm of round")
@pytest.mark.parametrize("arms", [UNIFORM, with_large_arm(30)], ids=["uniform", "one large"])
@pytest.mark.parametrize("budget", [100, 450])  # the second lasts into another block
def test_corruption_is_charged_on_the_arms_offered(arms, budget):
    attacked = bandits.Corrupted(bandits.Piecewise(MEAN), budget)
    losses, means = bandits.draw_losses(attacked, ChangingArms(arms))
    spent = np.abs(np.einsum("tai,ti->ta", arms, losses - means)).max(axis=1)
    assert budget - 0.2 < spent.sum() <= budget + 1e-6


def test_an_ambush_spends_its_budget_on_the_arms_offered():
    class First:
        def start(self, body, horizon, seed):
            return self

        def act(self, arms):
            return 0

        def update(self, loss):
            pass

    arms = np.array([[[-1, 1, -1], [1, -1, 1], [0, 0, 0]]] * 2000) + 0.01 * UNIFORM[:2000, :3]
    attacked = bandits.Corrupted(bandits.Piecewise(MEAN), 50, when="favoured")
    run = bandits.simulate(First(), ChangingArms(arms), attacked)
    assert run.loss[-1] - (arms[:, 0] @ MEAN).sum() == pytest.approx(50, abs=0.5)


def test_arms_with_a_constant_sum_are_mirrored():
    arms = ChangingArms(np.random.default_rng(1).dirichlet(np.ones(3), (50, 4)))
    losses, _ = bandits.draw_losses(bandits.Corrupted(bandits.Piecewise([0.2, 0.5, 0.9]), 100), arms)
    np.testing.assert_allclose(losses[0], [0.9, 0.6, 0.2])


@pytest.mark.parametrize(("factor", "round"), [(1000, ROUNDS - 1), (1000, 0), (50, 77)])
def test_an_outsized_arm_is_named_by_its_round(factor, round):
    with pytest.warns(UserWarning, match=f"an arm of round {round} "):
        bandits.SquareCB().start(ChangingArms(with_large_arm(factor, round) * [1, 1e6, 1e-6]))


def test_ordinary_arms_draw_no_warning():
    rng, shape = np.random.default_rng(2), UNIFORM.shape
    rare = rng.normal(size=shape) * (rng.random(shape) < [0.001, 0.03, 1])
    with warnings.catch_warnings(action="error"):
        for arms in (rng.normal(size=shape), rng.exponential(size=shape), rare, UNIFORM * [1, 1e6, 0]):
            bandits.SquareCB().start(ChangingArms(arms))
