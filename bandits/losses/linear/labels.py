"""Labelled data as a bandit: the learner names a label, and hears only whether it was right."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bandits.losses.base import Limits, Losses, LossStream
from bandits.losses.linear.stream import LinearStream
from geometry.bodies.body import Body
from geometry.files.examples import read_examples
from geometry.sets.changing.labelled import LabelledArms


@dataclass(frozen=True)
class WrongLabels(Losses):
    """A loss of 1 for a wrong label and 0 for the right one, on labelled data."""

    name = "labels"

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        raise ValueError(
            "the loss of a wrong label needs labelled data: the arms that classification returns"
        )


class LabelStream(LinearStream):
    """A label's action is a unit vector, so a row has the loss of each label."""

    def __init__(self, body: Body, answers: np.ndarray) -> None:
        super().__init__(body, len(answers))
        self._answers = answers

    def rows(self, start: int, stop: int) -> np.ndarray:
        return (self._answers[start:stop, None] != np.arange(self.body.ambient_dim)).astype(float)

    means = rows

    def offsets(self, rows: np.ndarray) -> np.ndarray:
        return np.zeros(len(rows))

    def values(self, rows: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """Not counted from the centre, so that a count of wrong labels is a whole number."""
        return np.einsum("ti,ti->t", rows, actions)

    def scale(self) -> float:
        return 1.0

    def loss_range(self) -> tuple[float, float]:
        return 0.0, 1.0

    def limits(self) -> Limits:
        return Limits(0.0, 1.0)


def classification(
    features: Any,
    labels: Any = None,
    *,
    standardise: bool = True,
    constant: bool = True,
    shuffle: bool = True,
    **options: Any,
) -> tuple[LabelledArms, WrongLabels]:
    """Labelled rows as changing arms and their losses: each round shows a row, and a wrong label costs 1.

    Parameters
    ----------
    features : array_like or path
        An array or a pandas frame with a row for each example, or a table file. A column with no number in
        it becomes a feature of 0s and 1s for each of its values, in sorted order.
    labels : array_like, str or int, optional
        A number or a text for each row; or the name, or position from 0, of the column that holds them.
        A LIBSVM or ARFF file says which that is.
    standardise : bool, default True
        Whether to give each feature mean 0 and variance 1 over all the rows. Without `constant`, the
        first constant column that is not 0 becomes 1.
    constant : bool, default True
        Whether to add a last feature that is always 1.
    shuffle : bool, default True
        Whether each seed plays the rows in a random order of its own.
    **options
        Those of `geometry.files.read_table`. `columns` chooses the features. By default they are all the
        other columns, but for remarks and those that name or count the rows.

    Returns
    -------
    arms : geometry.ChangingArms
        For `simulate` and `compare`. Arm i stands for `arms.labels[i]`; the labels are sorted.
    losses : Losses
        Their losses.

    Examples
    --------
    >>> import bandits
    >>> features, labels = [[-2], [-1], [1], [2]] * 50, ["cold", "cold", "warm", "warm"] * 50
    >>> arms, losses = bandits.classification(features, labels)
    >>> arms.labels, bool(bandits.simulate(bandits.LinUCB(radius=0.5), arms, losses).loss[-1] < 5)
    (('cold', 'warm'), True)
    """
    known = ["standardise", "constant", "shuffle", *(read_examples.__kwdefaults__ or ())]
    for name in options.keys() - known:
        raise TypeError(f"classification() has no option {name!r}: it has {', '.join(known)}")
    for name, value in (("standardise", standardise), ("constant", constant), ("shuffle", shuffle)):
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"{name} must be True or False, not {value!r}")
    examples = read_examples(features, labels, **options)
    return LabelledArms(*examples, standardise, constant, shuffle), WrongLabels()
