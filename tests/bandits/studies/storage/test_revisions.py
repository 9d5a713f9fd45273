"""Runs that different revisions of a learner made are never mixed silently."""

import dataclasses
import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import bandits
import geometry
from geometry.support.parameters import changed_default
from tests.bandits.studies.learners import Leader
from tests.released.second_studies import SQUARE, late

RELEASED = Path(__file__).parents[3] / "released" / "folders" / "late"

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*were made with"),
    pytest.mark.filterwarnings("error:.*revision"),
]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Saved before there were revisions, and now opened by a release in which LinUCB alone has moved on."""
    monkeypatch.setattr(bandits.LinUCB, "revision", 7)
    monkeypatch.setattr(bandits.LinearThompson, "revision", 1)
    return shutil.copytree(RELEASED, tmp_path / "late")


def test_a_finished_folder_resumes_silently_as_revision_1(folder):
    study = late(folder)
    assert study.table() == bandits.load(RELEASED).table()
    assert {row["revision"] for row in study.table()} == {1}
    assert "revision" not in study.summary()


def test_more_seeds_are_warned_of_and_recorded_and_the_advice_works(folder):
    with pytest.warns(UserWarning, match=r"revision 7 join.*revision 1 of LinUCB made.*replace=\['LinUCB'\]"):
        late(folder, 3)
    study = bandits.load(folder)
    assert study.revisions["LinUCB, delay=3"] == {0: 1, 1: 1, 2: 7}
    assert [row["revision"] for row in study.select(delay=3).table()] == [1, 1, 7, 1, 1, 1]
    for text in (study.summary(), study.to_latex()):
        assert "LinUCB, delay=3: revision 1 made seeds 0, 1; revision 7 made seed 2" in text
        assert "Thompson, delay=3: revision" not in text
    again = late(folder, 3, replace=["LinUCB"])
    assert again.revisions["LinUCB, delay=3"] == {0: 7, 1: 7, 2: 7}
    assert "revision" not in again.summary()


def test_other_seeds_and_a_missing_run_are_warned_of_before_any_run(folder):
    before = sorted(folder.glob("runs/*/*"))
    with pytest.raises(UserWarning, match="replace="):
        late(folder, [5])
    assert sorted(folder.glob("runs/*/*")) == before
    (folder / "runs" / bandits.load(RELEASED).settings["LinUCB, delay=0"].id / "1.npz").unlink()
    with pytest.raises(UserWarning, match="replace="):
        late(folder)


def test_the_same_learner_under_another_label_or_in_a_wrapper_counts(tmp_path, monkeypatch):
    def run(learners):
        return bandits.compare(learners, SQUARE, bandits.Stochastic(), 40, 1, out=tmp_path, workers=1)

    run({"plain": bandits.LinUCB()})
    monkeypatch.setattr(bandits.LinUCB, "revision", 7)
    run({"plain": bandits.LinUCB(), "other": bandits.LinearThompson()})
    learners = {"plain": bandits.LinUCB(), "other": bandits.LinearThompson()}
    with pytest.warns(UserWarning, match=r"replace=\['plain'\]"):
        study = run(learners | {"restarted": bandits.Restart(bandits.LinUCB(), every=10)})
    assert study.revisions["restarted"] == {0: 7}


class Revised(Leader):
    revision = 3


def test_a_wrapper_has_the_revision_of_a_plain_python_learner(tmp_path):
    learners = {"plain": Revised(), "restarted": bandits.Restart(Revised(), every=5)}
    study = bandits.compare(learners, SQUARE, bandits.Stochastic(), 10, 1, out=tmp_path, workers=1)
    assert study.revisions == {"plain": {0: 3}, "restarted": {0: 3}}
    assert "revision" not in study.summary()


def test_merging_and_saving_warn_too(folder, tmp_path):
    newer = late(tmp_path / "newer", [1, 2])
    with warnings.catch_warnings(record=True, action="always") as caught:
        merged = bandits.merge([folder, tmp_path / "newer"], tmp_path / "both")
    said = "\n".join(str(each.message) for each in caught)
    assert "seed 1, has revision 1 in" in said
    assert "runs of revision 7 join" in said
    assert merged.revisions["LinUCB, delay=0"] == {0: 1, 1: 1, 2: 7}
    with pytest.warns(UserWarning, match=r"replace=\['LinUCB'\]"):
        newer.save(folder)
    assert bandits.load(folder).revisions == merged.revisions


def test_a_changed_default_resumes_an_earlier_folder_but_is_not_the_former_value(tmp_path):
    def run(default, out, seeds=1, **given):
        kind = dataclasses.make_dataclass("Mine", [("pause", float, default)], bases=(Leader,), frozen=True)
        kind.__module__ = "bandits"  # as one of ours, which goes by its name
        return bandits.compare(
            kind(**given), SQUARE, bandits.Stochastic(), 9, seeds, out=tmp_path / out, workers=1
        )

    def today():
        return changed_default(None, former=1.0)

    first = run(dataclasses.field(default=1.0), "early")
    manifest = json.loads((tmp_path / "early" / "manifest.json").read_text())
    del manifest["settings"][0]["former"]
    (tmp_path / "early" / "manifest.json").write_text(json.dumps(manifest))
    run(today(), "default", [1])
    run(today(), "stated", [2], pause=1.0)
    assert bandits.merge([tmp_path / "early", tmp_path / "default"], tmp_path / "both").seeds == [0, 1]
    assert run(today(), "early").table() == first.table()
    with pytest.raises(ValueError, match="pause was None and is now 1"):
        run(today(), "early", pause=1.0)
    with pytest.raises(ValueError, match="pause was 1 and is now None"):
        run(today(), "stated", [2])
    with pytest.raises(ValueError, match="pause was None and is now 1"):
        bandits.merge([tmp_path / "both", tmp_path / "stated"], tmp_path / "all")


def test_runs_on_losses_that_were_drawn_otherwise_resume_but_are_not_joined_silently(tmp_path, monkeypatch):
    arms = geometry.ChangingArms(np.random.default_rng(0).uniform(-1, 1, (40, 3, 2)))
    losses, first = bandits.Corrupted(bandits.Stochastic(), 3), {"first": bandits.LinUCB()}

    def run(learners, seeds, **options):
        bandits.compare(learners, arms, losses, 40, seeds, out=tmp_path, workers=1, **options)

    with monkeypatch.context() as earlier:
        earlier.setattr("bandits.studies.running.execution.Corrupted", ())
        run(first, 1)
    with warnings.catch_warnings(action="error"):
        run(first, 1)
        for learners, seeds in (first, 2), (first | {"second": bandits.LinUCB(ridge=2)}, 1):
            with pytest.raises(UserWarning, match=r"other losses.*replace=\['first'\]"):
                run(learners, seeds)
        run(first, 1, replace=["first"])
        run(first, 2)
