"""MetaGrad against the paper's two algorithms in NumPy, and against its theorems."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import bandits
from bandits import MetaGrad, simulate
from geometry import Box, Simplex

CUBE = Box(-np.ones(3), np.ones(3))


def onto_cube(x, metric):
    root = np.linalg.cholesky(metric).T
    return optimize.lsq_linear(root, root @ x, (-1, 1), method="bvls", tol=1e-14).x


def as_printed(gradients, variance):
    """The actions on the cube, the ranges, and the number of resets."""
    experts, weights, actions, b, B, epoch, resets = {}, {}, [], [], [0.0], 0.0, 0
    for g in gradients:
        clipped = sum(b[s] * B[s] / B[s + 1] for s in range(len(b)) if b[s])
        rates = [
            eta for eta in 2.0 ** np.arange(-60, 60) if 2 * eta * B[-1] <= 1 < 2 * eta * (clipped + B[-1])
        ]
        experts = {eta: experts.get(eta, (np.zeros(3), np.eye(3) / variance)) for eta in rates}
        p = np.array([weights.get(eta, 1.0) for eta in rates])
        means = np.array([onto_cube(*experts[eta]) for eta in rates]).reshape(-1, 3)
        w = (p * rates) @ means / (p @ rates) if rates else np.zeros(3)
        actions.append(w)
        b.append(np.abs(g).sum() + abs(w @ g))
        B.append(max(B[-1], b[-1]))
        for eta, mean in zip(rates, means, strict=True):
            metric = experts[eta][1] + 2 * eta**2 * np.outer(g, g)
            experts[eta] = mean - (1 + 2 * eta * (mean - w) @ g) * eta * np.linalg.solve(metric, g), metric
        if B[-1] > epoch * sum(b[s] / B[s + 1] for s in range(len(b)) if b[s]):
            weights, epoch, resets = {}, B[-1], resets + 1
        elif rates:
            loss = rates * ((means - w) @ g) * B[-2] / B[-1]
            new = p * np.exp(-loss - loss**2)
            weights = dict(zip(rates, new / new.sum() * p.sum(), strict=True))
    return np.array(actions), np.array(b), resets


def own_loop(learner, gradients):
    actions = []
    for gradient in gradients:
        actions.append(learner.act())
        learner.update(gradient)
    return np.array(actions)


def growing_gradients():
    """None at first; then a steady growth, which resets the weights, and a jump, which ends all experts."""
    sizes = np.r_[0, 0, np.ones(60), 1.3 ** np.arange(40), np.full(60, 1e4), np.full(80, 1e9)]
    return np.random.default_rng(0).normal([0.5, -0.1, 0], 1, (len(sizes), 3)) * sizes[:, None]


@pytest.mark.parametrize("variance", [1e-2, 3.0, 100.0])
def test_it_plays_as_the_paper_prints_it_and_has_the_bound_of_theorem_6(variance):
    gradients = growing_gradients()
    expected, ranges, resets = as_printed(gradients, variance)
    run = simulate(MetaGrad(variance), CUBE, gradients, record=True)
    assert resets >= 3
    np.testing.assert_allclose(run.actions, expected, atol=1e-9)

    u, squares = run.best_action, variance * (gradients**2).sum()
    V = (((u - expected) * gradients).sum(axis=1) ** 2).sum()
    B, Q = ranges.max(), (ranges[2:] / np.maximum.accumulate(ranges[2:])).sum() + 1
    fixed = u @ u / (2 * variance) + 2 * math.log(math.ceil(2 * math.log2(Q))) + 0.5
    theorem_6 = 2 * B + min(
        eta * V
        + (np.linalg.slogdet(np.eye(3) + 2 * eta**2 * variance * gradients.T @ gradients)[1] + fixed) / eta
        for eta in 2.0 ** np.arange(-90, 0)
        if 2 * eta * B <= 1
    )
    assert run.regret[-1] < run.bound == pytest.approx(theorem_6)

    plain = u @ u / (2 * variance) + 2 * math.log(math.ceil(2 * math.log2(len(gradients)))) + 0.5
    full = plain + 3 * math.log(1 + squares / (2 * B**2 * 3))
    first = 2.5 * math.sqrt(V * full) + 5 * B * full + 2 * B
    second = 2.5 * math.sqrt((V + 2 * squares) * plain) + 5 * B * plain + 2 * B
    assert run.bound <= min(first, second)  # Theorem 7


def test_the_units_and_the_place_of_the_body_do_not_matter():
    gradients = growing_gradients()
    plain = own_loop(MetaGrad().start(CUBE), gradients)
    moved = own_loop(MetaGrad().start(Box(np.full(3, 992), np.full(3, 1008))), gradients * 2.0**-200)
    np.testing.assert_allclose((moved - 1000) / 8, plain, atol=1e-9)


def test_a_flat_body_is_played_as_its_own_interval():
    gradients = np.random.default_rng(1).normal([5.1, 5], 1, (300, 2))
    along, half = np.array([1, -1]) / math.sqrt(2), math.sqrt(0.5)
    flat = own_loop(MetaGrad().start(Simplex(2)), gradients)
    line = own_loop(MetaGrad().start(Box([-half], [half])), gradients @ along[:, None])
    np.testing.assert_allclose(flat, 0.5 + line * along, atol=1e-9)


def test_regret_grows_as_a_logarithm_on_a_fixed_absolute_loss():
    """The paper's first example, which has no curvature. A rate of √T would give a ratio of 10."""
    losses = bandits.AbsoluteLoss(np.ones((100_000, 1)), np.full(100_000, 0.25))
    short, long = (simulate(MetaGrad(), Box([-1], [1]), losses, T).regret[-1] for T in (1_000, 100_000))
    assert short < long < 3 * short


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(-90, 90), st.integers(1, 30)), min_size=1, max_size=8))
def test_any_jumps_in_size_leave_the_actions_inside_and_the_regret_under_the_bound(stretches):
    sizes = np.concatenate([np.full(count, 10.0**power) for power, count in stretches])
    gradients = np.random.default_rng(2).normal(0.3, 1, (len(sizes), 3)) * sizes[:, None]
    learner = MetaGrad().start(CUBE)
    actions, best = own_loop(learner, gradients), -np.sign(gradients.sum(axis=0))
    assert CUBE.contains(actions).all()
    assert ((actions - best) * gradients).sum() <= learner.regret_bound(best)
    assert np.linalg.eigvalsh(learner.posterior.covariance).min() > 0


def test_bad_options_are_refused():
    with pytest.raises(ValueError, match="variance"):
        MetaGrad(variance=0)
    with pytest.raises(ValueError, match="prior_mean must be in the body"):
        MetaGrad(prior_mean=[2, 0, 0]).start(CUBE)
