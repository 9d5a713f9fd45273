"""An algorithm is a frozen description; `start` turns it into a learner, which holds the state."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bandits.core.advice import learners_for, learners_with
from bandits.core.delayed import NativeDelay, TakingTurns
from bandits.core.intercepts import FirstRounds
from bandits.core.loop import Block, act, play, update
from bandits.core.members import MemberDraw, OnMembers
from bandits.core.offer import Offer, OnArms, with_offer
from bandits.core.problem import Problem
from bandits.core.running import Running, require_present, shown
from bandits.core.watching import watching
from bandits.feedback.delays import as_delay
from bandits.feedback.noise import Noise, as_noise
from bandits.feedback.observing import FEEDBACKS, Feedback, feedback_width, require_zero_one
from bandits.losses.base import Limits
from bandits.losses.reveal import GIVEN_RULE, Rule
from geometry.bodies.body import Body, require_body
from geometry.compiled.cache import runs_users_kernels
from geometry.compiled.clock import clock
from geometry.compiled.linalg import copy
from geometry.sets.action_set import ActionSet
from geometry.sets.changing.arms import ChangingArms
from geometry.sets.changing.outline import outline_of
from geometry.support.checks import finite_array, require_choice, require_count, require_positive
from geometry.support.docstrings import InheritsParameters
from geometry.support.limits import TooLargeError
from geometry.support.seeds import Stream
from geometry.support.warning import warn

CURVED_ON_SET = (
    "a discrete action set needs linear losses, since a random member's curved loss is not that of its mean:"
    " to play the mixtures of its members, give its .hull"
)


class WrongBodyError(ValueError):
    """A learner is not made for this shape of body."""


class Learner(Running):
    """A running algorithm: call `act`, then `update`, once a round. It can be pickled between any two calls.

    Its attribute `rounds` is the number of rounds that it has finished.

    Parameters
    ----------
    state : named tuple
        Numbers and arrays, of a class with kernels registered for the toolkit's `act` and `update`.
    problem : Problem
        What `Algorithm.build` was told.
    bound : float, optional
        A theorem's bound on the regret, in the user's units.
    """

    problem: Problem
    records_gaps: ClassVar[bool] = False  # whether `update` returns the mixability gap
    loss_kind: str | None = None  # the only kind of loss that its bound is for, if there is one
    member_draw: MemberDraw | None = None  # where the state plays the hull of a discrete set
    covers_noise: bool = False  # whether its bound holds also for observations outside the losses' range
    covers_delay: bool = False  # whether its bound holds also for late losses
    memo_size: int | None = None  # of what `hold` writes, if the state has kernels for late losses
    offer: Offer | None = None  # on changing arms, the buffer that the state reads them from
    rounding = property(lambda self: self.member_draw)  # an alias that released programs use
    fits_constant: bool | None = None  # whether it copes with an intercept unasked; by default, off centre
    _is_watched = False

    def __init__(self, state: Any, problem: Problem, bound: float | None = None) -> None:
        self.state = state
        self.problem = problem
        self.scale, self.offer = problem.scale, problem.offer
        self.rounds = 0
        self._bound = bound
        self._acted = False
        self._checked_at, self._first_rounds = 0, FirstRounds(problem)
        self._is_watched = runs_users_kernels(state)
        width = feedback_width(problem.feedback, problem.body)
        self._round = Block.of(np.zeros((1, width)), problem.body.ambient_dim)

    def act(self, arms: ArrayLike | None = None) -> Any:
        """This round's action. It stays the same until `update` is called.

        Parameters
        ----------
        arms : array_like, optional
            On changing arms, those of this round, as rows.

        Returns
        -------
        ndarray or int
            The action, or the index of the chosen arm.
        """
        if arms is not None or self.offer:
            rounds, before = shown(self.problem, arms, self.rounds), self._round.arms
            if self._acted and rounds and before and not np.array_equal(rounds.rows, before.rows):
                raise ValueError(
                    f"round {self.rounds} has had other arms, and awaits its loss: call update(), or for "
                    "late losses give start() delay="
                )
            self._round = self._round._replace(arms=rounds)
        if not self._acted:
            self._play(GIVEN_RULE, self._round, acting=True, updating=False)
            self._acted = True
        return self.offer.chosen if self.offer else self._round.actions[0].copy()

    @property
    def mean(self) -> np.ndarray:
        """The mean of this round's action, given the past."""
        if not self._acted:
            self.act()
        return self._round.means[0].copy()

    @property
    def mixability_gap(self) -> float | None:
        """That of the last `update`, for the learners that record it."""
        return float(self._round.gaps[0]) if self.records_gaps and self.rounds else None

    def update(self, feedback: ArrayLike, round: int | None = None) -> None:
        """Learn from this round's feedback. Feedback that is refused leaves the learner as it was.

        Parameters
        ----------
        feedback : float or array_like
            The action's loss (bandit), each coordinate's (semi-bandit) or the gradient (full information).
        round : int, optional
            If given, it must be the present round, counted from 0.
        """
        require_present(round, self.rounds)
        if not self._acted and self.problem.feedback != "full":
            raise ValueError("update() needs the loss of an action: call act() first")
        self._round.rows[0] = self.checked(feedback, self._round.actions[0])
        self._play(GIVEN_RULE, self._round, acting=not self._acted, updating=True)
        self._acted = False
        self.rounds += 1
        self.check_health_if_due()

    def play(self, rule: Rule, block: Block) -> None:
        """Play whole rounds in compiled code."""
        self._play(rule, block, acting=True, updating=True)
        self.rounds += len(block.rows)

    def regret_bound(self, comparator: np.ndarray) -> float | None:
        horizon, too_noisy = self.problem.horizon, self.problem.unbounded and not self.covers_noise
        return None if too_noisy or (horizon is not None and self.rounds > horizon) else self._bound

    def check_gradient(self, gradient: np.ndarray) -> None:
        """Raise a ValueError if this finite gradient is outside the learner's range."""

    def check_health(self) -> None:
        """Warn of whatever makes the rounds so far untrustworthy. Called now and then."""

    def check_health_if_due(self) -> None:
        """A check is due whenever the rounds have passed a power of two."""
        if self.rounds.bit_length() > self._checked_at.bit_length():
            self._checked_at = self.rounds
            with clock.paused():
                self._look_for_intercept()
                self.check_health()

    def _look_for_intercept(self) -> None:
        problem = self.problem
        if self.fits_constant or not self._first_rounds.show_a_constant(self._bound is not None):
            return
        if self.fits_constant is False or problem.centred or problem.exploration.centered:
            self._bound = None
            warn(
                "the losses seem to have a constant term, but this learner takes every loss to be 0 at the "
                "origin. It may learn nothing, and has no bound: give start() intercept=True"
            )

    def checked(self, feedback: ArrayLike, action: np.ndarray) -> np.ndarray:
        """The user's feedback on this action, as the loop takes it."""
        problem = self.problem
        if problem.feedback == "full":
            gradient = finite_array("the gradient", feedback, action.shape)
            self.check_gradient(gradient)
            return gradient
        if problem.feedback == "bandit":
            losses = finite_array("the loss", feedback, ())
            least = most = float(losses)
        else:
            losses = finite_array("the coordinates' losses", feedback, action.shape) * (action > 0.5)
            least, most = float(losses.min()), float(losses.max())
        self._check_range(least, most)
        if not self.fits_constant:
            self._first_rounds.add(action, least)
        return losses

    def _check_range(self, least: float, most: float) -> None:
        if not self.problem.admits(least, most):  # the noise is not as declared, so no theorem applies
            self._bound = None

    def run_loop(self, loop: Callable[..., int], played: int, rule: Rule, block: Block, *rest: Any) -> None:
        """Hand the state to a compiled loop, after `played` rounds."""
        arms, rounds = block.arms, len(block.rows)
        if self.offer and arms and len(arms.spans) == 1 and arms.counts[0] > len(self.offer.arms):
            self.offer = Offer.of(self.offer.origin, 2 * arms.counts[0])  # a user's loop may offer any number
            self.state = with_offer(self.state, self.offer)

        def run(watched: Any = None, t: int = 0) -> None:  # `serve` may replace a state that is not watched
            while (t := loop(self._wrapped(watched or self.state, block, t), t, rule, block, *rest)) < rounds:
                self.serve(played + t)

        if not self._is_watched:
            run()
            return
        actions = self.problem.actions
        allowed = self.problem.body if actions is None or self.member_draw else actions
        with watching(self.state, allowed, rounds, played) as state:
            run(state)

    def serve(self, played: int) -> None:
        """Do in Python what the state's `ready` kernel waits for, after so many rounds."""
        raise NotImplementedError

    def _wrapped(self, state: Any, block: Block, first: int) -> Any:
        if self.offer:
            assert block.arms
            return OnArms(state, self.offer, block.arms, np.array([first]), self.problem.body.dim > 0)
        return state if self.member_draw is None else OnMembers(state, self.member_draw)

    def _play(self, rule: Rule, block: Block, *, acting: bool, updating: bool) -> None:
        kind = FEEDBACKS.index(self.problem.feedback)
        self.run_loop(play, self.rounds, rule, block, kind, float(self.scale), acting, updating)


