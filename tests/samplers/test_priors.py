"""Each prior against quadrature, SciPy's special functions and truncated normals on a rotated box."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import geometry
import samplers
from samplers import Density, Dirichlet, Gaussian
from samplers.targets.priors import prior_on
from samplers.targets.target import Target
from tests.samplers.cylinder import Cylinder

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::samplers.MixingWarning")]
LIMIT = 4.5  # standard errors, for the worst of a few dozen moments
CUBE = geometry.Box(-np.ones(4), np.ones(4))
ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
ROTATED = geometry.Polytope(np.vstack([ROTATION.T, -ROTATION.T]), np.ones(8))


def truncated_moments(mean, variance):
    """On [−1, 1], by quadrature in units of the density's own width."""
    mode = np.clip(mean, -1, 1)
    rise = (mean - mode) / variance
    unit = min(1 / (abs(rise) + variance**-0.5), 1)
    ends = max((-1 - mode) / unit, -60), min((1 - mode) / unit, 60)
    mass, first, second = (
        integrate.quad(lambda x, n=n: x**n * np.exp(rise * unit * x - (unit * x) ** 2 / 2 / variance), *ends)[
            0
        ]
        for n in range(3)
    )
    return mode + unit * first / mass, unit**2 * (second / mass - (first / mass) ** 2)


@given(st.floats(-3, 3), st.floats(-8, 12), st.integers(0, 3))
def test_a_gaussian_on_an_interval_has_the_moments_of_quadrature(mean, log_variance, far):
    mean, variance = mean * 10.0**far, 10.0**log_variance
    found = samplers.moments(geometry.Box([-1], [1]), prior=Gaussian(mean, variance))
    expected, spread = truncated_moments(mean, variance)
    assert found.mean[0] == pytest.approx(expected, abs=1e-7 * spread**0.5 + 1e-15)
    assert found.covariance[0, 0] == pytest.approx(spread, rel=1e-7)


GAUSSIANS = {
    "wide": ([0.3, -2, 0, 1], [1, 2, 0.5, 4]),
    "narrow": ([0.5, 1, -1.0001, 0], [1e-8] * 4),
    "ill-conditioned": ([1, 0.2, -3, 0.9], [1e-8, 100, 0.3, 1e-3]),
    "far outside": ([1e3, -1e3, 0.1, 30], [1, 0.01, 1e-4, 1]),
    "narrow and outside": ([2, 0.3, -5, 0], [1e-8] * 4),
}


def moments_on_cube(mean, variances, theta):
    means, variances = np.array(list(map(truncated_moments, mean + theta * variances, variances))).T
    return means, np.diag(variances)


@pytest.mark.parametrize("name", GAUSSIANS)
@pytest.mark.parametrize(
    "method", ["exact", "auto", "coordinate", "reflective-hmc", "hit-and-run", "ball-walk"]
)
def test_a_gaussian_on_a_rotated_box_is_truncated_normals(name, method, z_score):
    (mean, variances), theta = map(np.array, GAUSSIANS[name]), np.array([1, -0.5, 0, 2])
    turn, body = (np.eye(4), CUBE) if method == "exact" else (ROTATION, ROTATED)
    prior = Gaussian(turn @ mean, turn * variances @ turn.T)
    points = samplers.sample(body, turn @ theta, 400, 128, method, prior=prior).points
    assert body.contains(points.reshape(-1, 4)).all()
    assert z_score(points @ turn, *moments_on_cube(mean, variances, theta)) < LIMIT
    assert z_score(points @ turn, *moments_on_cube(mean, 1.3 * variances, theta)) > LIMIT


def by_grid(body, log_density, cells=1500):
    """The moments of the first two coordinates, which must fix the others."""
    ticks = np.linspace(-1, 1, 2 * cells + 1)[1::2]
    points = body.chart.to_body(np.stack(np.meshgrid(ticks, ticks), -1).reshape(-1, 2))
    points = points[body.contains(points)]
    weights = special.softmax(log_density(points))
    return weights @ points[:, :2], np.cov(points[:, :2].T, aweights=weights, bias=True)


PLANE = {"disc": geometry.Ball([0, 0], 1), "diamond": geometry.CrossPolytope(2), "flat": geometry.Simplex(3)}


