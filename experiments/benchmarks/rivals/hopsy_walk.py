"""Time hopsy's walks. `sampling.py` and `priors.py` run this in hopsy's own environment."""

import time

import hopsy
import numpy as np

CHAINS = 4


class Tilt:
    """hopsy has no compiled model for a linear log-density, so each step calls back into Python."""

    def __init__(self, theta: np.ndarray) -> None:
        self.theta = theta

    def log_density(self, x: np.ndarray) -> float:
        return float(self.theta @ x)


def timed(problem: hopsy.Problem, walk: str, draws: int, thinning: int) -> tuple[float, np.ndarray]:
    chains = [hopsy.MarkovChain(problem, getattr(hopsy, walk)) for _ in range(CHAINS)]
    rngs = [hopsy.RandomNumberGenerator(seed) for seed in range(CHAINS)]
    hopsy.sample(chains, rngs, n_samples=20, thinning=thinning)
    began = time.perf_counter()
    _, points = hopsy.sample(chains, rngs, n_samples=draws, thinning=thinning)
    return time.perf_counter() - began, points


def tilted(A, b, theta, walk: str, thinning: int, rounded: bool, seconds: float) -> tuple[float, np.ndarray]:
    problem = hopsy.Problem(A, b, *([Tilt(theta)] if theta.any() else []))
    problem.starting_point = np.zeros(A.shape[1])
    if rounded:
        problem = hopsy.round(problem, simplify=False)
    pilot, _ = timed(problem, walk, 50, thinning)
    return timed(problem, walk, max(50, int(50 * seconds / pilot)), thinning)


def gaussian(
    A, b, mean, covariance, start, setting: tuple[str, int], seconds: float
) -> tuple[float, np.ndarray]:
    """One chain of a walk, with its thinning, on hopsy's compiled Gaussian."""
    walk, thinning = setting
    problem = hopsy.Problem(A, b, hopsy.Gaussian(mean, covariance), starting_point=start)
    chain, rng = hopsy.MarkovChain(problem, getattr(hopsy, walk)), hopsy.RandomNumberGenerator(0)
    parts, began = [], time.process_time()
    while (elapsed := time.process_time() - began) < seconds:  # in ever larger parts, as each call has a cost
        parts.append(hopsy.sample(chain, rng, int(2 * 1.2 ** len(parts)), thinning)[1])
    return elapsed, np.concatenate(parts, axis=1)


def gaussians(jobs: list[tuple]) -> list[tuple[float, np.ndarray]]:
    return [gaussian(*job) for job in jobs]
