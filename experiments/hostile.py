"""Loss sequences that were built to break learners."""

import numpy as np

import bandits


def hostile_sequences(dim: int, horizon: int) -> dict[str, object]:
    """For a body in the unit cube. Arrays are scaled to the learner's range by `compare`."""
    t, first, second = np.arange(horizon)[:, None] / horizon, *np.eye(dim)[:2]
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (horizon, 1))
    noisy = np.linspace(0.2, 0.8, dim) + np.random.default_rng(1).uniform(-0.2, 0.2, (horizon, dim))
    alternating = (-1.0) ** np.arange(horizon)[:, None]
    return {
        "late switch": bandits.Switching(at=[0.9]),
        "tiny gap": bandits.Stochastic(gap=0.01),
        "patient adversary": bandits.AdaptiveAdversary(memory=3000),
        "instant adversary": bandits.AdaptiveAdversary(memory=1),
        # The fit m learns a full-size loss, which then gives way to a small one of the opposite sign.
        "misleading start": np.where(t < 0.05, first, -0.1 * first),
        # The posterior settles and the rate grows; only then does a second coordinate begin to matter.
        "ambush": np.where(t < 0.3, 0.02 * (first + second), 0.02 * first - (0.3 + 0.6 * signs) * second),
        # A steady trend keeps the rate bold, while a second coordinate is pure cost.
        "decoy": 0.03 * first + alternating * second,
        # Almost nothing happens, so the rate is at its largest when the noise begins.
        "sudden noise": 0.001 * first + np.where(t < 0.5, 0, alternating) * second,
        # Faint losses make the rate huge and the posterior narrow, and then loud ones contradict them.
        "whisper, then shout": np.where(t < 0.3, 1e-4 * first, -first),
        # The losses' unit keeps growing, and each tenfold rise comes with the other sign.
        "crescendo": first * 10 ** (6 * (t - 1)) * (-1.0) ** np.floor(6 * t),
        # The fit has learnt a level for many rounds when the level changes.
        "zeros, then noise": noisy * (t >= 0.2),
        # Each phase is twice as long as the last, so the leader is always wrong.
        "doubling phases": first * (-1.0) ** np.floor(np.log2(t + 1 / horizon)),
        # The rest aim at lazy refresh. A sign that changes about as often as a block ends:
        "flicker, 30 rounds": first * _square_wave(horizon, 30),
        "flicker, 300 rounds": first * _square_wave(horizon, 300),
        # The same, hidden behind a trend that keeps the blocks long.
        "hidden flicker": 0.5 * first + 0.5 * second * _square_wave(horizon, 100),
        # Without noise the rate stays high, and the posterior is as narrow as can be when the sign turns.
        "silent switch": np.where(t < 0.3, first, -first),
        # Rare full-size losses meet the rare vertices, whose estimates are huge.
        "spikes": 0.02 * (first + second) + signs * (np.arange(horizon)[:, None] % 50 == 0) * first,
        "each its own period": np.hstack([_square_wave(horizon, 2000 + 1300 * i) for i in range(dim)]),
    }


def _square_wave(horizon: int, rounds: int) -> np.ndarray:
    return (-1.0) ** (np.arange(horizon)[:, None] // rounds)