@pytest.mark.parametrize("name", PLANE)
@pytest.mark.parametrize("kind", ["cut", "uncut", "density"])
def test_two_dimensions_match_a_grid(name, kind, z_score):
    body = PLANE[name]
    n = body.ambient_dim
    mean, scale = (np.array([1.5, -0.4, 0.2])[:n], 0.2) if kind != "uncut" else (np.full(n, 0.3), 0.02)
    covariance, theta = scale * (np.eye(n) + 0.8 * np.eye(n, k=1) * (n == 2) + 0.3), np.arange(n) - 1.0
    law = stats.multivariate_normal(mean, (covariance + covariance.T) / 2)
    prior = Density(lambda w: law.logpdf(w).reshape(-1)) if kind == "density" else Gaussian(mean, law.cov)
    draws = samplers.sample(body, theta, 150, 128, prior=prior)
    assert (draws.method == "exact") == (kind == "uncut")
    for power, is_right in ((1, True), (1.3, False)):
        expected = by_grid(body, lambda w, power=power: power * law.logpdf(w) + w @ theta, 700)
        assert (z_score(draws.points[..., :2], *expected) < LIMIT) == is_right


def kummer_moments(a, b, slope):
    """Of x^(a − 1)·(1 − x)^(b − 1)·exp(slope·x) on [0, 1]."""
    mass, first, second = (
        special.poch(a, n) / special.poch(a + b, n) * special.hyp1f1(a + n, a + b + n, slope)
        for n in range(3)
    )
    return first / mass, second / mass - (first / mass) ** 2


@pytest.mark.parametrize("slope", [0, -0.7, -8, -30, -1e3, -1e6])
@pytest.mark.parametrize("alpha", [[0.01] * 3, [0.5] * 40, [0.01, 3, 1], [100, 100, 0.2], [0.05] * 300])
def test_a_dirichlet_weight_under_a_tilt_has_kummers_moments(alpha, slope):
    n = len(alpha)
    if slope == -1e6 and alpha[0] == 100:
        slope = -2e4  # past it SciPy underflows
    mean, variance = kummer_moments(alpha[0], sum(alpha[1:]), slope)
    found = samplers.moments(geometry.Simplex(n), slope * np.eye(n)[0], Dirichlet(alpha))
    assert found.mean[0] == pytest.approx(mean, rel=1e-6, abs=1e-15)
    assert found.covariance[0, 0] == pytest.approx(variance, rel=1e-5, abs=1e-16)
    np.testing.assert_allclose(found.mean[1:], (1 - mean) * np.array(alpha[1:]) / sum(alpha[1:]), 1e-6)


@given(st.floats(-2, 2), st.floats(-3, 4))
def test_a_beta_side_has_the_moments_of_bessel_functions(log_alpha, log_slope):
    alpha, slope = 10**log_alpha, 10**log_slope * (1 + 10**log_alpha / 10)
    found = samplers.moments(geometry.Box([-1], [1]), [slope], Dirichlet(alpha))
    mean = special.ive(alpha + 0.5, slope) / special.ive(alpha - 0.5, slope)
    assert found.mean[0] == pytest.approx(mean, rel=1e-10)
    assert found.covariance[0, 0] == pytest.approx(
        1 - mean**2 - 2 * alpha * mean / slope, rel=1e-7, abs=1e-13
    )


DIRICHLETS = [(alpha, "exact") for alpha in (0.01, 0.1, 100, [0.02, 0.7, 1, 30])]
DIRICHLETS += [(alpha, walk) for alpha in (0.5, [1, 2, 100, 7]) for walk in ("hit-and-run", "ball-walk")]


@pytest.mark.parametrize("body", [geometry.Simplex(4), geometry.Box([0, -1, 2, 0], [1, 3, 2.5, 9])], ids=repr)
@pytest.mark.parametrize(("alpha", "method"), [*DIRICHLETS, (3, "coordinate")])
@pytest.mark.parametrize("size", [1, 1e4])
def test_dirichlet_draws_have_those_moments(body, alpha, method, size, z_score):
    theta, kept = size * np.array([1, -2, 0.5, 3]), slice(3)
    points = samplers.sample(
        body, theta, 4000 if method == "exact" else 1000, 128, method, prior=Dirichlet(alpha)
    ).points
    assert body.contains(points.reshape(-1, 4), 0 if method == "exact" else 1e-9).all()
    for factor, is_right in ((1, True), (1.5, False)):
        mean, covariance = samplers.moments(body, theta, Dirichlet(factor * np.array(alpha)))
        assert (z_score(points[..., kept], mean[kept], covariance[kept, kept]) < LIMIT) == is_right


