"""A design for a polytope with too many vertices to list, grown from those that a search finds."""

from collections.abc import Iterator

import numpy as np

from geometry.john.annealing import anneal
from geometry.john.design import Design, frank_wolfe, lift, reweigh, spanning_weights, whiten
from geometry.john.search import ascend, new_team
from geometry.polytope.linear_program import pivot_cost, solve
from geometry.polytope.pivoting import Tableau
from geometry.polytope.whitening import squared_lengths
from geometry.support.limits import TooLargeError
from geometry.support.progress import progress_bar

# Work is counted in multiplications, not timed, so that the result repeats.
_PIVOTS = 3.5e6
_MAX_BUDGET = 4e11
_MAX_START = 1.3e11  # to find the first vertices
_FITTING = 0.8  # the share of the budget after which the weights stay as they are
_CLOSE = 1e-3  # a leverage within this share of n is as good as John's
_QUIET = 8  # searches in a row that must find nothing worse

# Annealing also wins in fewer dimensions, but lowering this would change the seeded runs on such bodies.
_ANNEALED_DIM = 100
_ANNEALING = 1.8e12  # multiplications, in single precision and by BLAS
_ROUNDS = 30
_STEPS = 100, 500  # in the first round and the last that is fitted
_CHECKING_STEPS = 1000


def _spanning_vertices(tableau: Tableau) -> np.ndarray:
    """The two ends of the body in dim directions, each at right angles to the chords found before it."""
    dim = tableau.rows.shape[1]
    ends, unexplored = [], np.eye(dim)
    with progress_bar(dim, "axis") as bar:
        for _ in range(dim):
            direction = unexplored[squared_lengths(unexplored).argmax()]
            ends.append(solve(tableau, np.array([direction, -direction])))
            chord = unexplored @ (ends[-1][0] - ends[-1][1])
            unexplored -= np.outer(chord, chord) / (chord @ chord)
            bar.update()
    return np.vstack(ends)


class _Pool:
    """The points found so far, with a design on them. That of a symmetric body stands for ±points."""

    def __init__(self, rows: np.ndarray, symmetric: bool) -> None:
        self.rows, self.team, self.symmetric = rows, new_team(rows), symmetric
        self.rng = np.random.default_rng(0)
        self.points = _spanning_vertices(self.team[0])
        self.weights = spanning_weights(self.features())

    def features(self) -> np.ndarray:
        return self.points if self.symmetric else lift(self.points)

    def leverages(self) -> np.ndarray:
        return squared_lengths(whiten(self.features(), self.weights))

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The design's mean, and the Cholesky factor of its covariance."""
        center = np.zeros(self.points.shape[1]) if self.symmetric else self.weights @ self.points
        spokes = (self.points - center)[self.weights > 0]
        return center, np.linalg.cholesky(spokes.T @ (spokes * self.weights[self.weights > 0, None]))

    def search(self, count: int) -> int:
        """Add local maxima of the leverage, from the vertices that random directions lead to."""
        center, lower = self.moments()
        root = np.linalg.inv(lower)
        directions = self.rng.normal(size=(count, len(center))) @ root
        found, pivots = ascend(self.team, root.T @ root, center, directions)
        self._add(found)
        return pivots

    def search_by_annealing(self, count: int, steps: int, climbs: int) -> None:
        """Add points near local maxima, and the vertices that the best few of them lead to."""
        center, lower = self.moments()
        root = np.linalg.inv(lower)
        found = anneal(self.rows, center, lower, self.rng.normal(size=(count, len(center))), steps)
        white = (found - center) @ root.T
        best = np.argsort(-squared_lengths(white), kind="stable")[:climbs]
        self._add(np.vstack([found, ascend(self.team, root.T @ root, center, white[best] @ root)[0]]))

    def _add(self, found: np.ndarray) -> None:
        points = np.vstack([self.points, found])
        weights = np.append(self.weights, np.zeros(len(points) - len(self.weights)))
        shadows = (points @ np.cos(np.arange(points.shape[1]))).round(10)
        distinct = weights > 0
        distinct[np.unique(shadows, return_index=True)[1]] = True
        self.points, self.weights = points[distinct], weights[distinct]

    def refit(self, steps: int) -> None:
        """Give the new points a share of the weight, improve all weights, and drop the points without any."""
        weights = np.where(self.weights > 0, self.weights, 1 / len(self.weights))
        weights = reweigh(self.features(), weights / weights.sum(), steps)
        self.points, self.weights = self.points[weights > 0], weights[weights > 0]

    def design(self) -> Design:
        points, weights = self.points[self.weights > 0], self.weights[self.weights > 0]
        leverage = float(self.leverages().max())
        if self.symmetric:
            return Design(np.vstack([points, -points]), np.tile(weights / 2, 2), leverage + 1, False)
        return Design(points, weights, leverage, False)


