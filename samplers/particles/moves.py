"""Metropolis moves for all particles at once, repeated until they have forgotten where they were.

If a Gaussian fits the posterior, a move is proposed from it and costs one pass over the rows. Otherwise it is
Hamiltonian Monte Carlo that bounces off the body's walls, and off rows whose loss is a cliff.
"""

import math
from typing import Any

import numpy as np

from samplers.particles.density import Fence, Surrogate, Tempered
from samplers.particles.spaces import Space
from samplers.particles.walls import facets, unknown
from samplers.targets.links import LOGISTIC, SQUARED

MOST_MOVES = 40
FORGOTTEN = 0.25  # the correlation with the start at which moving stops
_MOST_MISFIT = 1.2  # the sd of ln(posterior/Gaussian) at which about two proposals in five are accepted
_SKEWED = 0.05, 0.25  # those two limits for a skewed posterior, whose tails must be filled too
_STEEP, _BENT = 5.0, 0.1  # the sd of a row's margin under the prior; the misfit of one dimension
_CHEAP_MOVES = 6  # by the Gaussian, before it is given up
_TRIAL_DRAWS, _REDRAWS = 32, 16
_FLIGHT = 1.5  # in standard deviations: about a quarter of an orbit
_MOST_LEAPS, _ACCEPTANCE = 16, 0.7


def memory(before: np.ndarray, after: np.ndarray) -> float:
    """The largest correlation of a column with what it was, less what chance would give."""
    jumps, spread = ((after - before) ** 2).mean(axis=0), before.var(axis=0) + after.var(axis=0)
    ratios = jumps[spread > 0] / spread[spread > 0]
    least = float(ratios.min()) if len(ratios) else 0.0
    return max(1 - least * (1 + math.sqrt(2 * math.log(before.shape[1] + 1) / len(before))), 0.0)


