"""What few particles cost the mixture, the mean and a draw, under the logistic loss."""

import warnings
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

import bandits
from bandits.plots.style import COLOURS, GREY
from experiments.mixtures import exact_loss, generated, wide_ball
from experiments.reporting import Workspace, print_table, with_one_legend
from samplers import Gaussian, MixingWarning

PLAYS = {"mixture": "the mixture", "mean": "the mean", "sample": "a draw"}
DIM = 10


def particles(space: Workspace) -> None:
    x, y = generated(30 if space.tiny else 2000, DIM)
    counts, seeds = ([8, 32], 2) if space.tiny else ([4, 8, 16, 64, 256], 6)

    def run(sigma: float, seed: int, **options: Any) -> bandits.Run:
        algorithm = bandits.ConvexExpWeights(Gaussian(0, sigma**2), **options)
        with warnings.catch_warnings(action="ignore", category=MixingWarning):  # few particles are the point
            return bandits.simulate(algorithm, wide_ball(DIM, sigma), bandits.LogisticLoss(x, y), seed=seed)

    def regrets(sigma: float, **options: Any) -> list[float]:
        key = repr((len(y), seeds, sigma, options))
        return space.kept(
            "particles", key, lambda: [run(sigma, s, **options).regret[-1] for s in range(seeds)]
        )

    figure, rows = Figure(figsize=(10, 4), layout="constrained"), []
    for sigma, ax in zip((1, 10), figure.subplots(1, 2), strict=True):
        cheap = run(sigma, 0, sampler="gaussian")
        exact = exact_loss(x, y, sigma)[0] - (cheap.loss[-1] - cheap.regret[-1])
        for (play, label), colour in zip(PLAYS.items(), COLOURS, strict=False):
            found = [regrets(sigma, play=play, particles=count) for count in counts]
            filtered = regrets(sigma, play=play, sampler="gaussian")
            ax.plot(counts, np.median(found, axis=1), color=colour, marker="o", label=label)
            ax.fill_between(counts, *np.quantile(found, [0.25, 0.75], axis=1), color=colour, alpha=0.15)
            ax.axhline(np.median(filtered), color=colour, linestyle="--", label=f"{label}, Gaussian filter")
            rows.append([sigma, label, *np.median([*found, filtered], axis=1).round(1), f"{exact:.1f}"])
        ax.axhline(exact, color=GREY, linestyle=":", label="the exact mixture")
        ax.set(
            xscale="log", yscale="log", xlabel="particles", ylabel="regret", title=f"prior N(0, {sigma}²·I)"
        )
        ax.set_xticks(counts, map(str, counts))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(ticker.LogFormatter(minor_thresholds=(2, 0.4)))
        ax.legend()
    space.save("particles", with_one_legend(figure))
    print_table(
        "Median regret by the particles", ["σ", "play", *counts, "Gaussian filter", "exact mixture"], rows
    )
