"""John's exploration of large random polytopes: its time, its leverage, and what further searches find."""

import argparse
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bandits.studies.planning.named_bodies import random_polytope
from experiments.checkouts import add_before, call, sides
from geometry.john.annealing import anneal


def further_searches(body: Any, design: dict[str, Any], starts: int) -> tuple[float, float]:
    """The highest leverage that `argmin` climbs to from random directions, and from long annealing."""
    center, rng = design["weights"] @ design["points"], np.random.default_rng(1)
    covariance = np.cov(design["points"].T, aweights=design["weights"], bias=True)
    precision, lower = np.linalg.inv(covariance), np.linalg.cholesky(covariance)

    def climb(spoke: np.ndarray) -> float:
        height, previous = 0.0, -1.0
        while height > previous * (1 + 1e-9):
            spoke = body.argmin(-precision @ spoke) - center
            height, previous = spoke @ precision @ spoke, height
        return 1 + height

    random, seeds = rng.standard_normal((2, starts, body.dim))
    annealed = anneal(body.A / body.b[:, None], center, lower, seeds, 2000) - center
    best = np.argsort(-((annealed @ precision) * annealed).sum(axis=1))[: 1 + starts // 10]
    return max(map(climb, random @ lower.T)), max(map(climb, annealed[best]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    add_before(parser)
    parser.add_argument("--dims", type=int, nargs="+", default=[100, 200], help="each has 4·dim facets")
    parser.add_argument("--starts", type=int, default=100, help="of each further search")
    options = parser.parse_args()
    dims, starts = ([4], 5) if options.tiny else (options.dims, options.starts)
    print("\nJohn's exploration, on one thread. Leverages are divided by n, the least possible.\n")
    print("| body | checkout | s | speed-up | peak MB | leverage | by climbs | by annealing | same bits |")
    print("|" + " --- |" * 9)
    for dim in dims:
        body, designs = random_polytope(dim, 4 * dim), []
        for name, checkout in sides(options).items():
            designs.append(design := call("probes.explore", dim, not options.tiny, on=checkout))
            with threadpool_limits(1):
                leverages = design["leverage"], *further_searches(body, design, starts)
            ratio = same = ""
            if len(designs) == 2:
                ratio = f"{designs[0]['seconds'] / design['seconds']:.1f}"
                same = all(
                    np.array_equal(designs[0][key], design[key]) for key in ("points", "weights", "leverage")
                )
            cells = [f"({dim}, {4 * dim})", name, f"{design['seconds']:.1f}", ratio, f"{design['MB']:.0f}"]
            cells += [*(f"{leverage / (dim + 1):.3f}" for leverage in leverages), same]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
