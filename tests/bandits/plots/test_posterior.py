"""Rows of learners, shadows and animations. A panel's dots are found by their label."""

import numpy as np
import pytest
from PIL import Image

import bandits
import geometry
import samplers
from bandits import ExpWeights, MeanPlay, plot_posterior

SQUARE, SIMPLEX = geometry.Box([-1, -1], [1, 1]), geometry.Simplex(3)
TRIANGLE = geometry.Polytope.from_vertices([[0, 0], [1, 0], [0, 1]])
RATES = {"eta": 0.01, "gamma": 0.3}
LOSSES = np.random.default_rng(0).uniform(-0.5, 0.3, (5000, 2))


def dots(ax, label):
    found = [np.asarray(each.get_offsets()) for each in ax.collections if each.get_label() == label]
    return found[0] if found else np.empty((0, 2))


def test_each_learner_has_a_named_row_with_the_actions_of_its_own_run(tmp_path):
    learners = {"draws": ExpWeights(**RATES), r"$\mean": MeanPlay(**RATES)}
    axes = plot_posterior(learners, SQUARE, LOSSES, seed=4, rounds=[1, 100, 4110], path=tmp_path / "p.png")
    assert axes.shape == (2, 3) and axes[0, 0].get_ylabel() == "draws"
    for row, algorithm in zip(axes, learners.values(), strict=True):
        actions = bandits.simulate(algorithm, SQUARE, LOSSES, seed=4, record=True).actions
        for ax, played in zip(row, [1, 100, 4110], strict=True):
            recent = actions[:played][-30:]
            at_contact = (abs(recent) == 1).any(axis=1)
            np.testing.assert_array_equal(dots(ax, "explored"), recent[at_contact])
            np.testing.assert_array_equal(dots(ax, "recent actions"), recent[~at_contact])
    assert len(dots(axes[1, 2], "explored")) > 0
    next_played = next(action for action in actions[4110:] if abs(action).max() < 1)
    np.testing.assert_allclose(dots(axes[1, 2], "mean")[0], next_played, atol=0.01)


@pytest.mark.filterwarnings("ignore::samplers.MixingWarning")
def test_few_chains_are_shown_on_top_of_draws_from_the_true_posterior(tmp_path):
    algorithm, losses = ExpWeights("hit-and-run", **RATES), LOSSES[:1500]
    (ax,) = plot_posterior(algorithm, TRIANGLE, losses, rounds=[1500], path=tmp_path / "p.png")
    learner = algorithm.start(TRIANGLE, scale=bandits.simulate(algorithm, TRIANGLE, losses).scale)
    for loss in losses:
        learner.update(learner.act() @ loss)
    np.testing.assert_allclose(dots(ax, "chains"), learner.cloud())
    fresh = dots(ax, "posterior")
    exact = samplers.sample(geometry.Simplex(3), [*learner.theta, 0], 20_000).points.reshape(-1, 3)[:, :2]
    error = 4 * fresh.std(axis=0).max() / np.sqrt(len(fresh))
    assert len(fresh) == 500
    assert abs(fresh.mean(axis=0) - exact.mean(axis=0)).max() < error < abs(fresh.mean(axis=0) - 1 / 3).max()


