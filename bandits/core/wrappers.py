"""Starting an algorithm, ours or a user's, once or as the copies that a wrapper asks for."""

import inspect
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from bandits.core.delayed import DelayedLearner, TakingTurns
from bandits.core.learner import Algorithm, Learner, WrongBodyError, needs_fixed_set
from bandits.core.running import parts_of, problem_of
from bandits.feedback.delays import Delay, as_delay
from bandits.feedback.noise import as_noise
from geometry.bodies.body import Body, require_body
from geometry.sets.changing.arms import ChangingArms
from geometry.sets.changing.outline import outline_of
from geometry.support.checks import accepts, require_count
from geometry.support.docstrings import shares_parameters
from geometry.support.fresh import fresh_copy

_KNOWN = ("scale", "limits", "loss_range", "observation", "intercept")


@dataclass(frozen=True)
class Wrapper(ABC):
    """A learner that plays through copies of another. Subclass it, and write `wrap`.

    Parameters
    ----------
    learner : Algorithm
        What each copy is started from: a built-in learner, your own, or another wrapper.
    """

    name: ClassVar[str]
    takes_delay: ClassVar[bool] = False  # whether `wrap` does; otherwise whole wrappers take turns
    learner: Any

    def __post_init__(self) -> None:
        require_algorithm(self.learner)

    @property
    def feedback(self) -> str:
        return feedback_of(self.learner)

    @property
    def revision(self) -> int:
        return revision_of(self.learner)

    @shares_parameters(Algorithm.start)
    def start(
        self, body: Body, horizon: int | None = None, seed: int = 0, *, delay: Any = None, **known: Any
    ) -> Any:
        """Make a fresh learner, for a loop of your own.

        Parameters
        ----------
        {body, horizon, seed}
        delay : optional
            The delay to come, as `simulate` takes it.
        **known
            The other arguments of `Algorithm.start`. Each copy is told them.

        Returns
        -------
        object
            A running learner, with `act` and `update`.
        """
        require_body(body)
        require_count("horizon", horizon, optional=True)
        require_count("seed", seed, 0)
        for name in known.keys() - {*_KNOWN, *["loss"] * sees_rows(self)}:
            raise TypeError(f"{type(self).__name__}.start() got an unexpected keyword argument {name!r}")
        self.check(horizon)
        if isinstance(body, ChangingArms):  # once, for all copies
            body = outline_of(body, horizon, seed)
        return Starter(self, body, known)(horizon and int(horizon), int(seed), as_delay(delay, horizon))

    def check(self, horizon: int | None) -> None:
        """Raise a ValueError if the wrapper's parameters do not fit a run of this length.

        Parameters
        ----------
        horizon : int or None
            The number of rounds, if it is known.
        """
        if isinstance(self.learner, Wrapper):
            self.learner.check(horizon)

    @abstractmethod
    def wrap(self, start: "Starter", horizon: int | None, seed: int, delay: Delay | None) -> Any:
        """Begin a run.

        Parameters
        ----------
        start : callable
            `start(horizon, seed, delay=None)` makes a copy of the wrapped learner.
        horizon : int or None
            The number of rounds, if it is known.
        seed : int
            The run's seed.
        delay : object or None
            The delay's description, if there is one and the wrapper's `takes_delay` is true.

        Returns
        -------
        object
            Anything with `act` and `update`.
        """


def require_algorithm(algorithm: Any) -> None:
    if isinstance(algorithm, type) or not callable(getattr(algorithm, "start", None)):
        advice = f"write {algorithm.__name__}()" if isinstance(algorithm, type) else "see `ew-bandits list`"
        raise ValueError(f"an algorithm is an instance with a start method, not {algorithm!r}: {advice}")


def feedback_of(algorithm: Any) -> str:
    return getattr(algorithm, "feedback", "bandit")


def revision_of(algorithm: Any) -> int:
    """A user's learner may have none, or mean something else by the word."""
    revision = getattr(algorithm, "revision", 1)
    return revision if type(revision) is int else 1


def takes(algorithm: Any, keyword: str) -> bool:
    """Whether its `start` has room for this keyword."""
    try:
        inspect.signature(algorithm.start).bind_partial(**{keyword: None})
    except TypeError:
        return False
    return True


def _innermost(algorithm: Any) -> Any:
    return _innermost(algorithm.learner) if isinstance(algorithm, Wrapper) else algorithm


def sees_rows(algorithm: Any) -> bool:
    """Whether its `start` takes the form of the loss, and its `update` each round's row."""
    return getattr(_innermost(algorithm), "sees_rows", False)


