"""John's design on members that are too many to list: by symmetry, or by a search with `argmin`."""

from collections.abc import Callable

import numpy as np

from geometry.chart import Chart
from geometry.john.design import Design, lift, reweigh, whiten
from geometry.polytope.whitening import squared_lengths
from geometry.support.progress import progress_bar

_ROUNDS = 24
_CLIMBS = 12
_CLOSE = 0.005  # a leverage within this share of John's ends the search


def balance(statistics: np.ndarray) -> np.ndarray | None:
    """Weights on a few of the rows, under which all columns have the same mean; None if there are none.

    All rows have the same sum.
    """
    from scipy.optimize import nnls

    target = np.full(statistics.shape[1], statistics.mean())
    try:
        weights = nnls(statistics.T, target, maxiter=30 * len(statistics))[0]
    except RuntimeError:
        return None
    weights[weights < 1e-14] = 0.0
    return weights / weights.sum() if np.allclose(weights @ statistics, target, 1e-11, 0) else None


def searched_members(
    chart: Chart, members: np.ndarray, minimisers: Callable[[np.ndarray], np.ndarray]
) -> Design:
    """From members that span the hull, alternate between better weights and a search for higher leverages.

    The leverage reported is from a longer search, to which the weights were not fitted.
    """
    rng, points = np.random.default_rng(0), chart.to_chart(members)
    weights, n = np.full(len(points), 1 / len(points)), points.shape[1] + 1

    def climb(count: int) -> tuple[np.ndarray, np.ndarray]:
        """Local maxima and their leverages: each step goes to the member that is best for the tangent."""
        center = weights @ points
        root = np.linalg.inv(np.linalg.cholesky((points - center).T * weights @ (points - center)))
        whitening, middle = root @ chart.inverse, chart.to_body(center)
        white = rng.normal(size=(count, n - 1))
        for _ in range(_CLIMBS):
            found = minimisers(-white @ whitening)
            white = (found - middle) @ whitening.T
        distinct = np.unique(found @ np.cos(np.arange(found.shape[1])), return_index=True)[1]
        return chart.to_chart(found[distinct]), 1 + squared_lengths(white[distinct])

    with progress_bar(_ROUNDS, "step") as bar:
        for done in range(_ROUNDS):
            found, leverages = climb(200 + 2 * n)
            if leverages.max() <= (1 + _CLOSE) * n:
                break
            points = np.vstack([points, found[leverages > n]])
            weights = np.append(weights, np.full(len(points) - len(weights), 0.3 / len(weights)))
            weights = reweigh(lift(points), weights / weights.sum(), 8 if done < _ROUNDS - 1 else 30)
            points, weights = points[weights > 0], weights[weights > 0]
            bar.update()
    own = squared_lengths(whiten(lift(points), weights))
    return Design(points, weights, float(max(own.max(), climb(2000 + 4 * n)[1].max())), False)
