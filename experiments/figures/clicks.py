"""What a sampler's error costs on clicks: regret against processor time."""

import functools
import itertools
import time
import warnings
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

import bandits
import geometry
from bandits.plots.style import COLOURS, MARKERS
from experiments.reporting import Workspace, half_width, interval, print_table
from samplers import MixingWarning

ARMS, DIM, HORIZON, SEEDS, TUNING_SEEDS = 20, 10, 5000, 24, range(1000, 1008)
WORLDS = {
    f"{arms} arms, {rate} clicks": (arms == "new", level)
    for arms, (rate, level) in itertools.product(("fixed", "new"), (("common", 0.0), ("rare", 3.0)))
}
STEPS, PARTICLES, RADII = (1, 4, 16), (64, 256), (0.0125, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)


def world(are_new: bool, level: float, horizon: int, seed: int) -> tuple[geometry.Body, bandits.Clicks]:
    """Arms of length 1 and a g of length 2, beside a constant whose weight is the level."""
    rng = np.random.default_rng(seed)
    g, arms = rng.normal(size=DIM), rng.normal(size=(horizon if are_new else 1, ARMS, DIM + 1))
    arms /= np.linalg.norm(arms[..., :-1], axis=2, keepdims=True)
    arms[..., -1] = 1.0
    losses = bandits.Clicks(bandits.Piecewise([*(2 * g / np.linalg.norm(g)), level]))
    return geometry.ChangingArms(arms) if are_new else geometry.Arms(arms[0]), losses


def langevin(points: np.ndarray, target: Any, rng: np.random.Generator, steps: int) -> np.ndarray:
    """Metropolis-adjusted steps, in the shape of the cloud."""
    axes = 0.6 * np.linalg.cholesky(np.cov(points.T) + 1e-9 * np.eye(points.shape[1]))
    heights, pulls = target.log_density(points), target.gradient(points) @ axes / 2
    for noise in rng.normal(size=(steps, *points.shape)):
        moved = points + (noise + pulls) @ axes.T
        reached, back = target.log_density(moved), target.gradient(moved) @ axes / 2
        gains = reached - heights + (noise**2 - (noise + pulls + back) ** 2).sum(axis=1) / 2
        taken = gains > np.log(rng.random(len(points)))
        points[taken], heights[taken], pulls[taken] = moved[taken], reached[taken], back[taken]
    return points


def _measure(algorithm: Any, name: str, horizon: int, seeds: range) -> dict[str, list[float]]:
    with warnings.catch_warnings(action="ignore"):
        bandits.simulate(algorithm, *world(*WORLDS[name], 100, 0), 100)  # compiles
    found: dict[str, list[float]] = {"regrets": [], "seconds": [], "warned": []}
    for seed in seeds:
        problem, began = world(*WORLDS[name], horizon, seed), time.process_time()
        with warnings.catch_warnings(record=True, action="always") as caught:
            found["regrets"].append(bandits.simulate(algorithm, *problem, horizon, seed).regret[-1])
        found["seconds"].append(time.process_time() - began)
        found["warned"].append(any(each.category is MixingWarning for each in caught))
    return found


def _lines(radius: float) -> dict[str, dict[str, Any]]:
    """Each line's learners, by the note on their point."""
    thompson = bandits.LogisticThompson
    return {
        "particles": {f"{count}": thompson(particles=count) for count in PARTICLES},
        "Langevin steps, 64 chains": {
            f"{steps}": thompson(sampler=functools.partial(langevin, steps=steps), particles=64)
            for steps in STEPS
        },
        "Gaussian filter": {"": thompson(sampler="gaussian")},
        "mean-play, 64 particles": {"": thompson(play="mean", particles=64)},
        "tuned LinUCB": {"": bandits.LinUCB(radius=radius)},
        "TrackingThompson": {"": bandits.TrackingThompson()},
    }


def clicks(space: Workspace) -> None:
    horizon, seeds = (100, range(2)) if space.tiny else (HORIZON, range(SEEDS))
    figure, cells = Figure(figsize=(10, 7), layout="constrained"), {}
    panels = figure.subplots(2, 2, sharex=True).ravel()

    def measured(label: str, algorithm: Any, name: str, seeds: range) -> dict[str, list[float]]:
        key = f"{label}, {name}, {horizon}, {seeds}"
        return space.kept("clicks", key, lambda: _measure(algorithm, name, horizon, seeds))

    for name, ax in zip(list(WORLDS)[: 1 if space.tiny else None], panels, strict=False):
        tuning = {r: measured(f"radius {r}", bandits.LinUCB(radius=r), name, TUNING_SEEDS) for r in RADII}
        radius = min(RADII, key=lambda r: np.mean(tuning[r]["regrets"]))
        for (line, learners), colour, marker in zip(_lines(radius).items(), COLOURS, MARKERS, strict=False):
            found = {note: measured(f"{line} {note}", each, name, seeds) for note, each in learners.items()}
            times, regrets = (
                [np.mean(each[key]) for each in found.values()] for key in ("seconds", "regrets")
            )
            errors = [half_width(each["regrets"]) for each in found.values()]
            ax.errorbar(times, regrets, errors, color=colour, marker=marker, elinewidth=0.8, label=line)
            for (note, each), *place in zip(found.items(), times, regrets, strict=True):
                shift = (-20, 5) if line == "particles" else (5, -13)
                ax.annotate(note, place, shift, textcoords="offset points", color=colour)
                warned = f", {sum(each['warned'])} warned" * any(each["warned"])
                cell = f"{interval(each['regrets'])} ({1000 * place[0]:.0f} ms{warned})"
                cells.setdefault(f"{line} {note}".strip(), []).append(cell)
        cells.setdefault("LinUCB's radius", []).append(radius)
        ax.set(title=name, xscale="log", ylim=(0, None))
        ax.xaxis.set(major_locator=ticker.LogLocator(subs=(1, 2, 5)), minor_locator=ticker.NullLocator())
        ax.xaxis.set_major_formatter("{x:g}")
    figure.supxlabel("processor time of a run, in seconds", size="medium")
    figure.supylabel("dynamic pseudo-regret", size="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    space.save("clicks", figure)
    print_table(
        f"Regret after {horizon:,} rounds", ["", *WORLDS], ([key, *row] for key, row in cells.items())
    )
