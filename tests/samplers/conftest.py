import numpy as np
import pytest

from samplers.targets.target import Target
from samplers.targets.uniform import UniformOn
from samplers.walks import start_chains


@pytest.fixture(scope="session")
def z_score():
    """The largest error of the first two moments, in standard errors taken across independent chains."""

    def score(points, mean, covariance):
        values, vectors = np.linalg.eigh(covariance)
        kept = values > 1e-15 * values.max()
        white = (points - mean) @ (vectors[:, kept] / np.sqrt(values[kept]))
        second = np.einsum("cni,cnj->cij", white, white) / points.shape[1] - np.eye(kept.sum())
        errors = np.hstack([white.mean(axis=1), second.reshape(len(points), -1)])
        return np.abs(errors.mean(axis=0) / errors.std(axis=0, ddof=1)).max() * np.sqrt(len(points))

    return score


@pytest.fixture(scope="session")
def warm():
    """A move and its chains, at a θ in the chart."""

    def start(body, method, count, theta, **options):
        target = Target.in_chart(UniformOn(body), theta)
        crew = start_chains(target, method, count, np.random.SeedSequence(0), **options)
        return crew.move, crew.chains

    return start
