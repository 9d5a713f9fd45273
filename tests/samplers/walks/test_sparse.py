"""The sparse walk's directions, its mixing, and when `auto` takes it."""

import numpy as np
import pytest
from scipy import signal, stats

import geometry
import samplers
from samplers import choice
from samplers.regions.corners import Corner, choose_corner
from samplers.targets.target import Target
from samplers.targets.uniform import UniformOn
from samplers.walks import step_all

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::samplers.MixingWarning")]
MATCHINGS = geometry.Matchings(6, 6).hull


def dense_polytope(k):
    return geometry.Polytope(np.random.default_rng(0).normal(size=(4 * k, k)), np.ones(4 * k))


def test_the_edges_of_matchings_are_alternating_cycles():
    A, b = MATCHINGS.facets()
    corner = Corner.of(*A.shape)
    choose_corner(corner, A, b)
    rates, edges = np.hsplit(corner.edges, [len(A)])
    np.testing.assert_allclose(edges @ A.T, rates, atol=1e-13)
    np.testing.assert_allclose(rates[:, corner.facets], np.eye(25), atol=1e-13)
    signs = np.sign(rates).reshape(25, 6, 6)
    for axis in (1, 2):
        assert not signs.sum(axis=axis).any()
        assert set(np.abs(signs).sum(axis=axis).ravel()) == {0, 2}


@pytest.mark.parametrize("size", [0, 3, 1e6])
def test_on_matchings_it_mixes_and_agrees_with_reflective_hmc(size):
    theta = size * np.random.default_rng(0).normal(size=36)
    ours, other = (samplers.sample(MATCHINGS, theta, method=name) for name in ("auto", "reflective-hmc"))
    assert ours.method == "sparse"
    assert ours.points.min() > -1e-14
    spreads = samplers.Draws(abs(ours.points - np.median(ours.points, axis=(0, 1))), "", 1.0)
    assert min(ours.ess.min(), spreads.ess.min()) > other.ess.min()

    def gap(factor):
        centred = (draws.points - other.points.mean(axis=(0, 1)) for draws in (ours, other))
        moments = [np.hstack([x.mean(axis=1), (x**2).mean(axis=1)]) for x in centred]
        return np.abs(stats.ttest_ind(factor * moments[0], moments[1]).statistic).max()

    assert gap(1) < 4.5 < gap(1.1)


def test_slacks_stay_those_of_the_points(warm):
    move, chains = warm(MATCHINGS, "sparse", 8, np.ones(25))
    step_all(move, chains, 10**6)
    A, b = MATCHINGS.facets()
    np.testing.assert_allclose(chains.slacks[0], b[:, None] - A @ chains.points[0], rtol=0, atol=1e-12)


def test_auto_finds_sparsity_behind_a_rotation():
    A, b = MATCHINGS.facets()
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(25, 25)))[0]
    assert samplers.sample(geometry.Polytope(A @ rotation, b), draws=1).method == "sparse"


def test_auto_keeps_to_dense_walks_otherwise():
    assert samplers.sample(dense_polytope(10), draws=1).method == "coordinate"
    assert samplers.sample(dense_polytope(30), draws=1).method == "reflective-hmc"
    for count in ("steps", "warmup"):
        assert samplers.sample(MATCHINGS, draws=1, **{count: 3}).method == "reflective-hmc"


def test_a_slow_trial_gets_more_steps_and_a_frozen_one_another_walk(monkeypatch):
    def steps_at(renewal):
        monkeypatch.setattr(choice, "least_renewal", lambda points: renewal)
        found = choice.try_sparse(Target.checked(UniformOn(MATCHINGS), None), 3, np.random.SeedSequence(0), 1)
        return found and found[1]

    assert [steps_at(renewal) for renewal in (0.9, 0.2, 0.0)] == [50, 100, None]


@pytest.mark.parametrize(("correlation", "expected"), [(0.9, 0.1), (0.5, 0.5), (-0.99, 0.02)])
def test_the_trial_finds_one_slow_direction_or_slow_size_among_many(correlation, expected):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(64, 2000, 10))
    points[..., 0] = signal.lfilter([1], [1, -correlation], points[..., 0])
    found = choice.least_renewal(points[:, 500:] @ rng.normal(size=(10, 10)))
    assert found == pytest.approx(expected, abs=0.015)
