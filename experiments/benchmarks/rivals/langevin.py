"""The chains of Di Gennaro, Chakraborty and Zhivotovskiy, "Efficient Logistic Regression with Mixture of
Sigmoids", in NumPy: in each round, Metropolis-adjusted Langevin steps on all past rows.
"""

import numpy as np
from scipy.special import expit

CHAINS, STEPS = 12, 20


def mean_loss(x: np.ndarray, y: np.ndarray, sigma: float, seed: int = 0) -> float:
    """That of the mixture of the chains' predictions. The step adapts to accept about 57% of proposals."""

    def density(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        margins = points @ past.T
        small = np.exp(-np.abs(margins))
        heights = (np.minimum(margins, 0) - np.log1p(small)).sum(axis=1)
        pulls = (np.where(margins > 0, small, 1) / (1 + small)) @ past
        return heights - (points**2).sum(axis=1) / (2 * sigma**2), pulls - points / sigma**2

    rng, signed, step, total = np.random.default_rng(seed), x * y[:, None], sigma / 2, 0.0
    w = sigma * rng.normal(size=(CHAINS, x.shape[1]))
    for t, row in enumerate(signed):
        past, chance = signed[:t], 0.0
        heights, slopes = density(w)
        for _ in range(STEPS):
            noise = rng.normal(size=w.shape)
            proposed = w + step**2 / 2 * slopes + step * noise
            reached, there = density(proposed)
            back = noise + step / 2 * (slopes + there)
            accepted = reached - heights + (noise**2 - back**2).sum(axis=1) / 2 > -rng.exponential(
                size=CHAINS
            )
            w[accepted], heights[accepted], slopes[accepted] = (
                proposed[accepted],
                reached[accepted],
                there[accepted],
            )
            step *= np.exp(0.05 * (accepted.mean() - 0.57))
            chance += expit(w @ row).mean() / STEPS
        total -= np.log(chance)
    return total / len(y)
