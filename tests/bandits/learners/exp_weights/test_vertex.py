import copy
import itertools

import numpy as np
import pytest
from scipy import stats

import bandits
import samplers
from bandits import VertexExpWeights, simulate
from bandits.learners.exp_weights import vertex
from bandits.learners.exp_weights.lazy.estimator import add_round, sum_estimates
from geometry import Ball, Box, CrossPolytope, Ellipsoid, Polytope, Simplex

SUMS = np.vstack([np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))])
BIRKHOFF = Polytope(-np.eye(9), np.zeros(9), SUMS, np.ones(6))
POINTS = np.random.default_rng(0).normal(size=(12, 3))
CUBE = Box(-np.ones(3), np.ones(3))
POLYTOPES = {
    "cube": CUBE,
    "flat box": Box([0.1, 2, 5], [0.7, 2, 6]),
    "simplex": Simplex(4),
    "cross": CrossPolytope(3),
    "birkhoff": BIRKHOFF,
    "hull": Polytope.from_vertices(POINTS),
}


def trained(body, rounds=300, **options):
    """A learner in the middle of a run, that has just acted."""
    rng, learner = np.random.default_rng(1), VertexExpWeights(**options).start(body, scale=20)
    g = rng.uniform(-1, 1, body.ambient_dim)
    for _ in range(rounds):
        learner.update(learner.act() @ (g + rng.uniform(-1, 1, len(g))))
    learner.act()
    return learner


def enumerated(learner):
    """Q's points in the chart, and their probabilities."""
    state = learner.state
    if isinstance(learner.problem.body, Box):
        points = np.array(list(itertools.product((-1.0, 1.0), repeat=len(state.point))))
        return points, np.prod((1 + points * state.q.mean) / 2, axis=1)
    atoms = state.play.atoms
    weights = atoms.weights[: atoms.used[0]]
    return atoms.points[: len(weights)], weights / weights.sum()


def mean_estimate(learner, g, seed):
    """Over Q, for a fit that is drawn at random."""
    estimator, rng = copy.deepcopy(learner.state.estimator), np.random.default_rng(seed)
    estimator.slope[:] = rng.normal(size=len(estimator.slope))
    estimator.level[0] = 0 if estimator.pinned else rng.normal()
    points, weights = enumerated(learner)
    estimates = np.empty_like(points)
    for point, estimate in zip(points, estimates, strict=True):
        add_round(estimator, point, learner.problem.body.chart.to_body(point) @ g)
        sum_estimates(estimator, estimator.last, 1, estimate)
    return weights @ estimates, estimates.mean(axis=0)


@pytest.mark.parametrize("name", POLYTOPES)
def test_the_estimate_is_unbiased_whatever_the_fit(name):
    body = POLYTOPES[name]
    learner, g = trained(body), np.linspace(-1, 2, body.ambient_dim) ** 2
    for seed in range(3):
        right, misweighted = mean_estimate(learner, g, seed)
        np.testing.assert_allclose(right, g @ body.chart.basis, atol=1e-9)
        assert np.abs(misweighted - g @ body.chart.basis).max() > 1e-3


@pytest.mark.parametrize("name", POLYTOPES)
def test_it_plays_the_very_vertices_with_the_posteriors_mean(name):
    body = POLYTOPES[name]
    vertices = body.vertices().round() if body is BIRKHOFF else body.vertices()
    actions = simulate(VertexExpWeights(), body, bandits.Hard(), 2000, record=True).actions
    assert {tuple(action) for action in actions} <= {tuple(corner) for corner in vertices}
    learner = trained(body)
    points, weights = enumerated(learner)
    np.testing.assert_allclose(body.chart.to_body(weights @ points), learner.mean, atol=1e-10)
    if name in ("cube", "flat box", "simplex"):
        np.testing.assert_allclose(learner.mean, samplers.moments(body, learner.theta).mean, atol=1e-10)
    else:
        np.testing.assert_allclose(learner.mean, learner.cloud().mean(axis=0), atol=1e-10)


@pytest.mark.parametrize("body", [CUBE, BIRKHOFF, Ellipsoid([1, 2, 3], np.diag([1.0, 4, 9])), Ball([0], 1)])
@pytest.mark.slow
def test_draws_have_the_moments_that_the_estimate_assumes(body):
    learner = trained(body, 60)
    q, points = learner.state.q, []
    for _ in range(20_000):  # acting again without an update draws again from the same Q
        learner._acted = False
        points.append(body.chart.to_chart(learner.act()))
    if isinstance(body, Ellipsoid):
        np.testing.assert_allclose(np.linalg.norm(points, axis=1), 1)
    deviations, lower = np.array(points) - q.mean, np.tril_indices(body.dim)
    products = (deviations[:, :, None] * deviations[:, None, :])[:, *lower]

    def z_score(covariance):
        errors = np.hstack([deviations, products - covariance[lower]])
        return np.abs(errors.mean(axis=0) / stats.sem(errors)).max()

    assert z_score(q.covariance) < 4 < z_score(1.3 * q.covariance)


