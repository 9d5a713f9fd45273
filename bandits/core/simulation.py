"""One learner against one loss sequence."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bandits.core.learner import CURVED_ON_SET
from bandits.core.player import Player, Watcher
from bandits.core.running import Running
from bandits.core.wrappers import (
    Starter,
    Wrapper,
    feedback_of,
    require_algorithm,
    require_fit_for_curves,
    sees_rows,
    takes,
)
from bandits.feedback.channel import Channel
from bandits.feedback.noise import Noise
from bandits.losses.base import LossStream, blocks
from bandits.losses.clicks import Clicks
from bandits.losses.comparators import Comparator, RegretKind, Segments, require_before
from bandits.losses.linear.adversaries import AdaptiveAdversary, Adversary
from bandits.losses.starting import start_losses
from geometry.bodies.body import Body
from geometry.sets.changing.arms import ChangingArms
from geometry.support.checks import require_count
from geometry.support.limits import TooLargeError, require_memory
from geometry.support.progress import progress_bar, showing_progress


@dataclass(frozen=True, eq=False)
class Run:
    """The result of `simulate`, in your own units. Its curves have an entry for each of `rounds`.

    Attributes
    ----------
    rounds : ndarray
        The checkpoints: up to 300 numbers of rounds played, ending in the horizon.
    regret : ndarray
        The learner's cumulative loss less the comparator's.
    expected_regret : ndarray
        The same, with each action replaced by its mean given the past. It is less noisy.
    loss : ndarray
        The learner's cumulative loss: that which was drawn, also under pseudo-regret.
    bound : float or None
        A theorem's bound on the final regret; for a randomised learner, on its expectation. None where no
        theorem applies.
    best_action : ndarray
        The comparator's action in the last round.
    scale : float
        What the losses were divided by to reach the learner's range.
    seconds : float
        The time spent on the rounds, without set-up, compilation or health checks.
    actions : ndarray or None
        With `record=True`, a row for each round. A vertex found from inequalities has rounding errors.
    mixability_gaps : ndarray or None
        With `record=True`, that of each round, where the learner has them.
    kind : RegretKind
        Which regret this is. `kind.name` says it in words.
    """

    rounds: np.ndarray
    regret: np.ndarray
    expected_regret: np.ndarray
    loss: np.ndarray
    bound: float | None
    best_action: np.ndarray
    scale: float
    seconds: float
    actions: np.ndarray | None = None
    mixability_gaps: np.ndarray | None = None
    kind: RegretKind = RegretKind()

    def __repr__(self) -> str:
        bound = "no bound" if self.bound is None else f"bound {self.bound:.6g}"
        best = np.array2string(self.best_action, 10**4, 4, separator=", ", threshold=8)
        return (
            f"<Run of {self.rounds[-1]:,} rounds{'' if self.actions is None else ', recorded'}\n"
            f"  {self.kind.name} {self.regret[-1]:.6g} (expected {self.expected_regret[-1]:.6g}), {bound}\n"
            f"  loss {self.loss[-1]:.6g}, best action {best}>"
        )


def simulate(
    algorithm: Any,
    body: Body,
    losses: Any,
    horizon: int | None = None,
    seed: int = 0,
    *,
    comparator: str | Segments | None = None,
    pseudo: bool | None = None,
    scale: float | None = None,
    record: bool = False,
    progress: bool | None = None,
    observation: Noise | None = None,
    delay: Any = None,
) -> Run:
    """Play one learner against one loss sequence.

    Parameters
    ----------
    algorithm : Algorithm
        A learner's description, such as `ExpWeights()`, or your own object with a `start` method.
    body : geometry.Body
        The convex body, discrete set or `ChangingArms` that the actions come from.
    losses : Losses, array_like, path or callable
        A sequence such as `Stochastic()`, an array with a row for each round, a file, or an adversary's
        function.
    horizon : int, optional
        The number of rounds, at most 10¹⁰. Stored losses have a length of their own.
    seed : int, default 0
        Fixes the losses, the learner's draws, the noise and the delays.
    comparator : {"final", "running", "dynamic"} or Segments, optional
        What regret is measured against: the best fixed action over the whole horizon (the default), the best
        fixed action up to each checkpoint, each round's best action, or each segment's. Changing arms and
        `Clicks` have only "dynamic".
    pseudo : bool, optional
        Whether learner and comparator pay each round's mean loss, in place of the one drawn. By default they
        do for "dynamic" only.
    scale : float, optional
        A bandit learner sees the losses divided by this; by default their largest size on the body.
    record : bool, default False
        Whether to keep every round's action.
    progress : bool, optional
        Whether to show a progress bar. By default, only on a terminal or in a notebook.
    observation : GaussianNoise or BinaryNoise, optional
        Noise on what the learner sees. Regret is always on the true losses.
    delay : int, array_like or a random delay, optional
        How many rounds late each loss arrives: one number, one for each round, or a distribution such as
        `GeometricDelay(20)`.

    Returns
    -------
    Run
        The regret and the loss at each checkpoint, the bound and the best action.

    Examples
    --------
    >>> import bandits, geometry
    >>> run = bandits.simulate(bandits.Hedge(eta=1), geometry.Simplex(2), [[0, 1]] * 100)
    >>> run.best_action, round(float(run.regret[-1]), 3)
    (array([1., 0.]), 0.964)
    """
    kind = regret_kind(body, comparator, pseudo, losses)
    with showing_progress(progress):
        stream = _start_stream(algorithm, body, losses, horizon, seed, kind)
        return _play_run(algorithm, body, stream, seed, kind, record, scale, observation, delay)


def watch(watcher: Watcher, algorithm: Any, body: Body, losses: Any, horizon: int | None, seed: int) -> Run:
    """The run that `simulate` makes, with somebody looking on."""
    kind = regret_kind(body, losses=losses)
    stream = _start_stream(algorithm, body, losses, horizon, seed, kind)
    return _play_run(algorithm, body, stream, seed, kind, watcher=watcher)


def _play_run(
    algorithm: Any,
    body: Body,
    stream: LossStream,
    seed: int,
    kind: RegretKind,
    record: bool = False,
    scale: float | None = None,
    observation: Noise | None = None,
    delay: Any = None,
    watcher: Watcher | None = None,
) -> Run:
    body = _holding_actions(body, stream)
    recorded = _Record.of(stream.horizon, body.ambient_dim) if record else None
    learner, channel = _start_learner(algorithm, body, stream, seed, scale, observation, delay)
    player = Player(learner, stream, body, channel, watcher)
    rival, rounds = (stream.offered or stream).comparator(kind), checkpoints(stream.horizon)
    paid, expected, drawn = _play_all(player, rival, body, stream, rounds, recorded)
    best = rival.hindsight()
    bound = player.finish(best, kind)
    has_gaps = getattr(learner, "records_gaps", False) and not channel.delay
    return Run(
        rounds=rounds,
        regret=paid - best.values,
        expected_regret=expected - best.values,
        loss=drawn,
        bound=None if channel.noise and not takes(algorithm, "observation") else bound,
        best_action=best.action,
        scale=learner.scale if isinstance(learner, Running) else 1.0,
        seconds=player.seconds,
        actions=recorded.actions if recorded else None,
        mixability_gaps=recorded.gaps if recorded and has_gaps else None,
        kind=kind,
    )


def regret_kind(
    body: Body, comparator: Any = None, pseudo: bool | None = None, losses: Any = None
) -> RegretKind:
    """What these arguments of `simulate` ask for."""
    if not (isinstance(body, ChangingArms) or isinstance(losses, Clicks)):
        return RegretKind.of("final" if comparator is None else comparator, pseudo)
    kind = RegretKind.of("dynamic" if comparator is None else comparator, pseudo)
    if kind.comparator != "dynamic":
        why = (
            "on changing arms no action is on offer in every round"
            if isinstance(body, ChangingArms)
            else "a sum of the chances of Clicks is not convex in the action"
        )
        raise ValueError(f"{why}, so the comparator is 'dynamic', each round's best, and not {comparator!r}")
    has_no_means = callable(losses) or isinstance(losses, AdaptiveAdversary | Adversary)
    return RegretKind("dynamic") if has_no_means and pseudo is None else kind


def _holding_actions(body: Body, stream: LossStream) -> Body:
    """The body itself or, for changing arms, one that holds all those of the run."""
    return stream.offered.outline.envelope if stream.offered else body


class _Record(NamedTuple):
    """Room for what `record=True` keeps of every round."""

    actions: np.ndarray
    gaps: np.ndarray

    @classmethod
    def of(cls, horizon: int, ambient_dim: int) -> "_Record":
        what, advice = f"a record of {horizon:,} actions", "shorten the horizon, or leave out record=True"
        require_memory(horizon * (ambient_dim + 1), what, advice)
        try:
            return cls(np.empty((horizon, ambient_dim)), np.empty(horizon))
        except MemoryError:
            raise TooLargeError(f"{what} does not fit in memory: {advice}") from None


def _play_all(
    player: Player,
    rival: Comparator,
    body: Body,
    stream: LossStream,
    rounds: np.ndarray,
    recorded: _Record | None,
) -> np.ndarray:
    """Three cumulative losses at the checkpoints: as regret counts it, the mean actions', and as drawn."""
    totals, curves, kind = np.zeros((3, 1)), [], rival.kind
    with progress_bar(stream.horizon, "round") as bar:
        for start, stop in blocks(stream.horizon, body):
            block = player.play(start, stop, bar.update)
            means = stream.means(start, stop) if kind.needs_means else None
            paid = means if means is not None and kind.pseudo else block.rows
            totals = totals[:, -1:] + np.cumsum(stream.tally(block.rows, paid, block.actions, block.means), 1)
            if not np.isfinite(totals[:, -1]).all():
                failed = start + 1 + np.argmin(np.isfinite(totals).all(axis=0))
                raise ValueError(f"the learner's total loss is not finite in round {failed}")
            marks = rounds[(start < rounds) & (rounds <= stop)] - start - 1
            if len(marks):
                curves.append(totals[:, marks])
            rival.add(start, paid, means, marks)
            if recorded:
                recorded.actions[start:stop], recorded.gaps[start:stop] = block.actions, block.gaps
    return np.hstack(curves)


