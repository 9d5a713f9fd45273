"""Losses are a frozen description; `start` turns it into a stream, which serves one run."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bandits.losses.comparators import Comparator, RegretKind
from bandits.losses.reveal import Rule, reveal
from geometry.bodies.body import Body
from geometry.sets.binary import MAX_COORDINATES
from geometry.support.checks import require_number
from geometry.support.docstrings import InheritsParameters

_BLOCK_ROUNDS = 4096  # part of what a seed means: generated losses are drawn a block at a time
_WIDE_BLOCK = 2**20  # numbers


@dataclass(frozen=True)
class Limits:
    """What a full-information learner may assume of every round's loss, anywhere on the body.

    Parameters
    ----------
    gradient_low, gradient_high : float, default -1 and 1
        Each entry of a gradient is between these two.
    gradient_norm : float, optional
        A bound on a gradient's Euclidean norm. By default, what its entries imply.
    kind : str, default "linear"
        The family of the losses, such as "linear", "log" or "portfolio".
    strong_convexity, exp_concavity : float, default 0
        The losses' α of each kind; 0 for none.
    spread : float, optional
        A bound on <w − u, gradient> for any w and u in the body. By default, what the rest implies.
    """

    gradient_low: float = -1.0
    gradient_high: float = 1.0
    gradient_norm: float | None = None
    kind: str = "linear"
    strong_convexity: float = 0.0
    exp_concavity: float = 0.0
    spread: float | None = None

    def __post_init__(self) -> None:
        for name in ("gradient_low", "gradient_high", "gradient_norm", "spread"):
            if getattr(self, name) not in (math.inf, -math.inf):
                low = -math.inf if name in ("gradient_low", "gradient_high") else 0
                require_number(name, getattr(self, name), low, optional=not low)
        if self.gradient_low > self.gradient_high:
            raise ValueError(
                f"gradient_low is {self.gradient_low}, above gradient_high, {self.gradient_high}"
            )
        require_number("strong_convexity", self.strong_convexity, 0)
        require_number("exp_concavity", self.exp_concavity, 0)


class LossForm(NamedTuple):
    """How a row becomes a convex loss, for a learner that is shown the rows."""

    kind: str
    ridge: float = 0.0
    largest_target: float = 1.0  # in size
    function: Callable[[np.ndarray, np.ndarray], tuple[float, np.ndarray]] | None = None  # as `reveal`


class MeasuredRange(tuple[float, float]):
    """The least and greatest loss, which also knows how loud the losses are for more than a moment."""

    reach, is_linear = 0.0, True

    @classmethod
    def of(cls, low: float, high: float, reach: float, is_linear: bool = True) -> "MeasuredRange":
        measured = cls((float(low), float(high)))
        measured.reach, measured.is_linear = float(reach), is_linear
        return measured


def reach_of(loss_range: tuple[float, float] | None) -> float:
    """It is 0 for a mere bound, which the losses may never come near."""
    return loss_range.reach if isinstance(loss_range, MeasuredRange) else 0.0


class LossStream(ABC):
    """One run's losses, as rows of data that are asked for once, block after block."""

    horizon: int
    rule: Rule
    form: LossForm | None = None  # of convex losses
    compiled: ClassVar[bool] = True  # False where `reveal` is plain Python
    adaptive: ClassVar[bool] = False  # whether the losses depend on past actions
    ranks_linearly: ClassVar[bool] = False  # whether the loss grows with a linear one, as sets and arms need
    unbiased: bool = True  # whether each row is known to be its mean plus independent noise of mean zero
    offered: Any = None  # on changing arms, the `Offered` that has them; the losses are for their envelope

    @abstractmethod
    def rows(self, start: int, stop: int) -> np.ndarray:
        """The data of these rounds: a writable, C-contiguous float array with a row for each."""

    def means(self, start: int, stop: int) -> np.ndarray:
        """The means of the rows that were asked for last, which the caller must not change."""
        raise NotImplementedError

    @property
    def has_means(self) -> bool:
        return type(self).means is not LossStream.means

    def reveal(self, row: np.ndarray, action: np.ndarray) -> tuple[float, np.ndarray]:
        """The action's loss and the gradient at it."""
        gradient = np.empty(len(action))
        return reveal(self.rule, row, action, gradient), gradient

    @abstractmethod
    def values(self, rows: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """Each round's loss, up to an offset that does not depend on the action."""

    def offsets(self, rows: np.ndarray) -> np.ndarray | float:
        """What `values` leaves out of each round's loss."""
        return 0.0

    def tally(
        self, rows: np.ndarray, paid: np.ndarray, actions: np.ndarray, means: np.ndarray
    ) -> list[np.ndarray]:
        """Each round's `values` on the paid rows, for the action and for its mean; and the loss as drawn."""
        values = [self.values(paid, points) for points in (actions, means)]
        return [*values, (values[0] if paid is rows else self.values(rows, actions)) + self.offsets(rows)]

    @abstractmethod
    def comparator(self, kind: RegretKind) -> Comparator:
        """A fresh one, for these losses."""

    def scale(self) -> float:
        """The largest size of a loss on the body, for a bandit learner."""
        raise ValueError(f"bandit learners need linear losses, not {self.limits().kind} losses")

    def loss_range(self) -> tuple[float, float]:
        """What every loss on the body lies between. The larger size of the two is the scale."""
        scale = self.scale()
        return -scale, scale

    @abstractmethod
    def limits(self) -> Limits:
        """What a full-information learner may assume."""


@dataclass(frozen=True, eq=False)
class Losses(InheritsParameters, ABC):
    """A loss sequence's description: frozen, picklable, and writable in a study file under its `name`."""

    name: ClassVar[str]

    @abstractmethod
    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        """The stream for one run, or a ValueError that says why the body or horizon does not fit."""


def blocks(horizon: int, body: Body) -> Iterator[tuple[int, int]]:
    """The first round of each block, and the one after its last. A large network's blocks are short."""
    length = _BLOCK_ROUNDS if body.ambient_dim <= MAX_COORDINATES else 1 + _WIDE_BLOCK // body.ambient_dim
    return ((start, min(start + length, horizon)) for start in range(0, horizon, length))


def rounds_to_play(available: int, horizon: int | None) -> int:
    """The horizon of a run on stored data."""
    if horizon is not None and horizon > available:
        raise ValueError(f"the horizon is {horizon} but the losses have only {available} rounds")
    return horizon or available


def required_horizon(losses: Losses, horizon: int | None) -> int:
    if horizon is None:
        raise ValueError(f"{type(losses).__name__} losses have no length of their own: give a horizon")
    return horizon
