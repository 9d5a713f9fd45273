"""Priors in study files, on the command line and on grids."""

import re
import tomllib

import numpy as np
import pytest

import bandits
import geometry
from bandits.cli import main
from bandits.studies.planning.fingerprint import describe
from bandits.studies.planning.study_file import plan_study
from samplers import Dirichlet, Gaussian

pytestmark = pytest.mark.filterwarnings("ignore:.*is short")

STUDY = {"body": "cube:2", "losses": "stochastic", "horizon": 20, "seeds": 1}
SQUARE = geometry.Box([-1, -1], [1, 1])


def planned(learners, **rest):
    """Each setting, with the prior of its learner."""
    plan = plan_study(STUDY | {"learners": learners} | rest, {})
    learners = [plan.jobs[setting.id].algorithm for setting in plan.manifest.settings]
    return plan.manifest.settings, [getattr(each, "learner", each).prior for each in learners]


SPELLINGS = {
    Dirichlet(0.1): [
        "ew:prior=dirichlet:0.1",
        "ew:prior=dirichlet,alpha=0.1",
        "ew:alpha=.1,prior=dirichlet",
        "ew:prior=dirichlet:alpha=1e-1",
        "ew(dirichlet:alpha=0.1)",
        tomllib.loads('name = "ew"\nprior = { name = "dirichlet", alpha = 0.1 }'),
        {"name": "ew", "prior": Dirichlet(0.1)},
    ],
    Dirichlet([0.5, 2]): ["ew:prior=dirichlet:[0.5,2]", "ew:prior=dirichlet,alpha=[0.5, 2.0]"],
    Gaussian(0, 0.25): [
        "ew:prior=gaussian:0,0.25",
        "ew:prior=gaussian:0,.25",
        "ew:prior=gaussian:0,covariance=0.25",
        "ew:prior=gaussian:mean=0,covariance=0.25",
        "ew:prior=gaussian,mean=0,covariance=0.25",
    ],
    Gaussian([0, -1], [[2, 0], [0, 3]]): ["ew:prior=gaussian:[0,-1],[[2,0],[0,3]]"],
}


@pytest.mark.parametrize("prior", SPELLINGS, ids=repr)
def test_every_spelling_gives_the_same_setting(prior):
    found = [planned(spelling) for spelling in SPELLINGS[prior]]
    assert [priors for _, priors in found] == [[prior]] * len(found)
    assert len({setting.id for (setting,), _ in found}) == 1
    assert planned(found[0][0][0].learner)[1] == [prior]  # its label can be typed


@pytest.mark.parametrize(
    "learner",
    [
        "mean-play:prior=dirichlet:0.5",
        "continuous-ew:prior=dirichlet:0.5",
        "restart:ew,every=5,prior=dirichlet:0.5",
    ],
)
def test_other_learners_and_wrappers_take_one(learner):
    assert planned(learner)[1] == [Dirichlet(0.5)]


@pytest.mark.parametrize(
    ("learner", "rest"),
    [
        ("ew:prior=dirichlet", {"grid": {"alpha": [0.1, 2]}}),
        ("restart(ew:prior=dirichlet):every=5", {"grid": {"alpha": [0.1, 2]}}),
        ({"name": "ew", "prior": "dirichlet", "grid": {"alpha": [0.1, 2]}}, {}),
        ({"name": "ew", "prior": {"name": "dirichlet", "grid": {"alpha": [0.1, 2]}}}, {}),
    ],
)
def test_a_grid_varies_alpha_for_the_learners_that_have_one(learner, rest):
    settings, priors = planned([learner, "mean-play"], **rest)
    assert priors == [Dirichlet(0.1), Dirichlet(2), None]
    assert [setting.parameters for setting in settings] == [{"alpha": 0.1}, {"alpha": 2}, {}]


def test_a_grid_of_priors_has_the_same_column_in_a_file_and_in_python():
    names, priors = ["none", "dirichlet:0.1", "gaussian:0,0.25"], [None, Dirichlet(0.1), Gaussian(0, 0.25)]
    settings, found = planned("ew", grid={"prior": names})
    points = list(bandits.grid(bandits.ExpWeights, prior=priors).points())
    assert found == [learner.prior for _, learner in points] == priors
    columns = [{"prior": name} for name in (None, *names[1:])]
    assert [setting.parameters for setting in settings] == [place for place, _ in points] == columns


@pytest.mark.parametrize(
    ("make", "parameters"),
    [
        (bandits.ExpWeights, {"prior": Dirichlet, "alpha": [0.1, 2]}),
        (bandits.ExpWeights, {"prior": bandits.grid(Dirichlet, alpha=[0.1, 2])}),
        (bandits.ExpWeights(prior=Dirichlet(1)), {"alpha": np.array([0.1, 2])}),
    ],
)
def test_alpha_is_a_numeric_column_in_python(make, parameters):
    assert list(bandits.grid(make, eta=0.5, **parameters).points()) == [
        ({"alpha": alpha}, bandits.ExpWeights(eta=0.5, prior=Dirichlet(alpha))) for alpha in (0.1, 2)
    ]


def test_the_command_plays_what_simulate_plays_and_lists_the_priors(tmp_path, capsys):
    words = "run --body cube:2 --losses stochastic --learners ew:prior=dirichlet --grid alpha=0.1,0.5"
    assert not main([*words.split(), "--horizon", "50", "--seeds", "1", "--out", str(tmp_path)])
    for row in bandits.load(tmp_path).table():
        learner = bandits.ExpWeights(prior=Dirichlet(row["alpha"]))
        assert row["regret"] == bandits.simulate(learner, SQUARE, bandits.Stochastic(), 50).regret[-1]
    assert not main(["list", "priors"])
    assert re.search(r"dirichlet .*alpha.*gaussian .*mean +covariance", capsys.readouterr().out, re.DOTALL)


@pytest.mark.parametrize(
    ("learner", "message"),
    [
        ("ew:prior=dirichlet", "give alpha"),
        ("ew:prior=dirichlet:0", "alpha must be positive"),
        ("ew:prior=dirichlet:0.1,0.2", "put a list in"),
        ("ew:prior=dirichlet:0.1,alpha=0.2", "alpha is given twice"),
        ("ew:prior=dirichlet:small", "alpha must be a number"),
        ("ew:prior=dirichlett:0.1", "did you mean 'dirichlet'"),
        ("ew:prior=gaussian:0", "give covariance"),
        ("ew:prior=gaussian:[0,0,0],1", "mean has length 3"),
        ("ew:prior=density", "unknown prior"),
        ("ew:alpha=0.1", "unknown parameter 'alpha'"),
        ("hedge:prior=dirichlet:0.1", "prior must be a list"),
        ({"name": "ew", "prior": "dirichlet:1", "grid": {"prior": ["none"]}}, "prior is given twice"),
    ],
)
def test_a_bad_prior_is_refused_by_its_cause(learner, message):
    with pytest.raises(ValueError, match=message):
        planned(learner)


def test_what_ids_are_made_from_stays():
    assert "prior" not in describe(bandits.ExpWeights())["parameters"]
    assert describe(Dirichlet(1.0)) == {"type": "Dirichlet", "parameters": {"alpha": 1}}
    parameters = {"mean": [0, 1], "covariance": 0.25}
    assert describe(Gaussian(np.arange(2), 0.25)) == {"type": "Gaussian", "parameters": parameters}
