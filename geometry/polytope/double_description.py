"""Motzkin's double description method, for polytopes with few vertices and many facets through each.

It works on the cone {(y, t): rows·y ≤ t}, which starts as a simplicial one and is cut by one row at a time.
"""

import numpy as np

from geometry.support.progress import Steps

_MAX_RAYS = 5_000
_MAX_WORK = 2e10  # multiplications in the tests of adjacency


def independent_rows(cone: np.ndarray) -> list[int]:
    """Early rows that form a well-conditioned basis."""
    chosen, residual = [], cone.copy()
    for _ in range(cone.shape[1]):
        lengths = np.linalg.norm(residual, axis=1)
        chosen.append(int(np.argmax(lengths >= 0.1 * lengths.max())))
        axis = residual[chosen[-1]] / lengths[chosen[-1]]
        residual -= np.outer(residual @ axis, axis)
    return chosen


def _is_edge(tight: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each pair of rays, whether no third ray lies on all the rows that they share."""
    edges = np.empty(len(first), dtype=bool)
    for start in range(0, len(first), 500):
        shared = tight[first[start : start + 500]] * tight[second[start : start + 500]]
        edges[start : start + 500] = (shared @ tight.T == shared.sum(axis=1)[:, None]).sum(axis=1) == 2
    return edges


def cut_out_vertices(rows: np.ndarray, tolerance: float, steps: Steps) -> np.ndarray | None:
    """The vertices of rows·y ≤ 1. None if they grow too many, or if a row passes too near one to be sure."""
    count, dim = rows.shape
    cone = np.column_stack([-rows, np.ones(count)])
    if count > _MAX_RAYS or count * dim**2 > _MAX_WORK / 10:
        return None
    done = independent_rows(cone)
    rays = np.linalg.inv(cone[done]).T
    tight = 1 - np.eye(dim + 1, dtype=np.float32)  # which of the rows done so far each ray lies on
    work = 0.0
    for row in np.delete(cone, done, axis=0):
        steps.tick()
        rays /= np.linalg.norm(rays, axis=1)[:, None]
        slack = rays @ row / np.linalg.norm(row)
        on = np.abs(slack) <= tolerance
        if (np.abs(slack[~on]) < 30 * tolerance).any():
            return None
        inside, outside = np.flatnonzero(slack > tolerance), np.flatnonzero(slack < -tolerance)
        pairs = np.nonzero(tight[inside] @ tight[outside].T >= dim - 1)
        first, second = inside[pairs[0]], outside[pairs[1]]
        work += tight.shape[1] * (len(inside) * len(outside) + len(first) * len(rays) + 20 * len(rays))
        if work > _MAX_WORK:
            return None
        edges = _is_edge(tight, first, second)
        first, second, kept = first[edges], second[edges], slack >= -tolerance
        if kept.sum() + len(first) > _MAX_RAYS:
            return None
        crossings = slack[first, None] * rays[second] - slack[second, None] * rays[first]
        rays = np.vstack([rays[kept], crossings])
        on_row = np.concatenate([on[kept], np.ones(len(first), dtype=bool)])
        tight = np.column_stack([np.vstack([tight[kept], tight[first] * tight[second]]), on_row])
    return rays[:, :-1] / rays[:, -1:]
