"""ConvexExpWeights on real input, beside the exact mixture and its rivals at the best of their grids."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit, log_expit, logsumexp, roots_jacobi

import bandits
import geometry
from experiments.reporting import print_table
from geometry.files.examples import read_examples
from samplers import Dirichlet, Gaussian

FACTORS = 4.0 ** np.arange(-2, 4)


def labelled(path: Path, scaling: str = "none", rows: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Features with a constant, and labels ±1. "standard" scales each column, and "unit" the longest row."""
    x, answers, labels = read_examples(path, -1)
    if len(labels) != 2:
        raise ValueError(f"{path} has {len(labels)} labels, and the logistic loss takes two")
    x, y = x[:rows], 2.0 * answers[:rows] - 1
    if scaling == "standard":
        x = (x - x.mean(axis=0)) / np.where(x.std(axis=0) > 0, x.std(axis=0), 1)
    x = np.column_stack([x, np.ones(len(x))])
    return x / np.linalg.norm(x, axis=1).max() if scaling == "unit" else x, y


def generated(rows: int, dim: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Normal features, and labels from the logistic model of a normal w."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, dim))
    return x, np.where(rng.random(rows) < expit(x @ rng.normal(size=dim)), 1.0, -1.0)


def wide_ball(dim: int, sigma: float) -> geometry.Ball:
    """One that does not cut N(0, σ²I)."""
    return geometry.Ball(np.zeros(dim), sigma * (np.sqrt(dim) + 8))


def exact_loss(x: np.ndarray, y: np.ndarray, sigma: float, draws: int = 8000) -> tuple[float, float]:
    """The logistic mixture's total loss under N(0, σ²I), and its standard error, by importance sampling."""

    def energies(points: np.ndarray) -> np.ndarray:
        return (points**2).sum(axis=1) / (2 * sigma**2) - log_expit(points @ signed.T).sum(axis=1)

    signed, center, rng = x * y[:, None], np.zeros(x.shape[1]), np.random.default_rng(0)
    for _ in range(40):  # Newton's method, for the mode
        wrong = expit(-signed @ center)
        hessian = x.T * (wrong * (1 - wrong)) @ x + np.eye(len(center)) / sigma**2
        step = np.linalg.solve(hessian, wrong @ signed - center / sigma**2)
        trials = center + np.outer(0.5 ** np.arange(8), step)
        center = trials[energies(trials).argmin()]
    root = np.linalg.cholesky(np.linalg.inv(hessian))
    for _ in range(2):  # the second time about the mean
        noise = rng.normal(size=(draws // 2, len(center)))
        points = center + noise @ root.T
        logs = (noise**2).sum(axis=1) / 2 - np.concatenate([*map(energies, np.array_split(points, 50))])
        weights = np.exp(logs - logsumexp(logs))
        center = weights @ points
    total = np.log(len(logs)) - logsumexp(logs) - np.log(root.diagonal() / sigma).sum()
    return float(total), float(np.sqrt(weights @ weights - 1 / len(logs)))


def exact_wealth(relatives: np.ndarray, alpha: float) -> float:
    """That of Cover's portfolio of two assets under Dirichlet(α), by Gauss–Jacobi quadrature."""
    nodes, weights = roots_jacobi(200, alpha - 1, alpha - 1)
    wealths = np.exp(np.log(relatives @ np.array([1 + nodes, 1 - nodes]) / 2).sum(axis=0))
    return float(weights @ wealths / weights.sum())


def best_run(grid: Iterable[Any], body: geometry.Body, losses: Any) -> bandits.Run:
    return min((bandits.simulate(each, body, losses) for each in grid), key=lambda run: run.loss[-1])


def stocks(options: argparse.Namespace) -> None:
    market = bandits.PriceFile(options.file, holds=options.holds).relatives
    pairs = [market[:, [int(column) for column in pair.split(",")]] for pair in options.pairs]
    grids = {
        "ConvexExpWeights": [bandits.ConvexExpWeights()],
        "with Dirichlet(½)": [bandits.ConvexExpWeights(Dirichlet(0.5))],
        "with the Gaussian filter": [bandits.ConvexExpWeights(sampler="gaussian")],
        "ContinuousExpWeights(eta=1)": [bandits.ContinuousExpWeights(eta=1)],
        "MetaGrad": [bandits.MetaGrad()],
        "ExponentiatedGradient(eta=0.05)": [bandits.ExponentiatedGradient(eta=0.05)],
        "PortfolioONS": [bandits.PortfolioONS()],
    }
    rows = {"exact, uniform prior": [exact_wealth(pair, 1) for pair in pairs]}
    rows["exact, Dirichlet(½)"] = [exact_wealth(pair, 0.5) for pair in pairs]
    for name, grid in grids.items():
        runs = [best_run(grid, geometry.Simplex(2), bandits.Portfolio(pair)) for pair in pairs]
        rows[name] = [np.exp(-run.loss[-1]) for run in runs]
    rows["best in hindsight"] = [np.exp(run.regret[-1] - run.loss[-1]) for run in runs]
    header = ["learner", *(f"columns {pair}" for pair in options.pairs)]
    print_table("Final wealth", header, ([name, *(f"{each:.2f}" for each in rows[name])] for name in rows))


def table(options: argparse.Namespace) -> None:
    (x, y), sigma = labelled(options.file, options.scaling, options.rows), options.sigma
    prior, variances = Gaussian(0, sigma**2), sigma**2 * FACTORS
    grids = {
        "ConvexExpWeights, the mixture": [bandits.ConvexExpWeights(prior, play="mixture")],
        "its mean": [bandits.ConvexExpWeights(prior)],
        "the Gaussian filter's mixture": [
            bandits.ConvexExpWeights(prior, play="mixture", sampler="gaussian")
        ],
        "MetaGrad": [bandits.MetaGrad(variance) for variance in 4 * variances],
        "OnlineNewtonStep": [
            bandits.OnlineNewtonStep(eta=1, beta=beta, variance=variance)
            for beta in (0.25, 1)
            for variance in variances[:4]
        ],
        "GradientDescent": [bandits.GradientDescent(eta_factor=factor) for factor in FACTORS / 4],
    }
    (total, error), problem = (
        exact_loss(x, y, sigma),
        (wide_ball(x.shape[1], sigma), bandits.LogisticLoss(x, y)),
    )
    rows = [["exact mixture", f"{total:.1f} ± {error:.2f}", f"{total / len(y):.4f}", ""]]
    for name, grid in grids.items():
        run = best_run(grid, *problem)
        rows.append([name, f"{run.loss[-1]:.1f}", f"{run.loss[-1] / len(y):.4f}", f"{run.seconds:.2f}"])
    print_table(f"{len(y):,} rows of {options.file.name}", ["learner", "total loss", "mean", "seconds"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    prices = commands.add_parser("stocks", help="Cover's portfolio on pairs of a price file's columns")
    prices.add_argument("--holds", choices=["prices", "cumulative", "relatives"], default="cumulative")
    prices.add_argument("--pairs", nargs="+", default=["19,22", "5,22"], help="by default Cover's, in nyse_o")
    examples = commands.add_parser("table", help="the logistic loss on a table with two labels")
    examples.add_argument("--rows", type=int, help="only the first")
    examples.add_argument("--scaling", choices=["none", "standard", "unit"], default="none")
    examples.add_argument("--sigma", type=float, default=1.0, help="the prior's standard deviation")
    for command, work in ((prices, stocks), (examples, table)):
        command.add_argument("file", type=Path)
        command.set_defaults(work=work)
    options = parser.parse_args()
    options.work(options)


if __name__ == "__main__":
    main()
