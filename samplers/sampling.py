"""Sampling at a fixed θ."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geometry import Body
from geometry.bodies.body import require_body
from geometry.compiled.cache import runs_users_kernels
from geometry.support.checks import require_count
from geometry.support.docstrings import shares_parameters
from geometry.support.limits import require_memory
from geometry.support.progress import showing_progress
from geometry.support.threads import cores
from geometry.support.warning import warn
from samplers.choice import dense_method, try_sparse
from samplers.diagnostics import Draws, MixingWarning, look_unmixed
from samplers.exact import draws_by_rejection, exact_tracker, has_exact_sampler, tracker_draws
from samplers.interface import MAX_TILT, covariance_of, mean_of
from samplers.methods import (
    Method,
    counts_of,
    name_of_method,
    require_method,
    runs_in_python,
    start_in_python,
)
from samplers.targets.priors import Prior, prior_on
from samplers.targets.target import Target
from samplers.walks import start_chains

_MOST_CHECKED = 10_000  # draws of a user's walk or region


def sample(
    body: Body,
    theta: ArrayLike | None = None,
    draws: int = 1000,
    chains: int = 64,
    method: Method = "auto",
    seed: int = 0,
    *,
    prior: Prior | None = None,
    threads: int | None = None,
    steps: int | None = None,
    warmup: int | None = None,
    progress: bool | None = None,
) -> Draws:
    """Draw from the density proportional to prior(w)·exp(<θ, w>) on a body.

    Parameters
    ----------
    body : geometry.Body
        Where to draw. A discrete action set stands for its convex hull.
    theta : array_like, optional
        The vector θ, with an entry for each of the body's coordinates. By default it is 0.
    draws : int, default 1000
        How many points each chain gives.
    chains : int, default 64
        How many chains are run, each from its own start.
    method : str or callable, default "auto"
        One of `METHODS`: "exact" for independent draws on a box, simplex, ball or ellipsoid, or the walk
        "coordinate", "reflective-hmc", "sparse", "hit-and-run", "ball-walk" or "dikin". "auto" is "exact"
        where that exists, and otherwise the one of the first three walks that should be the fastest.
        Or it is your own function `step(points, target, rng)`, which moves a row for each chain and returns
        the rows. The target has `body`, `theta`, `log_density(points)` and `gradient(points)`.
    seed : int, default 0
        The same seed gives the same draws, with any number of threads.
    prior : Gaussian, Dirichlet or Density, optional
        By default it is uniform.
    threads : int, optional
        How many cores compiled samplers may use. By default all, and in a study's run one.
    steps : int, optional
        The walk's steps, or your function's calls, between two draws.
        The default depends on the walk and the dimension.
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
    require_count("threads", threads, optional=True)
    require_body(body)
    target, source = Target.checked(prior_on(prior, body), theta), np.random.SeedSequence(int(seed))
    shape, threads = (int(chains), int(draws), body.ambient_dim), int(threads or cores())
    require_memory(math.prod(shape), f"{chains} chains of {draws} draws", "ask for fewer")
    if body.dim == 0:
        return Draws(np.full(shape, body.chart.origin), "exact", 1.0)
    if method in ("auto", "exact"):
        count = shape[0] * shape[1]
        if (points := draws_by_rejection(target, count, source)) is not None:
            return Draws(points.reshape(shape), "exact", 1.0)
        if method == "exact" or has_exact_sampler(target.prior):
            points = tracker_draws(exact_tracker(target), body.chart, count, source, threads)
            return Draws(points.reshape(shape), "exact", 1.0)
    if np.linalg.norm(target.chart_theta) > MAX_TILT:
        raise ValueError(f"theta is too large for a walk: <theta, w> varies by over {MAX_TILT:g} on the body")
    with showing_progress(progress):
        return _walk(target, method, shape, source, steps and int(steps), warmup and int(warmup), threads)


def _walk(
    target: Target,
    method: Method,
    shape: tuple[int, int, int],
    seed: np.random.SeedSequence,
    steps: int | None,
    warmup: int | None,
    threads: int,
) -> Draws:
    body, points = target.body, np.empty(shape)
    is_free = method == "auto" and steps is warmup is None  # the user's counts would not suit a sparse walk
    method = dense_method(target.prior) if method == "auto" else method
    steps = steps or counts_of(method).per_draw(body.dim)
    if runs_in_python(method, target.prior):
        acceptance = start_in_python(target, method, len(points), seed, warmup).record(target, steps, points)
        _warn_if_unmixed(body.chart.to_chart(points), method)
        return Draws(points, name_of_method(method), acceptance)
    assert isinstance(method, str)
    if is_free and (found := try_sparse(target, len(points), seed, threads)):
        method, (crew, steps) = "sparse", found
    else:
        crew = start_chains(target, method, len(points), seed, warmup, threads=threads)
    crew.record(steps, points)
    in_chart = points[..., : body.dim]
    if runs_users_kernels((crew.move, crew.chains)):
        _require_inside(body, in_chart.reshape(-1, body.dim), method)
    _warn_if_unmixed(in_chart, method)
    for chain in range(len(points)):
        points[chain] = body.chart.to_body(in_chart[chain])
    accepted, proposed = crew.chains.tally
    return Draws(points, method, float(accepted / proposed) if proposed else 1.0)


def _warn_if_unmixed(in_chart: np.ndarray, method: Method) -> None:
    if look_unmixed(in_chart):
        advice = "raise draws or steps, or choose another method"
        warn(f"the {name_of_method(method)} chains have not mixed: {advice}", MixingWarning)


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


@shares_parameters(sample)
def moments(body: Body, theta: ArrayLike | None = None, prior: Prior | None = None) -> Moments:
    """The exact mean and covariance of prior(w)·exp(<θ, w>) on a box, simplex, ball or ellipsoid.

    Parameters
    ----------
    body : geometry.Body
        A `Box`, `Simplex`, `Ball` or `Ellipsoid`. For other bodies, average the draws of `sample`.
    {theta}
    prior : Dirichlet or Gaussian, optional
        A Gaussian needs a box and a diagonal covariance. By default the prior is uniform.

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
    require_body(body)
    return moments_of(exact_tracker(Target.checked(prior_on(prior, body), theta)), body)


def moments_of(tracker: Any, body: Body) -> Moments:
    mean, covariance = np.zeros(body.dim), np.zeros((body.dim, body.dim))
    mean_of(tracker, mean)
    covariance_of(tracker, mean, covariance)
    return Moments(body.chart.to_body(mean), body.chart.basis @ covariance @ body.chart.basis.T)
