"""Every bandit learner on 200 arms in 20 dimensions, each with one parameter tuned over five values.

The learners for a cube or a ball cannot play arms, and those that walk in the hull need its facets.
"""

import itertools
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

import bandits
import geometry
from experiments.reporting import Workspace, final_regrets, interval, print_table, values_of

FACTORS = [1, 4, 16, 64, 256]  # of the default
SEQUENCES = {"stochastic": bandits.Stochastic(), "switching": bandits.Switching()}
ON_ANY_ARMS = {
    "LinUCB": bandits.LinUCB(),
    "Thompson": bandits.LinearThompson(),
    "Tsallis-INF": bandits.TsallisINF(),
    "Exp3": bandits.Exp3(),
    "Exp2": bandits.Exp2(),
    "Vertex EW": bandits.VertexExpWeights(),
}
NEEDING_FACETS = {
    "EW": bandits.ExpWeights(refresh=0.05),
    "Mean play": bandits.MeanPlay(refresh=0.05),
    "Adaptive EW": bandits.AdaptiveExpWeights(),
    "SCRiBLe": bandits.Scrible(),
}


def _on_sphere(count: int, dim: int) -> geometry.Arms:
    """Their hull has too many facets to list."""
    points = np.random.default_rng(0).standard_normal((count, dim))
    return geometry.Arms(points / np.linalg.norm(points, axis=1, keepdims=True))


def _factorial(first: int, *others: int) -> geometry.Arms:
    """All combinations of some factors' levels, in dummy coding. Each level is a facet of the hull."""
    codes = np.eye(first), *(np.eye(levels)[:, 1:] for levels in others)
    return geometry.Arms([np.concatenate(rows) for rows in itertools.product(*codes)])


def _knob(algorithm: bandits.Algorithm) -> tuple[str, float]:
    """The parameter that makes it bolder, and its default."""
    name = "eta_factor" if hasattr(algorithm, "eta_factor") else "c"
    return name, getattr(algorithm, name)


class Outcome(NamedTuple):
    """Final regrets, on the seeds that had no say in the tuning."""

    untuned: np.ndarray
    tuned: np.ndarray
    factor: float

    def __str__(self) -> str:
        return f"{interval(self.untuned)} → {interval(self.tuned)} (× {self.factor:g})"


def _run(space: Workspace, name: str, body, learners: dict, horizon: int, seeds: int) -> dict[str, dict]:
    """The outcomes by sequence and learner."""
    horizon, seeds, factors = (200, 3, FACTORS[:2]) if space.tiny else (horizon, seeds, FACTORS)
    grids = {}
    for label, algorithm in learners.items():
        knob, default = _knob(algorithm)
        grids[label] = bandits.grid(algorithm, **{knob: [factor * default for factor in factors]})
    study = bandits.compare(grids, body, SEQUENCES, horizon, seeds, out=space.results / f"arms-{name}")
    if study.failures:
        raise RuntimeError(f"{len(study.failures)} runs on {name} arms failed: {study.failures[0]}")
    best = study.best("eta_factor", "c", choose_on=seeds // 3)

    def outcome(**wanted: str) -> Outcome:
        knob, default = _knob(learners[wanted["learner"]])
        untuned = final_regrets(study, seed=best.seeds, **wanted, **{knob: default})
        (chosen,) = values_of(best.select(**wanted), knob)
        return Outcome(untuned, final_regrets(best, **wanted), chosen / default)

    found = {
        losses: {label: outcome(learner=label, losses=losses) for label in learners} for losses in SEQUENCES
    }
    rows = ([label, *(found[losses][label] for losses in SEQUENCES)] for label in learners)
    print_table(f"Regret on {name} arms at T = {horizon:,}, untuned → tuned", ["learner", *SEQUENCES], rows)
    return found


def _draw(ax: Axes, outcomes: dict[str, Outcome]) -> None:
    rows = np.arange(len(outcomes))
    for label, shift, style in (("untuned", -0.15, "s"), ("tuned", 0.15, "o")):
        regrets = np.array([getattr(outcome, label) for outcome in outcomes.values()])
        errors = stats.sem(regrets, axis=1) * stats.t.ppf(0.975, regrets.shape[1] - 1)
        ax.errorbar(regrets.mean(axis=1), rows + shift, xerr=errors, fmt=style, markersize=4, label=label)
    ax.axvline(0, color="grey", linewidth=1)
    ax.set(ylim=(len(rows) - 0.5, -0.5), yticks=rows, yticklabels=list(outcomes))


def arms(space: Workspace) -> None:
    sphere, levels = ((20, 9), (3, 2)) if space.tiny else ((200, 20), (10, 10, 2))
    everyone = ON_ANY_ARMS | NEEDING_FACETS
    results = {
        "Random": _run(space, "random", _on_sphere(*sphere), ON_ANY_ARMS, 30_000, 9),
        "Factorial": _run(space, "factorial", _factorial(*levels), everyone, 10_000, 6),
    }
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    panels = figure.subplots(2, 2, sharey="row", height_ratios=[len(ON_ANY_ARMS), len(everyone)])
    for (name, found), row in zip(results.items(), panels, strict=True):
        for losses, ax in zip(SEQUENCES, row, strict=True):
            _draw(ax, found[losses])
            ax.set_title(f"{name} arms, {losses} losses", fontsize=11)
    figure.supxlabel("mean final regret, with its 95% confidence interval", fontsize="medium")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    space.save("arms", figure)
