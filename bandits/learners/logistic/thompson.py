"""Logistic Thompson sampling: the best action for a draw from the posterior over g."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandits.core.learner import Algorithm, Learner, Problem
from bandits.learners.full_information.recipe import Play
from bandits.learners.keys import KeyedLearner
from bandits.learners.logistic.prior import prior_and_box, warn_if_cut
from bandits.learners.logistic.states import ModelPerLabel, NotBinaryError, OneModel, guess
from bandits.learners.regression.choosing import start_chooser
from geometry.compiled.records import Record
from geometry.support.checks import finite_array, require_choice
from geometry.support.warning import warn
from samplers import Density, Gaussian
from samplers.function import Step
from samplers.particles.posterior import RowPosterior, Snapshot, check_options, feed
from samplers.random import stream
from samplers.targets.links import LOGISTIC
from samplers.targets.rows import RowLoss

_PARTICLES = 256
_COUNTS = {"outstanding": 0, "heard": 0, "lost": 0, "refused": 0.0, "refused_round": 0}


class _ClickLearner(KeyedLearner):
    _models: list[RowPosterior]
    _has_warned = False

    def checked(self, feedback: ArrayLike, action: np.ndarray) -> np.ndarray:
        return finite_array("the loss", feedback, ())

    def run_loop(self, *arguments: Any) -> None:
        try:
            super().run_loop(*arguments)
        except NotBinaryError:
            counts = self.state.counts
            raise ValueError(
                f"LogisticThompson needs a loss of 0 (a click) or 1, but round {counts.refused_round}, "
                f"counted from 0, had {counts.refused:.9g}. In simulate, wrap linear losses in Clicks, or "
                "give observation=BinaryNoise(0, 1) if they are chances"
            ) from None

    def check_health(self) -> None:
        all(model.check_health() for model in self._models)  # one warning is enough


class _OneModelLearner(_ClickLearner):
    def __init__(self, problem: Problem, model: RowPosterior, length: int, plays_mean: bool) -> None:
        body, self._models = problem.body, [model]
        state = OneModel(
            fed=model.state,
            plays_mean=plays_mean,
            scale=problem.scale,
            counts=Record.of(**_COUNTS),
            rng=stream(problem.seed),
            key=np.ones(length + 1),
            chooser=start_chooser(problem, "LogisticThompson"),
            basis=np.array(body.chart.basis, order="C"),
            guess=np.zeros(length),
            slope=np.zeros(body.dim),
            point=np.zeros(body.dim),
        )
        super().__init__(state, problem)

    def serve(self, played: int) -> None:
        self._models[0].serve(self.state.counts.outstanding + 1)
        self.state = self.state._replace(fed=self._models[0].state)

    @property
    def posterior(self) -> Snapshot:
        """That over g, in the user's coordinates."""
        return self._models[0].snapshot()

    def cloud(self, draws: int = 500) -> np.ndarray:
        """The best action for each of this many draws of g."""
        body = self.problem.actions or self.problem.body
        guesses = self._models[0].draws(draws, np.random.SeedSequence(self.rounds))
        return body.minimisers(guesses[:, : body.ambient_dim])

    def check_health(self) -> None:
        """If the actions surround the origin, then in the model the best one loses half the time at most."""
        super().check_health()
        heard, lost = self.state.counts.heard, self.state.counts.lost
        if self._has_warned or self.problem.states_intercept or lost <= 0.55 * heard + 3 * math.sqrt(heard):
            return
        if self.problem.rules_out_linear(0, 1):
            self._has_warned = True
            warn(
                f"{lost:,} of {heard:,} rounds had no click, which expit(<w, g>) cannot explain on actions "
                "that surround the origin: give them a constant coordinate, or give start() intercept=True"
            )


