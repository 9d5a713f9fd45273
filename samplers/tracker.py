"""Starting a tracker, and checking that its cloud keeps up with θ."""

import copy
import warnings
from typing import Any

import numpy as np

from geometry import Body
from geometry.support.checks import require_count
from samplers.cloud import Cloud
from samplers.diagnostics import MixingWarning
from samplers.exact import exact_tracker, has_exact_sampler
from samplers.interface import covariance_of, draw, follow, mean_of
from samplers.sampling import require_method
from samplers.walks import WALKS, record, start_chains, warm_chains

__all__ = ["check_options", "covariance_of", "draw", "follow", "mean_of", "start_tracker", "warn_if_lagging"]

_MAX_PARTICLES = 10**6
_FIRST_CHECK = 32  # rounds
_REFERENCE_CHAINS, _REFERENCE_DRAWS = 32, 32


def check_options(sampler: str, particles: int | None, steps: int | None) -> None:
    require_method("sampler", sampler)
    require_count("particles", particles, optional=True)
    require_count("steps", steps, optional=True)
    if particles is not None and particles > _MAX_PARTICLES:
        raise ValueError(f"particles must be at most {_MAX_PARTICLES}, not {particles}")


def start_tracker(
    body: Body,
    method: str = "auto",
    particles: int | None = None,
    steps: int | None = None,
    *,
    seed: np.random.SeedSequence,
    lazy: bool = False,
) -> Any:
    """Make a tracker: a state that follows the density exp(<θ, z>) in the body's chart, from θ = 0.

    Parameters
    ----------
    body : geometry.Body
        The body.
    method : str, default "auto"
        One of `samplers.METHODS`. "auto" is exact where it can be, unless `particles` or `steps` is given.
    particles, steps : int, optional
        How many chains a walk runs, and how many steps each takes when θ moves.
    seed : numpy.random.SeedSequence
        The source of the chains' draws.
    lazy : bool, default False
        Whether θ moves seldom. By default the chains are then more, and take enough steps to forget where
        they were.

    Returns
    -------
    named tuple
        The state for `follow`, `mean_of`, `covariance_of` and `draw`.
    """
    check_options(method, particles, steps)
    theta = np.zeros(body.dim)
    if method == "auto":
        method = "exact" if has_exact_sampler(body) and particles is steps is None else "coordinate"
    if method == "exact":
        return exact_tracker(body, theta)
    particles = int(particles or max(4 * body.dim, 256 if lazy else 16))
    move, chains = start_chains(body, method, particles, theta, seed)
    usual = WALKS[method].per_round(body.dim)
    if lazy:
        usual = 8 * usual + WALKS[method].per_draw(body.dim)
    return Cloud.of(move, chains, particles, int(steps or usual))


def lag(cloud: Cloud) -> float:
    """How far the cloud's mean is from the density's beyond chance, in the density's standard deviations.

    The density's moments come from fresh coordinate walks, so the cloud and its random stream are untouched.
    """
    k = len(cloud.chains.theta)
    reference = reference_points(
        cloud, _REFERENCE_CHAINS, _REFERENCE_DRAWS + k // 2, np.random.SeedSequence(0)
    )
    center = reference.mean(axis=0)
    root = np.linalg.qr(reference - center, mode="r") / np.sqrt(len(reference))
    distance = np.linalg.norm(np.linalg.solve(root.T, cloud.points().mean(axis=0) - center))
    return float(distance - (np.sqrt(k) + 4) * np.sqrt(1 / cloud.particles + 0.25 / _REFERENCE_CHAINS))


def reference_points(cloud: Cloud, count: int, draws: int, seed: np.random.SeedSequence) -> np.ndarray:
    """Draws at the cloud's θ that owe nothing to the cloud."""
    k, walk = len(cloud.chains.theta), WALKS["coordinate"]
    move, chains = warm_chains(copy.deepcopy(cloud.chains.region), walk, count, cloud.chains.theta, seed)
    points = np.empty((count, draws, k))
    record(move, chains, walk.per_draw(k), points)
    return points.reshape(-1, k)


def warn_if_lagging(tracker: Any) -> None:
    if isinstance(tracker, Cloud) and tracker.rounds[0] >= _FIRST_CHECK and lag(tracker) > 1.0:
        warnings.warn(
            "the cloud of chains is not keeping up with the posterior, so the regret may differ from that of "
            "exact Exponential Weights: raise steps, lower the learning rate or choose another sampler",
            MixingWarning,
            stacklevel=2,
        )
