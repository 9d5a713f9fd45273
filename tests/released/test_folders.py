"""Folders that a released version saved open whole, and resume without a run."""

import dataclasses
import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import bandits
from bandits.studies.planning.fingerprint import describe
from bandits.studies.running import runner
from geometry.support.parameters import added_later
from tests.released import fourth_studies, own_code, second_studies, studies, third_studies

FOLDERS = Path(__file__).parent / "folders"
STUDIES = studies.STUDIES | second_studies.STUDIES | third_studies.STUDIES | fourth_studies.STUDIES

pytestmark = pytest.mark.filterwarnings("ignore:.*(is short|were made with)")


@pytest.mark.parametrize("name", STUDIES)
def test_a_released_folder_opens_and_resumes_without_a_run(name, tmp_path, monkeypatch):
    saved = bandits.load(FOLDERS / name)
    assert all(list(runs) == saved.seeds for runs in saved.runs.values())
    monkeypatch.setattr(runner, "dispatch", lambda *_, **__: pytest.fail("a run was made again"))
    resumed = STUDIES[name](shutil.copytree(FOLDERS / name, tmp_path / name))
    assert [s.id for s in resumed.settings.values()] == [s.id for s in saved.settings.values()]
    for label, regret in saved.regret.items():
        np.testing.assert_array_equal(resumed.regret[label], regret)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="its ids hold the bytecode of Python 3.11")
def test_a_released_folder_with_the_users_code_resumes_with_one_warning(tmp_path, monkeypatch):
    saved, out = bandits.load(FOLDERS / "own-code"), shutil.copytree(FOLDERS / "own-code", tmp_path / "out")
    monkeypatch.setattr(runner, "dispatch", lambda *_, **__: pytest.fail("a run was made again"))
    with pytest.warns(UserWarning, match=r"cannot be checked.*replace=\['plain', 'compiled'\]"):
        assert own_code.study(out).table() == saved.table()
    with warnings.catch_warnings(action="error"):
        assert own_code.study(out).table() == saved.table()
    monkeypatch.setattr(own_code, "STEP", 0.5)
    with pytest.raises(ValueError, match="STEP"):
        own_code.study(out)


def test_a_parameter_added_later_counts_only_once_it_is_used():
    @dataclasses.dataclass(frozen=True)
    class Grown:
        old: int = 1
        new: float | None = added_later(None)

    assert describe(Grown())["parameters"] == {"old": 1}
    assert describe(Grown(new=0.5))["parameters"] == {"old": 1, "new": 0.5}
