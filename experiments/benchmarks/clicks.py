"""`LogisticThompson` against Langevin steps on all past rounds, and how its time grows with the horizon."""

import argparse
import time

import numpy as np
from scipy.special import expit
from threadpoolctl import threadpool_limits

import bandits
from experiments.figures.clicks import DIM, WORLDS, world
from experiments.reporting import print_table

STEPS, TIMED_ROUNDS, SEEDS = 100, 100, 3


def ours(name: str, horizon: int) -> float:
    """The mean processor time of a whole run."""
    total = 0.0
    for seed in range(SEEDS):
        problem, began = world(*WORLDS[name], horizon, seed), time.process_time()
        bandits.simulate(bandits.LogisticThompson(), *problem, horizon, seed, progress=False)
        total += time.process_time() - began
    return total / SEEDS


def langevin(horizon: int) -> float:
    """One chain. A round's cost depends only on the number of rows, so evenly spaced rounds are timed."""
    rng = np.random.default_rng(0)
    signed = np.asfortranarray(rng.normal(size=(horizon, DIM + 1)) / np.sqrt(DIM))  # features times ±1
    g, began = np.zeros(signed.shape[1]), time.process_time()
    for t in (np.arange(TIMED_ROUNDS) + 0.5) * horizon / TIMED_ROUNDS:
        rows, step = signed[: int(t)], 1 / (1 + t)
        for noise in np.sqrt(2 * step) * rng.normal(size=(STEPS, len(g))):
            g += step * (expit(rows @ -g) @ rows - g / 4) + noise
    return (time.process_time() - began) * horizon / TIMED_ROUNDS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    tiny = parser.parse_args().tiny
    horizon, rows = 50 if tiny else 10_000, []
    with threadpool_limits(1):
        rival = langevin(horizon)
        for name in list(WORLDS)[: 1 if tiny else None]:
            ours(name, 50)  # compiles
            short, long = ours(name, horizon), ours(name, 10 * horizon)
            rows.append([name, f"{short:.3f}", f"{rival / short:.0f}", f"{long / short:.1f}"])
    header = ["world", "s", "times as fast as Langevin", "ten times the rounds, times as long"]
    print_table(f"{horizon:,} rounds; {STEPS} Langevin steps a round take {rival:.1f} s", header, rows)


if __name__ == "__main__":
    main()