def _grow_by_pivoting(pool: _Pool) -> Iterator[float]:
    """Yields the share of the work that is done."""
    count, dim = pool.rows.shape
    n, cost = dim + (not pool.symmetric), pivot_cost(count, dim)
    budget = min(_PIVOTS * cost, _MAX_BUDGET)
    batch = int(np.clip(budget / (300 * dim * cost), 20, 400))
    spent, quiet, excess = 0.0, 0, 1.0
    while spent < budget and quiet < _QUIET:
        if spent < _FITTING * budget:
            tolerance = np.clip(excess / 10, _CLOSE / 2, 0.05)
            pool.weights = frank_wolfe(pool.features(), pool.weights, tolerance, passes=3)
            spent += 100 * n**2 * (int(np.count_nonzero(pool.weights)) + 10 * n)
        spent += max(pool.search(batch), batch) * cost + pool.points.size * dim
        excess = pool.leverages().max() / n - 1
        quiet = quiet + 1 if excess <= _CLOSE else 0
        yield spent / budget


def _grow_by_annealing(pool: _Pool) -> Iterator[float]:
    """Yields the share of the work that is done. Rounds grow more careful as the design settles."""
    count, dim = pool.rows.shape
    fitted, climbs = round(_FITTING * _ROUNDS), len(pool.team)
    point_steps = _ANNEALING / _ROUNDS / (count * (2 * dim + 50))
    batch = min(32 + dim**2 // 64, int(point_steps / np.mean(_STEPS)))  # there are dim²/2 moments to fit
    for done, steps in enumerate(np.linspace(*_STEPS, fitted, dtype=int), 1):
        pool.search_by_annealing(batch, steps, climbs)
        pool.refit(8 if done < fitted else 30)
        yield done / _ROUNDS
    for done in range(fitted + 1, _ROUNDS + 1):
        pool.search_by_annealing(int(batch * np.mean(_STEPS) / _CHECKING_STEPS), _CHECKING_STEPS, 3 * climbs)
        pool.search(climbs)
        yield done / _ROUNDS


def grow_design(rows: np.ndarray, symmetric: bool) -> Design:
    """Alternate between the best weights on the known points and a search for higher leverages.

    The end of the budget only searches, so the leverage reported is one that the design was not fitted to.
    A body that is `symmetric` about z = 0 gets a symmetric design.
    """
    count, dim = rows.shape
    if 6 * dim**2 * pivot_cost(count, dim) > _MAX_START:
        raise TooLargeError(
            f"a polytope with {count:,} facets in {dim} dimensions is too large for John's exploration:"
            " dim³ (facets + 3 dim) may be about 2·10¹⁰ at most"
        )
    pool = _Pool(rows, symmetric)
    with progress_bar(100, "%") as bar:
        for done in _grow_by_annealing(pool) if dim >= _ANNEALED_DIM else _grow_by_pivoting(pool):
            bar.update(min(100, int(100 * done)) - bar.n)
    return pool.design()
