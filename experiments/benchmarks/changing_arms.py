"""The peak memory of a long run on 50 new arms a round in 20 dimensions. It needs Linux."""

import argparse
import resource
import time

import bandits
import geometry
from experiments.reporting import print_table


def measured(horizon: int) -> list[str]:
    arms, began = geometry.ChangingArms(lambda t, rng: rng.random((50, 20)) - 0.5), time.process_time()
    run = bandits.simulate(bandits.LinUCB(), arms, bandits.Stochastic(), horizon, progress=False)
    times = (f"{1e6 * seconds / horizon:,.1f}" for seconds in (run.seconds, time.process_time() - began))
    return [f"{horizon:,}", *times, f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    horizons = (100,) if parser.parse_args().tiny else (10**4, 10**6)
    measured(10)  # compiles
    header = ["rounds", "µs a round, learner", "µs a round, in all", "peak MB (target 500)"]
    print_table("LinUCB on generated arms", header, map(measured, horizons))


if __name__ == "__main__":
    main()
