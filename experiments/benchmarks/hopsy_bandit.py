"""The paper's bandit, driven by hopsy's Markov chains, beside the same learner on our own walks.

Run it in hopsy's environment: `make .venv-hopsy/installed`, and then `.venv-hopsy/bin/python -m` this module.
"""

import argparse
import time
import warnings

import hopsy
import numpy as np

import bandits
import samplers
from bandits.studies.planning.named_bodies import random_polytope
from experiments.benchmarks.rivals.hopsy_walk import Tilt
from experiments.reporting import interval, print_table

DIM, CHAINS = 5, 64


def hopsy_step(points: np.ndarray, target, rng: np.random.Generator) -> np.ndarray:
    """From each point, 4·DIM steps of hopsy's coordinate hit-and-run, with Metropolis' test for the tilt."""
    problem = hopsy.Problem(target.body.A, target.body.b, Tilt(target.theta))
    source = hopsy.RandomNumberGenerator(int(rng.integers(2**31)))
    chains = (hopsy.MarkovChain(problem, hopsy.UniformCoordinateHitAndRunProposal, start) for start in points)
    return np.array([chain.draw(source, 4 * DIM)[1] for chain in chains])


def row(name: str, sampler, horizon: int, seeds: int) -> list[object]:
    learner, began = bandits.ExpWeights(sampler, CHAINS, refresh=0.05), time.process_time()
    problem = learner, random_polytope(DIM), bandits.Stochastic(), horizon
    with warnings.catch_warnings(record=True, action="always", category=samplers.MixingWarning) as caught:
        regrets = [bandits.simulate(*problem, seed).expected_regret[-1] for seed in range(seeds)]
    seconds, lagging = (
        time.process_time() - began,
        [w for w in caught if w.category is samplers.MixingWarning],
    )
    return [name, interval(regrets), f"{seconds / seeds:.2f}", len(lagging)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    horizon, seeds = (200, 2) if parser.parse_args().tiny else (20_000, 12)
    warnings.filterwarnings("ignore", ".* is short for this body")
    walks = {
        "hopsy's coordinate walk": hopsy_step,
        "`coordinate`": "coordinate",
        "`hit-and-run`": "hit-and-run",
    }
    for name, sampler in walks.items():
        row(name, sampler, 10, 2)  # to compile
    title = f"Lazy `ExpWeights` on a ({DIM}, {4 * DIM}) body, with {CHAINS} chains, over {horizon:,} rounds"
    header = ["sampler", "expected regret", "CPU seconds a run", "mixing warnings"]
    print_table(title, header, (row(name, sampler, horizon, seeds) for name, sampler in walks.items()))


if __name__ == "__main__":
    main()
