"""From what a user gives as `losses` to the stream that a seed meets."""

import functools
import os
from typing import Any

import numpy as np

from bandits.losses.base import Losses, LossStream, blocks
from bandits.losses.linear.adversaries import Adversary
from bandits.losses.linear.labels import LabelStream, WrongLabels
from bandits.losses.linear.offered import Offered, Offers
from bandits.losses.linear.stored import LossArray, LossFile
from bandits.losses.linear.stream import LinearStream
from geometry.bodies.body import Body, require_body
from geometry.bodies.ellipsoid import Ball
from geometry.sets.changing.arms import ChangingArms
from geometry.sets.changing.labelled import LabelledArms
from geometry.sets.changing.outline import outline_of
from geometry.support.checks import require_count
from geometry.support.limits import MAX_HORIZON, require_at_most, require_memory
from geometry.support.seeds import Stream


def as_losses(losses: Any) -> Losses:
    """What `simulate` makes of its `losses` argument."""
    if isinstance(losses, Losses):
        return losses
    if isinstance(losses, type):
        raise ValueError(f"losses must be an instance: write {losses.__name__}(), not {losses.__name__}")
    if isinstance(losses, list | tuple) and any(isinstance(entry, Losses) for entry in losses):
        raise ValueError("losses must be one sequence; to compare several, give compare a dict by label")
    if isinstance(losses, str) and losses.isalpha() and not os.path.exists(losses):
        raise ValueError(f"{losses}: no such file; a built-in sequence is an object, such as Stochastic()")
    if isinstance(losses, str | os.PathLike):
        return LossFile(os.fspath(losses))
    return Adversary(losses) if callable(losses) else LossArray(losses)


def start_losses(losses: Any, body: Body, horizon: int | None, seed: int) -> LossStream:
    require_body(body)
    require_count("horizon", horizon, optional=True)
    require_at_most(int(horizon or 0), MAX_HORIZON, "rounds in the horizon")
    require_count("seed", seed, 0)
    if isinstance(body, ChangingArms):
        return _start_on_arms(as_losses(losses), body, horizon and int(horizon), seed)
    return as_losses(losses).start(body, horizon and int(horizon), Stream.LOSSES.generator(seed))


def _start_on_arms(losses: Losses, arms: ChangingArms, horizon: int | None, seed: int) -> LossStream:
    """The losses are made for the envelope of the run's arms."""
    horizon = horizon or _own_horizon(losses, arms, seed)
    outline = outline_of(arms, horizon, seed)
    envelope = Offers.envelope(arms, outline, horizon, seed)
    start = functools.partial(start_losses, losses, envelope, horizon, seed)
    if not isinstance(arms, LabelledArms):
        stream = start()
    elif isinstance(losses, WrongLabels):
        stream = LabelStream(outline.envelope, arms.answers(seed)[:horizon])
    else:
        raise ValueError(
            "labelled data has its own losses: those that classification returns, or in a study 'labels'"
        )
    if not stream.ranks_linearly:
        raise ValueError(f"changing arms need linear losses, not {stream.limits().kind} losses")
    stream.offered = Offered(envelope, stream, start)
    return stream


def _own_horizon(losses: Losses, arms: ChangingArms, seed: int) -> int:
    """That of stored losses, or else that of stored arms."""
    if isinstance(arms, LabelledArms):
        return arms.length
    try:
        return start_losses(losses, Ball(np.zeros(arms.ambient_dim), 1.0), None, seed).horizon
    except ValueError:
        if arms.length:  # any other fault comes up again with the horizon
            return arms.length
        raise


def draw_losses(
    sequence: Any, body: Body, horizon: int | None = None, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The loss vectors that `simulate` plays with this seed, and their means.

    Parameters
    ----------
    sequence : Losses, array_like or path
        Linear losses that do not depend on the actions.
    body : geometry.Body
        The body, action set or changing arms that they are for.
    horizon : int, optional
        The number of rounds. Stored losses have a length of their own.
    seed : int, default 0
        The run's seed.

    Returns
    -------
    losses, means : ndarray
        Each has a row for each round.

    Examples
    --------
    >>> import bandits, geometry
    >>> swap = bandits.Piecewise([[0, 1], [1, 0]], starts=[2])
    >>> bandits.draw_losses(swap, geometry.Simplex(2), 3)[1].tolist()
    [[0.0, 1.0], [0.0, 1.0], [1.0, 0.0]]
    """
    stream = start_losses(sequence, body, horizon, seed)
    if stream.adaptive:
        raise ValueError("these losses depend on the learner's actions, so they cannot be drawn beforehand")
    if not isinstance(stream, LinearStream):
        kind = as_losses(sequence).name if stream.ranks_linearly else stream.limits().kind
        raise ValueError(f"{kind} losses are not linear, so they have no loss vectors to draw")
    body = stream.body  # of changing arms, the envelope
    shape = 2, stream.horizon, body.ambient_dim
    require_memory(int(np.prod(shape)), f"the losses of {stream.horizon:,} rounds", "shorten the horizon")
    losses, means = np.empty(shape)
    for start, stop in blocks(stream.horizon, body):
        losses[start:stop], means[start:stop] = stream.rows(start, stop), stream.means(start, stop)
    return losses, means
