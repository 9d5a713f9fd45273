import pickle

import numpy as np
import pytest

import geometry
import samplers
from samplers import tracker
from samplers.keeper import Keeper
from samplers.targets.uniform import UniformOn

TRIANGLE = geometry.Polytope.from_vertices([[0, 0], [1, 0], [0, 1]])
CUBE = geometry.Box(-np.ones(6), np.ones(6))


@pytest.mark.parametrize("method", samplers.METHODS)
def test_a_seed_fixes_the_draws(method):
    first, again, other = (
        samplers.sample(CUBE, draws=7, chains=3, method=method, seed=seed).points for seed in (1, 1, 2)
    )
    assert first.shape == (3, 7, 6)
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_diagnostics_of_independent_draws():
    draws = samplers.sample(geometry.Box([0, 5], [1, 5]), draws=2000, chains=8)
    np.testing.assert_allclose(draws.ess, 16_000, rtol=0.1)
    np.testing.assert_allclose(draws.rhat, 1, atol=0.005)
    assert draws.acceptance == 1


def test_one_chain_has_diagnostics():
    assert samplers.sample(TRIANGLE, chains=1).rhat.max() < 1.02


def test_the_ball_walk_reports_its_acceptance():
    draws = samplers.sample(TRIANGLE, method="ball-walk", steps=1, draws=5000)
    moved = np.diff(draws.points, axis=1).any(axis=2).mean()
    assert draws.acceptance == pytest.approx(moved, abs=0.001)
    assert 0.15 < moved < 0.35


def test_chains_that_have_not_mixed_warn():
    with pytest.warns(samplers.MixingWarning, match="ball-walk chains have not mixed"):
        draws = samplers.sample(CUBE, method="ball-walk", steps=1, draws=40)
    assert draws.rhat.max() > 1.2


def test_a_single_point():
    assert (samplers.sample(geometry.Box([2, 3], [2, 3]), [1, 1], method="dikin").points == [2, 3]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"theta": [1, 2, 3]}, "theta must be a vector of 2"),
        ({"theta": [np.nan, 0]}, "NaN"),
        ({"theta": [1e20, 0]}, "too large for a walk"),
        ({"method": "gibbs"}, "method must be one of"),
        ({"method": samplers.Dirichlet(0.5)}, "as prior="),
        ({"draws": 0}, "draws must be"),
        ({"chains": 2.5}, "chains must be"),
        ({"draws": 10**12}, "8 GB"),
        ({"body": geometry.Ball([0, 0], 1), "method": "reflective-hmc"}, "an ellipsoid has none"),
        ({"body": geometry.Ball([0, 0], 1), "method": "sparse"}, "an ellipsoid has none"),
        ({"body": np.eye(2)}, "body must be"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        samplers.sample(**{"body": TRIANGLE, **arguments})


def followed(method, steps, thetas):
    cloud = tracker.start_tracker(CUBE, method, 29, steps, seed=np.random.SeedSequence(0))
    for theta in thetas:
        tracker.follow(cloud, theta)
    return cloud


def test_a_clouds_moments_are_those_of_its_points():
    cloud = followed("coordinate", 1, [np.ones(6)])
    mean, covariance = np.empty(6), np.empty((6, 6))
    tracker.mean_of(cloud, mean)
    tracker.covariance_of(cloud, mean, covariance)
    assert cloud.points().shape == (29, 6)
    np.testing.assert_allclose(mean, cloud.points().mean(axis=0), atol=1e-15)
    np.testing.assert_allclose(covariance, np.cov(cloud.points().T, bias=True), atol=1e-15)


@pytest.mark.filterwarnings("error")
def test_a_cloud_follows_theta_into_a_corner_and_out_again():
    path = np.geomspace(0.1, 1e6, 2000)[:, None] * np.ones(6)
    for thetas in (path, [*path, *path[::-1]]):
        cloud = followed("coordinate", None, thetas)
        mean, covariance = samplers.moments(CUBE, thetas[-1])
        assert (abs(cloud.points().mean(axis=0) - mean) < 4.5 * np.sqrt(np.diag(covariance) / 29)).all()
        Keeper(UniformOn(CUBE), cloud).warn_if_lagging()


def test_a_lagging_cloud_warns_and_is_left_untouched():
    cloud = followed("ball-walk", 1, [np.full(6, 100.0)] * 40)
    before = pickle.dumps(cloud)
    with pytest.warns(samplers.MixingWarning, match="not keeping up"):
        Keeper(UniformOn(CUBE), cloud).warn_if_lagging()
    assert pickle.dumps(cloud) == before
