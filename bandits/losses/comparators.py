"""What a learner is compared with. Rounds are cut into segments, and each has a best action of its own."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from geometry.compiled import kernel
from geometry.support.checks import require_count

COMPARATORS = ("final", "running", "dynamic", "segments")
_ADJECTIVES = {"final": "", "running": "running ", "dynamic": "dynamic "}
_LONGEST_PATH = 1000  # switches, past which only their number is kept


def as_starts(starts: Any, owner: str) -> tuple[int, ...]:
    """Rounds in which something begins, checked to be whole numbers in increasing order."""
    if isinstance(starts, str) or not np.iterable(starts):
        raise ValueError(
            f"the starts of {owner} must be a list of rounds, such as [1000, 2000], not {starts!r}"
        )
    rounds = [start.item() if isinstance(start, np.generic) else start for start in starts]
    rounds = [int(start) if isinstance(start, float) and start.is_integer() else start for start in rounds]
    for start in rounds:
        require_count(f"each of the starts of {owner}", start, 0)
    for earlier, later in pairwise(rounds):
        if later <= earlier:
            raise ValueError(
                f"the starts of {owner} must be in increasing order, but {later} follows {earlier}"
            )
    return tuple(rounds)


def require_before(horizon: int | None, starts: tuple[int, ...], owner: str) -> None:
    if horizon is not None and starts and starts[-1] >= horizon:
        raise ValueError(
            f"the starts of {owner} include round {starts[-1]}, which is past the horizon: rounds count from "
            f"0, so the last is {horizon - 1}"
        )


@dataclass(frozen=True)
class Segments:
    """A comparator that plays the best action of each segment of rounds.

    Parameters
    ----------
    starts : list of int, optional
        The rounds, counted from 0 and in increasing order, in which a new segment begins. By default, those
        in which the sequence's mean loss changes.

    Examples
    --------
    >>> import bandits, geometry
    >>> problem = geometry.Simplex(2), [[0, 1], [0, 1], [1, 0]]
    >>> bandits.simulate(bandits.Hedge(), *problem, comparator=bandits.Segments([2])).best_action
    array([0., 1.])
    """

    starts: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "starts", as_starts(() if self.starts is None else self.starts, "Segments"))


@dataclass(frozen=True)
class RegretKind:
    """Which regret a run reports: against which comparator, and whether on the mean losses."""

    comparator: str | Segments = "final"
    pseudo: bool = False

    @classmethod
    def of(cls, comparator: Any, pseudo: Any = None) -> "RegretKind":
        """From the arguments of `simulate`."""
        if not (
            isinstance(comparator, Segments) or (isinstance(comparator, str) and comparator in COMPARATORS)
        ):
            raise ValueError(
                f"comparator must be one of {', '.join(map(repr, COMPARATORS))} or Segments([rounds]), not "
                f"{comparator!r}"
            )
        if not (pseudo is None or isinstance(pseudo, bool | np.bool_)):
            raise ValueError(f"pseudo must be True or False, not {pseudo!r}")
        pseudo = comparator == "dynamic" if pseudo is None else bool(pseudo)
        return cls(Segments() if comparator == "segments" else comparator, pseudo)

    @property
    def name(self) -> str:
        """As tables and axes show it, such as "dynamic pseudo-regret"."""
        adjective = _ADJECTIVES[self.comparator] if isinstance(self.comparator, str) else "per-segment "
        return f"{adjective}{'pseudo-' * self.pseudo}regret"

    @property
    def moves(self) -> bool:
        """Whether the comparator may change its action during a run."""
        return self.comparator not in ("final", "running")

    @property
    def needs_means(self) -> bool:
        return self.pseudo or self.comparator == Segments()


class Hindsight(NamedTuple):
    """What the comparator did."""

    action: np.ndarray  # in the last round
    values: np.ndarray  # its cumulative loss at each checkpoint, as `LossStream.values` counts it
    switches: int  # how often its action changed
    path: dict[int, np.ndarray] | None  # each action by its first round; None if they are too many


@kernel
def _find_changes(rows: np.ndarray, before: np.ndarray, changed: np.ndarray) -> None:
    """Mark each row that differs from the one before it."""
    for t in range(len(rows)):
        previous, differs = rows[t - 1] if t else before, False
        for i in range(len(previous)):
            differs |= rows[t, i] != previous[i]
        changed[t] = differs


def changes(rows: np.ndarray, before: np.ndarray | None) -> np.ndarray:
    """The indices of the rows that differ from the one before. `before` is None ahead of the first round."""
    changed = np.empty(len(rows), bool)
    _find_changes(rows, rows[0] if before is None else before, changed)
    return np.flatnonzero(changed)


class Comparator(ABC):
    """One run's comparator. It is fed the rounds block by block, and keeps only what checkpoints need."""

    def __init__(self, kind: RegretKind) -> None:
        self.kind = kind
        self._starts = np.array(getattr(kind.comparator, "starts", ()), np.int64)
        self._last_row: np.ndarray | None = None
        self._action: np.ndarray | None = None
        self._switches = 0
        self._path: dict[int, np.ndarray] | None = {}
        self._paid = 0.0  # in the segments that have ended
        self._values: list[float] = []  # the cumulative loss at each of their checkpoints
        self._began = 0  # the first round of the segment that has not

    def add(self, start: int, paid: np.ndarray, means: np.ndarray | None, marks: np.ndarray) -> None:
        """Take in the block from round `start`: the rows that both sides pay, and where checkpoints are."""
        if len(self._starts) or not self.kind.moves:
            cuts = self._starts[(self._starts >= max(start, 1)) & (self._starts < start + len(paid))] - start
        else:  # equal rounds have the same best action, so they can share a segment
            watched = paid if self.kind.comparator == "dynamic" or means is None else means
            cuts, self._last_row = changes(watched, self._last_row), watched[-1].copy()
        self._add(start, paid, cuts, marks)

    def hindsight(self) -> Hindsight:
        """What it did. Call this once, after the last block."""
        self._finish()
        assert self._action is not None
        return Hindsight(self._action, np.array(self._values), self._switches, self._path)

    def _played(self, rounds: np.ndarray, actions: np.ndarray) -> None:
        """Note the best actions of the segments that began in these rounds."""
        new = changes(actions, self._action)
        self._switches += len(new)
        if self._path is not None and self._switches <= _LONGEST_PATH:
            self._path.setdefault(0, actions[0].copy())
            self._path.update(zip(rounds[new].tolist(), actions[new], strict=True))
        else:
            self._path = None
        self._action = actions[-1].copy()

    @abstractmethod
    def _add(self, start: int, rows: np.ndarray, cuts: np.ndarray, marks: np.ndarray) -> None:
        """`cuts` index the rows that begin a new segment."""

    @abstractmethod
    def _finish(self) -> None:
        """End the last segment, so that `_values` has every checkpoint."""


class BestOfEach(Comparator):
    """Plays each round's own best action. `best` and `values` are given a block's rows."""

    def __init__(
        self,
        kind: RegretKind,
        best: Callable[[np.ndarray], np.ndarray],
        values: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> None:
        super().__init__(kind)
        self._best, self._losses = best, values

    def _add(self, start: int, rows: np.ndarray, cuts: np.ndarray, marks: np.ndarray) -> None:
        actions = self._best(rows)
        totals = self._paid + np.cumsum(self._losses(rows, actions))
        self._values.extend(totals[marks])
        self._paid = totals[-1]
        self._played(start + np.arange(len(rows)), actions)

    def _finish(self) -> None:
        """Each round is a segment, so none is open."""
