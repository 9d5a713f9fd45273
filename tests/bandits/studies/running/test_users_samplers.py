"""A sampler that is a plain function, and a prior that is one, are the user's code like any other."""

import numpy as np
import pytest
from joblib.externals import loky

import bandits
import geometry
from bandits.studies.running import runner
from tests.bandits.studies.learners import assert_same_results

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*is short", "ignore::samplers.MixingWarning", "error:.*this process"
)

MINE = """
import bandits, samplers
import numpy as np
SIZE = 0.5

def metropolis(points, target, rng):
    moved = points + SIZE * rng.standard_normal(points.shape)
    takes = np.log(rng.random(len(points))) < target.log_density(moved) - target.log_density(points)
    return np.where(takes[:, None], moved, points)

def ramp(points):
    return SIZE * points[:, 0]

LEARNERS = {
    "sampler": bandits.grid(bandits.ExpWeights(particles=16), sampler=[metropolis]),
    "prior": bandits.grid(bandits.ExpWeights(particles=16), prior=[samplers.Density(ramp)]),
}
"""
each_kind = pytest.mark.parametrize("kind", ["sampler", "prior"])


def study(learner, seeds=2, **options):
    square = geometry.Box([-1, -1], [1, 1])
    return bandits.compare(learner, square, bandits.Stochastic(), 20, seeds, **{"workers": 1} | options)


@pytest.mark.slow
def test_a_worker_makes_the_runs_that_this_process_makes(project):
    project.write({"mine.py": MINE})
    learners = project.load().LEARNERS
    with loky.ProcessPoolExecutor(1) as executor:
        there = study(learners, executor=executor, workers=None)
    assert_same_results(there, study(learners))
    assert [setting.parameters for setting in there.settings.values()] == [
        {"sampler": "metropolis"},
        {"prior": "ramp"},
    ]


@each_kind
def test_a_folder_resumes_with_the_same_function(kind, project, tmp_path, monkeypatch):
    project.write({"mine.py": MINE})
    study(project.load().LEARNERS[kind], 1, out=tmp_path / "out")
    project.write({"mine.py": "# a comment\n" + MINE})
    learner = project.load().LEARNERS[kind]
    assert_same_results(study(learner, out=tmp_path / "out"), study(learner))
    monkeypatch.setattr(runner, "dispatch", lambda *_, **__: pytest.fail("a run was made again"))
    study(learner, out=tmp_path / "out")


@each_kind
@pytest.mark.parametrize(
    "edit", [("SIZE = 0.5", "SIZE = 0.25"), ("SIZE * ", "SIZE / 2 * ")], ids=["global", "code"]
)
def test_an_edited_function_is_noticed(kind, edit, project, tmp_path):
    project.write({"mine.py": MINE})
    (before,) = study(project.load().LEARNERS[kind], out=tmp_path / "out").regret.values()
    project.write({"mine.py": MINE.replace(*edit)})
    with pytest.raises(ValueError, match="replace"):
        study(project.load().LEARNERS[kind], out=tmp_path / "out")
    (after,) = study(project.load().LEARNERS[kind], out=tmp_path / "out", replace="ew").regret.values()
    assert not np.array_equal(before, after)
