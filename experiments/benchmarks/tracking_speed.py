"""What `TrackingThompson` costs: a round as the dimension grows, memory, and the health of long runs."""

import argparse

import numpy as np
from threadpoolctl import threadpool_limits

import bandits
from bandits.studies.planning.named_bodies import box
from experiments.benchmarks.change import least, run_of
from experiments.checkouts import call
from experiments.reporting import print_table
from geometry import Subsets


def speed_row(dim: int, rounds: int, repeats: int) -> list[object]:
    learners = bandits.TrackingThompson(), bandits.LinearThompson()
    works = [run_of(each, box(dim), bandits.Jumping(3), rounds) for each in learners]
    ours, still = least(works, rounds, repeats)
    return [dim, f"{ours:.2f}", f"{1000 * ours / dim**2:.1f}", f"{still:.2f}", f"{ours / still:.1f}"]


def peak_megabytes(dim: int, rounds: int) -> float:
    case = "TrackingThompson()", f"Simplex({dim + 1})", rounds, 1, "Jumping(3)", "dict(comparator='dynamic')"
    return call("probes.play", *case)["MB"]


def health_row(name: str, losses: object, rounds: int) -> list[object]:
    started = []

    class Watched(bandits.TrackingThompson):
        def build(self, problem):
            started.append(super().build(problem))
            return started[-1]

    run = run_of(Watched(), Subsets(11, 3), losses, rounds, comparator="dynamic")()
    stored = started[-1].state.filter.bank.covariances[0]
    values = np.linalg.eigvalsh(np.concatenate(np.moveaxis(stored, -1, 1))[: len(Watched.models)])
    return [
        name,
        f"{run.regret[-1]:,.0f}",
        np.isfinite(stored).all(),
        f"{(values[:, 0] / values[:, -1]).min():.0e}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    tiny = parser.parse_args().tiny
    sizes = {3: 300} if tiny else {5: 200_000, 10: 200_000, 30: 50_000, 100: 10_000, 200: 3000}
    worlds = {
        "no change, no noise": bandits.Stochastic(noise=0),
        "drift": bandits.Drifting(turns=100),
        "1,000 jumps": bandits.Jumping(10 if tiny else 1000),
    }
    with threadpool_limits(1):
        header = ["k", "`TrackingThompson`", "1,000 × that / k²", "`LinearThompson`", "ratio"]
        rows = (speed_row(dim, rounds, 3) for dim, rounds in sizes.items())
        print_table("µs a round on the k-cube (target: a ratio of 10 at k = 10)", header, rows)
        header = ["world", "regret", "all finite", "least eigenvalue over largest"]
        rows = (health_row(*world, 300 if tiny else 10**7) for world in worlds.items())
        print_table("The models' covariances after a long run on `Subsets(11, 3)`", header, rows)
    dim, rounds = (3, 300) if tiny else (100, 10**5)
    row = [dim, f"{rounds:,}", f"{peak_megabytes(dim, rounds):.0f}"]
    print_table("Memory (Linux)", ["k", "rounds", "peak MB"], [row])


if __name__ == "__main__":
    main()
