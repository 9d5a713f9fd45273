import xml.etree.ElementTree as ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bandits
import geometry
from tests.bandits.studies.learners import Leader
from tests.bandits.studies.made_up import made_up

pytestmark = pytest.mark.slow

SQUARE = geometry.Box([-1, -1], [1, 1])


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def study():
    algorithms = [bandits.ExpWeights(), bandits.MeanPlay()]
    return bandits.compare(algorithms, SQUARE, bandits.Stochastic(), [500, 1000, 2000], 4)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_curves_are_means_with_confidence_bands(study, ax):
    part = study.select(horizon=500)
    assert part.plot(ax=ax, bound=True) is ax
    finals = part.regret["ew"][:, -1]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), part.regret["ew"].mean(axis=0))
    band = ax.collections[0].get_paths()[0].vertices
    ends = np.unique(band[band[:, 0] == 500, 1])
    assert ends == pytest.approx(stats.ttest_1samp(finals, 0).confidence_interval())
    assert legend(ax)[:3] == ["ew", "mean-play", "bound (exact posterior): ew"]
    assert ax.lines[2].get_ydata()[-1] == pytest.approx(part.bound["ew"], rel=1e-5)


def test_log_log_and_expected_regret_on_request(study, ax):
    part = study.select(horizon=500)
    part.plot(ax=ax, loglog=True, expected=True)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(part.expected_regret["ew"][:, -1].mean())


def test_the_scaling_plot_states_the_least_squares_slope(study, ax):
    means = [study.select(horizon=horizon).regret["ew"][:, -1].mean() for horizon in (500, 1000, 2000)]
    slope = np.polyfit(np.log([500, 1000, 2000]), np.log(means), 1)[0]
    assert legend(study.plot_scaling("horizon", ax=ax))[0].startswith(f"ew: slope {slope:.2f} ± ")
    with pytest.raises(ValueError, match="not a number"):
        study.plot_scaling("learner", ax=ax)


@pytest.mark.parametrize(
    ("x", "means", "fitted"),
    [
        ("eta", [10, 20, 40, 80], True),
        ("eta", [40, 20, 22, 60], False),
        ("eta", [21, 20, 20, 21], False),
        ("eta", [80, 30, 21, 20], False),
        ("eta", [10, 20], False),
        ("dim", [10, 20], True),
        ("dim", [10, 21, 39, 82], True),
        ("dim", [40, 20, 22, 60], False),
    ],
)
def test_only_a_power_law_is_fitted_unless_asked(ax, x, means, fitted):
    sweep = made_up(*(("a", [mean - 0.5, mean + 0.5], {x: 2**at}) for at, mean in enumerate(means)))
    assert ("slope" in legend(sweep.plot_scaling(x, ax=ax))[0]) == fitted
    assert ("slope" in legend(sweep.plot_scaling(x, ax=ax, fit=not fitted))[-1]) != fitted


@pytest.mark.parametrize(("means", "fitted"), [([150, 100, 100, 150], False), ([100, 141, 200, 283], True)])
def test_noise_that_all_points_share_excuses_no_bend(ax, means, fitted):
    luck = np.array([0.4, 1, 1.6, 1.3, 0.7])
    sweep = made_up(*(("a", mean * luck, {"dim": 2**at}) for at, mean in enumerate(means)))
    assert ("slope" in legend(sweep.plot_scaling("dim", ax=ax))[0]) == fitted


def test_means_that_rise_by_chance_are_no_power_law(ax):
    finals = {1: [50, 150, 100], 2: [160, 60, 86], 4: [100, 40, 172]}
    sweep = made_up(*(("a", row, {"eta": eta}) for eta, row in finals.items()))
    assert legend(sweep.plot_scaling("eta", ax=ax)) == ["a"]


def test_a_learner_without_the_swept_parameter_is_a_level(ax):
    sweep = made_up(("a", [1], {"eta": 1}), ("a", [3], {"eta": 4}), ("baseline", [2]))
    assert legend(sweep.plot_scaling("eta", ax=ax)) == ["a", "baseline"]
    assert ax.lines[-1].get_xydata().tolist() == [[1, 2], [4, 2]]


def test_a_level_has_a_length_beside_a_single_point(ax):
    made_up(("a", [1], {"eta": 1}), ("baseline", [2])).plot_scaling("eta", ax=ax)
    assert np.ptp(ax.lines[-1].get_xdata()) > 0


