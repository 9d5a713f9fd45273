"""Where `TrackingThompson` may fail: odd units and noise, hostile sequences, and each model left out."""

import argparse
import itertools
import warnings

import numpy as np
from scipy import stats

import bandits
import geometry
from bandits.learners.tracking.models import KINDS, MODELS
from experiments.hostile import hostile_sequences
from experiments.reporting import print_table
from experiments.worlds import WORLDS, cube, drawn, grid_of_paths, random_walk, stored
from experiments.yardstick import mean_regret

SLATES = {"Simplex(6)": geometry.Simplex(6), "Subsets(13, 3)": geometry.Subsets(13, 3)}
BODIES = {"5-cube": cube(5), **SLATES, "3 × 4 paths": grid_of_paths(3, 4)}


def _outliers(means, noise, rng):
    return means, noise + (rng.random((len(means), 1)) < 1e-3) * 99 * (means + noise)


def _uneven_noise(means, noise, rng):
    """The coordinates' deviations span a factor of 30, and their mean variance stays."""
    sizes = rng.permutation(np.geomspace(1, 30, means.shape[1]))
    return means, noise * sizes / np.sqrt(np.mean(sizes**2))


def _bernoulli(means, noise, rng):
    chances = 0.5 + 0.45 * means / np.abs(means).max()
    return means, ((rng.random(means.shape) < chances) - chances) * np.abs(means).max() / 0.45


# Each has the unit of its regret, and alters the means and the noise.
CHANGES = {
    "losses × 10⁻⁶": (1e-6, lambda means, noise, rng: (1e-6 * means, 1e-6 * noise)),
    "losses × 10⁶": (1e6, lambda means, noise, rng: (1e6 * means, 1e6 * noise)),
    "1,000 added": (1, lambda means, noise, rng: (means + 1000, noise)),
    "no noise": (1, lambda means, noise, rng: (means, 0 * noise)),
    "one in 1,000 is × 100": (1, _outliers),
    "noise differs by action": (1, _uneven_noise),
    "two values, as in Bernoulli losses": (1, _bernoulli),
}


def robustness(horizon: int, seeds: range) -> None:
    worlds = ("no change", "15 jumps", "slow drift")

    def regret(body, world, unit=1, change=lambda means, noise, rng: (means, noise)) -> float:
        parts = {seed: drawn(WORLDS[world](body, horizon, seed), body, horizon, seed) for seed in seeds}
        losses = {seed: stored(*change(*parts[seed], np.random.default_rng(seed))) for seed in seeds}
        return mean_regret(bandits.TrackingThompson(), body, losses, horizon) / unit

    plain = {(name, world): regret(body, world) for name, body in BODIES.items() for world in worlds}

    def cell(change: str, name: str) -> str:
        if change == "1,000 added" and name == "5-cube":  # there it would change the best action
            return "–"
        return ", ".join(f"{regret(BODIES[name], w, *CHANGES[change]) / plain[name, w]:.1f}" for w in worlds)

    rows = ([change, *(cell(change, name) for name in BODIES)] for change in CHANGES)
    print_table(f"Regret over that without the change, for {worlds}", ["change", *BODIES], rows)


def aimed_at_tracking(dim: int, horizon: int) -> dict[str, object]:
    t, first, last = np.arange(horizon)[:, None], np.eye(dim)[0], np.eye(dim)[-1]
    return {
        # Whoever follows the last few rounds is wrong in the next few.
        **{f"flicker, {n} rounds": first * (0.2 + 0.8 * (-1.0) ** (t // n)) for n in (1, 3, 10)},
        # The rare losses are all that matters, and they look like outliers.
        "rare disasters": first * np.where(t % 100 == 99, 1.0, -0.002) + 0.001 * last * np.sin(t),
        # The action that it plays never changes, and it has long stopped looking at the other.
        "late bargain": -0.1 * first + last * np.where(t < 0.8 * horizon, 1.0, -1.0),
    }


def hostile(horizon: int, seeds: range) -> None:
    sequences = hostile_sequences(3, horizon) | aimed_at_tracking(3, horizon)
    bodies = {"cube": cube(3), "ball": geometry.Ball(np.zeros(3), 1), "simplex": geometry.Simplex(3)}
    learners = {"tracking": bandits.TrackingThompson(), "vertex": bandits.VertexExpWeights()}

    def cell(losses, body, learner) -> str:
        found = [bandits.simulate(learner, body, losses, horizon, seed).regret[-1] for seed in seeds]
        return f"{np.mean(found):,.0f} ({np.max(found):,.0f})"

    pairs = list(itertools.product(bodies, learners))
    rows = (
        [name, *(cell(losses, bodies[body], learners[learner]) for body, learner in pairs)]
        for name, losses in sequences.items()
    )
    header = ["sequence", *(f"{body}, {learner}" for body, learner in pairs)]
    print_table("Mean regret against the best fixed action (worst seed)", header, rows)


def without(kind: str) -> bandits.TrackingThompson:
    class Without(bandits.TrackingThompson):
        models = tuple(model for model in MODELS if KINDS[model[0]] != kind)

    return Without()


def ablation(horizon: int, seeds: range) -> None:
    learners = [bandits.TrackingThompson(), *map(without, KINDS)]
    worlds = WORLDS | {"random walk": random_walk}

    def row(world: str) -> list[str]:
        found = []
        for body in BODIES.values():
            losses = {seed: worlds[world](body, horizon, seed) for seed in seeds}
            found.append([mean_regret(learner, body, losses, horizon) for learner in learners])
        whole, *parts = stats.gmean(found)
        return [world, *(f"{part / whole:.2f}" for part in parts)]

    print_table("Regret without a kind of model, over that with all", ["world", *KINDS], map(row, worlds))


def main() -> None:
    parts = {part.__name__: part for part in (robustness, hostile, ablation)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "TrackingThompson ignores lone losses")  # which are planted here
    for name in options.only:
        parts[name](*((200, range(1)) if options.tiny else (60_000, range(8))))


if __name__ == "__main__":
    main()
