"""Slates: a fixed number of n items."""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.bodies.simplex import contrasts
from geometry.chart import Chart
from geometry.compiled.linalg import clear
from geometry.sets.binary import MAX_COORDINATES, BinarySet
from geometry.sets.designs import balance
from geometry.sets.diagram import Diagram
from geometry.sets.oracles import Peeling, best_member, draw_member
from geometry.support.checks import require_count
from geometry.support.limits import require_at_most

_MOST_BALANCED = 160  # items: the exact design has up to n²/2 members


class Subsets(BinarySet):
    """The 0/1 vectors of length n with `size` ones. `decode` gives the positions of the ones.

    Parameters
    ----------
    n : int
        The number of items.
    size : int
        How many of them an action takes.

    Examples
    --------
    >>> import geometry
    >>> slates = geometry.Subsets(5, 2)
    >>> slates.count, slates.decode(slates.argmin([3, 1, 4, 1, 5]))
    (10, [1, 3])
    """

    def __init__(self, n: int, size: int) -> None:
        require_count("n", n)
        require_count("size", size, 0)
        if size > n:
            raise ValueError(f"there is no subset of size {size} among {n} items: size must be at most n")
        self.n, self.size = int(n), int(size)
        require_at_most(self.n, MAX_COORDINATES, "items")
        super().__init__(math.comb(self.n, self.size), self.n - 1 if 0 < size < n else 0, self.n)

    def oracle(self) -> "SubsetOracle":
        return SubsetOracle(np.zeros(self.size, np.int64), Peeling.of(np.arange(self.n)))

    def diagram(self) -> Diagram:
        """A node says how many items have been taken, and how many passed over."""
        nodes = np.arange((self.size + 1) * (self.n - self.size + 1)).reshape(self.size + 1, -1)
        items = np.indices(nodes.shape).sum(axis=0)
        taking = nodes[:-1], nodes[1:], items[:-1]
        passing = nodes[:, :-1], nodes[:, 1:], np.full_like(nodes[:, 1:], -1)
        return Diagram.of(*map(np.append, taking, passing))

    def _members(self) -> np.ndarray:
        return self.diagram().listed(self.n)

    def _obey(self, rows: np.ndarray) -> np.ndarray:
        return rows.sum(axis=1) == self.size

    def _decode(self, member: np.ndarray) -> list[int]:
        return np.flatnonzero(member > 0.5).tolist()

    def round_chart(self) -> Chart:
        axes, radius = contrasts(self.n), math.sqrt(self.size * (1 - self.size / self.n))
        return Chart(np.full(self.n, self.size / self.n), axes * radius, axes.T / radius)

    def inequalities(self) -> tuple[np.ndarray, np.ndarray]:
        signs = [-1.0] if self.size == 1 else [1.0] if self.size == self.n - 1 else [-1.0, 1.0]
        return np.vstack([sign * np.eye(self.n) for sign in signs]), np.repeat(signs, self.n).clip(0)

    def balanced_members(self) -> tuple[np.ndarray, np.ndarray] | None:
        """All rotations of a few subsets, weighted so that two items meet equally often at any distance."""
        n, rng = self.n, np.random.default_rng(0)
        first = 1.0 * (np.arange(n) < self.size)
        if self.size in (1, n - 1):
            return np.array([np.roll(first, shift) for shift in range(n)]), np.full(n, 1 / n)
        if n > _MOST_BALANCED:
            return None
        bases = rng.permuted(np.tile(first, (50 + 10 * n, 1)), axis=1)
        weights = balance(np.column_stack([(bases * np.roll(bases, d, 1)).sum(axis=1) for d in range(1, n)]))
        if weights is None:
            return None
        members = np.vstack([np.roll(bases[weights > 0], shift, axis=1) for shift in range(n)])
        return members, np.tile(weights[weights > 0] / n, n)

    def describe(self) -> dict[str, Any]:
        return {"kind": "subsets", "n": self.n, "size": self.size}

    def __repr__(self) -> str:
        return f"Subsets({self.n}, {self.size})"


class SubsetOracle(NamedTuple):
    cheapest: np.ndarray  # (size,) scratch
    peeling: Peeling


@best_member.register(SubsetOracle)
def _best(oracle: SubsetOracle, g: np.ndarray, out: np.ndarray) -> None:
    """Keep the cheapest items so far in order."""
    cheapest, size = oracle.cheapest, len(oracle.cheapest)
    for item in range(len(g)):
        place = min(item, size)
        while place and g[item] < g[cheapest[place - 1]]:
            if place < size:
                cheapest[place] = cheapest[place - 1]
            place -= 1
        if place < size:
            cheapest[place] = item
    clear(out)
    for item in cheapest:
        out[item] = 1.0


@draw_member.register(SubsetOracle)
def _draw(oracle: SubsetOracle, x: np.ndarray, u: float, out: np.ndarray) -> None:
    """Systematic sampling: lay the chances end to end, and take the items at u, u + 1, u + 2, …"""
    wanted, ahead = len(oracle.cheapest), u
    for item in range(len(x)):
        ahead -= x[item]
        taken = wanted > 0 and (ahead < 0.0 or wanted == len(x) - item)
        out[item] = 1.0 if taken else 0.0
        if taken:
            wanted, ahead = wanted - 1, ahead + 1.0
