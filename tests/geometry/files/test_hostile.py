"""Files on which a careless pattern would take hours, and damaged files of every format."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from geometry.files import read_graph, read_table
from geometry.files.examples import read_examples

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LONG = 300_000


@pytest.mark.parametrize(
    "above",
    ["/" * 60, "// x\n" * 60, "#" * 60, "% \n \n" * 60, "# " + "(" * LONG, "# u v" + "0 " * LONG],
    ids=range(6),
)
def test_edges_under_a_long_line(saved, above):
    assert read_graph(saved(f"{above}\nfrom,to\n1,2\n2,3\n")).edges == [(1, 2), (2, 3)]


@pytest.mark.parametrize(
    "text",
    [
        "Creator " * 60 + "\n1 2\n",
        "Version\n" * 60,
        f"x{'1' * LONG}y,z\n1,2\n",
        "1 2 {'a': " + "{" * LONG + "}\n",
        "from,to," * LONG + "\n1,2\n",
        f"<NUMBER OF LINKS> 1\n~ free {'(' * LONG}{' ' * LONG}x\n1 2 3\n",
        f"close a{' ' * LONG}b,y\n1,2\n3,4\n",
        f"x,y\n1,a{' ' * LONG}b\n2,{'-' * LONG}word\n",
        'a,"b\n' + '""\n' * 30_000,
    ],
    ids=range(9),
)
def test_a_long_run_gets_an_answer(saved, text):
    for read in (read_graph, lambda path: read_table(path, content="prices")):
        with contextlib.suppress(ValueError):
            assert read(saved(text)) is not None


FILES = [
    "+1 1:0.5 3:2\n-1 2:1 # note\n",
    "@relation r\n@attribute a real\n@attribute k {p,'q r'}\n@outputs k\n@data\n1,p\n{0 3,1 'q r'}\n",
    "colour,kind\n" + "red,a\nblue,b\n" * 5,
    '*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2 1.5\n',
    "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight 1e-05 ] ]",
    "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1.5\n",
]


@pytest.mark.parametrize("text", FILES, ids=range(len(FILES)))
@given(st.integers(0, 90), st.integers(0, 9), st.text(" \n,:'\"{}[]*%#@1e.-²", max_size=3))
def test_damage_gives_nothing_but_a_value_error(tmp_path_factory, text, at, cut, put):
    (path := tmp_path_factory.getbasetemp() / "damaged").write_text(
        text[:at] + put + text[at + cut :], "utf-8"
    )
    for read in (read_graph, lambda path: read_examples(path, -1)):
        try:
            read(path)
        except ValueError as error:
            assert str(error).startswith(str(path))


def test_a_comma_in_a_problem_line_and_an_endless_number(saved):
    assert read_graph(saved("p, sp 3 2\na 1 2 4\na 2 3 5\n")).edges == [(1, 2), (2, 3)]
    with pytest.raises(ValueError, match="line 1, column 3.*not a finite number"):
        read_table(saved(f"1 2 {'3' * 5000}\n4 5 6\n"))