@pytest.mark.parametrize(
    "losses", [bandits.Stochastic(), bandits.Hard(), bandits.Drifting(turns=3)], ids=repr
)
@pytest.mark.slow
def test_the_mean_bound_covers_the_mean_regret(losses):
    runs = [simulate(VertexExpWeights(), CUBE, losses, 5000, seed) for seed in range(60)]
    slack = np.array([run.bound - run.regret[-1] for run in runs])
    assert slack.mean() > -3 * stats.sem(slack)


def test_the_bound_holds_for_the_estimates_on_every_path_and_would_not_without_its_gaps():
    """Lemma 1 needs no expectation for the losses that the posterior is given."""
    # This adversary is so often right that its linear losses look like a constant.
    rng, learner = np.random.default_rng(0), VertexExpWeights(c=400).start(CUBE, intercept=False)
    paid, total = 0.0, np.zeros(3)
    for t in range(1, 3001):
        mean = learner.mean
        learner.update(learner.act() @ (np.where(mean > 0, 1, -1) * rng.dirichlet(np.ones(3))))
        paid, total = paid + mean @ learner.estimate, total + learner.estimate
        if t % 500 == 0:
            regret = paid - total @ CUBE.argmin(total)
            assert regret <= learner.regret_bound(None) + np.abs(total).sum() / t - 2
    assert regret > 3 * np.log(3000) / learner.eta + 2


def test_asking_for_the_bound_disturbs_nothing():
    learner = trained(BIRKHOFF)
    twin = copy.deepcopy(learner)
    assert learner.regret_bound(None) == learner.regret_bound(None) > 0
    for _ in range(200):
        np.testing.assert_array_equal(learner.act(), twin.act())
        for each in (learner, twin):
            each.update(each.act()[0])


@pytest.mark.parametrize("body", [CUBE, Simplex(3), Ball([0, 0], 1), BIRKHOFF], ids=repr)
@pytest.mark.slow
def test_ten_million_rounds_on_a_collapsed_posterior_stay_finite(body):
    """On the polytopes the loss is level along a face, where the posterior stays wide."""
    losses = bandits.Stochastic(gap=1, direction=np.eye(body.ambient_dim)[0])
    run = simulate(VertexExpWeights(), body, losses, 10**7)
    assert 0 < run.expected_regret[-1] < run.bound < 20_000
    assert run.expected_regret[-1] < 1000


@pytest.mark.parametrize("body", [CUBE, Simplex(4), BIRKHOFF], ids=repr)
@pytest.mark.slow
def test_it_has_a_fraction_of_the_regret_of_johns_exploration(body):
    ours, theirs = (
        np.array(
            [simulate(learner, body, bandits.Stochastic(), 20_000, seed).regret[-1] for seed in range(5)]
        )
        for learner in (VertexExpWeights(), bandits.ExpWeights())
    )
    margin = 0.15 * theirs - ours
    assert margin.mean() > 3 * stats.sem(margin)


def test_a_hull_with_too_many_facets_is_played_from_its_list(monkeypatch):
    monkeypatch.setattr(vertex, "_MANY_FACETS", 1)
    body = POLYTOPES["hull"]
    learner, g = trained(body), np.array([1.0, -2, 0.5])
    assert learner.state.play is learner.state.posterior.tracker
    np.testing.assert_allclose(mean_estimate(learner, g, 0)[0], g @ body.chart.basis, atol=1e-9)
    points, weights = enumerated(learner)
    level = points @ learner.state.posterior.theta + 3 / len(points) / weights
    assert np.ptp(level) < 1e-8 * np.abs(level).max()  # the condition for the regularised leader
    run = simulate(VertexExpWeights(), body, bandits.Stochastic(), 20_000)
    assert run.regret[-1] < run.bound < 1000


