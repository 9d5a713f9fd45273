"""The paper's claims on bandits: the rate in T, and the gain on SCRiBLe in d and in the number of facets."""

from typing import Any

import numpy as np
from matplotlib import ticker

import bandits
from bandits.plots.style import COLOURS
from experiments.reporting import Workspace, half_width, panels, print_regrets, print_table, values_of

FACTORS = [0.5, 1, 2, 4, 16, 64, 256]
SEEDS_BY_DIMENSION = {
    "cube": {2: 32, 4: 32, 8: 16, 16: 8, 32: 4},
    "random-polytope": {2: 32, 4: 32, 6: 12, 8: 8},  # here a round of SCRiBLe is an eigenproblem
}


def _exponents(study: bandits.Study, x: str, less: float = 0.0) -> dict[str, str]:
    """By learner, with two standard errors."""
    return {
        line: f"{fit.slope - less:.2f} ± {max(2 * fit.standard_error, 0.01):.2f}" if fit else "none"
        for line, fit in study.slopes(x).items()
    }


def _print_exponents(title: str, study: bandits.Study, x: str, less: float = 0.0) -> None:
    """Over all values of x, and over the last three."""
    last = sorted(values_of(study, x))[-3:]
    whole, late = (_exponents(part, x, less) for part in (study, study.select(**{x: last})))
    print_table(title, ["learner", "all", f"from {last[0]:,}"], ([n, whole[n], late[n]] for n in whole))


def _draw_over_root(study: bandits.Study, ax: Any, x: str, heading: str, less: float = 0.0) -> None:
    """Final regret ÷ √T, which is flat in T for a learner of the best order."""
    exponents = _exponents(study, x, less)
    for (line, names), colour, marker in zip(study.series(x).items(), COLOURS, "os^", strict=False):
        settings = [study.settings[name] for name in names]
        values = [study.regret[name][:, -1] / study.settings[name].horizon ** 0.5 for name in names]
        at, means = [setting.columns[x] for setting in settings], [np.mean(each) for each in values]
        style = {"color": colour, "marker": marker, "markersize": 4, "capsize": 2}
        ax.errorbar(at, means, list(map(half_width, values)), label=f"{line}: {exponents[line]}", **style)
    ax.set(xscale="log", yscale="log", ylabel="final regret ÷ √T (95% CI)")
    ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    ax.legend(loc="upper left", frameon=False, title=heading, alignment="left")


def horizon(space: Workspace) -> None:
    parts = {"short": {}, "1e7": {"horizon": 10**7, "seeds": 16}}
    study = space.run_parts("horizon", {"short": {"horizon": [200, 400]}} if space.tiny else parts)

    def draw(part: bandits.Study, ax: Any) -> None:
        _draw_over_root(part, ax, "horizon", "exponent of T in the regret")
        ax.set_xlabel("horizon T")

    figure = panels(study, "losses", draw)
    figure.axes[1].sharey(figure.axes[0])
    figure.axes[0].autoscale()
    figure.axes[0].set_ylim(top=1.6 * figure.axes[0].get_ylim()[1])  # room for the legend
    space.save("horizon", figure)
    for losses in values_of(study, "losses"):
        print_regrets(f"Final regret, {losses}", study.select(losses=losses), "horizon")
        _print_exponents(f"Exponent of T, {losses}", study.select(losses=losses), "horizon")
    length = 200 if space.tiny else 10**5
    tuned = space.run("horizon", "tuned", horizon=length, seeds=24, grid={"eta_factor": FACTORS})
    print_regrets("Final regret at T = 100,000, with a tuned rate", tuned, "losses")


def _in_dimensions(
    space: Workspace, body: str, seeds: dict[int, int], part: str = "", **overrides: Any
) -> dict:
    """T grows as d³, so that even SCRiBLe's d^1.5·√T stays a fixed share of what is at stake."""
    return {
        f"{body}-{dim}{part}": {
            "body": {"name": body, "dim": dim, "label": body},
            "horizon": (10 if space.tiny else 1000) * dim**3,
            "seeds": count,
            **overrides,
        }
        for dim, count in list(seeds.items())[: 2 if space.tiny else None]
    }


def dimension(space: Workspace) -> None:
    parts = {}
    for body, seeds in SEEDS_BY_DIMENSION.items():
        parts |= _in_dimensions(space, body, seeds)
    study = space.run_parts("dimension", parts)

    def draw(part: bandits.Study, ax: Any) -> None:
        _draw_over_root(part, ax, "dim", "slope", less=1.5)  # √T has the exponent 1.5
        ax.set_xticks(dims := values_of(part, "dim"), map(str, dims))
        ax.set_xlabel("dimension d, with T = 1000 d³")

    space.save("dimension", panels(study, "body", draw))
    for body in SEEDS_BY_DIMENSION:
        print_regrets(f"Final regret, {body}", study.select(body=body), "dim")
        _print_exponents(f"Exponent of d in regret ÷ √T, {body}", study.select(body=body), "dim", 1.5)
    parts = _in_dimensions(
        space, "cube", dict.fromkeys([2, 4, 8], 12), "-tuned", grid={"eta_factor": FACTORS}
    )
    tuned = space.run_parts("dimension", parts)
    print_regrets("Final regret on the cube, with a tuned rate", tuned, "dim")


def facets(space: Workspace) -> None:
    study = space.run("facets")
    columns = {"cube": "redundant", "random polytope": "facets"}

    def draw(part: bandits.Study, ax: Any) -> None:
        x = columns[values_of(part, "body")[0]]
        part.plot_scaling(x, ax=ax, fit=False)
        ax.set_xlabel("redundant rows" if x == "redundant" else x)

    space.save("facets", panels(study, "body", draw))
    for body, x in columns.items():
        print_regrets(f"Final regret, {body}", study.select(body=body), x)
