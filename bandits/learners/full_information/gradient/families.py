"""Exponential families, each of which is a mirror map."""

from abc import ABC, abstractmethod

import numpy as np


class ExponentialFamily(ABC):
    """The distributions exp(<θ, w> − F(θ)) dK(w), described by F and its derivatives.

    Subclass it to run `MirrorDescent` with the regulariser F*. The family's means must cover the inside of
    the body.
    """

    @abstractmethod
    def cumulant(self, theta: np.ndarray) -> float:
        """The cumulant function F.

        Parameters
        ----------
        theta : ndarray
            The natural parameter θ.

        Returns
        -------
        float
            F(θ); infinite outside the parameter space.
        """

    @abstractmethod
    def mean(self, theta: np.ndarray) -> np.ndarray:
        """The mean of a member of the family.

        Parameters
        ----------
        theta : ndarray
            Its natural parameter θ.

        Returns
        -------
        ndarray
            ∇F(θ).
        """

    @abstractmethod
    def covariance(self, theta: np.ndarray) -> np.ndarray:
        """The covariance of a member of the family.

        Parameters
        ----------
        theta : ndarray
            Its natural parameter θ.

        Returns
        -------
        ndarray
            ∇²F(θ).
        """

    def natural(self, mean: np.ndarray) -> np.ndarray:
        """The inverse of `mean`. By default Newton's method finds it, starting from θ = 0.

        Parameters
        ----------
        mean : ndarray
            A point w of the body.

        Returns
        -------
        ndarray
            ∇F*(w), the θ with this mean.
        """
        theta = np.zeros(len(mean))
        for attempt in range(200):
            residual = mean - self.mean(theta)
            try:
                step = np.linalg.solve(self.covariance(theta), residual)
            except np.linalg.LinAlgError:  # θ has run off after a mean that no member has
                break
            if np.all(np.abs(residual) <= 1e-15 * np.abs(mean)) or np.allclose(
                step, 0, 0, 1e-9 * abs(theta).max()
            ):
                return theta + step
            value, size = self.cumulant(theta), np.abs(theta) @ np.abs(mean)
            # A search that stalls has met a cumulant such as ln(1 + x), whose error does not shrink with it.
            round_off = 1e-14 * (abs(value) + size + (attempt >= 100))
            for _ in range(1100):  # enough halvings for any finite step to vanish
                if self.cumulant(theta + step) - value <= step @ (mean - residual / 4) + round_off:
                    break
                step /= 2
            theta = theta + step
        raise ValueError(
            f"found no member of {type(self).__name__} with mean {mean}: its means must cover the body, its "
            "covariance must be invertible, and it must define natural() unless θ = 0 is a parameter"
        )


class Poisson(ExponentialFamily):
    """Independent Poisson counts, whose Bregman divergence is the unnormalised relative entropy."""

    def cumulant(self, theta: np.ndarray) -> float:
        return float(np.exp(theta).sum())

    def mean(self, theta: np.ndarray) -> np.ndarray:
        return np.exp(theta)

    def covariance(self, theta: np.ndarray) -> np.ndarray:
        return np.diag(np.exp(theta))

    def natural(self, mean: np.ndarray) -> np.ndarray:
        return np.log(mean)


class Bernoulli(ExponentialFamily):
    """Independent coins, whose Bregman divergence is the sum of binary relative entropies."""

    def cumulant(self, theta: np.ndarray) -> float:
        return float(np.logaddexp(0, theta).sum())

    def mean(self, theta: np.ndarray) -> np.ndarray:
        return np.exp(-np.logaddexp(0, -theta))

    def covariance(self, theta: np.ndarray) -> np.ndarray:
        return np.diag(self.mean(theta) * self.mean(-theta))

    def natural(self, mean: np.ndarray) -> np.ndarray:
        return np.log(mean) - np.log1p(-mean)