class Mover:
    """Between moves it keeps the `axes` along which the cloud is round, and the length of a leap."""

    log_mass = math.nan  # ln of the last density's integral, if the move's proposals have told it
    is_skewed = False  # whether it may have long tails, into which sorted rows then lead the particles

    def __init__(self, space: Space, z: np.ndarray, rng: np.random.Generator) -> None:
        self._space, self._rng, self._first = space, rng, space.to_body(z[:256])
        self._axes, self._leap = np.diag(z.std(axis=0)), 0.5

    def move(self, density: Tempered, z: np.ndarray, heights: np.ndarray) -> float:
        """Move the points and their log densities in place. Returns their `memory` of the start.

        A point's misfit is its log density less the Gaussian's.
        """
        self.log_mass = math.nan
        if not density.has_hessian:
            self._fit_axes(z)
        gaussian = density.averaged(z) if density.has_hessian else density.regressed(z, self._axes)
        share = self._space.contains(gaussian.draw(_TRIAL_DRAWS, self._rng)[0]).mean()
        start, misfits = np.column_stack([z, heights]), heights - gaussian.log_density(z)
        self.is_skewed = self._may_be_skewed(density, share, misfits.std() / math.sqrt(z.shape[1]))
        enough, most_misfit = _SKEWED if self.is_skewed else (FORGOTTEN, _MOST_MISFIT)
        fits = misfits.std() < most_misfit
        is_shaped = density.has_hessian and share > 0.5  # like the Gaussian, whose axes are less noisy
        if is_shaped and fits:
            self._axes = gaussian.axes
        elif density.has_hessian:
            self._fit_axes(z)
        if fits and self.is_skewed:  # proposals must reach further than the tails do
            wider = math.sqrt(1 + 1 / math.sqrt(z.shape[1]))
            gaussian = Surrogate(gaussian.center, gaussian.root / wider, gaussian.axes * wider)
            misfits = heights - gaussian.log_density(z)
        can_draw = share > 2 / _REDRAWS
        for _ in range(_CHEAP_MOVES if fits and can_draw else 0):
            proposed, levels, mass = self._conditioned(gaussian, z, heights - misfits)
            ratios = self._correct(density, z, heights, misfits, proposed, levels)
            self.log_mass = gaussian.log_mass_of(ratios, mass)
            if (stayed := np.mean(z[:, 0] == start[:, 0])) < enough:
                return float(stayed)
        soft, sharp = density.without_sharp_rows(z.mean(axis=0), self._axes)
        if is_shaped and not len(sharp):
            self._axes = gaussian.axes
        whiten = np.linalg.inv(self._axes)
        start[:, :-1] = start[:, :-1] @ whiten
        for moves in range(MOST_MOVES):
            if fits and not can_draw and moves < _CHEAP_MOVES:  # flights on the Gaussian read no rows
                proposed, levels = z.copy(), heights - misfits
                for _ in range(2):
                    self._fly(gaussian, proposed, levels)
                self._correct(density, z, heights, misfits, proposed, levels)
            else:  # the sharp rows leave the density, and become walls
                heights += density.loss.totals(sharp, self._space.to_body(z))
                self._fly(soft, z, heights, soft.fence(sharp, z, self._rng) if len(sharp) else None)
                heights -= density.loss.totals(sharp, self._space.to_body(z))
            if (kept := memory(start, np.column_stack([z @ whiten, heights]))) < enough:
                break
        return kept

    def _may_be_skewed(self, density: Tempered, share: float, misfit: float) -> bool:
        """A logistic posterior is nearly Gaussian, unless the body cuts it or steep rows have bent it."""
        if density.loss.kind != LOGISTIC:
            return density.loss.kind != SQUARED
        is_steep = (self._first @ density.rows[-1, :-1]).std() > _STEEP
        return share <= 0.5 or (is_steep and misfit > _BENT)

    def _fit_axes(self, z: np.ndarray) -> None:
        """Go part of the way to the cloud's covariance, which is noisy if the particles are few."""
        whitened = np.linalg.solve(self._axes.T, (z - z.mean(axis=0)).T)
        values, vectors = np.linalg.eigh(whitened @ whitened.T / len(z))
        trust = len(z) / (len(z) + 4 * z.shape[1])
        self._axes = (vectors * np.maximum(values, 0.01) ** (trust / 2)).T @ self._axes

    def _conditioned(self, gaussian: Surrogate, z: np.ndarray, levels: np.ndarray) -> tuple[Any, Any, float]:
        """Draws in the body, the Gaussian's log density there, and the share of its mass that is inside.

        A particle with no luck stays at z, and then the share is given as 0.
        """
        proposed, missing, drawn = z.copy(), np.arange(len(z)), 0
        for _ in range(_REDRAWS):
            draws, found = gaussian.draw(len(missing), self._rng)
            inside, drawn = self._space.contains(draws), drawn + len(draws)
            proposed[missing[inside]], levels[missing[inside]] = draws[inside], found[inside]
            if not len(missing := missing[~inside]):
                return proposed, levels, len(z) / drawn
        return proposed, levels, 0.0

    def _correct(
        self,
        density: Tempered,
        z: np.ndarray,
        heights: np.ndarray,
        misfits: np.ndarray,
        proposed: np.ndarray,
        levels: np.ndarray,
    ) -> np.ndarray:
        """Accept or refuse proposals that are reversible for the Gaussian. Returns their misfits."""
        reached = density.log_density(proposed)
        accepted = self._accept(reached - levels - misfits, z, heights, proposed, reached)
        misfits[accepted] = (reached - levels)[accepted]
        return reached - levels

    def _accept(
        self, gains: np.ndarray, z: np.ndarray, heights: np.ndarray, proposed: np.ndarray, reached: np.ndarray
    ) -> np.ndarray:
        accepted = gains > -self._rng.exponential(size=len(z))
        z[accepted], heights[accepted] = proposed[accepted], reached[accepted]
        return accepted

    def _fly(
        self, density: Tempered | Surrogate, z: np.ndarray, heights: np.ndarray, fence: Fence | None = None
    ) -> None:
        """One leapfrog trajectory for each particle, with leaps of its own length."""
        momenta, proposed = self._rng.standard_normal(z.shape), z.copy()
        leaps = self._leap * self._rng.uniform(0.5, 1.5, (len(z), 1))
        energies, lost = np.vecdot(momenta, momenta) / 2 - heights, np.zeros(len(z), bool)
        for leap in range(min(math.ceil(_FLIGHT / self._leap), _MOST_LEAPS)):
            momenta += (1.0 if leap else 0.5) * leaps * (density.gradient(proposed) @ self._axes.T)
            lost |= ~(np.vecdot(momenta, momenta) < 100 + 10 * z.shape[1])  # it would be refused in the end
            self._drift(proposed, momenta, leaps[:, 0].copy(), lost, fence)
        momenta += 0.5 * leaps * (density.gradient(proposed) @ self._axes.T)
        reached = density.log_density(proposed)
        gains = np.where(lost, -np.inf, energies - np.vecdot(momenta, momenta) / 2 + reached)
        accepted = self._accept(gains, z, heights, proposed, reached)
        self._leap = min(max(self._leap * math.exp(accepted.mean() - _ACCEPTANCE), 1e-4), 1.0)

    def _drift(
        self, z: np.ndarray, momenta: np.ndarray, times: np.ndarray, lost: np.ndarray, fence: Fence | None
    ) -> None:
        """Fly straight for these times. A particle is `lost` if it leaves the body, or bounces on and on."""
        start, flying = z.copy(), np.flatnonzero(~lost)
        for _ in range(20 + 2 * z.shape[1]):
            velocities = momenta[flying] @ self._axes
            free, normals = self._space.walls(z[flying], velocities)
            if fence:
                until, others = facets(fence.A, fence.b[flying], z[flying], velocities)
                free, normals = np.minimum(until, free), np.where((until < free)[:, None], others, normals)
            hits = free < times[flying]
            z[flying] += np.minimum(free, times[flying])[:, None] * velocities
            times[flying] -= free
            flying, normals = flying[hits], normals[hits] @ self._axes.T
            if not len(flying):
                break
            inward = np.vecdot(momenta[flying], normals) / np.vecdot(normals, normals)
            momenta[flying] -= 2 * inward[:, None] * normals
        lost[flying] = True
        if self._space.walls is unknown:
            lost |= ~self._space.contains(z)
            z[lost] = start[lost]
