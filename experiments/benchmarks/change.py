"""What measuring and following change cost. The targets: at most half a round more, and flat memory."""

import argparse
import dataclasses
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linprog
from threadpoolctl import threadpool_limits

import bandits
import geometry
from bandits.core.simulation import checkpoints
from bandits.losses.base import blocks
from bandits.losses.comparators import RegretKind
from bandits.losses.starting import start_losses
from bandits.studies.planning.named_bodies import box, random_polytope
from experiments.checkouts import call
from experiments.reporting import print_table

DISCOUNTS = 0.9999, 0.999
LONG_RUNS = {  # the learner, the losses and the comparator
    "a discount, dynamic regret, `Drifting`": (
        "VertexExpWeights(discount=0.9999)",
        "Drifting()",
        "'dynamic'",
    ),
    "`Restart`, `Segments`, `Corrupted`": (
        "Restart(Exp3(), every=10**4)",
        "Corrupted(Jumping(10), 1000, 'favoured')",
        "Segments()",
    ),
}


def run_of(learner: Any, body: geometry.Body, losses: Any, rounds: int, **options: Any) -> Callable[[], Any]:
    return partial(bandits.simulate, learner, body, losses, rounds, progress=False, **options)


def microseconds(work: Callable[[], Any], rounds: int) -> float:
    """Of the whole call, since `Run.seconds` leaves out the comparator."""
    began = time.process_time()
    work()
    return 1e6 * (time.process_time() - began) / rounds


def least(works: Sequence[Callable[[], Any]], rounds: int, repeats: int) -> list[float]:
    """Each one's best of several turns; the first also compiles."""
    turns = [[microseconds(work, rounds) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*turns, strict=True)]


def overheads(learner: Any, body: geometry.Body, rounds: int, epoch: int, repeats: int) -> list[str]:
    """`Jumping` is cheap to draw. Normal noise would slow the plain run, and so flatter the ratios."""
    problem = body, bandits.Jumping(3), rounds
    learners = [bandits.Restart(learner, every=epoch)]
    if hasattr(learner, "discount"):
        learners += [dataclasses.replace(learner, discount=discount) for discount in DISCOUNTS]
    works = [run_of(learner, *problem), run_of(learner, *problem, comparator="dynamic")]
    plain, *others = least(works + [run_of(each, *problem) for each in learners], rounds, repeats)
    cells = [f"{plain:.2f}", *(f"{other:.2f} ({other / plain - 1:+.0%})" for other in others)]
    return cells + [""] * (3 + len(DISCOUNTS) - len(cells))


def learners_table(rounds: int, epoch: int, repeats: int, tiny: bool) -> None:
    directions = np.random.default_rng(1).standard_normal((50, 10))
    arms = geometry.Arms(directions / np.linalg.norm(directions, axis=1, keepdims=True))
    cases = {"`Exp3`, 10 arms": (bandits.Exp3(), geometry.Simplex(10))}
    cases["`LinUCB`, 50 arms in 10 dimensions"] = bandits.LinUCB(), arms
    if not tiny:
        cases["`LinearThompson`, the same"] = bandits.LinearThompson(), arms
        cases["`VertexExpWeights`, 10-cube"] = bandits.VertexExpWeights(), box(10)
        cases["`ExpWeights`, 10-cube"] = bandits.ExpWeights(), box(10)
        cases["`ExpWeights(refresh=0.05)`, 10-cube"] = bandits.ExpWeights(refresh=0.05), box(10)
        cases["`MeanPlay`, 10-cube"] = bandits.MeanPlay(), box(10)
    header = ["learner", "plain", "dynamic", f"restart every {epoch:,}"]
    header += [f"discount {discount}" for discount in DISCOUNTS]
    rows = ([name, *overheads(*case, rounds, epoch, repeats)] for name, case in cases.items())
    print_table(f"µs a round over {rounds:,} rounds with three changes (target +50%)", header, rows)


def account(body: geometry.Body, means: np.ndarray) -> None:
    """What `simulate` asks of a dynamic comparator. There is no learner, whose time would hide it."""
    rival = start_losses(means, body, None, 0).comparator(RegretKind.of("dynamic"))
    marks = checkpoints(len(means))
    for start, stop in blocks(len(means), body):
        rows = means[start:stop]
        rival.add(start, rows, rows, marks[(start < marks) & (marks <= stop)] - start - 1)
    rival.hindsight()


def comparator_row(dim: int, rounds: int, programs: int) -> list[str]:
    """Against a linear program from scratch, which is timed on some of the rounds."""
    body = random_polytope(dim)
    drift = bandits.draw_losses(bandits.Drifting(), body, rounds)[1]
    independent = np.random.default_rng(0).standard_normal((rounds, dim))
    times = least([partial(account, body, means) for means in (drift, independent)], rounds, 2)
    rows, ends = body.facets()  # in the chart
    some = drift[:: rounds // programs] @ body.chart.basis
    times += least([lambda: [linprog(g, rows, ends, bounds=(None, None)) for g in some]], len(some), 2)
    return [f"({dim}, {len(rows)})", *(f"{each:,.2f}" for each in times)]


def memory_table(horizons: Sequence[int]) -> None:
    """Each run has a process of its own."""
    rows = []
    for name, (learner, losses, comparator) in LONG_RUNS.items():
        peaks = [
            call("probes.play", learner, "Simplex(5)", rounds, 1, losses, f"dict(comparator={comparator})")[
                "MB"
            ]
            for rounds in (100, *horizons)  # the first fills the compile cache
        ]
        rows.append([name, *(f"{peak:.0f}" for peak in peaks[1:])])
    print_table("Peak MB of long runs (Linux)", ["run", *(f"{rounds:,} rounds" for rounds in horizons)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    tiny = parser.parse_args().tiny
    warnings.filterwarnings("ignore", ".* is short for this body")
    sizes = {3: 200} if tiny else {3: 100_000, 10: 50_000, 30: 10_000, 100: 1000}  # rounds, by dimension
    with threadpool_limits(1):
        learners_table(*((2000, 500, 2) if tiny else (200_000, 10**4, 4)), tiny)
        print_table(
            "µs a round of a dynamic comparator on a polytope, when the means move every round",
            ["body", "`Drifting`", "independent means", "`scipy.optimize.linprog`"],
            (comparator_row(dim, rounds, 2 if tiny else 20) for dim, rounds in sizes.items()),
        )
    memory_table([200] if tiny else [10**5, 5 * 10**6])


if __name__ == "__main__":
    main()
