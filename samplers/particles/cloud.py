"""Weighted particles: a row only reweighs them, until few count. Then they are resampled and moved.

Chopin, "A Sequential Particle Filter Method for Static Models".
"""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry import Body
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.elementary import exp
from geometry.compiled.lanes import WIDTH, fma, load, minimum, smallest, spread, store, total, where
from geometry.compiled.linalg import add_multiple, dot
from geometry.compiled.products import combine, padded
from geometry.support.warning import warn
from samplers.diagnostics import MixingWarning
from samplers.function import Step, checked_step
from samplers.interface import draw, mean_of
from samplers.particles.density import RowTarget, Tempered, log_prior_mass
from samplers.particles.interface import absorb, log_evidence
from samplers.particles.moves import FORGOTTEN, Mover, memory
from samplers.particles.spaces import space_for
from samplers.random import uniform
from samplers.targets.links import CUSTOM, PORTFOLIO, SQUARED, squared_evidence, to_losses
from samplers.targets.rows import RowLoss

_WORN, _ALARMED = 0.55, 0.8  # the effective share of the particles below which they are renewed
_SLACK = 0.1  # a row that would take it further than this below is taken in fractions
_FROZEN, _MOST_FROZEN = 0.9, 2  # so many moves in a row must not keep such a correlation with their start
_BIAS = 1.5  # of the log normaliser, over its variance: ½ from the logarithm, and the rest from adapting
_WIDE = 20.0  # a prediction's variance over that of the squared loss's bell, from which few fall under it
_ALARM = 0.55  # the share of the allowed error from which the cloud grows, and is renewed sooner


class Weighted(NamedTuple):
    """Arrays have an entry for each particle, and then zeros up to a whole group of lanes."""

    kind: int
    eta: float
    ridge: float
    size: int
    columns: np.ndarray  # a row for each coordinate
    squares: np.ndarray  # |w|²/2
    weights: np.ndarray  # they sum to 1
    heights: np.ndarray  # the posterior's log density
    losses: np.ndarray  # scratch: those of one row
    tilted: np.ndarray  # scratch: the weights after it, not normalised
    worn: np.ndarray  # one number: the least effective share
    log_normaliser: np.ndarray


