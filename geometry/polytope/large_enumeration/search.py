"""List the vertices of rows·y ≤ 1 where the quick methods gave up, within a counted amount of work.

How long the lists of the double description method grow on the way depends on the order of the rows, and
cannot be foreseen. So several orders take turns, and the first to finish wins. With many rows and few
vertices it also runs on the other side, as a proof that the vertices which linear programs found are all.
"""

from contextlib import suppress

import numpy as np

from geometry.polytope.enumeration import (
    face_by_face,
    maximise_in_slices,
    merge_clusters,
    most_vertices,
    program_cost,
)
from geometry.polytope.large_enumeration.cone import FEW_ROWS, Doubt, Work, cone_of, homogeneous
from geometry.support.limits import TooLargeError
from geometry.support.progress import Steps

_MAX_WORK = 6e10  # operations on words, about a minute's worth
_MAX_GUESSED = 1_000  # vertices for the proof from the other side


def _maximisers(rows: np.ndarray, directions: np.ndarray) -> Work[np.ndarray]:
    yield len(directions) * program_cost(*rows.shape) / 2
    return maximise_in_slices(rows, directions)


def _along(rows: np.ndarray, hints: np.ndarray, tolerance: float) -> np.ndarray:
    """Where rays in these directions leave the set, if that is through enough rows for a vertex."""
    heights = (rows @ hint for hint in hints)
    exits = [
        hint / height.max()
        for hint, height in zip(hints, heights, strict=True)
        if height.max() > 0 and (height >= height.max() * (1 - tolerance)).sum() >= rows.shape[1]
    ]
    return merge_clusters(np.array(exits), tolerance) if exits else np.empty((0, rows.shape[1]))


def _guess(rows: np.ndarray, hints: np.ndarray, tolerance: float) -> Work[np.ndarray | None]:
    """The points that hints and random directions lead to, if the vertices seem to be fewer than the rows."""
    count, dim = rows.shape
    rng, found = np.random.default_rng(0), _along(rows, hints, tolerance)
    batch, misses = int(np.clip(2e9 / program_cost(count, dim), 8, 2 * dim + 100)), 0
    while count > 2 * dim and len(found) < min(count, _MAX_GUESSED) and misses < 100:
        known = len(found)
        sample = yield from _maximisers(rows, rng.normal(size=(batch, dim)))
        found = merge_clusters(np.vstack([found, sample]), tolerance)
        misses = misses + batch if len(found) == known + batch else 0
        enough = len(found) <= known + batch // 50
        found = _maximal(rows, found, tolerance)  # a false hint would only lengthen the lists
        if enough and np.linalg.matrix_rank(homogeneous(found)) > dim:
            return found
    return None


def _maximal(rows: np.ndarray, points: np.ndarray, tolerance: float) -> np.ndarray:
    """Drop each point whose tight rows are a proper subset of another's: it cannot be a vertex."""
    tight = (points @ rows.T >= 1 - 30 * tolerance).astype(np.float32)
    sizes = tight.sum(axis=1)
    return points[~((tight @ tight.T == sizes[:, None]) & (sizes > sizes[:, None])).any(axis=1)]


def _from_the_other_side(rows: np.ndarray, hints: np.ndarray, tolerance: float) -> Work[np.ndarray]:
    """Guess vertices, and add more until {z: found·z ≤ 1} has no corner outside the hull of the rows."""
    from scipy.spatial import KDTree

    if (found := (yield from _guess(rows, hints, tolerance))) is None:
        raise TooLargeError("there seem to be more vertices than rows")
    dim, corners, rng = rows.shape[1], homogeneous(-rows), np.random.default_rng(0)
    sample = rows[rng.integers(len(rows), size=5 * dim)]
    found = found[np.lexsort(sample @ found.T < 1 - tolerance)]  # as in `face_by_face`
    view = rng.normal(size=(dim + 1, 3))
    shadows, cone = KDTree(corners @ view), (yield from cone_of(found, tolerance))
    yield from cone.cut_all(homogeneous(np.zeros((1, dim))))  # t ≥ 0
    while True:
        misses = np.linalg.norm(cone.rays - corners[shadows.query(cone.rays @ view)[1]], axis=1)
        yield 1_000 * len(misses)
        strangers = cone.rays[misses > tolerance]
        batches = len(strangers) // 20 + 1
        for start in range(batches):
            batch = strangers[start::batches]
            vertices = yield from _maximisers(rows, batch[:, :-1])
            cutting = np.einsum("ij,ij->i", homogeneous(vertices), batch) < -2 * tolerance
            if cutting.any():
                break
        else:
            return _maximal(rows, merge_clusters(found, tolerance), tolerance)
        new = merge_clusters(vertices[cutting], tolerance)
        found = np.vstack([found, new])
        yield from cone.cut_all(homogeneous(new))


