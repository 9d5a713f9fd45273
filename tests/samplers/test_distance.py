import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import geometry
from samplers import MixingWarning
from samplers.distance import energy_distance, reference_draws
from samplers.keeper import Keeper
from samplers.targets.uniform import UniformOn


def z_score(values, expected):
    return (np.mean(values) - expected) / stats.sem(values)


def test_on_a_line_it_is_cramers_distance_over_the_mean_difference():
    rng = np.random.default_rng(0)
    points, reference = rng.normal(1, 2, (30, 1)), rng.exponential(size=(400, 1, 1))
    y = reference[200:].ravel()
    plain = np.abs(y[:, None] - y).mean()  # with each draw's distance from itself, as SciPy has it
    spread = plain * 200 / 199
    expected = (stats.energy_distance(points.ravel(), y) ** 2 + plain) / spread - 1
    assert energy_distance(points, reference) == pytest.approx(expected)


@pytest.mark.parametrize(("count", "dim"), [(1, 1), (4, 3), (32, 12)])
@pytest.mark.slow
def test_exact_draws_have_one_over_their_number(count, dim):
    rng = np.random.default_rng(1)

    def distances(stretch):
        # A reference whose chains never move is the worst case for correlation within them.
        references = np.repeat(rng.exponential(size=(300, 64, 1, dim)), 2, axis=2)
        return [energy_distance(stretch * rng.exponential(size=(count, dim)), each) for each in references]

    assert abs(z_score(distances(1), 1 / count)) < 4
    assert z_score(distances(2), 1 / count) > 4


@pytest.mark.parametrize("dim", [1, 10])
def test_the_mean_of_a_gaussian_is_root_two_less_one_away(dim):
    references = np.random.default_rng(2).normal(size=(40, 64, 4, dim))
    assert abs(z_score([energy_distance(np.zeros((1, dim)), each) for each in references], 2**0.5 - 1)) < 4


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 5), st.floats(0, 6))
def test_no_affine_map_changes_it(seed, dim, thinness):
    rng = np.random.default_rng(seed)
    points, reference = rng.normal(0.3, 1, (9, dim)), rng.normal(size=(16, 4, dim))
    matrix = np.logspace(0, -thinness, dim)[:, None] * np.linalg.qr(rng.normal(size=(dim, dim)))[0]
    moved = energy_distance(points @ matrix + 3, reference @ matrix + 3)
    assert moved == pytest.approx(energy_distance(points, reference), abs=1e-6)


def test_a_reference_that_has_not_mixed_is_reported(monkeypatch):
    body, seed = geometry.Polytope.from_vertices([[0, 0], [1, 0], [0, 1]]), np.random.SeedSequence(0)

    def stuck(keeper, theta, chains, draws, seed):
        return np.repeat(np.random.default_rng(0).normal(size=(chains, 1, 2)), draws, axis=1)

    monkeypatch.setattr(Keeper, "fresh_draws", stuck)
    with pytest.warns(MixingWarning, match="reference chains"):
        reference_draws(Keeper(UniformOn(body), None), np.zeros(2), seed)
