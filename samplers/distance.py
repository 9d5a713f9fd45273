"""How far a set of points is from a target, in the target's own metric."""

import numpy as np

from geometry.support.warning import warn
from samplers.diagnostics import MixingWarning, look_unmixed
from samplers.exact import has_exact_sampler
from samplers.keeper import Keeper

_CHAINS = 128  # half of them set the metric
_FEWEST_DRAWS = 16  # in each
_DRAWS_PER_DIMENSION = 1 / 8


def reference_draws(keeper: Keeper, theta: np.ndarray, seed: np.random.SeedSequence) -> np.ndarray:
    """(chain, draw, k) in the chart: exact where the prior allows, and else from fresh coordinate walks."""
    length = max(_FEWEST_DRAWS, int(_DRAWS_PER_DIMENSION * len(theta)))
    draws = keeper.fresh_draws(theta, _CHAINS, length, seed)
    if not has_exact_sampler(keeper.prior) and look_unmixed(draws):
        message = "the reference chains have not mixed, so the cloud's distance from them is unreliable"
        warn(message, MixingWarning)
    return draws


def energy_distance(points: np.ndarray, reference: np.ndarray) -> float:
    """(2E|X − Y| − E|X − X′|)/E|Y − Y′| − 1, for X uniform on the points and Y with the reference's law.

    Lengths are in units of Y's covariance. It is 0 only if the laws agree, and n independent draws of Y give
    1/n on average. The reference is (chain, draw, k), and only its chains need be independent.
    """
    from scipy.spatial.distance import cdist, pdist

    # A metric fitted to the very draws that it measures would make them look narrower than the points.
    fitted, measured = np.array_split(reference, 2)
    fitted = fitted.reshape(-1, points.shape[1])
    center = fitted.mean(axis=0)
    whitening = np.linalg.inv(np.linalg.qr(fitted - center, mode="r"))
    x, chains = (points - center) @ whitening, (measured - center) @ whitening
    y = np.concatenate(chains)
    pairs_across_chains = len(y) * (len(y) - chains.shape[1]) / 2
    spread = (pdist(y).sum() - sum(pdist(chain).sum() for chain in chains)) / pairs_across_chains
    return float((2 * cdist(x, y).mean() - 2 * pdist(x).sum() / len(x) ** 2) / spread - 1)
