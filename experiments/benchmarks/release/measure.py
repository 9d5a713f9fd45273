"""Measurements, made with whichever version of the packages is on the path. `ratios.py` runs it.

Each argument is a call of `play` or `list_birkhoff`. The answers are printed as a JSON list.
"""

import json
import runpy
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import bandits
import geometry

hostile = runpy.run_path(str(Path(__file__).parents[2] / "hostile.py"))["hostile_sequences"]


def cube(dim: int) -> geometry.Box:
    return geometry.Box(-np.ones(dim), np.ones(dim))


def ball(dim: int) -> geometry.Ball:
    return geometry.Ball(np.zeros(dim), 1)


def grid(side: int) -> geometry.Paths:
    edges = [((i, j), (i + a, j + b)) for i in range(side) for j in range(side) for a, b in ((0, 1), (1, 0))]
    return geometry.Paths([edge for edge in edges if max(edge[1]) < side], (0, 0), (side - 1, side - 1))


def noisy(width: int, horizon: int, offset: float) -> np.ndarray:
    """Independent losses, whose means are evenly spaced from offset − ½ to offset + ½."""
    return (
        offset + np.linspace(-0.5, 0.5, width) + np.random.default_rng(0).uniform(-0.5, 0.5, (horizon, width))
    )


def play(learner, body, losses, horizon: int, seeds: int = 1, **options) -> dict:
    """Whole seconds include the learner's set-up, and compiling if the cache is cold."""
    began = time.perf_counter()
    runs = [bandits.simulate(learner, body, losses, horizon, seed, **options) for seed in range(seeds)]
    whole = (time.perf_counter() - began) / seeds
    status = Path("/proc/self/status").read_text() if sys.platform == "linux" else "VmHWM: nan"
    return {
        "regrets": [run.expected_regret[-1] for run in runs],
        "µs": 1e6 * np.mean([run.seconds for run in runs]) / horizon,
        "seconds": whole,
        "MB": float(status.split("VmHWM:")[1].split()[0]) / 1024,
    }


def list_birkhoff(order: int) -> dict:
    sums = np.vstack([np.kron(np.eye(order), np.ones(order)), np.kron(np.ones(order), np.eye(order))])
    body = geometry.Polytope(-np.eye(order**2), np.zeros(order**2), sums, np.ones(2 * order))
    began = time.perf_counter()
    try:
        outcome = f"{len(body.vertices()):,} listed"
    except ValueError:
        outcome = "refused"
    return {"outcome": outcome, "seconds": time.perf_counter() - began}


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the horizon")
    with threadpool_limits(1):
        print(json.dumps([eval(call, vars(bandits) | vars(geometry) | globals()) for call in sys.argv[1:]]))
