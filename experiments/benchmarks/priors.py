"""Truncated Gaussians beside other libraries, two threads beside one, and a bandit round under each prior.

Our side gets the body as a user gives it, and all its set-up is on the clock. The others get it rounded for
the target, a start that is a draw from it, and the best of their settings, all off the clock.
"""

import argparse
import contextlib
import math
import os
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import bandits
import geometry
import samplers
from bandits.studies.planning.named_bodies import box, random_polytope
from experiments.benchmarks.rivals import volesti
from experiments.benchmarks.walks import CASES, cloud_at
from experiments.checkouts import call
from experiments.measures import Run, Speed, effective_sizes
from experiments.probes import timed_sample
from experiments.reporting import print_table

DRAWS = {"10x40": 8000, "50x200": 2000, "100x400": 1000, "e_coli": 4000}  # in each of 64 chains
WIDE, NARROW = 2.0, 0.2  # σ over the root mean square of the coordinates' deviations under the uniform law
FEWEST_DRAWS = 100  # a shorter run cannot be judged, so all its draws count as effective


class Target(NamedTuple):
    name: str
    width: str
    body: geometry.Body
    prior: samplers.Gaussian
    cloud: np.ndarray  # draws from it, in the chart

    @property
    def rounding(self) -> tuple[np.ndarray, np.ndarray]:
        return self.cloud.mean(axis=0), np.linalg.cholesky(np.cov(self.cloud.T))

    def in_chart(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of the Gaussian, before it is cut."""
        chart = self.body.chart
        precision = chart.basis.T @ chart.basis
        mean = np.linalg.solve(precision, chart.basis.T @ (self.prior.mean - chart.origin))
        return mean, self.prior.covariance * np.linalg.inv(precision)

    def rounded(self) -> tuple[np.ndarray, ...]:
        """A, b, the mean, the covariance and a start, in coordinates in which the target is white."""
        (A, b), (center, axes), (mean, covariance) = self.body.facets(), self.rounding, self.in_chart()
        inverse = np.linalg.inv(axes)
        covariance = inverse @ covariance @ inverse.T
        mean, start = (inverse @ (point - center) for point in (mean, self.cloud[-1]))
        return A @ axes, b - A @ center, mean, (covariance + covariance.T) / 2, start

    def run(self, seconds: float, rounded_points: np.ndarray, setting: Any) -> Run:
        center, axes = self.rounding
        points = self.body.chart.to_body(center + rounded_points @ axes.T)
        return Run(points, seconds / points.shape[1], str(setting).strip("()").replace("'", ""))

    def speed(self, run: Run) -> Speed:
        return Speed.of(run, self.body.chart.to_body(self.cloud.mean(axis=0)))


def targets(name: str) -> Iterator[Target]:
    """The wide one is centred in the body, and the narrow one on its boundary, so that it is still cut."""
    body = CASES[name].make()
    uniform, (A, b) = cloud_at(body, None), body.facets()
    center, size = uniform.mean(axis=0), body.chart.to_body(uniform).var(axis=0).mean() ** 0.5
    spoke = uniform[-1] - center
    edge = center + spoke / (A @ spoke / (b - A @ center)).max()
    for width, mean, factor in (("wide", center, WIDE), ("narrow", edge, NARROW)):
        prior = samplers.Gaussian(body.chart.to_body(mean), (factor * size) ** 2)
        yield Target(name, width, body, prior, cloud_at(body, None, prior))


def hopsy_settings(dim: int) -> list[tuple[str, int]]:
    """A walk and its thinning. A step of the first is a sweep over all coordinates."""
    gibbs = [("TruncatedGaussianProposal", sweeps) for sweeps in (1, 4, max(8, dim // 2))]
    chords = [("UniformCoordinateHitAndRunProposal", steps) for steps in (dim, 4 * dim, 16 * dim)]
    return [*gibbs, *chords, ("BilliardWalkProposal", dim), ("BilliardMALAProposal", 2)]


RIVALS: dict[str, tuple[str, Callable[[int], list]]] = {
    "hopsy": ("hopsy_walk", hopsy_settings),
    "tmg-hmc": ("tmg_flights", lambda dim: [round(math.pi / parts, 2) for parts in (2, 4)]),
}


def pace(run: Run) -> float:
    if run.points.shape[1] < FEWEST_DRAWS // 5:
        return 1 / run.seconds_a_draw
    return np.nan_to_num(
        np.quantile(effective_sizes(run.points), 0.1) / run.seconds
    )  # steadier than the least


def best_runs(rival: str, python: str, problems: list[Target], seconds: float) -> list[Run]:
    module, settings_for = RIVALS[rival]

    def runs(tried: list[tuple[Target, Any]], seconds: float) -> list[Run]:
        jobs = [(*target.rounded(), setting, seconds) for target, setting in tried]
        results = call(f"benchmarks.rivals.{module}.gaussians", jobs, python=python)
        return [
            target.run(*result, setting) for (target, setting), result in zip(tried, results, strict=True)
        ]

    trials = [(target, setting) for target in problems for setting in settings_for(target.body.dim)]
    paces = iter(map(pace, runs(trials, seconds / 6)))
    chosen = [(target, max(settings_for(target.body.dim), key=lambda _: next(paces))) for target in problems]
    return runs(chosen, seconds)


def volesti_run(program: str, target: Target, seconds: float) -> Run:
    problem = volesti.Problem(program, target.body, np.zeros(0), target.cloud, target.in_chart())
    *faster, slowest = problem.ranked_walks(seconds)
    for walk in faster:
        with contextlib.suppress(RuntimeError):  # in a longer run it has left the body
            return problem.run(walk, seconds, seed=2)
    return problem.run(slowest, seconds, seed=2)


def our_speed(target: Target, prior: samplers.Gaussian | None, tiny: bool) -> tuple[Speed, str]:
    draws = 50 if tiny else DRAWS[target.name]
    run = Run(*timed_sample(target.body.describe(), None, "auto", draws, {"prior": prior}))
    return target.speed(run), run.method


def rivals_cells(target: Target, ours: Speed, run: Run) -> tuple[float, list[str]]:
    if run.points.shape[1] < FEWEST_DRAWS:
        return 1 / run.seconds_a_draw, [f"{1 / run.seconds_a_draw:,.1f} at most", ""]
    theirs = target.speed(run)
    return theirs.bulk, [f"{theirs.bulk:,.0f} ({run.method})", f"{ours.disagreement(theirs):.1f}"]


def gaussians(options: argparse.Namespace) -> None:
    names = [name for name in DRAWS if name != "e_coli" or "EW_BANDITS_DATA" in os.environ]
    names = options.bodies or (names[:1] if options.tiny else names)
    problems, seconds = [target for name in names for target in targets(name)], 0.3 if options.tiny else 3.0
    pythons = {"hopsy": options.hopsy, "tmg-hmc": options.tmg}
    theirs = {
        rival: best_runs(rival, python, problems, seconds) for rival, python in pythons.items() if python
    }
    if options.volesti:
        theirs["volesti"] = [volesti_run(options.volesti, target, seconds) for target in problems]

    def row(place: int, target: Target) -> list[str]:
        (ours, method), (uniform, _) = (
            our_speed(target, prior, options.tiny) for prior in (target.prior, None)
        )
        cells = [target.name, target.width, f"{ours.bulk:,.0f} ({method})", f"{ours.bulk / uniform.bulk:.2f}"]
        for runs in theirs.values():
            speed, more = rivals_cells(target, ours, runs[place])
            cells += [*more, f"{ours.bulk / speed:,.1f}"]
        return cells

    header = ["body", "Gaussian", "ours", "÷ our uniform (target 0.33)"]
    for rival in theirs:
        header += [rival, "gap in means, σ", f"÷ {rival}" + " (target 10)" * (rival in RIVALS)]
    print_table("Smallest bulk ESS a CPU second", header, (row(*each) for each in enumerate(problems)))


def threads(options: argparse.Namespace) -> None:
    def row(name: str, label: str, prior: samplers.Gaussian | None) -> list[str]:
        body, draws = CASES[name].make(), 20 if options.tiny else DRAWS[name]
        seconds, points = {1: [], 2: []}, {}
        for count in (1, 2) * 3:  # in turn, since the speed of a shared machine drifts
            began = time.perf_counter()
            points[count] = samplers.sample(
                body, None, draws, prior=prior, threads=count, progress=False
            ).points
            seconds[count].append(time.perf_counter() - began)
        np.testing.assert_array_equal(points[1], points[2])
        one, two = min(seconds[1]), min(seconds[2])
        return [name, label, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}"]

    priors = {"uniform": None, "Gaussian": samplers.Gaussian(0, 1)}
    names = ["10x40"] if options.tiny else ["50x200", "100x400"]
    header = ["body", "prior", "one thread, s", "two threads, s", "ratio (target 1.7)"]
    print_table(
        "`sample`, with equal draws", header, (row(name, *each) for name in names for each in priors.items())
    )


def rounds(options: argparse.Namespace) -> None:
    horizon, gaussian = 200 if options.tiny else 100_000, samplers.Gaussian(0, 0.25)
    both = [gaussian, samplers.Dirichlet(0.1)]
    cases = [("10-cube", box(10), both), ("`Simplex(11)`", geometry.Simplex(11), both)]
    cases.append(("(10, 40)", random_polytope(10), [gaussian]))

    def microseconds(body: geometry.Body, prior: Any) -> float:
        problem = bandits.ExpWeights(prior=prior), body, bandits.Stochastic(), horizon
        return 1e6 * min(bandits.simulate(*problem, progress=False).seconds for _ in range(3)) / horizon

    def rows() -> Iterator[list[str]]:
        for name, body, priors in cases[:1] if options.tiny else cases:
            uniform = microseconds(body, None)
            for prior in priors:
                each = microseconds(body, prior)
                yield [name, f"`{prior}`", f"{uniform:.2f}", f"{each:.2f}", f"{each / uniform:.2f}"]

    header = ["body", "prior", "uniform, µs", "µs", "ratio (target 3)"]
    print_table(f"A round of `ExpWeights`, over {horizon:,}", header, rows())


def main() -> None:
    parts = {part.__name__: part for part in (gaussians, threads, rounds)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--bodies", nargs="+", choices=DRAWS, help="for the Gaussians; by default all")
    parser.add_argument("--hopsy", metavar="PYTHON", help="an interpreter that has hopsy")
    parser.add_argument("--tmg", metavar="PYTHON", help="one that has tmg-hmc")
    parser.add_argument("--volesti", metavar="PROGRAM", help="runs its walks, as rivals/volesti.py says")
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", ".* is short for this body")
    with threadpool_limits(1):
        for name in options.only:
            parts[name](options)


if __name__ == "__main__":
    main()
