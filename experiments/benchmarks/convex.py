"""ConvexExpWeights on the logistic loss: time by the rounds, memory, and speed beside two rivals."""

import argparse
import os
import time
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import bandits
from bandits.core.loop import Block
from experiments.benchmarks.rivals import langevin
from experiments.checkouts import call
from experiments.mixtures import exact_loss, generated, labelled, wide_ball
from experiments.probes import peak_megabytes
from experiments.reporting import print_table
from samplers import Gaussian

# Particles, the move and its steps. Of seven settings tried on pima, random walks were far behind.
IBIS = [(2000, "independent", 1), (2000, "waste-free independent", 3)]


def timed(x: np.ndarray, y: np.ndarray, sigma: float, seed: int = 0) -> tuple[float, float, float]:
    """The mixture's total loss, −log_normaliser, and the processor's seconds from `start` to the last row."""
    ball, began = wide_ball(x.shape[1], sigma), time.process_time()
    learner = bandits.ConvexExpWeights(Gaussian(0, sigma**2), play="mixture").start(
        ball, None, seed, loss="logistic"
    )
    stream = bandits.LogisticLoss(x, y, check=False).start(ball, None, np.random.default_rng())
    learner.play(stream.rule, block := Block.of(stream.rows(0, len(y)), x.shape[1]))
    total = -learner.log_normaliser
    return stream.values(block.rows, block.actions).sum(), total, time.process_time() - began


def whole_run(path: Path | None, rounds: int) -> list[str]:
    """For a process of its own. The memory includes reading the file and the best action in hindsight."""
    x, y = labelled(path) if path else generated(rounds, 10)
    algorithm = bandits.ConvexExpWeights(Gaussian(0, 1), play="mixture")
    run = bandits.simulate(algorithm, wide_ball(x.shape[1], 1), bandits.LogisticLoss(x, y))
    return [f"{len(y):,}", f"{run.loss[-1]:.1f}", f"{run.seconds:.2f}", f"{peak_megabytes():.0f}"]


def scaling(rounds: int) -> list[Any]:
    x, y = generated(10 * rounds, 10)
    short, long = (np.mean([timed(x[:n], y[:n], 1, seed)[2] for seed in range(3)]) for n in (rounds, len(y)))
    return [f"{rounds:,}", f"{short:.3f}", f"{long:.3f}", f"{long / short:.1f}"]


def beside_chains(x: np.ndarray, y: np.ndarray, seeds: int) -> list[str]:
    paid, _, seconds = np.mean([timed(x, y, 2, seed) for seed in range(seeds)], axis=0)
    began, theirs = time.process_time(), langevin.mean_loss(x, y, 2)
    slow = time.process_time() - began
    return [f"{paid / len(y):.4f}", f"{theirs:.4f}", f"{seconds:.2f}", f"{slow:.1f}", f"{slow / seconds:.1f}"]


def beside_ibis(python: str, x: np.ndarray, y: np.ndarray, seeds: int) -> list[str]:
    """IBIS's error falls as 1/√particles. The time that grows with them is scaled to meet our error."""
    order = np.random.default_rng(0).permutation(len(y))  # some tables are sorted by label
    x, y, exact = x[order], y[order], exact_loss(x, y, 1)[0]
    paid, totals, seconds = np.array([timed(x, y, 1, seed) for seed in range(2 * seeds)]).T
    problem = "benchmarks.rivals.ibis.runs", (x * y[:, None]).tolist(), 1.0
    idle = call(*problem, [(2, "independent", 0)], 1, python=python)[0][0][1]  # two never resample
    theirs, times = np.moveaxis(call(*problem, IBIS, seeds, python=python), 2, 0)
    error, paid_error, errors = (
        np.sqrt(((each - exact) ** 2).mean(axis=-1)) for each in (totals, paid, theirs)
    )
    ratios = [
        (idle + (times.mean(axis=1) - idle) * (errors / e) ** 2) / seconds.mean() for e in (error, paid_error)
    ]
    best = ratios[0].argmin()
    figures = error, paid_error, seconds.mean(), errors[best], times[best].mean()
    return [*(f"{each:.3f}" for each in figures), f"{ratios[0][best]:.1f}", f"{ratios[1].min():.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "tables", nargs="*", type=Path, help="for IBIS: files whose last column has two labels"
    )
    parser.add_argument("--particles", metavar="PYTHON", help="an interpreter that has the package particles")
    parser.add_argument("--a9a", type=Path, help="by default that under EW_BANDITS_DATA, if it is set")
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options = parser.parse_args()
    data, seeds = os.environ.get("EW_BANDITS_DATA"), 2 if options.tiny else options.seeds
    a9a = None if options.tiny else options.a9a or (Path(data, "labelled/a9a") if data else None)
    rounds = 50 if options.tiny else 2000
    with threadpool_limits(1):
        timed(*generated(100, 10), 10)  # compiles
        header = ["rounds", "seconds", "seconds for ten times as many", "ratio"]
        print_table(
            "In 10 dimensions", header, map(scaling, [rounds] if options.tiny else [1000, 10**4, 10**5])
        )
        name, first = a9a.name if a9a else "generated rows", labelled(a9a, "unit", rounds) if a9a else None
        header = ["mean loss, ours", "mean loss, chains", "seconds, ours", "seconds, chains", "ratio"]
        print_table(
            f"The first {rounds} of {name}", header, [beside_chains(*first or generated(rounds, 10), seeds)]
        )
        row = call("benchmarks.convex.whole_run", a9a, rounds)
        print_table(f"All of {name}", ["rows", "total loss", "seconds", "peak MB"], [row])
        if options.particles:
            header = ["table", "error", "error of the loss paid", "seconds", "IBIS's error", "its seconds"]
            rows = (
                [path.stem, *beside_ibis(options.particles, *labelled(path, "standard"), seeds)]
                for path in options.tables
            )
            print_table("Beside IBIS", [*header, "ratio at our error", "at that of the loss paid"], rows)


if __name__ == "__main__":
    main()
