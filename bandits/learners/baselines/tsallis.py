"""Tsallis-INF: one learner for stochastic and adversarial arms, which ignores their features."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandits.core.learner import Algorithm, Learner, Problem
from bandits.core.loop import act, update_late
from bandits.learners.baselines.lottery import Lottery, play_arm
from bandits.learners.baselines.vertices import Vertices
from bandits.learners.keys import KeyedLearner, learns_from_key
from geometry import Simplex
from geometry.compiled import kernel
from geometry.support.checks import require_choice, require_positive
from geometry.support.parameters import added_later

_RATES = {"importance-weighted": 2.0, "reduced-variance": 4.0}  # η√t
_SETTLED = 1e-13  # the chances sum to 1 within this, before they are normalised
_MOST_STEPS = 50  # round-off can keep a sum of many terms from settling


@learns_from_key
class TsallisState(NamedTuple):
    rate: float  # η√t
    reduces_variance: bool
    hybrid: bool
    low: float  # of a loss's range
    width: float
    lottery: Lottery
    totals: np.ndarray  # of the estimates, up to a term that all arms share
    normaliser: np.ndarray  # the last round's, from which the search begins
    key: np.ndarray  # the arm, its chance and, to reduce the variance, what each arm's loss is measured from


@kernel
def _weigh(totals: np.ndarray, eta: float, s: float, out: np.ndarray) -> float:
    """out = (η(totals − least)/2 + s)⁻², with the s ≥ 1 for which they sum to 1. Returns s.

    The sum to the power −½ is concave in s and nearly linear, so Newton's method on it cannot fail.
    """
    least, mass = math.inf, 0.0
    for total in totals:
        least = min(least, total)
    for _ in range(_MOST_STEPS):
        mass = slope = 0.0
        for i in range(len(totals)):
            root = 1.0 / (0.5 * eta * (totals[i] - least) + s)
            out[i] = root * root
            mass, slope = mass + out[i], slope + out[i] * root
        if abs(mass - 1.0) <= _SETTLED:
            break
        s = max(1.0, s + mass * (math.sqrt(mass) - 1.0) / slope)
    for i in range(len(out)):
        out[i] /= mass
    return s


@kernel
def _weigh_hybrid(totals: np.ndarray, eta: float, beta: float, s: float, out: np.ndarray) -> float:
    """As `_weigh`, with out = y⁻² where y + β ln y = η(totals − least)/2 + s.

    That is concave in y, and the logarithm of the sum is convex in s, so neither Newton's method can fail.
    """
    least, mass = math.inf, 0.0
    for total in totals:
        least = min(least, total)
    for _ in range(_MOST_STEPS):
        mass = slope = 0.0
        for i in range(len(totals)):
            target = 0.5 * eta * (totals[i] - least) + s
            y = 1.0 / math.sqrt(out[i]) if out[i] > 0.0 else 1.0  # the last solution is near
            for _ in range(_MOST_STEPS):
                step = (target - y - beta * math.log(y)) / (y + beta)
                y = max(1.0, y + step * y)
                if step * step <= _SETTLED / 100:  # the next would be about this square
                    break
            out[i] = 1.0 / (y * y)
            mass, slope = mass + out[i], slope + 2.0 * out[i] / (y + beta)
        if abs(mass - 1.0) <= _SETTLED:
            break
        s = max(1.0, s + mass * math.log(mass) / slope)
    for i in range(len(out)):
        out[i] /= mass
    return s


@act.register(TsallisState)
def _act(state: TsallisState, action: np.ndarray, mean: np.ndarray) -> None:
    clock, chances = state.lottery.clock, state.lottery.chances
    t, total_delay = clock.rounds + 1, clock.total_delay + clock.outstanding
    eta = state.rate / math.sqrt(t)
    if state.hybrid and total_delay:
        beta = 2.0 * math.sqrt(2.0 * total_delay / (t * math.log(len(state.totals))))
        state.normaliser[0] = _weigh_hybrid(state.totals, eta, beta, state.normaliser[0], chances)
    else:
        state.normaliser[0] = _weigh(state.totals, eta, state.normaliser[0], chances)
    play_arm(state.lottery, state.key, action, mean)
    if state.reduces_variance:
        for i in range(len(state.totals)):
            state.key[2 + i] = 0.5 * (chances[i] >= state.rate**2 / t)


@update_late.register(TsallisState)
def _update_late(state: TsallisState, key: np.ndarray, feedback: np.ndarray) -> None:
    state.lottery.clock.outstanding -= 1
    arm, loss = int(key[0]), (feedback[0] - state.low) / state.width
    if state.reduces_variance:
        for i in range(len(state.totals)):
            state.totals[i] += key[2 + i]
        loss -= key[2 + arm]
    state.totals[arm] += loss / key[1]


class _TsallisLearner(KeyedLearner):
    fits_constant = True

    def regret_bound(self, comparator: np.ndarray) -> float | None:
        """With the hybrid regulariser, a total delay D adds √(8D ln K)."""
        bound, state = super().regret_bound(comparator), self.state
        if bound is None or not (total_delay := int(state.lottery.clock.total_delay)):
            return bound
        if not self.covers_delay or state.lottery.clock.rounds > (self.problem.horizon or 0):
            return None
        return bound + self.scale * state.width * math.sqrt(8 * total_delay * math.log(len(state.totals)))


@dataclass(frozen=True)
class TsallisINF(Algorithm):
    """Tsallis-INF, for K arms: the members of a set that can be listed, or a polytope's vertices.

    It suits both stochastic and adversarial losses, and needs no horizon. If Lᵢ adds up the estimates of arm
    i's losses, mapped to [0, 1], round t plays that arm with the chance

        pᵢ = 4/(η·(Lᵢ − x))²,  where x makes the chances sum to 1.

    Parameters
    ----------
    estimator : {"importance-weighted", "reduced-variance"}, default "importance-weighted"
        The first estimates loss/pᵢ, with η = 2/√t. The second has η = 4/√t, and measures a loss from ½ where
        the arm's chance is at least η².
    eta_factor : float, default 1
        Multiplies η.
    hybrid : bool, default False
        For delay: add the entropy to the regulariser, with the weight √(2D/ln K), where D is the total delay
        so far. That gives a bound, but learns stochastic losses more slowly.

    References
    ----------
    Zimmert and Seldin, "Tsallis-INF: An Optimal Algorithm for Stochastic and Adversarial Bandits", and for
    the hybrid, "An Optimal Algorithm for Adversarial Bandits with Arbitrary Delays".

    Examples
    --------
    >>> import bandits, geometry
    >>> bandits.TsallisINF().start(geometry.Simplex(4)).mean
    array([0.25, 0.25, 0.25, 0.25])
    """

    name = "tsallis-inf"
    feedback = "bandit"
    revision = 2
    plays_members = takes_delay = True

    estimator: str = "importance-weighted"
    eta_factor: float = 1.0
    hybrid: bool = added_later(False)

    def __post_init__(self) -> None:
        require_choice("estimator", self.estimator, tuple(_RATES))
        require_positive("eta_factor", self.eta_factor)
        if not isinstance(self.hybrid, bool):
            raise ValueError(f"hybrid must be True or False, not {self.hybrid!r}")

    def build(self, problem: Problem) -> Learner:
        body, (low, high) = problem.actions or problem.body, problem.loss_range
        members = (Vertices.none() if isinstance(body, Simplex) else Vertices.of(body, "TsallisINF")).actions
        lottery = Lottery.of(problem, members)
        arms, width = len(lottery.chances), high - low
        noise = problem.unbounded * problem.noise / width
        reduces_variance = self.estimator == "reduced-variance"
        state = TsallisState(
            rate=_RATES[self.estimator] * self.eta_factor / math.hypot(1.0, noise),
            reduces_variance=reduces_variance,
            hybrid=self.hybrid,
            low=float(low),
            width=float(width),
            lottery=lottery,
            totals=np.zeros(arms),
            normaliser=np.ones(1),
            key=np.zeros(2 + arms * reduces_variance),
        )
        bound = problem.horizon and self._bound(arms, problem.horizon)
        learner = _TsallisLearner(state, problem, bound and bound * width * problem.scale)
        learner.covers_delay = self.hybrid and self.eta_factor == 1 and not reduces_variance
        return learner

    def _bound(self, arms: int, horizon: int) -> float | None:
        """For losses in [0, 1]."""
        root = math.sqrt(arms * horizon)
        if self.estimator == "importance-weighted":  # stability grows with the rate, and the penalty falls
            return 2 * root * (self.eta_factor + 1 / self.eta_factor) + 1
        return 2 * root + 14 * arms * math.log(horizon) + 16 if self.eta_factor == 1 else None
