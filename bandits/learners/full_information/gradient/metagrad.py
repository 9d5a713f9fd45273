"""MetaGrad: Gaussian Exponential Weights at each rate of a grid, and Exponential Weights over the rates."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bandits.core.learner import Learner, Problem
from bandits.core.loop import act, update
from bandits.learners.full_information.gradient.quadratic import GaussianLearner, write_quadratic
from bandits.learners.full_information.inputs import Vector, first_mean, freeze, reach
from bandits.learners.full_information.posteriors import Gaussian
from bandits.learners.full_information.recipe import Recipe, Steps
from bandits.learners.full_information.weights import Weights, project
from bandits.learners.regression.choosing import choose, start_chooser
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.linalg import add_multiple, add_outer, clear, copy, dot
from geometry.compiled.products import combine
from geometry.projection import nearest
from geometry.support.checks import require_positive
from geometry.support.limits import require_memory

_SLOTS = 36  # at most ⌈log₂ T⌉ rates are awake at once
_NEGLIGIBLE = 1e-150  # a smaller range counts as none, since its rate's square would overflow

# With bₜ for the largest |<w − wₜ, gₜ>| on the body: the largest so far, Bₜ; Σ bₛ Bₛ₋₁/Bₛ; Σ bₛ/Bₛ; and B
# when the weights were last reset.
_RANGES = np.dtype([(name, float) for name in ("largest", "clipped", "relative", "at_reset")])


class Controller(NamedTuple):
    """The expert with the rate η = 2ⁱ has the row i mod _SLOTS of each table."""

    gaussian: Weights  # does the work for one expert after another
    naturals: np.ndarray
    covariances: np.ndarray  # within the body's affine hull
    means: np.ndarray
    weights: np.ndarray
    awake: np.ndarray  # i is in range(*awake)
    ranges: np.ndarray  # one record
    flat: np.ndarray  # the orthogonal projection on the directions of the body
    prior_covariance: np.ndarray
    round_off: float  # of a point
    euclidean: Any
    chooser: Any
    basis: np.ndarray  # of the chart
    slope: np.ndarray  # in the chart; scratch, as are the next four
    corner: np.ndarray
    gradient: np.ndarray
    scaled: np.ndarray
    point: np.ndarray
    moments: np.ndarray  # Σ xxᵀ for x = (gₜ, <gₜ, wₜ − w₁>), from which the bound takes its variance
    extended: np.ndarray  # the latest x


@kernel
def _predict(state: Controller, slot: int) -> None:
    """Write an expert's mean. That takes d² steps, unless it lies outside the body."""
    family, belief = state.gaussian
    mean = state.means[slot]
    combine(state.naturals[slot, : len(mean)], state.covariances[slot], state.point)
    add_multiple(1.0, family.first, state.point)
    is_found = nearest(state.euclidean, state.point, mean)
    add_multiple(-1.0, mean, state.point)
    if not (is_found and dot(state.point, state.point) <= state.round_off**2):
        copy(state.naturals[slot], belief.natural)
        if not project(family, belief):
            belief.failures[0] += 1
        copy(belief.natural, state.naturals[slot])
        copy(belief.mean, mean)


@act.register(Controller)
def _act(state: Controller, action: np.ndarray, mean: np.ndarray) -> None:
    family, total = state.gaussian.family, 0.0
    copy(family.first, action)
    for i in range(state.awake[0], state.awake[1]):
        _predict(state, i % _SLOTS)
        tilted = state.weights[i % _SLOTS] * 2.0**i
        if tilted > 0.0:
            total += tilted
            for j in range(len(action)):
                action[j] += tilted / total * (state.means[i % _SLOTS, j] - action[j])
    for j in range(len(action)):
        family.offset[j] = action[j] - family.first[j]  # every expert's surrogate is taken about wₜ
    copy(action, mean)


@inline_kernel
def _excess(state: Controller, point: np.ndarray) -> float:
    """<point − wₜ, gₜ>"""
    family, total = state.gaussian.family, 0.0
    for j in range(len(point)):
        total += (point[j] - family.first[j] - family.offset[j]) * state.gradient[j]
    return total


