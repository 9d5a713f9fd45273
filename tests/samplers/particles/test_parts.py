"""The passes over rows, the walls and the Gaussian filter, each by an independent route."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import trapezoid
from scipy.special import xlogy

from geometry import Ball, Box, CrossPolytope, Simplex
from samplers import Dirichlet, Gaussian
from samplers.particles.density import Tempered
from samplers.particles.posterior import RowPosterior, feed
from samplers.particles.spaces import space_for
from samplers.particles.walls import walls_of
from samplers.targets.links import ABSOLUTE, LOG, LOGISTIC, SQUARED
from samplers.targets.rows import RowLoss

LINKS = {
    LOGISTIC: lambda p, y: np.logaddexp(0, -y * p),
    SQUARED: lambda p, y: (p - y) ** 2,
    ABSOLUTE: lambda p, y: np.abs(p - y),
    LOG: lambda p, y: -xlogy(y, p) - xlogy(1 - y, 1 - p),
}


@given(st.sampled_from(list(LINKS)), st.sampled_from([0, 1, 7, 2500]), st.integers(1, 70))
def test_totals_are_plain_sums(kind, rows, count):
    rng = np.random.default_rng(count)
    x, points = rng.random((rows, 3)) * (rng.random((rows, 3)) < [1, 0.5, 0.5]), rng.random((count, 3)) / 3
    y = rng.choice([-1.0, 1.0], rows) if kind == LOGISTIC else rng.random(rows)
    plain = LINKS[kind](points @ x.T, y).sum(axis=1) + rows * 0.1 * (points**2).sum(axis=1)
    np.testing.assert_allclose(RowLoss(kind, 3.0, 0.2).totals(np.c_[x, y], points), 3 * plain, rtol=1e-11)


@pytest.mark.parametrize("kind", LINKS)
@pytest.mark.parametrize(
    ("body", "prior"),
    [
        (Simplex(3), Gaussian(0, 2)),
        (Simplex(3), Dirichlet([0.5, 1, 2])),
        (Box([0, 0, 0.1], [0.3, 0.2, 0.1]), Dirichlet(0.5)),
    ],
)
def test_gradients_are_differences_in_every_space(kind, body, prior):
    rng, space = np.random.default_rng(0), space_for(body, prior)
    rows, z = np.c_[rng.random((1500, 3)), np.ones(1500)], space.draw_prior(5, rng)
    density = Tempered(space, RowLoss(kind, 0.01, 0.2), rows, 0.3)
    rises = [density.log_density(z + step) - density.log_density(z - step) for step in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(density.gradient(z), np.transpose(rises) / 2e-6, atol=1e-5)
    np.testing.assert_allclose(space.from_body(space.to_body(z)), z, atol=1e-9)


@pytest.mark.parametrize("body", [Ball([1, 2, 3], 2), CrossPolytope(5), Box([0, 0], [1, 3]), Simplex(4)])
def test_a_flight_ends_on_a_wall_that_supports_the_body(body):
    rng, chart = np.random.default_rng(0), body.chart
    z = space_for(body, None).draw_prior(200, rng)
    times, normals = walls_of(body)(z, velocities := rng.normal(size=z.shape))
    ends, slopes = chart.to_body(z + times[:, None] * velocities), normals @ chart.inverse
    assert (times > 0).all() and body.contains(ends).all()
    np.testing.assert_allclose(np.vecdot(slopes, ends), body.support(slopes), atol=1e-12)


@given(st.sampled_from([LOGISTIC, SQUARED, ABSOLUTE]), st.floats(-4, 4), st.sampled_from([0.01, 1, 10, 300]))
def test_the_filter_matches_the_moments_of_one_row(kind, score, sd):
    seed = np.random.SeedSequence(0)
    posterior = RowPosterior(Box([-1e4], [1e4]), Gaussian(score * sd, sd**2), RowLoss(kind), seed, "gaussian")
    feed(posterior.state, np.ones(1), 1.0)
    w = sd * np.linspace(score - 9, score + 9, 200_001)
    density = np.exp(-LINKS[kind](w, 1) - (w / sd - score) ** 2 / 2) / (sd * np.sqrt(2 * np.pi))
    mass, snapshot = trapezoid(density, w), posterior.snapshot()
    mean = trapezoid(w * density, w) / mass
    variance = trapezoid((w - mean) ** 2 * density, w) / mass
    assert posterior.log_normaliser == pytest.approx(np.log(mass), abs=5e-3)
    assert snapshot.mean[0] == pytest.approx(mean, abs=5e-3 * np.sqrt(variance))
    assert snapshot.covariance[0, 0] == pytest.approx(variance, rel=5e-3)


@pytest.mark.parametrize("mean", [-3, 0.01, 0.5, 3])
@pytest.mark.parametrize("y", [0.0, 1.0])
def test_the_filter_takes_a_log_loss_wherever_its_mean_is(mean, y):
    seed, w = np.random.SeedSequence(0), np.linspace(0, 1, 200_001)
    posterior = RowPosterior(Box([0], [1]), Gaussian(mean, 0.04), RowLoss(LOG), seed, "gaussian")
    feed(posterior.state, np.ones(1), y)
    mass = trapezoid(np.exp(-LINKS[LOG](w, y) - (w - mean) ** 2 / 0.08), w) / np.sqrt(0.08 * np.pi)
    assert posterior.log_normaliser == pytest.approx(np.log(mass), abs=5e-3)
