"""Generated losses for prediction with expert advice."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bandits.losses.base import Limits, Losses, LossStream, required_horizon
from bandits.losses.linear.generated import GeneratedStream
from geometry import ActionSet, Arms, Body, Simplex
from geometry.sets.changing.outline import Envelope
from geometry.support.checks import require_choice, require_number


class _ExpertStream(GeneratedStream):
    coins = True

    def scale(self) -> float:
        if isinstance(self.body, Arms):
            sums = (part.clip(0).sum(axis=1).max() for part in (self.body.points, -self.body.points))
            return float(max(sums)) or 1.0
        return float(self.body.support(np.ones(self.body.ambient_dim))) or 1.0

    def loss_range(self) -> tuple[float, float]:
        signed = isinstance(self.body, Arms) and self.body.points.min() < 0
        return super().loss_range() if signed else (0.0, self.scale())

    def limits(self) -> Limits:
        return Limits(0.0, 1.0)


@dataclass(frozen=True)
class Experts(Losses):
    """Each expert loses 0 or 1 on a fair coin; in the "easy" setting one of them loses less often by `gap`.

    The experts are the corners of a `Simplex`. On a discrete set or changing arms, each coordinate is one.

    Parameters
    ----------
    setting : {"easy", "hard"}, default "easy"
        "hard" has no better expert. For d experts and T rounds, that forces regret near √(T ln d/2) on every
        learner.
    gap : float, default 0.1
        The better expert loses with the chance ½ − gap.
    """

    name = "experts"
    setting: Literal["easy", "hard"] = "easy"
    gap: float = 0.1

    def __post_init__(self) -> None:
        require_choice("setting", self.setting, ("easy", "hard"))
        require_number("gap", self.gap, 0, 0.5)

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        if not isinstance(body, Simplex | ActionSet | Envelope):
            raise ValueError(f"expert losses need a Simplex, with a vertex for each expert, not {body!r}")
        chances = np.full(body.ambient_dim, 0.5)
        chances[rng.integers(len(chances))] -= self.gap if self.setting == "easy" else 0.0

        return _ExpertStream(
            body,
            required_horizon(self, horizon),
            np.empty(0),
            means=lambda t: np.tile(chances, (len(t), 1)),
            scatter=lambda means: (rng.random(means.shape) < means).astype(float),
        )
