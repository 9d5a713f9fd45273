"""Draws from the density prior(w)·exp(<θ, w>) on a convex body."""

from samplers.diagnostics import Draws, MixingWarning
from samplers.sampling import METHODS, Moments, moments, sample
from samplers.targets.priors import Density, Dirichlet, Gaussian

__all__ = [
    "METHODS",
    "Density",
    "Dirichlet",
    "Draws",
    "Gaussian",
    "MixingWarning",
    "Moments",
    "moments",
    "sample",
]
