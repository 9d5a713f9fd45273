"""Which sampler and budget for which problem: the cloud's distance from the posterior, regret and time."""

import time
import warnings
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

import bandits
import geometry
from bandits.plots.style import COLOURS
from bandits.studies.planning.named_bodies import random_polytope, simplex
from experiments.figures.adaptive import birkhoff
from experiments.reporting import Workspace, half_width, interval, print_table
from samplers import MixingWarning

PARTICLES = 64
DISTANCE_SEEDS = 2
STEPS_A_ROUND = {
    "coordinate": [1, 4, 16],
    "hit-and-run": [1, 4, 16],
    "ball-walk": [1, 4, 16],
    "dikin": [1, 2],
    "reflective-hmc": [1],
}
STEPS_A_REFRESH = {
    "coordinate": [1, 4, 16, 64, 256],
    "hit-and-run": [1, 4, 16, 64, 256],
    "ball-walk": [1, 4, 16, 64, 256],
    "dikin": [1, 4, 16, 64],
    "reflective-hmc": [1, 4],
}


def _thin_polytope(dim: int) -> geometry.Body:
    """`random_polytope`, squeezed by up to 10,000 along random axes."""
    body, axes = random_polytope(dim), np.linalg.qr(np.random.default_rng(0).normal(size=(dim, dim)))[0]
    return geometry.Polytope(body.A * np.geomspace(1, 1e4, dim) @ axes, body.b)


BODIES = {
    "simplex": lambda dim: simplex(dim=dim),
    "polytope": random_polytope,
    "thin polytope": _thin_polytope,
    "Birkhoff": lambda dim: birkhoff(round(dim**0.5) + 1),
}


@cache
def _body(name: str, dim: int) -> geometry.Body:
    return BODIES[name](dim)


@dataclass(frozen=True)
class Problem:
    body: str
    dim: int = 16
    horizon: int = 10_000
    options: dict[str, float] = field(default_factory=dict)  # of the learners
    seeds: int = 8


class Measured(NamedTuple):
    regrets: list[float]
    seconds: float  # of processor time for a whole run, the least over the seeds
    distance: float  # the mean over the run
    chance: float


BOLD, LAZY = {"eta_factor": 16}, {"refresh": 0.05}
PROBLEMS = {
    "simplex, the theorem's rate": Problem("simplex"),
    "simplex, 16 times that rate": Problem("simplex", options=BOLD),
    "polytope, lazy refresh": Problem("polytope", horizon=100_000, options=LAZY),
}


def _measure(space: Workspace, learner: Any, problem: Problem) -> Measured:
    if space.tiny:
        problem = replace(problem, dim=4, horizon=50, seeds=2)

    def compute() -> Measured:
        body = _body(problem.body, problem.dim)
        losses = bandits.Stochastic(direction=np.linspace(-1, 1, body.ambient_dim) ** 3)
        game, regrets, seconds = (learner, body, losses, problem.horizon), [], []
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the cloud of chains", MixingWarning)  # that is being measured
            for seed in range(problem.seeds):
                began = time.process_time()
                regrets.append(bandits.simulate(*game, seed).regret[-1])
                seconds.append(time.process_time() - began)
            found = [
                bandits.cloud_distance(*game, seed) for seed in range(1 if space.tiny else DISTANCE_SEEDS)
            ]
        return Measured(regrets, min(seconds), np.mean([each.distance for each in found]), found[0].chance)

    return Measured(*space.kept("samplers", repr((learner, problem)), compute))


def _lines(space: Workspace, problem: Problem) -> dict[str, dict[Any, Measured]]:
    """By sampler, then by steps."""
    options = problem.options
    budgets = STEPS_A_REFRESH if "refresh" in options else STEPS_A_ROUND
    lines: dict[str, dict[Any, Any]] = {
        walk: {
            n: bandits.ExpWeights(walk, PARTICLES, n, **options) for n in steps[: 1 if space.tiny else None]
        }
        for walk, steps in budgets.items()
        if not space.tiny or walk in ("coordinate", "ball-walk")
    }
    lines["mean-play"] = {"": bandits.MeanPlay(**options)}
    lines["mean-play, EW's tuning"] = {"": bandits.MeanPlay(tuning="ew", **options)}
    if problem.body == "simplex":
        lines["exact"] = {"": bandits.ExpWeights("exact", **options)}
    return {
        name: {steps: _measure(space, learner, problem) for steps, learner in line.items()}
        for name, line in lines.items()
    }


