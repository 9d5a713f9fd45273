"""All that a learner knows before the first round."""

from dataclasses import dataclass, replace

import numpy as np

from bandits.core.offer import Offer
from bandits.feedback.noise import Noise, signs_of
from bandits.feedback.observing import Feedback
from bandits.losses.base import Limits, MeasuredRange, reach_of
from geometry.bodies.body import Body
from geometry.bodies.exploration import Exploration, john_exploration
from geometry.sets.action_set import ActionSet
from geometry.sets.changing.outline import Envelope, Outline
from geometry.support.checks import finite_array
from geometry.support.limits import MAX_MAGNITUDE

_RANGE_TOLERANCE = 1e-6  # a loss at the very end of its range can pass it by rounding
_MARGIN = 1e-4  # well above the tolerance of `contains`, so that an origin on the boundary is outside


@dataclass(frozen=True)
class Problem:
    """What `Algorithm.build` is told. Scaled losses are the user's, divided by `scale`.

    Attributes
    ----------
    body : geometry.Body
        The convex body. For a discrete set it is the hull, and for changing arms one that holds them all.
    horizon : int or None
        The number of rounds, if it is known.
    seed : numpy.random.SeedSequence
        The source of the learner's own draws.
    feedback : {"bandit", "semi-bandit", "full"}
        What `update` will be given.
    scale : float
        No true loss on the body is larger in size; under semi-bandit feedback, no coordinate's.
    limits : Limits or None
        Those of the gradients, under full information. None in a user's loop that states none.
    actions : geometry.ActionSet or None
        The discrete set, if one is played.
    loss_range : (float, float)
        The range of a true scaled loss. An end is 0 if the sign is known.
    observation : GaussianNoise, BinaryNoise or None
        The noise on what the learner sees.
    delay : float
        The mean delay in rounds, for a learner that takes late losses itself.
    has_range : bool
        Whether the losses are held to `loss_range`: the algorithm needs a scale, or a range was stated.
    arms, offer : object or None
        If the arms change, what is known of them beforehand, and the buffer that will hold each round's.
    reach : float
        How loud the scaled losses are known to become, apart from outliers and a common offset. It is 0
        unless `simulate` has measured them.
    intercept : bool
        Whether a bandit loss is b + <w, g> for an unknown b, so that it need not be 0 at the origin.
    states_intercept : bool
        Whether the user said so. Otherwise it follows from the range, if the losses are linear.
    is_linear : bool
        Whether `simulate` or the user vouches that there is none.
    """

    body: Body
    horizon: int | None
    seed: np.random.SeedSequence
    feedback: Feedback
    scale: float
    limits: Limits | None
    actions: ActionSet | None = None
    loss_range: tuple[float, float] = (-1.0, 1.0)
    observation: Noise | None = None
    delay: float = 0.0
    has_range: bool = True
    arms: Outline | None = None
    offer: Offer | None = None
    reach: float = 0.0
    intercept: bool = False
    states_intercept: bool = False
    is_linear: bool = False

    @property
    def centred(self) -> bool:
        """Whether every loss is 0 at the centre of the body's chart."""
        return not self.intercept and self.body.chart.is_origin(np.zeros(self.body.dim))

    @property
    def spans_origin(self) -> bool:
        """Whether the actions' affine hull holds the origin. If not, a constant is itself linear on them."""
        if self.arms and isinstance(self.arms.envelope, Envelope):
            return self.arms.span_origin()
        return bool(self.body.chart.spans(np.zeros(self.body.ambient_dim), 1e-9))

    @property
    def exploration(self) -> Exploration:
        """John's. It is `centered`, and needs no constant feature, only if every loss is 0 at its mean."""
        john = john_exploration(self.body)
        if john.centered and self.intercept:
            return replace(john, centered=False, leverage=john.leverage + 1)
        return john

    @property
    def labels(self) -> int:
        """How many there are; 0 unless the arms are those of labelled data."""
        return self.arms.labels if self.arms else 0

    def observed(self, loss_range: tuple[float, float] | None, noise: Noise | None) -> "Problem":
        """This problem, for losses in that range, in the user's units, which are seen through that noise."""
        if self.feedback == "full":
            if noise is None or self.limits is None:
                return replace(self, observation=noise and noise.on(-1.0, 1.0))
            noise = noise.on(self.limits.gradient_low, self.limits.gradient_high)
            return replace(self, observation=noise, limits=noise.widened(self.limits, self.body.ambient_dim))
        low, high, scale = -self.scale, self.scale, self.scale
        if loss_range is not None:
            low, high = finite_array("loss_range", loss_range, (2,)).tolist()
            if low > high or max(-low, high) > scale * (1 + 1e-9):
                raise ValueError(
                    f"loss_range must be (low, high) within ±scale, ±{scale:g}, not {loss_range}"
                )
        noise = noise and noise.on(low, high, scale)
        least, most = low, high
        if noise and noise.ends:
            low, high = noise.ends
            least, most = max(least, low), min(most, high)
            scale = max(scale, -low, high)
        if noise and noise.spread > scale * MAX_MAGNITUDE**0.5:
            raise ValueError(f"the noise is over 1e50 times the scale, {scale:g}: lower sd, or give scale=")
        signs, reach = signs_of(low, high), reach_of(loss_range) / scale
        if isinstance(loss_range, MeasuredRange):
            is_linear, is_implied = loss_range.is_linear, not loss_range.is_linear and self.spans_origin
        else:
            is_implied = self.feedback == "bandit" and self.rules_out_linear(least, most)
            is_linear = self.is_linear and not is_implied
        seen = replace(self, scale=scale, loss_range=signs, observation=noise, reach=reach)
        return replace(seen, intercept=self.intercept or is_implied, is_linear=is_linear)

    def rules_out_linear(self, low: float, high: float) -> bool:
        """Whether it is plain that no loss <w, g> but 0 stays in this range."""
        if low < 0 < high or low == high == 0 or not self.body.dim:
            return False
        if self.arms and isinstance(self.arms.envelope, Envelope):
            return self.arms.surround_origin()
        # At r times the body's centre, a linear loss is r times as large as there.
        ratio = min(abs(low), abs(high)) / max(-low, high) - _MARGIN
        return bool(self.body.contains(ratio * self.body.chart.origin))

    def admits(self, least: float, most: float) -> bool:
        """Whether a round's losses are in range. Without noise, a ValueError says why they are not."""
        scale, (low, high), loss = self.scale, self.loss_range, least if -least > most else most
        if self.observation and abs(loss) > scale * MAX_MAGNITUDE:
            raise ValueError(f"the loss {loss:g} is over 1e100 times the scale, {scale:g}: give scale=")
        too_low = least < scale * (low - _RANGE_TOLERANCE)
        too_high = most > scale * (high + _RANGE_TOLERANCE)
        is_inside = self.unbounded or not (self.has_range and (too_low or too_high))
        if is_inside or self.observation:
            return is_inside
        if abs(loss) > scale * (1 + _RANGE_TOLERANCE):
            where = "on the body" if self.feedback == "bandit" else "in one coordinate"
            raise ValueError(
                f"the loss {loss:g} is outside the range [-{scale:g}, {scale:g}]: "
                f"give scale=, the largest size of a loss {where}, or observation= if it is noisy"
            )
        raise ValueError(
            f"the loss {least if too_low else most:g} has a sign that was ruled out: widen loss_range= "
            "(or an adversary's limits=), or give observation= if it is noisy"
        )

    @property
    def noise(self) -> float:
        """The sub-Gaussian scale of the noise on a scaled loss."""
        return self.observation.spread / self.scale if self.observation else 0.0

    @property
    def unbounded(self) -> bool:
        """Whether noise can take an observation out of the losses' range."""
        return self.observation is not None and not self.observation.ends

    @property
    def second_moment(self) -> float:
        """A bound on the mean square of an observed scaled loss."""
        return 1.0 + self.noise**2 if self.unbounded else 1.0

    def known_horizon(self, algorithm: object) -> int:
        if self.horizon is None:
            raise ValueError(f"{type(algorithm).__name__} is tuned to the horizon: give horizon=T")
        return self.horizon
