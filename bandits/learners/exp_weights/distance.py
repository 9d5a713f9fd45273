"""How far a learner's cloud of chains is from its exact posterior, as a run goes on."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bandits.core.learner import Learner
from bandits.core.loop import Block
from bandits.core.simulation import checked_rounds, prepare, simulate
from bandits.learners.exp_weights.flows.learner import FlowLearner
from bandits.learners.exp_weights.paper_learner import MeanPlay
from bandits.learners.exp_weights.sampled import TrackerLearner
from bandits.losses.reveal import Rule
from geometry import Body
from geometry.support.docstrings import shares_parameters
from geometry.support.seeds import Stream
from samplers.cloud import Cloud
from samplers.distance import energy_distance, reference_draws
from samplers.exact import has_exact_sampler
from samplers.interface import mean_of

_LOOKS = 20
_MOST_CHAINS = 1024  # of a cloud that are measured, since all their pairs are


@dataclass(frozen=True, eq=False)
class CloudDistance:
    """The result of `cloud_distance`."""

    rounds: np.ndarray
    distance: np.ndarray  # after each of the rounds
    chance: float  # the mean distance of a perfect cloud of that size: 1/particles
    reference: str  # "exact", or the walk whose long run stood in for the posterior


@shares_parameters(simulate)
def cloud_distance(
    algorithm: Any,
    body: Body,
    losses: Any,
    horizon: int | None = None,
    seed: int = 0,
    *,
    rounds: Iterable[int] | None = None,
    scale: float | None = None,
) -> CloudDistance:
    """The distance of the cloud from the exact posterior at its θ, in the run that `simulate` would make.

    The cloud is the set of the learner's Markov chains. The measure is the energy distance (2E|X − Y| − E|X −
    X′|)/E|Y − Y′| − 1 between a chain X and a draw Y, in units of the posterior's covariance. An exact
    sampler has 0. `MeanPlay` is measured by the one point that it plays, which has about 0.4.

    Parameters
    ----------
    algorithm : Algorithm
        `ExpWeights`, `MeanPlay`, `AdaptiveExpWeights`, `VertexExpWeights` or `ContinuousExpWeights`.
    {body, losses, horizon, seed}
    rounds : list of int, optional
        After how many rounds to measure. By default 20 times, evenly spaced.
    {scale}

    Returns
    -------
    CloudDistance
        It has `rounds`; the `distance` after each; `chance`, the mean distance of as many independent exact
        draws, or 0 with no chains and for mean-play; and `reference`, which is "exact" or the walk whose long
        run stood in for the posterior.

    Examples
    --------
    >>> import bandits, geometry
    >>> learner = bandits.ExpWeights("coordinate", particles=32)
    >>> found = bandits.cloud_distance(learner, geometry.Simplex(5), bandits.Stochastic(), 2000)
    >>> found.chance, bool(found.distance.mean() < 1.5 * found.chance)
    (0.03125, True)
    """
    learner, stream = prepare(algorithm, body, losses, horizon, seed, scale)
    if not (hasattr(algorithm, "sampler") and isinstance(learner, TrackerLearner)):
        raise ValueError(
            f"{type(algorithm).__name__} has no cloud here: use ExpWeights, MeanPlay, AdaptiveExpWeights, "
            "VertexExpWeights or ContinuousExpWeights, on a body of more than one point"
        )
    keeper, tracker, exact = learner.keeper, learner.keeper.tracker, has_exact_sampler(learner.keeper.prior)
    walks, plays_mean = isinstance(tracker, Cloud), isinstance(algorithm, MeanPlay)
    if isinstance(learner, FlowLearner) or not (walks or exact):
        raise ValueError(
            "the learner keeps weights or a flow in place of a posterior: "
            "give it a cloud with sampler='coordinate'"
        )
    if rounds is None:
        rounds = [-(-stream.horizon * part // _LOOKS) for part in range(1, _LOOKS + 1)]
    looks, distances = checked_rounds(rounds, stream.horizon), []

    def measure(played: int) -> float:
        if plays_mean:
            points = np.zeros((1, body.dim))
            mean_of(tracker, points[0])
        elif walks:
            points = tracker.points()[:_MOST_CHAINS]
        else:
            return 0.0
        source = Stream.REFERENCE.source(seed, played)
        theta = keeper.theta if walks else learner.theta @ body.chart.basis  # type: ignore[attr-defined]
        return energy_distance(points, reference_draws(keeper, theta, source))

    watched = _Watched(learner, looks, lambda played: distances.append(measure(played)))
    simulate(watched, body, losses, horizon, seed, scale=scale)
    chance = 1 / min(tracker.particles, _MOST_CHAINS) if walks and not plays_mean else 0.0
    return CloudDistance(np.array(looks), np.array(distances), chance, "exact" if exact else "coordinate")


class _Watched(Learner):
    """Plays on a learner's own state in `simulate`, and calls `look` after each of the given rounds."""

    def __init__(self, learner: Learner, rounds: list[int], look: Callable[[int], None]) -> None:
        super().__init__(learner.state, learner.problem)
        self.member_draw, self.feedback = learner.member_draw, learner.problem.feedback
        self._learner = learner
        self._due, self._look = rounds[::-1], look
        self._look_if_due()

    def start(self, body: Body, horizon: int, seed: int) -> "_Watched":
        return self

    def serve(self, played: int) -> None:
        self._learner.serve(played)

    def play(self, rule: Rule, block: Block) -> None:
        while self._due and (ahead := self._due[-1] - self.rounds) <= len(block.rows):
            super().play(rule, block.part(0, ahead))
            self._look_if_due()
            block = block.part(ahead, len(block.rows))
        super().play(rule, block)

    def update(self, feedback: Any, round: int | None = None) -> None:
        super().update(feedback, round)
        self._look_if_due()

    def _look_if_due(self) -> None:
        if self._due and self._due[-1] == self.rounds:
            self._look(self._due.pop())
