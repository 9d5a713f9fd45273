"""Sampling at a fixed θ."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geometry import Body
from geometry.bodies.body import require_body
from geometry.compiled import kernel
from geometry.compiled.cache import runs_users_kernels
from geometry.support.checks import finite_array, require_choice, require_count
from geometry.support.limits import require_memory
from geometry.support.progress import Pace, showing_progress
from samplers.choice import dense_method, try_sparse
from samplers.diagnostics import Draws, MixingWarning, look_unmixed
from samplers.exact import exact_tracker, has_exact_sampler
from samplers.interface import covariance_of, draw, mean_of
from samplers.random import stream
from samplers.walks import WALKS, record, start_chains
from samplers.walks.chains import MAX_TILT

#: The names that `sample` takes as `method`, and a learner as `sampler`.
METHODS = ("auto", "exact", *WALKS)

_MAX_EXACT_TILT = 1e100
_MOST_CHECKED = 10_000  # draws of a user's walk or region


def require_method(name: str, method: str) -> None:
    require_choice(name, method, dict.fromkeys([*METHODS, *WALKS]))  # a user may add walks


def sample(
    body: Body,
    theta: ArrayLike | None = None,
    draws: int = 1000,
    chains: int = 64,
    method: str = "auto",
    seed: int = 0,
    *,
    steps: int | None = None,
    warmup: int | None = None,
    progress: bool | None = None,
) -> Draws:
    """Draw from the density proportional to exp(<θ, w>) on a body.

    Parameters
    ----------
    body : geometry.Body
        Where to draw. A discrete action set stands for its convex hull.
    theta : array_like, optional
        The vector θ, with an entry for each of the body's coordinates. By default the draws are uniform.
    draws : int, default 1000
        How many points each chain gives.
    chains : int, default 64
        How many chains are run, each from its own start.
    method : str, default "auto"
        One of `METHODS`: "exact" for independent draws on a box, simplex, ball or ellipsoid, or the walk
        "coordinate", "reflective-hmc", "sparse", "hit-and-run", "ball-walk" or "dikin". "auto" is "exact"
        where that exists, and otherwise the one of the first three walks that should be the fastest.
    seed : int, default 0
        The same seed gives the same draws.
    steps : int, optional
        The steps of the walk between two draws. The default depends on the walk and the dimension.
    warmup : int, optional
        The steps that are taken first, to tune the walk and forget the start; likewise by default. If either
        count is given, "auto" does not take "sparse", whose steps are far smaller.
    progress : bool, optional
        Whether long work shows a progress bar. By default it does in a terminal or a notebook.

    Returns
    -------
    Draws
        The points, of shape (chains, draws, coordinates), with the method used and measures of mixing.

    Raises
    ------
    ValueError
        If an argument is invalid, the method does not suit the body, or θ is too large for floating point.

    Warns
    -----
    MixingWarning
        If the chains disagree with each other by more than chance.

    Examples
    --------
    >>> import geometry, samplers
    >>> triangle = geometry.Polytope.from_vertices([[0, 0], [1, 0], [0, 1]])
    >>> samplers.sample(triangle).points.mean(axis=(0, 1)).round(1)
    array([0.3, 0.3])
    """
    require_method("method", method)
    require_count("draws", draws)
    require_count("chains", chains)
    require_count("seed", seed, 0)
    require_count("steps", steps, optional=True)
    require_count("warmup", warmup, 0, optional=True)
    tilt = _chart_theta(body, theta)
    chains, draws = int(chains), int(draws)
    require_memory(chains * draws * body.ambient_dim, f"{chains} chains of {draws} draws", "ask for fewer")
    if body.dim == 0:
        return Draws(np.tile(body.chart.origin, (chains, draws, 1)), "exact", 1.0)
    is_free = method == "auto" and steps is warmup is None  # the user's counts would not suit a sparse walk
    if method == "auto":
        method = "exact" if has_exact_sampler(body) else dense_method(body)
    source, points = np.random.SeedSequence(int(seed)), np.empty((chains, draws, body.ambient_dim))
    if method == "exact":
        in_chart = tracker_draws(exact_tracker(body, tilt), chains * draws, body.dim, source)
        return Draws(body.chart.to_body(in_chart).reshape(points.shape), method, 1.0)
    if np.linalg.norm(tilt) > MAX_TILT:
        raise ValueError(f"theta is too large for a walk: <theta, w> varies by over {MAX_TILT:g} on the body")
    with showing_progress(progress):
        if is_free and (found := try_sparse(body, chains, tilt, source)):
            method, (move, state, steps) = "sparse", found
        else:
            move, state = start_chains(body, method, chains, tilt, source, warmup and int(warmup))
        record(move, state, int(steps or WALKS[method].per_draw(body.dim)), points)
    in_chart = points[..., : body.dim]
    if runs_users_kernels((move, state)):
        _require_inside(body, in_chart.reshape(-1, body.dim), method)
    if look_unmixed(in_chart):
        message = f"the {method} chains have not mixed: raise draws or steps, or choose another method"
        warnings.warn(message, MixingWarning, stacklevel=2)
    for chain in range(chains):
        points[chain] = body.chart.to_body(in_chart[chain])
    accepted, proposed = state.tally
    return Draws(points, method, float(accepted / proposed) if proposed else 1.0)


def _require_inside(body: Body, in_chart: np.ndarray, method: str) -> None:
    points = body.chart.to_body(in_chart[:: 1 + len(in_chart) // _MOST_CHECKED])
    if not (np.isfinite(in_chart).all() and np.all(body.hull.contains(points))):
        raise ValueError(
            f"the {method} chains have left {body!r}: the walk's kernel is wrong, or the region's chord or "
            "inside disagrees with the body's contains"
        )


class Moments(NamedTuple):
    """The result of `moments`, in the body's own coordinates.

    Attributes
    ----------
    mean : ndarray of shape (coordinates,)
        The density's mean.
    covariance : ndarray of shape (coordinates, coordinates)
        Its covariance matrix, which is singular if the body is flat, as a simplex is.
    """

    mean: np.ndarray
    covariance: np.ndarray


def moments(body: Body, theta: ArrayLike | None = None) -> Moments:
    """The exact mean and covariance of exp(<θ, w>) on a box, simplex, ball or ellipsoid.

    Parameters
    ----------
    body : geometry.Body
        A `Box`, `Simplex`, `Ball` or `Ellipsoid`. For other bodies, average the draws of `sample`.
    theta : array_like, optional
        The vector θ, with an entry for each of the body's coordinates. By default the density is uniform.

    Returns
    -------
    Moments
        The pair (mean, covariance).

    Raises
    ------
    ValueError
        If the body has no exact sampler, or θ is invalid.

    Examples
    --------
    >>> import geometry, samplers
    >>> samplers.moments(geometry.Box([0], [1]), [5]).mean.round(5)
    array([0.80678])
    """
    tilt = _chart_theta(body, theta)
    mean, covariance = np.zeros(body.dim), np.zeros((body.dim, body.dim))
    if body.dim:
        tracker = exact_tracker(body, tilt)
        mean_of(tracker, mean)
        covariance_of(tracker, mean, covariance)
    return Moments(body.chart.to_body(mean), body.chart.basis @ covariance @ body.chart.basis.T)


def _chart_theta(body: Body, theta: ArrayLike | None) -> np.ndarray:
    require_body(body)
    if theta is None:
        return np.zeros(body.dim)
    tilt = finite_array("theta", theta, (body.ambient_dim,)) @ body.chart.basis
    if not np.abs(tilt).max(initial=0) < _MAX_EXACT_TILT:
        raise ValueError(f"theta is too large: <theta, w> varies by over {_MAX_EXACT_TILT:g} on the body")
    return tilt


def tracker_draws(tracker: Any, count: int, dim: int, seed: np.random.SeedSequence) -> np.ndarray:
    points, rng = np.empty((count, dim)), stream(seed)
    for start, stop in Pace().slices(0, count):
        _fill(tracker, rng, points[start:stop])
    return points


@kernel
def _fill(tracker: Any, rng: np.ndarray, points: np.ndarray) -> None:
    for i in range(len(points)):
        draw(tracker, rng, points[i])
