"""One Gaussian, given the posterior's mean and covariance after each row: assumed-density filtering."""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry import Body
from geometry.compiled import kernel
from geometry.compiled.elementary import exp
from geometry.compiled.lanes import WIDTH, fma, load, spread, store, total
from geometry.compiled.linalg import add_multiple, copy, dot, multiply
from geometry.compiled.products import combine
from geometry.projection.interface import nearest
from samplers.interface import draw, mean_of
from samplers.particles.interface import absorb, log_evidence
from samplers.particles.spaces import space_for
from samplers.random import normal
from samplers.targets.gaussian import GaussianOn
from samplers.targets.links import ABSOLUTE, LOG, SQUARED, link, squared_evidence, to_losses
from samplers.targets.rows import RowLoss

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_REACH, _DEPTH = 7.0, 20.0  # what the quadrature covers: in standard deviations, and in log density
_PROBES = 2048
_LEASH = 0.25  # how far, in standard deviations, an exact mean may go before the body is probed again


class Matched(NamedTuple):
    """The Gaussian of mean + ξ·axes, for standard normal ξ. A root stays accurate for unscaled features."""

    kind: int
    eta: float
    mean: np.ndarray
    axes: np.ndarray
    projector: Any
    offset: np.ndarray  # from where the body was last probed to the mean
    leash: np.ndarray  # the offset must stay shorter than 1 under this matrix
    log_normaliser: np.ndarray
    along: np.ndarray  # scratch: a row's features along the axes
    point: np.ndarray  # scratch
    nodes: np.ndarray  # scratch: the quadrature's places, weights and log densities


@kernel
def _lay_nodes(state: Matched, center: float, sd: float, y: float, low: float, high: float) -> float:
    """A Gauss–Legendre rule on each side of the loss's bend, in standard units. Returns the top height."""
    places, weights, heights = state.nodes[0], state.nodes[1], state.nodes[2]
    bend = ((y if state.kind == ABSOLUTE else 0.0) - center) / sd
    middle = bend if low < bend < high else (low + high) / 2
    for i in range(len(places)):
        start, stop = (low, middle) if i < len(_NODES) else (middle, high)
        places[i] = start + (stop - start) * (_NODES[i % len(_NODES)] + 1) / 2
        weights[i] = (stop - start) * _WEIGHTS[i % len(_NODES)] / 2
        heights[i] = center + sd * places[i]
    to_losses(state.kind, heights, y)
    top = -np.inf
    for i in range(len(places)):
        heights[i] = -state.eta * heights[i] - places[i] ** 2 / 2
        top = max(top, heights[i])
    return top