def test_a_body_with_a_region_of_its_own_is_played_at_the_ends_of_chords(monkeypatch):
    monkeypatch.setattr(vertex, "Ellipsoid", type(None))
    learner, g = trained(Ball([0, 0, 3], 1), sampler="coordinate"), np.array([1.0, -2, 0.5])
    points, weights = enumerated(learner)
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), 1)
    np.testing.assert_allclose(weights @ points + [0, 0, 3], learner.cloud().mean(axis=0), atol=1e-12)
    np.testing.assert_allclose(mean_estimate(learner, g, 0)[0], g, atol=1e-9)


def test_bad_parameters_are_named():
    for name in ("c", "refresh"):
        with pytest.raises(ValueError, match=f"{name} must be positive"):
            VertexExpWeights(**{name: 0})
    with pytest.raises(ValueError, match="needs 8 or more particles"):
        VertexExpWeights(particles=7).start(CUBE)


def test_a_constant_term_in_the_loss_does_no_harm_off_centre():
    learner, paid = VertexExpWeights().start(Box([0], [1])), 0.0
    for _ in range(5000):
        paid += 0.3 * (1 - learner.mean[0])
        learner.update(0.5 - 0.3 * learner.act()[0])
    assert paid < 50


@pytest.mark.parametrize(
    "learner", [VertexExpWeights(), bandits.ExpWeights()], ids=lambda learner: learner.name
)
def test_a_tiny_constant_coordinate_is_an_offset_in_any_unit(learner):
    plain, scaled = (
        simulate(learner, Box([-x, y], [x, y]), np.tile([-1 / x, 3 / y], (5000, 1))).regret[-1]
        for x, y in ((1, 1), (2.0**30, 2.0**-13))
    )
    assert scaled == pytest.approx(plain)


def test_a_rival_vertex_is_still_tried_after_a_long_silence():
    """At a constant rate it would be tried about ln 10 / 0.4 times between these rounds."""
    actions = simulate(VertexExpWeights(), Simplex(2), np.tile([0.0, 1], (10**6, 1)), record=True).actions
    expected = (np.sqrt(10**6) - np.sqrt(10**5)) / 25
    assert abs(actions[10**5 :, 1].sum() - expected) < 3 * np.sqrt(expected) < expected - np.log(10) / 0.4


def actions_under(body, offset):
    """Losses are multiples of 2⁻⁸, so that the offset rounds nothing."""
    rng, learner, actions = np.random.default_rng(0), VertexExpWeights().start(body), []
    trend = np.linspace(-1, 1, body.ambient_dim)
    for _ in range(1500):
        actions.append(learner.act())
        learner.update(np.round(8 * actions[-1] @ (trend + rng.uniform(-1, 1, len(trend)))) / 256 + offset)
    return np.array(actions)


@pytest.mark.parametrize("name", ["cube", "simplex", "birkhoff"])
@pytest.mark.slow
def test_an_offset_changes_no_action_off_centre(name):
    """A centred body pins the zero, so it is the negative control."""
    plain, moved = (actions_under(POLYTOPES[name], offset) for offset in (0, 0.75))
    assert np.array_equal(plain, moved) == (name != "cube")


@pytest.mark.slow
@pytest.mark.parametrize("factor", [100, 10_000])
def test_a_scale_that_is_far_too_large_costs_little(factor):
    def excess(learner):
        tight, generous = np.array(
            [
                [
                    simulate(learner, CUBE, bandits.Stochastic(), 20_000, seed, scale=scale).regret[-1]
                    for seed in range(40)
                ]
                for scale in (1, factor)
            ]
        )
        return generous - 1.5 * tight

    ours, theirs = excess(VertexExpWeights()), excess(bandits.ExpWeights())
    assert ours.mean() + 3 * stats.sem(ours) < 0 < theirs.mean() - 3 * stats.sem(theirs)


@pytest.mark.parametrize("body", [CUBE, Simplex(3)], ids=repr)
def test_loud_losses_soon_overturn_what_faint_ones_taught(body):
    """On the simplex only the vertex that has been losing shows the change."""
    losses = np.where(np.arange(20_000)[:, None] < 10_000, 1e-6, -1.0) * [1, 0, 0]
    regrets = np.array(
        [simulate(VertexExpWeights(), body, losses, seed=seed).regret[-1] for seed in range(10)]
    )
    assert regrets.mean() + 3 * stats.sem(regrets) < 500  # to keep the old leader would cost 10,000 or more


def test_the_bound_pays_for_the_round_that_sets_the_zero():
    """Equal losses leave the posterior where it was, and nothing of the bound but its constants."""
    for body, constant in ((CUBE, 2), (Simplex(3), 4)):
        run = simulate(VertexExpWeights(), body, np.zeros((100, 3)))
        assert run.bound == pytest.approx(constant * run.scale, abs=1e-6)
