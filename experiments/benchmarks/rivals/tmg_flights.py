"""tmg-hmc's exact Hamiltonian flights. `priors.py` runs this in that library's own environment."""

import time

import numpy as np
from tmg_hmc import TMGSampler


def gaussian(A, b, mean, covariance, start, angle: float, seconds: float) -> tuple[float, np.ndarray]:
    """One chain of flights of that length, where π/2 would be a fresh draw if there were no facets."""
    np.random.seed(0)  # noqa: NPY002, it draws from the global stream
    sampler = TMGSampler(mean, covariance, T=angle)
    for row, bound in zip(A, b, strict=True):
        sampler.add_constraint(f=-row, c=bound, sparse=False)
    sampler.sample(start, n_samples=0, burn_in=0)
    draws, began = [], time.process_time()
    while (elapsed := time.process_time() - began) < seconds:
        draws.append(sampler.sample(n_samples=1, cont=True)[0])
    return elapsed, np.array([draws])


def gaussians(jobs: list[tuple]) -> list[tuple[float, np.ndarray]]:
    return [gaussian(*job) for job in jobs]
