"""Call a function in a new process: on an earlier commit's packages, or with another library's Python."""

import argparse
import importlib
import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
PACKAGES = ("bandits", "geometry", "samplers")


def checkout(name: str) -> Path:
    """A folder that has the packages, or a commit's. Those are kept in build/, with their compiled code."""
    if Path(name, "bandits").is_dir():
        return Path(name).resolve()
    found = subprocess.run(
        ["git", "rev-parse", "--verify", f"{name}^{{commit}}"], cwd=ROOT, capture_output=True
    )
    if found.returncode:
        raise argparse.ArgumentTypeError(f"{name} is neither a checkout of this project nor a commit of it")
    commit = found.stdout.decode().strip()
    if not (folder := ROOT / "build" / "commits" / commit).exists():
        archive = subprocess.check_output(["git", "archive", commit, *PACKAGES], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(draft := folder.with_suffix(".draft"), filter="data")
        draft.rename(folder)
    return folder


def add_before(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--before", type=checkout, metavar="COMMIT", help="a commit or folder to compare with"
    )


def options_for(description: str | None, parts: Collection[str]) -> argparse.Namespace:
    """The command line of a benchmark whose parts can all be run beside an earlier commit."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    add_before(parser)
    return parser.parse_args()


def sides(options: argparse.Namespace) -> dict[str, Path]:
    return ({"before": options.before} if options.before else {}) | {"now": ROOT}


def call(
    function: str, *arguments: Any, on: Path = ROOT, python: str = sys.executable, **variables: str
) -> Any:
    """The result of a function of `experiments`, such as "probes.play", with BLAS on one thread.

    The function is always this checkout's, and the three packages are those of `on`. Further keywords are
    environment variables.
    """
    variables |= {"PYTHONPATH": str(on), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "exchange")).write_bytes(pickle.dumps(arguments))
        command = [python, "-W", "ignore", "-m", "experiments.checkouts", function, path]
        subprocess.run(command, check=True, cwd=ROOT, env=os.environ | variables, stdout=subprocess.DEVNULL)
        return pickle.loads(path.read_bytes())


def _answer(function: str, path: Path) -> None:
    sys.path.insert(0, os.environ["PYTHONPATH"])  # ahead of the current folder
    module, _, name = function.rpartition(".")
    work = getattr(importlib.import_module(f"experiments.{module}"), name)
    path.write_bytes(pickle.dumps(work(*pickle.loads(path.read_bytes()))))


if __name__ == "__main__":
    _answer(sys.argv[1], Path(sys.argv[2]))
