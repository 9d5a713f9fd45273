"""A Dirichlet prior stays one under the log loss on [0, 1], and in a horse race, where one asset pays."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from geometry import Body, Box, Simplex
from geometry.compiled import inline_kernel
from samplers.interface import draw, mean_of
from samplers.particles.interface import absorb, log_evidence
from samplers.random import gamma, uniform
from samplers.targets.links import LOG, PORTFOLIO, TINY
from samplers.targets.priors import Dirichlet, Prior
from samplers.targets.rows import RowLoss


class Tally(NamedTuple):
    """On [0, 1] there are two parameters, for w and for 1 − w."""

    eta: float
    alpha: np.ndarray
    winnings: np.ndarray  # η times the sum of the logarithms of what the winners paid
    shares: np.ndarray  # scratch


@absorb.register(Tally)
def _absorb(tally: Tally, x: np.ndarray, y: float) -> bool:
    winner = paying = 0
    for i in range(len(x)):
        if x[i]:
            winner, paying = i, paying + 1
    if paying != 1:
        return False
    tally.alpha[winner] += tally.eta * y
    tally.alpha[1] += tally.eta * (1.0 - y)  # a portfolio's y is 1
    tally.winnings[0] += tally.eta * math.log(x[winner])
    return True


@log_evidence.register(Tally)
def _log_evidence(tally: Tally, x: np.ndarray, y: float) -> float:
    return math.nan  # never asked for: under these losses the mixture's prediction is the mean's


@inline_kernel
def _normalise(shares: np.ndarray, out: np.ndarray) -> None:
    mass = 0.0
    for share in shares:
        mass += share
    for i in range(len(out)):
        out[i] = min(max(shares[i] / mass, TINY), 1.0 - 2.0**-53)  # so that every loss is finite


@mean_of.register(Tally)
def _mean_of(tally: Tally, out: np.ndarray) -> None:
    _normalise(tally.alpha, out)


@draw.register(Tally)
def _draw(tally: Tally, rng: np.ndarray, out: np.ndarray) -> None:
    top = -np.inf
    for i, alpha in enumerate(tally.alpha):  # the logarithm of Gamma(α), which underflows for a small α
        tally.shares[i] = math.log(gamma(rng, alpha + 1.0)) + math.log(uniform(rng)) / alpha
        top = max(top, tally.shares[i])
    for i in range(len(tally.shares)):
        tally.shares[i] = math.exp(tally.shares[i] - top)
    _normalise(tally.shares, out)


def is_conjugate(body: Body, prior: Prior | None, loss: RowLoss) -> bool:
    is_unit = isinstance(body, Box) and (body.lower.tolist(), body.upper.tolist()) == ([0], [1])
    fits = (loss.kind == LOG and is_unit) or (loss.kind == PORTFOLIO and isinstance(body, Simplex))
    return fits and (prior is None or isinstance(prior, Dirichlet))


class Counts:
    is_exact = True

    def __init__(self, body: Body, prior: Dirichlet | None, loss: RowLoss) -> None:
        self._length, self._prior = body.ambient_dim, np.full(body.dim + 1, prior.alpha if prior else 1.0)
        self.state = Tally(loss.eta, self._prior.copy(), np.zeros(1), np.zeros(body.dim + 1))

    @property
    def log_normaliser(self) -> float:
        before, after = (gammaln(a).sum() - gammaln(a.sum()) for a in (self._prior, self.state.alpha))
        return float(after - before + self.state.winnings[0])

    @property
    def covariance(self) -> np.ndarray:
        mass = self.state.alpha.sum()
        mean = self.state.alpha[: self._length] / mass
        return (np.diag(mean) - np.outer(mean, mean)) / (mass + 1)

    def take(self, rows: np.ndarray) -> bool:
        return False
