"""`VertexExpWeights` with each mechanism left out in turn, on a case that the mechanism is there for.

The cases were chosen on seeds from 1,000 up.
"""

import argparse
import math
from typing import Any, NamedTuple

import numpy as np

import bandits
import geometry
from experiments.hostile import hostile_sequences
from experiments.reporting import interval, print_table

CUBE, SIMPLEX = geometry.Box(-np.ones(3), np.ones(3)), geometry.Simplex(4)


class Without:
    """Starts the learner with some fields of one part of its state replaced."""

    def __init__(self, discount: float, part: str, fields: dict[str, Any]) -> None:
        self.algorithm, self.part, self.fields = bandits.VertexExpWeights(discount=discount), part, fields
        self.started: list[Any] = []

    def start(self, body: geometry.Body, horizon: int, seed: int, *, scale: float, loss_range: Any) -> Any:
        learner = self.algorithm.start(body, horizon, seed, scale=scale, loss_range=loss_range)
        state, part = learner.state, self.part
        changes = {part: getattr(state, part)._replace(**self.fields)} if part else self.fields
        learner.state = state._replace(**changes)
        self.started.append(learner)
        return learner


class Case(NamedTuple):
    mechanism: str
    fields: dict[str, Any]
    losses: str
    part: str = "tuner"
    body: geometry.Body = CUBE
    discount: float = 1.0


CASES = [
    Case("greatest rate", {"greatest": 40.0}, "hidden flicker"),
    Case("η ≤ ck/Δ", {"boldness": math.inf}, "adversary"),
    Case("width", {"narrowest": math.inf}, "ambush", body=SIMPLEX),
    Case("width under faint losses", {"reach": 0.0}, "whisper, then shout", body=SIMPLEX),
    Case("fit", {"fit": None}, "stochastic", part=""),
    Case("the fit forgets", {"kept": 1.0}, "hidden flicker", part="fit"),
    Case("a leap ends the block", {"leap": math.inf}, "zeros, then noise"),
    Case("hint", {"forecast": 0.0}, "switching"),
    Case("the hint is smoothed", {"trend_gain": 1.0}, "stochastic"),
    Case("lag shortens blocks", {"tolerated_lag": math.inf}, "adversary"),
    Case("allowance for chance", {"chance": 0.0}, "hard"),
    Case("caution", {"caution": 0.0}, "instant adversary"),
    Case("caution is abrupt", {"abruptness": 1.0}, "stochastic"),
    Case("least distance", {"nearest": 1e-9}, "flicker, 300 rounds"),
    Case("lag budget", {"lag_budget": math.inf}, "long flicker"),
    Case("higher rate for a short memory", {"greatest": 0.4}, "quiet", discount=0.99),
    Case("shortest block under a discount", {"shortest_share": 0.0}, "stochastic", part="", discount=0.999),
]


def sequences(dim: int, horizon: int) -> dict[str, Any]:
    return hostile_sequences(dim, horizon) | {
        "stochastic": bandits.Stochastic(),
        "quiet": bandits.Stochastic(noise=0.02),
        "hard": bandits.Hard(),
        "switching": bandits.Switching(),
        "adversary": bandits.AdaptiveAdversary(),
        "long flicker": np.outer((-1.0) ** (np.arange(30 * horizon) // 1000), np.eye(dim)[0]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    tiny, rows = parser.parse_args().tiny, []
    horizon, seeds = (100, 2) if tiny else (30_000, 40)
    for case in CASES:
        losses = sequences(case.body.ambient_dim, horizon)[case.losses]
        rounds = len(losses) if isinstance(losses, np.ndarray) else horizon
        regrets, refreshes = [], []
        for fields in ({}, case.fields):
            learner = Without(case.discount, case.part, fields)
            count = seeds if rounds == horizon else max(seeds // 8, 2)
            runs = [bandits.simulate(learner, case.body, losses, rounds, seed) for seed in range(count)]
            regrets.append(interval([run.expected_regret[-1] for run in runs]))
            refreshes.append(f"{np.mean([started.refreshes for started in learner.started]):,.0f}")
        rows.append([case.mechanism, case.losses, *regrets, *refreshes])
    columns = ["mechanism", "losses", "regret", "without", "refreshes", "without"]
    print_table("Each mechanism left out", columns, rows)


if __name__ == "__main__":
    main()
