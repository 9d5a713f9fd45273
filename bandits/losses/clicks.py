"""Losses of 0 or 1, whose chance is a logistic function of a linear loss."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bandits.losses.base import Limits, Losses, LossStream, MeasuredRange
from bandits.losses.comparators import BestOfEach, Comparator, RegretKind, changes
from bandits.losses.linear.stream import LinearStream
from bandits.losses.reveal import CLICK, Rule
from bandits.losses.starting import as_losses
from geometry.bodies.body import Body


@dataclass(frozen=True, eq=False)
class Clicks(Losses):
    """The action w loses 1 with the chance expit(<w, g>), and else 0. A loss of 0 is a click.

    Only bandit learners play it. Regret is dynamic, has no bound, and is counted on the chances: at the
    mean of g, or with `pseudo=False` at the g that was drawn. A run's `loss` counts the losses of 1.

    Parameters
    ----------
    losses : Losses, array_like or path
        Linear losses that do not depend on the actions. They give each round's g, which may have any size.

    Examples
    --------
    >>> import bandits, geometry
    >>> losses = bandits.Clicks(bandits.Piecewise([2.0, -1.0]))
    >>> run = bandits.simulate(bandits.Exp3(), geometry.Simplex(2), losses, 1000)
    >>> run.kind.name, run.best_action, run.bound
    ('dynamic pseudo-regret', array([0., 1.]), None)
    """

    name = "clicks"
    losses: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "losses", as_losses(self.losses))

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        linear = self.losses.start(body, horizon, rng)
        if not isinstance(linear, LinearStream) or linear.adaptive or not linear.has_means:
            raise ValueError(
                f"Clicks needs linear losses that do not depend on the actions, not "
                f"{type(self.losses).__name__}"
            )
        return ClickStream(linear, rng.spawn(1)[0])


def _scores(rows: np.ndarray, actions: np.ndarray) -> np.ndarray:
    return np.einsum("ti,ti->t", rows[:, : actions.shape[1]], actions)


class ClickStream(LossStream):
    """A row is g, then a logistic variable that <w, g> must pass to lose. A mean has only g."""

    ranks_linearly = True

    def __init__(self, linear: LinearStream, rng: np.random.Generator) -> None:
        self.body, self.horizon, self.rule = linear.body, linear.horizon, Rule.of(CLICK)
        self._linear, self._rng = linear, rng

    def rows(self, start: int, stop: int) -> np.ndarray:
        vectors, thresholds = self._linear.rows(start, stop), self._rng.logistic(size=stop - start)
        return np.ascontiguousarray(np.column_stack([vectors, thresholds]))

    def means(self, start: int, stop: int) -> np.ndarray:
        return self._linear.means(start, stop)

    def values(self, rows: np.ndarray, actions: np.ndarray) -> np.ndarray:
        return np.exp(-np.logaddexp(0.0, -_scores(rows, actions)))

    def tally(
        self, rows: np.ndarray, paid: np.ndarray, actions: np.ndarray, means: np.ndarray
    ) -> list[np.ndarray]:
        """The chance at the mean action is not the mean chance, so the actions stand in for their means."""
        chances = self.values(paid, actions)
        return [chances, chances, (_scores(rows, actions) > rows[:, -1]).astype(float)]

    def comparator(self, kind: RegretKind) -> Comparator:
        return BestOfEach(kind, self._best_actions, self.values)

    def _best_actions(self, rows: np.ndarray) -> np.ndarray:
        vectors = np.ascontiguousarray(rows[:, : self.body.ambient_dim])
        starts = np.append(0, changes(vectors, None))
        return np.repeat(self.body.minimisers(vectors[starts]), np.diff(starts, append=len(rows)), axis=0)

    def loss_range(self) -> tuple[float, float]:
        return MeasuredRange.of(0.0, 1.0, 0.0, is_linear=False)  # at the origin the chance is ½

    def limits(self) -> Limits:
        raise ValueError("Clicks tell only whether the action lost, so they need a bandit learner")
