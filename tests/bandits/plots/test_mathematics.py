"""Formulas in labels, which are off unless asked for."""

import re
import shutil
import subprocess

import pytest
from matplotlib.cbook import is_math_text

from bandits.cli import main
from tests.bandits.studies.made_up import made_up

LABEL = r"EW_1, $\eta_t = 0.1$ for 5$"


def study_of(label):
    return made_up((label, [1.0, 2.0]), (label, [2.0, 3.0], {"horizon": 2000}))


@pytest.mark.parametrize(
    ("label", "cell"),
    [
        (LABEL, r"EW\_1, $\eta_t = 0.1$ for 5\$"),
        ("$η = 5%$ & $a&b$", r"$\ensuremath{\eta} = 5\%$ \& $a\&b$"),
        (r"$5\%$", r"$5\%$"),
        ("$$", r"\$\$"),
    ],
)
def test_the_table_keeps_formulas_and_escapes_the_rest(label, cell):
    assert f"\n{cell} & " in study_of(label).to_latex(math=True)


def test_text_stays_text_by_default_and_after_a_call_with_mathematics():
    study = study_of(LABEL)
    study.to_latex(math=True)
    assert r"EW\_1, \$\textbackslash{}eta\_t = 0.1\$ for 5\$ & " in study.to_latex()
    with pytest.raises(ValueError, match="math must be True or False"):
        study.to_latex(math="no")


@pytest.mark.parametrize("math", [False, True])
@pytest.mark.parametrize("plot", ["plot", "plot_scaling", "plot_time"])
def test_a_legend_has_formulas_only_on_request(plot, math, tmp_path):
    study = study_of(LABEL) if plot == "plot_scaling" else study_of(LABEL).select(horizon=1000)
    (text,) = getattr(study, plot)(path=tmp_path / "a.png", math=math).get_legend().get_texts()
    assert is_math_text(text.get_text()) == math
    assert (r" $\eta_t = 0.1$ for 5\$" in text.get_text()) == math


def test_a_long_label_is_never_broken_inside_a_formula(tmp_path):
    formula = r"$\eta = \sqrt{k \ln T / T}$"
    study = made_up((" and ".join([formula] * 3), [1.0, 2.0]))
    (text,) = study.plot(tmp_path / "a.png", width=1.8, math=True).get_legend().get_texts()
    assert "\n" in text.get_text() and text.get_text().count(formula) == 3


def test_the_command_takes_math(tmp_path):
    study_of(LABEL).save(tmp_path)
    for flags in ([], ["--math"]):
        assert main(["report", str(tmp_path), "--latex", "--format", "svg", *flags]) == 0
        assert (r"$\eta_t = 0.1$" in (tmp_path / "summary.tex").read_text()) == bool(flags)
        assert ("-Oblique" in (tmp_path / "regret.svg").read_text()) == bool(flags)  # the font of η


def test_a_formula_that_the_table_takes_is_drawn_too(tmp_path):
    study = made_up((r"$\eta = 5%$, $#1 & 2$", [1.0, 2.0]))
    (text,) = study.plot(tmp_path / "a.png", math=True).get_legend().get_texts()
    assert r"$\eta = 5\%$" in text.get_text()


def test_short_names_of_inequalities_are_drawn(tmp_path):
    study = made_up((r"$0 \le \left(x\right) \ge1$", [1.0, 2.0]))
    (text,) = study.plot(tmp_path / "a.png", math=True).get_legend().get_texts()
    assert text.get_text() == r"$0 \leq \left(x\right) \geq1$"


@pytest.mark.parametrize("formula", [r"$\sqrt T$", r"$\frac12$", r"$\tfrac{1}{2}$", r"$\bm{x}$"])
def test_a_formula_that_cannot_be_drawn_is_refused_with_its_label(formula, tmp_path):
    with pytest.raises(ValueError, match=f"math=True.*the label 'EW {re.escape(formula)}'"):
        made_up((f"EW {formula}", [1.0, 2.0])).plot(tmp_path / "a.png", math=True)


def test_a_dollar_sign_after_a_backslash_is_a_dollar_sign(tmp_path):
    study = made_up((label := r"\$5 to \$6, $x$", [1.0, 2.0]))
    assert f"\n{label} & " in study.to_latex(math=True)
    (text,) = study.plot(tmp_path / "a.png", math=True).get_legend().get_texts()
    assert text.get_text() == label


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_table_compiles_with_the_packages_that_it_names(tmp_path):
    table = study_of(r"$\text{a} \mathbb{R} \bm{x}$").to_latex(math=True)
    needs = re.search(r"\\usepackage\{.*?\}", table)[0]
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}{needs}\begin{{document}}{table}\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "a"], cwd=tmp_path, stdin=subprocess.DEVNULL, timeout=120
    )
    assert done.returncode == 0
