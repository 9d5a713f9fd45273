"""Every experiment runs at a tiny size, and prints figures that make sense."""

import math
import os
import re
import subprocess
import sys

import pytest

from experiments.checkouts import ROOT

pytestmark = pytest.mark.slow

SPEED = (0, 1e9)  # tests time nothing, so any finite time, rate or ratio of them will do
MEMORY = (50, 2000)  # MB
REGRET = (-400, 400)  # of 200 rounds

# A line for each benchmark, with any arguments: the range of the first number in each cell of some columns.
BENCHMARKS = {
    "change": {"plain": SPEED, "dynamic": SPEED, "independent means": SPEED, "200 rounds": MEMORY},
    "changing_arms": {"µs a round, learner": SPEED, "peak MB": MEMORY},
    "clicks": {"times as fast": SPEED, "ten times": SPEED},
    "convex": {"ratio": SPEED, "mean loss": (0.1, 0.8), "peak MB": MEMORY},
    "everyday": {"now": SPEED},
    "extremes": {"µs, now": SPEED, "regret, now": REGRET, "lazy ÷ that": (0.3, 3), "outcome": (6, 6)},
    "feedback": {"exact": SPEED, "Gaussian": SPEED, "geometric delay": SPEED},
    "full_information": {"µs a round": SPEED, "Ratio": SPEED},
    "john": {"leverage": (1, 1.001), "by climbs": (0.9, 1.001), "by annealing": (0.9, 1.001)},
    "labels": {"generated": (0.05, 0.8)},
    "lazy": {"each round": SPEED, "lazy": SPEED, "vertex": SPEED, "peak MB": MEMORY},
    "mechanisms": {"regret": REGRET, "refreshes": (1, 1000)},
    "own_sampler": {"ExpWeights": SPEED, "NumPy learner": SPEED, "ratio": SPEED},
    "peers": {"µs": SPEED},
    "priors": {"ours": SPEED, "÷ our uniform": SPEED, "two threads": SPEED, "ratio": SPEED},
    "russac": {"regret": (30, 3000)},
    "sampling": {"auto": SPEED, "reflective-hmc": SPEED, "µs": SPEED},
    "scale": {"ln det differs by": (0, 1e-5), "κ/n": (1, 1.001), "peak MB": MEMORY},
    "sets": {"µs": SPEED, "members": (10, 10), "regret": (1, 1000), "seconds": SPEED, "peak MB": MEMORY},
    "tracking_speed": {"ratio": SPEED, "least eigenvalue": (1e-12, 1), "peak MB": MEMORY},
    "tracking_stress": {"Simplex(6)": (0.1, 10), "cube, tracking": REGRET, "hidden jump": (0.3, 3)},
    "tracking_targets": {"geometric mean": (0.1, 10)},
    "walks --repeats 1": {"auto": SPEED, "peak MB": MEMORY},
    "workers": {"one worker": SPEED, "ratio": SPEED, "share of their time": (0, 100)},
}


def output_of(module, *arguments, cwd, python=sys.executable):
    command = [python, "-m", f"experiments.{module}", "--tiny", *arguments]
    return subprocess.check_output(command, cwd=cwd, text=True, env=os.environ | {"PYTHONPATH": str(ROOT)})


def columns_of(output):
    """The heading and the cells of each column of each Markdown table."""
    for table in re.findall(r"(?:^\|.*\n)+", output, re.MULTILINE):
        header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
        assert rows, f"an empty table: {header}"
        for heading, *cells in zip(header, *rows, strict=True):
            yield heading, cells


def first_number(cell):
    found = re.match(r"[-+]?[\d,]*\.?\d+(e[-+]?\d+)?", cell)
    return float(found[0].replace(",", "")) if found else math.nan


def check_sense(output, ranges):
    assert not re.search(r"\b(nan|inf)\b", output), output
    columns = list(columns_of(output))
    for start, (low, high) in ranges.items():
        cells = [cell for heading, cells in columns if heading.startswith(start) for cell in cells if cell]
        assert cells, f"no column starts with {start!r}"
        assert all(low <= first_number(cell) <= high for cell in cells), (start, cells)


@pytest.mark.parametrize("command", BENCHMARKS, ids=lambda command: command.split()[0])
def test_a_benchmarks_figures_make_sense(command, tmp_path):
    if sys.platform != "linux" and MEMORY in BENCHMARKS[command].values():
        pytest.skip("peak memory is read from /proc")
    check_sense(output_of(*f"benchmarks.{command}".split(), cwd=tmp_path), BENCHMARKS[command])


@pytest.mark.parametrize("row", ["| a | nan |", "| a | 1,200 |", "| a | many |", "| a |", ""])
def test_nonsense_is_noticed(row):
    check_sense("| name | µs |\n| --- | --- |\n| a | 1.5 (+2%) |\n", {"µs": (1, 2)})
    with pytest.raises((AssertionError, ValueError)):
        check_sense(f"| name | µs |\n| --- | --- |\n{row}\n", {"µs": (1, 2)})


def test_no_benchmark_is_left_out():
    modules = {path.stem for path in ROOT.glob("experiments/benchmarks/[!_]*.py")}
    assert modules == {command.split()[0] for command in BENCHMARKS} | {"roads", "hopsy_bandit"}


def test_the_roads_benchmark_plays_a_table_of_speeds(tmp_path):
    speeds = tmp_path / "speeds.csv"
    speeds.write_text("\n".join(",".join(str(20 + i * j % 47) for j in range(14)) for i in range(12)))
    output = output_of("benchmarks.roads", speeds, "--choices", "1", cwd=tmp_path)
    check_sense(output, {"TrackingThompson": (0, 1e4), "LinUCB": (0, 1e4), "ratio": (0.1, 10)})


def test_hopsy_drives_the_bandit(tmp_path):
    if not (ROOT / ".venv-hopsy" / "installed").exists():
        pytest.skip("it needs make .venv-hopsy/installed")
    output = output_of(
        "benchmarks.hopsy_bandit", cwd=tmp_path, python=ROOT / ".venv-hopsy" / "bin" / "python"
    )
    check_sense(output, {"expected regret": (40, 120), "mixing warnings": (0, 0)})


def test_the_mixtures_are_printed_beside_their_exact_values(tmp_path):
    (tmp_path / "prices.csv").write_text("a,b\n" + "1,1\n1,2\n" * 10)
    (tmp_path / "rows.csv").write_text("".join(f"{t * 7 % 11},{t % 3},{int(t % 5 < 2)}\n" for t in range(40)))
    for arguments in ("stocks prices.csv --holds prices --pairs 0,1", "table rows.csv --scaling standard"):
        command = [sys.executable, "-m", "experiments.mixtures", *arguments.split()]
        output = subprocess.check_output(
            command, cwd=tmp_path, text=True, env=os.environ | {"PYTHONPATH": str(ROOT)}
        )
        (_, names), (_, cells), *_ = columns_of(output)
        ours = next(cell for name, cell in zip(names, cells, strict=True) if name.startswith("Convex"))
        assert first_number(ours) == pytest.approx(first_number(cells[0]), rel=0.03)


def test_every_experiment_runs_and_draws_the_manuals_figures(tmp_path):
    prices = tmp_path / "prices.csv"
    prices.write_text("a,b\n" + "1,1\n1,2\n" * 30)
    output = output_of("figures", "--prices", prices, "--holds", "prices", cwd=tmp_path)
    assert "Final wealth on prices.csv" in output
    drawn = {path.name for path in tmp_path.rglob("*.png")}
    assert drawn == {path.name for path in (ROOT / "docs" / "figures").glob("*.png")} - {"demo.png"}
