"""What is known of changing arms before a run, from one pass over them.

Chiefly that is an *envelope*: a fixed body that holds every arm. Losses are made for it and learners take
their features from it, as they do on any other body.
"""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from geometry.bodies.body import Body
from geometry.bodies.ellipsoid import Ellipsoid
from geometry.polytope.whitening import squared_lengths
from geometry.sets.arms import Arms
from geometry.sets.changing.arms import ChangingArms, PastTheArms
from geometry.sets.changing.labelled import LabelledArms, in_blocks
from geometry.sets.changing.rounds import ArmRounds, as_arms
from geometry.support.progress import progress_bar
from geometry.support.warning import warn

_SAMPLED_ROUNDS = 1000  # of a function, where no horizon is given
_FEW = 256  # arms that recur are their own envelope, up to this number
_THINNEST = 1e-13  # added to the correlations, so that no direction is lost in round-off
_FARTHEST = 1e9  # times the envelope's size: a larger arm would leave a regression no digits
_OUTSIZED = 12.0  # times the usual size; ten times costs SquareCB about a quarter more regret
_SAME_SHAPE = 1.25  # the ratio of axes up to which the first batch's ellipsoid serves for all


class Envelope(Ellipsoid):
    """An ellipsoid about the origin, shaped by the second moment of the arms."""

    def __repr__(self) -> str:
        return "<changing arms>"


@dataclass(frozen=True, eq=False, repr=False)
class Outline(ChangingArms):
    """Changing arms as a learner's `start` gets them. It holds no round, so it is small."""

    envelope: Body  # for labelled rows, the unit vectors that stand for the labels
    most: int  # arms in a round
    center: np.ndarray  # of the rows, with each round weighing the same
    covariance: np.ndarray  # likewise
    labels: int = 0  # 0 unless the rows are labelled
    is_fixed: bool = False  # whether every round's actions are those of the envelope
    checksums: tuple[int, ...] = ()  # of a function's batches

    @property
    def width(self) -> int:
        """The length of a row: the coordinates of an arm, or the features of labelled data."""
        return len(self.center)

    @property
    def length(self) -> None:
        return None

    @property
    def ambient_dim(self) -> int:
        return self.width * (self.labels or 1)

    def batches(self, horizon: int, seed: int) -> NoReturn:
        raise ValueError("a learner's start is not shown the rounds: act(arms) gets each one's arms")

    def spelled_out(self, rows: np.ndarray) -> np.ndarray:
        return in_blocks(rows, self.labels) if self.labels else rows.copy()

    @property
    def has_constant_sum(self) -> bool:
        return bool(self.covariance.sum() <= 1e-12 * np.trace(self.covariance))

    def surround_origin(self) -> bool:
        """Whether their mean is so near the origin that every linear loss has both signs on them.

        A loss in [0, L] has a mean of at least its mean square over L, and on the envelope L is its slope.
        """
        share, least = self._mean_against_moment()
        return share < least

    def span_origin(self) -> bool:
        """Whether their affine hull holds it, as it does not if they have a constant coordinate."""
        return self._mean_against_moment()[0] < 1 - 1e-6

    def _mean_against_moment(self) -> tuple[float, float]:
        """For their mean μ and second moment M in the envelope's chart: μᵀM⁻¹μ, and M's least eigenvalue."""
        chart = self.envelope.chart
        center = chart.to_chart(self.center)
        moment = chart.inverse @ self.covariance @ chart.inverse.T + np.outer(center, center)
        return float(center @ np.linalg.pinv(moment) @ center), float(np.linalg.eigvalsh(moment)[0])

    def checked(self, arms: Any, round: int) -> ArmRounds:
        """The arms that a user hands to `act`, as the loop takes them."""
        if self.labels:
            return self._checked_row(arms, round)
        one, chart = ArmRounds.one(as_arms(arms, round, self.width), round), self.envelope.chart
        with np.errstate(over="ignore", invalid="ignore"):
            sizes = np.abs(chart.to_chart(one.rows)).max(axis=1, initial=0)
            inside = (sizes <= _FARTHEST) & chart.spans(one.rows, 1e-9)
        if not inside.all():
            raise ValueError(
                f"in round {round}, arm {inside.argmin()} has a direction or a size that the learner has no "
                "feature for: start it on arms that vary as these do"
            )
        return one

    def _checked_row(self, arms: Any, round: int) -> ArmRounds:
        given = as_arms(np.atleast_2d(arms), round, None)
        one = ArmRounds.one(given[:1, : self.width].copy(), round)
        if given.shape != (1, self.width) and not (
            one.rows.size == self.width and np.array_equal(given, self.spelled_out(one.rows))
        ):
            raise ValueError(
                f"round {round} needs a row of {self.width} features, any constant included, or "
                f"{self.labels} arms that each have it in a block of their own, not this {given.shape} array"
            )
        return one


def outline_of(arms: ChangingArms, horizon: int | None, seed: int) -> Outline:
    """Stored arms are surveyed whole, and a function up to the horizon."""
    if isinstance(arms, Outline):
        return arms
    arms.require_rounds(horizon)
    if isinstance(arms, LabelledArms):
        count, center = len(arms.labels), arms.features.mean(axis=0)
        moved = arms.features - center
        return Outline(Arms(np.eye(count)), count, center, moved.T @ moved / len(moved), count, True)
    try:
        return _Survey(arms, arms.length or horizon or _SAMPLED_ROUNDS, seed).outline()
    except PastTheArms as end:
        if horizon or not end.round:
            raise
        return _Survey(arms, end.round, seed).outline()


