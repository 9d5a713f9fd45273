"""volesti's fastest walk for a body and a tilt or a Gaussian, with every advantage.

Its rounding, set-up and warm-up are off the clock, and so is the search for its best walk and length. The
project holds none of volesti: you name a program of your own that runs one of its walks. It is called as

    PROGRAM SOURCE TARGET WALK STEPS LENGTH SECONDS SEED

SOURCE is text: m and k, then A by rows, b and θ, for the density exp(<θ, x>) on A x ≤ b. The program starts
one chain at x = 0, warms it up, and then makes a draw of STEPS steps at a time for SECONDS of CPU time. It
writes the draws, or the first 128,000, to TARGET as raw doubles, and prints the CPU seconds of one draw.

| WALK | volesti's class | LENGTH |
|---|---|---|
| billiard | BilliardWalk | its L |
| accelerated-billiard | AcceleratedBilliardWalk | its L |
| sparse-billiard | the same, on an HPolytope with a sparse row-major matrix | its L |
| coordinate | CDHRWalk | unused |
| exact-hmc | ExponentialHamiltonianMonteCarloExactWalk, one step a call | its L |
| leapfrog-hmc | HamiltonianMonteCarloWalk, not adaptive | the leapfrog step |
| gaussian-hmc | GaussianHamiltonianMonteCarloExactWalk, one step a call | its L |
| gaussian-coordinate | GaussianCDHRWalk | unused |
| nuts | NutsHamiltonianMonteCarloWalk, not adaptive | the leapfrog step |

For the two Gaussian walks the density is exp(−‖x‖²/2), and SOURCE has the chain's start in place of θ.
The exact HMC has the wrong law when its `walk_length` is above 1. The program must scale A's rows to length
1, pass −θ for volesti's c, and turn off the burn-in of NUTS, which would overwrite LENGTH.
"""

import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import linalg

import geometry
from experiments.measures import Run, effective_sizes

FINALISTS = 3
BEST_AT_100 = ("accelerated-billiard", "leapfrog-hmc")  # dimensions; larger bodies try only these


class Walk(NamedTuple):
    name: str
    steps: int
    length: float


class Problem(NamedTuple):
    program: str
    body: geometry.Body
    theta: np.ndarray
    cloud: np.ndarray  # draws from the target, in the chart, by which the body is rounded
    gaussian: tuple[np.ndarray, np.ndarray] | None = None  # a mean and covariance in the chart, in place of θ

    def axes(self, is_sparse: bool) -> np.ndarray:
        """In the chart: those that whiten the target, or some of the user's own, which keep A sparse."""
        basis = self.body.chart.basis
        if not is_sparse:
            return np.linalg.cholesky(np.cov(self.cloud.T))
        own = basis[np.sort(linalg.qr(basis.T.round(9), pivoting=True)[2][: self.body.dim])]
        return np.linalg.inv(own) * (self.cloud @ own.T).std(axis=0).mean()

    def rows(self, axes: np.ndarray) -> np.ndarray:
        A = self.body.facets()[0] @ axes
        return np.where(abs(A) > 1e-12 * abs(A).max(), A, 0.0)

    def run(self, walk: Walk, seconds: float, seed: int) -> Run:
        """One chain's draws, in the user's coordinates."""
        (A, b), chart = self.body.facets(), self.body.chart
        if self.gaussian:  # its walks need the standard one, so the body cannot be rounded
            center, axes = self.gaussian[0], np.linalg.cholesky(self.gaussian[1])
            last = np.linalg.solve(axes, self.cloud[-1] - center)
        else:
            center, axes = self.cloud.mean(axis=0), self.axes(walk.name == "sparse-billiard")
            last = self.theta @ chart.basis @ axes
        numbers = [A.shape, self.rows(axes).ravel(), b - A @ center, last]
        with tempfile.TemporaryDirectory() as folder:
            source, target = Path(folder, "source"), Path(folder, "target")
            np.savetxt(source, np.concatenate(numbers), fmt="%.17g")
            command = [self.program, source, target, *map(str, (*walk, seconds, seed))]
            each = float(subprocess.check_output(command, timeout=600))
            points = center + np.fromfile(target).reshape(1, -1, self.body.dim) @ axes.T
        if not (points @ A.T <= b + 1e-8).all():
            raise RuntimeError(f"volesti's {walk} has left the body")
        return Run(chart.to_body(points), each, ", ".join(map(str, walk)))

    def candidates(self) -> list[Walk]:
        """Lengths are in standard deviations of the target, or of the Gaussian before it is cut."""
        k = self.body.dim
        if self.gaussian:
            flights = [Walk("gaussian-hmc", 1, length) for length in (0.4, 0.8, 1.6, 3.2)]
            return [*flights, *(Walk("gaussian-coordinate", steps, 0) for steps in (2 * k, k * k // 2))]
        if self.theta.any():
            leapfrog = [
                Walk("leapfrog-hmc", round(t / step), step) for t in (1.6, 3.2) for step in (0.2, 0.4)
            ]
            exact = [Walk("exact-hmc", 1, length) for length in (2, 4, 6, 10)]
            return [*exact, *leapfrog, Walk("nuts", 1, 0.3)]
        names = ["billiard", "accelerated-billiard"]
        if np.count_nonzero(rows := self.rows(self.axes(True))) < rows.size / 4:
            names.append("sparse-billiard")
        billiards = [Walk(name, 1, round(size * k**0.5, 1)) for name in names for size in (1, 2, 4, 8)]
        return [*billiards, *(Walk("coordinate", steps, 0) for steps in (2 * k, k * k // 2))]

    def ranked_walks(self, seconds: float) -> list[Walk]:
        """The fastest first."""

        def pace(walk: Walk, share: float) -> float:
            try:
                run = self.run(walk, share * seconds, seed=1)
            except RuntimeError:  # its Gaussian HMC leaves some thin bodies
                return 0.0
            low = np.quantile(effective_sizes(run.points), 0.1)  # steadier than the least
            return np.nan_to_num(low / run.seconds)

        walks = [walk for walk in self.candidates() if self.body.dim <= 100 or walk.name in BEST_AT_100]
        walks.sort(key=lambda walk: -pace(walk, 0.15))
        return sorted(walks[:FINALISTS], key=lambda walk: -pace(walk, 0.5)) + walks[FINALISTS:]
