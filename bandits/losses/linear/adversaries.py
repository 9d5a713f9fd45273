"""Losses that depend on the learner's past actions, never on the current one."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bandits.losses.base import Limits, Losses, LossStream, required_horizon
from bandits.losses.linear.generated import GeneratedStream, random_unit_losses
from bandits.losses.linear.stream import LinearStream, is_nonnegative
from bandits.losses.reveal import PURSUIT, Rule
from geometry.bodies.body import Body
from geometry.support.checks import accepts, finite_array, require_number, require_positive
from geometry.support.fresh import fresh_copy
from geometry.support.limits import MAX_RECORDED

_CANDIDATES = 16

Strategy = Callable[[np.ndarray, np.random.Generator], ArrayLike]


class _PursuitStream(GeneratedStream):
    adaptive = True


@dataclass(frozen=True)
class AdaptiveAdversary(Losses):
    """Plays the worst of a fixed set of loss vectors for the mean of the last `memory` or so actions.

    Parameters
    ----------
    memory : float, default 100
        In rounds: the latest action has the weight 1/memory in the running mean.
    """

    name = "adaptive"
    memory: float = 100.0

    def __post_init__(self) -> None:
        require_number("memory", self.memory, 1)

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        units = random_unit_losses(body, _CANDIDATES, rng)
        candidates = np.vstack([units, -units])

        def draw(t: np.ndarray) -> np.ndarray:
            return candidates[rng.integers(len(candidates), size=len(t))]

        stream = _PursuitStream(body, required_horizon(self, horizon), units, draw)
        table = np.vstack([body.chart.origin, candidates])
        stream.rule = Rule(PURSUIT, 1 / self.memory, table, np.zeros(body.ambient_dim))
        return stream


@dataclass(frozen=True, eq=False)
class Adversary(Losses):
    """A user's own adversary: `strategy(past_actions, rng)` returns the next loss vector.

    `simulate` wraps a bare function in this.

    Parameters
    ----------
    strategy : callable
        It may keep state. Each run gets a copy of a callable object or a partial, and in a study also of a
        function's closure and default arguments.
    scale : float, default 1
        No loss on the body may be larger in size.
    limits : Limits, default Limits()
        What holds for its loss vectors. They also tell a bandit learner the sign of the losses.
    """

    name = "adversary"
    strategy: Strategy
    scale: float = 1.0
    limits: Limits = Limits()

    def __post_init__(self) -> None:
        require_positive("scale", self.scale)
        if not callable(self.strategy) or not accepts(inspect.signature(self.strategy), None, None):
            raise ValueError("an adversary is a function of two arguments, (past_actions, rng)")

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        return _StrategyStream(self, body, required_horizon(self, horizon), rng)


class _StrategyStream(LinearStream):
    compiled = False
    adaptive = True

    def __init__(self, adversary: Adversary, body: Body, horizon: int, rng: np.random.Generator) -> None:
        super().__init__(body, horizon)
        self._adversary, self._strategy, self._rng = adversary, fresh_copy(adversary.strategy), rng
        if horizon * body.ambient_dim > MAX_RECORDED:
            raise ValueError(f"an adversary's record of {horizon:,} past actions would take more than 8 GB")
        self._actions = np.zeros((horizon, body.ambient_dim))
        self._played = 0

    def rows(self, start: int, stop: int) -> np.ndarray:
        return np.empty((stop - start, self.body.ambient_dim))

    def reveal(self, row: np.ndarray, action: np.ndarray) -> tuple[float, np.ndarray]:
        past = self._actions[: self._played]
        past.flags.writeable = False
        name = f"the vector that the adversary returned in round {self._played + 1}"
        row[:] = finite_array(name, self._strategy(past, self._rng), row.shape)
        self._actions[self._played] = action
        self._played += 1
        return float(row @ action), row.copy()

    def scale(self) -> float:
        return self._adversary.scale

    def loss_range(self) -> tuple[float, float]:
        """Where actions have no negative coordinate, a loss has the sign that `limits` gives its entries."""
        limits, scale = self.limits(), self.scale()
        if limits.gradient_low < 0 < limits.gradient_high or not is_nonnegative(self.body):
            return -scale, scale
        return (0.0, scale) if limits.gradient_low >= 0 else (-scale, 0.0)

    def limits(self) -> Limits:
        return self._adversary.limits
