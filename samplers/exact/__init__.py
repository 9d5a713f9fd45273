"""Exact draws and moments: on boxes, simplices, balls and ellipsoids, under the priors that allow them.

On a box the draws are truncated exponentials, with moments in closed form, or truncated normals, with moments
by quadrature. On a ball they are from Wood's rejection sampler for the von Mises–Fisher law, two dimensions
up, and the moments from a continued fraction for a ratio of Bessel functions. On a simplex they are by
rejection from normalised gamma variables, and the moments from a contour integral that is stable under ties.
A Beta prior on a box draws as the simplex does, and takes its moments as the ball does.
"""

import copy
from typing import Any

import numpy as np

from geometry import Box, Ellipsoid, Simplex
from geometry.chart import Chart
from geometry.compiled import kernel
from geometry.support.threads import Team
from samplers.exact.ball import TiltedBall
from samplers.exact.beta import BetaBox
from samplers.exact.box import TiltedBox
from samplers.exact.normal import NormalBox
from samplers.exact.simplex import TiltedSimplex
from samplers.interface import draw_finely, follow
from samplers.random import many_streams
from samplers.targets.dirichlet import DirichletOn
from samplers.targets.gaussian import GaussianOn
from samplers.targets.target import Target
from samplers.targets.uniform import UniformOn

_UNIFORM: dict[type, Any] = {Box: TiltedBox, Ellipsoid: TiltedBall, Simplex: TiltedSimplex}
_BATCH = 256  # draws that share a random stream
_LEAST_KEPT = 0.3  # below this share, a walk is faster than rejection


def has_exact_sampler(prior: UniformOn) -> bool:
    if isinstance(prior, GaussianOn):
        return prior.is_separable
    return isinstance(prior, DirichletOn) or (
        type(prior) is UniformOn and isinstance(prior.body, (*_UNIFORM,))
    )


def exact_tracker(target: Target) -> Any:
    prior, body = target.prior, target.body
    tracker: Any
    if not body.dim:
        tracker = TiltedBox.on(body)
    elif not has_exact_sampler(prior):
        raise ValueError(
            f"there is no exact sampler for a {type(body).__name__} with this prior, only for a Box, "
            "Simplex, Ball or Ellipsoid with the uniform one, for a Dirichlet, and on a Box for a Gaussian "
            "with a diagonal covariance"
        )
    elif isinstance(prior, GaussianOn):
        tracker = NormalBox.of(prior.precision.diagonal(), prior.linear)
    elif isinstance(prior, DirichletOn):
        tracker = (
            BetaBox.on(body, prior.alpha) if isinstance(body, Box) else TiltedSimplex.on(body, prior.alpha)
        )
    else:
        tracker = next(made.on(body) for kind, made in _UNIFORM.items() if isinstance(body, kind))
    follow(tracker, target.chart_theta)
    return tracker


def tracker_draws(
    tracker: Any,
    chart: Chart,
    count: int,
    seed: np.random.SeedSequence,
    threads: int = 1,
    in_chart: bool = False,
) -> np.ndarray:
    """Independent draws from any tracker, as rows: in the user's coordinates, or else in the chart."""
    is_placed, streams = draw_finely.serves(type(tracker)), many_streams(seed, -(-count // _BATCH))
    points, team = np.empty((count, chart.basis.shape[0 if is_placed else 1])), Team(len(streams), threads)
    trackers = [tracker, *(copy.deepcopy(tracker) for _ in range(team.size - 1))]
    team.run(lambda member, first, last: _fill(trackers[member], streams, points, first, last))
    if is_placed:
        return chart.to_chart(points) if in_chart else points
    return points if in_chart else chart.to_body(points)


@kernel
def _fill(tracker: Any, streams: np.ndarray, points: np.ndarray, first: int, last: int) -> None:
    for i in range(first * _BATCH, min(last * _BATCH, len(points))):
        draw_finely(tracker, streams[i // _BATCH], points[i])


def draws_by_rejection(target: Target, count: int, seed: np.random.SeedSequence) -> np.ndarray | None:
    """Under a Gaussian prior, the draws of the uncut Gaussian that fall in the body; None if too few do."""
    prior, body = target.prior, target.body
    if not isinstance(prior, GaussianOn) or prior.is_separable:
        return None
    rng, spread = np.random.default_rng(seed.spawn(1)[0]), np.linalg.inv(prior.root)
    mode, axes = spread @ (prior.offset + target.chart_theta @ spread), (body.chart.basis @ spread).T

    def kept(tries: int) -> np.ndarray:
        points = body.chart.to_body(mode) + rng.standard_normal((tries, body.dim)) @ axes
        return points[body.contains(points, 1e-12)]

    if len(kept(_BATCH)) < _LEAST_KEPT * _BATCH:
        return None
    points, found = np.empty((count, body.ambient_dim)), 0
    while found < count:
        new = kept(min(2 * (count - found), 8 * _BATCH))[: count - found]
        points[found : found + len(new)], found = new, found + len(new)
    return points