@pytest.mark.parametrize(
    ("body", "rest"), [(geometry.Simplex(3), 0.04), (geometry.Box([0, 0], [1, 1]), 0.02)]
)
def test_weights_far_below_round_off_keep_their_law(body, rest):
    first = samplers.sample(body, prior=Dirichlet(0.02)).points[..., 0].ravel()
    for size in (1e-100, 1e-30, 1e-3):
        assert (
            stats.binomtest(int((first < size).sum()), len(first), stats.beta.cdf(size, 0.02, rest)).pvalue
            > 1e-4
        )
        assert (
            stats.binomtest(int((first < size).sum()), len(first), stats.beta.cdf(size, 0.03, rest)).pvalue
            < 1e-4
        )


@pytest.mark.parametrize("method", ["coordinate", "hit-and-run", "ball-walk"])
def test_a_density_that_is_zero_in_places_and_narrow(method, z_score):
    def log_density(w):
        return np.where(w[:, 0] > 0, -0.5 * (w[:, 1] - 0.5) ** 2 / variance, -np.inf)

    variance = 0.1 if method == "ball-walk" else 1e-6
    points = samplers.sample(
        geometry.Box([-1, -1], [1, 1]), [2, 0], 150, 128, method, prior=Density(log_density)
    ).points
    for slope, is_right in ((2, True), (3, False)):
        expected = samplers.moments(
            geometry.Box([0, -1], [1, 1]), [slope, 0], Gaussian([0, 0.5], [1e12, variance])
        )
        assert (z_score(points, *expected) < LIMIT) == is_right


@pytest.mark.parametrize(
    ("body", "prior"),
    [
        (geometry.Box([-1, 0], [1, 3]), Gaussian([0.5, 5], [0.3, 2])),
        (geometry.Box([-1, 0], [1, 3]), Gaussian([0.5, 0], [[1, 0.5], [0.5, 1]])),
        (geometry.Box([-1, 0], [1, 3]), Dirichlet([2, 3])),
        (geometry.Simplex(3), Dirichlet([2, 3, 1.5])),
        (geometry.Simplex(3), Gaussian([5, 0, 0], 2)),
        (geometry.CrossPolytope(2), Gaussian(0.3, 0.25)),
    ],
)
def test_the_divergence_covers_the_mass_of_each_shrunk_body(body, prior):
    on_body, rounds = prior_on(prior, body), 20
    points = samplers.sample(body, draws=4000, method="hit-and-run").points.reshape(-1, body.ambient_dim)
    whole = special.logsumexp(on_body.log_density(points)) + body.dim * math.log(rounds)
    shrunk = (corner + (points - corner) / rounds for corner in body.vertices())
    worst = max(whole - special.logsumexp(on_body.log_density(part)) for part in shrunk)
    is_exact = isinstance(prior, Dirichlet) or on_body.is_separable
    assert worst - 0.05 < on_body.divergence(rounds) < worst + (0.05 if is_exact else 6)


def test_the_divergence_of_a_large_alpha_does_not_underflow():
    found = prior_on(Dirichlet(100), geometry.Simplex(30)).divergence(10**4)
    assert found == pytest.approx(2900 * math.log(1e4) + special.betaln(2900, 100), rel=1e-3)


