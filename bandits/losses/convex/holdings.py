"""Whether a table's numbers can be what they are said to be: prices, cumulative prices or relatives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_LEAP = np.log(2.5)  # textbook markets double and halve in a round


class Contradiction(NamedTuple):
    evidence: str
    holds: str  # what the numbers look like


def contradiction(values: np.ndarray, holds: str, names: Sequence[str] | None = None) -> Contradiction | None:
    """Why these numbers are unlikely to be `holds`.

    Relatives scatter about 1 and forget the row before; prices stay close to it, at any level.
    """
    if not values.all():  # only a relative can be 0
        return None
    logs = np.log(values)
    level, spread = np.abs(logs.mean(axis=0)), logs.std(axis=0)
    moving = spread > 1e-9
    memory = _memory(logs[:, moving])
    largest_move = np.abs(np.diff(logs, axis=0)).max(initial=0)
    far = int(np.abs(logs[0]).argmax())
    leaps = abs(logs[0, far]) > max(_LEAP, 2 * largest_move)
    leaps |= len(logs) >= 20 and abs(logs[0, far]) > 10 * largest_move > 0

    def asset(column: int) -> str:
        return f"asset {names[column]!r}" if names else f"asset {column + 1}"

    if holds == "relatives":
        from_one = np.abs(logs[0]).max() <= 2 * largest_move and logs[0].any()
        likely = "cumulative" if from_one and not leaps else "prices"
        always = (logs.min(axis=0) > _LEAP) | (logs.max(axis=0) < -_LEAP)
        steady = moving & (level > np.maximum(np.log(1.2), 20 * spread))
        for column in np.flatnonzero(always | steady).tolist():
            factor = np.exp(logs[:, column].mean())
            return Contradiction(
                f"{asset(column)} would be multiplied by about {factor:.3g} each round", likely
            )
        if memory is not None and memory > 0.7 and np.median(spread[moving]) > 0.01:
            return Contradiction("each row stays close to the one before, as prices do", likely)
    elif memory is not None and memory < 0.2 and np.median(level[moving] / spread[moving]) < 0.5:
        return Contradiction("the rows scatter about 1 with no memory of the one before", "relatives")
    elif holds == "cumulative" and leaps:
        return Contradiction(
            f"{asset(far)} would go from 1 to {values[0, far]:g} in the first round", "prices"
        )
    return None


def _memory(logs: np.ndarray) -> float | None:
    """The median correlation of a row with the next; None where there is too little movement to tell."""
    rows = len(logs)
    if not logs.size or rows < 10 or (rows < 30 and logs.size < 40) or np.mean(logs[1:] != logs[:-1]) < 0.5:
        return None
    centred = logs - logs.mean(axis=0)
    return float(np.median((centred[1:] * centred[:-1]).sum(axis=0) / (centred**2).sum(axis=0)))