def checkpoints(horizon: int) -> np.ndarray:
    """A few hundred rounds, ending in the last, that serve linear and logarithmic axes alike."""
    both = np.concatenate([np.linspace(0, horizon, 201)[1:], np.geomspace(1, horizon, 100)])
    return np.unique(np.rint(both).astype(np.int64).clip(1))


def checked_rounds(rounds: Any, horizon: int) -> list[int]:
    """The user's `rounds`, after which to look at a learner, in order and each once."""
    listed = list(rounds) if isinstance(rounds, Iterable) else []
    for played in listed:
        require_count("each of rounds", played, 0)
    if not listed or max(listed) > horizon:
        raise ValueError(f"rounds must list one or more rounds from 0 to the horizon, {horizon}")
    return sorted(set(map(int, listed)))


def prepare(
    algorithm: Any,
    body: Body,
    losses: Any,
    horizon: int | None,
    seed: int,
    scale: float | None = None,
    observation: Noise | None = None,
    delay: Any = None,
    *,
    comparator: Any = None,
    pseudo: bool | None = None,
) -> tuple[Any, LossStream]:
    """The learner and the stream of a run. Whatever cannot work is refused here, before any round."""
    kind = regret_kind(body, comparator, pseudo, losses)
    stream = _start_stream(algorithm, body, losses, horizon, seed, kind)
    body = _holding_actions(body, stream)
    return _start_learner(algorithm, body, stream, seed, scale, observation, delay)[0], stream


