"""Large sets, 300 dimensions, generous scales, turning losses and refusals, beside release d366a47."""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from experiments.reporting import interval, print_table

RELEASE = "d366a47"
ROOT = Path(__file__).parents[3]
VERTEX = "VertexExpWeights()"


def measure(tree: Path, *calls: str) -> list[dict]:
    """In a process of its own, with the packages of that checkout."""
    command = [sys.executable, Path(__file__).with_name("measure.py"), *calls]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tree)}))


def play(
    learner: str, body: str, horizon: int, seeds: int = 1, losses: str = "Stochastic()", **options
) -> str:
    return f"play({learner}, {body}, {losses}, {horizon}, {seeds}, **{options})"


@dataclass(frozen=True)
class Benchmark:
    release: Path
    tiny: bool

    def both(self, *calls: str) -> list[tuple[dict, dict]]:
        return list(zip(measure(self.release, *calls), measure(ROOT, *calls), strict=True))

    def _speeds(self, title: str, cases: list[tuple[str, str, int]]) -> None:
        cases = [(learner, body, 20) for learner, body, _ in cases[:1]] if self.tiny else cases
        rows = (
            [*case, f"{old['µs']:,.0f}", f"{new['µs']:,.1f}", f"{old['µs'] / new['µs']:,.1f}"]
            for case, (old, new) in zip(cases, self.both(*(play(*case) for case in cases)), strict=True)
        )
        print_table(title, ["learner", "body", "rounds", "release, µs", "now, µs", "times as fast"], rows)

    def rounds(self) -> None:
        cases = [("ExpWeights(gamma=0.05)", body, 300) for body in ("cube(300)", "ball(300)", "Simplex(301)")]
        cases += [(learner, "cube(300)", 300) for learner in ("CubeMirrorDescent()", "LinearThompson()")]
        self._speeds("Rounds in 300 dimensions", cases)

    def subsets(self) -> None:
        self._speeds("Rounds on subsets", [(VERTEX, "Subsets(200, 20)", 3000)])

    def paths(self) -> None:
        self._speeds("Rounds on paths", [(VERTEX, "grid(15)", 10_000)])

    def matchings(self) -> None:
        self._speeds("Rounds on matchings", [(VERTEX, "Matchings(12, 12)", 100_000)])

    def growth(self) -> None:
        rows, horizon = [], 200 if self.tiny else 10**5
        measure(ROOT, play(VERTEX, "Subsets(50, 5)", 10))  # to compile
        for n in (50,) if self.tiny else (50, 100, 200, 500, 1000):
            (run,) = measure(ROOT, play(VERTEX, f"Subsets({n}, {n // 10})", horizon))
            rows.append([n, f"{run['µs']:.1f}", f"{run['seconds']:.1f}", f"{run['MB']:.0f}"])
        print_table(f"{horizon:,} rounds on Subsets(n, n/10)", ["n", "µs", "whole run, s", "peak MB"], rows)

    def _regrets(self, title: str, calls: dict[str, str]) -> None:
        rows = (
            [name, interval(old["regrets"]), interval(new["regrets"])]
            for name, (old, new) in zip(calls, self.both(*calls.values()), strict=True)
        )
        print_table(title, ["case", "release", "now"], rows)

    def regret(self) -> None:
        """On sets just large enough to be played as flows, where the release's cloud is still affordable."""
        sets = ["Subsets(50, 5)", "grid(8)", "Matchings(8, 8)"][: 1 if self.tiny else None]
        size = (200, 2) if self.tiny else (30_000, 8)
        calls = {
            f"{actions}, {losses}": play(VERTEX, actions, *size, losses)
            for actions in sets
            for losses in ("Stochastic()", "Switching()")
        }
        self._regrets("Regret on sets", calls)

    def hostile(self) -> None:
        """Losses that grow louder, which a learner that ignores a generous scale could be slow to follow."""
        horizon, seeds = (200, 2) if self.tiny else (30_000, 8)
        bodies = {"Simplex(4)": (4, 25 * seeds), "Matchings(7, 7)": (49, seeds)}
        calls = {
            f"{body}, {name}": play(VERTEX, body, horizon, count, f"hostile({width}, {horizon})[{name!r}]")
            for body, (width, count) in list(bodies.items())[: 1 if self.tiny else None]
            for name in ("whisper, then shout", "ambush", "crescendo", "zeros, then noise")
        }
        self._regrets("Regret when faint losses turn loud", calls)

    def scale(self) -> None:
        horizon, seeds = (200, 2) if self.tiny else (100_000, 20)
        calls = {f"scale {s:,}": play(VERTEX, "cube(10)", horizon, seeds, scale=s) for s in (1, 100, 10**4)}
        for offset in (0, 100, 10**4):
            losses = f"noisy(10, {horizon}, {offset})"
            calls[f"offset {offset:,}"] = play(VERTEX, "Simplex(10)", horizon, seeds, losses)
        self._regrets("Regret with a generous scale on the 10-cube, and an offset on the simplex", calls)

    def turning(self) -> None:
        horizon, seeds = (200, 2) if self.tiny else (50_000, 16)
        square = f"Switching(at={[i / 20 for i in range(1, 20)]})"
        sequences = {"square wave, period 5,000": square} | {
            f"circle, period {period:,}": f"Drifting(turns={50_000 / period})" for period in (2000, 5000)
        }
        cases = [(body, name) for body in ("cube(3)", "cube(10)") for name in sequences]
        cases, rows = cases[:1] if self.tiny else cases, []
        eager, lazy = (
            [play(learner, body, horizon, seeds, sequences[name]) for body, name in cases]
            for learner in ("ExpWeights()", "ExpWeights(refresh=0.05)")
        )
        for case, each, (old, new) in zip(cases, measure(ROOT, *eager), self.both(*lazy), strict=True):
            ratios = (f"{np.mean(run['regrets']) / np.mean(each['regrets']):.2f}" for run in (old, new))
            rows.append([*case, interval(each["regrets"]), *ratios, f"{old['µs'] / new['µs']:.2f}"])
        columns = ["body", "losses", "regret, each round", "lazy ÷ that, release", "now", "times as fast"]
        print_table("Lazy rounds on losses that turn", columns, rows)

    def refusal(self) -> None:
        order = 3 if self.tiny else 8
        ((old, new),) = self.both(f"list_birkhoff({order})")
        rows = [[f"{run['outcome']} after {run['seconds']:.1f} s" for run in (old, new)]]
        print_table(f"The vertices of the Birkhoff polytope of order {order}", ["release", "now"], rows)


PARTS = [
    "rounds",
    "subsets",
    "paths",
    "matchings",
    "growth",
    "regret",
    "hostile",
    "scale",
    "turning",
    "refusal",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="a checkout of it; by default it is taken from git")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--tiny", action="store_true", help="only check that it runs, against this checkout")
    options = parser.parse_args()
    if options.release and not (options.release / "bandits").is_dir():
        parser.error(f"{options.release} is no checkout of this project: it has no folder bandits")
    with tempfile.TemporaryDirectory() as folder:
        release = options.release or (ROOT if options.tiny else Path(folder))
        if release == Path(folder):
            archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(folder, filter="data")
        for part in options.only:
            getattr(Benchmark(release.resolve(), options.tiny), part)()


if __name__ == "__main__":
    main()
