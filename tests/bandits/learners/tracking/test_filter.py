"""The filter against Bayesian linear regression, and against the exact sum over change points."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from bandits.learners.tracking.bank import mixture_covariance, mixture_mean
from bandits.learners.tracking.filter import Filter, advance, observe
from bandits.learners.tracking.models import JUMP, MODELS, STILL
from geometry.compiled.records import Record
from samplers.random import stream

NOISE, VAST = 0.04, 1e16


def moments(filter):
    n = len(filter.motion.fresh)
    mean, lower = np.zeros(n), np.zeros((n, n))
    mixture_mean(filter.bank, 0, filter.models.weights, mean)
    mixture_covariance(filter.bank, 0, filter.models.weights, mean, lower)
    return mean, lower + np.tril(lower, -1).T


def fed(table, features, losses, known_scales=True):
    """A filter after these rounds. It starts from N(0, I), and may be told the signal and the noise."""
    n = features.shape[1]
    filter, rng, guess = (
        Filter.of(table, n, has_level=False),
        stream(np.random.SeedSequence(0)),
        np.zeros((1, n)),
    )
    for _ in range(8):  # these only set the scales
        advance(filter, rng, guess)
        observe(filter, 0, np.eye(n)[0], 1.0)
    if known_scales:  # under a vast signal no loss is an outlier, and the densities are plain Gaussians
        filter.scales.noise, filter.scales.far_noise, filter.scales.signal = NOISE, NOISE, VAST
    known = {name: filter.scales[name] for name in filter.scales.dtype.names}
    for row, loss in zip(features, losses, strict=True):
        advance(filter, rng, guess)
        if known_scales:
            filter = filter._replace(scales=Record.of(**known))
        observe(filter, 0, row, loss)
        if known_scales:
            filter = filter._replace(scales=Record.of(**known))
    return filter


def regression(features, losses, prior=1.0):
    """The posterior's mean and covariance, and the density of the losses."""
    covariance = np.linalg.inv(np.eye(features.shape[1]) / prior + features.T @ features / NOISE)
    marginal = prior * features @ features.T + NOISE * np.eye(len(losses))
    evidence = stats.multivariate_normal(cov=marginal).pdf(losses) if len(losses) else 1.0
    return covariance @ features.T @ losses / NOISE, covariance, evidence


def sum_over_change_points(features, losses, period, chance, variance):
    """The posterior mean, if before every `period`th round the vector may be drawn afresh."""
    starts, weights, means = range(0, len(losses), period), [], []
    for changes in itertools.product([False, True], repeat=len(starts)):
        edges = [0, *itertools.compress(starts, changes), len(losses)]
        fits = [
            regression(features[a:b], losses[a:b], variance if i else 1.0)
            for i, (a, b) in enumerate(itertools.pairwise(edges))
        ]
        weights.append(np.prod(np.where(changes, chance, 1 - chance)) * np.prod([fit[2] for fit in fits]))
        means.append(fits[-1][0])
    return np.average(means, axis=0, weights=weights)


@pytest.mark.parametrize("n", [1, 3, 20])
def test_a_single_still_model_is_bayesian_linear_regression(n):
    rng = np.random.default_rng(n)
    features = rng.normal(size=(200, n)) / np.sqrt(n)
    losses = features @ rng.normal(size=n) + rng.normal(0, NOISE**0.5, 200)
    found, expected = moments(fed(((STILL, 0.0),), features, losses)), regression(features, losses)
    np.testing.assert_allclose(found[0], expected[0], atol=1e-7)
    np.testing.assert_allclose(found[1], expected[1], atol=1e-9)


@pytest.mark.parametrize("size", [0.0, 0.5, 0.6, 0.7, 0.8, 0.9, 2.0])
def test_still_and_jump_models_give_the_exact_sum_over_change_points(size):
    """The sizes run from no change, through ones that leave the matter open, to a plain jump."""
    features = np.tile([[1.0, 0.0], [0.0, 1.0], [0.6, 0.8]], (4, 1))
    vectors = np.array([0.5, -0.3]) - size * np.array([1.0, -0.5]) * (np.arange(12) >= 9)[:, None]
    losses = (features * vectors).sum(axis=1) + np.random.default_rng(0).normal(0, 0.1, 12)
    filter = fed(((STILL, 0.0), (JUMP, 1.5 / VAST)), features, losses)
    exact = sum_over_change_points(features, losses, filter.period, filter.period / 2000, 1.5)
    # They differ a little, since the filter merges the earlier change points into one Gaussian.
    np.testing.assert_allclose(moments(filter)[0], exact, atol=0.01)
    if size >= 0.8:  # the negative control: a regression that allows no change
        assert np.abs(regression(features, losses)[0] - exact).max() > 0.1


@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from([0, 1e-6, 1, 1e3]), st.booleans())
@settings(max_examples=25, deadline=None, derandomize=True)
def test_weights_are_a_distribution_and_covariances_are_positive(seed, n, size, repeats_one_action):
    rng = np.random.default_rng(seed)
    features = np.resize(rng.normal(size=(1 if repeats_one_action else 300, n)), (300, n))
    filter = fed(MODELS, features, size * rng.standard_cauchy(300), known_scales=False)
    weights = filter.models.weights
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1)
    for lower in np.moveaxis(filter.bank.covariances[0], -1, 1).reshape(-1, n, n)[: len(MODELS)]:
        values = np.linalg.eigvalsh(lower)
        assert values[0] >= -1e-12 * values[-1] and values[-1] > 0
