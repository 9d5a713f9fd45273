"""A prior in any exponential family, with the linearised loss: mirror descent and FTRL."""

import math
from dataclasses import dataclass

import numpy as np

from bandits.core.learner import Learner, Problem, WrongBodyError
from bandits.core.loop import Block, tell
from bandits.feedback.observing import FULL
from bandits.learners.full_information.gradient.families import Bernoulli, ExponentialFamily, Poisson
from bandits.learners.full_information.gradient.gradient_descent import GradientDescent
from bandits.learners.full_information.gradient.products import compiled_family
from bandits.learners.full_information.inputs import Vector, first_mean, freeze
from bandits.learners.full_information.posteriors import Gaussian, Tilted
from bandits.learners.full_information.recipe import (
    Play,
    RatedRecipe,
    Schedule,
    Update,
    WeightsLearner,
    largest_entry,
    largest_norm,
)
from bandits.learners.full_information.weights import gap_rate, reweigh
from bandits.losses.base import Limits
from bandits.losses.reveal import Rule
from geometry import Body, Box
from geometry.bodies.body import bounding_box
from geometry.projection.bregman import MARGIN, BregmanProjector, advance, has_converged, restart
from geometry.support.checks import require_choice, require_count
from geometry.support.signs import signed_axes

_BUILT_IN = {"poisson": Poisson(), "bernoulli": Bernoulli()}


def _moved_inside(body: Body, point: np.ndarray) -> np.ndarray:
    """The point, moved off the boundary, where the mirror map may be infinite."""
    return point + MARGIN * (body.chart.origin - point)


def _remainder(family: ExponentialFamily, theta: np.ndarray, step: np.ndarray) -> float:
    """F(θ + step) − F(θ) − <∇F(θ), step>. Where these cancel, a Taylor term is more exact."""
    terms = np.array([family.cumulant(theta + step), -family.cumulant(theta), -family.mean(theta) @ step])
    if not np.isfinite(terms).all():
        return math.inf
    local = float(step @ family.covariance(theta + step / 3) @ step / 2)
    round_off = 1e-15 * (np.abs(terms).sum() + np.abs(family.mean(theta)) @ np.abs(theta))
    return local if abs(local - terms.sum()) <= round_off else float(terms.sum())


def _divergence(family: ExponentialFamily, mean: np.ndarray, natural: np.ndarray) -> float:
    """KL from the member with this mean to the member with this natural parameter."""
    theta = family.natural(mean)
    return _remainder(family, theta, natural - theta)


class _MirrorLearner(WeightsLearner):
    mirror: ExponentialFamily

    def _posterior(self) -> Tilted:
        natural = self.belief.natural.copy()
        return Tilted(self.mean, self.mirror.covariance(natural), natural)

    def cloud(self, draws: int = 500) -> np.ndarray:
        """A user's family has no sampler, so a Gaussian with its moments stands in."""
        require_count("draws", draws)
        posterior, rng = self.posterior, np.random.default_rng(self.rounds)
        shape = draws, len(posterior.mean)
        if isinstance(self.mirror, Poisson):
            return rng.poisson(posterior.mean, shape).astype(float)
        if isinstance(self.mirror, Bernoulli):
            return (rng.random(shape) < posterior.mean).astype(float)
        return Gaussian(posterior.mean, posterior.covariance).draws(draws, rng)

    def _proven_bound(self, comparator: np.ndarray) -> float | None:
        inner = _moved_inside(self.problem.body, comparator)
        bound = self._lemma_one(_divergence(self.mirror, inner, self.belief.prior), lambda: math.inf)
        return bound + float((inner - comparator) @ self.belief.total)


class _PlainMirrorLearner(_MirrorLearner):
    """The same steps for a user's family, which is plain Python. `family` is the Bregman projector."""

    def _play(self, rule: Rule, block: Block, *, acting: bool, updating: bool) -> None:
        for t in range(len(block.rows)):
            if acting:
                block.actions[t] = block.means[t] = self._project()
            if updating:
                tell(rule, block, t, FULL, 1.0)
                block.gaps[t] = self._learn(block.feedback)

    def _project(self) -> np.ndarray:
        search, belief = self.family, self.belief
        restart(search)
        while True:
            search.natural[:] = self.mirror.natural(search.point.copy())
            search.hessian[:] = np.linalg.inv(self.mirror.covariance(search.natural.copy()))
            if not advance(search, belief.natural):
                break
        belief.failures[0] += not has_converged(search)
        belief.mean[:], belief.natural[:] = search.point, search.natural
        return belief.mean

    def _learn(self, gradient: np.ndarray) -> float:
        belief, rate = self.belief, gap_rate(self.belief)
        gap = _remainder(self.mirror, belief.natural.copy(), -rate * gradient) / rate
        belief.loss[:] = gradient
        reweigh(belief, gap)
        return gap


