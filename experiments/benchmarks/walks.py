"""Effective draws a CPU second of `samplers.sample`, beside its other walks, an earlier commit and volesti.

Our side gets the body as a user gives it, and all its set-up is on the clock. A ratio in brackets is that of
the effective sample size of |w − median|. Everything runs on one thread.
"""

import argparse
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import geometry
import samplers
from bandits.studies.planning.named_bodies import random_polytope
from experiments.benchmarks.rivals.volesti import Problem
from experiments.checkouts import ROOT, add_before, call
from experiments.measures import Run, Speed
from experiments.reporting import print_table

TILTS = {"uniform": 0.0, "tilted": 3.0}  # the standard deviation of <θ, w> under the uniform law


def birkhoff(order: int) -> geometry.Polytope:
    """Doubly stochastic matrices, by the inequalities for all but their last row and column."""
    n = order - 1
    sums = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    A = np.vstack([-np.eye(n * n), sums, -np.ones(n * n)])
    return geometry.Polytope(A, np.concatenate([np.zeros(n * n), np.ones(2 * n), [1 - n]]))


def e_coli() -> geometry.Polytope:
    return geometry.read_polytope(Path(os.environ["EW_BANDITS_DATA"], "polytopes", "e_coli.ine"))


class Case(NamedTuple):
    make: Callable[[], geometry.Body]
    draws: int  # in each of 64 chains: about a second's worth, or the default where that takes longer
    rivals: tuple[str, ...]  # our other walks that come near


CASES = {
    "10x40": Case(partial(random_polytope, 10, 40), 40_000, ("reflective-hmc",)),
    "50x200": Case(partial(random_polytope, 50, 200), 4000, ("coordinate",)),
    "100x400": Case(partial(random_polytope, 100, 400), 2000, ()),
    "e_coli": Case(e_coli, 10_000, ("coordinate", "reflective-hmc")),
    "birkhoff": Case(partial(birkhoff, 10), 3000, ("reflective-hmc",)),
    "matchings": Case(lambda: geometry.Matchings(10, 10).hull, 3000, ("reflective-hmc",)),
    "subsets": Case(lambda: geometry.Subsets(100, 10).hull, 2000, ("reflective-hmc",)),
    "200x800": Case(partial(random_polytope, 200, 800), 1000, ()),
    "400x1600": Case(partial(random_polytope, 400, 1600), 250, ()),
}


def ours(checkout: Path, body, theta, method: str, draws: int) -> Run:
    return Run(*call("probes.timed_sample", body.describe(), theta, method, draws, on=checkout))


def cloud_at(body, theta, prior=None) -> np.ndarray:
    """Enough draws, in the chart, to round the body by."""
    draws = min(500, 40_000 // body.dim)
    points = samplers.sample(body, theta, draws, seed=1, prior=prior, progress=False).points
    return body.chart.to_chart(points.reshape(-1, body.ambient_dim))


def tilt_of(body, size: float) -> np.ndarray:
    direction = np.random.default_rng(1).standard_normal(body.dim)
    root = np.linalg.cholesky(np.cov(cloud_at(body, None).T))
    return np.linalg.solve(root.T, size * direction / np.linalg.norm(direction)) @ body.chart.inverse


def fastest_runs(case: Case, body, theta, cloud, options: argparse.Namespace) -> dict[str, Run]:
    """The sides take turns, and each keeps its fastest run, as a shared host slows some."""
    draws = 50 if options.tiny else case.draws
    sides = {name: partial(ours, ROOT, body, theta, name, draws) for name in ("auto", *case.rivals)}
    if options.before:
        sides["before"] = partial(ours, options.before, body, theta, "auto", draws)
    if options.volesti:
        problem = Problem(options.volesti, body, theta, cloud)
        seconds = 0.05 if options.tiny else np.clip(body.dim / 40, 1.0, 5.0)
        sides["volesti"] = partial(problem.run, problem.ranked_walks(seconds)[0], seconds, seed=2)
    turns = [{name: run() for name, run in sides.items()} for _ in range(options.repeats)]
    return {name: min((turn[name] for turn in turns), key=lambda run: run.seconds_a_draw) for name in sides}


def cells(case: Case, size: float, options: argparse.Namespace) -> list[str]:
    body = case.make()
    theta = tilt_of(body, size) if size else np.zeros(body.ambient_dim)
    cloud = cloud_at(body, theta)
    runs, center = fastest_runs(case, body, theta, cloud, options), body.chart.to_body(cloud.mean(axis=0))
    speeds = {name: Speed.of(run, center) for name, run in runs.items()}
    auto = speeds["auto"]
    row = [f"{auto.bulk:,.0f} ({runs['auto'].method})", f"{runs['auto'].megabytes:.0f}"]
    row.append(", ".join(f"{name} {auto.over(speeds[name])}" for name in case.rivals))
    if options.before:
        row += [auto.over(speeds["before"]), f"{runs['before'].megabytes:.0f}"]
    if theirs := speeds.get("volesti"):
        row += [f"{theirs.bulk:,.0f} ({runs['volesti'].method})", auto.over(theirs)]
        row.append(f"{auto.disagreement(theirs):.1f}")
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, help="these bodies; by default all")
    add_before(parser)
    parser.add_argument(
        "--volesti", metavar="PROGRAM", help="runs volesti's walks, as rivals/volesti.py says"
    )
    parser.add_argument("--repeats", type=int, default=2, choices=range(1, 10), help="runs of each side")
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    options = parser.parse_args()
    every = [name for name in CASES if name != "e_coli" or "EW_BANDITS_DATA" in os.environ]
    names = options.only or (every[:1] if options.tiny else every)
    header = ["body", "target", "auto", "peak MB", "÷ our other walks"]
    header += ["÷ before", "its peak MB"] if options.before else []
    header += ["volesti (walk, steps, length)", "÷ volesti", "gap in means, σ"] if options.volesti else []
    rows = ([name, tilt, *cells(CASES[name], TILTS[tilt], options)] for name in names for tilt in TILTS)
    with threadpool_limits(1):
        print_table("Smallest bulk ESS a CPU second", header, rows)


if __name__ == "__main__":
    main()