def require_fit_for_curves(algorithm: Any, kind: str, knows_scale: bool) -> None:
    """Under bandit feedback a curved loss is for a user's learner, since ours estimate a loss vector."""
    algorithm = _innermost(algorithm)
    name = type(algorithm).__name__
    if isinstance(algorithm, Algorithm) and algorithm.build.__module__.startswith("bandits.learners."):
        raise ValueError(
            f"{name} needs linear losses, not {kind} losses: those take a full-information learner, or a "
            "bandit learner of your own"
        )
    if not knows_scale and "scale" in inspect.signature(algorithm.start).parameters:
        raise ValueError(f"these {kind} losses have no bound on this body, and {name} needs one: give scale=")


class Starter:
    """Each call starts the algorithm, with as much of what is `known` of the losses as it can be told.

    With `several`, each call gives a learner of its own, also where a user's `start` returns `self`.
    """

    def __init__(self, algorithm: Any, body: Body, known: dict[str, Any], several: bool = False) -> None:
        self._algorithm, self._body, self._known, self._several = algorithm, body, known, several
        self._where = f"{type(algorithm).__name__}.start"
        self._first: Any = None
        self._unused: Any = None  # the algorithm before any round, if it is its own learner

    def __call__(self, horizon: int | None, seed: int, delay: Delay | None = None) -> Any:
        """Under delay, the learner's `update` takes the round of each loss."""
        algorithm = self._algorithm
        if getattr(type(algorithm), "start", None) is Algorithm.start:
            return algorithm.start(self._body, horizon, seed, delay=delay, **self._known)
        if delay and not self._takes_delay():
            self._several = True
            return TakingTurns(self, delay, horizon, seed)
        algorithm = algorithm if self._unused is None else fresh_copy(self._unused)
        if isinstance(algorithm, Wrapper):
            inner = Starter(algorithm.learner, self._body, self._known, several=True)
            learner = algorithm.wrap(inner, horizon, seed, delay)
        else:
            learner = self._started(algorithm, horizon, seed, {"delay": delay} if delay else {})
        self._check(learner, delay)
        state = parts_of(learner)[0]
        if state is self._first:
            raise ValueError(
                f"copies of it are needed, so {self._where} must return a new learner each time, or self"
            )
        if self._first is None:
            self._first = state
            if self._several and state is _innermost(algorithm):
                self._unused = fresh_copy(algorithm)
        return learner

    def _takes_delay(self) -> bool:
        algorithm = self._algorithm
        return getattr(algorithm, "takes_delay", False) and (
            takes(algorithm, "delay") or not isinstance(algorithm, Algorithm)
        )

    def _started(self, algorithm: Any, horizon: int | None, seed: int, more: dict[str, Any]) -> Any:
        signature = inspect.signature(algorithm.start)
        told = {
            name: value
            for name, value in (self._known | more).items()
            # loss_range must be asked for by name: a `start` may pass **keywords on to what cannot take it.
            if (name in signature.parameters if name == "loss_range" else takes(algorithm, name))
        }
        if accepts(signature, self._body, horizon=horizon, seed=seed, **told):
            return algorithm.start(self._body, horizon=horizon, seed=seed, **told)
        if accepts(signature, self._body, horizon, seed, **told):
            return algorithm.start(self._body, horizon, seed, **told)
        raise ValueError(f"{self._where} must take (body, horizon, seed), not {signature}")

    def _check(self, learner: Any, delay: Delay | None) -> None:
        where, name = self._where, type(self._algorithm).__name__
        if not all(callable(getattr(learner, method, None)) for method in ("act", "update")):
            raise ValueError(
                f"{where} must return an object with act() and update(feedback), not {learner!r}"
            )
        if delay and (
            isinstance(learner, Learner) or not accepts(inspect.signature(learner.update), 0.0, round=0)
        ):
            raise ValueError(f"{name} has takes_delay, so its learner needs update(loss, round)")
        problem, scale = problem_of(learner), self._known.get("scale", 0.0)
        if isinstance(self._body, ChangingArms) and not (
            problem.arms if problem else accepts(inspect.signature(learner.act), None)
        ):
            raise WrongBodyError(needs_fixed_set(self._algorithm))
        if problem is None:
            return
        if problem.feedback != feedback_of(self._algorithm):
            raise ValueError(f"{name} must declare feedback = {problem.feedback!r}")
        if problem.scale < scale * (1 - 1e-9):
            raise ValueError(f"the losses reach {scale:g}: {where} must take scale= and pass it on")
        if as_noise(self._known.get("observation")) and not problem.observation:
            raise ValueError(f"the losses are noisy: {where} must take observation= and pass it on")
        if self._known.get("intercept") and not problem.intercept:
            raise ValueError(f"the losses have a constant term: {where} must take intercept= and pass it on")
        if isinstance(learner, DelayedLearner) and not delay:
            raise ValueError(f"{where} declares a delay, but the run has none: give it to simulate")
