"""Learners side by side: feedback, baselines, experts and portfolios."""

import tomllib
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import bandits
import geometry
from bandits.plots.style import COLOURS
from experiments.reporting import (
    STUDIES,
    Workspace,
    at_both_tunings,
    final_regrets,
    half_width,
    panels,
    print_regrets,
    print_table,
    values_of,
    with_one_legend,
)

UNABLE = {  # by body, the baselines that cannot play there
    "cube": {"ball-md"},
    "ball": {"cube-md", "exp2"},
    "simplex": {"cube-md", "ball-md"},
    "random-polytope": {"cube-md", "ball-md"},
}


def _curves(space: Workspace, name: str, loglog: bool) -> None:
    study = space.run(name)
    figure = panels(study, "losses", lambda part, ax: part.plot(ax=ax, loglog=loglog))
    for ax in figure.axes:  # take back the room made for its legend
        ax.set_ylim(top=(1.5 if loglog else 1.05) * ax.dataLim.y1)
    space.save(name, with_one_legend(figure))
    print_regrets(f"Final regret, {name}", study, "losses")


def feedback(space: Workspace) -> None:
    _curves(space, "feedback", loglog=True)


def experts(space: Workspace) -> None:
    _curves(space, "experts", loglog=False)


def baselines(space: Workspace) -> None:
    learners = tomllib.loads((STUDIES / "baselines.toml").read_text())["learners"]
    studies = {}
    for body, unable in UNABLE.items():
        able = [learner for learner in learners if learner["name"] not in unable]
        studies[body] = space.run("baselines", body, body={"name": body, "dim": 5}, learners=able)
        print_regrets(f"Final regret, {body}", studies[body], "losses")
        _print_winners(studies[body])
    space.save("baselines", _draw_baselines(studies))


def _print_winners(study: bandits.Study) -> None:
    def winners(tuned: bandits.Study, losses: str) -> str:
        ours = final_regrets(tuned, learner="vertex EW", losses=losses)
        leads = {
            name: ours - final_regrets(tuned, learner=name, losses=losses)
            for name in values_of(tuned, "learner")
        }
        return ", ".join(name for name, lead in leads.items() if lead.mean() > half_width(lead)) or "none"

    rows = (
        [losses, *(winners(tuned, losses) for tuned in at_both_tunings(study))]
        for losses in values_of(study, "losses")
    )
    print_table("Who beats vertex EW, by a paired 95% interval", ["losses", "as published", "tuned"], rows)


def _draw_baselines(studies: dict[str, bandits.Study]) -> Figure:
    names, sequences = (values_of(studies["cube"], column) for column in ("learner", "losses"))
    figure = Figure(figsize=(11, 8), layout="constrained")
    grid = figure.subplots(len(studies), len(sequences), sharex="col", sharey=True)
    for (body, study), row in zip(studies.items(), grid, strict=True):
        published, tuned = at_both_tunings(study)
        on_grid = [name for name in values_of(study, "learner") if _has_grid(study, name)]
        marks = (
            (published, values_of(study, "learner"), "o", COLOURS[0], "default tuning"),
            (tuned, on_grid, "D", COLOURS[1], "best of the grid"),
        )
        for losses, ax in zip(sequences, row, strict=True):
            for shift, (part, shown, marker, colour, label) in enumerate(marks):
                regrets = [final_regrets(part, learner=name, losses=losses) for name in shown]
                places = [names.index(name) + 0.25 * shift for name in shown]
                means, errors = np.mean(regrets, axis=1), [half_width(each) for each in regrets]
                ax.errorbar(means, places, xerr=errors, fmt=marker, color=colour, markersize=4, label=label)
            ours = final_regrets(published, learner="vertex EW", losses=losses).mean()
            ax.axvline(ours, color="grey", linewidth=0.8, zorder=0)
            ax.set(title=f"{body}, {losses}", xscale="linear" if losses == "switching" else "log")
            ax.set(yticks=range(len(names)), yticklabels=names, ylim=(len(names) - 0.3, -0.5))
    figure.supxlabel("final regret (95% CI)", fontsize="medium")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def _has_grid(study: bandits.Study, learner: str) -> bool:
    return bool(values_of(study.select(learner=learner), "eta_factor"))


def portfolios(space: Workspace, prices: Path, holds: str) -> None:
    """The learners are deterministic and there is one market, so there are no intervals."""
    market = bandits.PriceFile(prices, holds=holds)
    simplex = geometry.Simplex(market.relatives.shape[1])
    learners = {
        "EG": bandits.ExponentiatedGradient(),
        "gradient descent": bandits.GradientDescent(),
        "ONS, the paper's": bandits.OnlineNewtonStep(),
        "ONS, for portfolios": bandits.PortfolioONS(),
    }
    rows = []
    for name, learner in learners.items():
        run = bandits.simulate(learner, simplex, market, 50 if space.tiny else None)
        rows.append([name, f"{np.exp(-run.loss[-1]):.2f}"])
    rows.append(["best rebalanced portfolio", f"{np.exp(run.regret[-1] - run.loss[-1]):.2f}"])
    print_table(f"Final wealth on {prices.name}", ["learner", "wealth"], rows)
