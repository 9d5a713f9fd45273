"""Regret against delay and against observation noise, with every learner at its default tuning."""

from matplotlib.figure import Figure

import bandits
import geometry
from experiments.reporting import Workspace, final_regrets, interval, print_table, values_of, with_one_legend

_SWEEPS = {"delay": ("delay", "delay (rounds)"), "noise": ("sd", "standard deviation of the noise")}


def delay_and_noise(space: Workspace) -> None:
    figure = Figure(figsize=(11.9, 7.6), layout="constrained")
    for row, (name, (column, axis)) in zip(figure.subplots(2, 2), _SWEEPS.items(), strict=True):
        study = space.run(name)
        across, rows = values_of(study, column), []
        for ax, losses in zip(row, values_of(study, "losses"), strict=True):
            part = study.select(losses=losses)
            part.plot_scaling(column, ax=ax, fit=False)
            ax.set_xscale("symlog", linthresh=across[1], linscale=0.5)  # which has room for 0
            ax.set_xticks([], minor=True)
            ax.set_xticks(across, map(str, across))
            ax.set_xlim(-0.2 * across[1], 1.3 * across[-1])
            room = 1.5 if ax.get_yscale() == "log" else 1.1
            ax.set_ylim(top=room * ax.dataLim.y1)  # take back the room made for its legend
            ax.set_xlabel(axis)
            ax.set_title(losses, fontsize=11)
            for learner in values_of(part, "learner"):
                finals = (final_regrets(part, learner=learner, **{column: value}) for value in across)
                rows.append([losses, learner, *map(interval, finals)])
        print_table(f"Final regret against {name}", ["losses", column, *across], rows)
    space.save("delay_and_noise", with_one_legend(figure))


def one_copy(space: Workspace) -> None:
    """What a baseline would lose by taking late losses through BOLD."""
    horizon, seeds, delay = (200, 2, 5) if space.tiny else (100_000, 6, 100)
    arms = geometry.Simplex(10), bandits.Piecewise([0.4] + [0.6] * 9, noise="bernoulli")
    pairs = geometry.Subsets(6, 2), bandits.Piecewise([0.4] * 2 + [0.6] * 4, noise="bernoulli")
    games = {
        "TsallisINF": (bandits.TsallisINF(), *arms),
        "TsallisINF(hybrid=True)": (bandits.TsallisINF(hybrid=True), *arms),
        "Exp3IX": (bandits.Exp3IX(), *arms),
        "LinUCB": (bandits.LinUCB(), *arms),
        "LinearThompson": (bandits.LinearThompson(), *arms),
        "CombUCB": (bandits.CombUCB(), *pairs),
        "SemiBanditMirrorDescent": (bandits.SemiBanditMirrorDescent(), *pairs),
    }
    rows = []
    for name, (learner, body, losses) in games.items():
        forms = (learner, None), (learner, delay), (bandits.Bold(learner), delay)
        regrets = (
            [
                bandits.simulate(form, body, losses, horizon, seed, pseudo=True, delay=late).regret[-1]
                for seed in range(seeds)
            ]
            for form, late in forms
        )
        rows.append([name, *map(interval, regrets)])
    print_table("Pseudo-regret", ["learner", "no delay", "one copy", "BOLD"], rows)
