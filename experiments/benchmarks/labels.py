"""Labelled tables as bandits: our learners' wrong labels, then speed beside coba and Vowpal Wabbit."""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import bandits
from experiments.checkouts import call
from experiments.reporting import print_table

LEARNERS = {
    "LinUCB(radius=0.5)": bandits.LinUCB(radius=0.5),
    "LinearThompson(deviation=0.25)": bandits.LinearThompson(deviation=0.25),
    "TrackingThompson()": bandits.TrackingThompson(),
    "SquareCB()": bandits.SquareCB(),
    "LinUCB()": bandits.LinUCB(),
    "LinearThompson()": bandits.LinearThompson(),
    "LinExp3()": bandits.LinExp3(),
}
PEER_ROWS = 6000  # coba takes milliseconds a round where there are many labels
RADII, GAMMAS = (0.125, 0.25, 0.5, 1), (10, 100, 1000)
# For each peer: its function in peer_labels.py, its grid, and ours of the same size.
GRIDS = {
    "coba": ("coba", RADII, [bandits.LinUCB(radius=radius) for radius in RADII]),
    "Vowpal Wabbit": (
        "vowpal_wabbit",
        [f"--gamma_scale {gamma} -l {rate}" for gamma in GAMMAS for rate in (0.5, 2)],
        [bandits.SquareCB(gamma=gamma, ridge=ridge) for gamma in GAMMAS for ridge in (1, 10)],
    ),
}


def wrong_share(algorithm: Any, problem: tuple, seeds: int) -> str:
    runs = [bandits.simulate(algorithm, *problem, seed=seed, progress=False) for seed in range(seeds)]
    return f"{np.mean([run.loss[-1] / run.rounds[-1] for run in runs]):.3f}"


def our_run(algorithm: Any, problem: tuple, rounds: int) -> tuple[int, float]:
    """The wrong labels, and the processor's seconds for the whole of `simulate`."""
    bandits.simulate(algorithm, *problem, 10)  # compiles
    began = time.process_time()
    run = bandits.simulate(algorithm, *problem, rounds, progress=False)
    return int(run.loss[-1]), time.process_time() - began


def our_loop(algorithm: Any, arms: Any, rows: np.ndarray) -> float:
    """The seconds for `act` and `update` in a Python loop, as the peers are played."""
    learner, began = algorithm.start(arms, loss_range=(0, 1)), time.process_time()
    for row, answer in zip(rows, arms.answers()[: len(rows)].tolist(), strict=True):
        learner.update(learner.act(row) != answer)
    return time.process_time() - began


def peers_runs(python: str, function: str, grid: Any, arms: Any, rows: np.ndarray) -> list[list]:
    problem = rows, arms.answers()[: len(rows)].tolist(), len(arms.labels)
    return call("benchmarks.rivals.peer_labels.on_grid", function, problem, list(grid), python=python)


def beside(peer: str, python: str, problem: tuple) -> list[str]:
    """Both sides play the first rows of seed 0, and keep their grid's fewest wrong labels and least time."""
    (function, grid, algorithms), arms = GRIDS[peer], problem[0]
    rows = np.array(
        [offered[0, : arms.features.shape[1]] for offered in arms.rounds(min(arms.length, PEER_ROWS))]
    )
    wrong, seconds = np.min([our_run(algorithm, problem, len(rows)) for algorithm in algorithms], axis=0)
    looped, theirs = (
        our_loop(algorithms[0], arms, rows),
        np.array(peers_runs(python, function, grid, arms, rows)),
    )
    their_wrong, their_seconds = theirs.min(axis=0)
    counts = f"{wrong:,.0f} / {their_wrong:,.0f}"
    if function == "vowpal_wabbit":
        counts += f" (--cbify: {min(peers_runs(python, 'cbify', grid, arms, rows))[0]:,})"
    times = (f"{1e6 * each / len(rows):,.1f}" for each in (seconds, looped, their_seconds))
    return [peer, counts, *times, f"{their_seconds / seconds:,.0f}", f"{their_seconds / looped:,.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", type=Path, help="files whose last column has the labels")
    parser.add_argument("--coba", metavar="PYTHON", help="an interpreter that has coba")
    parser.add_argument("--vw", metavar="PYTHON", help="one that has vowpalwabbit")
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options = parser.parse_args()
    problems = {path.stem: bandits.classification(path, -1) for path in options.tables}
    if options.tiny or not problems:
        rows = np.random.default_rng(0).normal(size=(200 if options.tiny else 10_000, 4))
        problems = {"generated": bandits.classification(rows, rows.argmax(axis=1))}
    seeds, peers = 1 if options.tiny else 10, {"coba": options.coba, "Vowpal Wabbit": options.vw}
    with threadpool_limits(1):
        shares = (
            [name, *(wrong_share(algorithm, problem, seeds) for problem in problems.values())]
            for name, algorithm in LEARNERS.items()
        )
        print_table(f"The share of wrong labels, over {seeds} seeds", ["learner", *problems], shares)
        header = ["table", "peer", "wrong, ours / its", "µs, simulate", "µs, our loop", "its µs"]
        speeds = (
            [name, *beside(peer, python, problem)]
            for peer, python in peers.items()
            for name, problem in problems.items()
            if python
        )
        if any(peers.values()):
            print_table("Beside the peers", [*header, "ratio, simulate", "ratio, our loop"], speeds)


if __name__ == "__main__":
    main()
