"""A round of `ExpWeights` with the manual's NumPy sampler, beside one of the manual's NumPy learner with it.

`Posterior` calls a sampler more often than a learner does, so the time outside the sampler is shown too.
"""

import argparse
import time
import warnings

import numpy as np

import bandits
import geometry
from experiments.manual import defined_in
from experiments.reporting import print_table

MANUAL = defined_in("posterior.md")
OPTIONS = {"eta": 0.002, "gamma": 0.05, "particles": 64}


def measured(kind, dim: int, rounds: int) -> tuple[float, float, float]:
    """µs a round, the sampler's calls a round, and µs a round outside them."""
    calls = []

    def timed(*arguments):
        began = time.perf_counter()
        points = MANUAL["hit_and_run"](*arguments)
        calls.append(time.perf_counter() - began)
        return points

    cube = geometry.Box(-np.ones(dim), np.ones(dim))
    run = bandits.simulate(kind(sampler=timed, **OPTIONS), cube, bandits.Stochastic(), rounds)
    return 1e6 * run.seconds / rounds, len(calls) / rounds, 1e6 * (run.seconds - sum(calls)) / rounds


def row(dim: int, rounds: int) -> list[object]:
    kinds = bandits.ExpWeights, MANUAL["PaperLearner"]
    turns = [[measured(kind, dim, rounds) for kind in kinds] for _ in range(3)]
    ours, plain = (min(side) for side in zip(*turns, strict=True))
    cells = (
        f"{whole:.0f} ({calls:.1f} calls, {rest:.0f} outside them)" for whole, calls, rest in (ours, plain)
    )
    return [dim, *cells, f"{ours[0] / plain[0]:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    dims, rounds = ([3], 100) if parser.parse_args().tiny else ([3, 10, 30], 3000)
    warnings.simplefilter("ignore")
    header = ["dimension", "ExpWeights", "NumPy learner", "ratio (target 1)"]
    print_table("µs a round on the cube", header, (row(dim, rounds) for dim in dims))


if __name__ == "__main__":
    main()
