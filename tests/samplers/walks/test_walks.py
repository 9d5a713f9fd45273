import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import geometry
import samplers
from geometry.compiled.lanes import WIDTH
from samplers.walks import WALKS, step_all
from samplers.walks.chains import refresh_slacks

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::samplers.MixingWarning")]
every_walk = pytest.mark.parametrize("method", WALKS)
NEED_FACETS = ("reflective-hmc", "sparse")
LIMIT = 4.5  # standard errors, for the worst of a few dozen moments


def cube(dim, transform=None, shift=0.0):
    """{transform·x + shift : x in [−1, 1]^dim}, as inequalities."""
    inverse = np.eye(dim) if transform is None else np.linalg.inv(transform)
    A = np.vstack([inverse, -inverse])
    return geometry.Polytope(A, 1 + A @ (shift * np.ones(dim)))


def box_moments(theta):
    return samplers.moments(geometry.Box(-np.ones(len(theta)), np.ones(len(theta))), theta)


ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
SHEAR = ROTATION @ (np.diag([1, 30, 0.1, 2]) + np.triu(np.ones((4, 4)), 1))


@every_walk
@pytest.mark.parametrize(
    "theta",
    [[0, 0, 0, 0], [2, -1, 0.5, 4], [2.5e5] * 4, [5e5, 0, 0, 1], [5e5, -1e3, 1, 0]],
    ids=["uniform", "tilted", "corner", "face", "edge"],
)
def test_a_rotated_and_sheared_cube_matches_the_exact_box(method, theta, z_score):
    inverse, theta = np.linalg.inv(SHEAR), np.array(theta, float)
    body = cube(4, SHEAR, shift=3)
    points = samplers.sample(body, theta @ inverse, draws=400, chains=128, method=method).points
    assert body.contains(points.reshape(-1, 4)).all()
    unsheared = (points - 3) @ inverse.T
    assert z_score(unsheared, *box_moments(theta)) < LIMIT
    assert z_score(unsheared, *box_moments(1.1 * theta + 0.2)) > LIMIT


def moments_by_quadrature(theta, left, right, bottom, top):
    def integral(a, b):
        def integrand(y, x):
            return x**a * y**b * np.exp(theta[0] * x + theta[1] * y)

        return sum(integrate.dblquad(integrand, *ends, bottom, top)[0] for ends in ((left, 0), (0, right)))

    mass = integral(0, 0)
    mean = np.array([integral(1, 0), integral(0, 1)]) / mass
    second = np.array([[integral(2, 0), integral(1, 1)], [integral(1, 1), integral(0, 2)]]) / mass
    return mean, second - np.outer(mean, mean)


PLANE = {
    "quadrilateral": (
        geometry.Polytope.from_vertices([[-1, 0], [0, 2], [3, 1], [3, 0]]),
        (-1, 3, 0, lambda x: min(2 + 2 * x, 2 - x / 3)),
    ),
    "disc": (geometry.Ball([0, 0], 1), (-1, 1, lambda x: -np.sqrt(1 - x * x), lambda x: np.sqrt(1 - x * x))),
    "diamond": (geometry.CrossPolytope(2), (-1, 1, lambda x: abs(x) - 1, lambda x: 1 - abs(x))),
}


@pytest.mark.parametrize(
    ("name", "method"), [(n, m) for n in PLANE for m in WALKS if n != "disc" or m not in NEED_FACETS]
)
def test_two_dimensions_match_quadrature(name, method, z_score):
    (body, limits), theta = PLANE[name], np.array([1.5, -2.5])
    points = samplers.sample(body, theta, draws=500, chains=128, method=method).points
    assert z_score(points, *moments_by_quadrature(theta, *limits)) < LIMIT
    assert z_score(points, *moments_by_quadrature(1.1 * theta, *limits)) > LIMIT


@pytest.mark.parametrize("method", ["hit-and-run", "coordinate", "ball-walk", "dikin"])
def test_a_thin_cap_of_an_ellipsoid(method, z_score):
    body, theta = geometry.Ellipsoid([1, 0, 0], [[4, 1, 0], [1, 2, 0], [0, 0, 1]]), np.array([2e5, -1e5, 1e5])
    points = samplers.sample(body, theta, draws=400, chains=128, method=method).points
    assert z_score(points, *samplers.moments(body, theta)) < LIMIT
    assert z_score(points, *samplers.moments(body, 1.1 * theta)) > LIMIT


@pytest.mark.parametrize("theta", [[3, -1, 0, 2, 0], [5e5, 1e5, 0, 0, 0], [3e5, 3e5, -3e5, 0, 1]])
def test_the_cross_polytopes_own_chords_agree_with_its_facets(theta, z_score):
    body = geometry.CrossPolytope(5)
    reference = samplers.sample(body, theta, draws=10_000, method="reflective-hmc").points.reshape(-1, 5)
    points = samplers.sample(body, theta, draws=200, chains=128, steps=20).points
    mean, covariance = reference.mean(axis=0), np.cov(reference.T)
    assert z_score(points, mean, covariance) < LIMIT
    assert z_score(points, mean, 1.2 * covariance) > LIMIT


