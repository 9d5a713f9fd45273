"""Regret under each prior, beside a NumPy version that finds each coordinate's posterior by quadrature."""

import numpy as np
import pytest
from scipy import stats

import bandits
import geometry
from samplers import Dirichlet, Gaussian

ROUNDS, SEEDS = 10_000, 24
CUBE = geometry.Box([-1, -1, -1], [1, 1, 1])
STEADY = np.tile([0.3, -0.2, 0.1], (ROUNDS, 1))
SEQUENCES = {"steady": STEADY, "switch": np.where(np.arange(ROUNDS)[:, None] < ROUNDS // 3, STEADY, -STEADY)}
# That version's mean expected regret, and its standard error.
KNOWN = {
    None: {"steady": (1229, 3), "switch": (787, 8)},
    Dirichlet(0.5): {"steady": (871, 2), "switch": (585, 8)},
    Dirichlet(0.1): {"steady": (498, 1), "switch": (348, 6)},
    Gaussian(0, 0.25): {"steady": (1588, 3)},
}


def regrets(prior, losses):
    learner = bandits.ExpWeights(eta=0.01, gamma=0.03, prior=prior)
    runs = (bandits.simulate(learner, CUBE, losses, seed=seed, scale=1) for seed in range(SEEDS))
    return np.array([run.expected_regret[-1] for run in runs])


def errors_from(found, mean, error):
    return abs(found.mean() - mean) / np.hypot(stats.sem(found), error + 0.5)  # the figures are rounded


@pytest.mark.parametrize(
    ("prior", "sequence"), [(prior, name) for prior in KNOWN for name in KNOWN[prior]], ids=repr
)
def test_the_regret_is_the_known_one(prior, sequence):
    assert errors_from(regrets(prior, SEQUENCES[sequence]), *KNOWN[prior][sequence]) < 4


def test_a_slightly_different_prior_would_be_noticed():
    assert errors_from(regrets(Dirichlet(0.55), STEADY), *KNOWN[Dirichlet(0.5)]["steady"]) > 4


def test_on_biased_signs_the_regrets_have_the_known_ratios():
    rng = np.random.default_rng(0)
    signs = np.eye(3)[rng.integers(3, size=ROUNDS)] * rng.choice([1, -1], (ROUNDS, 1), p=[0.55, 0.45])
    uniform, *others = (regrets(prior, signs).mean() for prior in (None, Dirichlet(0.5), Dirichlet(0.1)))
    # Their sequence was another, and the ratios differ by about 0.05 from one to the next.
    assert np.divide(others, uniform) == pytest.approx([507 / 614, 366 / 614], abs=0.1)
