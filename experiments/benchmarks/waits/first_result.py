"""The wait for the first result from an empty compile cache, and warm rounds, beside another checkout."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import geometry
from experiments.reporting import print_table

Figures = dict[str, float]

# Only the public interface, so that any release can run them. Each script fills `figures`.
PREAMBLE = """
import json, sys, time, warnings
began, figures, tiny = time.perf_counter(), {}, sys.argv[1] == "tiny"
import bandits, geometry, numpy as np
warnings.simplefilter("ignore")
def polytope(dim):
    rows = np.random.default_rng(0).normal(size=(4 * dim, dim))
    return geometry.Polytope(rows / np.linalg.norm(rows, axis=1, keepdims=True), np.ones(4 * dim))
def run(learner, body, horizon):
    return bandits.simulate(learner, body, bandits.Stochastic(), 10 if tiny else horizon, progress=False)
"""
FIRST_RUNS = """
bodies = {
    "first `VertexExpWeights` run, on a polytope": lambda: polytope(3),
    "then on `Subsets`": lambda: geometry.Subsets(10, 3),
    "then on `Matchings`": lambda: geometry.Matchings(4, 4),
    "then on `Paths`": lambda: geometry.Paths([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)], 0, 3),
}
for name, make in list(bodies.items())[%s]:
    began = time.perf_counter()
    run(bandits.VertexExpWeights(), make(), 1000)
    figures[name] = time.perf_counter() - began
"""
DEMO = """
import os, bandits.cli
assert not bandits.cli.main(["demo", "--out", os.environ["NUMBA_CACHE_DIR"] + "/demo"])
figures["`ew-bandits demo`"] = time.perf_counter() - began
"""
ROUNDS = """
for name, learner, body, horizon in [
    ("`VertexExpWeights`, (10, 40)", bandits.VertexExpWeights(), polytope(10), 100_000),
    ("`VertexExpWeights`, `Subsets(50, 5)`", bandits.VertexExpWeights(), geometry.Subsets(50, 5), 2000),
    ("`ExpWeights`, (10, 40)", bandits.ExpWeights(), polytope(10), 50_000),
    ("`Scrible`, (10, 40)", bandits.Scrible(), polytope(10), 10_000),
]:
    figures[name] = 1e6 * run(learner, body, horizon).seconds / horizon
"""


def measure(script: str, checkout: Path, cache: Path | None, tiny: bool) -> Figures:
    """Run the script in a new process, on this checkout's code and with this compile cache."""
    variables = {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    variables |= {"NUMBA_CACHE_DIR": str(cache)} if cache else {}
    program = f"{PREAMBLE}{script}print(json.dumps(figures))"
    command = [sys.executable, "-c", program, "tiny" if tiny else "whole"]
    output = subprocess.check_output(command, cwd=checkout, env=os.environ | variables, text=True)
    return json.loads(output.splitlines()[-1])


def report(title: str, by_checkout: list[Figures]) -> None:
    rows = []
    for name in by_checkout[0]:
        *before, now = (figures[name] for figures in by_checkout)
        rows.append(
            [name, *(f"{each:.3g}" for each in (*before, now)), *(f"{now / each:.2f}" for each in before)]
        )
    print_table(title, ["", "before", "now", "now ÷ before"] if by_checkout[1:] else ["", "now"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that it runs, on the usual cache")
    parser.add_argument("--before", type=Path, metavar="PATH", help="another checkout to compare with")
    options = parser.parse_args()
    checkouts, tiny = [Path(geometry.__file__).parents[1]], options.tiny
    if options.before:
        if not (options.before / "geometry" / "__init__.py").is_file():
            parser.error(
                f"--before must be the top folder of a checkout, but {options.before} has no geometry/"
            )
        checkouts.insert(0, options.before.resolve())
    with tempfile.TemporaryDirectory() as folder:

        def on_each(script: str, cache: str) -> list[Figures]:
            caches = [None if tiny else Path(folder, f"{cache}-{i}") for i in range(len(checkouts))]
            return [measure(script, *pair, tiny) for pair in zip(checkouts, caches, strict=True)]

        report("Seconds from an empty cache (target 0.5)", on_each(FIRST_RUNS % ":", "runs"))
        if not tiny:
            apart = [on_each(FIRST_RUNS % f"{i}:{i + 1}", "apart") for i in range(4)]
            gathered = [{k: v for part in own for k, v in part.items()} for own in zip(*apart, strict=True)]
            report("The same, each in a new process (target 0.5)", gathered)
            report("Seconds from another empty cache, imports included (target 0.5)", on_each(DEMO, "demo"))
            report("Seconds from the cache that this filled", on_each(DEMO, "demo"))
            for i in range(len(checkouts)):  # the rounds need the kernels of both
                shutil.copytree(f"{folder}/demo-{i}", f"{folder}/runs-{i}", dirs_exist_ok=True)
        # In turn, since the speed of a shared machine drifts.
        turns = [on_each(ROUNDS, "runs") for _ in range(1 if tiny else 3)]
        best = [
            {name: min(turn[name] for turn in own) for name in own[0]} for own in zip(*turns, strict=True)
        ]
        report("µs a warm round (target 1.1)", best)


if __name__ == "__main__":
    main()
