"""The density that particles are moved on, and the Gaussian that stands in for it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from samplers.particles.spaces import Space
from samplers.targets.gaussian import GaussianOn
from samplers.targets.links import LOGISTIC
from samplers.targets.rows import RowLoss
from samplers.targets.target import Target

_FITTED_POINTS = 32  # enough to average a row's curvature over
_PROBES = 1024
_JITTER = 1e-13
_SHARP, _FAR = 6.0, 6.0  # a sharp row's margin has this sd, and is within so many sd of 0
_SHARP_ROWS = 16  # at most, for each dimension


class Fence(NamedTuple):
    """A z ≤ b, with a row of b for each particle."""

    A: np.ndarray
    b: np.ndarray


@dataclass(frozen=True)
class Surrogate:
    """The Gaussian of center + ξ·axes for standard normal ξ. `root` is the inverse of `axes`."""

    center: np.ndarray
    root: np.ndarray
    axes: np.ndarray

    @classmethod
    def of(cls, point: np.ndarray, gradient: np.ndarray, precision: np.ndarray) -> "Surrogate":
        """That whose logarithm has this gradient at the point."""
        root = np.linalg.cholesky(precision + _JITTER * len(point) * np.diag(precision.diagonal()))
        axes = lapack.dtrtri(root, lower=True)[0]
        return cls(point + axes @ gradient @ axes, root, axes)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Points, and the log density at each."""
        noise = rng.standard_normal((count, len(self.center)))
        return self.center + noise @ self.axes, -np.vecdot(noise, noise) / 2

    def log_mass_of(self, misfits: np.ndarray, share: float) -> float:
        """Importance sampling: ln of the integral over the body of a density, up to a power of 2π.

        It exceeds this one by `misfits` at draws from the `share` of it that is inside. NaN if few count.
        """
        weights = np.exp(misfits - misfits.max())
        if not (share and weights.sum() ** 2 >= len(weights) / 4 * (weights @ weights)):
            return math.nan
        return misfits.max() + math.log(share * weights.mean()) - np.log(self.root.diagonal()).sum()

    def log_density(self, z: np.ndarray) -> np.ndarray:
        whitened = (z - self.center) @ self.root
        return -np.vecdot(whitened, whitened) / 2

    def gradient(self, z: np.ndarray) -> np.ndarray:
        return (self.center - z) @ self.root @ self.root.T


def log_prior_mass(space: Space) -> float:
    """As `Surrogate.log_mass_of`, for a Gaussian prior that is mostly inside the body. Otherwise NaN."""
    if not isinstance(prior := space.prior, GaussianOn):
        return math.nan
    gaussian = Surrogate.of(0 * prior.linear, prior.linear, prior.precision)
    share = space.contains(gaussian.draw(_PROBES, np.random.default_rng(0))[0]).mean()
    return gaussian.log_mass_of(
        prior.log_density(space.to_body(gaussian.center[None])), share * (share > 0.5)
    )


@dataclass(frozen=True)
class Tempered:
    """The posterior in a space's coordinates, when only a `fraction` of the last row's loss counts."""

    space: Space
    loss: RowLoss
    rows: np.ndarray
    fraction: float

    def over_rows(self, summed: Callable[[np.ndarray, np.ndarray], Any], points: np.ndarray) -> np.ndarray:
        """What a method of the loss gives for the rows that count."""
        if self.fraction == 1:
            return summed(self.rows, points)
        return summed(self.rows[:-1], points) + self.fraction * summed(self.rows[-1:], points)

    def log_density(self, z: np.ndarray) -> np.ndarray:
        points = self.space.to_body(z)
        return self.space.log_prior(z, points) - self.over_rows(self.loss.totals, points)

    def gradient(self, z: np.ndarray) -> np.ndarray:
        points = self.space.to_body(z)
        return self.space.gradient(z, points, -self.over_rows(self.loss.gradients, points))

    def without_sharp_rows(self, mean: np.ndarray, axes: np.ndarray) -> tuple["Tempered", np.ndarray]:
        """Set apart the rows whose logistic loss is a cliff near the cloud, too steep for leaps."""
        if self.loss.kind != LOGISTIC or self.loss.ridge or not self.space.is_affine:
            return self, self.rows[:0]
        x, y = self.rows[:, :-1], self.rows[:, -1]
        widths = np.linalg.norm(x @ (self.space.body.chart.basis @ axes.T), axis=1)
        distances = y * (x @ self.space.to_body(mean)) / widths
        is_sharp = (widths * min(self.loss.eta, 1) > _SHARP) & (distances > 0) & (distances < _FAR)
        is_sharp[-1] &= self.fraction == 1
        nearest = np.flatnonzero(is_sharp)[np.argsort(distances[is_sharp])][: _SHARP_ROWS * len(mean)]
        return replace(self, rows=np.delete(self.rows, nearest, axis=0)), self.rows[nearest]

    def fence(self, sharp: np.ndarray, z: np.ndarray, rng: np.random.Generator) -> Fence:
        """Slice sampling: each particle draws how much more each row may lose, and flies within that."""
        signed, chart = sharp[:, :-1] * sharp[:, -1:], self.space.body.chart
        most = np.logaddexp(0, -chart.to_body(z) @ signed.T)
        most += rng.exponential(1 / self.loss.eta, most.shape)
        return Fence(-signed @ chart.basis, signed @ chart.origin + most + np.log(-np.expm1(-most)))

    @property
    def has_hessian(self) -> bool:
        return self.space.precision is not None and not self.loss.function

    def averaged(self, z: np.ndarray) -> Surrogate:
        """The Gaussian with the mean gradient and Hessian at these points. It knows nothing of the walls."""
        z = z[:: 1 + (len(z) - 1) // _FITTED_POINTS]
        mean, basis = z.mean(axis=0, keepdims=True), self.space.body.chart.basis
        whole = self.over_rows(lambda *both: np.vstack(self.loss.quadratic(*both)), self.space.to_body(z))
        gradient = self.space.gradient(mean, self.space.to_body(mean), -whole[:1])
        flat = np.eye(z.shape[1])  # about as wide as the body, where nothing else curves
        return Surrogate.of(mean[0], gradient[0], basis.T @ whole[1:] @ basis + self.space.precision + flat)

    def regressed(self, z: np.ndarray, axes: np.ndarray) -> Surrogate:
        """That whose gradients fit those at the points, which are about round along these axes."""
        mean, gradients, inverse = z.mean(axis=0), np.nan_to_num(self.gradient(z)), np.linalg.inv(axes)
        slopes = np.linalg.lstsq((mean - z) @ inverse, (gradients - gradients.mean(axis=0)) @ axes.T)[0]
        values, vectors = np.linalg.eigh((slopes + slopes.T) / 2)
        root = inverse @ vectors * np.sqrt(np.maximum(values, 0.01))
        return Surrogate.of(mean, gradients.mean(axis=0), root @ root.T)


class RowTarget(Target):
    """What a user's sampler is given. Its θ is 0, since all that was seen is in the rows."""

    def __init__(self, density: Tempered) -> None:
        super().__init__(density.space.prior, np.zeros(density.space.body.ambient_dim))
        self._density = density

    def _log_density(self, rows: np.ndarray) -> np.ndarray:
        return self.prior.log_density(rows) - self._density.over_rows(self._density.loss.totals, rows)

    def _gradient(self, rows: np.ndarray) -> np.ndarray:
        return self.prior.gradient(rows) - self._density.over_rows(self._density.loss.gradients, rows)
