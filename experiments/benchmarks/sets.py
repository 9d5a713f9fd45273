"""Whole runs on action sets too large to list, and rounds beside a ComBand that lists its members."""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import bandits
from experiments.checkouts import add_before, call, sides
from experiments.probes import grid_paths, made
from experiments.reporting import print_table


def comband_microseconds(members: np.ndarray, rounds: int, eta: float = 1e-3, gamma: float = 0.1) -> float:
    """A round in plain NumPy: weights on the list, uniform exploration, and a pseudo-inverse."""
    rng, scores = np.random.default_rng(0), np.zeros(len(members))
    losses = rng.uniform(0, 1 / members[0].sum(), (rounds, members.shape[1]))
    began = time.process_time()
    for g in losses:
        weights = np.exp(scores - scores.max())
        chances = (1 - gamma) * weights / weights.sum() + gamma / len(members)
        action = members[rng.choice(len(members), p=chances)]
        estimate = (action @ g) * np.linalg.pinv(members.T * chances @ members, 1e-10, True) @ action
        scores -= eta * members @ estimate
    return 1e6 * (time.process_time() - began) / rounds


def against_a_list(side: int, horizon: int) -> None:
    routes = grid_paths(side)
    listed = comband_microseconds(routes.members(), horizon // 100)
    rows = [["ComBand in NumPy", f"{listed:,.1f}", "1"]]
    for learner in (bandits.Exp2(), bandits.VertexExpWeights()):
        run = bandits.simulate(learner, routes, bandits.Stochastic(), horizon, progress=False)
        ours = 1e6 * run.seconds / horizon
        rows.append([type(learner).__name__, f"{ours:,.1f}", f"{listed / ours:,.1f}"])
    print_table(f"Rounds on the {side} × {side} grid", ["learner", "µs", "times as fast"], rows)


def whole_runs(settings: list[tuple[str, str]], horizon: int) -> None:
    rows = []
    for learner, actions in settings:
        run = call("probes.play", f"{learner}()", actions, horizon)
        seconds = f"{run['seconds']:.1f}", f"{run['µs'] * horizon / 1e6:.1f}"
        regret = f"{run['regrets'][0]:,.0f}"
        rows.append([learner, actions, f"{made(actions).count:,}", regret, *seconds, f"{run['MB']:.0f}"])
    columns = ["learner", "set", "members", "regret", "s", "in rounds, s", "peak MB"]
    print_table(f"Whole runs of {horizon:,} rounds", columns, rows)


def set_up(side: int, checkouts: dict[str, Path]) -> None:
    rows = []
    for name, folder in checkouts.items():
        call("probes.play", "VertexExpWeights()", "grid_paths(7)", 1, on=folder)  # compiling takes memory too
        seconds, before, after = call("probes.set_up", f"grid_paths({side})", "grid_paths(7)", on=folder)
        rows.append([name, seconds, after, after - before])
    if "before" in checkouts:
        rows.append(["now ÷ before", *np.divide(rows[1][1:], rows[0][1:])])
    shown = [[name, *(f"{figure:.2f}" for figure in figures)] for name, *figures in rows]
    print_table(f"Set-up on the {side} × {side} grid", ["", "seconds", "peak MB", "added MB"], shown)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    parser.add_argument("--set-up", action="store_true", help="measure only the set-up on a large grid")
    add_before(parser)
    options = parser.parse_args()
    set_up(8 if (tiny := options.tiny) else 32, sides(options))
    if options.set_up:
        return
    warnings.filterwarnings("ignore", "the horizon .* is short")
    horizon = 1000 if tiny else 10**5
    with threadpool_limits(1):
        against_a_list(3 if tiny else 7, horizon)
    sets = ["grid_paths(10)", "Subsets(100, 10)"]
    settings = [(learner, actions) for learner in ("VertexExpWeights", "Exp2") for actions in sets]
    settings.append(("VertexExpWeights", "Matchings(8, 8)"))
    whole_runs([("Exp2", "Subsets(5, 2)")] if tiny else settings, horizon)


if __name__ == "__main__":
    main()
