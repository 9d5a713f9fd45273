"""Starting a tracker for a user's compiled learner."""

from typing import Any

import numpy as np

from geometry import Body
from geometry.support.seeds import as_source
from samplers.interface import covariance_of, draw, follow, mean_of
from samplers.keeper import Keeper
from samplers.targets.uniform import UniformOn

__all__ = ["covariance_of", "draw", "follow", "mean_of", "start_tracker"]


def start_tracker(
    body: Body,
    method: str = "auto",
    particles: int | None = None,
    steps: int | None = None,
    *,
    seed: np.random.SeedSequence | int,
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
    seed : numpy.random.SeedSequence or int
        The source of the chains' draws.
    lazy : bool, default False
        Whether θ moves seldom. By default the chains are then more, and take enough steps to forget where
        they were.

    Returns
    -------
    named tuple
        The state for `follow`, `mean_of`, `covariance_of` and `draw`.
    """
    if callable(method):
        raise ValueError("a kernel cannot call a sampler that is a plain function: use samplers.Posterior")
    return Keeper.start(UniformOn(body.hull), method, particles, steps, as_source(seed), lazy).tracker