@pytest.mark.parametrize(
    ("algorithm", "body"),
    [
        (bandits.ContinuousExpWeights(play="sample"), SQUARE),
        (bandits.Hedge(play="sample"), SIMPLEX),
        (bandits.Squint(), SIMPLEX),
        (bandits.GradientDescent(), SQUARE),
        (bandits.MetaGrad(), SQUARE),
        (bandits.MirrorDescent(family="poisson"), SIMPLEX),
        (bandits.KrichevskyTrofimov(), geometry.Box([0], [1])),
        (bandits.VertexExpWeights(), SQUARE),
        (bandits.LinearThompson(), SQUARE),
        (bandits.TrackingThompson(), SQUARE),
        (bandits.Restart(ExpWeights(**RATES), every=70), SQUARE),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_any_learner_with_a_posterior_is_drawn_and_its_run_is_not_changed(algorithm, body, tmp_path):
    table = np.random.default_rng(1).random((100, body.ambient_dim)) * [1, 0.5, 0.8][: body.ambient_dim]
    losses, plane = table if body.dim > 1 else bandits.LogLoss(table[:, 0]), (0, 1) if body.dim > 1 else None
    _, ax = plot_posterior(algorithm, body, losses, rounds=[80, 100], plane=plane, path=tmp_path / "p.svg")
    shown = np.vstack([dots(ax, "recent actions"), dots(ax, "explored")])
    actions = bandits.simulate(algorithm, body, losses, record=True).actions[-30:, :2]
    np.testing.assert_array_equal(np.sort(shown[:, 0]), np.sort(actions[:, 0]))
    cloud = dots(ax, "posterior")
    if not isinstance(algorithm, bandits.Squint):  # its mean is tilted by the rates
        assert np.all(abs(cloud.mean(axis=0) - dots(ax, "mean")) <= 4 * cloud.std(axis=0) / 500**0.5 + 0.01)


@pytest.mark.filterwarnings("ignore::samplers.MixingWarning")
@pytest.mark.parametrize("particles", [None, 24])
def test_particles_show_the_posterior_of_the_rows_so_far(particles, tmp_path):
    x = np.random.default_rng(2).normal(size=(100, 2))
    algorithm, losses = (
        bandits.ConvexExpWeights(particles=particles),
        bandits.LogisticLoss(x, np.sign(x[:, 0])),
    )
    ax, _ = plot_posterior(algorithm, SQUARE, losses, rounds=[20, 100], path=tmp_path / "p.png")
    grid = np.stack(np.meshgrid(*2 * [np.linspace(-0.995, 0.995, 200)]), axis=-1).reshape(-1, 2)
    weights = np.prod(1 / (1 + np.exp(-grid @ x[:20].T * np.sign(x[:20, 0]))), axis=1)
    cloud = dots(ax, "posterior")
    error = 4 * cloud.std(axis=0) / np.sqrt(125)  # 500 draws from as many weighted particles
    assert np.all(abs(cloud.mean(axis=0) - weights @ grid / weights.sum()) < error) and error[0] < 0.2
    assert len(dots(ax, "chains")) == (particles or 0)


@pytest.mark.parametrize(
    "algorithm", [bandits.Exp2(**RATES), ExpWeights(**RATES)], ids=["vertices", "members"]
)
def test_a_draw_that_lands_on_a_contact_point_did_not_explore(algorithm, tmp_path):
    rounds, corners = range(30, 151, 30), geometry.Arms(np.eye(3))  # every action is a contact point
    axes = plot_posterior(algorithm, corners, np.zeros((150, 3)), rounds=rounds, path=tmp_path / "p.svg")
    explored = sum(len(dots(ax, "explored")) for ax in axes)
    assert abs(explored - 0.3 * 150) < 4 * np.sqrt(150 * 0.3 * 0.7)


def test_under_clicks_the_best_action_is_that_of_the_moment_and_few_draws_are_not_chains(tmp_path):
    losses = bandits.Clicks(bandits.Piecewise([[1, 1], [-1, 1]], starts=[20]))
    axes = plot_posterior(
        bandits.LogisticThompson(), SQUARE, losses, 40, rounds=[0, 20, 21], draws=50, path=tmp_path / "p.svg"
    )
    assert [ax.lines[-1].get_xydata()[0].tolist() for ax in axes] == [[-1, -1], [-1, -1], [1, -1]]
    assert len(dots(axes[0], "posterior")) == 50


@pytest.mark.parametrize("algorithm", [bandits.LinearThompson(deviation=0.5), bandits.TrackingThompson()])
def test_the_cloud_of_linear_thompson_sampling_is_where_it_plays(algorithm, tmp_path):
    disc, losses = geometry.Ball([0, 0], 1), bandits.Clicks(bandits.Piecewise([2, 0]))
    (ax,) = plot_posterior(algorithm, disc, losses, 500, rounds=[500], path=tmp_path / "p.svg")
    cloud, played = dots(ax, "posterior"), dots(ax, "recent actions")
    error = 4 * cloud.std(axis=0) / np.sqrt(len(played))
    assert np.all(abs(cloud.mean(axis=0) - played.mean(axis=0)) < error) and error[0] < -cloud[:, 0].mean()


def test_thompson_sampling_shows_its_posterior_over_the_best_action(tmp_path):
    disc, losses = geometry.Ball([0, 0], 1), bandits.Clicks(bandits.Piecewise([2, 0]))
    axes = plot_posterior(
        bandits.LogisticThompson(), disc, losses, 500, rounds=[0, 500], path=tmp_path / "p.png"
    )
    first, last = (dots(ax, "posterior") for ax in axes)
    assert np.linalg.norm(first, axis=1) == pytest.approx(1)
    assert abs(first[:, 0].mean()) < 0.3 and last[:, 0].mean() < -0.9


class Still:
    """A user's learner, whose posterior is two points."""

    def __init__(self, points):
        self.points = points

    def start(self, body, horizon, seed):
        return self

    def act(self):
        return np.zeros(4)

    def update(self, loss):
        pass

    def cloud(self, draws):
        return self.points


def draw_still(points=((1, 2, 3, 4), (0, 0, 0, 0)), **options):
    box = geometry.Box([0, 0, 0, 0], [1, 2, 3, 4])
    return plot_posterior(Still(points), box, np.ones((5, 4)), rounds=[5], **options)[0]


@pytest.mark.parametrize(
    ("plane", "corner"), [(None, [1, 2]), ((3, 1), [4, 2]), ([[1, 1, 0, 0], [0, 0, 2, 0]], [3, 6])]
)
def test_a_larger_body_is_drawn_as_its_shadow(plane, corner, tmp_path):
    ax = draw_still(plane=plane, path=tmp_path / "p.png")
    assert dots(ax, "chains").tolist() == [corner, [0, 0]]
    outline = {*map(tuple, ax.patches[0].get_xy().tolist())}
    assert outline >= {(0, 0), (corner[0], 0), (0, corner[1]), tuple(corner)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plane": (0, 4)}, "two coordinates from 0 to 3"),
        ({"plane": (1, 1)}, "has no area"),
        ({"points": [[1, 2]]}, r"cloud\(\) of Still must give rows of 4"),
        ({"points": [[1, 2, 3, np.nan]]}, "is not finite"),
    ],
)
def test_a_bad_plane_or_cloud_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        draw_still(**options)


def test_a_notebook_is_shown_the_gif(tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr("bandits.plots.animation.in_notebook", lambda: True)
    monkeypatch.setattr("IPython.display.display", shown.append)
    draw_still(path=tmp_path / "a.gif")
    assert shown[0].data == (tmp_path / "a.gif").read_bytes()
    assert "image/gif" in shown[0]._repr_mimebundle_()[0]


def test_a_gif_has_a_frame_for_each_moment_and_the_regrets_of_simulate(tmp_path):
    learners, path = {"draws": ExpWeights(**RATES), "mean": MeanPlay(**RATES)}, tmp_path / "new" / "a.GIF"
    *panels, regrets = plot_posterior(learners, SQUARE, LOSSES, rounds=[0, 500, 2500], path=path)
    assert [ax.get_title() for ax in panels] == list(learners)
    with Image.open(path) as image:
        assert image.n_frames == 3
    for line, algorithm in zip(regrets.lines, learners.values(), strict=True):
        run = bandits.simulate(algorithm, SQUARE, LOSSES)
        assert line.get_xydata()[-1].tolist() == [2500, run.regret[run.rounds == 2500][0]]
