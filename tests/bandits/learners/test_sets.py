"""Learners on discrete action sets."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest

import bandits
from bandits.learners.baselines.diagrams import TiltedPaths, coordinate_chart
from geometry import Arms, Matchings, Paths, Subsets
from samplers.exact import tracker_draws
from samplers.interface import covariance_of, follow, mean_of

pytestmark = pytest.mark.filterwarnings("ignore:the horizon")

ROUTES = Paths([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (2, 3), (4, 3), (3, 5)], 0, 5)
ARMS = Arms(np.random.default_rng(0).normal(size=(20, 3)) + 2)
PAIRS = [
    (bandits.VertexExpWeights(), ROUTES),
    (bandits.VertexExpWeights(), ARMS),
    (bandits.Exp2(), ROUTES),
    (bandits.Exp2(), Subsets(6, 3)),
    (bandits.Exp2(), ARMS),
    (bandits.Exp3(), Matchings(2, 3)),
    (bandits.LinearThompson(noise=0.1), Matchings(3, 3)),
    (bandits.Scrible(), Subsets(4, 2)),
    (bandits.GradientDescent(), Matchings(3, 3)),
    (bandits.Hedge(), ARMS),
]


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "actions"), PAIRS, ids=lambda part: type(part).__name__)
def test_members_are_played_alike_in_both_loops_and_learnt(algorithm, actions):
    rng, members = np.random.default_rng(0), actions.members()
    losses = rng.normal(size=actions.ambient_dim) + rng.uniform(-0.3, 0.3, (8000, actions.ambient_dim))
    run = bandits.simulate(algorithm, actions, losses, record=True)
    assert {tuple(w) for w in run.actions} <= {tuple(w) for w in members}
    totals, paid = members @ losses.sum(axis=0), (run.actions * losses).sum(axis=1)
    assert run.regret[-1] == pytest.approx(paid.sum() - totals.min())
    assert run.regret[-1] < 0.8 * (totals.mean() - totals.min())
    assert run.bound is None or run.expected_regret[-1] <= run.bound
    assert abs(run.regret[-1] - run.expected_regret[-1]) < 5 * paid.std() * np.sqrt(len(losses))
    if algorithm.feedback == "bandit":
        learner = algorithm.start(actions, len(losses), scale=run.scale)
        for g, action in zip(losses[:50], run.actions, strict=False):
            assert learner.act().tolist() == action.tolist()
            learner = pickle.loads(pickle.dumps(learner))
            learner.update(action @ g)


@pytest.mark.parametrize("actions", [ROUTES, Subsets(6, 3), Subsets(4, 1)], ids=repr)
@pytest.mark.parametrize("size", [1.0, 1000.0])
def test_dynamic_programming_has_the_moments_of_the_list(actions, size):
    chart, k = coordinate_chart(actions), actions.dim
    points, theta = chart.to_chart(actions.members()), size * np.random.default_rng(0).normal(size=k)
    assert chart.to_body(points).tolist() == actions.members().tolist()
    chances = np.exp(points @ theta - (points @ theta).max())
    tracker, mean, covariance = TiltedPaths.uniform(actions.diagram(), chart), np.zeros(k), np.zeros((k, k))
    follow(tracker, theta)
    mean_of(tracker, mean)
    covariance_of(tracker, mean, covariance)
    assert mean == pytest.approx(np.average(points, axis=0, weights=chances), abs=1e-12)
    assert covariance == pytest.approx(np.cov(points.T, aweights=chances, bias=True), abs=1e-12)
    draws, error = (
        tracker_draws(tracker, chart, 10_000, np.random.SeedSequence(0), in_chart=True),
        4 * 0.5 / 100,
    )
    assert draws.T @ draws / len(draws) == pytest.approx(covariance + np.outer(mean, mean), abs=error)
    assert draws.mean(axis=0) != pytest.approx(points.mean(axis=0), abs=error)


def test_exp2_estimates_without_bias_in_the_users_coordinates():
    g, estimates = np.linspace(-0.2, 0.2, 8), []
    learner, differences = bandits.Exp2(eta=1e-9, gamma=0.3).start(ROUTES), np.diff(ROUTES.members(), axis=0)
    for _ in range(3000):
        learner.update(learner.act() @ g)
        estimates.append(differences @ learner.estimate)
    error = 4 * np.std(estimates, axis=0) / np.sqrt(len(estimates))
    assert (np.abs(np.mean(estimates, axis=0) - differences @ g) < error).all()
    assert (np.abs(np.mean(estimates, axis=0)) > error).any()


@pytest.mark.parametrize(
    "name", ["Stochastic", "Switching", "Drifting", "Hard", "AdaptiveAdversary", "Experts", "Traffic"]
)
def test_every_linear_sequence_stays_within_its_scale(name):
    stream = getattr(bandits, name)().start(ROUTES, 500, np.random.default_rng(0))
    assert 0 < np.abs(stream.rows(0, 500) @ ROUTES.members().T).max() <= stream.scale() * (1 + 1e-12)
    assert bandits.simulate(bandits.Exp2(), ROUTES, getattr(bandits, name)(), 500).regret.size


def test_a_set_with_one_member_has_no_regret():
    for actions in (Subsets(3, 3), Paths([(1, 2), (3, 2)], 1, 2), Arms([[0.1, 7]])):
        run = bandits.simulate(bandits.Exp2(), actions, bandits.Stochastic(), 10, record=True)
        assert not run.regret.any() and (run.actions == actions.members()).all()


def test_a_learner_that_cannot_play_names_those_that_can():
    with pytest.raises(ValueError, match="needs a Box.* VertexExpWeights, LinearThompson, Exp2, Exp3"):
        bandits.CubeMirrorDescent().start(ROUTES, 100)
    with pytest.raises(ValueError, match="too many members.* LinearThompson, Exp2, GradientDescent"):
        bandits.Exp3().start(Subsets(100, 10), 100)


def test_curved_losses_are_left_to_the_hull():
    losses = bandits.SquaredLoss(np.eye(4), np.ones(4))
    with pytest.raises(ValueError, match="needs linear losses.*hull"):
        bandits.simulate(bandits.GradientDescent(), Subsets(4, 2), losses)
    assert bandits.simulate(
        bandits.GradientDescent(), Subsets(4, 2).hull, losses
    ).best_action == pytest.approx(0.5)


def test_a_fraction_of_members_is_refused():
    @dataclass
    class OnHull:
        feedback = "full"

        def start(self, body, horizon, seed, limits):
            return bandits.GradientDescent().start(body.hull, horizon, seed, limits=limits)

    with pytest.raises(ValueError, match="round 1 is no member"):
        bandits.simulate(OnHull(), Subsets(4, 2), bandits.Stochastic(), 10)


def test_a_study_names_sets_and_resumes(tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,km\na,b,1\nb,a,1\nb,c,1\na,c,3\n")
    (tmp_path / "arms.csv").write_text("x,y\n0,0\n1,0\n0,1\n0.2,0.2\n")
    bodies = [
        "subsets:5,size=2",
        "matchings:3",
        "arms:arms.csv",
        "paths:roads.csv,source=a,target=c,length=km",
    ]
    text = f'body = {bodies}\nlosses = "hard"\nlearners = ["exp2"]\nhorizon = 200\nseeds = 2\n'
    (tmp_path / "study.toml").write_text(text)
    first, again = (bandits.run_study(tmp_path / "study.toml", out=tmp_path / "out") for _ in range(2))
    assert first.summary() == again.summary() == bandits.load(tmp_path / "out").summary()
    assert "roads.csv" in first.summary()


def test_a_refusal_names_the_baselines_that_fit_the_set():
    for actions, ending in (
        (Subsets(4, 2), "TsallisINF, LinUCB, Hedge, GradientDescent, .* CombUCB, SemiBanditMirrorDescent$"),
        (Arms([[0, 1], [1, 1], [1, 0]]), "GradientDescent, and with semi-bandit feedback CombUCB$"),
        (Arms([[0, 2], [1, 1], [1, 0]]), "TsallisINF, LinUCB, Hedge, GradientDescent$"),
    ):
        with pytest.raises(ValueError, match=ending):
            bandits.BallMirrorDescent().start(actions, 100)
