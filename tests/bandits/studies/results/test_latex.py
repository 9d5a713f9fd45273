import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.bandits.studies.made_up import made_up


def rows(text):
    return [line.removesuffix(r" \\").split(" & ") for line in text.splitlines() if line.endswith(r" \\")]


def bold(text, column=1):
    return {row[0] for row in rows(text) if row[0] != "learner" and row[column].startswith(r"\textbf")}


def test_a_cell_is_the_mean_with_students_interval(tmp_path):
    finals = [101.0, 104.5, 99.25, 108.0]
    study = made_up(("a", finals), ("b", [-value for value in finals]))
    text = study.to_latex(tmp_path / "new" / "table.tex")
    low, high = stats.ttest_1samp(finals, 0).confidence_interval()
    cell = rf"{np.mean(finals):.1f} $\pm$ {(high - low) / 2:.1f}"
    assert rows(text) == [["learner", "regret"], ["a", cell], ["b", rf"\textbf{{$-${cell}}}"]]
    assert (tmp_path / "new" / "table.tex").read_text() == text
    assert rows(study.to_latex(expected=True))[1][1].startswith("51.6 ")


def test_the_comparison_is_paired():
    common = np.array([100.0, 300, 200, 500, 400])
    study = made_up(
        ("best", common),
        ("twin", common * (1 + 1e-15)),
        ("always a little worse", common + [1, 1.1, 0.9, 1, 1]),
        ("worse by a constant", common + 1),
        ("worse by chance", common + [90, -60, 70, -50, 10]),
    )
    assert bold(study.to_latex()) == {"best", "twin", "worse by chance"}


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(2, 9))
def test_bold_agrees_with_scipy(seed, seeds):
    random = np.random.default_rng(seed)
    finals = random.normal(size=(4, seeds)) + random.normal(size=(4, 1)) + 9 * random.normal(size=seeds)
    best = finals.mean(axis=1).argmin()
    tied = {str(i) for i in range(4) if i == best or stats.ttest_rel(finals[i], finals[best]).pvalue > 0.05}
    assert bold(made_up(*((str(i), row) for i, row in enumerate(finals))).to_latex()) == tied


def test_each_problem_has_a_column_and_its_own_best():
    study = made_up(
        *(("EW", [gap * eta, gap * eta + 1], {"gap": gap, "eta": eta}) for gap in (1, 9) for eta in (1, 2)),
        *(("other", [5, 6], {"gap": gap}) for gap in (1, 9)),
    )
    text = study.to_latex()
    assert [row[0] for row in rows(text)] == ["gap", "learner", "EW, eta=1", "EW, eta=2", "other"]
    assert (bold(text, 1), bold(text, 2)) == ({"EW, eta=1"}, {"other"})
    assert [row[0] for row in rows(study.best("eta").to_latex())] == ["gap", "learner", "EW", "other"]


@pytest.mark.parametrize("others", [[], ["other"]])
def test_a_tuned_parameter_heads_no_column_of_a_saved_slice(others):
    study = made_up(
        *(("EW", [1, 2], {"eta": eta, "gap": gap}) for eta, gap in ((4, 1), (8, 9))),
        *((name, [5, 6], {"gap": gap}) for name in others for gap in (1, 9)),
    )
    assert rows(study.to_latex())[0] == ["gap", "1", "9"]


def test_each_noise_is_named():
    noises = [
        {"observation": "none"},
        {"observation": "gaussian", "sd": 1},
        {"observation": "gaussian", "sd": 2},
    ]
    text = made_up(*(("a", [1, 2], noise) for noise in noises)).to_latex()
    assert rows(text)[0] == ["observation", "none", "gaussian", "gaussian"]


def test_many_problems_are_stacked():
    text = made_up(*(("a", [1, 2], {"dim": dim}) for dim in range(1, 6))).to_latex()
    assert rows(text)[::3] == [["dim", "1", "2", "3"], ["dim", "4", "5", ""]]
    assert rows(text)[1::3] == [["learner", r"\multicolumn{3}{c}{regret}"]] * 2


def test_failed_runs_are_shown_and_pairs_stay_paired():
    text = made_up(("a", [10, 50, 90, 20]), ("b", [None, 51, 91, 21]), ("c", [None] * 4)).to_latex()
    assert bold(text) == {"a"}
    assert rows(text)[2][1].endswith("($n = 3$)")
    assert rows(text)[3] == ["c", "--"]


