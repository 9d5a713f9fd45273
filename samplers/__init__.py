"""Draws from the density prior(w)·exp(<θ, w>) on a convex body."""

from samplers.diagnostics import Draws, MixingWarning
from samplers.methods import METHODS
from samplers.posterior import Posterior
from samplers.sampling import Moments, moments, sample
from samplers.targets.priors import Density, Dirichlet, Gaussian

__all__ = [
    "METHODS",
    "Density",
    "Dirichlet",
    "Draws",
    "Gaussian",
    "MixingWarning",
    "Moments",
    "Posterior",
    "moments",
    "sample",
]
