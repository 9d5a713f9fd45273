"""`Posterior`, and samplers that are plain functions."""

import pickle

import numpy as np
import pytest

import geometry
import samplers
from experiments.manual import defined_in
from samplers import Density, Dirichlet, Gaussian, MixingWarning, Posterior
from tests.samplers.cylinder import Cylinder

pytestmark = pytest.mark.filterwarnings("error::samplers.MixingWarning")
hit_and_run = defined_in("posterior.md")["hit_and_run"]
BOX, THETA = geometry.Box([0, -1, 5], [1, 2, 5.5]), np.array([3.0, -1.0, 0.5])
LIMIT = 4.5


def metropolis(points, target, rng):
    proposed = points + 0.3 * rng.standard_normal((len(points), target.body.dim)) @ target.body.chart.basis.T
    accepted = np.log(rng.random(len(points))) < target.log_density(proposed) - target.log_density(points)
    return np.where(accepted[:, None], proposed, points)


def error_of(posterior, expected):
    """In the standard errors of independent points."""
    errors = np.sqrt(np.diag(expected.covariance) / len(posterior.points))
    return np.abs((posterior.points.mean(axis=0) - expected.mean) / errors).max()


@pytest.mark.parametrize(
    ("sampler", "prior"),
    [(method, None) for method in (*samplers.METHODS, hit_and_run)]
    + [(method, Gaussian([0, 1, 5], 0.2)) for method in ("auto", "coordinate", metropolis)]
    + [("auto", Dirichlet(0.1)), (metropolis, Dirichlet(2))],
)
@pytest.mark.slow
def test_it_follows_a_leap_and_a_crawl(sampler, prior):
    posterior = Posterior(BOX, prior, sampler, None if sampler == "auto" else 256)
    for path in ([5 * THETA], np.linspace(5, -1, 300)[:, None] * THETA):
        for theta in path:
            posterior.follow(theta)
        assert error_of(posterior, samplers.moments(BOX, theta, prior)) < LIMIT
        assert error_of(posterior, samplers.moments(BOX, -theta, prior)) > 2 * LIMIT


@pytest.mark.slow
def test_a_density_follows_too():
    posterior = Posterior(BOX, Density(lambda points: -4 * points[:, 1] ** 2))
    posterior.follow(5 * THETA)
    assert error_of(posterior, samplers.moments(BOX, 5 * THETA, Gaussian(0, [1e12, 0.125, 1e12]))) < LIMIT
    assert error_of(posterior, samplers.moments(BOX, 5 * THETA)) > LIMIT


@pytest.mark.parametrize("sampler", ["coordinate", metropolis])
def test_the_moments_are_those_of_what_is_drawn(sampler):
    posterior = Posterior(geometry.Simplex(3), sampler=sampler, particles=5)
    posterior.follow([1, 0, 0])
    np.testing.assert_allclose(posterior.mean, posterior.points.mean(axis=0))
    np.testing.assert_allclose(posterior.covariance, np.cov(posterior.points.T, bias=True), atol=1e-15)
    drawn = np.unique([posterior.draw().round(12) for _ in range(200)], axis=0)
    np.testing.assert_allclose(drawn, np.unique(posterior.points.round(12), axis=0), atol=1e-11)


@pytest.mark.parametrize("sampler", ["auto", "hit-and-run", metropolis])
def test_a_pickled_one_goes_on_as_the_original_however_it_is_looked_at(sampler):
    posterior = Posterior(BOX, sampler=sampler, seed=3)
    posterior.follow(THETA)
    copy = pickle.loads(pickle.dumps(posterior))
    assert BOX.contains(copy.points).all()
    copy.mean[:] = copy.points[:] = 0
    for each in (posterior, copy):
        each.follow(1.1 * THETA)
    np.testing.assert_array_equal(posterior.draw(), copy.draw())


@pytest.mark.parametrize(
    "body",
    [
        geometry.Box([2, 3], [2, 3]),
        geometry.Subsets(4, 2),
        geometry.CrossPolytope(2),
        Cylinder([0, 0, 9], 1, 2),
    ],
)
@pytest.mark.parametrize("prior", [None, Gaussian(1, 0.5)])
@pytest.mark.slow
def test_every_kind_of_body_has_one(body, prior):
    posterior = Posterior(body, prior)
    posterior.follow(np.arange(body.ambient_dim))
    assert body.hull.contains([posterior.draw(), posterior.mean, *posterior.points]).all()


def test_a_function_serves_a_body_that_our_walks_cannot(monkeypatch):
    def no_region(body):
        raise ValueError("no region")

    monkeypatch.setattr("samplers.methods.region_of", no_region)
    posterior = Posterior(Cylinder([0, 0, 0], 1, 1), sampler=metropolis)
    posterior.follow([0, 0, 4])
    assert posterior.mean[2] == pytest.approx(1 / np.tanh(4) - 1 / 4, abs=LIMIT * 0.25 / 16)


@pytest.mark.slow
def test_a_function_draws_the_target_and_a_wrong_one_does_not(z_score):
    draws = samplers.sample(BOX, THETA, 200, 128, hit_and_run, steps=10)
    assert (draws.method, draws.acceptance) == ("hit_and_run", 1)
    assert z_score(draws.points, *samplers.moments(BOX, THETA)) < LIMIT
    assert z_score(draws.points, *samplers.moments(BOX, 1.2 * THETA)) > LIMIT


def idle(points, target, rng):
    return points


def test_chains_that_a_function_leaves_behind_warn():
    with pytest.warns(MixingWarning, match="idle chains have not mixed"):
        samplers.sample(BOX, THETA, 50, method=idle)
    with pytest.warns(MixingWarning, match="not keeping up"):
        Posterior(BOX, sampler=idle).follow(10 * THETA)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda points, target, rng: points + 9, "<lambda> returned a point outside the body in round 1"),
        (lambda points, target, rng: points * np.nan, "<lambda> returned a point with NaN"),
        (lambda points, target, rng: points.T, r"<lambda> returned the shape \(3, 256\) in round 1"),
        (lambda points, target, rng: None, "<lambda> returned None"),
        (lambda points, target: points, r"must be a function of \(points, target, rng\)"),
    ],
)
def test_a_faulty_function_is_named(step, message):
    with pytest.raises(ValueError, match=message):
        Posterior(BOX, sampler=step).follow(THETA)