def _draw(results: dict[str, dict[str, dict[Any, Measured]]]) -> Figure:
    figure = Figure(figsize=(12, 6.6), layout="constrained")
    grid = figure.subplots(2, len(results), sharex=True)
    for (title, lines), (top, bottom) in zip(results.items(), grid.T, strict=True):
        for (name, line), colour, marker in zip(lines.items(), (*COLOURS, "grey"), "os^DvPX*", strict=False):
            regrets, seconds, distances, _ = zip(*line.values(), strict=True)
            style = {"color": colour, "marker": marker, "linestyle": "-" if len(line) > 1 else "none"}
            if name == "mean-play":  # a ring, since the other tuning has the same distance
                style |= {"marker": "o", "markersize": 11, "fillstyle": "none"}
            errors = list(map(half_width, regrets))
            bottom.errorbar(seconds, np.mean(regrets, axis=1), errors, capsize=2, label=name, **style)
            if name != "exact":
                top.plot(seconds, distances, **style)
        top.axhline(1 / PARTICLES, color="grey", linestyle=":", zorder=0)
        top.annotate("chance", (0.01, 1 / PARTICLES), (0, -14), ("axes fraction", "data"), "offset points")
        top.set(title=title, xscale="log", yscale="log", ylim=(0.007, 30))
        bottom.set_xlabel("processor time of a run (s)")
        bottom.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        bottom.xaxis.set_major_formatter("{x:g}")
        bottom.xaxis.set_minor_locator(ticker.NullLocator())
    grid[0, 0].set_ylabel("distance from the posterior")
    grid[1, 0].set_ylabel("final regret (95% CI)")
    handles = grid[1, 0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=8, frameon=False, columnspacing=1.2)
    return figure


def _print(title: str, rows: dict[str, Measured]) -> None:
    cells = (
        [
            name,
            f"{found.distance:.3f}",
            f"{found.chance:.3f}",
            interval(found.regrets),
            f"{found.seconds:.3f}",
        ]
        for name, found in rows.items()
    )
    print_table(title, ["learner", "distance", "chance", "regret", "seconds"], cells)


def samplers(space: Workspace) -> None:
    results = {title: _lines(space, problem) for title, problem in PROBLEMS.items()}
    space.save("samplers", _draw(results))
    for title, lines in results.items():
        _print(title, {f"{name} {n}": found for name, line in lines.items() for n, found in line.items()})


def budgets(space: Workspace) -> None:
    """What else could matter: the body's shape, its dimension, few chains, a self-tuned rate."""
    shapes = [Problem(body, seeds=4) for body in BODIES if body != "simplex"]
    sizes = [Problem("simplex", dim, seeds=4) for dim in (4, 32)]
    for problem in (*shapes, *sizes):
        walks = ("coordinate", "hit-and-run", "ball-walk")
        rows = {
            walk: _measure(space, bandits.ExpWeights(walk, PARTICLES, 1, **BOLD), problem) for walk in walks
        }
        _print(f"One step a round at 16 times the rate: {problem.body}, d = {problem.dim}", rows)

    for dim in (16, 32):
        problem = Problem("polytope", dim, 100_000, seeds=4)
        learners = {
            "coordinate, default": bandits.ExpWeights(**LAZY),
            "reflective-hmc, 1 step": bandits.ExpWeights("reflective-hmc", steps=1, **LAZY),
            "reflective-hmc, default": bandits.ExpWeights("reflective-hmc", **LAZY),
        }
        rows = {name: _measure(space, learner, problem) for name, learner in learners.items()}
        _print(f"Lazy refresh: polytope, d = {dim}", rows)

    learners = {f"EW, bold, {n} chains": bandits.ExpWeights(particles=n, steps=1, **BOLD) for n in (1, 8, 64)}
    learners |= {
        f"adaptive EW, {n} chains": bandits.AdaptiveExpWeights(particles=n, steps=1) for n in (1, 8, 64)
    }
    learners |= {f"vertex EW, steps={n}": bandits.VertexExpWeights(steps=n) for n in (1, 16, None)}
    rows = {name: _measure(space, learner, Problem("polytope")) for name, learner in learners.items()}
    _print("Coordinate walks on the polytope, d = 16", rows)
