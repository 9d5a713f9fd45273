"""The self-tuning and the lazy learners beside `ExpWeights`, also on sequences built to break them.

Their constants were chosen on seeds from 1,000 up.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import bandits
import geometry
from bandits.studies.planning.named_bodies import ball, box, random_polytope, simplex
from experiments.hostile import hostile_sequences
from experiments.reporting import Workspace, final_regrets, print_table, values_of

LEARNERS = {
    "vertex": bandits.VertexExpWeights(),
    "adaptive": bandits.AdaptiveExpWeights(),
    "EW": bandits.ExpWeights(),
}
SEQUENCES = {
    "stochastic": bandits.Stochastic(),
    "hard": bandits.Hard(),
    "switching": bandits.Switching(),
    "drifting": bandits.Drifting(),
    "periodic": bandits.Switching(at=np.arange(1, 11) / 11),
    "adversary": bandits.AdaptiveAdversary(),
}
HORIZON = 50_000


def birkhoff(n: int) -> geometry.Body:
    sums = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    return geometry.Polytope(-np.eye(n * n), np.zeros(n * n), sums, np.ones(2 * n))


def _bodies(dim: int) -> dict[str, geometry.Body]:
    makers = {"cube": box, "simplex": simplex, "ball": ball, "polytope": random_polytope}
    bodies = {f"{name} {dim}": make(dim=dim) for name, make in makers.items()}
    return bodies | ({"Birkhoff 9": birkhoff(4)} if dim == 10 else {})


def _run(space: Workspace, name: str, learners, bodies, sequences, horizon: int, seeds: int) -> bandits.Study:
    horizon, seeds = (200, 2) if space.tiny else (horizon, seeds)
    out, workers = space.results / name, 1 if space.tiny else space.workers
    study = bandits.compare(learners, bodies, sequences, horizon, seeds, out=out, workers=workers)
    if study.failures:
        raise RuntimeError(f"{len(study.failures)} runs of {name} failed: {study.failures[0]}")
    return study


def _ratio(study: bandits.Study, learner: str, base: str = "EW", **wanted: str) -> tuple[float, float]:
    """Of the mean regrets, with two standard errors."""
    ours, theirs = (final_regrets(study, learner=name, **wanted) for name in (learner, base))
    ratio = ours.mean() / theirs.mean()
    return ratio, 2 * stats.sem(ours - ratio * theirs) / abs(theirs.mean())


def _print_cells(title: str, studies: list[bandits.Study], cell, sequences=None) -> None:
    sequences = sequences or values_of(studies[0], "losses")
    rows = (
        [body, *(cell(study, body=body, losses=losses) for losses in sequences)]
        for study in studies
        for body in values_of(study, "body")
    )
    print_table(title, ["body", *sequences], rows)


def _print_ratios(studies: list[bandits.Study], learner: str, base: str = "EW", sequences=None) -> None:
    def cell(study: bandits.Study, **wanted: str) -> str:
        return "{:.2f} ± {:.2f}".format(*_ratio(study, learner, base, **wanted))

    _print_cells(f"Mean regret, {learner} ÷ {base}", studies, cell, sequences)


def _worst_seed(study: bandits.Study, **wanted: str) -> str:
    return " / ".join(f"{final_regrets(study, learner=name, **wanted).max():,.0f}" for name in LEARNERS)


def _bounds(study: bandits.Study, **wanted: str) -> str:
    bounds = (next(iter(study.select(learner=name, **wanted).bound.values())) for name in ("vertex", "EW"))
    return " / ".join("none" if bound is None else f"{bound:,.0f}" for bound in bounds)


def _draw_ratios(studies: list[bandits.Study]) -> Figure:
    cells = [(study, body) for study in studies for body in values_of(study, "body")]
    figure, rows = Figure(figsize=(13, 4.2), layout="constrained"), np.arange(len(cells))
    for ax, losses in zip(figure.subplots(1, len(SEQUENCES), sharey=True), SEQUENCES, strict=True):
        for learner, shift, style in (("vertex", -0.15, "o"), ("adaptive", 0.15, "s")):
            ratios, errors = np.array([_ratio(s, learner, body=body, losses=losses) for s, body in cells]).T
            name = type(LEARNERS[learner]).__name__
            ax.errorbar(ratios, rows + shift, xerr=errors, fmt=style, markersize=4, label=name)
        ax.axvline(1, color="grey", linewidth=1)
        ax.set(title=losses, ylim=(len(cells) - 0.5, -0.5), yticks=rows, yticklabels=[b for _, b in cells])
    figure.supxlabel("mean regret ÷ that of ExpWeights", fontsize="medium")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def adaptive(space: Workspace) -> None:
    sizes = {3: 2} if space.tiny else {3: 24, 10: 16, 30: 5}
    studies = [
        _run(space, f"adaptive-{dim}", LEARNERS, _bodies(dim), SEQUENCES, HORIZON, seeds)
        for dim, seeds in sizes.items()
    ]
    _print_ratios(studies, "vertex")
    _print_ratios(studies, "adaptive")
    _print_ratios(studies, "vertex", "adaptive", ["stochastic", "hard"])
    changing = ["switching", "drifting", "periodic"]
    _print_cells(f"The worst seed: {' / '.join(LEARNERS)}", studies, _worst_seed, changing)
    _print_cells("The mean bound: vertex / EW", studies, _bounds, ["stochastic", "hard"])
    space.save("adaptive", _draw_ratios(studies))


def patience(space: Workspace) -> None:
    """The hard sequence needs about (k/bias)² rounds before any learner can know the signs."""
    bodies = _bodies(3 if space.tiny else 10)
    learners = LEARNERS | {"EW": bandits.ExpWeights(refresh=0.05)}
    study = _run(space, "patience", learners, bodies, {"hard": SEQUENCES["hard"]}, 10 * HORIZON, 6)
    _print_ratios([study], "vertex")
    _print_ratios([study], "vertex", "adaptive")


def lazy(space: Workspace) -> None:
    bodies = {"cube 3": box(3)} if space.tiny else {"cube 10": box(10), **_bodies(3)}
    for kind in (bandits.ExpWeights, bandits.MeanPlay):
        learners = {"lazy": kind(refresh=0.05), kind.name: kind()}
        study = _run(space, f"lazy-{kind.name}", learners, bodies, SEQUENCES, HORIZON, 24)
        _print_ratios([study], "lazy", kind.name)


def stress(space: Workspace) -> None:
    sequences = hostile_sequences(3, 200 if space.tiny else HORIZON)
    bodies = {"cube": box(3), "ball": ball(3), "simplex": simplex(3)}
    study = _run(space, "stress", LEARNERS, bodies, sequences, HORIZON, 40)

    def cell(**wanted: str) -> str:
        regrets = final_regrets(study, **wanted)
        return f"{regrets.mean():,.0f} ± {2 * stats.sem(regrets):,.0f} ({regrets.max():,.0f})"

    for body in values_of(study, "body"):
        rows = (
            [losses, *(cell(body=body, losses=losses, learner=name) for name in LEARNERS)]
            for losses in sequences
        )
        print_table(f"Mean regret (worst seed) on the 3-{body}", ["sequence", *LEARNERS], rows)
