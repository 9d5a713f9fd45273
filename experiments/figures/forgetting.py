"""Worlds that change: samplers under a discount, corruption, a heavy tail, and the tracker's weights."""

import warnings
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import bandits
import geometry
from bandits.plots.style import COLOURS
from experiments.reporting import Workspace, final_regrets, half_width, interval, print_table, values_of
from samplers import MixingWarning

DISCOUNT, PARTICLES = 0.9995, 32
WALKS = {"coordinate (default)": "coordinate", "hit-and-run": "hit-and-run", "ball walk": "ball-walk"}
STEPS = {  # options of the learners, and the steps that a chain takes each time θ moves
    "the default rate": ({}, [1, 2, 4, 8]),
    "8 times that rate": ({"eta_factor": 8}, [1, 2, 4, 8]),
    "lazy refresh": ({"refresh": 0.05}, [1, 4, 16, 64]),
}

MEANS, BUDGET = np.array([0.4] + [0.6] * 9), 6000
CLEAN, TSALLIS = bandits.Piecewise(MEANS, noise="bernoulli"), bandits.TsallisINF("reduced-variance")


def _regrets(
    space: Workspace, learner: Any, arms: int, losses: Any, horizon: int, seeds: int, **regret: Any
) -> np.ndarray:
    """The final regret of each seed, on a simplex."""
    if space.tiny:
        horizon, seeds = 200, 2
    game = learner, geometry.Simplex(arms), losses, horizon

    def compute() -> list[float]:
        with warnings.catch_warnings(action="ignore", category=MixingWarning):  # that is being measured
            return [bandits.simulate(*game, seed, **regret).regret[-1] for seed in range(seeds)]

    key = repr((learner, learner.revision, arms, losses, horizon, seeds, regret))
    return np.array(space.kept("forgetting", key, compute))


def moving_posterior(space: Workspace) -> None:
    def regrets(learner: Any) -> np.ndarray:
        return _regrets(space, learner, 8, bandits.Jumping(3), 40_000, 10, comparator="dynamic")

    figure, rows = Figure(figsize=(11, 3.9), layout="constrained"), []
    for ax, (title, (options, budgets)) in zip(
        figure.subplots(1, 3, sharey=True), STEPS.items(), strict=True
    ):
        learner = bandits.ExpWeights("exact", discount=DISCOUNT, **options)
        exact = regrets(learner)
        rows.append([title, "exact", interval(exact)])
        lines = {
            name: [replace(learner, sampler=walk, particles=PARTICLES, steps=steps) for steps in budgets]
            for name, walk in WALKS.items()
        }
        for name, tuning in (
            ("mean-play", "own"),
            ("mean-play, EW's tuning", "ew"),
        ):  # it needs no chains here
            lines[name] = [bandits.MeanPlay(discount=DISCOUNT, tuning=tuning, **options)] * len(budgets)
        for (name, line), colour, marker in zip(
            lines.items(), COLOURS, ["o", "s", "^", "", ""], strict=False
        ):
            excess = np.array([100 * (regrets(each) - exact) / exact.mean() for each in line])
            means, errors = excess.mean(axis=1), np.array([half_width(each) for each in excess])
            ax.plot(
                budgets, means, color=colour, marker=marker, linestyle="-" if marker else "--", label=name
            )
            ax.fill_between(budgets, means - errors, means + errors, color=colour, alpha=0.15, linewidth=0)
            cells = (f"{mean:+.0f} ± {error:.0f}%" for mean, error in zip(means, errors, strict=True))
            rows.append([title, name, ", ".join(cells)])
        ax.axhline(0, color="grey", linewidth=0.8, zorder=0)
        ax.set(title=title, xscale="log", xlabel=f"steps a {'refresh' if 'refresh' in options else 'round'}")
        ax.set_xticks(budgets, map(str, budgets))
        ax.set_xticks([], minor=True)
    figure.axes[0].set_ylabel("dynamic pseudo-regret above\nthe exact posterior's (%, 95% CI)")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    space.save("moving_posterior", figure)
    print_table("Dynamic pseudo-regret, and the excess at each budget", ["rate", "sampler", "regret"], rows)


