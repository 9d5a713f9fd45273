"""Effective draws a second, and the cost of a bandit round, beside hopsy. One thread, one run."""

import argparse
import time
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import bandits
import geometry
import samplers
from bandits.studies.planning.named_bodies import random_polytope
from experiments.checkouts import call
from experiments.reporting import print_table

SIZES = ((10, 40), (50, 200), (100, 400))
COORDINATE = "UniformCoordinateHitAndRunProposal"


class Speed(NamedTuple):
    ess_per_second: float
    step_seconds: float


def hopsy_speed(python: str, body, theta, walk: str, thinning: int, rounded: bool, seconds: float) -> Speed:
    """Its set-up, rounding and warm-up are off the clock; ours are on it."""
    arguments = body.A, body.b, theta, walk, thinning, rounded, seconds
    elapsed, points = call("benchmarks.rivals.hopsy_walk.tilted", *arguments, python=python)
    ess = samplers.Draws(points, walk, np.nan).ess.min()
    return Speed(ess / elapsed, elapsed / (points[..., 0].size * thinning))


def our_speed(body, theta, method: str, seconds: float) -> float:
    def timed(draws: int) -> tuple[float, samplers.Draws]:
        fresh = geometry.Polytope(body.A, body.b)  # so that finding its facets is on the clock
        began = time.perf_counter()
        result = samplers.sample(fresh, theta, draws, method=method, threads=1, progress=False)
        return time.perf_counter() - began, result

    timed(1)
    slope = max(timed(201)[0] - timed(1)[0], 1e-4) / 200
    elapsed, result = timed(max(50, int(seconds / slope)))
    return result.ess.min() / elapsed


def sampling(python: str | None, sizes, seconds: float) -> float | None:
    """Prints the table, and returns the time of hopsy's coordinate step on the first body."""
    rows, steps = [], []
    for d, m in sizes:
        body, theta = random_polytope(d, m), np.random.default_rng(1).standard_normal(d)
        ours = [
            our_speed(body, theta, method, seconds) for method in ("auto", "coordinate", "reflective-hmc")
        ]
        row = [(d, m), *(f"{speed:,.0f}" for speed in ours)]
        if python:
            walks = {COORDINATE: d * d // 2, "UniformHitAndRunProposal": d * d, "BilliardWalkProposal": d}
            uniform = {
                (walk, rounded): hopsy_speed(python, body, 0 * theta, walk, thinning, rounded, seconds)
                for walk, thinning in walks.items()
                for rounded in (False, True)
            }
            best = max(uniform, key=uniform.__getitem__)
            tilted = hopsy_speed(python, body, theta, COORDINATE, d * d // 2, best[1], seconds)
            steps.append(min(uniform[COORDINATE, rounded].step_seconds for rounded in (False, True)))
            yardstick = uniform[best].ess_per_second
            row += [f"{yardstick:,.0f} ({best[0]}, rounded={best[1]})", f"{tilted.ess_per_second:,.0f}"]
            row += [f"{ours[0] / yardstick:.1f}"]
        rows.append(row)
    theirs = ["hopsy's best, uniform", "hopsy, tilted", "auto ÷ best (target 8)"] if python else []
    print_table(
        "Smallest bulk ESS a second", ["(d, m)", "auto", "coordinate", "reflective-hmc", *theirs], rows
    )
    return steps[0] if steps else None


def rounds(step: float | None, horizon: int) -> None:
    polytope, box, rows = random_polytope(*SIZES[0]), geometry.Box(-np.ones(10), np.ones(10)), []
    for name, algorithm, body, target in (
        ("ExpWeights, (10, 40)", bandits.ExpWeights(), polytope, 150),
        ("ExpWeights, exact, 10-box", bandits.ExpWeights("exact"), box, 25),
        ("Scrible, (10, 40)", bandits.Scrible(), polytope, 400),
    ):
        bandits.simulate(algorithm, body, bandits.Stochastic(), 5000)
        began = time.perf_counter()
        bandits.simulate(algorithm, body, bandits.Stochastic(), horizon, progress=False)
        each = (time.perf_counter() - began) / horizon
        rows.append([name, f"{1e6 * each:.2f}", f"{each / step:.0f}" if step else "", target])
    title = "A round, as a share of the whole simulate call" + (
        f"; a hopsy step is {1e9 * step:.0f} ns" if step else ""
    )
    print_table(title, ["learner", "µs", "hopsy steps", "target"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--hopsy", metavar="PYTHON", help="an interpreter that has hopsy; without one, no ratios"
    )
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    options = parser.parse_args()
    sizes, seconds, horizon = (SIZES[:1], 0.05, 5000) if options.tiny else (SIZES, 4.0, 500_000)
    with threadpool_limits(1):
        rounds(sampling(options.hopsy, sizes, seconds), horizon)


if __name__ == "__main__":
    main()
