"""John's ellipsoid at scale, large bodies, long horizons, and the cost of starting."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
from threadpoolctl import threadpool_limits

import bandits
import geometry
from bandits.studies.planning.named_bodies import random_polytope
from experiments.checkouts import call
from experiments.reporting import print_table

SMALL = "Polytope.from_vertices([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]])"


def timed(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work(*arguments, **keywords)
    return time.perf_counter() - began, result


def python(*arguments: str) -> str:
    return subprocess.check_output([sys.executable, *arguments], text=True)


def log_det_by_cvxpy(points: np.ndarray) -> float:
    dim = points.shape[1]
    root, shift = cp.Variable((dim, dim), PSD=True), cp.Variable((1, dim))
    inside = cp.norm(points @ root + np.ones((len(points), 1)) @ shift, axis=1) <= 1
    problem = cp.Problem(cp.Maximize(cp.log_det(root)), [inside])
    problem.solve("CLARABEL")
    if problem.status != cp.OPTIMAL:
        raise RuntimeError(f"the solver ended with status {problem.status}")
    return -2 * problem.value


def john(count: int, dim: int) -> None:
    def ours(points: np.ndarray) -> float:
        return np.linalg.slogdet(geometry.john_ellipsoid(geometry.Polytope.from_vertices(points)).shape)[1]

    first, second = np.random.default_rng(0).standard_normal((2, count, dim))
    ours(first)
    (fast, value), (slow, reference) = timed(ours, second), timed(log_det_by_cvxpy, second)
    row = [f"{fast:.3f}", f"{slow:.1f}", f"{slow / fast:.0f}", f"{abs(value - reference):.0e}"]
    header = ["ours, s", "cvxpy, s", "ratio (target 100)", "ln det differs by"]
    print_table(f"John's ellipsoid of {count} points in {dim} dimensions", header, [row])


def large_bodies(bodies: dict[str, geometry.Body], horizon: int, starts: int) -> None:
    rows = []
    for name, body in bodies.items():
        seconds, exploration = timed(geometry.john_exploration, body)
        run = bandits.simulate(bandits.ExpWeights(), body, bandits.Stochastic(), horizon, progress=False)
        leverage = f"{exploration.leverage / (body.dim + (not exploration.centered)):.3f}"
        found = f"{search_for_leverage(body, starts) / exploration.leverage:.3f}"
        rows.append([name, f"{seconds:.1f}", leverage, found, f"{run.seconds:.1f}"])
    header = [
        "body",
        "exploration, s",
        "κ/n",
        f"best of {starts} more searches ÷ κ",
        f"{horizon:,} rounds, s",
    ]
    print_table("Bodies with too many vertices to list", header, rows)


def search_for_leverage(body: geometry.Body, starts: int) -> float:
    """Climb the convex leverage from vertex to vertex, from random directions."""
    exploration, best = geometry.john_exploration(body), 0.0
    deviations = exploration.points - exploration.weights @ exploration.points
    precision = np.linalg.inv(deviations.T @ (exploration.weights[:, None] * deviations))
    for slope in np.random.default_rng(1).standard_normal((starts, body.dim)) @ body.chart.inverse:
        height = 0.0
        while True:
            offset = body.argmin(-slope) - exploration.weights @ exploration.points
            slope, previous, height = precision @ offset, height, offset @ precision @ offset
            if height <= previous * (1 + 1e-9):
                break
        best = max(best, height)
    return best + (not exploration.centered)


def long_runs(horizons: list[int]) -> None:
    rows = []
    for horizon in [horizons[0], *horizons]:  # the first fills the compile cache
        run = call("probes.play", "ExpWeights()", SMALL, horizon)
        rows.append([f"{horizon:,}", f"{run['µs']:.2f}", f"{run['MB']:.0f}"])
    print_table("Long runs (Linux)", ["rounds", "µs a round", "peak MB"], rows[1:])


def starting() -> None:
    rows = [["import bandits", f"{min(timed(python, '-c', 'import bandits')[0] for _ in range(5)):.2f}"]]
    print_table("A whole process", ["command", "s"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    tiny = parser.parse_args().tiny
    bodies = {"(4, 16)": random_polytope(4, 16)} if tiny else {"(50, 200)": random_polytope(50, 200)}
    if not tiny and os.environ.get("EW_BANDITS_DATA"):
        bodies["e_coli.ine"] = geometry.read_polytope(
            Path(os.environ["EW_BANDITS_DATA"], "polytopes/e_coli.ine")
        )
    with threadpool_limits(1):
        john(*((50, 3) if tiny else (2000, 20)))
        large_bodies(bodies, *((1000, 5) if tiny else (100_000, 1000)))
    long_runs([1000] if tiny else [10**5, 10**6, 10**7])
    starting()


if __name__ == "__main__":
    main()