@pytest.mark.parametrize(
    ("off", "name"), [({"observation": "none"}, "a, observation=none"), ({"observation": "g"}, "a, no sd")]
)
def test_a_level_does_not_take_the_name_of_a_line(ax, off, name):
    sweep = made_up(("a", [1], off), *(("a", [sd + 1], {"observation": "g", "sd": sd}) for sd in (1, 2)))
    assert legend(sweep.plot_scaling("sd", ax=ax)) == ["a", name]
    assert legend(sweep.plot_time(ax=Figure().add_subplot(), along="sd")) == ["a", name]


def test_what_the_axes_already_show_stays_in_the_legend(ax):
    ax.plot([0, 1000], [0, 3], label="theory")
    study = made_up(("a", [1], {"gap": 1}), ("b", [2], {"gap": 2}))
    for name in "ab":
        study.select(learner=name).plot(ax=ax)
    assert legend(ax) == ["theory", "a", "b"]
    assert ax.get_title() == "cube, dim=2, hard, horizon=1000"


def test_the_time_plot_joins_points_along_a_column(study, ax):
    study.plot_time(ax=ax, along="horizon")
    (line,) = (line for line in ax.lines if line.get_label() == "ew")
    rows = study.select(learner="ew").summary().rows
    assert line.get_xdata() == pytest.approx([row["seconds_per_round"] * row["horizon"] for row in rows])
    assert line.get_ydata() == pytest.approx([row["regret"] for row in rows])


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")])
def test_a_plot_is_saved_in_the_format_of_its_suffix(study, tmp_path, suffix, start):
    study.select(horizon=500).plot(tmp_path / f"plot.{suffix}")
    assert (tmp_path / f"plot.{suffix}").read_bytes().startswith(start)


def test_other_formats_are_refused(study, tmp_path):
    with pytest.raises(ValueError, match=".png, .pdf or .svg"):
        study.plot(tmp_path / "plot.docx")


def test_labels_stay_text(tmp_path):
    labels = ["_hidden", r"$\frac$ and $x^2$", "<b>&", r"\$5"]
    study = bandits.compare(dict.fromkeys(labels, Leader()), {"$a_$": SQUARE}, bandits.Stochastic(), 10, 1)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        study.plot(tmp_path / "plot.svg")
    drawn = set(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext())
    assert {*labels, "$a_$, dim=2, stochastic, horizon=10"} <= drawn


def test_the_posterior_figure_shows_the_run_of_simulate(tmp_path):
    triangle = geometry.Polytope.from_vertices([[0, 0], [1, 0], [0, 1]])
    algorithm, losses = bandits.ExpWeights("hit-and-run"), np.tile([-1.0, 0.0], (3000, 1))
    first, last = bandits.plot_posterior(
        algorithm, triangle, losses, rounds=[0, 3000], path=tmp_path / "p.png"
    )
    learner = algorithm.start(triangle, 3000)
    for loss in losses:
        learner.update(learner.act() @ loss)
    np.testing.assert_allclose(last.collections[0].get_offsets(), learner.cloud())
    ellipse, contacts, best = (line.get_xydata() for line in first.lines)
    inverse_shape = np.array([[3, 1.5], [1.5, 3]])
    assert np.einsum("ti,ij,tj->t", ellipse - 1 / 3, inverse_shape, ellipse - 1 / 3) == pytest.approx(1)
    assert sorted(contacts.round(6).tolist()) == [[0, 0], [0, 1], [1, 0]]
    assert best[0] == pytest.approx([1, 0])


def test_a_simplex_is_drawn_in_its_plane_to_scale(tmp_path):
    losses = bandits.Stochastic()
    axes = bandits.plot_posterior(
        bandits.ExpWeights("hit-and-run"), geometry.Simplex(3), losses, 500, path=tmp_path / "p.png"
    )
    corners = axes[0].lines[1].get_xydata()
    assert np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1) == pytest.approx(np.sqrt(2))


def test_the_posterior_figure_needs_a_cloud():
    with pytest.raises(ValueError, match="no posterior cloud"):
        bandits.plot_posterior(Leader(), SQUARE, bandits.Stochastic(), 10)


@pytest.mark.parametrize("rounds", [5, [], [11]])
def test_the_posterior_figure_needs_a_list_of_rounds_within_the_horizon(rounds):
    square = geometry.Box([-1, -1], [1, 1])
    with pytest.raises(ValueError, match="one or more rounds from 0 to the horizon, 10"):
        bandits.plot_posterior(bandits.ExpWeights(), square, bandits.Stochastic(), 10, rounds=rounds)
