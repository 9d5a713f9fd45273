"""The coordinates z in which particles move, each with the prior's density in them."""

import numpy as np
from scipy.special import expit, log_expit, log_softmax, softmax

from geometry import Body, Box, Simplex
from geometry.bodies.simplex import contrasts
from samplers.particles.walls import unknown, walls_of
from samplers.sampling import sample
from samplers.targets.density import DensityOn
from samplers.targets.dirichlet import DirichletOn
from samplers.targets.links import TINY
from samplers.targets.priors import Prior, prior_on
from samplers.targets.uniform import UniformOn


class Space:
    """The body's chart. All methods take and give rows."""

    is_affine = True

    def __init__(self, body: Body, prior: Prior | None) -> None:
        self.body, self.description, self.prior = body, prior, prior_on(prior, body)
        self.walls = walls_of(body)
        self.precision: np.ndarray | None = None  # the prior's, if its logarithm is quadratic
        if not isinstance(self.prior, DensityOn):
            self.precision = getattr(self.prior, "precision", np.zeros((body.dim, body.dim)))

    def draw_prior(self, count: int, rng: np.random.Generator) -> np.ndarray:
        seed = int(rng.integers(2**63))
        draws = sample(self.body, None, 1, count, seed=seed, prior=self.description, threads=1)
        return self.from_body(draws.points[:, 0])

    def to_body(self, z: np.ndarray) -> np.ndarray:
        return self.body.chart.to_body(z)

    def from_body(self, points: np.ndarray) -> np.ndarray:
        return self.body.chart.to_chart(points)

    def contains(self, z: np.ndarray) -> np.ndarray:
        if self.walls is not unknown:
            return self.walls(np.zeros_like(z), z)[0] >= 1
        return np.asarray(self.body.contains(self.to_body(z), 0.0))

    def log_prior(self, z: np.ndarray, points: np.ndarray) -> np.ndarray:
        return self.prior.log_density(points)

    def gradient(self, z: np.ndarray, points: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """That of the log prior plus a function with these gradients in the user's coordinates."""
        return (self.prior.gradient(points) + slopes) @ self.body.chart.basis


class _Logarithms(Space):
    """A Dirichlet prior piles up nearer to the boundary than the chart can see. These have no boundary."""

    is_affine = False

    def __init__(self, prior: DirichletOn) -> None:
        self.body, self.prior, self.alpha = prior.body, prior, prior.alpha
        self.walls, self.precision = unknown, None

    def contains(self, z: np.ndarray) -> np.ndarray:
        return np.ones(len(z), bool)

    def _log_gammas(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        return np.log(rng.gamma(self.alpha + 1, size=shape)) - rng.exponential(size=shape) / self.alpha


class _LogRatios(_Logarithms):
    """w = softmax(z), for z in the plane of sum 0."""

    def __init__(self, prior: DirichletOn) -> None:
        super().__init__(prior)
        self._axes = contrasts(len(prior.alpha))

    def draw_prior(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self._log_gammas((count, len(self._axes)), rng) @ self._axes

    def to_body(self, z: np.ndarray) -> np.ndarray:
        return np.maximum(softmax(z @ self._axes.T, axis=1), TINY)

    def from_body(self, points: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(points, TINY)) @ self._axes

    def log_prior(self, z: np.ndarray, points: np.ndarray) -> np.ndarray:
        return log_softmax(z @ self._axes.T, axis=1) @ self.alpha

    def gradient(self, z: np.ndarray, points: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        pulls = self.alpha + points * slopes
        return (pulls - points * pulls.sum(axis=1, keepdims=True)) @ self._axes


class _Logits(_Logarithms):
    """Each coordinate of a box is expit(z) of the way from its lower end to its upper."""

    body: Box

    def draw_prior(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.subtract(*self._log_gammas((2, count, self.body.dim), rng))

    def to_body(self, z: np.ndarray) -> np.ndarray:
        return self.body.lower + 2 * expit(z).clip(TINY, 1 - 2**-53) @ self.body.chart.basis.T

    def from_body(self, points: np.ndarray) -> np.ndarray:
        gaps = np.array([points - self.body.lower, self.body.upper - points]) @ self.body.chart.inverse.T
        return np.subtract(*np.log(np.maximum(gaps, TINY)))

    def log_prior(self, z: np.ndarray, points: np.ndarray) -> np.ndarray:
        return (self.alpha * (log_expit(z) + log_expit(-z))).sum(axis=1)

    def gradient(self, z: np.ndarray, points: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        below, above = expit(z), expit(-z)
        return self.alpha * (above - below) + 2 * below * above * (slopes @ self.body.chart.basis)


def space_for(body: Body, prior: Prior | None, for_portfolios: bool = False) -> Space:
    """A portfolio's posterior is skewed against the simplex's walls, and nearly Gaussian in log ratios."""
    fitted = prior_on(prior, body)
    if for_portfolios and isinstance(body, Simplex) and type(fitted) is UniformOn:
        fitted = DirichletOn(body, np.ones(body.ambient_dim))
    if not isinstance(fitted, DirichletOn):
        return Space(body, prior)
    return _LogRatios(fitted) if isinstance(body, Simplex) else _Logits(fitted)
