"""What every started learner of ours offers, whether it has one state or is made of copies of another."""

from numbers import Number
from typing import Any

import numpy as np

from bandits.core.problem import Problem
from bandits.losses.comparators import Hindsight
from geometry.sets.changing.rounds import ArmRounds
from geometry.support.wording import counted


class Running:
    """Beside `act` and `update` it has `mean`, and `play` for whole blocks of rounds in compiled code."""

    problem: Problem | None  # None for copies of a user's learner, which play one call at a time
    scale: float
    rounds: int
    plays_in_order: bool = True  # whether `play` does, as losses that depend on past actions need

    def __repr__(self) -> str:
        problem = self.problem
        place = f" on {problem.arms or problem.actions or problem.body!r}" if problem else ""
        return f"<Learner{place}, after {counted(self.rounds, 'round')}>"

    def learners(self) -> list[Any]:
        """Those with a state of their own that it now consists of."""
        return [self]

    def regret_bound(self, comparator: np.ndarray) -> float | None:
        """What a theorem promises for the rounds so far. It takes your word for the range of the losses.

        Parameters
        ----------
        comparator : ndarray
            The fixed action that the regret is measured against.

        Returns
        -------
        float or None
            The bound, in your own units; None where no theorem applies.
        """
        return None

    def switching_bound(self, switches: int) -> float | None:
        """Likewise, against any sequence of actions that changes so many times."""
        return None

    def moving_bound(self, best: Hindsight) -> float | None:
        """Likewise, against this comparator, whose action may change."""
        return self.switching_bound(best.switches)


def shown(problem: Problem, arms: Any, round: int) -> ArmRounds | None:
    """The arms that `act` was given, checked and in the loop's form; None on a fixed set."""
    if isinstance(arms, Number) and not problem.labels:
        raise ValueError(
            f"act() takes no count or round, such as {arms}: it gives one action. For several before their "
            "losses come, give start() delay=, and call act once for each"
        )
    if (arms is None) != (problem.arms is None):
        raise ValueError(
            "this learner was started on changing arms: call act(arms), with those of this round"
            if problem.arms
            else "this learner was started on a fixed set: call act(), or start it on ChangingArms"
        )
    return problem.arms.checked(arms, round) if problem.arms else None


def require_one_round(round: Any) -> None:
    if isinstance(round, range | slice) or np.ndim(round):
        raise ValueError(
            f"update() takes one round's loss, not those of {round!r:.40}: call it once for each"
        )


def require_present(round: Any, present: int) -> None:
    """Without delay, the only `round` that `update` takes is the present one."""
    if round is not None:
        require_one_round(round)
        if round != present:
            raise ValueError(
                f"round {round!r} is not the present one, {present}: for late losses, give start() delay="
            )


def problem_of(learner: Any) -> Problem | None:
    """None unless the learner, and all that it is made of, is ours."""
    return learner.problem if isinstance(learner, Running) else None


def parts_of(learner: Any) -> list[Any]:
    return learner.learners() if isinstance(learner, Running) else [learner]


def mean_action(learner: Any, action: np.ndarray) -> Any:
    """The conditional mean of the action just played, if the learner tells it."""
    return getattr(learner, "mean" if isinstance(learner, Running) else "action_mean", action)


def ask(learner: Any, arms: Any) -> tuple[Any, Any]:
    """A copy's action and its mean. On changing arms the action is an index, and only ours tell a mean."""
    if arms is not None:
        return learner.act(arms), learner.mean if problem_of(learner) else None
    action = np.array(learner.act(), dtype=float, ndmin=1)
    return action, mean_action(learner, action)
