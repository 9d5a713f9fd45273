import argparse
import subprocess

import pytest

from experiments import checkouts


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A repository whose one commit has an `ANSWER` of 1 in each package, and whose files now have 2."""

    def write(answer):
        for package in checkouts.PACKAGES:
            (tmp_path / package).mkdir(exist_ok=True)
            (tmp_path / package / "__init__.py").write_text(f"ANSWER = {answer}")

    write(1)
    for command in (
        "init",
        "add .",
        "-c user.name=A -c user.email=a@example.org commit --no-gpg-sign -m one",
    ):
        subprocess.run(["git", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    write(2)
    (folder := tmp_path / "experiments").mkdir()
    (folder / "checkouts.py").write_text((checkouts.ROOT / "experiments" / "checkouts.py").read_text())
    (folder / "__init__.py").touch()
    (folder / "probe.py").write_text("import bandits\ndef times(factor): return factor * bandits.ANSWER")
    monkeypatch.setattr(checkouts, "ROOT", tmp_path)
    return tmp_path


def test_todays_function_runs_on_an_earlier_commits_packages(project):
    assert checkouts.call("probe.times", 10, on=checkouts.checkout("HEAD")) == 10
    assert checkouts.call("probe.times", 10, on=checkouts.checkout(str(project))) == 20


def test_an_unknown_commit_is_refused_by_name(project):
    with pytest.raises(argparse.ArgumentTypeError, match="nowhere is neither"):
        checkouts.checkout("nowhere")