def test_failing_on_the_hard_seeds_does_not_make_a_learner_best():
    good = [10, 11, 12, 500, 600]
    study = made_up(("good", good), ("fails", [20, 21, 22, None, None]), ("worse", np.add(good, 5)))
    assert bold(study.to_latex()) == {"good"} and "on the seeds they share" in study.to_latex()
    study = made_up(("good", good), ("lucky", [1, 12, None, None, None]), ("worse", np.add(good, 5)))
    assert bold(study.to_latex()) == {"good", "lucky"}


@pytest.mark.parametrize("few", [[1, None, None, None], [900, None, None, None], [None, None, 900, 901]])
def test_what_cannot_be_paired_is_marked_and_not_bold(few):
    text = made_up(("good", [10, 11, None, None]), ("bad", [110, 111, None, None]), ("few", few)).to_latex()
    assert bold(text) == {"good"}
    assert [row[0] for row in rows(text) if "dagger" in row[1]] == ["few"] and "% Dagger" in text
    assert rows(text)[1][1].endswith("($n = 2$)") == (few[0] is None)


def test_equal_means_give_the_same_verdicts_in_any_order():
    learners = [("a", [10, 20, 30]), ("b", [30, 20, 10]), ("c", [11, 21, 31])]
    assert bold(made_up(*learners).to_latex()) == bold(made_up(*learners[::-1]).to_latex()) == {"a", "b"}


def test_one_seed_gives_no_interval_and_no_verdict():
    assert rows(made_up(("a", [1.234]), ("b", [2.5])).to_latex())[1:] == [["a", "1.234"], ["b", "2.500"]]


def test_small_numbers_keep_their_digits():
    assert r"(2.00 $\pm$ 0.25)$\times 10^{-9}$" in made_up(("a", [1.9e-9, 2e-9, 2.1e-9])).to_latex()


@pytest.mark.parametrize("power", [-200, 200])
def test_intervals_neither_vanish_nor_overflow(power):
    text = made_up(("a", np.array([1.9, 2, 2.1]) * 10.0**power)).to_latex()
    assert rf"(2.00 $\pm$ 0.25)$\times 10^{{{power}}}$" in text


@pytest.mark.parametrize(
    ("small", "large", "cell"),
    [
        ([0.31], [5000], "0.3100"),
        ([1.234] * 3, [1e3, 2e3, 3e3], r"1.234 $\pm$ 0.000"),
        ([1, 2, 3], [1e12, 2e12, 3e12], r"2.0 $\pm$ 2.5"),
        ([1e-15, 0, 0], [1e3, 2e3, 3e3], r"0 $\pm$ 0"),
    ],
)
def test_a_large_cell_does_not_round_away_a_small_one(small, large, cell):
    assert rows(made_up(("a", small), ("b", large)).to_latex())[1][1] in (cell, rf"\textbf{{{cell}}}")


LABELS = [
    r"a_b & 50% #1 $x^2$ {y} ~z \input{none}",
    "[first] <b> | \"q\" -- !` ?` ''",
    "*star\nand a line",
    "Kotłowski Gödel ß ø e\u0301 Erdős Dvořák ș",
    "Wałęsa Þór «đ» η=0.1 ± 2µ Δ² ≤ ∞",
    "中文 Жук Nguyễn 🎲",
]


def test_labels_stay_text():
    assert rows(made_up((LABELS[0], [1])).to_latex())[1][0] == (
        r"a\_b \& 50\% \#1 \$x\textasciicircum{}2\$ \{y\} \textasciitilde{}z \textbackslash{}input\{none\}"
    )


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX")
def test_latex_compiles_the_table(tmp_path):
    study = made_up(*((name, [1, 2], {"body": body}) for name in LABELS for body in ("%\n}", "^^5c")))
    with pytest.warns(UserWarning, match="stand-ins for 中 文 Ж"):
        study.to_latex(tmp_path / "table.tex")
    page = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    (tmp_path / "page.tex").write_text(page)
    for command in (["pdflatex", "-halt-on-error", "page"], ["pdftotext", "page.pdf"]):
        subprocess.run(command, cwd=tmp_path, check=True, stdin=subprocess.DEVNULL, timeout=120)
    printed = (tmp_path / "page.txt").read_text()
    assert all(
        part in printed for part in ("& 50% #1", r"\input{none}", "[first] <b> |", "*star", "[U+4E2D]")
    )
