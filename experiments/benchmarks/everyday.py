"""What every user waits for: the first result, warm rounds and effective draws, beside an earlier commit."""

import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

import geometry
from bandits.studies.planning.named_bodies import random_polytope
from experiments.checkouts import call, options_for, sides
from experiments.measures import Run, effective_sizes
from experiments.reporting import print_table

Figures = dict[str, float]

VERTEX = "VertexExpWeights()"
FIRST_BODIES = ["polytope(3)", "Subsets(10, 3)", "Matchings(4, 4)", "grid_paths(3)"]
ROUNDS = [
    ("ExpWeights()", "polytope(10)", 100_000),
    ("ExpWeights()", "cube(10)", 300_000),
    ("MeanPlay()", "cube(10)", 300_000),
    ("ExpWeights(refresh=0.05)", "polytope(10)", 1_000_000),
    (VERTEX, "polytope(10)", 300_000),
    (VERTEX, "Subsets(50, 5)", 100_000),
    ("ContinuousExpWeights()", "cube(10)", 300_000),
    ("LinUCB()", "cube(10)", 20_000),
    ("Scrible()", "polytope(10)", 20_000),
]
BODIES = {  # with the draws of each chain
    "(10, 40)": (lambda: random_polytope(10), 10_000),
    "(50, 200)": (lambda: random_polytope(50), 1000),
    "the hull of `Subsets(100, 10)`": (lambda: geometry.Subsets(100, 10).hull, 1000),
}


def first_results(checkout: Path, tiny: bool) -> Figures:
    """Each in a new process. A tiny run keeps the usual cache."""
    with tempfile.TemporaryDirectory() as folder:
        figures, cache = {}, {} if tiny else {"NUMBA_CACHE_DIR": f"{folder}/runs"}
        for body in FIRST_BODIES[: 1 if tiny else None]:
            name = f"then on `{body}`" if figures else f"the first `{VERTEX}` run, on `{body}`"
            figures[name] = call("probes.play", VERTEX, body, 1000, on=checkout, **cache)["seconds"]
        for name in () if tiny else ("`ew-bandits demo`, imports included", "the demo again"):
            began = time.perf_counter()
            call("probes.demo", f"{folder}/{len(figures)}", on=checkout, NUMBA_CACHE_DIR=f"{folder}/demo")
            figures[name] = time.perf_counter() - began
    return figures


def warm_rounds(checkout: Path, tiny: bool) -> Figures:
    cases = [(*ROUNDS[1][:2], 1000)] if tiny else ROUNDS
    runs = call("probes.play_each", cases, on=checkout)
    return {f"`{case[0]}` on `{case[1]}`": run["µs"] for case, run in zip(cases, runs, strict=True)}


def effective_draws(checkout: Path, tiny: bool) -> Figures:
    """Under a tilt, in the coordinate that has the fewest."""
    figures = {}
    for name, (make, draws) in list(BODIES.items())[: 1 if tiny else None]:
        body = make()
        theta = np.random.default_rng(1).standard_normal(body.ambient_dim)
        arguments = body.describe(), theta, "auto", 50 if tiny else draws
        run = Run(*call("probes.timed_sample", *arguments, on=checkout))
        figures[name] = 1e6 * run.seconds / effective_sizes(run.points).min()
    return figures


PARTS: dict[str, tuple[str, Callable[[Path, bool], Figures], int]] = {  # a title, and how many turns
    "first": ("Seconds from an empty cache", first_results, 1),
    "rounds": ("µs a warm round", warm_rounds, 3),
    "draws": ("CPU µs an effective draw, on one thread", effective_draws, 2),
}


def rows(turns: list[list[Figures]]) -> Iterable[list[str]]:
    for name in turns[0][0]:
        *before, now = best = [min(turn[name] for turn in own) for own in zip(*turns, strict=True)]
        yield [name, *(f"{each:.3g}" for each in best), *(f"{now / each:.2f}" for each in before)]


def main() -> None:
    options = options_for(__doc__, PARTS)
    checkouts = sides(options)
    header = ["", *checkouts, *(["now ÷ before (target 1.1)"] if options.before else [])]
    for title, measure, count in map(PARTS.get, options.only):
        # The sides take turns, since the speed of a shared machine drifts.
        turns = range(1 if options.tiny else count)
        figures = [[measure(each, options.tiny) for each in checkouts.values()] for _ in turns]
        print_table(title, header, rows(figures))


if __name__ == "__main__":
    main()