@kernel
def _tilted(state: Matched, x: np.ndarray, y: float) -> tuple[float, float, float, float]:
    """The prediction's sd, the log evidence, and the prediction's new mean and variance in standard units."""
    multiply(state.axes, x, state.along)
    center, sd = dot(state.mean, x), math.sqrt(dot(state.along, state.along))
    if sd <= 1e-14 * abs(center):
        return 0.0, -state.eta * link(state.kind, center, y)[0], 0.0, 1.0
    if state.kind == SQUARED:
        gain = 2 * state.eta * sd * sd
        evidence = squared_evidence(state.eta, y - center, gain)
        return sd, evidence, (y - center) / sd * gain / (1 + gain), 1 / (1 + gain)
    if state.kind >= LOG:  # the mode is within √η of the nearest prediction that has a finite loss
        low, high = -center / sd, (1 - center) / sd if state.kind == LOG else np.inf
        start, reach = min(max(0.0, low), high), _REACH + math.sqrt(state.eta)
        low, high = max(low, start - reach), min(high, start + reach)
    else:  # the mode is no farther than the slope at the mean takes it
        high = _REACH + min(state.eta * sd * abs(link(state.kind, center, y)[1]), 1e6)
        low = -high
    places, heights = state.nodes[0], state.nodes[2]
    for _ in range(20):  # close in on where the mass is
        top, first, last, width = _lay_nodes(state, center, sd, y, low, high), 0, len(places) - 1, high - low
        while heights[first] < top - _DEPTH:
            low, first = places[first], first + 1
        while heights[last] < top - _DEPTH:
            high, last = places[last], last - 1
        if high - low > 0.7 * width:
            break
    mass = shift = square = spread(0.0)
    for group in range(len(places) // WIDTH):
        store(heights, group, load(state.nodes[1], group) * exp(load(heights, group) - top))
        mass, shift = mass + load(heights, group), fma(load(heights, group), load(places, group), shift)
    mean = total(shift) / total(mass)
    for group in range(len(places) // WIDTH):
        square = fma(
            load(heights, group), (load(places, group) - mean) * (load(places, group) - mean), square
        )
    return sd, top + math.log(total(mass) / math.sqrt(2 * math.pi)), mean, total(square) / total(mass)


@absorb.register(Matched)
def _absorb(state: Matched, x: np.ndarray, y: float) -> bool:
    sd, evidence, shift, variance = _tilted(state, x, y)
    if sd:
        combine(state.along, state.axes, state.point)
        strain = 0.0
        for row in state.leash:
            strain += (dot(row, state.offset) + shift / sd * dot(row, state.point)) ** 2
        if strain > 1.0:
            return False
        add_multiple(shift / sd, state.point, state.mean)
        add_multiple(shift / sd, state.point, state.offset)
        for i in range(len(state.axes)):  # Potter's update of the root
            add_multiple((math.sqrt(variance) - 1) * state.along[i] / sd**2, state.point, state.axes[i])
    state.log_normaliser[0] += evidence
    return True


@log_evidence.register(Matched)
def _log_evidence(state: Matched, x: np.ndarray, y: float) -> float:
    return _tilted(state, x, y)[1]


@mean_of.register(Matched)
def _mean_of(state: Matched, out: np.ndarray) -> None:
    nearest(state.projector, state.mean, out)


@draw.register(Matched)
def _draw(state: Matched, rng: np.ndarray, out: np.ndarray) -> None:
    copy(state.mean, state.point)
    for axis in state.axes:
        add_multiple(normal(rng), axis, state.point)
    nearest(state.projector, state.point, out)


class Filter:
    """It ignores the body, but for projecting what it plays. Another prior is replaced by its moments.

    One that `is_exact` is for the squared loss, and gives up as soon as the body cuts off any of its probes.
    """

    def __init__(self, body: Body, prior: Any, loss: RowLoss, is_exact: bool) -> None:
        self._body, self.is_exact, space = body, is_exact, space_for(body, prior)
        if isinstance(space.prior, GaussianOn):
            axes = np.linalg.inv(space.prior.root).T
            center = space.prior.offset @ axes
        else:
            z = body.chart.to_chart(space.to_body(space.draw_prior(_PROBES, np.random.default_rng(0))))
            center, axes = z.mean(axis=0), np.linalg.cholesky(np.atleast_2d(np.cov(z.T))).T
        self._probes = np.random.default_rng(0).standard_normal((_PROBES * is_exact, body.dim))
        self.state = Matched(
            kind=loss.kind,
            eta=loss.eta,
            mean=body.chart.to_body(center),
            axes=axes @ body.chart.basis.T,
            projector=body.euclidean_projector(),
            offset=np.zeros(body.ambient_dim),
            leash=np.zeros((body.dim * is_exact, body.ambient_dim)),
            log_normaliser=np.zeros(1),
            along=np.zeros(body.dim),
            point=np.zeros(body.ambient_dim),
            nodes=np.zeros((3, 2 * len(_NODES))),
        )

    @property
    def log_normaliser(self) -> float:
        return float(self.state.log_normaliser[0])

    @property
    def covariance(self) -> np.ndarray:
        return self.state.axes.T @ self.state.axes

    def take(self, rows: np.ndarray) -> bool:
        self.state.leash[:] = 0.0
        return absorb(self.state, rows[-1, :-1], rows[-1, -1]) and self.is_uncut()

    def is_uncut(self) -> bool:
        """If so, it stays so while the mean is on its leash, since the covariance only shrinks."""
        state = self.state
        state.offset[:], state.leash[:] = 0.0, np.linalg.pinv(state.axes).T / _LEASH
        return bool(np.all(self._body.contains(state.mean + self._probes @ state.axes)))
