"""The paper's two open questions on its bandit: Jeffreys' prior and its kin, and a Gaussian on the body."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

import bandits
import geometry
import samplers
from bandits.plots.style import COLOURS, GREY
from bandits.studies.planning.named_bodies import box, simplex
from experiments.reporting import Workspace, half_width, interval, print_table, values_of, with_one_legend

HORIZON, SEEDS, REFRESH = 50_000, {3: 8, 10: 6, 30: 4}, 0.05
ALPHAS = (0.01, 0.03, 0.1, 0.5, 1, 3)
WIDTHS = (0.5, 1, 2, 4)  # σ over the deviation of a coordinate under the uniform prior
SEQUENCES = {"stochastic": bandits.Stochastic(), "hard": bandits.Hard(), "switching": bandits.Switching()}
PLAYS = {"draws": bandits.ExpWeights, "mean-play": bandits.MeanPlay}
MOST_LISTED = 10  # dimensions of a cube whose vertices Exp2 is given


def _centred_gaussian(body: geometry.Body, width: float) -> samplers.Gaussian:
    uniform = samplers.moments(body)
    return samplers.Gaussian(round(uniform.mean[0], 12), round(width**2 * uniform.covariance[0, 0], 12))


def _study(space: Workspace, name: str, body: geometry.Body) -> bandits.Study:
    def with_prior(kind: type, alpha: float | None = None, width: float | None = None) -> bandits.Algorithm:
        prior = samplers.Dirichlet(alpha) if alpha else _centred_gaussian(body, width)
        return kind(refresh=REFRESH, prior=prior)

    learners: dict[str, Any] = {"VertexExpWeights": bandits.VertexExpWeights()}
    if name == "simplex" or body.dim <= MOST_LISTED:
        learners["Exp2"] = bandits.Exp2()
    for play, kind in PLAYS.items():
        learners[f"{play} by alpha"] = bandits.grid(partial(with_prior, kind), alpha=ALPHAS)
        learners[f"{play} by width"] = bandits.grid(partial(with_prior, kind), width=WIDTHS)
    horizon, seeds, workers = (200, 2, 1) if space.tiny else (HORIZON, SEEDS[body.dim], space.workers)
    out = space.results / "priors" / f"{name}-{body.dim}"
    study = bandits.compare(learners, {name: body}, SEQUENCES, horizon, seeds, out=out, workers=workers)
    if study.failures:
        raise RuntimeError(f"{len(study.failures)} runs on the {name} failed: {study.failures[0]}")
    return study


def _regrets(study: bandits.Study, **wanted: Any) -> np.ndarray:
    (curves,) = study.select(**wanted).expected_regret.values()
    return curves[:, -1]


def _bound(study: bandits.Study, **wanted: Any) -> float:
    (bound,) = study.select(**wanted).bound.values()
    return np.nan if bound is None else bound


def _panel(ax: Any, study: bandits.Study, column: str, values: Sequence[float]) -> None:
    for play, colour in zip(PLAYS, COLOURS, strict=False):
        regrets = [_regrets(study, learner=f"{play} by {column}", **{column: value}) for value in values]
        errors = list(map(half_width, regrets))
        ax.errorbar(values, np.mean(regrets, axis=1), errors, color=colour, marker="o", ms=3, label=play)
    bounds = [_bound(study, learner=f"draws by {column}", **{column: value}) for value in values]
    ax.plot(values, bounds, color=COLOURS[0], linestyle="--", label="the bound for draws")
    if "Exp2" in values_of(study, "learner"):
        ax.axhline(_regrets(study, learner="Exp2").mean(), color=COLOURS[2], label="Exp2", lw=1)
    vertex = _regrets(study, learner="VertexExpWeights").mean()  # far below the rest, and often negative
    ax.text(0.97, 0.03, f"vertex: {vertex:,.0f}", color=COLOURS[3], ha="right", transform=ax.transAxes)
    uniform = _regrets(study, learner="draws by alpha", alpha=1).mean()
    ax.axhline(uniform, color=GREY, linestyle=":", label="draws, uniform prior")
    ax.set(xscale="log", yscale="log", ylim=(abs(uniform) / 6, None))
    ax.set_xticks(values, [f"{value:g}".removeprefix("0") for value in values])
    ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
    ax.yaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    ax.minorticks_off()
    ax.legend()


def _figure(studies: dict[str, bandits.Study], column: str, values: Sequence[float], label: str) -> Figure:
    figure = Figure(figsize=(2 + 2.2 * len(studies), 7), layout="constrained")
    axes = figure.subplots(len(SEQUENCES), len(studies), sharex=True, squeeze=False)
    for row, losses in zip(axes, SEQUENCES, strict=True):
        row[0].set_ylabel(f"regret, {losses}")
        for ax, study in zip(row, studies.values(), strict=True):
            _panel(ax, study.select(losses=losses), column, values)
    for top, bottom, body in zip(axes[0], axes[-1], studies, strict=True):
        top.set_title(body)
        bottom.set_xlabel(label)
    return with_one_legend(figure)


def _print(title: str, studies: dict[str, bandits.Study], columns: dict[str, dict], cell: Callable) -> None:
    def row(body: str, losses: str) -> list[str]:
        study = studies[body].select(losses=losses)
        played = values_of(study, "learner")
        return [
            body,
            losses,
            *(cell(study, **each) if each["learner"] in played else "" for each in columns.values()),
        ]

    print_table(
        title, ["body", "losses", *columns], (row(body, losses) for body in studies for losses in SEQUENCES)
    )


def priors(space: Workspace) -> None:
    makers, dims = {"cube": box, "simplex": simplex}, [3] if space.tiny else SEEDS
    studies = {
        f"{name} {dim}": _study(space, name, make(dim=dim)) for name, make in makers.items() for dim in dims
    }
    space.save("priors_dirichlet", _figure(studies, "alpha", ALPHAS, "α"))
    space.save("priors_gaussian", _figure(studies, "width", WIDTHS, "width"))
    for play in PLAYS:
        columns = {f"α = {alpha}": {"learner": f"{play} by alpha", "alpha": alpha} for alpha in ALPHAS}
        columns |= {f"width {width}": {"learner": f"{play} by width", "width": width} for width in WIDTHS}
        columns |= {learner: {"learner": learner} for learner in ("Exp2", "VertexExpWeights")}
        _print(f"Expected regret: {play}", studies, columns, lambda *at, **of: interval(_regrets(*at, **of)))
        _print(f"Bound: {play}", studies, columns, lambda *at, **of: f"{_bound(*at, **of):,.0f}")
