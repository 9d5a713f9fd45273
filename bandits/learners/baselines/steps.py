"""The update that SCRiBLe and mirror descent on the ball share: θ ← θ − η·g̃, kept within a radius."""

import math
from typing import Any

import numpy as np

from bandits.core.loop import update_late
from bandits.learners.exp_weights.tuning import stretch_loss
from bandits.learners.keys import learns_from_key
from geometry.compiled.linalg import add_multiple, dot


def steps_along_key(state_class: Any) -> Any:
    """Declare a state with the fields `centring`, `eta`, `radius`, `theta` and `key`.

    Its key is a direction and then a weight, for the estimate g̃ = loss·weight·direction.
    """
    update_late.register(state_class)(_step)
    return learns_from_key(state_class)


def _step(state: Any, key: np.ndarray, feedback: np.ndarray) -> None:
    add_multiple(-state.eta * stretch_loss(state.centring, feedback[0]) * key[-1], key[:-1], state.theta)
    size = math.sqrt(dot(state.theta, state.theta))
    if size > state.radius:
        add_multiple(state.radius / size - 1.0, state.theta, state.theta)
