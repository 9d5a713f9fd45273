"""Time a peer's learner, and replay our run to it. `peers.py` runs this in the peers' own environment."""

import time

import numpy as np
from coba.learners import LinUCBLearner
from scipy.optimize import minimize_scalar
from SMPyBandits.Policies import TsallisInf, UCBalpha


class LinUCB:
    """coba's radius is a constant, as ours is with noise=0."""

    def __init__(self, given: dict) -> None:
        self.features = given["features"]
        self.arms = [tuple(row) for row in self.features.tolist()]
        self.numbers = {arm: number for number, arm in enumerate(self.arms)}
        self.alpha = self.features.shape[1] ** 0.5
        self.learner = LinUCBLearner(self.alpha, features=["a"])

    def choose(self) -> list[int]:
        return [self.numbers[self.learner.predict(None, self.arms)[0]]]

    def learn(self, arms: list[int], losses: np.ndarray) -> None:
        self.learner.learn(None, self.arms[arms[0]], -float(losses[arms[0]]), 1.0)

    def agrees(self, arms: list[int], chances: np.ndarray, losses: np.ndarray) -> bool:
        """Arms that tie may be taken in any order."""
        both = self.features[self.choose() + arms]
        spreads = np.sqrt((both @ self.learner._A_inv * both).sum(axis=1))
        hopes = both @ self.learner._theta + self.alpha * spreads
        self.learn(arms, losses)
        return abs(hopes[0] - hopes[1]) < 1e-7


class CombUCB:
    """UCB with several plays. SMPyBandits counts them as time, where the paper counts rounds."""

    def __init__(self, given: dict) -> None:
        self.policy, self.size = UCBalpha(given["losses"].shape[1], alpha=3), int(given["played"][0].sum())
        self.policy.startGame()

    def choose(self) -> list[int]:
        return self.policy.choiceMultiple(self.size)

    def learn(self, arms: list[int], losses: np.ndarray) -> None:
        for arm in arms:
            self.policy.getReward(arm, 1 - losses[arm])
        self.policy.t -= self.size - 1

    def agrees(self, arms: list[int], chances: np.ndarray, losses: np.ndarray) -> bool:
        """By its indices: where they tie, its own draw can pass over a higher one."""
        self.policy.computeAllIndex()
        index = self.policy.index
        same = np.allclose(np.sort(index)[-self.size :], np.sort(index[arms]), 0, 1e-7)
        self.learn(arms, losses)
        return same


class TsallisINF:
    def __init__(self, given: dict) -> None:
        self.policy = TsallisInf(given["losses"].shape[1])
        self.policy.startGame()

    def choose(self) -> list[int]:
        return [self.policy.choice()]

    def learn(self, arms: list[int], losses: np.ndarray) -> None:
        self.policy.getReward(arms[0], 1 - losses[arms[0]])

    def agrees(self, arms: list[int], chances: np.ndarray, losses: np.ndarray) -> bool | None:
        """On our estimates: SMPyBandits divides a loss by a chance that an Exp3 step has already changed.

        None where its search for the normaliser ends above the least total, which the paper rules out.
        """
        self.policy.getReward(arms[0], 1.0)  # a loss of zero only brings the chances up to date
        totals, eta = self.policy.cumulative_losses, self.policy.eta
        is_valid = minimize_scalar(lambda x: (np.sum((eta * (totals - x)) ** -2.0) - 1) ** 2).x < totals.min()
        totals[arms] += losses[arms] / chances[arms]
        return np.allclose(self.policy.weights, chances, 1e-4, 0) if is_valid else None


def timed_and_replayed(name: str, given: dict[str, np.ndarray]) -> tuple[float, np.ndarray]:
    kind = {peer.__name__: peer for peer in (LinUCB, CombUCB, TsallisINF)}[name]
    np.random.seed(0)  # noqa: NPY002, SMPyBandits draws from the global stream
    peer, began = kind(given), time.perf_counter()
    for losses in given["losses"]:
        peer.learn(peer.choose(), losses)
    seconds, peer = time.perf_counter() - began, kind(given)
    rounds = zip(given["played"], given["chances"], given["losses"], strict=True)
    agreed = [peer.agrees(np.flatnonzero(played).tolist(), *rest) for played, *rest in rounds]
    return seconds / len(agreed), np.array([each for each in agreed if each is not None])
