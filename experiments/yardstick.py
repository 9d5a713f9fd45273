"""Discounted and sliding-window LinUCB, each at the best point of a grid for the very runs reported."""

import functools
import itertools

import numpy as np

import bandits

FORMS = {
    "discount": lambda memory, radius: bandits.LinUCB(discount=1 - 1 / memory, radius=radius),
    "window": lambda memory, radius: bandits.LinUCB(window=memory, radius=radius),
}


def mean_regret(learner, body, losses: dict[int, object], horizon: int) -> float:
    """The mean dynamic pseudo-regret on these losses, which are given by seed."""
    runs = (
        bandits.simulate(learner, body, each, horizon, seed, comparator="dynamic")
        for seed, each in losses.items()
    )
    return float(np.mean([run.regret[-1] for run in runs]))


def tuned(body, losses: dict[int, object], horizon: int, forms=FORMS) -> dict:
    """The better form, with its memory and radius. Both go in factors of 2, on a grid that has no end.

    The search moves downhill until all eight neighbours are worse, so its answer is inside the grid.
    """
    found, point = [], (max(round(np.log2(horizon / 60)), 1), -1)
    for form, make in forms.items():

        @functools.cache
        def regret(point: tuple[int, int], make=make) -> float:
            is_sensible = 1 <= point[0] <= np.log2(horizon) + 4 and point[1] > -12
            return (
                mean_regret(make(2 ** point[0], 2.0 ** point[1]), body, losses, horizon)
                if is_sensible
                else np.inf
            )

        steps = sorted(itertools.product((-1, 0, 1), repeat=2), key=lambda step: np.abs(step).sum())[1:]
        while step := next(
            (s for s in steps if regret((point[0] + s[0], point[1] + s[1])) < regret(point)), None
        ):
            point = point[0] + step[0], point[1] + step[1]
            steps.sort(key=lambda other, step=step: other != step)  # go on in the same direction first
        found.append(
            {"regret": regret(point), "form": form, "memory": 2 ** point[0], "radius": 2.0 ** point[1]}
        )
    return min(found, key=lambda each: each["regret"])
