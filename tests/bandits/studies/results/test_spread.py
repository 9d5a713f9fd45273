"""Medians, quantiles and single seeds in tables and figures; the error of a bound; what `best` chose."""

import dataclasses
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bandits.plots.layout import entries_of
from bandits.studies.results.spread import Spread
from tests.bandits.studies.made_up import made_up

TAIL = made_up(("tail", [40, 10, 1000, 30, 20]), ("even", [50, 51, None, 53, 52]))


@pytest.fixture
def png(tmp_path):
    return tmp_path / "figure.png"


def heights(band, x):
    corners = band.get_paths()[0].vertices
    return sorted(set(corners[corners[:, 0] == x, 1]))


@given(st.lists(st.floats(-1e6, 1e6), min_size=5, max_size=5))
def test_the_quartiles_of_five_are_the_middle_three(values):
    centre, (low, high) = Spread.of("quartiles").band(np.array(values))
    assert [low, centre, high] == sorted(values)[1:4]


def test_cells_show_the_median_and_quantiles_or_every_seed():
    summary = TAIL.summary(spread="quartiles")
    assert "regret: median [25% to 75%]" in summary
    assert "30 [ 20, 40]" in " ".join(summary.split())
    assert "s.e." not in summary
    assert [summary.rows[0][key] for key in ("regret", "regret_median", "regret_q75")] == [220, 30, 40]
    assert "40 10 1000 30 20" in " ".join(TAIL.summary(spread="seeds").split())
    latex = TAIL.to_latex(spread=(0, 1))
    assert r"tail & 30.0 [10.0, 1000] \\" in latex
    assert r"even & 51.5 [50.0, 53.0] ($n = 4$) \\" in latex
    assert "textbf" not in latex
    assert r"tail & 20.0, 5.00, 500, 15.0, 10.0 \\" in TAIL.to_latex(spread="seeds", expected=True)


def test_a_frame_can_have_a_row_for_each_setting():
    pytest.importorskip("pandas")
    frame = TAIL.frame(spread=(0.025, 0.975))
    assert list(frame["regret_median"]) == [30, 51.5]
    assert frame["regret_q97.5"][0] == pytest.approx(40 + 0.9 * 960)
    curves = TAIL.frame(curves=True, spread="mean").query("learner == 'tail'")
    np.testing.assert_allclose(curves["regret_se"], stats.sem(TAIL.regret["tail"]))


@pytest.mark.parametrize("spread", ["quartiles", "seeds"])
def test_one_seed_and_none_have_no_spread(spread, png):
    study = made_up(("a", [3]), ("b", [None]))
    assert "nan" not in study.summary(spread=spread) + study.to_latex(spread=spread)
    ax = study.plot(png, spread=spread)
    assert (len(ax.lines), len(ax.collections), ax.get_ylabel()) == (1, 0, "regret (one seed)")


def test_bands_show_the_median_and_quantiles_or_every_seed(png):
    tail = TAIL.select(learner="tail")
    ax = tail.plot(png, spread=(0.25, 1))
    assert (ax.lines[0].get_ydata()[-1], heights(ax.collections[0], 1000)) == (30, [20, 1000])
    assert ax.get_ylabel() == "median regret (5 seeds, 25% to 100%)"
    ax = tail.plot(png, spread="seeds")
    assert [line.get_ydata()[-1] for line in ax.lines] == [30, 40, 10, 1000, 30, 20]
    assert entries_of(ax.get_legend())[1] == ["tail"]


def test_bars_follow_the_spread_and_no_slope_is_fitted_to_medians(png):
    study = made_up(*(("a", [n, 2 * n, 9 * n], {"horizon": 100 * n}) for n in (1, 2, 4)))
    ax = study.plot_scaling("horizon", png, spread=(0, 1))
    assert [list(bar[:, 1]) for bar in ax.collections[0].get_segments()] == [[1, 9], [2, 18], [4, 36]]
    assert entries_of(ax.get_legend())[1] == ["a"]
    dots = study.plot_time(png, along="horizon", spread="seeds").lines[0]
    assert sorted(dots.get_ydata()) == [1, 2, 2, 4, 4, 8, 9, 18, 36]
    with pytest.raises(ValueError, match="fitted to means"):
        study.plot_scaling("horizon", png, spread="quartiles", fit=True)