@kernel
def _tilt(cloud: Weighted, rate: float) -> tuple[float, float, float]:
    """Weigh by exp(−rate·losses). Returns the new weights' sum, the log evidence and the effective share."""
    lanes, sums, squares = spread(np.inf), spread(0.0), spread(0.0)
    for group in range(len(cloud.weights) // WIDTH):
        lanes = minimum(where(load(cloud.weights, group) > 1e-100, load(cloud.losses, group), np.inf), lanes)
    least = smallest(lanes)
    for group in range(len(cloud.weights) // WIDTH):
        weights = load(cloud.weights, group) * exp(minimum(rate * (least - load(cloud.losses, group)), 0.0))
        store(cloud.tilted, group, weights)
        sums, squares = sums + weights, fma(weights, weights, squares)
    mass = total(sums)
    return mass, math.log(mass) - rate * least, mass * mass / total(squares) / cloud.size


@kernel
def _reweigh(cloud: Weighted, rate: float, least_share: float) -> bool:
    """Take in rate·losses, unless that leaves too small an effective share."""
    mass, evidence, share = _tilt(cloud, rate)
    if not share >= least_share:
        return False
    for group in range(len(cloud.weights) // WIDTH):
        store(cloud.weights, group, load(cloud.tilted, group) * (1.0 / mass))
        store(cloud.heights, group, fma(-rate, load(cloud.losses, group), load(cloud.heights, group)))
    cloud.log_normaliser[0] += evidence
    return True


@inline_kernel
def _find_losses(cloud: Weighted, x: np.ndarray, y: float) -> None:
    combine(x, cloud.columns, cloud.losses)
    to_losses(cloud.kind, cloud.losses, y)
    if cloud.ridge:
        add_multiple(cloud.ridge, cloud.squares, cloud.losses)


@absorb.register(Weighted)
def _absorb(cloud: Weighted, x: np.ndarray, y: float) -> bool:
    if cloud.kind == CUSTOM:
        return False
    _find_losses(cloud, x, y)
    return _reweigh(cloud, cloud.eta, cloud.worn[0])


@log_evidence.register(Weighted)
def _log_evidence(cloud: Weighted, x: np.ndarray, y: float) -> float:
    if (
        cloud.kind == SQUARED
    ):  # if few particles predict nearly y or −y, the Gaussian of their moments is used
        combine(x, cloud.columns, cloud.losses)
        center, variance = dot(cloud.weights, cloud.losses), 0.0
        for i in range(cloud.size):
            variance += cloud.weights[i] * (cloud.losses[i] - center) ** 2
        gain = 2 * cloud.eta * variance
        if gain > _WIDE or cloud.eta * (abs(center) + abs(y)) ** 2 * gain > (1 + gain) ** 2:
            return squared_evidence(cloud.eta, y - center, gain)
    _find_losses(cloud, x, y)
    return _tilt(cloud, cloud.eta)[1]


@mean_of.register(Weighted)
def _mean_of(cloud: Weighted, out: np.ndarray) -> None:
    for i in range(len(out)):
        column, sums = cloud.columns[i], spread(0.0)
        for group in range(len(column) // WIDTH):
            sums = fma(load(cloud.weights, group), load(column, group), sums)
        out[i] = total(sums)


@draw.register(Weighted)
def _draw(cloud: Weighted, rng: np.ndarray, out: np.ndarray) -> None:
    left, chosen = uniform(rng) - cloud.weights[0], 0
    while left > 0.0 and chosen < cloud.size - 1:
        chosen += 1
        left -= cloud.weights[chosen]
    for i in range(len(out)):
        out[i] = cloud.columns[i, chosen]


class Sizes(NamedTuple):
    """How many particles there are before the first move; and after it, as their error calls for."""

    first: int
    least: int
    most: int


class Particles:
    """A user's `step` is called up to `calls` times in a row, until they forget their start."""

    def __init__(
        self,
        body: Body,
        prior: Any,
        loss: RowLoss,
        sizes: Sizes,
        rng: np.random.Generator,
        step: Step | None,
        calls: int,
    ) -> None:
        self._loss, self._rng, self._step, self._calls = loss, rng, step, calls
        self._space, self.is_exact = space_for(body, prior, loss.kind == PORTFOLIO), step is None
        self._z, self._sizes = self._space.draw_prior(sizes.first, rng), sizes
        self._mover = Mover(self._space, self._z, rng)
        self._variance = self._echo = 0.0  # of the log evidence; how much of its error the cloud still holds
        self._log_prior_mass, self._correction = log_prior_mass(self._space), 0.0
        self._taken = 0.0  # of the present row, so that it counts once even if a user's function has raised
        self._frozen, self.fault, self._has_warned = 0, "", False
        self._make_room(0.0)
        self._place(self._z, self._space.log_prior(self._z, self._space.to_body(self._z)))

    @property
    def points(self) -> np.ndarray:
        return self.state.columns[:, : self.state.size].T.copy()

    @property
    def weights(self) -> np.ndarray:
        return self.state.weights[: self.state.size].copy()

    @property
    def log_normaliser(self) -> float:
        """The product of the rows' evidence, whose errors add up, corrected by the last direct estimate."""
        return float(self.state.log_normaliser[0] + self._correction)

    @property
    def covariance(self) -> np.ndarray:
        offsets = self.points - self.weights @ self.points
        return offsets.T * self.weights @ offsets

    def take(self, rows: np.ndarray) -> bool:
        """A row that would leave too few particles is taken in fractions, with a move after each."""
        while self._taken < 1:
            cloud, rest = self.state, 1 - self._taken
            cloud.losses[: cloud.size] = self._loss.totals(rows[-1:], self.points)
            if _reweigh(cloud, rest, cloud.worn[0]):
                break
            fraction = self._bearable(rest)
            if not _reweigh(cloud, fraction, 0.0):
                raise ValueError(f"the loss of row {len(rows)} is too large for floating point")
            self._taken = 1.0 if fraction == rest else self._taken + fraction
            self._renew(Tempered(self._space, self._loss, rows, self._taken))
        self._taken = 0.0
        return True

    def _bearable(self, most: float) -> float:
        """About the largest multiple of the losses, up to `most`, that leaves enough particles."""
        worn = self.state.worn[0]
        if _tilt(self.state, most)[2] >= worn - _SLACK:
            return most
        low, high = -700.0, math.log(most)
        while high - low > 0.05:
            middle = (low + high) / 2
            low, high = (middle, high) if _tilt(self.state, math.exp(middle))[2] >= worn else (low, middle)
        return math.exp(high)

    def _renew(self, density: Tempered) -> None:
        error, allowed = self._error()
        growth = max(error / allowed / _ALARM, 1.0) ** 4  # so steep that the error levels off
        weights, count = self.weights, min(int(self._sizes.least * growth), self._sizes.most)
        marks = (np.arange(count) + self._rng.random()) / count  # systematic resampling
        parents = np.searchsorted(np.cumsum(weights)[:-1], marks, side="right")
        z, heights = self._z[parents], self.state.heights[parents]
        if self._step:
            kept = self._call(self._step, density, z, self.points[parents])
        else:
            with np.errstate(all="ignore"):  # a flight that overflows is refused
                kept = self._mover.move(density, z, heights)
        if math.isfinite(direct := self._mover.log_mass - self._log_prior_mass):
            self._correction = direct - self.state.log_normaliser[0]
        self._place(z, heights)
        self.state.worn[0] = _ALARMED if count > self._sizes.least or self._mover.is_skewed else _WORN
        error = math.sqrt(max(weights @ weights - 1 / len(weights), 0.0))
        self._variance += error * (error + 2 * self._echo)
        self._echo = kept * (self._echo + error)
        self._frozen = self._frozen + 1 if kept > _FROZEN else 0
        if self._frozen >= _MOST_FROZEN or not np.ptp(self._z, axis=0).any():
            self.fault = self.fault or f"had frozen or collapsed by row {len(density.rows):,}"

    def _call(self, step: Step, density: Tempered, z: np.ndarray, points: np.ndarray) -> float:
        start, target = z.copy(), RowTarget(density)
        for _ in range(self._calls):
            points = checked_step(step, points, target, self._rng, f"after row {len(density.rows)}")
            z[:] = self._space.from_body(points)
            if (kept := memory(start, z)) < FORGOTTEN:
                break
        return kept

    def _error(self) -> tuple[float, float]:
        """That of the rows' evidence, and what is allowed: 1 + 2% of the regret against a few particles."""
        z = self._z[:32]
        totals = self._space.log_prior(z, self._space.to_body(z)) - self.state.heights[: len(z)]
        regret = max(-self.log_normaliser - totals.min(), 0.0)
        return math.hypot(math.sqrt(self._variance), _BIAS * self._variance), 1 + 0.02 * regret

    def check_health(self) -> bool:
        error, allowed = self._error()
        if error > allowed:
            self.fault = self.fault or f"are too few: the loss and log_normaliser may be off by {error:.2g}"
        if self.fault and not self._has_warned:
            self._has_warned, cure = True, " or mend the sampler" * bool(self._step)
            message = f"the {self.state.size} particles {self.fault}. Raise particles={cure}"
            warn(message, MixingWarning)
        return not self.fault

    def _make_room(self, log_normaliser: float) -> None:
        names, count = ("squares", "weights", "heights", "losses", "tilted"), len(self._z)
        self.state = Weighted(
            kind=self._loss.kind,
            eta=self._loss.eta,
            ridge=self._loss.ridge,
            size=count,
            columns=padded(np.zeros((self._space.body.ambient_dim, count))),
            worn=np.array([_WORN]),
            log_normaliser=np.array([log_normaliser]),
            **{name: padded(np.zeros(count)) for name in names},
        )

    def _place(self, z: np.ndarray, heights: np.ndarray) -> None:
        """Make these the particles, with equal weights."""
        self._z, points = z, self._space.to_body(z)
        if len(z) != self.state.size:
            self._make_room(self.state.log_normaliser[0])
        cloud, used = self.state, slice(len(z))
        cloud.columns[:, used], cloud.squares[used] = points.T, np.vecdot(points, points) / 2
        cloud.weights[used], cloud.heights[used] = 1 / len(z), heights
