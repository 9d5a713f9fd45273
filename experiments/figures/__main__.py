"""Run the experiments, save their figures and print their tables. Finished runs in --results are reused."""

import argparse
import warnings
from pathlib import Path

from experiments.figures import (
    adaptive,
    animation,
    arms,
    claims,
    clicks,
    clouds,
    comparisons,
    convex,
    feedback,
    forgetting,
    priors,
)
from experiments.prices import parse_with_prices
from experiments.reporting import Workspace

EXPERIMENTS = {
    experiment.__name__: experiment
    for experiment in (
        *(claims.horizon, claims.dimension, claims.facets, clouds.samplers, clouds.budgets),
        *(comparisons.feedback, comparisons.baselines, comparisons.experts, priors.priors, convex.particles),
        *(feedback.delay_and_noise, feedback.one_copy, arms.arms),
        *(forgetting.moving_posterior, forgetting.corruption, forgetting.heavy_tail, forgetting.tracking),
        *(
            adaptive.adaptive,
            adaptive.patience,
            adaptive.stress,
            adaptive.lazy,
            animation.animation,
            clicks.clicks,
        ),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*EXPERIMENTS, "portfolios"])
    parser.add_argument("--results", type=Path, default=Path("results/figures"))
    parser.add_argument("--figures", type=Path, default=Path("docs/figures"))
    parser.add_argument("--workers", type=int, help="by default every core")
    parser.add_argument("--tiny", action="store_true", help="only check that everything runs")
    options = parse_with_prices(parser)
    if options.tiny:
        warnings.simplefilter("ignore", UserWarning)  # every horizon is short
    folders = (options.results / "tiny",) * 2 if options.tiny else (options.results, options.figures)
    space = Workspace(*folders, options.tiny, options.workers)
    for name in options.only or [*EXPERIMENTS, "portfolios"]:
        print(f"\n## {name}", flush=True)
        if name in EXPERIMENTS:
            EXPERIMENTS[name](space)
        elif options.prices:
            comparisons.portfolios(space, options.prices, options.holds)
        else:
            print("Skipped: name a price file with --prices and --holds.")


if __name__ == "__main__":
    main()
