"""The experiment of Russac, Vernade and Cappé, "Weighted Linear Bandits for Non-Stationary Environments"."""

import argparse

import numpy as np
from scipy import stats

import bandits
import geometry
from experiments.reporting import final_regrets, print_table

STARTS = [1000, 2000, 3000]
THEIRS = {"noise": 1, "delta": 0.01, "ridge": 0.1, "norm": 1}
LEARNERS = {
    "LinUCB": bandits.LinUCB(radius="rounds", **THEIRS),
    "LinUCB, discount 0.99412": bandits.LinUCB(discount=0.99412, **THEIRS),
    "LinUCB, window 170": bandits.LinUCB(window=170, **THEIRS),
    "LinUCB, restarted at each change": bandits.Restart(
        bandits.LinUCB(radius="rounds", **THEIRS), starts=STARTS
    ),
    "TrackingThompson": bandits.TrackingThompson(),
    "SquareCB": bandits.SquareCB(),
    "SquareCB, window 170": bandits.SquareCB(window=170),
    "LinExp3": bandits.LinExp3(),
}


def in_the_disc(t: int, rng: np.random.Generator) -> np.ndarray:
    arms = rng.uniform(-1, 1, (50, 2))
    return arms / np.maximum(1, np.hypot(*arms.T))[:, None]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", help="a folder that keeps the runs")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options = parser.parse_args()
    rewards = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    study = bandits.compare(
        LEARNERS,
        geometry.ChangingArms(in_the_disc),
        bandits.Piecewise(-rewards, STARTS),
        *((3001, 2) if options.tiny else (6000, 40)),
        observation=bandits.GaussianNoise(1),
        out=options.out,
        workers=options.workers,
    )
    regrets = {name: final_regrets(study, learner=name) for name in LEARNERS}
    rows = ([name, f"{found.mean():,.0f} ± {stats.sem(found):,.0f}"] for name, found in regrets.items())
    print_table("Dynamic pseudo-regret, with its standard error", ["learner", "regret"], rows)


if __name__ == "__main__":
    main()
