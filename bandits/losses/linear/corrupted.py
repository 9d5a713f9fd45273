"""Losses that an adversary with a budget tampers with."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bandits.losses.base import Limits, Losses, LossStream, MeasuredRange, blocks, reach_of
from bandits.losses.linear.offered import Offers
from bandits.losses.linear.stream import LinearStream, SurveyedStream, widest
from bandits.losses.reveal import AMBUSH, Rule
from bandits.losses.starting import as_losses
from geometry.bodies.body import Body
from geometry.sets.binary import BinarySet
from geometry.support.checks import require_choice, require_number

_WATCHED_ROUNDS = 20  # about how many past actions tell the adversary what the learner favours
_SLACK = 1 + 1e-9  # lets a budget of 1 pay for five rounds of 0.2, however they round


@dataclass(frozen=True, eq=False)
class Corrupted(Losses):
    """Other losses, with the order of the actions reversed in some rounds. Its means are the clean ones.

    A corrupted round keeps its noise, and moves its mean μ to −μ. Where all actions have the same sum, on
    `Paths`, and for 0/1 losses, it moves it to min μ + max μ − μ, so that the best and worst coordinates
    change places. The round spends the largest change in the mean loss of an action on offer.

    Parameters
    ----------
    losses : Losses, array_like or path
        Linear losses that do not depend on the actions.
    budget : float
        What the adversary may spend in all, in the units of the losses.
    when : {"start", "favoured"}, default "start"
        Corrupt the first rounds, or those in which the learner's last 20 or so actions were, on average, more
        than half way from the body's centre to the least mean loss.

    Examples
    --------
    >>> import bandits, geometry
    >>> losses = bandits.Corrupted(bandits.Piecewise([0.25, 0.75]), budget=1)
    >>> bandits.draw_losses(losses, geometry.Simplex(2), 3)[0].tolist()
    [[0.75, 0.25], [0.75, 0.25], [0.25, 0.75]]
    """

    name = "corrupted"
    losses: Any
    budget: float
    when: Literal["start", "favoured"] = "start"

    def __post_init__(self) -> None:
        object.__setattr__(self, "losses", as_losses(self.losses))
        require_number("budget", self.budget, 0)
        require_choice("when", self.when, ("start", "favoured"))

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        kind = _CorruptedStream if self.when == "start" else _AmbushStream
        return kind(self, body, horizon, rng) if self.budget else self.losses.start(body, horizon, rng)


class _CorruptedStream(SurveyedStream):
    unbiased = False

    def __init__(self, losses: Corrupted, body: Body, horizon: int | None, rng: np.random.Generator) -> None:
        self._losses, self._unused_rng = losses, copy.deepcopy(rng)
        clean = losses.losses.start(body, horizon, rng)
        if not isinstance(clean, LinearStream) or clean.adaptive or not clean.has_means:
            raise ValueError(
                f"Corrupted needs linear losses that do not depend on the actions, not "
                f"{type(losses.losses).__name__}"
            )
        super().__init__(body, clean.horizon)
        self._clean, self._rng, self._left = clean, rng.spawn(1)[0], losses.budget * _SLACK
        basis = body.chart.basis
        has_constant_sum = np.abs(basis.sum(axis=0)).max(initial=0) <= 1e-9 * np.abs(basis).max(initial=0)
        self._offers = Offers.of(body)
        has_constant_sum |= bool(self._offers and self._offers.outline.has_constant_sum)
        self._mirrors = (
            clean.coins or has_constant_sum or isinstance(getattr(body, "actions", body), BinarySet)
        )

    def means(self, start: int, stop: int) -> np.ndarray:
        return self._clean.means(start, stop)

    def _tampered(self, rows: np.ndarray, means: np.ndarray) -> tuple[np.ndarray, ...]:
        """What each round would be if corrupted, what that would cost and, for an ambush, its least loss."""
        middle = (means.min(axis=1) + means.max(axis=1))[:, None] if self._mirrors else 0.0
        false_means = middle - means
        vectors = [false_means - means, means - false_means] + [means] * self.adaptive
        lows = self._offers.least(*vectors) if self._offers else [-self.body.support(-g) for g in vectors]
        costs, least = -np.minimum(lows[0], lows[1]), lows[2:]
        if not self._clean.coins:
            return false_means + (rows - means), costs, *least
        # Draw a uniform number that would have given the clean coin, and compare it with the false mean.
        # This turns as few coins as possible.
        shares = self._rng.random(rows.shape)
        coins = np.where(rows, means * shares, means + (1 - means) * shares) < false_means
        return 1.0 * coins, costs, *least

    def rows(self, start: int, stop: int) -> np.ndarray:
        rows = self._clean.rows(start, stop)
        if self._left > 0:
            false_rows, costs = self._tampered(rows, self.means(start, stop))
            affordable = np.cumsum(costs) <= self._left
            rows[affordable], self._left = false_rows[affordable], self._left - costs.sum()
        return rows

    def survey(self) -> Iterator[np.ndarray]:
        """Only the corrupted rounds: the clean losses know their own range."""
        twin = _CorruptedStream(self._losses, self.body, self.horizon, copy.deepcopy(self._unused_rng))
        for start, stop in blocks(self.horizon, self.body):
            if self.adaptive:
                yield twin._tampered(twin._clean.rows(start, stop), twin.means(start, stop))[0]
            elif twin._left > 0:
                yield twin.rows(start, stop)

    def loss_range(self) -> tuple[float, float]:
        ends = (*self._clean.loss_range(), *super().loss_range())
        return MeasuredRange.of(min(ends), max(ends), reach_of(self._clean.loss_range()))

    def limits(self) -> Limits:
        return widest([self._clean.limits(), super().limits()])


class _AmbushStream(_CorruptedStream):
    """The compiled rule decides, round by round. See `bandits.losses.reveal` for what it is handed."""

    adaptive = True

    def __init__(self, losses: Corrupted, body: Body, horizon: int | None, rng: np.random.Generator) -> None:
        super().__init__(losses, body, horizon, rng)
        self._center = self._offers.outline.center if self._offers else body.chart.origin
        memory = np.concatenate([self._center, [self._left, 0.0]])
        self.rule = Rule(AMBUSH, 1 / _WATCHED_ROUNDS, np.empty((0, 0)), memory)

    def rows(self, start: int, stop: int) -> np.ndarray:
        rows, means = self._clean.rows(start, stop), self.means(start, stop)
        false_rows, costs, least = self._tampered(rows, means)
        half_way = (means @ self._center + least) / 2
        self.rule = self.rule._replace(table=np.column_stack([false_rows, means, half_way, costs]))
        self.rule.memory[-1] = 0
        return rows
