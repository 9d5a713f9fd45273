"""The description of the learner, and its rate."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem
from bandits.learners.full_information.convex.bounds import exp_concavity
from bandits.learners.full_information.convex.learner import RowLearner
from bandits.learners.full_information.inputs import loss_spread
from bandits.losses.base import Limits, LossForm
from bandits.losses.convex.custom import CustomLoss
from bandits.losses.convex.predictions import prediction_ends
from geometry import Body
from geometry.support.checks import require_choice, require_positive
from geometry.support.docstrings import shares_parameters
from samplers.function import Step
from samplers.particles.posterior import RowPosterior, check_options
from samplers.targets.links import CUSTOM, KINDS
from samplers.targets.priors import Prior
from samplers.targets.rows import RowLoss

_UNIT_SQUARED = Limits(exp_concavity=1 / 8)  # for predictions and targets in [−1, 1]


@dataclass(frozen=True)
class _Known(Limits):
    """The limits, and the form of the losses that they are for."""

    form: LossForm = LossForm("linear")


@dataclass(frozen=True)
class ConvexExpWeights(Algorithm):
    """Exponential Weights on convex losses themselves: Cover's portfolio, and Bayesian regression.

    It is shown each round's whole loss fₛ, and not only a gradient. On the body,

        Pₜ₊₁(w) ∝ prior(w)·exp(−η Σₛ fₛ(w))

    Weighted particles hold that in time linear in the rounds, unless it has a closed form. In your own loop,
    call `act()` or `predict(x)` and then `observe(x, y)`; read `posterior` and `log_normaliser` at any time.

    Parameters
    ----------
    prior : samplers.Gaussian, Dirichlet or Density, optional
        It is conditioned on the body. By default uniform.
    eta : float, optional
        The learning rate. By default 1, which is Bayes' rule, for the log, portfolio and logistic losses, and
        that of the bound for the others. With no `limits`, your own loop is tuned for numbers in [−1, 1].
    play : {"mean", "sample", "mixture"}, default "mean"
        The posterior's mean, a draw from it, or the mixture of its predictions for the round's features.
        Under the logistic and squared losses the last need not be that of any action in the body.
    sampler : {"auto", "gaussian"} or callable, default "auto"
        "gaussian" keeps one Gaussian, which is cheap and, under a wide prior, wrong. A function
        `step(points, target, rng)` moves the particles in place of our own moves.
    particles : int, optional
        How many. If it is given, no closed form is used. By default 256, or 128 for a `CustomLoss`, and up to
        1,024 if their estimated error calls for it. Cover's portfolio has 8,192 until they first move.

    References
    ----------
    Lemma 1 of van der Hoeven, van Erven and Kotłowski, "The Many Faces of Exponential Weights in Online
    Learning". Chopin, "A Sequential Particle Filter Method for Static Models".

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.ConvexExpWeights().start(geometry.Simplex(2), loss="portfolio")
    >>> learner.observe([2, 0])  # the first asset doubled, and the second lost everything
    >>> learner.act().round(3)
    array([0.667, 0.333])
    """

    name = "convex-ew"
    feedback = "full"
    sees_rows = True
    takes_unbounded = False
    bound_note = "exact posterior"
    prior: Prior | None = None
    eta: float | None = None
    play: Literal["mean", "sample", "mixture"] = "mean"
    sampler: str | Step = "auto"
    particles: int | None = None

    def __post_init__(self) -> None:
        require_positive("eta", self.eta, optional=True)
        require_choice("play", self.play, ("mean", "sample", "mixture"))
        check_options(self.prior, self.sampler, self.particles)

    @shares_parameters(Algorithm.start)
    def start(
        self, body: Body, horizon: int | None = None, seed: int = 0, *, loss: Any = None, **known: Any
    ) -> Any:
        """Make a fresh learner, for a loop of your own.

        Parameters
        ----------
        {body, horizon, seed}
        loss : {"logistic", "squared", "absolute", "log", "portfolio"} or CustomLoss
            The loss of the rows to come.
        **known
            The other arguments of `Algorithm.start`.

        Returns
        -------
        Learner
            It also has `predict`, `observe`, `posterior` and `log_normaliser`.
        """
        if known.get("observation") is not None:
            raise ValueError(
                "ConvexExpWeights is shown the losses themselves, so it takes no observation noise"
            )
        limits = known.pop("limits", None)
        if isinstance(loss, CustomLoss):
            loss, limits = loss.form, limits or loss.limits
        elif loss is not None and not isinstance(loss, LossForm):
            require_choice("loss", loss, KINDS)
            loss = LossForm(loss)
        form = loss or _Known.form
        limits = replace(limits or (_UNIT_SQUARED if form.kind == "squared" else Limits()), kind=form.kind)
        return super().start(body, horizon, seed, limits=_Known(**asdict(limits), form=form), **known)

    def build(self, problem: Problem) -> Learner:
        limits, body = problem.limits, problem.body
        if not isinstance(limits, _Known) or (form := limits.form).kind == "linear":
            raise ValueError(
                "ConvexExpWeights needs a convex loss: in your own loop give start() loss=, such as "
                "'logistic', and name a file as prices:FILE,holds=... or examples:FILE,loss=... On linear "
                "losses the same algorithm is ContinuousExpWeights"
            )
        if form.kind == "log":
            prediction_ends("log", body, np.ones((1, 1)))
        if self.play == "mixture" and (form.function or form.ridge):
            raise ValueError(
                "play='mixture' needs a loss of <w, x> alone: no CustomLoss, and a Gaussian prior for a ridge"
            )
        eta = float(self.eta or self._rate(problem, limits))
        loss = RowLoss(KINDS.get(form.kind, CUSTOM), eta, form.ridge, form.function)
        posterior = RowPosterior(body, self.prior, loss, problem.seed, self.sampler, self.particles)
        return RowLearner(problem, form.kind, posterior, self.play)

    def _rate(self, problem: Problem, limits: _Known) -> float:
        """The largest with no mixability gap, or else that which is best for Hoeffding's lemma."""
        kind, body = limits.form.kind, problem.body
        if kind in ("log", "portfolio", "logistic"):
            return 1.0
        if kind == "squared" and self.play == "mixture":
            return 0.5 / (limits.form.largest_target or 1.0) ** 2
        if alpha := exp_concavity(limits, body):
            return alpha
        if math.isinf(limits.gradient_high - limits.gradient_low):
            raise ValueError("ConvexExpWeights has no rate for gradients without a bound: give eta=")
        rounds = problem.known_horizon(self)
        return math.sqrt(8 * body.dim * math.log(rounds + 1) / rounds) / (loss_spread(body, limits) or 1.0)