@inline_kernel
def _range(state: Controller) -> float:
    combine(state.gradient, state.basis, state.slope)
    size = 0.0
    for _ in range(2):
        choose(state.chooser, state.slope, state.corner, state.point)
        size = max(size, abs(_excess(state, state.point)))
        add_multiple(-2.0, state.slope, state.slope)
    return size


@inline_kernel
def _reweigh(state: Controller, clip: float) -> None:
    """Exponential Weights on the clipped surrogates, among the experts that are awake."""
    before = after = 0.0
    for i in range(state.awake[0], state.awake[1]):
        loss = 2.0**i * clip * _excess(state, state.means[i % _SLOTS])
        before += state.weights[i % _SLOTS]
        state.weights[i % _SLOTS] *= math.exp(-loss - loss * loss)
        after += state.weights[i % _SLOTS]
    for i in range(state.awake[0], state.awake[1]):
        state.weights[i % _SLOTS] *= before / after if after else 1.0


@inline_kernel
def _learn(state: Controller, slot: int, eta: float) -> None:
    """The surrogate is that of Gaussian Exponential Weights with β = 2, for the gradient η gₜ."""
    family, belief = state.gaussian
    clear(state.scaled)
    add_multiple(eta, state.gradient, state.scaled)
    write_quadratic(family, state.scaled, belief.loss)
    add_multiple(-1.0, belief.loss, state.naturals[slot])
    combine(state.scaled, state.covariances[slot], state.point)  # Sherman and Morrison's formula
    shrink = -2.0 / (1.0 + 2.0 * dot(state.scaled, state.point))
    for j in range(len(state.point)):
        add_multiple(shrink * state.point[j], state.point, state.covariances[slot, j])


@inline_kernel
def _wake(state: Controller, slot: int) -> None:
    state.weights[slot] = 1.0
    copy(state.gaussian.belief.prior, state.naturals[slot])
    for j in range(len(state.point)):
        copy(state.prior_covariance[j], state.covariances[slot, j])


@update.register(Controller)
def _update(state: Controller, gradient: np.ndarray) -> float:
    combine(gradient, state.flat, state.gradient)
    size, ranges = _range(state), state.ranges[0]
    if size < _NEGLIGIBLE:
        return 0.0
    copy(state.gradient, state.extended)
    state.extended[-1] = dot(state.gradient, state.gaussian.family.offset)
    add_outer(1.0, state.extended, state.moments)

    largest = max(size, ranges.largest)
    _reweigh(state, ranges.largest / largest)
    ranges.clipped += size * (ranges.largest / largest)
    ranges.relative += size / largest
    ranges.largest = largest
    if largest > ranges.at_reset * ranges.relative:
        ranges.at_reset = largest
        for slot in range(_SLOTS):
            state.weights[slot] = 1.0

    # The rates in (1/(2(Σ + B)), 1/(2B)] are awake. frexp(x)[1] is the least i with 2ⁱ > x.
    stop = math.frexp(0.5 / largest)[1]
    start = max(math.frexp(0.5 / (ranges.clipped + largest))[1], stop - _SLOTS)
    for i in range(start, stop):
        if state.awake[0] <= i < state.awake[1]:
            _learn(state, i % _SLOTS, 2.0**i)
        else:
            _wake(state, i % _SLOTS)
    state.awake[0], state.awake[1] = start, stop
    return 0.0


