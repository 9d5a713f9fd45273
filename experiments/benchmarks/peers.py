"""The cost of a round beside coba and SMPyBandits, and how often they would play as we do. One thread."""

import argparse
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import bandits
import geometry
from bandits.learners.regression.menu import round_features
from experiments.checkouts import call
from experiments.reporting import print_table


class Case(NamedTuple):
    title: str
    peer: str
    algorithm: Any
    body: geometry.Body
    losses: np.ndarray  # already in the range that the learner sees


def cases(horizon: int, tiny: bool) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for count, dim, size in ((10, 3, 1),) if tiny else ((10, 3, 1), (200, 20, 10)):
        arms = geometry.Arms(rng.standard_normal((count, dim)))
        losses = rng.standard_normal(dim) + rng.uniform(-1, 1, (horizon, dim))
        losses /= np.abs(losses @ arms.points.T).max()
        yield Case(f"{count} arms in R^{dim}", "coba", bandits.LinUCB(noise=0), arms, losses)
        coins = 1.0 * (rng.random((horizon, count)) < rng.uniform(0.1, 0.9, count))
        yield Case(f"{count} arms", "SMPyBandits", bandits.TsallisINF(), geometry.Simplex(count), coins)
        yield Case(
            f"{size} of {count}", "SMPyBandits", bandits.CombUCB(), geometry.Subsets(count, size), coins
        )


def our_seconds(case: Case) -> float:
    """For a round, without set-up or regret."""
    return bandits.simulate(case.algorithm, case.body, case.losses, progress=False).seconds / len(case.losses)


def our_run(case: Case, rounds: int) -> dict[str, np.ndarray]:
    """With a column for each arm or item."""
    body, losses, means, actions = case.body, case.losses[:rounds], [], []
    learner = case.algorithm.start(body, loss_range=(-1, 1) if isinstance(body, geometry.Arms) else (0, 1))
    for row in losses:
        actions.append(learner.act())
        means.append(learner.mean)
        learner.update(actions[-1] @ row if case.algorithm.feedback == "bandit" else actions[-1] * row)
    if not isinstance(body, geometry.Arms):
        return {"losses": losses, "played": np.array(actions), "chances": np.array(means)}
    played = (np.array(actions)[:, None] == body.points).all(axis=2)
    features = round_features(geometry.john_exploration(body), body.chart.to_chart(body.points))
    return {"losses": losses @ body.points.T, "played": played, "chances": played, "features": features}


def peers_run(python: str, name: str, ours: dict[str, np.ndarray]) -> tuple[float, np.ndarray]:
    """Its seconds for a round, and whether it agrees with each of our rounds that can be compared."""
    return call("benchmarks.rivals.peer_rounds.timed_and_replayed", name, ours, python=python)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--peers",
        metavar="PYTHON",
        help="an interpreter that has coba and SMPyBandits; without one, no ratios",
    )
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    options = parser.parse_args()
    (horizon, replayed), rows = (200, 50) if options.tiny else (50_000, 1000), []
    with threadpool_limits(1):
        for case in cases(horizon, options.tiny):
            name, ours, run = type(case.algorithm).__name__, our_seconds(case), our_run(case, replayed)
            rows.append([name, case.title, f"{1e6 * ours:.2f}"])
            if options.peers:
                theirs, agreed = peers_run(options.peers, name, run)
                rows[-1] += [case.peer, f"{1e6 * theirs:,.0f}", f"{theirs / ours:,.0f}"]
                rows[-1] += [f"{agreed.sum():,.0f} of {len(agreed):,}"]
    header = ["peer", "its µs", "ratio (target 20)", "rounds agreed"] if options.peers else []
    print_table("A round, without set-up or regret", ["learner", "set", "µs", *header], rows)
    if options.peers:
        print("\nRounds in which SMPyBandits' Tsallis-INF finds a wrong normaliser are not compared.")


if __name__ == "__main__":
    main()
