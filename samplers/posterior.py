"""The posterior of Exponential Weights, as an object that plain Python drives."""

import numpy as np
from numpy.typing import ArrayLike

from geometry import Body
from geometry.bodies.body import require_body
from geometry.support.checks import require_count
from geometry.support.docstrings import shares_parameters
from samplers.cloud import Cloud
from samplers.interface import MAX_TILT, draw_finely, follow
from samplers.keeper import Keeper
from samplers.methods import Method, counts_of, start_in_python
from samplers.random import index, stream
from samplers.sampling import Moments, moments_of, sample
from samplers.targets.priors import Prior, prior_on
from samplers.targets.target import Target
from samplers.walks import restart
from samplers.walks.crew import Crew

_EXACT_POINTS = 256
_FAR = 2.0  # standard deviations; after a longer move of θ, the chains are warmed up afresh


@shares_parameters(sample)
class Posterior:
    """The density proportional to prior(w)·exp(<θ, w>) on a body, as θ moves from 0. It can be pickled.

    Where chains hold it, `draw` picks one of them, and `mean` and `covariance` are theirs. So the moments are
    always those of what is drawn, which keeps a bandit's estimate of the loss unbiased.

    Parameters
    ----------
    {body, prior}
    sampler : str or callable, default "auto"
        What `sample` takes as `method`. "auto" is exact where it can be, unless `particles` is given.
    particles : int, optional
        How many chains there are. By default 256, or 4 for each dimension if that is more.
    seed : int, default 0
        Fixes the draws.

    Examples
    --------
    >>> import geometry, samplers
    >>> posterior = samplers.Posterior(geometry.Box([0], [1]))
    >>> posterior.follow([5])
    >>> posterior.mean.round(5)
    array([0.80678])
    """

    def __init__(
        self,
        body: Body,
        prior: Prior | None = None,
        sampler: Method = "auto",
        particles: int | None = None,
        seed: int = 0,
    ) -> None:
        require_body(body)
        require_count("seed", seed, 0)
        self._seed, self._target = (
            np.random.SeedSequence(int(seed)),
            Target.checked(prior_on(prior, body), None),
        )
        self._keeper = Keeper.start(self._target.prior, sampler, particles, None, self._seed, lazy=True)
        self._rng, self._rounds = stream(self._seed), 0
        self._moments: Moments | None = None

    def __repr__(self) -> str:
        return f"<Posterior on {self._target.body!r}>"

    def follow(self, theta: ArrayLike) -> None:
        """Move to a new θ. Chains take more steps the further it is, and warn if they fall behind.

        Parameters
        ----------
        theta : array_like
            An entry for each of the body's coordinates.
        """
        target, tracker = Target.checked(self._target.prior, theta), self._keeper.tracker
        if isinstance(tracker, Cloud):
            self._move_chains(tracker, target)
        else:
            follow(tracker, target.chart_theta)
        self._target, self._rounds, self._moments = target, self._rounds + 1, None
        if self._rounds.bit_count() == 1:
            self._keeper.warn_if_lagging()

    def _move_chains(self, cloud: Cloud, target: Target) -> None:
        keeper, theta, counts = self._keeper, target.chart_theta, counts_of(self._keeper.method)
        if np.linalg.norm(theta) > MAX_TILT:
            raise ValueError(
                f"theta is too large for a walk: <theta, w> varies by over {MAX_TILT:g} on the body"
            )
        share = min(keeper.distance_to(theta) / _FAR, 1.0)  # of a warm-up
        steps = counts.per_round(len(theta)) + int(share * counts.warmup(len(theta)))
        if chains := keeper.chains:
            if share == 1 and isinstance(keeper.method, str):
                chains = start_in_python(target, keeper.method, cloud.particles, self._seed)
            else:
                chains.advance(target, steps, f"in round {self._rounds + 1}")
            cloud.chains.theta[:] = theta
            keeper.take(chains)
        elif share == 1:
            restart(cloud.move, cloud.chains, theta)
            Crew(cloud.move, cloud.chains).warm_up(steps)
        else:
            follow(cloud._replace(steps=steps), theta)
            return
        cloud.rounds[0] += 1
        if share == 1:
            keeper.warn_if_lagging(0)

    def draw(self) -> np.ndarray:
        """Draw one point.

        Returns
        -------
        ndarray
            A point of the body.
        """
        tracker, body = self._keeper.tracker, self._target.body
        if chains := self._keeper.chains:
            return chains.points[index(self._rng, len(chains.points))].copy()
        is_placed = draw_finely.serves(type(tracker))
        point = np.empty(body.ambient_dim if is_placed else body.dim)
        draw_finely(tracker, self._rng, point)
        return point if is_placed else body.chart.to_body(point)

    def _found_moments(self) -> Moments:
        self._moments = self._moments or moments_of(self._keeper.tracker, self._target.body)
        return self._moments

    @property
    def mean(self) -> np.ndarray:
        """That of what `draw` draws from."""
        return self._found_moments().mean.copy()

    @property
    def covariance(self) -> np.ndarray:
        """That of what `draw` draws from. It is singular if the body is flat, as a simplex is."""
        return self._found_moments().covariance.copy()

    @property
    def theta(self) -> np.ndarray:
        """The θ that it last followed."""
        return self._target.theta.copy()

    @property
    def points(self) -> np.ndarray:
        """The chains' points as rows, or else 256 exact draws. Reading them changes no later draw."""
        seed = np.random.SeedSequence([*self._rng.tolist(), self._rounds])
        return self._keeper.points(self._target.body.chart, _EXACT_POINTS, seed)
