"""Large sets, 300 dimensions, generous scales, turning losses and refusals."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from experiments.checkouts import call, options_for, sides
from experiments.reporting import interval, print_table

VERTEX = "VertexExpWeights()"
PARTS = ["rounds", "sets", "growth", "hostile", "scale", "turning", "refusal"]


@dataclass(frozen=True)
class Benchmark:
    checkouts: dict[str, Path]
    tiny: bool

    def _play(self, cases: list[tuple]) -> list[tuple[dict, ...]]:
        """For each case, what each checkout makes of it."""
        results = (call("probes.play_each", cases, on=each) for each in self.checkouts.values())
        return list(zip(*results, strict=True))

    def _columns(self, figure: str) -> list[str]:
        return [f"{figure}, {name}" for name in self.checkouts]

    def _speeds(self, title: str, cases: list[tuple[str, str, int]]) -> None:
        cases = [(*cases[0][:2], 20)] if self.tiny else cases
        results = zip(cases, self._play(cases), strict=True)
        rows = ([*case, *(f"{run['µs']:,.1f}" for run in runs)] for case, runs in results)
        print_table(title, ["learner", "body", "rounds", *self._columns("µs")], rows)

    def rounds(self) -> None:
        cases = [("ExpWeights(gamma=0.05)", body, 300) for body in ("cube(300)", "ball(300)", "Simplex(301)")]
        cases += [(learner, "cube(300)", 300) for learner in ("CubeMirrorDescent()", "LinearThompson()")]
        self._speeds("Rounds in 300 dimensions", cases)

    def sets(self) -> None:
        horizons = {"Subsets(200, 20)": 3000, "grid_paths(15)": 10_000, "Matchings(12, 12)": 100_000}
        self._speeds("Rounds on large sets", [(VERTEX, *each) for each in horizons.items()])

    def growth(self) -> None:
        rows, horizon = [], 200 if self.tiny else 10**5
        call("probes.play", VERTEX, "Subsets(50, 5)", 10)  # to compile
        for n in (50,) if self.tiny else (50, 100, 200, 500, 1000):
            run = call("probes.play", VERTEX, f"Subsets({n}, {n // 10})", horizon)
            rows.append([n, f"{run['µs']:.1f}", f"{run['seconds']:.1f}", f"{run['MB']:.0f}"])
        print_table(f"{horizon:,} rounds on Subsets(n, n/10)", ["n", "µs", "whole run, s", "peak MB"], rows)

    def _regrets(self, title: str, cases: dict[str, tuple]) -> None:
        results = zip(cases, self._play(list(cases.values())), strict=True)
        rows = ([name, *(interval(run["regrets"]) for run in runs)] for name, runs in results)
        print_table(title, ["case", *self._columns("regret")], rows)

    def hostile(self) -> None:
        """Losses that grow louder, which a learner that ignores a generous scale could be slow to follow."""
        horizon, seeds = (200, 2) if self.tiny else (30_000, 8)
        bodies = {"Simplex(4)": (4, 25 * seeds), "Matchings(7, 7)": (49, seeds)}
        cases = {
            f"{body}, {name}": (VERTEX, body, horizon, count, f"hostile({width}, {horizon})[{name!r}]")
            for body, (width, count) in list(bodies.items())[: 1 if self.tiny else None]
            for name in ("whisper, then shout", "ambush", "crescendo", "zeros, then noise")
        }
        self._regrets("Regret when faint losses turn loud", cases)

    def scale(self) -> None:
        horizon, seeds = (200, 2) if self.tiny else (100_000, 20)
        cases: dict[str, tuple] = {
            f"scale {scale:,}": (VERTEX, "cube(10)", horizon, seeds, "Stochastic()", f"dict({scale=})")
            for scale in (1, 100, 10**4)
        }
        for offset in (0, 100, 10**4):
            losses = f"noisy(10, {horizon}, {offset})"
            cases[f"offset {offset:,}"] = (VERTEX, "Simplex(10)", horizon, seeds, losses)
        self._regrets("Regret with a generous scale on the 10-cube, and an offset on the simplex", cases)

    def turning(self) -> None:
        horizon, seeds = (200, 2) if self.tiny else (50_000, 16)
        square = f"Switching(at={[i / 20 for i in range(1, 20)]})"
        sequences = {"square wave, period 5,000": square} | {
            f"circle, period {period:,}": f"Drifting(turns={50_000 / period})" for period in (2000, 5000)
        }
        cases = [(body, name) for body in ("cube(3)", "cube(10)") for name in sequences]
        cases, rows = cases[:1] if self.tiny else cases, []
        eager, lazy = (
            [(learner, body, horizon, seeds, sequences[name]) for body, name in cases]
            for learner in ("ExpWeights()", "ExpWeights(refresh=0.05)")
        )
        for case, each, runs in zip(cases, call("probes.play_each", eager), self._play(lazy), strict=True):
            ratios = (f"{np.mean(run['regrets']) / np.mean(each['regrets']):.2f}" for run in runs)
            rows.append([*case, interval(each["regrets"]), *ratios])
        columns = ["body", "losses", "regret, each round", *self._columns("lazy ÷ that")]
        print_table("Lazy rounds on losses that turn", columns, rows)

    def refusal(self) -> None:
        order, rows = 3 if self.tiny else 8, []
        for name, checkout in self.checkouts.items():
            outcome, seconds = call("probes.list_birkhoff", order, on=checkout)
            rows.append([name, outcome, f"{seconds:.1f}"])
        print_table(f"The vertices of the Birkhoff polytope of order {order}", ["", "outcome", "s"], rows)


def main() -> None:
    options = options_for(__doc__, PARTS)
    for part in options.only:
        getattr(Benchmark(sides(options), options.tiny), part)()


if __name__ == "__main__":
    main()
