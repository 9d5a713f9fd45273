"""The rounds of logistic Thompson sampling. A key is the played action's features, and then its round."""

from typing import Any, NamedTuple

import numpy as np

from bandits.core.loop import act, ready, update_late
from bandits.core.offer import Offer, pick
from bandits.learners.keys import learns_from_key
from bandits.learners.regression.choosing import choose, first_least
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.linalg import copy, dot
from geometry.compiled.products import combine
from geometry.compiled.records import Record
from samplers.interface import draw, mean_of
from samplers.particles.posterior import Fed, feed, is_served


@kernel
def guess(holder: Any, plays_mean: bool, rng: np.ndarray, out: np.ndarray) -> None:
    """A draw of g, or its mean. A mean of 0 prefers no action, so a draw breaks the tie."""
    if plays_mean:
        mean_of(holder, out)
    if not plays_mean or dot(out, out) == 0.0:
        draw(holder, rng, out)


class NotBinaryError(ValueError):
    """A loss is neither 0 nor 1. The state's `counts` say which, as a kernel cannot word it."""


@inline_kernel
def _begin_round(state: Any) -> None:
    state.key[-1] = state.counts.heard + state.counts.outstanding
    state.counts.outstanding += 1


@inline_kernel
def _outcome(state: Any, key: np.ndarray, feedback: np.ndarray) -> float:
    """Count a loss, and give it as the logistic link's label: 1 for a loss of 1, and −1 for 0."""
    loss = feedback[0] * state.scale
    if min(abs(loss), abs(loss - 1.0)) > 1e-9 * state.scale:
        state.counts.refused, state.counts.refused_round = loss, key[-1]
        raise NotBinaryError
    state.counts.outstanding -= 1
    state.counts.heard += 1
    state.counts.lost += loss > 0.5
    return 1.0 if loss > 0.5 else -1.0


@learns_from_key
class OneModel(NamedTuple):
    fed: Fed
    plays_mean: bool
    scale: float
    counts: Record  # of the losses that are `outstanding`, that were `heard`, and that were `lost`
    rng: np.ndarray
    key: np.ndarray  # with an intercept, the last feature is 1
    chooser: Any
    basis: np.ndarray  # of the chart
    guess: np.ndarray  # scratch, as are the next two
    slope: np.ndarray
    point: np.ndarray


@ready.register(OneModel)
def _ready(state: OneModel) -> bool:
    return is_served(state.fed, state.counts.outstanding + 1)


@act.register(OneModel)
def _act(state: OneModel, action: np.ndarray, mean: np.ndarray) -> None:
    guess(state.fed.holder, state.plays_mean, state.rng, state.guess)
    combine(state.guess[: len(action)], state.basis, state.slope)
    choose(state.chooser, state.slope, state.point, action)
    copy(action, state.key)
    copy(action, mean)
    _begin_round(state)


@update_late.register(OneModel)
def _update_late(state: OneModel, memo: np.ndarray, feedback: np.ndarray) -> None:
    feed(state.fed, memo[:-1], _outcome(state, memo, feedback))


@learns_from_key
class ModelPerLabel(NamedTuple):
    """The labels' posteriors stay in Python, or each number of labels would be compiled anew."""

    offer: Offer
    guesses: np.ndarray  # a row for each label, made for the coming round
    news: np.ndarray  # the rows that arrived since then: keys, with the outcome in place of the round
    scale: float
    counts: Record  # also of those rows, `unread`, and of the guesses that are `unused`: 0 or 1
    key: np.ndarray  # the label comes first


@ready.register(ModelPerLabel)
def _has_guesses(state: ModelPerLabel) -> bool:
    return state.counts.unused > 0


@act.register(ModelPerLabel)
def _act_on_labels(state: ModelPerLabel, action: np.ndarray, mean: np.ndarray) -> None:
    offer = state.offer
    copy(offer.row, state.key[1:-1])
    for label in range(offer.labels):
        offer.values[label] = dot(state.guesses[label], state.key[1:-1])
    state.key[0] = best = first_least(offer.values[: offer.labels])
    pick(offer, best, action)
    copy(action, mean)
    _begin_round(state)
    state.counts.unused = 0


@update_late.register(ModelPerLabel)
def _store(state: ModelPerLabel, memo: np.ndarray, feedback: np.ndarray) -> None:
    row = state.news[state.counts.unread]
    copy(memo, row)
    row[-1] = _outcome(state, memo, feedback)
    state.counts.unread += 1