@pytest.mark.parametrize(
    "prior", [None, Dirichlet([2, 0.5]), Gaussian(1, [[2, 1], [1, 2]]), Density(lambda w: w[:, 0] ** 3)]
)
def test_a_targets_gradient_is_that_of_its_log_density(prior):
    target = Target.checked(prior_on(prior, geometry.Box([0, 0], [1, 3])), [1, -2])
    points, steps = np.array([[0.3, 2], [0.9, 0.1]]), 1e-6 * np.eye(2)
    slopes = [(target.log_density(points + h) - target.log_density(points - h)) / 2e-6 for h in steps]
    np.testing.assert_allclose(target.gradient(points), np.transpose(slopes), rtol=1e-4)
    assert target.log_density([2, 2]) == -np.inf


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda: Gaussian(0, [[1, 2], [2, 1]]), {}, "covariance must be positive definite"),
        (lambda: Gaussian(0, [1, 0]), {}, "covariance must be positive definite"),
        (lambda: Gaussian([0, 0], 1), {}, "mean has length 2, but the body's points have dimension 4"),
        (lambda: Gaussian(np.nan, 1), {}, "mean is nan"),
        (lambda: Gaussian(1e6, 1e-9), {"body": ROTATED}, "too narrow, and too far"),
        (lambda: Gaussian(0, 1), {"method": "sparse"}, "use 'reflective-hmc'"),
        (lambda: Gaussian(3, 1), {"body": ROTATED, "method": "exact"}, "no exact sampler"),
        (lambda: Dirichlet(0), {}, "alpha must be positive"),
        (lambda: Dirichlet([1, -1, 1, 1]), {}, "alpha must be positive"),
        (lambda: Dirichlet(0.5), {"body": ROTATED}, "needs a Simplex or a Box"),
        (lambda: Dirichlet(0.1), {"method": "hit-and-run"}, "cannot mix.*use 'exact'"),
        (lambda: Dirichlet(2), {"method": "reflective-hmc"}, "use 'exact' or 'hit-and-run'"),
        (lambda: Density(lambda w: np.nan * w[:, 0]), {}, "log density <lambda> is NaN"),
        (lambda: Density(lambda w: np.full(len(w), -np.inf)), {}, "zero at every start"),
        (lambda: Density(lambda w: w), {}, "one number for each"),
        (lambda: Density(lambda w: w[:, 0]), {"method": "dikin"}, "use 'coordinate'"),
        (lambda: "gaussian", {}, "prior must be"),
    ],
)
def test_a_bad_prior_is_named(make, options, message):
    with pytest.raises(ValueError, match=message):
        samplers.sample(**{"body": CUBE, "prior": make(), **options})


@pytest.mark.parametrize("dim", [2, 5, 20])
@pytest.mark.parametrize("variance", [1e-8, 1e-10])
def test_a_narrow_gaussian_outside_an_ellipsoid_sits_at_the_nearest_point(dim, variance):
    rng = np.random.default_rng(dim)
    for _ in range(5):
        body = geometry.Ellipsoid(np.zeros(dim), np.diag(10 ** rng.uniform(-2, 0, dim)))
        mean, variances = rng.choice([-1, 1], dim) * rng.uniform(1, 2, dim), variance * 10 ** rng.random(dim)
        found = samplers.Posterior(body, Gaussian(mean, variances)).mean
        assert (abs(found - body.project(mean, np.diag(1 / variances))) < variances**0.5).all()


def test_a_region_that_cannot_round_a_narrow_gaussian_outside_it_says_so():
    body = Cylinder([0, 0, 0], 1, 1)
    assert abs(samplers.Posterior(body, Gaussian(0.5, 1e-8)).mean - 0.5).max() < 1e-4
    with pytest.raises(ValueError, match="no rounding for a Gaussian this narrow"):
        samplers.Posterior(body, Gaussian([2, 1, 0], 1e-8))


def test_theta_may_lean_to_where_a_density_is_zero(z_score):
    half, theta = Density(lambda w: np.where(w[:, 0] < 0, 0.0, -np.inf)), [30, 0]
    points = samplers.sample(geometry.Box([-1, -1], [1, 1]), theta, 100, prior=half).points
    assert z_score(points, *samplers.moments(geometry.Box([-1, -1], [0, 1]), theta)) < LIMIT
    assert z_score(points, *samplers.moments(geometry.Box([-1, -1], [0, 1]), [25, 0])) > LIMIT


def test_a_densitys_gradient_far_from_the_origin():
    prior = prior_on(Density(lambda w: 3 * (w[:, 0] - 1e9)), geometry.Box([1e9, 1e9], [1e9 + 1, 1e9 + 1]))
    np.testing.assert_allclose(prior.gradient(np.full((1, 2), 1e9 + 0.3)), [[3, 0]], atol=1e-3)
