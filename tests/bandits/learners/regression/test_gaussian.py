"""The shared regression, and the learners on it, against their formulas in NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.stats import norm

import bandits
from bandits import LinearThompson, LinUCB, simulate
from bandits.core.learner import Problem
from bandits.learners.regression.choosing import choose, start_chooser
from bandits.learners.regression.gaussian import Regression, observe
from geometry import Arms, Box, Polytope, Subsets

ANGLES = np.arange(12) * np.pi / 6
CIRCLE = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])  # already round: these are their own features


def formulas(features, losses, ridge, discount=1.0, window=None, faded=1.0):
    """θ̂, V⁻¹ and V⁻¹ṼV⁻¹, with this share of the ridge."""
    ages = np.arange(len(losses))[::-1]
    weights, eye = discount**ages * (ages < (window or np.inf)), np.eye(features.shape[1])
    inverse = np.linalg.inv(ridge * faded * eye + features.T * weights @ features)
    squared = ridge * faded**2 * eye + features.T * weights**2 @ features
    return inverse @ (features.T @ (weights * losses)), inverse, inverse @ squared @ inverse


@given(
    memory=st.sampled_from(
        [(1.0, None), (0.999, None), (0.97, None), (0.5, None), (1e-200, None), (1.0, 1), (1.0, 17)]
    ),
    listed=st.booleans(),
    ridge=st.sampled_from([1e-6, 0.1, 30.0]),
    n=st.integers(1, 9),
    rounds=st.integers(1, 250),
)
@settings(max_examples=80, deadline=None, derandomize=True)
def test_the_fit_is_the_weighted_ridge_regression(memory, listed, ridge, n, rounds):
    rng, (discount, window) = np.random.default_rng(n), memory
    table, losses, played = rng.normal(size=(11, n)), rng.normal(size=rounds), rng.integers(11, size=rounds)
    fit = Regression.of(ridge * np.eye(n), table if listed else None, discount, window, with_errors=True)
    for arm, loss in zip(played, losses, strict=True):
        observe(fit, np.array([arm], float) if listed else table[arm], loss)
    faded, shown = 1 / fit.tallies.inflation, table if listed else np.eye(n)
    assert 0.9 <= faded <= 1
    mean, inverse, sandwich = formulas(table[played], losses, ridge, discount, window, faded)
    np.testing.assert_allclose(fit.estimates[0, : len(shown)], shown @ mean, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(
        fit.variances[0, : len(shown)] / faded, np.diag(shown @ inverse @ shown.T), rtol=1e-5
    )
    if discount < 1 and ridge > 1e-3:  # with less, the formula itself cancels
        np.testing.assert_allclose(
            fit.errors[0, : len(shown)], np.diag(shown @ sandwich @ shown.T), rtol=1e-7
        )


RADII = {
    "rounds": ({"radius": "rounds"}, lambda t: np.sqrt(2 * np.log(100) + 2 * np.log1p(t / 0.2))),
    "discount": (
        {"discount": 0.88},
        lambda t: np.sqrt(2 * np.log(100) + 2 * np.log1p((1 - 0.88 ** (2 * t)) / (0.2 * (1 - 0.88**2)))),
    ),
    "window": ({"window": 30}, lambda t: np.sqrt(2 * np.log((1 + 30 / 0.1) / 0.01))),
    "fixed": ({"radius": 0.7}, lambda t: (0.7 - np.sqrt(0.1)) / 0.3),
}


@pytest.mark.parametrize("delay", [0, 4])
@pytest.mark.parametrize("name", RADII)
def test_lin_ucb_plays_each_papers_arm_on_the_losses_that_have_arrived(name, delay):
    (options, root), rows = RADII[name], np.random.default_rng(0).uniform(-0.2, 0.7, (200, 2))
    learner = LinUCB(noise=0.3, delta=0.01, ridge=0.1, norm=1, **options)
    played = simulate(learner, Arms(CIRCLE), rows, record=True, scale=1, delay=delay).actions
    losses, shortfalls = (played * rows).sum(axis=1), []
    for t, action in enumerate(played):
        seen = max(t - delay, 0)
        mean, _, sandwich = formulas(played[:seen], losses[:seen], 0.1, learner.discount, learner.window)
        widths = np.sqrt(np.diag(CIRCLE @ sandwich @ CIRCLE.T))
        hopes = CIRCLE @ mean - np.outer([1, 0.9], (0.3 * root(seen) + np.sqrt(0.1)) * widths)
        shortfalls.append(hopes[:, (CIRCLE @ action).argmax()] - hopes.min(axis=1))
    right, wrong = np.max(shortfalls, axis=0)
    assert right < 1e-6 < 1e-4 < wrong


def test_discounted_thompson_plays_with_its_posteriors_probability():
    losses, scores = np.array([0.9, 0.8, -0.3, 0.2, -0.4]), []
    for seed in range(1500):
        learner = LinearThompson(discount=0.6, deviation=0.5).start(Box([-1], [1]), seed=seed)
        for slope in losses:
            learner.update(slope * learner.act()[0])
        scores.append(learner.act()[0] < 0)

    def score(discount):
        mean, variance, _ = formulas(np.ones((5, 1)), losses, 1.0, discount)
        chance = norm.cdf(mean[0] / (0.5 * np.sqrt(variance[0, 0])))
        return abs(np.mean(scores) - chance) / np.sqrt(chance * (1 - chance) / len(scores))

    assert score(0.6) < 3.5 < score(0.8)


def test_thompsons_noise_is_half_the_range_as_lin_ucbs_is():
    def actions(**options):
        return simulate(
            LinearThompson(**options), Arms(np.eye(3)), bandits.Experts(), 300, record=True
        ).actions

    assert np.array_equal(actions(), actions(noise=0.5)) and not np.array_equal(actions(), actions(noise=1))


def test_a_polytope_with_too_many_vertices_is_played_by_linear_programs():
    rng = np.random.default_rng(0)
    body = Polytope(rows := rng.normal(size=(90, 30)), np.ones(90))
    chooser, point, action = (
        start_chooser(Problem(body, None, None, "bandit", 1.0, None), ""),
        *np.zeros((2, 30)),
    )
    for g in rng.normal(size=(20, 30)):
        choose(chooser, g @ body.chart.basis, point, action)
        assert action @ g == pytest.approx(linprog(g, rows, np.ones(90), bounds=(None, None)).fun)


def test_one_copy_of_comb_ucb_takes_late_losses():
    losses = bandits.Piecewise([0.2, 0.3, 0.5, 0.6, 0.7, 0.8], noise="bernoulli")
    prompt, late, copies = (
        simulate(learner, Subsets(6, 2), losses, 200_000, pseudo=True, delay=delay).regret[-1]
        for learner, delay in (
            (bandits.CombUCB(), 0),
            (bandits.CombUCB(), 100),
            (bandits.Bold(bandits.CombUCB()), 100),
        )
    )
    assert late < 2 * prompt and copies > 15 * late


@pytest.mark.parametrize(
    "options",
    [
        {"discount": 0},
        {"discount": 1.1},
        {"window": 0},
        {"window": 5, "discount": 0.5},
        {"radius": "wide"},
        {"norm": -1},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        LinUCB(**options)