def replayed(arms: ChangingArms, outline: Outline, horizon: int, seed: int) -> Iterator[ArmRounds]:
    """The batches that the outline was made from. Other arms might leave its envelope."""
    start = 0
    for number, batch in enumerate(arms.batches(horizon, seed)):
        if outline.checksums and (_checksum(batch),) != outline.checksums[number : number + 1]:
            raise ValueError(
                f"the function gave other arms for rounds {start} to {start + len(batch.spans) - 1} when it "
                "was called again: take all randomness from its argument rng, or store the arms in an array"
            )
        start += len(batch.spans)
        yield batch


def _checksum(batch: ArmRounds) -> int:
    return zlib.crc32(batch.rows.data, zlib.crc32(batch.spans.data))


class _Survey:
    def __init__(self, arms: ChangingArms, horizon: int, seed: int) -> None:
        self._arms, self._horizon, self._seed = arms, horizon, seed
        self._rounds = self._offered = self._most = 0
        self._checksums: list[int] = []
        self._distinct: dict[bytes, None] = {}  # in the order of their first rounds
        self._is_fixed, self._reach, self._largest = True, 0.0, (0.0, 0)
        with progress_bar(horizon, "round", label="surveying the arms") as bar:
            for batch in arms.batches(horizon, seed):
                self._add(batch)
                bar.update(len(batch.spans))
        if self._largest[0] > _OUTSIZED:
            warn(
                "an arm of round {1} (counted from 0) is {0:,.0f} times as large as is usual. Features and "
                "generated losses are scaled to the largest arm, so all other rounds teach little: clip "
                "it, or leave it out".format(*self._largest)
            )

    def _add(self, batch: ArmRounds) -> None:
        rows, counts, is_first = batch.rows, batch.counts, not self._rounds
        if is_first:
            self._first = batch.rows_of(0).copy()
            self._sum, self._squares = np.zeros(rows.shape[1]), np.zeros((rows.shape[1],) * 2)
        self._measure(batch)
        self._rounds, self._offered = self._rounds + len(counts), self._offered + len(rows)
        self._most = max(self._most, int(counts.max()))
        self._checksums += [] if self._arms.length else [_checksum(batch)]
        self._is_fixed = bool(
            self._is_fixed
            and (counts == len(self._first)).all()
            and (rows.reshape(-1, *self._first.shape) == self._first).all()
        )
        if len(self._distinct) <= _FEW:
            self._distinct |= dict.fromkeys((rows + 0.0).view(f"V{rows[0].nbytes}").ravel().tolist())
        roots = np.repeat(counts**-0.5, counts)
        moved = rows - self._first[0]  # keeps the digits of arms that are far from the origin
        moved *= roots[:, None]
        self._sum += roots @ moved
        self._squares += moved.T @ moved
        if is_first:
            self._early = self._shape()
        self._reach = max(self._reach, _reach(self._early, rows))

    def _measure(self, batch: ArmRounds) -> None:
        """A coordinate's usual size holds in nine of ten early rounds, among those where it is not 0."""
        sizes = np.maximum.reduceat(np.abs(batch.rows), batch.spans[:, 0])
        if not self._rounds:
            used = (column[column > 0] for column in sizes.T)
            self._usual = np.array(
                [np.quantile(x, 0.9, method="lower") if len(x) > 2 else np.inf for x in used]
            )
        ratios = (sizes / self._usual).max(axis=1)
        self._largest = max(self._largest, (float(ratios.max()), self._rounds + int(ratios.argmax())))

    def _moments(self) -> tuple[np.ndarray, np.ndarray]:
        shift = self._sum / self._rounds
        return self._first[0] + shift, self._squares / self._rounds - np.outer(shift, shift)

    def _shape(self) -> Ellipsoid:
        center, covariance = self._moments()
        moment = covariance + np.outer(center, center)
        return Ellipsoid(0 * center, moment + _THINNEST * len(center) * np.diag(np.diag(moment)))

    def _envelope(self) -> Body:
        if self._is_fixed:
            return Arms(self._first)
        if len(self._distinct) <= min(_FEW, self._offered / 2):
            return Arms([np.frombuffer(arm) for arm in self._distinct])
        shape, reach, whole = self._early, self._reach, self._shape()
        axes = np.linalg.svd(shape.chart.inverse @ whole.chart.basis, compute_uv=False)
        if reach == math.inf or axes[0] > _SAME_SHAPE * axes[-1]:
            batches = self._arms.batches(self._horizon, self._seed)
            shape, reach = whole, max(_reach(whole, batch.rows) for batch in batches)
        if reach == math.inf:
            raise ValueError("a coordinate of the arms is too small for its square: give it a larger unit")
        return Envelope(shape.center, reach**2 * shape.shape)

    def outline(self) -> Outline:
        return Outline(
            self._envelope(), self._most, *self._moments(), 0, self._is_fixed, tuple(self._checksums)
        )


def _reach(shape: Ellipsoid, rows: np.ndarray) -> float:
    """By how much the ellipsoid must grow to hold these rows."""
    if rows[:, np.diag(shape.shape) == 0].any():
        return math.inf
    return math.sqrt(squared_lengths(rows @ shape.chart.inverse.T).max())