def _start_learner(
    algorithm: Any, body: Body, stream: LossStream, seed: int, scale: Any, observation: Any, delay: Any
) -> tuple[Any, Channel]:
    """The learner, told what is known of these losses, and the channel through which it observes them."""
    channel = Channel(feedback_of(algorithm), stream, body, seed, scale, observation, delay)
    if channel.feedback == "bandit" and not stream.ranks_linearly:
        require_fit_for_curves(algorithm, stream.limits().kind, "scale" in channel.known)
    if sees_rows(algorithm) and body.dim:
        channel.known["loss"] = stream.form
    start = Starter(algorithm, stream.offered.outline if stream.offered else body, channel.known)
    return start(stream.horizon, seed, channel.delay), channel


def _start_stream(
    algorithm: Any, body: Body, losses: Any, horizon: int | None, seed: int, kind: RegretKind
) -> LossStream:
    """Check a run's arguments, and start its losses."""
    require_algorithm(algorithm)
    stream = start_losses(losses, body, horizon, seed)
    if body.hull is not body and not stream.ranks_linearly:
        raise ValueError(CURVED_ON_SET)
    if isinstance(algorithm, Wrapper):
        algorithm.check(stream.horizon)
    require_before(stream.horizon, getattr(kind.comparator, "starts", ()), "Segments")
    if kind.needs_means and not stream.has_means:
        advice = ["pass pseudo=False (--no-pseudo)"] if kind.pseudo else []
        if kind.comparator == Segments():
            advice.append("give Segments its rounds")
        raise ValueError(
            f"{kind.name} needs each round's mean loss, and losses that depend on the learner's actions have "
            f"no means: {' and '.join(advice)}"
        )
    return stream