class _LabelLearner(_ClickLearner):
    def __init__(self, problem: Problem, models: list[RowPosterior], length: int, plays_mean: bool) -> None:
        assert problem.offer
        self._models, self._plays_mean, self._rng = models, plays_mean, stream(problem.seed)
        state = ModelPerLabel(
            offer=problem.offer,
            guesses=np.zeros((len(models), length)),
            news=np.zeros((1, length + 2)),
            scale=problem.scale,
            counts=Record.of(**_COUNTS, unread=0, unused=0),
            key=np.ones(length + 2),
        )
        super().__init__(state, problem)

    def _read_news(self) -> None:
        for row in self.state.news[: self.state.counts.unread]:
            model = self._models[int(row[0])]
            feed(model.state, row[1:-1], row[-1])
            model.serve()
        self.state.counts.unread = 0

    def serve(self, played: int) -> None:
        self._read_news()
        state = self.state
        for model, out in zip(self._models, state.guesses, strict=True):
            guess(model.holder.state, self._plays_mean, self._rng, out)
        state.counts.unused = 1
        if state.counts.outstanding >= len(state.news):
            self.state = state._replace(news=np.zeros((2 * len(state.news), state.news.shape[1])))

    @property
    def posterior(self) -> Snapshot:
        """That over all labels' g, one after another. They are independent, so it has no joint points."""
        from scipy.linalg import block_diag

        self._read_news()
        parts = [model.snapshot() for model in self._models]
        mean = np.concatenate([part.mean for part in parts])
        return Snapshot(mean, block_diag(*(part.covariance for part in parts)), None, None)


@dataclass(frozen=True)
class LogisticThompson(Algorithm):
    """Thompson sampling for losses of 0 or 1, where the action w loses 1 with the chance expit(<w, g>).

    Each round plays the action with the least <w, g>, for a g drawn from the posterior

        prior(g) · ∏ₛ expit(±<wₛ, g>),  with + for a loss of 1 and − for a loss of 0.

    The started learner's `posterior` has its `mean` and `covariance`, and any particles' `points` and
    `weights`. With `intercept=True`, g ends in the intercept. On labelled data each label has its own g.

    Parameters
    ----------
    prior : samplers.Gaussian or samplers.Density, optional
        That on g; on labelled data, on each label's. By default a Gaussian under which the logits <w, g> vary
        by about 2.5 (a label's by 5) about a common level, whatever the units of the actions. A `Density` is
        cut off at 50 of that Gaussian's standard deviations.
    play : {"sample", "mean"}, default "sample"
        Whether to play the best action for a draw or for the posterior's mean, which never explores.
    sampler : {"auto", "gaussian"} or callable, default "auto"
        What holds the posterior: weighted particles, or one Gaussian with its moments. A function
        `step(points, target, rng)` moves the particles. It is called once whenever their weights wear out.
    particles : int, optional
        How many there are. By default 256.

    References
    ----------
    Chapelle and Li, "An Empirical Evaluation of Thompson Sampling"; Chopin, "A Sequential Particle Filter
    Method for Static Models".

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.LogisticThompson().start(geometry.Arms([[1, 0], [0, 1]]))
    >>> for _ in range(200):
    ...     learner.update(learner.act()[0])  # only the second arm is ever clicked
    >>> learner.act(), learner.posterior.mean > 0
    (array([0., 1.]), array([ True, False]))
    """

    name = "logistic-thompson"
    feedback = "bandit"
    plays_members = plays_changing_arms = takes_delay = True
    takes_unbounded = False

    prior: Gaussian | Density | None = None
    play: Play = "sample"
    sampler: str | Step = "auto"
    particles: int | None = None

    def __post_init__(self) -> None:
        if not (self.prior is None or isinstance(self.prior, Gaussian | Density)):
            raise ValueError(f"the prior on g must be a samplers.Gaussian or Density, not {self.prior!r}")
        require_choice("play", self.play, ("sample", "mean"))
        check_options(self.prior, self.sampler, self.particles)

    def build(self, problem: Problem) -> Learner:
        problem = replace(problem, scale=min(problem.scale, 1.0))  # a huge one would round 1 to 0
        prior, box = prior_and_box(self.prior, problem)
        particles = self.particles or _PARTICLES
        models = [
            RowPosterior(box, prior, RowLoss(LOGISTIC), seed, self.sampler, particles, calls=1)
            for seed in problem.seed.spawn(problem.labels or 1)
        ]
        if isinstance(prior, Density):
            warn_if_cut(models[0].snapshot(), box)
        if problem.labels:
            return _LabelLearner(problem, models, box.dim, self.play == "mean")
        return _OneModelLearner(problem, models[0], box.dim, self.play == "mean")
