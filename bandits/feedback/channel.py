"""The layer between one run's losses and its learner."""

import math
from typing import Any

import numpy as np

from bandits.feedback.delays import as_delay
from bandits.feedback.noise import as_noise, require_between_ends
from bandits.feedback.observing import FEEDBACKS, feedback_width, observe, require_zero_one
from bandits.feedback.schedule import Schedule
from bandits.losses.base import LossStream, MeasuredRange, reach_of
from bandits.losses.linear.stream import LinearStream
from geometry import Body
from geometry.support.checks import require_choice, require_positive
from geometry.support.seeds import Stream

_RANGE_TOLERANCE = 1e-6


class Channel:
    """It draws the noise and the delays from streams of their own, which all learners of a seed share.

    `known` is what the learner is told of the losses beforehand, as keywords of `start`.
    """

    def __init__(
        self,
        feedback: str,
        stream: LossStream,
        body: Body,
        seed: int,
        scale: float | None,
        observation: Any,
        delay: Any,
    ) -> None:
        require_choice("an algorithm's feedback", feedback, FEEDBACKS)
        if feedback == "semi-bandit":
            require_zero_one(body)
        self.feedback, self._width = feedback, feedback_width(feedback, body)
        self.noise, self.delay = as_noise(observation), as_delay(delay, stream.horizon)
        self.schedule = Schedule(self.delay, stream.horizon, seed) if self.delay else None
        self._rng = Stream.NOISE.generator(seed)
        limits = None if feedback == "bandit" else stream.limits()
        losses = stream.offered or stream
        low, high = loss_range = (
            (limits.gradient_low, limits.gradient_high) if limits else losses.loss_range()
        )
        if isinstance(stream, LinearStream):
            loss_range = MeasuredRange.of(low, high, reach_of(loss_range))
        # The range of a curved loss may be infinite, or far too wide. A user's scale then takes its place.
        size = math.inf if scale is None else scale
        self.is_range_sure = bool(limits or stream.ranks_linearly or max(-low, high) < size)
        if not self.is_range_sure:
            require_positive("scale", scale, optional=True)
            low, high = loss_range = max(low, -size), min(high, size)
        if self.noise:
            require_positive("scale", scale, optional=True)
            self.noise = self.noise.on(low, high, None if feedback == "full" else scale)
            if stream.compiled:  # otherwise the range is only the user's word, and each round is checked
                require_between_ends(self.noise, low, high)
        self.ends = np.array(self.noise.ends if self.noise else (), float)
        self.known: dict[str, Any] = {"observation": self.noise} if self.noise else {}
        if feedback == "full":
            self.known["limits"] = limits
        elif self.is_range_sure or scale:
            self.known |= {"scale": self._scale(max(-low, high) or 1.0, scale), "loss_range": loss_range}

    def _scale(self, needed: float, given: float | None) -> float:
        if given is not None and not given >= needed * (1 - 1e-9):
            where = "on the body" if self.feedback == "bandit" else "in one coordinate"
            raise ValueError(f"scale is {given!r}, but the losses reach {needed:g} {where}")
        return max([given or needed, *np.abs(self.ends).tolist()])

    def draw_noise(self, rounds: int) -> np.ndarray:
        """A row for each of the next rounds."""
        return self.noise.draw(self._rng, (rounds, self._width)) if self.noise else np.empty((rounds, 0))

    def observed(self, loss: float, gradient: np.ndarray, action: np.ndarray, noise: np.ndarray) -> Any:
        """What a learner that is played from Python is told."""
        if self.noise:
            self._check_range(np.array([loss]) if self.feedback == "bandit" else gradient, action)
        if self.noise or self.feedback == "semi-bandit":
            gradient = np.array(gradient, float)
            observe(FEEDBACKS.index(self.feedback), float(loss), action, noise, self.ends, gradient)
            loss = float(gradient[0])
        return loss if self.feedback == "bandit" else gradient

    def _check_range(self, true: np.ndarray, action: np.ndarray) -> None:
        """A learner that expects noise cannot see that an adversary has left its range."""
        assert self.noise
        true = true[action > 0.5] if self.feedback == "semi-bandit" else true
        if not len(true):
            return
        low, high = float(true.min()), float(true.max())
        require_between_ends(self.noise, low, high)
        if max(-low, high) > self.known.get("scale", np.inf) * (1 + _RANGE_TOLERANCE):
            raise ValueError(
                f"a loss of size {max(-low, high):g} is past the scale, {self.known['scale']:g}: give scale="
            )