def _walk(rows: np.ndarray, limit: int, tolerance: float) -> Work[None]:
    """Refuse at once if edges lead to more simple vertices than the limit, as on a large generic polytope."""
    count, dim = rows.shape
    if most_vertices(count, dim) <= limit or count * dim > 2e6:
        return
    seen: set[int] = set()
    rng, batch = np.random.default_rng(0), max(1, 200_000 // (count * dim))
    keys = rng.integers(2**50, size=(count,))  # a vertex is known by the sum over its rows
    tight = (yield from _maximisers(rows, rng.normal(size=(8, dim)))) @ rows.T >= 1 - 30 * tolerance
    waiting, tried = [np.flatnonzero(on) for on in tight if on.sum() == dim], 0
    while waiting and tried <= 3 * len(seen) + 50 * dim * batch:
        bases, waiting = np.array(waiting[-batch:]), waiting[-20 * batch : -batch]
        inverses = np.linalg.inv(rows[bases])
        slack = 1 - inverses.sum(axis=2) @ rows.T
        np.put_along_axis(slack, bases, np.inf, axis=1)
        rates = (inverses.swapaxes(1, 2).reshape(-1, dim) @ rows.T).reshape(-1, dim, count)
        rates /= np.maximum(slack, tolerance)[:, None]
        entering = rates.argmin(axis=2)  # the first row met on the edge that leaves each row of a basis
        names = keys[bases].sum(axis=1)[:, None] - keys[bases] + keys[entering]
        simple = (rates <= rates.min(axis=2, keepdims=True) * (1 - 1e-6)).sum(axis=2) == 1
        simple &= (slack.min(axis=1) > max(30 * tolerance, 1e-6))[:, None]
        for i, j in rng.permutation(np.argwhere(simple)).tolist():
            if names[i, j] not in seen:
                seen.add(names[i, j])
                waiting.append(bases[i].copy())
                waiting[-1][j] = entering[i, j]
        if len(seen) > limit:
            raise TooLargeError(f"more than the limit of {limit:,} were found")
        tried += bases.size
        yield 10 * rates.size + 2_000 * bases.size


def _directly(rows: np.ndarray, tolerance: float) -> Work[np.ndarray]:
    rays = (yield from cone_of(rows, tolerance)).rays
    return rays[:, :-1] / rays[:, -1:]


def _race(methods: list[Work[np.ndarray]]) -> Work[np.ndarray]:
    """The first answer, with equal work for each method. If all give up, the error of the first method."""
    spent, errors = dict.fromkeys(methods, 0.0), {}
    while spent:
        method = min(spent, key=spent.__getitem__)
        try:
            amount = next(method)
        except StopIteration as finished:
            return finished.value
        except TooLargeError as error:
            errors[method] = str(error)
            del spent[method]
        else:
            spent[method] += amount
            yield amount
    raise TooLargeError(errors[methods[0]])


def _search(rows: np.ndarray, hints: np.ndarray, limit: int, tolerance: float) -> Work[np.ndarray]:
    yield from _walk(rows, limit, tolerance)
    orders = [face_by_face(rows, tolerance)]
    if len(rows) > FEW_ROWS and orders[0] is not rows:
        orders.append(rows)  # points come sorted, which suits 0/1 vectors
    for attempt in (tolerance, tolerance / 100, max(tolerance, 1e-7)):  # the last, for numbers of nine digits
        with suppress(Doubt):
            methods = [_directly(order, attempt) for order in orders]
            return (yield from _race([*methods, _from_the_other_side(rows, hints, attempt)]))
    raise TooLargeError("many rows pass within a rounding error of a vertex without meeting it")


def list_large(rows: np.ndarray, hints: np.ndarray, limit: int, tolerance: float) -> np.ndarray:
    """`hints` are directions in which vertices are likely. A TooLargeError says what stopped the search."""
    search, spent = _search(rows, hints, limit, tolerance), 0.0
    with Steps("step") as steps:
        while spent <= _MAX_WORK:
            try:
                spent += next(search)
            except StopIteration as finished:
                return finished.value
            steps.tick()
    raise TooLargeError(f"the search was not done after its limit of {_MAX_WORK:.0e} operations")
