"""`TrackingThompson`, untuned, over the best that tuning gives LinUCB: nine worlds on fifteen bodies."""

import argparse
import functools
from pathlib import Path

from scipy import stats

import bandits
import geometry
from experiments.reporting import Workspace, print_table
from experiments.worlds import WORLDS, cube, grid_of_paths, hull_of_random_points
from experiments.yardstick import mean_regret, tuned

HORIZON, SEEDS = 60_000, range(3)  # the learner's constants were chosen on other bodies, and seeds from 1000
STILL = ("no change", "swelling")  # here the yardstick is `VertexExpWeights`
BODIES = {
    "cube": {5: (cube, 5), 12: (cube, 10), 30: (cube, 30)},
    "simplex": {dim: (geometry.Simplex, dim + 1) for dim in (5, 12, 30)},
    "polytope": {dim: (hull_of_random_points, dim) for dim in (5, 12, 30)},
    "subsets": {5: (geometry.Subsets, 6, 2), 12: (geometry.Subsets, 13, 3), 30: (geometry.Subsets, 30, 2)},
    "paths": {5: (grid_of_paths, 2, 3), 12: (grid_of_paths, 3, 4), 30: (grid_of_paths, 5, 6)},
}


@functools.cache
def body_of(kind: str, size: int) -> geometry.Body:
    make, *arguments = BODIES[kind][size]
    return make(*arguments)


def yardstick(workspace: Workspace, world: str, kind: str, size: int, losses: dict, horizon: int) -> float:
    body, key = body_of(kind, size), f"{world}, {kind}, {size}, {horizon}, {list(losses)}"
    if world in STILL:
        key += f", revision {bandits.VertexExpWeights.revision}"
        return workspace.kept(
            "tracking", key, lambda: mean_regret(bandits.VertexExpWeights(), body, losses, horizon)
        )
    return workspace.kept("tracking", key, lambda: tuned(body, losses, horizon))["regret"]


def ratio(workspace: Workspace, world: str, kind: str, size: int) -> float | None:
    """None where there is no yardstick: LinUCB looks at every vertex, and the 30-cube has too many."""
    if (kind, size) == ("cube", 30) and world not in STILL:
        return None
    body, (horizon, seeds) = body_of(kind, size), (300, [0]) if workspace.tiny else (HORIZON, SEEDS)
    losses = {seed: WORLDS[world](body, horizon, seed) for seed in seeds}
    ours = mean_regret(bandits.TrackingThompson(), body, losses, horizon)
    return ours / yardstick(workspace, world, kind, size, losses, horizon)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results"), help="keeps the yardsticks")
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options = parser.parse_args()
    workspace = Workspace(options.out, options.out, options.tiny)
    kinds, sizes = (["cube"], [5]) if options.tiny else (list(BODIES), [5, 12, 30])

    def row(world: str) -> list[str]:
        ratios = [[ratio(workspace, world, kind, size) for size in sizes] for kind in kinds]
        cells = (", ".join("–" if each is None else f"{each:.2f}" for each in found) for found in ratios)
        return [world, f"{stats.gmean([each for found in ratios for each in found if each]):.2f}", *cells]

    title = f"Mean dynamic regret over the yardstick's, in about {sizes} dimensions"
    print_table(title, ["world", "geometric mean", *kinds], map(row, WORLDS))


if __name__ == "__main__":
    main()
