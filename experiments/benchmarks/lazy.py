"""Lazy and vertex rounds beside a refresh each round, and a whole lazy run as the dimension grows."""

import argparse
import warnings

from threadpoolctl import threadpool_limits

import bandits
import geometry
from bandits.studies.planning.named_bodies import box, random_polytope
from experiments.checkouts import call
from experiments.reporting import print_table

LAZY = {"lazy": bandits.ExpWeights(refresh=0.05), "vertex": bandits.VertexExpWeights()}


def microseconds(learner: bandits.Algorithm, body: geometry.Body, rounds: int) -> float:
    return (
        1e6 * bandits.simulate(learner, body, bandits.Stochastic(), rounds, progress=False).seconds / rounds
    )


def rounds(bodies: dict[str, geometry.Body], horizon: int) -> None:
    """Eager rounds all cost the same, so only the first are timed, at the rates of the whole horizon."""
    rows = []
    for name, body in bodies.items():
        tuned = bandits.ExpWeights().start(body, horizon)
        eager = bandits.ExpWeights(eta=tuned.eta, gamma=tuned.gamma)
        timed = min(horizon, max(500, 2 * 10**7 // body.dim**2))
        before = microseconds(eager, body, timed)
        ours = [microseconds(learner, body, horizon) for learner in LAZY.values()]
        each_round = min(before, microseconds(eager, body, timed))
        rows.append(
            [name, f"{each_round:,.2f}", *(f"{time:.2f} ({each_round / time:,.1f}×)" for time in ours)]
        )
    print_table(f"µs a round over {horizon:,} rounds", ["body", "each round", *LAZY], rows)


def growth(dims: list[int], horizon: int) -> None:
    rows = []
    for dim in dims:
        run = call("probes.play", "ExpWeights(refresh=0.05)", f"polytope({dim})", horizon)
        playing = run["µs"] * horizon / 1e6
        rows.append([(dim, 4 * dim), f"{run['seconds']:.1f}", f"{playing:.1f}", f"{run['MB']:.0f}"])
    print_table(f"A whole lazy run of {horizon:,} rounds", ["body", "s", "in rounds, s", "peak MB"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    tiny = parser.parse_args().tiny
    warnings.filterwarnings("ignore", "the horizon .* is short")
    polytopes, boxes = ([3], [3]) if tiny else ([10, 100], [10, 400])
    bodies = {f"({dim}, {4 * dim})": random_polytope(dim) for dim in polytopes}
    with threadpool_limits(1):
        rounds(bodies | {f"{dim}-box": box(dim) for dim in boxes}, 1000 if tiny else 10**6)
    growth(*(([3], 1000) if tiny else ([25, 50, 100, 200], 10**6)))


if __name__ == "__main__":
    main()
