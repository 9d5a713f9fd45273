"""The posterior after rows, for a compiled loop to feed. What kernels cannot do waits for `serve`."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from geometry import Body
from geometry.chart import Chart
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.linalg import copy
from geometry.support.checks import require_count
from geometry.support.limits import require_memory
from samplers.exact import tracker_draws
from samplers.function import Step, require_step
from samplers.interface import mean_of
from samplers.particles.cloud import Particles, Sizes
from samplers.particles.counts import Counts, is_conjugate
from samplers.particles.filter import Filter
from samplers.particles.interface import Holder, absorb
from samplers.particles.moves import MOST_MOVES
from samplers.targets.links import PORTFOLIO, SQUARED
from samplers.targets.priors import Gaussian, Prior, prior_on, require_prior
from samplers.targets.rows import RowLoss

PARTICLES, CUSTOM_PARTICLES, MOST_PARTICLES = 256, 128, 1024
MARKET_DRAWS = 8192  # a market seldom wears out the first draws, so it can afford these: wealth to about 1%


class Fed(NamedTuple):
    holder: Any  # for the kernels `mean_of`, `draw` and `log_evidence`
    rows: np.ndarray
    counts: np.ndarray  # how many rows are stored, and how many of them the holder has learnt from


@kernel
def _absorb_waiting(fed: Fed) -> None:
    while fed.counts[1] < fed.counts[0]:
        row = fed.rows[fed.counts[1]]
        if not absorb(fed.holder, row[:-1], row[-1]):
            return
        fed.counts[1] += 1


@kernel
def feed(fed: Fed, x: np.ndarray, y: float) -> None:
    """Store a row, and learn from it if that needs no Python."""
    if fed.counts[0] == len(fed.rows):
        raise ValueError("there is no room for another row")
    copy(x, fed.rows[fed.counts[0]])
    fed.rows[fed.counts[0], -1] = y
    fed.counts[0] += 1
    if fed.counts[1] == fed.counts[0] - 1:
        _absorb_waiting(fed)


@inline_kernel
def is_served(fed: Fed, room: int) -> bool:
    """Whether the holder has learnt from every row, and so many more can be fed."""
    return fed.counts[1] == fed.counts[0] and fed.counts[0] + room <= len(fed.rows)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What a learner's `posterior` is. The last two are None unless particles hold it."""

    mean: np.ndarray
    covariance: np.ndarray
    points: np.ndarray | None = field(repr=False)
    weights: np.ndarray | None = field(repr=False)


def check_options(prior: object, sampler: Any, particles: int | None) -> None:
    require_prior(prior)
    require_count("particles", particles, 2, optional=True)
    if callable(sampler):
        require_step(sampler)
    elif not isinstance(sampler, str) or sampler not in ("auto", "gaussian"):
        raise ValueError(f"sampler must be 'auto', 'gaussian' or a function, not {sampler!r}")
    elif sampler == "gaussian" and particles:
        raise ValueError("sampler='gaussian' has no particles: leave particles= out")


class RowPosterior:
    """prior(w)·exp(−η·the rows' total loss), on the body. Kernels take its `state`, which `serve` replaces.

    Unless `particles` is given, "auto" keeps a closed form for as long as there is one. A `sampler` that is a
    function is called up to `calls` times for each move.
    """

    def __init__(
        self,
        body: Body,
        prior: Prior | None,
        loss: RowLoss,
        seed: np.random.SeedSequence,
        sampler: str | Step = "auto",
        particles: int | None = None,
        calls: int = MOST_MOVES,
    ) -> None:
        prior_on(prior, body)
        self.body, self.prior, self.loss, self._forgets = body, prior, loss, sampler == "gaussian"
        self.particles = int(particles or (CUSTOM_PARTICLES if loss.function else PARTICLES))
        first = MARKET_DRAWS if loss.kind == PORTFOLIO and is_conjugate(body, prior, loss) else self.particles
        self._sizes = (
            Sizes(*[self.particles] * 3) if particles else Sizes(first, self.particles, MOST_PARTICLES)
        )
        require_memory(
            16 * self.particles * body.ambient_dim, f"{self.particles:,} particles", "ask for fewer"
        )
        self._moving = np.random.default_rng(seed.spawn(1)[0]), sampler if callable(sampler) else None, calls
        self.holder = self._first_holder(may_be_exact=sampler == "auto" and particles is None)
        width = 2 if loss.function else body.ambient_dim + 1
        self.state = Fed(self.holder.state, np.zeros((256, width)), np.zeros(2, np.int64))

    def _first_holder(self, may_be_exact: bool) -> Holder:
        body, prior, loss = self.body, self.prior, self.loss
        if self._forgets:
            if loss.function or loss.ridge:
                raise ValueError(
                    "sampler='gaussian' needs a loss of <w, x> alone: no ridge, and no CustomLoss"
                )
            return Filter(body, prior, loss, is_exact=False)
        if may_be_exact and is_conjugate(body, prior, loss):
            return Counts(body, prior, loss)  # type: ignore[arg-type]
        is_ridge_regression = loss.kind == SQUARED and isinstance(prior, Gaussian) and not loss.ridge
        if (
            may_be_exact
            and is_ridge_regression
            and (exact := Filter(body, prior, loss, is_exact=True)).is_uncut()
        ):
            return exact
        return self._cloud()

    def _cloud(self) -> Particles:
        return Particles(self.body, self.prior, self.loss, self._sizes, *self._moving)

    @property
    def rows(self) -> np.ndarray:
        """All that were fed, unless the sampler is "gaussian", which keeps none for long."""
        return self.state.rows[: self.state.counts[0]]

    def serve(self, room: int = 1) -> None:
        """Make `is_served` true. When this is called changes no result."""
        counts = self.state.counts
        while counts[1] < counts[0]:
            if self.holder.take(self.rows[: counts[1] + 1]):
                counts[1] += 1
            else:  # the closed form has ended, so particles start from the first row
                self.holder, counts[1] = self._cloud(), 0
            self.state = self.state._replace(holder=self.holder.state)
            _absorb_waiting(self.state)
        if self._forgets:
            counts[:] = 0
        if counts[0] + room > len(self.state.rows):
            rows = np.zeros((2 * (counts[0] + room), self.state.rows.shape[1]))
            rows[: counts[0]] = self.rows
            self.state = self.state._replace(rows=rows)

    @property
    def log_normaliser(self) -> float:
        self.serve(0)
        return self.holder.log_normaliser

    def snapshot(self) -> Snapshot:
        self.serve(0)
        mean, holder = np.zeros(self.body.ambient_dim), self.holder
        mean_of(holder.state, mean)
        cloud = (holder.points, holder.weights) if isinstance(holder, Particles) else (None, None)
        return Snapshot(mean, holder.covariance, *cloud)

    def draws(self, count: int, seed: np.random.SeedSequence) -> np.ndarray:
        """From whatever holds the posterior, which is not disturbed."""
        require_count("draws", count)
        self.serve(0)
        as_it_is = Chart.along_axes(np.zeros(self.body.ambient_dim), np.ones(self.body.ambient_dim))
        return tracker_draws(self.holder.state, as_it_is, count, seed, in_chart=True)

    def check_health(self) -> bool:
        """Whether all is well with the particles. If not, the first call warns."""
        self.serve(0)
        return not isinstance(self.holder, Particles) or self.holder.check_health()
