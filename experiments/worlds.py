"""The bodies and the changing worlds. A world is a function of (body, horizon, seed) that gives losses."""

import numpy as np
from scipy.signal import lfilter

import bandits
import geometry
from geometry.files import read_table

GAP = 0.5  # the size of every mean, and of the noise


def hull_of_random_points(dim: int) -> geometry.Body:
    return geometry.Polytope.from_vertices(np.random.default_rng(dim).normal(size=(3 * dim, dim)))


def grid_of_paths(rows: int, columns: int) -> geometry.Body:
    """From one corner to the other, across rows × columns squares, which is also the dimension."""
    nodes = [(i, j) for i in range(rows + 1) for j in range(columns + 1)]
    links = [(a, b) for a in nodes for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in nodes]
    return geometry.Paths(links, nodes[0], nodes[-1])


def cube(dim: int) -> geometry.Body:
    return geometry.Box(-np.ones(dim), np.ones(dim))


def drawn(sequence, body, horizon, seed):
    """The means, and the noise about them."""
    losses, means = bandits.draw_losses(sequence, body, horizon, seed)
    return means, losses - means


def stored(means: np.ndarray, noise: np.ndarray) -> bandits.LossArray:
    return bandits.LossArray(means + noise, means=means, check=False)


def built_in(sequence):
    return lambda body, horizon, seed: sequence


def hidden_change(body, horizon, seed):
    """In the middle third, a random rival becomes better by GAP/2, while the best action's loss stays."""
    (means, noise), rng = drawn(bandits.Stochastic(), body, horizon, seed), np.random.default_rng(seed)
    best = body.argmin(means[0])
    rivals = body.minimisers(rng.normal(size=(100, body.ambient_dim)))
    across = rivals - np.outer(rivals @ best, best) / (best @ best)
    first = np.argmax(np.linalg.norm(across, axis=1) > 0.5 * np.linalg.norm(rivals, axis=1))
    rival, direction = rivals[first], across[first]
    fall = (rival - best) @ means[0] + GAP / 2
    means[rng.integers(horizon // 3, 2 * horizon // 3) :] -= fall * direction / (direction @ rival)
    return stored(means, noise)


def three_phases(body, horizon, seed):
    """A third without change, a third with ten jumps, and a third with three turns."""
    phases = bandits.Stochastic(), bandits.Jumping(10), bandits.Drifting(turns=3)
    parts = [drawn(phase, body, -(-horizon // 3), 3 * seed + i) for i, phase in enumerate(phases)]
    return stored(*np.concatenate(parts, axis=1)[:, :horizon])


def swelling(body, horizon, seed):
    """All losses rise and fall tenfold, once in a thousand rounds."""
    size = 0.55 + 0.45 * np.sin(2 * np.pi * np.arange(horizon) / 1000)[:, None]
    return stored(*(size * part for part in drawn(bandits.Stochastic(), body, horizon, seed)))


def random_walk(body, horizon, seed):
    """Each coordinate of the mean wanders by itself, and forgets its past over 10,000 rounds."""
    (means, noise), kept = drawn(bandits.Stochastic(), body, horizon, seed), 1 - 1e-4
    steps = np.random.default_rng(seed).normal(
        0, np.sqrt((1 - kept**2) * np.mean(means[0] ** 2)), means.shape
    )
    steps[0] = means[0]
    return stored(lfilter([1], [1, -kept], steps, axis=0), noise)


WORLDS = {
    "3 jumps": built_in(bandits.Jumping(3)),
    "15 jumps": built_in(bandits.Jumping(15)),
    "60 jumps": built_in(bandits.Jumping(60)),
    "slow drift": built_in(bandits.Drifting(turns=1)),
    "fast drift": built_in(bandits.Drifting(turns=10)),
    "hidden change": hidden_change,
    "three phases": three_phases,
    "no change": built_in(bandits.Stochastic()),
    "swelling": swelling,
}


def roads(path, choice: int):
    """The world of 12 sensors, chosen at random from a table of speeds with one header line.

    A road's mean loss is the minutes that a mile takes, at 10 miles an hour or more, and holds for 30 rounds.
    """
    speeds = read_table(path, header=True, check=False).values
    chosen = speeds[:, np.random.default_rng(choice).choice(speeds.shape[1], 12, replace=False)]

    def world(body, horizon, seed):
        means = np.repeat(60 / np.maximum(chosen, 10), 30, axis=0)[:horizon]
        return stored(means, means * np.random.default_rng([choice, seed]).uniform(-0.2, 0.2, means.shape))

    return world
