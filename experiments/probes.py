"""Measurements that need a process of their own, made through `checkouts.call`.

They must run on earlier commits too. So learners, bodies and losses come as text, such as "cube(3)".
"""

import inspect
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import bandits
import geometry
import samplers
from bandits.studies.planning.named_bodies import random_polytope
from experiments.hostile import hostile_sequences
from experiments.worlds import cube, grid_of_paths

KEPT_DRAWS = 1000  # of each chain: enough to find the effective share of all of them


def ball(dim: int) -> geometry.Ball:
    return geometry.Ball(np.zeros(dim), 1)


def grid_paths(side: int) -> geometry.Paths:
    """From corner to corner of side × side nodes, with edges right and down."""
    return grid_of_paths(side - 1, side - 1)


def noisy(width: int, horizon: int, offset: float) -> np.ndarray:
    """Independent losses, whose means are evenly spaced from offset − ½ to offset + ½."""
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (horizon, width))
    return offset + np.linspace(-0.5, 0.5, width) + noise


def made(text: str) -> Any:
    ours = {"cube": cube, "hostile": hostile_sequences, "polytope": random_polytope}
    return eval(text, vars(bandits) | vars(geometry) | globals() | ours)


def peak_megabytes() -> float:
    """Of this process. Only Linux tells it apart from that of the process that started this one."""
    status = Path("/proc/self/status").read_text() if sys.platform == "linux" else "VmHWM: nan"
    return float(status.split("VmHWM:")[1].split()[0]) / 1024


def play(
    learner: str, body: str, horizon: int, seeds: int = 1, losses: str = "Stochastic()", options: str = "{}"
) -> dict[str, Any]:
    """The whole seconds include all set-up, and compiling if the cache is cold."""
    began = time.perf_counter()
    problem = made(learner), made(body), made(losses), horizon
    runs = [bandits.simulate(*problem, seed, progress=False, **made(options)) for seed in range(seeds)]
    return {
        "seconds": (time.perf_counter() - began) / seeds,
        "regrets": [run.expected_regret[-1] for run in runs],
        "µs": 1e6 * np.mean([run.seconds for run in runs]) / horizon,
        "MB": peak_megabytes(),
    }


def set_up(body: str, smaller: str) -> tuple[float, float, float]:
    """The processor's seconds up to a run's first round, and the peak memory before and after."""
    play("VertexExpWeights()", smaller, 1)  # loads the compiled code
    before, began = peak_megabytes(), time.process_time()
    play("VertexExpWeights()", body, 1)
    return time.process_time() - began, before, peak_megabytes()


def play_each(cases: list[tuple]) -> list[dict[str, Any]]:
    return [play(*case) for case in cases]


def timed_sample(
    description: dict, theta: Any, method: str, draws: int, options: dict | None = None
) -> tuple:
    """The fields of a `measures.Run`, on one thread."""
    options = dict(options or {}, progress=False)
    if "threads" in inspect.signature(samplers.sample).parameters:
        options["threads"] = 1

    def timed(draws: int) -> tuple[float, samplers.Draws]:
        began = time.process_time()
        body = geometry.body_from_description(description)  # so that its chart and facets are on the clock
        result = samplers.sample(body, theta, draws, method=method, **options)
        return time.process_time() - began, result

    first = timed(1)[1]  # loads the compiled code
    first.points.repeat(draws)  # a virtual machine is slow, by chance, to hand out memory for the first time
    seconds, result = timed(draws)
    each = seconds / result.points[..., 0].size
    return result.points[:, :KEPT_DRAWS], each, result.method, peak_megabytes()


def explore(dim: int, warm_up: bool) -> dict[str, Any]:
    """John's exploration of a random polytope."""
    if warm_up:  # load or compile the kernels
        rows = np.random.default_rng(0).normal(size=(30, 15))
        geometry.john_exploration(geometry.Polytope(np.vstack([rows, -rows]), np.ones(60)))
    body, began = random_polytope(dim), time.perf_counter()
    found = geometry.john_exploration(body)
    design = {"points": found.points, "weights": found.weights, "leverage": found.leverage + found.centered}
    return design | {"seconds": time.perf_counter() - began, "MB": peak_megabytes()}


def list_birkhoff(order: int) -> tuple[str, float]:
    sums = np.vstack([np.kron(np.eye(order), np.ones(order)), np.kron(np.ones(order), np.eye(order))])
    body = geometry.Polytope(-np.eye(order**2), np.zeros(order**2), sums, np.ones(2 * order))
    began = time.perf_counter()
    try:
        outcome = f"{len(body.vertices()):,} listed"
    except ValueError:
        outcome = "refused"
    return outcome, time.perf_counter() - began


def demo(out: str) -> None:
    from bandits.cli import main

    if main(["demo", "--out", out]):
        raise RuntimeError("the demo failed")
