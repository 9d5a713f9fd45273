"""A learner that is shown each round's row, and hands it to a posterior."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from bandits.core.learner import Learner, Problem
from bandits.core.loop import Block, act, ready, show, update
from bandits.learners.full_information.convex.bounds import exp_concavity, mixture_bound
from bandits.losses.convex.custom import checked_answer
from bandits.losses.convex.predictions import PredictionStream, prediction_ends
from geometry.compiled import inline_kernel
from geometry.compiled.linalg import add_multiple, copy, dot
from geometry.support.arrays import require_finite
from geometry.support.checks import finite_array
from geometry.support.limits import MAX_MAGNITUDE
from samplers.interface import draw, mean_of
from samplers.particles.cloud import Particles
from samplers.particles.filter import Filter
from samplers.particles.interface import log_evidence
from samplers.particles.posterior import Fed, RowPosterior, Snapshot, feed, is_served
from samplers.random import stream
from samplers.targets.links import LOGISTIC, SQUARED
from samplers.targets.priors import Dirichlet

_FEW = 100  # particles, below which a picture shows them on top of fresh draws


class OnRows(NamedTuple):
    fed: Fed
    row: np.ndarray  # this round's; only the mixture looks at it before acting, and not at its target
    sampling: bool
    mixed: int  # the kind of loss whose predictions are mixed, or 0
    eta: float
    particles: int  # those that `_doubt` allows for, or 0
    center: np.ndarray
    rng: np.ndarray


@inline_kernel
def _doubt(state: OnRows) -> float:
    """The weight of an even prediction, since few points cannot price a rare label or winner."""
    return 1 / (4 * (state.particles + state.fed.counts[0]))


@inline_kernel
def _substitute(state: OnRows, x: np.ndarray) -> float:
    """Vovk's substitution: the prediction that exceeds the mixture's loss equally for targets ±y."""
    y = 1.0 if state.mixed == LOGISTIC else math.sqrt(0.5 / state.eta)
    lead = (log_evidence(state.fed.holder, x, y) - log_evidence(state.fed.holder, x, -y)) / state.eta
    if state.mixed == SQUARED:
        return lead / (4 * y)
    if not state.particles:
        return lead
    doubt = _doubt(state)
    rare = (1 - doubt) / (1 + math.exp(min(abs(lead), 700.0))) + doubt / 2
    return math.copysign(math.log(1 / rare - 1), lead)


@ready.register(OnRows)
def _ready(state: OnRows) -> bool:
    return is_served(state.fed, 1)


@show.register(OnRows)
def _show(state: OnRows, row: np.ndarray) -> None:
    copy(row, state.row)


@act.register(OnRows)
def _act(state: OnRows, action: np.ndarray, mean: np.ndarray) -> None:
    mean_of(state.fed.holder, mean)
    x = state.row[:-1]
    if state.mixed and dot(x, x):  # the nearest point, in the body or not, that makes the prediction
        add_multiple((_substitute(state, x) - dot(mean, x)) / dot(x, x), x, mean)
    if state.sampling:
        draw(state.fed.holder, state.rng, action)
    else:
        copy(mean, action)
    if state.particles and not state.mixed:
        for i in range(len(mean)):
            mean[i] += _doubt(state) * (state.center[i] - mean[i])
            action[i] += _doubt(state) * (state.center[i] - action[i])


@update.register(OnRows)
def _update(state: OnRows, gradient: np.ndarray) -> float:
    feed(state.fed, state.row[:-1], state.row[-1])
    return 0.0


class RowLearner(Learner):
    """Call `act` or `predict`, and then `observe`, once a round."""

    def __init__(self, problem: Problem, kind: str, posterior: RowPosterior, play: str) -> None:
        self._kind, self._posterior, self._loss = kind, posterior, posterior.loss
        self.eta, self._keeps_limits = posterior.loss.eta, True
        mixes = play == "mixture" and kind in ("logistic", "squared")  # for the others the mean does it
        self._mixes_labels = mixes and kind == "logistic"
        state = OnRows(
            fed=posterior.state,
            row=np.zeros(posterior.state.rows.shape[1]),
            sampling=play == "sample",
            mixed=self._loss.kind if mixes else 0,
            eta=self.eta,
            particles=self._doubted(),
            center=np.array(problem.body.chart.origin),
            rng=stream(problem.seed),
        )
        super().__init__(state, problem)
        width = 1 if self._loss.function else len(state.row)
        self._round = Block.of(np.zeros((1, width)), problem.body.ambient_dim)._replace(
            feedback=np.zeros(width)
        )

    def _doubted(self) -> int:
        """Particles miss the tail of a sparse prior, and a Gaussian's projection may stake nothing at all."""
        holder, prior = self._posterior.holder, self._posterior.prior
        if self._kind not in ("log", "portfolio"):
            return self._posterior.particles * (self._mixes_labels and isinstance(holder, Particles))
        is_sparse = isinstance(prior, Dirichlet) and bool(np.min(prior.alpha) < 0.5)
        return self._posterior.particles * (
            is_sparse and isinstance(holder, Particles) or isinstance(holder, Filter)
        )

    def serve(self, played: int) -> None:
        self._posterior.serve()
        self.state = self.state._replace(fed=self._posterior.state, particles=self._doubted())
        if getattr(self._posterior.holder, "fault", ""):  # a user's loop may end before a check is due
            self._posterior.check_health()

    def _served(self) -> RowPosterior:
        self.serve(self.rounds)
        return self._posterior

    @property
    def log_normaliser(self) -> float:
        """ln of the prior's mean of exp(−η·total loss), as the sampler estimates it."""
        self.check_health()
        return self._posterior.log_normaliser

    @property
    def posterior(self) -> Snapshot:
        return self._served().snapshot()

    @property
    def mean(self) -> np.ndarray:
        return self.posterior.mean

    cloud_mean = mean

    def cloud(self, draws: int = 500) -> np.ndarray:
        """This many draws or, if they are few, the particles. A `CustomLoss` is too slow to draw afresh."""
        points = self.posterior.points
        if points is None or len(points) >= min(draws, _FEW) or self._loss.function:
            return self._posterior.draws(draws, np.random.SeedSequence(self.rounds))
        return points

    def fresh_draws(self, draws: int) -> np.ndarray:
        """From as many new particles, which learn from all the rows again."""
        old, seed = self._served(), np.random.SeedSequence(self.rounds)
        new = RowPosterior(old.body, old.prior, old.loss, seed, particles=draws)
        new.serve(len(old.rows))
        for row in old.rows:
            feed(new.state, row[:-1], row[-1])
        return new.draws(draws, seed)

    def act(self, arms: ArrayLike | None = None) -> Any:
        if self.state.mixed:
            raise ValueError("play='mixture' has no action before it sees the features: call predict(x)")
        return super().act(arms)

    def predict(self, x: ArrayLike = 1) -> float:
        """<w, x> for this round's play w; under the logistic loss, its chance of the label 1."""
        x = self._features(x)
        if self.state.mixed:
            self._round.rows[0, :-1], self._acted = x, False
        prediction = float(super().act() @ x)
        return float(expit(prediction)) if self._kind == "logistic" else prediction

    def observe(self, x: ArrayLike, y: float | None = None) -> None:
        """Learn from features and a target. Price relatives, an outcome and a `CustomLoss`'s t come alone."""
        if self._loss.function:
            return self.update(x)
        if y is None and self._kind in ("log", "portfolio"):
            x, y = (1, x) if self._kind == "log" else (x, 1)  # type: ignore[assignment]
        features = self._features(1 if x is None and self._kind == "log" else x)
        return self.update(np.append(features, finite_array("the target y", y, ())))  # type: ignore[arg-type]

    def _features(self, x: ArrayLike) -> np.ndarray:
        features = finite_array("the features x", x, (self.problem.body.ambient_dim,))
        require_finite(features, "the features x", MAX_MAGNITUDE)
        return features

    def checked(self, feedback: ArrayLike, action: np.ndarray) -> np.ndarray:
        """`update` takes the loss's row, which is what `observe` is given."""
        name = "the loss's row (this learner takes no gradient: call observe)"
        row = finite_array(name, feedback, self._round.rows[0].shape)
        require_finite(row, "the loss's row", MAX_MAGNITUDE)
        y, limits = row[-1], self.problem.limits
        if self._loss.function and limits:
            if y < 0 or y % 1:
                raise ValueError(f"a CustomLoss is observed by its round t = 0, 1, …, not {y:g}")
            gradient = checked_answer(self._loss.function(row, self.act()), int(y), action.shape)[1]
            self._keeps_limits &= (
                limits.gradient_low <= gradient.min() <= gradient.max() <= limits.gradient_high
            )
        elif self._kind == "logistic":
            if y not in (-1, 0, 1):
                raise ValueError(f"the logistic loss takes the labels -1 and 1, or 0 and 1, not {y:g}")
            row[-1] = y or -1.0
        elif self._kind == "log" and not (0 <= y <= 1 and row[0] == 1):
            raise ValueError(f"the log loss takes an outcome in [0, 1] and no feature but 1, not {row}")
        elif self._kind == "portfolio":
            prediction_ends("portfolio", self.problem.body, row[None, :-1], self.rounds)
            row[-1] = 1.0
        return row

    def check_health(self) -> None:
        self._served().check_health()

    def regret_bound(self, comparator: np.ndarray) -> float | None:
        """It is for the exact posterior, and takes the range of the losses from the rows seen."""
        posterior, body, limits = self._served(), self.problem.body, self.problem.limits
        if not (posterior.holder.is_exact and posterior.check_health() and self._keeps_limits):
            return None
        if not len(rows := posterior.rows):
            return 0.0
        if not self._loss.function:
            limits = PredictionStream(
                self._kind, body, None, rows[:, :-1], rows[:, -1], self._loss.ridge
            ).limits()
        assert limits
        if self.state.mixed:  # then the rate may reach the loss's mixability
            mixability = 1.0 if self._kind == "logistic" else 0.5 / max((rows[:, -1] ** 2).max(), 1e-300)
        else:
            mixability = 0.0 if self.state.sampling else exp_concavity(limits, body)
        bound = mixture_bound(
            posterior, limits, mixability, finite_array("comparator", comparator, (body.ambient_dim,))
        )
        if bound is not None and self.state.particles:  # the cost of `_doubt`
            bound -= np.log1p(-1 / (4 * (self.state.particles + np.arange(len(rows))))).sum()
        return bound