def test_a_cross_polytope_with_too_many_facets_to_list():
    norms = np.abs(samplers.sample(geometry.CrossPolytope(40), draws=100).points[:, ::10]).sum(axis=2).ravel()
    assert stats.kstest(norms, stats.beta(40, 1).cdf).pvalue > 1e-3
    assert stats.kstest(norms, stats.beta(30, 1).cdf).pvalue < 1e-3


@every_walk
def test_a_simplex_is_sampled_in_its_affine_hull(method, z_score):
    body, theta = geometry.Simplex(6), np.array([1e4, 1e4, 1e4 - 3, 0, 5, -1e4])
    points = samplers.sample(body, theta, draws=400, chains=128, method=method).points
    np.testing.assert_allclose(points.sum(axis=2), 1, atol=1e-12)
    mean, covariance = samplers.moments(body, theta)
    assert z_score(points[..., 1:], mean[1:], covariance[1:, 1:]) < LIMIT
    assert z_score(points[..., 1:], mean[1:], 1.2 * covariance[1:, 1:]) > LIMIT


@every_walk
@pytest.mark.parametrize(("target", "invariant"), [(1.0, True), (2.5, False)])
def test_steps_leave_exact_draws_exact(method, target, invariant, z_score, warm):
    theta, count = np.array([2.0, -1.0, 0.5]), 40_000
    box = geometry.Box(-np.ones(3), np.ones(3))
    move, chains = warm(box, method, count, target * theta, warmup=20)
    exact = samplers.sample(box, theta, draws=WIDTH, chains=count // WIDTH).points
    chains.points[:] = exact.transpose(0, 2, 1)
    for group in range(len(exact)):
        refresh_slacks(chains, group)
    step_all(move, chains, 6)
    assert (z_score(chains.points.transpose(0, 2, 1), *box_moments(theta)) < LIMIT) == invariant


@every_walk
def test_a_long_thin_rectangle(method):
    body = geometry.Polytope(np.vstack([np.eye(2), -np.eye(2)]), [1, 1000, 0, 0])
    means = samplers.sample(body, [5, 0.005], method=method).points.mean(axis=1)
    assert (abs(means.mean(axis=0) - [0.80678, 806.78]) < LIMIT * stats.sem(means)).all()


@pytest.mark.parametrize("method", [*WALKS, "exact"])
@pytest.mark.parametrize(("theta", "expected"), [(1e6, 1 - 1e-6), (1e-12, 0.0)])
def test_extreme_slopes(method, theta, expected):
    draws = samplers.sample(geometry.Box(-np.ones(3), np.ones(3)), [theta] * 3, method=method)
    means = draws.points.mean(axis=1)
    assert (abs(means.mean(axis=0) - expected) < LIMIT * stats.sem(means)).all()
    assert draws.rhat.max() < 1.02


def test_the_corner_of_a_solid_simplex_has_a_beta_marginal():
    body = geometry.Polytope(np.vstack([-np.eye(5), np.ones(5)]), [0, 0, 0, 0, 0, 1])
    first = samplers.sample(body, draws=100, steps=100).points[..., 0].ravel()
    assert stats.kstest(first, stats.beta(1, 5).cdf).pvalue > 1e-3
    assert stats.kstest(first, stats.beta(1, 6).cdf).pvalue < 1e-3


def test_slacks_do_not_drift_between_refreshes(warm):
    move, chains = warm(cube(4, SHEAR), "coordinate", 8, np.full(4, 1e6))
    step_all(move, chains, 100_000)
    updated = chains.slacks.copy()
    refresh_slacks(chains, 0)
    np.testing.assert_allclose(updated, chains.slacks, rtol=0, atol=1e-12)


def test_a_metabolic_network_mixes_late_in_a_run(data):
    body = geometry.read_polytope(data / "polytopes" / "e_coli.ine")
    theta = np.random.default_rng(0).normal(size=24) * 300
    draws = samplers.sample(body, theta, draws=400, chains=32)
    assert draws.rhat.max() < 1.03
    # Near a simple vertex the gap to the optimum is a sum of 24 unit exponentials.
    gaps = (body.argmin(-theta) @ theta - draws.points @ theta).mean(axis=1)
    assert gaps.mean() < 24 + LIMIT * stats.sem(gaps)


@given(st.integers(0, 10**6), st.sampled_from(sorted(WALKS)), st.floats(-3, 6))
@pytest.mark.filterwarnings("ignore::samplers.MixingWarning")
def test_chains_stay_inside_and_move_on_random_polytopes(seed, method, log_size):
    rng = np.random.default_rng(seed)
    body = geometry.Polytope.from_vertices(rng.normal(size=(9, 3)) * 10.0 ** rng.uniform(-3, 3, 3))
    theta = 10**log_size * rng.normal(size=3) @ body.chart.inverse
    points = samplers.sample(body, theta, draws=30, chains=5, method=method, seed=seed).points
    assert body.contains(points.reshape(-1, 3)).all()
    assert np.ptp(points, axis=1).all()