def _suppressed(horizon: int, seed: int) -> float:
    """Xu and Li's second adversary sees the learner's chances, so it has a loop while its budget lasts.

    It strikes from when the best arm's chance is above uniform until that has fallen to a third.
    """
    arms, rng, gap = geometry.Simplex(len(MEANS)), np.random.default_rng(seed), np.ptp(MEANS)
    learner, strikes = TSALLIS.start(arms, horizon, seed, loss_range=(0, 1)), round(BUDGET / gap)
    regret, striking = 0.0, False
    while strikes and learner.rounds < horizon - 1:
        striking = len(MEANS) * learner.mean[0] > (1 / 3 if striking else 1)
        mean = learner.act() @ MEANS
        learner.update(rng.random() < (1 - mean if striking else mean))
        regret, strikes = regret + mean - MEANS[0], strikes - striking
    going_on = SimpleNamespace(start=lambda *_: learner)
    return (
        regret
        + bandits.simulate(going_on, arms, CLEAN, horizon - learner.rounds, seed, pseudo=True).regret[-1]
    )


def corruption(space: Workspace) -> None:
    """Table 3 of Xu and Li, "Simple Combinatorial Algorithms for Combinatorial Bandits"."""
    horizon, seeds = (200, 2) if space.tiny else (10**7, 8)
    sequences = {"none": CLEAN} | {
        when: bandits.Corrupted(CLEAN, BUDGET, when) for when in ("start", "favoured")
    }
    regrets = {
        name: _regrets(space, TSALLIS, len(MEANS), losses, horizon, seeds, pseudo=True)
        for name, losses in sequences.items()
    }
    key = repr(("suppressed", TSALLIS.revision, horizon, seeds))
    regrets["theirs"] = space.kept(
        "forgetting", key, lambda: [_suppressed(horizon, seed) for seed in range(seeds)]
    )
    rows = ([name, interval(each)] for name, each in regrets.items())
    print_table("Pseudo-regret of Tsallis-INF", ["corruption", "regret"], rows)


def heavy_tail(space: Workspace) -> None:
    study = space.run("heavy_tail", **({"horizon": 2200} if space.tiny else {}))
    figure = Figure(figsize=(11, 3.9), layout="constrained")
    spreads = {
        "mean, 95% interval": "mean",
        "median, 5% to 95% of the seeds": (0.05, 0.95),
        "every seed": "seeds",
    }
    for ax, spread in zip(figure.subplots(1, 3, sharey=True), spreads.values(), strict=True):
        study.plot(ax=ax, spread=spread)
    for ax, title in zip(figure.axes, spreads, strict=True):
        ax.set_title(title, fontsize=11)
        ax.locator_params(axis="x", nbins=5)
        ax.set_ylabel("dynamic pseudo-regret" if ax is figure.axes[0] else "")
    for legend in (*figure.legends, *(ax.get_legend() for ax in figure.axes[1:])):
        if legend:
            legend.remove()
    space.save("heavy_tail", figure)
    finals = {name: final_regrets(study, learner=name) for name in values_of(study, "learner")}
    rows = (
        [name, interval(each), *map(round, np.quantile(each, [0.05, 0.5, 0.95, 1]))]
        for name, each in finals.items()
    )
    print_table("Dynamic pseudo-regret", ["learner", "mean", "5%", "median", "95%", "worst"], rows)


def tracking(space: Workspace) -> None:
    """A third without change, a third with ten jumps, and a third that drifts."""
    body, third = geometry.Box([-1] * 5, [1] * 5), 100 if space.tiny else 20_000
    phases = bandits.Stochastic(), bandits.Jumping(10), bandits.Drifting(turns=3)
    parts = [bandits.draw_losses(phase, body, third, seed) for seed, phase in enumerate(phases)]
    losses, means = np.concatenate(parts, axis=1)
    axes = bandits.plot_tracking(bandits.TrackingThompson(), body, bandits.LossArray(losses, means=means))
    space.save("tracking", axes[0].figure)