@pytest.mark.parametrize(
    "spread", ["median", 0.9, (0.9, 0.1), (5, 95), (0.1, 0.2), (0.1, np.nan), "01", None]
)
def test_a_bad_spread_is_named(spread):
    with pytest.raises(ValueError, match="spread must be"):
        TAIL.summary(spread=spread)


def test_a_random_bound_is_shown_with_its_error(png):
    study = made_up(("random", [1, 2, 3]), ("fixed", [1, 2, 3]))
    for label, bounds in {"random": [100, 200, 600], "fixed": [0.1] * 3}.items():
        for seed, bound in enumerate(bounds):
            study.runs[label][seed] = dataclasses.replace(study.runs[label][seed], bound=bound)
    summary, error = study.summary(), stats.sem([100, 200, 600])
    assert [row["bound_se"] for row in summary.rows] == [pytest.approx(error), None]
    assert "bound ± s.e." in summary
    assert "300 ± 153" in summary
    assert "0.1 ±" not in summary
    bands = study.plot(png, bound=True).collections
    interval = stats.ttest_1samp([100, 200, 600], 0).confidence_interval()
    assert (len(bands), heights(bands[2], 1000)) == (3, pytest.approx(list(interval)))
    assert "bound ±" not in TAIL.summary()


def tuning(finals, name="eta", values=(1, 2, 4), **columns):
    return [
        ("EW", [final] * 2, {name: value, **columns}) for value, final in zip(values, finals, strict=True)
    ]


@pytest.mark.parametrize(
    ("finals", "end"), [((1, 2, 3), "eta=1, the least"), ((3, 2, 1), "eta=4, the greatest")]
)
def test_best_warns_of_a_grids_end(finals, end):
    with pytest.warns(UserWarning, match=f"EW has {end}"):
        made_up(*tuning(finals)).best("eta")


@pytest.mark.parametrize(
    "rows",
    [
        tuning((2, 1, 3)),
        tuning((3, 1, 1)),
        tuning((1, 2, 3), values="abc"),
        tuning((3, 2, 1), "discount", (0.9, 0.99, 1.0)),
    ],
)
def test_best_is_silent_where_a_wider_grid_would_not_help(rows):
    with warnings.catch_warnings(action="error"):
        assert len(made_up(*rows).best(*rows[0][2]).settings) == 1


def test_the_chosen_value_is_in_legends_and_tables(png):
    rows = [*tuning((2, 1, 3), horizon=100), *tuning((5, 4, 6), values=(2, 4, 8), horizon=200)]
    best = made_up(*rows, ("other", [7, 8], {"horizon": 200})).best("eta")
    longest = best.select(horizon=200)
    assert list(longest.regret) == ["EW", "other"]
    for ax in (longest.plot(png), longest.plot_time(png)):
        assert entries_of(ax.get_legend())[1] == ["EW: eta=4", "other"]
    assert entries_of(best.plot_scaling("horizon", png, fit=False).get_legend())[1][0] == "EW: eta=2 / 4"
    assert "(eta=2) & " in best.to_latex()
    assert longest.select(learner="EW").summary().splitlines()[1].split()[:2] == ["learner", "eta"]


def test_best_warns_if_its_candidates_share_no_seed():
    def study(*finals):
        return made_up(*(("EW", each, {"rule": rule}) for rule, each in zip("ab", finals, strict=True)))

    with pytest.warns(UserWarning, match="EW have no finished seed in common"):
        study([1, None], [None, 2]).best("rule")
    with warnings.catch_warnings(action="error"):
        assert study([3, None], [2, 9]).best("rule").settings["EW"].parameters == {"rule": "b"}


@pytest.mark.parametrize("name", ["seeds", "regret_se", "seconds_per_round", "regret_kind"])
def test_a_result_does_not_overwrite_a_grid_parameter_of_its_name(name):
    study = made_up(*tuning((1, 2), name, (70, 80)))
    for rows in (study.summary().rows, study.table(spread="mean")):
        assert [(row[f"grid_{name}"], row["seeds"]) for row in rows] == [(70, 2), (80, 2)]
    assert study.summary().splitlines()[-1].split()[:3] == ["EW", "80", "2"]
    assert len(study.select(**{name: 70}).settings) == 1


def test_one_of_a_thing_is_in_the_singular():
    assert repr(made_up(("EW", [1, 2]))) == "<Study: 1 setting, 2 seeds, 2 finished runs>"
