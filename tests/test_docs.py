import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from docs.site.build import from_network, menu
from experiments.manual import code_of

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("experiments/*.md")])


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if code_of(page)],
    ids=lambda page: page.name,
)
@pytest.mark.slow
def test_the_code_runs(page, tmp_path):
    script = tmp_path / "page.py"
    script.write_text(code_of(page))
    environment = os.environ | {"PYTHONPATH": str(ROOT), "MPLBACKEND": "agg"}
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), anchor


def test_each_figure_is_in_the_gallery_with_a_script():
    sections = (ROOT / "docs/gallery.md").read_text().split("\n## ")[1:]
    shown = re.findall(r"figures/(\w+\.png)", "".join(each for each in sections if ".py)" in each))
    assert sorted(shown) == sorted(path.name for path in ROOT.glob("docs/figures/*.png"))


def test_a_new_page_gets_into_the_menu():
    entries = menu(["index", "unheard_of", "tutorial"], []).split()
    assert entries.index("tutorial") < entries.index("unheard_of")
    assert "index" not in entries and "bodies" not in entries


@pytest.mark.slow
def test_the_reference_shows_docstrings_as_they_are_written(tmp_path):
    subprocess.run([sys.executable, "-m", "docs.site.build", tmp_path], cwd=ROOT, check=True)
    html = "".join(path.read_text() for path in tmp_path.glob("reference/*.html"))
    text = re.sub(r"<[^>]+>", "", html)
    assert "center, shape (ndarray)" in text  # two attributes in one entry
    assert "The convex hull: the body itself" in text  # a colon in a property
    assert "M. If given" in text and 'class="upperalpha' not in html  # a symbol, and not a list
    assert "load(array, row)" in text


def test_files_from_the_network_are_noticed(tmp_path):
    (tmp_path / "a.html").write_text(
        '<a href="https://x.test/page"></a><img src="own.png"><script src="//x.test/a.js"></script>'
        '<link rel="stylesheet" href="https://x.test/b.css">'
    )
    (tmp_path / "b.css").write_text("@font-face { src: url('https://x.test/c.woff') }")
    assert from_network(tmp_path) == ["//x.test/a.js", "https://x.test/b.css", "https://x.test/c.woff"]
