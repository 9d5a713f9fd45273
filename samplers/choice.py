"""Which walk `auto` takes. The choice rests on counts and never on the clock, so a seed fixes it."""

import math

import numpy as np

from samplers.regions.corners import Corner, choose_corner
from samplers.regions.facets import is_walked_by_facets
from samplers.targets.target import Target
from samplers.targets.uniform import UniformOn
from samplers.walks import WALKS, start_chains
from samplers.walks.crew import Crew
from samplers.walks.reflective_hmc import MAX_FACETS
from samplers.walks.sparse import MOVES

_HMC_FROM_DIM = 16  # below it, coordinate hit-and-run gives more effective draws a second
_TRIAL_CHAINS, _TRIAL_DRAWS = 64, 16
_TRIAL_POINTS = 16  # for each dimension
_ENOUGH_RENEWAL = 0.4  # what the trial finds for draws whose correlation is about 0.3


def dense_method(prior: UniformOn) -> str:
    """The best of the walks that make no use of sparsity."""
    body = prior.body
    if not is_walked_by_facets(body) or body.dim < _HMC_FROM_DIM or len(body.facets()[1]) > MAX_FACETS:
        return "coordinate"
    return "coordinate" if prior.objection("reflective-hmc") else "reflective-hmc"


def try_sparse(
    target: Target, count: int, seed: np.random.SeedSequence, threads: int
) -> tuple[Crew, int] | None:
    """A warm sparse walk and its steps for a draw, if its directions are short and a trial run mixes well."""
    body = target.body
    if target.prior.objection("sparse") or not is_walked_by_facets(body) or body.dim < _HMC_FROM_DIM:
        return None
    A, b = body.facets()
    (m, k), steps = A.shape, WALKS["sparse"].per_draw(body.dim)
    corner = Corner.of(m, k)
    choose_corner(corner, np.ascontiguousarray(A, float), np.ascontiguousarray(b, float))
    if steps > _affordable_steps(m, k, np.count_nonzero(corner.edges[:, :m]) / (2 * k)):
        return None
    crew = start_chains(target, "sparse", count, seed, threads=threads)
    move, watched = crew.move, min(count, _TRIAL_CHAINS)
    points = np.empty((watched, max(_TRIAL_DRAWS, _TRIAL_POINTS * k // watched), k))
    crew.record(steps, points)
    needed = steps * max(1.0, _ENOUGH_RENEWAL / max(least_renewal(points), 1e-9))
    if needed > _affordable_steps(m, k, move.starts[move.directions[0]] / move.directions[0]):
        return None
    return crew, math.ceil(needed)


def _affordable_steps(m: int, k: int, pairs: float) -> float:
    """Sparse steps that cost as much as an effective draw of reflective HMC, from times in nanoseconds.

    Bodies with short edges have narrow corners, in which an effective draw takes about two flights.
    """
    flight = 0.55 * k * (55 + 0.2 * m) + 0.05 * k * m
    return 2 * flight / (MOVES * (0.6 + 0.4 * pairs))


def least_renewal(points: np.ndarray) -> float:
    """1 − the correlation of successive draws, in the direction in which that is least."""
    k = points.shape[2]
    centred = points - points.mean(axis=(0, 1))
    white = np.linalg.qr(centred.reshape(-1, k))[0].reshape(points.shape) * math.sqrt(points.size / k)
    jumps = np.diff(white, axis=1).reshape(-1, k)
    rates, directions = np.linalg.eigh(jumps.T @ jumps / (2 * len(jumps)))
    # Mirroring can flip a sign at each move and yet leave the size alone, so sizes are judged too.
    sizes = np.abs(white @ directions)
    size_rates = (np.diff(sizes, axis=1) ** 2).mean(axis=(0, 1)) / (2 * sizes.var(axis=(0, 1)))
    return float(min(rates[0], size_rates.min()))
