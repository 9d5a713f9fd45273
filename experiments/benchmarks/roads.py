"""The 3 fastest of 12 roads: `TrackingThompson`, `VertexExpWeights` and tuned LinUCB on measured speeds."""

import argparse
from pathlib import Path

import numpy as np

import bandits
import geometry
from experiments.reporting import print_table
from experiments.worlds import roads
from experiments.yardstick import mean_regret, tuned


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("speeds", type=Path, help="a column of miles an hour for each road, under a header")
    parser.add_argument("--choices", type=int, default=10, help="how many random choices of 12 roads")
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options = parser.parse_args()
    body, horizon, seeds = geometry.Subsets(12, 3), *((300, [0]) if options.tiny else (60_000, [0, 1]))
    ratios = []

    def row(choice: int) -> list[object]:
        world = roads(options.speeds, choice)
        losses = {seed: world(body, horizon, seed) for seed in seeds}
        learners = bandits.TrackingThompson(), bandits.VertexExpWeights()
        (ours, still), best = (
            [mean_regret(each, body, losses, horizon) for each in learners],
            tuned(body, losses, horizon),
        )
        ratios.append(ours / best["regret"])
        regrets = (f"{regret:,.0f}" for regret in (ours, still, best["regret"]))
        return [choice, *regrets, "{form}, {memory}, {radius:g}".format(**best), f"{ratios[-1]:.2f}"]

    header = ["roads", "TrackingThompson", "VertexExpWeights", "LinUCB", "its form, memory, radius", "ratio"]
    print_table("Dynamic pseudo-regret, in minutes a mile", header, map(row, range(options.choices)))
    print(f"\nThe mean ratio of TrackingThompson to tuned LinUCB is {np.mean(ratios):.2f}.")


if __name__ == "__main__":
    main()