def _require_covered(family: ExponentialFamily, body: Body, points: np.ndarray) -> None:
    for point in points:
        with np.errstate(all="ignore"):
            theta = np.asarray(family.natural(point), dtype=float)
            covered = theta.shape == point.shape and np.isfinite(theta).all()
            covered = covered and math.isfinite(family.cumulant(theta))
        if not covered:
            name = type(family).__name__
            raise WrongBodyError(f"the means of the {name} family must cover {body!r}, but none is {point}")
        error = np.abs(family.mean(theta) - point).max()
        if not error <= 1e-6 * np.abs(points).max() or np.shape(family.covariance(theta)) != 2 * point.shape:
            raise ValueError("a family's natural() must invert its mean(), and its covariance() be a matrix")


@dataclass(frozen=True)
class MirrorDescent(RatedRecipe):
    """Mirror descent (greedy) and follow-the-regularised-leader (lazy) for an exponential family.

    With B for the Bregman divergence of the conjugate of the family's cumulant function,

        wₜ₊₁ = argmin ηₜ·<w, gₜ> + B(w‖wₜ),  over the body.

    The lazy form minimises ηₜ Σₛ <w, gₛ> + B(w‖w₁).

    Parameters
    ----------
    {eta, eta_factor}
    family : {"gaussian", "poisson", "bernoulli"} or ExponentialFamily, default "gaussian"
        The family of the prior. Its means must cover the body. Only "bernoulli", on the box from 0 to 1, can
        play draws.
    {update, schedule, play, prior_mean}

    References
    ----------
    Theorem 4 of van der Hoeven, van Erven and Kotłowski, "The Many Faces of Exponential Weights in Online
    Learning".

    Examples
    --------
    >>> import math, bandits, geometry
    >>> learner = bandits.MirrorDescent(eta=math.log(2), family="poisson").start(geometry.Box([0, 0], [4, 3]))
    >>> learner.update([1, -2])
    >>> learner.act()
    array([1., 3.])
    """

    name = "mirror-descent"
    family: str | ExponentialFamily = "gaussian"
    update: Update = "greedy"
    schedule: Schedule = "constant"
    play: Play = "mean"
    prior_mean: Vector | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.family, ExponentialFamily):
            require_choice("family, unless an ExponentialFamily,", self.family, ["gaussian", *_BUILT_IN])
        if self.play == "sample" and self.family != "bernoulli":
            raise ValueError("play='sample' needs family='bernoulli': other draws could leave the body")
        freeze(self, "prior_mean", 1)

    def build(self, problem: Problem) -> Learner:
        if self.family == "gaussian":
            descent = GradientDescent(
                self.eta, self.eta_factor, self.update, prior_mean=self.prior_mean, schedule=self.schedule
            )
            return descent.build(problem)
        body, d = problem.body, problem.body.ambient_dim
        mirror = _BUILT_IN[self.family] if isinstance(self.family, str) else self.family
        if self.play == "sample" and not (
            isinstance(body, Box) and np.all(bounding_box(body) == np.c_[[0, 1]])
        ):
            raise WrongBodyError(
                f"play='sample' needs the box [0, 1]^d, which holds the coins' draws, not {body!r}"
            )
        first = first_mean(body, self.prior_mean)
        extremes = np.array([_moved_inside(body, body.argmin(g)) for g in signed_axes(d)])
        _require_covered(mirror, body, np.vstack([first, extremes]))
        prior = np.array(mirror.natural(first), dtype=float)

        def tuned(limits: Limits) -> float:
            covariance = mirror.covariance(prior)
            by_norm = largest_norm(limits, d) ** 2 * np.linalg.norm(covariance, 2)
            variance = min(by_norm, largest_entry(limits) ** 2 * np.abs(covariance).sum())
            return self.balance(problem, max(_divergence(mirror, u, prior) for u in extremes), variance / 2)

        steps = self.plan(problem, tuned)
        if isinstance(self.family, str):
            learner = _MirrorLearner(
                problem, compiled_family(mirror, body), prior, steps, self.samples(problem)
            )
        else:
            learner = _PlainMirrorLearner(
                problem, BregmanProjector.of(body.chart, body.metric_projector()), prior, steps
            )
        learner.mirror = mirror
        return learner
