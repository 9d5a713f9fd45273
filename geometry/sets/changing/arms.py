"""Arms that are new in each round."""

import inspect
from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from geometry.bodies.body import Body
from geometry.sets.changing.rounds import ArmRounds, as_arms
from geometry.support.checks import accepts, require_count
from geometry.support.seeds import Stream

_BATCH_ROUNDS, _BATCH_NUMBERS = 4096, 2**20  # the most that are held at once, but for one large round


class ChangingArms(Body):
    """A new list of arms in each round. A learner is shown them by `act(arms)`, and answers with an index.

    Parameters
    ----------
    arms : array_like or callable
        An array of shape (rounds, arms, coordinates), a list with a matrix for each round, or a function
        `(t, rng)` that returns the matrix of round t, with a row for each arm. Rounds count from 0. The
        function is called more than once for each round, and must take all its randomness from `rng`.

    Examples
    --------
    >>> import geometry
    >>> arms = geometry.ChangingArms(lambda t, rng: rng.normal(size=(t + 1, 2)))
    >>> [offered.shape for offered in arms.rounds(3, seed=0)]
    [(1, 2), (2, 2), (3, 2)]
    """

    def __init__(self, arms: Any) -> None:
        self._source = arms if callable(arms) else _stored(arms)
        if not callable(arms):
            for _ in self.batches(len(self._source), 0):  # each is checked as it is made
                pass
        elif not accepts(inspect.signature(arms), 0, None):
            raise ValueError("a function of arms takes two arguments, (t, rng): the round and a generator")

    @property
    def length(self) -> int | None:
        """The number of rounds; None for a function."""
        return None if callable(self._source) else len(self._source)

    @property
    def ambient_dim(self) -> int:
        return next(self.batches(1, 0)).rows.shape[1]

    @property
    def dim(self) -> int:
        return self.ambient_dim

    def rounds(self, horizon: int | None = None, seed: int = 0) -> Iterator[np.ndarray]:
        """The arms that a run meets, round after round.

        Parameters
        ----------
        horizon : int, optional
            The number of rounds. Stored arms have a length of their own.
        seed : int, default 0
            The run's seed.

        Returns
        -------
        iterator of ndarray
            For each round, its arms as rows.
        """
        require_count("horizon", horizon, optional=self.length is not None)
        require_count("seed", seed, 0)
        self.require_rounds(horizon)
        batches = self.batches(horizon or self.length or 0, seed)
        return (self.spelled_out(batch.rows_of(t)) for batch in batches for t in range(len(batch.spans)))

    def require_rounds(self, horizon: int | None) -> None:
        if horizon and self.length and horizon > self.length:
            raise ValueError(f"the horizon is {horizon} but the arms have only {self.length} rounds")

    def spelled_out(self, rows: np.ndarray) -> np.ndarray:
        """The arms that a round's rows of a batch stand for."""
        return rows.copy()

    def batches(self, horizon: int, seed: int) -> Iterator[ArmRounds]:
        """The rounds, a few thousand at a time. Where they are cut depends on the arms alone."""
        source, start, length = self._source, 0, None
        if isinstance(source, np.ndarray):
            for start, stop in cuts(horizon, source[0].size):
                yield ArmRounds.of(source[start:stop], start)
            return
        rng, held, numbers = Stream.ARMS.generator(seed), [], 0
        for t in range(horizon):
            try:
                value = source(t, rng) if callable(source) else source[t]
            except IndexError as error:
                raise PastTheArms(t, error) from error
            held.append(as_arms(value, t, length))
            length, numbers = held[-1].shape[1], numbers + held[-1].size
            if numbers >= _BATCH_NUMBERS or (t + 1) % _BATCH_ROUNDS == 0 or t + 1 == horizon:
                yield ArmRounds.of(held, start)
                start, held, numbers = t + 1, [], 0

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise ValueError("changing arms are no fixed set: a learner is shown each round's arms by act(arms)")

    contains = argmin = support = facets = vertices = project = contact_points = _refuse
    chart = property(_refuse)

    def __repr__(self) -> str:
        return f"<ChangingArms: {self.length:,} rounds>" if self.length else "<ChangingArms>"


class PastTheArms(ValueError):
    """A function of arms has run out of data."""

    def __init__(self, round: int, cause: object) -> None:
        super().__init__(round, str(cause))
        self.round = round

    def __str__(self) -> str:
        return "the function of arms has no round {}, so the horizon may be past its data: {}".format(
            *self.args
        )


def cuts(horizon: int, numbers: int) -> Iterator[tuple[int, int]]:
    """The first round of each batch and the one after its last, for so many numbers in a round."""
    step = min(_BATCH_ROUNDS, max(1, _BATCH_NUMBERS // numbers))
    return ((start, min(start + step, horizon)) for start in range(0, horizon, step))


def _stored(arms: ArrayLike) -> np.ndarray | list[np.ndarray]:
    """An array of numbers is not copied, since it may be large or on disk."""
    wanted = (
        "arms must have shape (rounds, arms, coordinates), or be a list of matrices or a function (t, rng)"
    )
    if not isinstance(arms, list | tuple):
        array = np.asanyarray(arms)
        if array.dtype.kind in "biuf" and array.ndim == 3 and array.size and not np.ma.is_masked(array):
            return np.asarray(array)
        if array.ndim != 3 and not (array.ndim == 1 and array.dtype == object):
            shown = f"shape {array.shape}" if array.ndim else type(arms).__name__
            raise ValueError(f"{wanted}, not {shown}" + ": one fixed set is Arms" * (array.ndim == 2))
        arms = list(array)
    if not arms:
        raise ValueError(f"{wanted}, but there are no rounds")
    return [as_arms(each, t, None) for t, each in enumerate(arms)]
