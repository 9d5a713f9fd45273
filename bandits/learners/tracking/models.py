"""The models of change, and how weight passes between them.

A *regime* holds for a long time: the loss vector stays still, or moves a little in every round. A *jump*
model believes that it has just been drawn afresh, and hands its weight back to the regimes once it has won.
"""

from typing import NamedTuple

import numpy as np

from geometry.compiled import inline_kernel, kernel
from geometry.compiled.products import padded
from geometry.compiled.records import Record

KINDS = ("still", "drift", "swell", "familiar", "jump", "hidden jump")
STILL, DRIFT, SWELL, FAMILIAR, JUMP, HIDDEN = range(len(KINDS))

# Each model's kind and rate: the variance that it adds to the played action's loss, as a share of the signal.
# A regime adds it in every round, and a jump once.
MODELS = (
    (STILL, 0.0),
    (DRIFT, 1e-5),
    (DRIFT, 1e-4),
    (DRIFT, 1e-3),
    (DRIFT, 1e-2),
    (SWELL, 1e-3),
    (SWELL, 1e-2),
    (FAMILIAR, 1e-4),
    (FAMILIAR, 1e-3),
    (FAMILIAR, 1e-2),
    (JUMP, 1.5),
    (HIDDEN, 1.2),
)

_SWITCH = 1e-5  # the chance, in a round, of a new regime
_HANDOVER = 0.035  # the share of its weight that a jump model with all the weight hands back in a round
_NEW_REGIME = 0.05  # the chance that a jump brings a new regime
_JUMP_AGE = 20.0  # rounds after which a jump that has not won is given up
_FIRST_JUMPS, _FIRST_ROUNDS = 1.0, 2000.0  # jumps are counted as if so many had been seen in so many rounds
_JUMP_MEMORY = 20_000.0  # rounds
_HIDDEN_SHARE = 0.04  # of the jumps
# A hidden jump is never seen unless it is looked for. So it has a chance of its own, which fades with time,
# and grows with the number of slopes to the power 1.5.
_SUSPICION, _SUSPICION_ROUNDS = 1.1e-7, 30_000.0
_LEAST_PROBING = 0.4  # of √(slopes × that chance), about the weight at which a hidden jump settles


class Models(NamedTuple):
    """The arrays have an entry for each model; the last two are `padded`."""

    kinds: np.ndarray
    rates: np.ndarray
    priors: np.ndarray  # of a new regime
    jumps: Record  # how many there have been, and in how many rounds, with old ones forgotten
    weights: np.ndarray
    shares: np.ndarray  # of each weight, the part that has just entered

    @classmethod
    def of(cls, models: tuple[tuple[int, float], ...]) -> "Models":
        kinds, rates = np.array([kind for kind, _ in models]), np.array([rate for _, rate in models])
        priors = (kinds < JUMP) / np.sum(kinds < JUMP)
        weights = padded(priors * (1 + (kinds == STILL) * np.sum(kinds < JUMP)))
        jumps = Record.of(count=0.0, rounds=0.0)
        return cls(kinds, rates, priors, jumps, weights / weights.sum(), shares=padded(0 * rates))


@inline_kernel
def _suspicion(played: int, slopes: int) -> float:
    return _SUSPICION * slopes * np.sqrt(slopes) / (1.0 + played / _SUSPICION_ROUNDS)


@inline_kernel
def draw_model(models: Models, uniform: float, played: int, slopes: int) -> int:
    """By weight, but the last model, if it is a hidden jump, has a least chance besides.

    Playing two actions that tie tells against a jump of all the others, though one of those may still change.
    """
    least = _LEAST_PROBING * np.sqrt(slopes * _suspicion(played, slopes))
    model, rest = 0, uniform / (1.0 - min(least, 0.5) * (models.kinds[-1] == HIDDEN)) - models.weights[0]
    while rest > 0.0 and model + 1 < len(models.kinds):
        model += 1
        rest -= models.weights[model]
    return model


@kernel
def share_weight(models: Models, rounds: int, played: int, slopes: int) -> None:
    """Fixed share, for the last so many `rounds` of those `played`. The rate of jumps is learnt from them."""
    weights, jumped = models.weights, 0.0
    for model, kind in enumerate(models.kinds):
        jumped += weights[model] if kind >= JUMP else 0.0
    handed = min(_HANDOVER * rounds, 0.9) * jumped  # small, while the jump models have little weight
    kept = 1.0 - rounds / _JUMP_MEMORY
    models.jumps.count = kept * models.jumps.count + handed * jumped
    models.jumps.rounds = kept * models.jumps.rounds + rounds
    jump = min(rounds * (models.jumps.count + _FIRST_JUMPS) / (models.jumps.rounds + _FIRST_ROUNDS), 0.5)
    settled, total = 1e-300, 0.0
    for model, kind in enumerate(models.kinds):
        settled += weights[model] if kind < JUMP else 0.0
    for model, kind in enumerate(models.kinds):
        weight, prior = weights[model], models.priors[model]
        if kind < JUMP:
            staying = weight * (1.0 - jump - _SWITCH * rounds)
            returning = handed * jumped * ((1.0 - _NEW_REGIME) * weight / settled + _NEW_REGIME * prior)
            entering = _SWITCH * rounds * prior + returning
        elif kind == JUMP:
            staying, entering = weight * (1.0 - handed) * max(1.0 - rounds / _JUMP_AGE, 0.2), jump
        else:
            staying = weight * (1.0 - handed)
            entering = max(_HIDDEN_SHARE * jump, rounds * _suspicion(played, slopes))
        weights[model], models.shares[model] = staying + entering, entering / (staying + entering)
        total += weights[model]
    for model in range(len(models.kinds)):
        weights[model] /= total
