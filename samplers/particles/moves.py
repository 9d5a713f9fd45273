"""Metropolis moves for all particles at once, repeated until they have forgotten where they were.

If a Gaussian fits the posterior, a move is proposed from it and costs one pass over the rows. Otherwise it is
Hamiltonian Monte Carlo that bounces off the body's walls.
"""

import math

import numpy as np

from samplers.particles.density import Surrogate, Tempered
from samplers.particles.spaces import Space

FORGOTTEN = 0.25  # the correlation with the start at which moving stops
MOST_MOVES = 40
_MOST_MISFIT = 1.2  # the sd of ln(posterior/Gaussian) at which about two proposals in five are accepted
_CHEAP_MOVES = 6
_REDRAWS = 12
_FLIGHT, _MOST_LEAPS, _ACCEPTANCE = 1.5, 16, 0.7


def memory(before: np.ndarray, after: np.ndarray) -> float:
    """The largest correlation of a column with what it was, less what chance would give."""
    jumps, spread = ((after - before) ** 2).mean(axis=0), before.var(axis=0) + after.var(axis=0)
    ratios = jumps[spread > 0] / spread[spread > 0]
    least = float(ratios.min()) if len(ratios) else 0.0
    return max(1 - least * (1 + math.sqrt(2 * math.log(before.shape[1] + 1) / len(before))), 0.0)


class Mover:
    """Between moves it keeps the `axes` along which the cloud is round, and the length of a leap."""

    def __init__(self, space: Space, z: np.ndarray, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._axes, self._leap = np.diag(z.std(axis=0)), 0.5

    def move(self, density: Tempered, z: np.ndarray, heights: np.ndarray) -> float:
        """Move the points and their log densities in place. Returns their `memory` of the start."""
        gaussian = density.averaged(z) if density.has_hessian else None
        draws, inside = self._draws(gaussian, len(z)) if gaussian else (z, np.zeros(1))
        if gaussian and inside.mean() > 0.5:
            self._axes = gaussian.axes
        else:
            self._fit_axes(z)
        if gaussian is None:
            gaussian = density.regressed(z, self._axes)
            draws, inside = self._draws(gaussian, len(z))
        fits = np.std(heights - gaussian.log_density(z)) < _MOST_MISFIT
        whiten = gaussian.root if self._axes is gaussian.axes else np.linalg.inv(self._axes)
        start = np.column_stack([z @ whiten, heights])
        for moves in range(MOST_MOVES):
            if not fits or moves >= _CHEAP_MOVES:
                self._fly(density, z, heights)
            elif inside.mean() > 1 / _REDRAWS:
                draws, inside = self._draws(gaussian, len(z)) if moves else (draws, inside)
                self._correct(density, gaussian, z, heights, self._conditioned(gaussian, draws, inside, z))
            else:  # the body cuts off too much for rejection, but flights on the Gaussian read no rows
                proposed, levels = z.copy(), gaussian.log_density(z)
                for _ in range(2):
                    self._fly(gaussian, proposed, levels)
                self._correct(density, gaussian, z, heights, proposed)
            if (left := memory(start, np.column_stack([z @ whiten, heights]))) < FORGOTTEN:
                break
        return left

    def _fit_axes(self, z: np.ndarray) -> None:
        """Go part of the way to the cloud's covariance, which is noisy if the particles are few."""
        whitened = np.linalg.solve(self._axes.T, (z - z.mean(axis=0)).T)
        values, vectors = np.linalg.eigh(whitened @ whitened.T / len(z))
        trust = len(z) / (len(z) + 4 * z.shape[1])
        self._axes = (vectors * np.maximum(values, 0.01) ** (trust / 2)).T @ self._axes

    def _draws(self, gaussian: Surrogate, count: int) -> tuple[np.ndarray, np.ndarray]:
        draws = gaussian.center + self._rng.standard_normal((count, len(gaussian.center))) @ gaussian.axes
        return draws, self._space.contains(draws)

    def _conditioned(
        self, gaussian: Surrogate, draws: np.ndarray, inside: np.ndarray, z: np.ndarray
    ) -> np.ndarray:
        """Draw again those outside the body. A particle that has no luck proposes to stay."""
        missing = np.flatnonzero(~inside)
        for _ in range(2 * _REDRAWS):
            if not len(missing):
                break
            draws[missing], found = self._draws(gaussian, len(missing))
            missing = missing[~found]
        draws[missing] = z[missing]
        return draws

    def _correct(
        self, density: Tempered, gaussian: Surrogate, z: np.ndarray, heights: np.ndarray, proposed: np.ndarray
    ) -> None:
        """Accept or refuse proposals that are reversible for the Gaussian."""
        reached = density.log_density(proposed)
        gains = reached - gaussian.log_density(proposed) - heights + gaussian.log_density(z)
        self._accept(gains, z, heights, proposed, reached)

    def _accept(
        self, gains: np.ndarray, z: np.ndarray, heights: np.ndarray, proposed: np.ndarray, reached: np.ndarray
    ) -> float:
        accepted = gains > -self._rng.exponential(size=len(z))
        z[accepted], heights[accepted] = proposed[accepted], reached[accepted]
        return float(accepted.mean())

    def _fly(self, density: Tempered | Surrogate, z: np.ndarray, heights: np.ndarray) -> None:
        """One leapfrog trajectory for each particle, with leaps of its own length."""
        momenta, proposed = self._rng.standard_normal(z.shape), z.copy()
        leaps = self._leap * self._rng.uniform(0.5, 1.5, (len(z), 1))
        energies, lost = np.vecdot(momenta, momenta) / 2 - heights, np.zeros(len(z), bool)
        for leap in range(min(math.ceil(_FLIGHT / self._leap), _MOST_LEAPS)):
            momenta += (1.0 if leap else 0.5) * leaps * (density.gradient(proposed) @ self._axes.T)
            lost |= ~(np.vecdot(momenta, momenta) < 100 + 10 * z.shape[1])  # it would be refused in the end
            self._drift(proposed, momenta, leaps[:, 0].copy(), lost)
        momenta += 0.5 * leaps * (density.gradient(proposed) @ self._axes.T)
        reached = density.log_density(proposed)
        gains = np.where(lost, -np.inf, energies - np.vecdot(momenta, momenta) / 2 + reached)
        accepted = self._accept(gains, z, heights, proposed, reached)
        self._leap = min(max(self._leap * math.exp(accepted - _ACCEPTANCE), 1e-4), 1.0)

    def _drift(self, z: np.ndarray, momenta: np.ndarray, times: np.ndarray, lost: np.ndarray) -> None:
        """Fly straight for these times. A particle is `lost` if it leaves the body, or bounces on and on."""
        walls, flying = self._space.walls, np.flatnonzero(~lost)
        if walls is None:
            ends = z[flying] + times[flying, None] * (momenta[flying] @ self._axes)
            inside = self._space.contains(ends)
            z[flying[inside]], lost[flying[~inside]] = ends[inside], True
            return
        for _ in range(20 + 2 * z.shape[1]):
            velocities = momenta[flying] @ self._axes
            free, normals = walls(z[flying], velocities)
            hits = free < times[flying]
            z[flying] += np.minimum(free, times[flying])[:, None] * velocities
            times[flying] -= free
            flying, normals = flying[hits], normals[hits] @ self._axes.T
            if not len(flying):
                break
            inward = np.vecdot(momenta[flying], normals) / np.vecdot(normals, normals)
            momenta[flying] -= 2 * inward[:, None] * normals
        lost[flying] = True