@dataclass(frozen=True)
class Algorithm(InheritsParameters, ABC):
    """A learner's description: small, frozen, picklable, and writable in a study file under its `name`."""

    name: ClassVar[str]
    feedback: ClassVar[Feedback]
    revision: ClassVar[int] = 1  # raised whenever a seed's run changes; studies save it with each run
    plays_members: ClassVar[bool] = False  # of a discrete set, by itself; otherwise one is drawn for it
    plays_changing_arms: ClassVar[bool] = False  # by picking from `problem.offer`, under bandit feedback
    takes_delay: ClassVar[bool] = False  # by itself, with one state; otherwise copies of it take turns
    needs_scale: ClassVar[bool] = True  # otherwise it takes losses of any size, unless a range is stated
    takes_unbounded: ClassVar[bool] = True  # whether its steps are defined for observations of any size

    def start(
        self,
        body: Body,
        horizon: int | None = None,
        seed: int = 0,
        *,
        scale: float = 1.0,
        limits: Limits | None = None,
        loss_range: tuple[float, float] | None = None,
        observation: Noise | None = None,
        delay: Any = None,
        intercept: bool | None = None,
    ) -> Any:
        """Make a fresh learner, for a loop of your own.

        Parameters
        ----------
        body : geometry.Body
            The convex body, discrete set or `ChangingArms` that the actions come from.
        horizon : int, optional
            The number of rounds. A learner that is tuned to it says so if it is missing.
        seed : int, default 0
            Fixes the learner's draws.
        scale : float, default 1
            The largest size that a bandit loss can have, in your units.
        limits : Limits, optional
            Under full information, what the learner may assume of the gradients.
        loss_range : (float, float), optional
            The least and greatest bandit loss, within ±scale. A known sign improves the tuning.
        observation, delay : optional
            The noise and delay to come, as `simulate` takes them. They set the tuning.
        intercept : bool, optional
            Whether a bandit loss is b + <w, g> for an unknown b, such as a base rate. A range that no linear
            loss could meet implies it, such as (0, 1) on a body around the origin. By default the learner
            warns if the losses show one; False says that they have none, whatever they seem to show.

        Returns
        -------
        Learner or DelayedLearner
            The second if there is a delay.
        """
        require_choice("an algorithm's feedback", getattr(self, "feedback", None), FEEDBACKS)
        require_body(body)
        require_count("horizon", horizon, optional=True)
        require_count("seed", seed, 0)
        require_positive("scale", scale)
        arms = None
        if isinstance(body, ChangingArms):
            if not self.plays_changing_arms or self.feedback != "bandit":
                raise WrongBodyError(needs_fixed_set(self))
            arms = outline_of(body, horizon, seed)
            body = arms.envelope.hull
        if self.feedback == "semi-bandit":
            require_zero_one(body)
        if not isinstance(intercept, bool | np.bool_ | None) or (intercept and self.feedback != "bandit"):
            raise ValueError(f"intercept must be False or, under bandit feedback, True; not {intercept!r}")
        horizon = horizon and int(horizon)
        problem = Problem(
            body=body.hull,
            horizon=horizon,
            seed=Stream.LEARNER.source(seed),
            feedback=self.feedback,
            scale=float(scale),
            limits=limits,
            actions=body if isinstance(body, ActionSet) else None,
            has_range=self.needs_scale or loss_range is not None,
            arms=arms,
            intercept=bool(intercept),
            states_intercept=bool(intercept),
            is_linear=intercept is not None and not intercept,
        ).observed(loss_range, as_noise(observation))
        delay = as_delay(delay, horizon)
        if problem.unbounded and not self.takes_unbounded:
            raise ValueError(
                f"{type(self).__name__} needs bounded feedback, and Gaussian noise has no bound: use "
                f"BinaryNoise, or one of {learners_with(Algorithm, 'takes_unbounded', self.feedback)}"
            )
        if delay is None:
            return self._begin(problem, horizon, seed)
        if self.takes_delay:
            learner = self._begin(replace(problem, delay=float(delay.average(horizon))), horizon, seed)
            if learner.memo_size is not None:
                return NativeDelay(learner)
        return TakingTurns(functools.partial(self._begin, problem), delay, horizon, seed)

    def _begin(self, problem: Problem, horizon: int | None, seed: int) -> Learner:
        offer = Offer.for_arms(problem.arms) if problem.arms else None
        problem = replace(problem, horizon=horizon, seed=Stream.LEARNER.source(seed), offer=offer)
        if problem.body.dim == 0:
            return Learner(_OnlyAction(problem.body.chart.origin.copy()), problem, bound=0.0)
        actions, limits, name = problem.actions, problem.limits, type(self).__name__
        if (
            actions
            and limits
            and (limits.kind != "linear" or limits.strong_convexity or limits.exp_concavity)
        ):
            raise ValueError(CURVED_ON_SET)
        try:
            learner = self.build(problem)
        except (WrongBodyError, TooLargeError) as error:
            if actions is None:
                raise
            advice = f"Among those that can are {learners_for(actions, name)}"
            raise type(error)(f"{name} cannot play {actions!r}: {error}. {advice}") from None
        if not hasattr(learner, "act"):
            raise ValueError(
                f"{name}.build must return Learner(state, problem), not a {type(learner).__name__}"
            )
        if actions and not self.plays_members:
            learner.member_draw = MemberDraw.of(actions, Stream.MEMBERS.source(seed))
        return learner

    @abstractmethod
    def build(self, problem: Problem) -> Learner:
        """Make the state, or raise a ValueError that says why this problem cannot be handled.

        Parameters
        ----------
        problem : Problem
            All that is known before the first round.

        Returns
        -------
        Learner
            The running algorithm.
        """


def needs_fixed_set(algorithm: Any) -> str:
    return (
        f"{type(algorithm).__name__} needs a fixed set of actions. Changing arms are played by "
        f"{learners_with(Algorithm, 'plays_changing_arms', 'bandit')}, and by a learner of your own whose "
        "act(arms) returns an index"
    )


class _OnlyAction(NamedTuple):
    point: np.ndarray


@act.register(_OnlyAction)
def _act(state: _OnlyAction, action: np.ndarray, mean: np.ndarray) -> None:
    copy(state.point, action)
    copy(state.point, mean)


@update.register(_OnlyAction)
def _update(state: _OnlyAction, feedback: np.ndarray) -> float:
    return 0.0
