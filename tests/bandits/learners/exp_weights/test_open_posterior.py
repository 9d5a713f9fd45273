"""The learners with other priors, and with samplers that are plain functions."""

import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

import bandits
import geometry
import samplers
from experiments.manual import defined_in
from samplers import Density, Dirichlet, Gaussian
from tests.samplers.test_posterior import hit_and_run, idle, metropolis

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::samplers.MixingWarning")]
CUBE, G = geometry.Box(-np.ones(3), np.ones(3)), np.array([0.3, -0.2, 0.1])
RATES = {"eta": 0.03, "gamma": 0.12}


def regrets(learner, body=CUBE, rounds=600, seeds=12, **options):
    losses = np.tile(G, (rounds, 1))
    return [
        bandits.simulate(learner, body, losses, seed=seed, scale=1, **options).regret[-1]
        for seed in range(seeds)
    ]


def differ(first, second):
    return abs(stats.ttest_ind(first, second, equal_var=False).statistic) > 4


@pytest.mark.parametrize(
    "body", [CUBE, geometry.Polytope.from_vertices([[0, 0, 1], [2, 0, 0], [0, 2, 0], [1, 1, 2]])]
)
def test_the_manuals_numpy_learner_has_the_compiled_ones_regret(body):
    plain = regrets(defined_in("posterior.md")["PaperLearner"](**RATES), body)
    assert not differ(plain, regrets(bandits.ExpWeights(**RATES), body, seeds=60))
    assert differ(plain, regrets(bandits.ExpWeights(**RATES, eta_factor=0.5), body, seeds=60))


@pytest.mark.parametrize(
    ("kind", "settings", "options"),
    [
        (bandits.ExpWeights, RATES, {}),
        (bandits.ExpWeights, RATES | {"refresh": 0.1}, {"delay": 3}),
        (bandits.MeanPlay, RATES | {"discount": 0.999}, {}),
        (bandits.ContinuousExpWeights, {"eta": 0.03}, {}),
    ],
)
def test_a_function_has_the_exact_samplers_regret(kind, settings, options):
    own = regrets(kind(sampler=hit_and_run, particles=32, steps=3, **settings), seeds=8, **options)
    exact = regrets(kind(sampler="hit-and-run", particles=32, steps=3, **settings), seeds=40, **options)
    assert not differ(own, exact)
    with pytest.warns(samplers.MixingWarning, match="not keeping up"):
        assert differ(own, regrets(kind(sampler=idle, **settings), seeds=8, **options))


@pytest.mark.parametrize("refresh", [None, 0.1])
def test_a_pickled_own_loop_with_a_function_plays_the_compiled_loops_run(refresh):
    algorithm = bandits.ExpWeights(metropolis, refresh=refresh, prior=Gaussian(0, 1), **RATES)
    learner, actions = algorithm.start(CUBE, 60), []
    for _ in range(60):
        actions.append(learner.act())
        learner = pickle.loads(pickle.dumps(learner))
        learner.update(actions[-1] @ G)
    run = bandits.simulate(algorithm, CUBE, np.tile(G, (60, 1)), scale=1, record=True)
    np.testing.assert_array_equal(actions, run.actions)


def test_a_lazy_learner_calls_the_function_only_when_it_refreshes():
    calls = []
    algorithm = bandits.ExpWeights(
        lambda *given: calls.append(1) or hit_and_run(*given), steps=1, refresh=0.2
    )
    learner = algorithm.start(CUBE, 2000)
    for _ in range(2000):
        learner.update(learner.act() @ G)
    assert learner.refreshes <= len(calls) <= 2 * learner.refreshes < 200


def test_an_error_names_the_function_and_the_round():
    def leaky(points, target, rng):
        return points + 3 * (np.abs(target.theta).max() > 0.5)

    with pytest.raises(ValueError, match="leaky returned a point outside the body in round 7"):
        bandits.simulate(bandits.ContinuousExpWeights(eta=0.3, sampler=leaky), CUBE, np.tile(G, (20, 1)))
    with pytest.raises(ValueError, match="needs a compiled sampler"):
        bandits.VertexExpWeights(leaky)


@pytest.mark.parametrize("kind", [bandits.ExpWeights, bandits.ContinuousExpWeights])
def test_the_cloud_is_measured_against_the_posterior_with_its_prior(kind):
    def found(sampler):
        learner = kind(sampler=sampler, particles=32, steps=2, eta=0.002, prior=Gaussian(0.5, 0.02))
        distance = bandits.cloud_distance(learner, CUBE, np.tile(G, (300, 1)))
        return distance.distance.mean() / distance.chance

    assert found(metropolis) < 2 < 10 < found(hit_and_run)  # which ignores the prior


def test_the_rates_and_the_bound_take_the_priors_divergence():
    rounds, divergence = 10_000, -3 * math.log(special.betainc(0.1, 0.1, 1e-4))
    learner = bandits.ExpWeights(prior=Dirichlet(0.1)).start(CUBE, rounds)
    assert learner.eta == pytest.approx(math.sqrt(divergence / (9 * rounds)))
    assert learner.regret_bound(np.ones(3)) == pytest.approx(2 * math.sqrt(9 * rounds * divergence) + 2)


def test_a_prior_that_caps_the_exploration_is_named():
    with pytest.warns(UserWarning, match="the prior has so little mass"):
        bandits.ExpWeights(prior=Gaussian(0, 1e-4)).start(CUBE, 10_000)


@pytest.mark.parametrize("settings", [{}, {"refresh": 0.05}])
def test_a_density_has_the_uniform_rates_and_no_bound(settings):
    learner = bandits.ExpWeights(prior=Density(lambda points: points[:, 0]), **settings).start(CUBE, 500)
    assert learner.eta == bandits.ExpWeights().start(CUBE, 500).eta
    learner.update(learner.act() @ G)
    assert learner.regret_bound(np.ones(3)) is None


@pytest.mark.parametrize(
    "algorithm",
    [
        bandits.ExpWeights(prior=Gaussian(1, 0.05), refresh=0.05),
        bandits.MeanPlay(prior=Dirichlet(0.05)),
        bandits.ContinuousExpWeights(prior=Gaussian(1, 0.01)),
    ],
)
def test_the_bound_holds_where_the_prior_points_the_wrong_way(algorithm):
    run = bandits.simulate(algorithm, CUBE, np.tile([0.3, 0.3, 0.3], (20_000, 1)))
    assert run.bound / 20 < run.expected_regret[-1] < run.bound


@pytest.mark.parametrize("prior", [Dirichlet(0.2), Dirichlet(np.linspace(0.05, 3, 20))])
def test_the_estimate_without_a_factor_solves_the_same_equations_under_a_prior(prior):
    body, gamma = geometry.Simplex(20), 0.1
    learner = bandits.ExpWeights(eta=0.3, gamma=gamma, prior=prior).start(body)
    for _ in range(20):
        (mean, covariance), w = samplers.moments(body, learner.theta, prior), learner.act()
        learner.update(w[0])
    moment = (1 - gamma) * (covariance + np.outer(mean, mean)) + gamma * np.eye(20) / 20
    expected = w[0] * np.linalg.solve(moment, w)
    np.testing.assert_allclose(
        learner.estimate, expected - expected.mean(), atol=1e-6 * abs(expected).max() + 1e-9
    )
