"""Time IBIS from Chopin's `particles`. `convex.py` runs this in that package's own environment."""

import time

import numpy as np
import particles
from particles import distributions, smc_samplers


class Logistic(smc_samplers.StaticModel):
    """The data are the rows y·x. The package's own `loglik` would loop over them in Python."""

    def logpyt(self, theta, t):
        return _log_chances(theta["w"] @ self.data[t])

    def loglik(self, theta, t=None):
        rows, points = self.data if t is None else self.data[: t + 1], np.ascontiguousarray(theta["w"].T)
        total, length = np.zeros(len(theta)), 1 + 2**15 // len(theta)  # blocks that stay in the cache
        for start in range(0, len(rows), length):
            total += _log_chances(rows[start : start + length] @ points).sum(axis=0)
        return total


def _log_chances(margins):
    """Several times as fast as logaddexp."""
    return np.minimum(margins, 0) - np.log1p(np.exp(-np.abs(margins)))


def _run(signed, sigma, count, move, steps, seed):
    np.random.seed(seed)  # noqa: NPY002  (the package has no other source)
    prior = distributions.StructDist({"w": distributions.MvNormal(scale=sigma, cov=np.eye(signed.shape[1]))})
    mcmc = smc_samplers.ArrayRandomWalk() if "walk" in move else smc_samplers.ArrayIndependentMetropolis()
    is_waste_free = "waste-free" in move
    sequence = smc_samplers.MCMCSequenceWF if is_waste_free else smc_samplers.AdaptiveMCMCSequence
    model = smc_samplers.IBIS(Logistic(signed, prior), is_waste_free, steps + 1, sequence(mcmc, steps + 1))
    sampler = particles.SMC(fk=model, N=count // (steps + 1) if is_waste_free else count, collect="off")
    began = time.process_time()
    try:
        sampler.run()
    except np.linalg.LinAlgError:  # the cloud has collapsed
        return np.inf, time.process_time() - began
    return -float(sampler.logLt), time.process_time() - began


def runs(signed: list, sigma: float, settings: list[tuple], seeds: int) -> list[list[tuple[float, float]]]:
    """For each setting and seed, −ln of the normalising constant and the processor's seconds."""
    rows = np.array(signed)  # a list, since this environment's NumPy cannot unpickle the arrays of ours
    _run(rows[:20], sigma, 1000, "walk", 1, 0)  # compiles the resampling
    return [[_run(rows, sigma, *setting, seed) for seed in range(seeds)] for setting in settings]