class _MetaGradLearner(GaussianLearner):
    records_gaps: ClassVar[bool] = False

    def __init__(self, problem: Problem, first: np.ndarray, variance: float) -> None:
        body, d = problem.body, len(first)
        require_memory(2 * _SLOTS * d * d, f"MetaGrad in {d:,} coordinates", "use GradientDescent")
        super().__init__(problem, first, np.eye(d) / variance, Steps(limits=problem.limits), beta=2.0)
        directions = np.linalg.qr(body.chart.basis)[0]
        flat = np.eye(d) if body.dim == d else directions @ directions.T
        self.variance = variance
        self.state = Controller(
            gaussian=self.state,
            naturals=np.zeros((_SLOTS, d + d * d)),
            covariances=np.zeros((_SLOTS, d, d)),
            means=np.zeros((_SLOTS, d)),
            weights=np.zeros(_SLOTS),
            awake=np.zeros(2, np.int64),
            ranges=np.zeros(1, _RANGES),
            flat=flat,
            prior_covariance=variance * flat,
            round_off=1e-13 * reach(body, first),
            euclidean=body.euclidean_projector(),
            chooser=start_chooser(problem, "MetaGrad"),
            basis=np.array(body.chart.basis, order="C"),
            slope=np.zeros(body.dim),
            corner=np.zeros(body.dim),
            gradient=np.zeros(d),
            scaled=np.zeros(d),
            point=np.zeros(d),
            extended=np.zeros(d + 1),
            moments=np.zeros((d + 1, d + 1)),
        )

    def update(self, feedback: ArrayLike, round: int | None = None) -> None:  # type: ignore[override]
        Learner.update(self, feedback, round)  # it takes no curvature

    def _posterior(self) -> Gaussian:
        """The moments of the experts' mixture, in which each weight is tilted by its rate."""
        state, exponents = self.state, np.arange(*self.state.awake)
        if not len(exponents):
            return Gaussian(self.mean, state.prior_covariance.copy())
        slots = exponents % _SLOTS
        tilted, apart = state.weights[slots] * 2.0**exponents, state.means[slots] - self.mean
        spreads = state.covariances[slots] + apart[:, :, None] * apart[:, None]
        return Gaussian(self.mean, np.average(spreads, axis=0, weights=tilted))

    def _proven_bound(self, comparator: np.ndarray) -> float:
        """Theorem 6, at its best rate."""
        ranges, lower = self.state.ranges[0], self.state.moments
        if not ranges["largest"]:
            return _NEGLIGIBLE * self.rounds
        offset, moments = comparator - self.family.first, lower + np.tril(lower, -1).T
        variation = max(np.append(offset, -1.0) @ moments @ np.append(offset, -1.0), 0.0)
        spectrum = self.variance * np.linalg.eigvalsh(moments[:-1, :-1]).clip(0)
        rates = 2.0 ** np.arange(self.state.awake[1] - _SLOTS, self.state.awake[1])
        cost = np.log1p(2 * np.outer(rates**2, spectrum)).sum(axis=1) + offset @ offset / (2 * self.variance)
        cost += 2 * math.log(math.ceil(2 * math.log2(ranges["relative"] + 1))) + 0.5
        return float(np.min(rates * variation + cost / rates) + 2 * ranges["largest"])


@dataclass(frozen=True)
class MetaGrad(Recipe):
    """MetaGrad with full matrices. It needs no horizon, no rate and no word on the losses' curvature.

    Each rate η = 2ⁱ that suits the gradients so far has an expert: `GaussianExpWeights` on the surrogate

        η <w − wₜ, gₜ> + η² <w − wₜ, gₜ>².

    The action wₜ mixes their means, each in proportion to η times its exponential weight on that surrogate.
    Up to logarithms the regret is at most √T on any convex losses, and d on exp-concave ones.

    Parameters
    ----------
    variance : float, optional
        σ², the variance of each expert's prior. It is best near the squared distance from w₁ to the best
        action. By default that to the far end of the body.
    {prior_mean}

    References
    ----------
    Algorithms 1 and 2 and Theorem 6 of van Erven, Koolen and van der Hoeven, "MetaGrad: Adaptation using
    Multiple Learning Rates in Online Learning".

    Examples
    --------
    >>> import numpy as np
    >>> import bandits, geometry
    >>> learner = bandits.MetaGrad().start(geometry.Box([-1], [1]))
    >>> for _ in range(1000):
    ...     learner.update(np.sign(learner.act() - 0.25))  # the gradient of |w − ¼|
    >>> learner.act().round(2)
    array([0.25])
    """

    name = "metagrad"
    takes_unbounded = True
    variance: float | None = None
    prior_mean: Vector | None = None

    def __post_init__(self) -> None:
        require_positive("variance", self.variance, optional=True)
        freeze(self, "prior_mean", 1)

    def build(self, problem: Problem) -> Learner:
        self.limits_of(problem)  # an action on the boundary must have a finite gradient
        first = first_mean(problem.body, self.prior_mean)
        return _MetaGradLearner(problem, first, float(self.variance or reach(problem.body, first) ** 2))
