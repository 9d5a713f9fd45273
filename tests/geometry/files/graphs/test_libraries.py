import gzip
import sys

import networkx as nx
import pytest
from scipy import io, sparse

from geometry import Paths, read_graph

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROADS = [("Old Town", "Mühle", 1.5), ("Mühle", "Farm", 2.0), ("Old Town", "Farm", 9.0)]
WRITERS = [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek]
SAVED = [
    bytes,
    gzip.compress,
    lambda data: data.decode().replace("\n", "\r\n").encode("utf-8-sig"),
    lambda data: data.decode().encode("utf-16"),
]


def network(kind=nx.DiGraph):
    graph = kind()
    graph.add_weighted_edges_from(ROADS)
    return graph


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
def test_what_networkx_writes_is_read(tmp_path, read, write, kind):
    write(original := network(kind), tmp_path / "written")
    for save in SAVED:
        graph = read(save((tmp_path / "written").read_bytes()))
        assert (graph.edges, graph.directed) == (list(original.edges()), original.is_directed())
        assert graph.columns["weight"].tolist() == [1.5, 9, 2]


@pytest.mark.parametrize("write", WRITERS)
def test_numbered_nodes_a_cut_file_and_a_missing_library(tmp_path, monkeypatch, write):
    write(nx.path_graph(3), path := tmp_path / "written")
    assert read_graph(path).edges == [(0, 1), (1, 2)]
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(ValueError, match="cut short|no edges"):
        read_graph(path)
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(ValueError, match="pip install networkx"):
        read_graph(path)


@pytest.mark.parametrize(
    ("text", "edges", "two_way"),
    [
        (
            '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs\n1 2 1\n*Edges\n2 3 1\n',
            [("a", "b"), ("b", "c")],
            [False, True],
        ),
        ("% roads\n*Vertices 3\n*Arcs\n*Edges\n1 2\n\n2 3\n", [(1, 2), (2, 3)], [True, True]),
        (
            'Creator "igraph"\ngraph\n[\n directed 1 node [ id 0 ] node [ id 1 ]\n'
            + "edge [ source 1 target 0 ]\n" * 2
            + "]",
            [(1, 0)] * 2,
            [False] * 2,
        ),
    ],
)
def test_what_other_programs_write(read, text, edges, two_way):
    graph = read(text)
    assert (graph.edges, list(map(graph.is_two_way, range(2)))) == (edges, two_way)


@pytest.mark.parametrize("write", WRITERS)
def test_an_attribute_that_marks_one_way_edges(tmp_path, write):
    marked = [(1, 2, {"oneway": "yes"}), (3, 2, {"oneway": "no"})]
    write(nx.DiGraph(marked), path := tmp_path / "written")
    assert read_graph(path).two_way == {1}
    write(nx.Graph(marked), path)
    with pytest.raises(ValueError, match="'oneway'.*(marks one-way edges|disagree).*directed=False"):
        read_graph(path)
    assert not read_graph(path, directed=False).directed


@pytest.mark.parametrize("write", WRITERS[:3])
def test_an_undirected_file_is_not_given_directions(tmp_path, write):
    write(network(nx.Graph), path := tmp_path / "written")
    with pytest.raises(ValueError, match="directed=True cannot apply: save it as directed"):
        read_graph(path, directed=True)


def test_pajeks_edges_keep_their_tails(read):
    assert read("*Vertices 3\n*Edges\n1 2\n3 2\n", directed=True).edges == [(1, 2), (3, 2)]


@pytest.mark.parametrize("write", [nx.write_adjlist, nx.write_multiline_adjlist])
def test_an_adjacency_list_does_not_say_whether_it_is_directed(tmp_path, write):
    write(nx.DiGraph([(1, 2), (1, 3), (2, 3)]), path := tmp_path / "written")
    with pytest.warns(UserWarning, match="directed=False"):
        assert read_graph(path).edges == [(1, 2), (1, 3), (2, 3)]
    assert not read_graph(path, directed=False).directed


def test_an_adjacency_list_with_colons_and_commas(read):
    assert read("1: 2, 3\n2: 3\n3:\n", "g.adjlist", directed=True).edges == [(1, 2), (1, 3), (2, 3)]


@pytest.mark.parametrize("original", [network(), nx.grid_2d_graph(2, 2)])
def test_an_adjacency_list_does_not_cut_names_at_spaces(tmp_path, original):
    nx.write_adjlist(original, path := tmp_path / "written")
    with pytest.raises(ValueError, match="names with spaces: save the graph as GraphML"):
        read_graph(path, directed=True)
    nx.write_graphml(original, path)
    assert read_graph(path).edges == [(str(tail), str(head)) for tail, head in original.edges]


@pytest.mark.parametrize(
    "form", ["\x1b[32m{}\x1b[0m\n{}", '"{}"\n{}', "Roads\n{}\n{}", "% roads\n{}\n{}", "```\n{}\n{}```\n"]
)
def test_a_matrix_market_banner_is_found_in_a_pasted_file(read, form):
    text = form.format("%%MatrixMarket matrix coordinate\xa0real general", "3 3 2\n1 2 1.5\n2 3 2\n")
    assert read(text).edges == [(1, 2), (2, 3)]


@pytest.mark.parametrize("form", [sparse.coo_array, lambda matrix: sparse.coo_array(matrix).toarray()])
def test_matrix_market(tmp_path, form):
    io.mmwrite(path := tmp_path / "graph.mtx", form([[0, 1.5, 9], [0, 0, 2], [0, 0, 0]]))
    graph = read_graph(path)
    assert (graph.edges, graph.columns["length"].tolist()) == ([(1, 2), (1, 3), (2, 3)], [1.5, 9, 2])
    io.mmwrite(path, form([[0, 1, 9], [1, 0, 2], [9, 2, 0]]))
    routes = Paths(read_graph(path), 1, 3, "weight")
    assert (routes.ambient_dim, routes.decode(routes.argmin(routes.length))) == (3, [1, 2, 3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 2 1.5\n", "2 × 3 is no graph"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1,5\n", "commas"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1.5\n", "cut short"),
        ("*Vertices 3\n*Arcslist\n1 2 3\n", "Arcslist"),
        ('*Vertices 2\n1 "a"\n2 "a"\n*Arcs\n1 2\n', "same label"),
        ("digraph G {\n  1 -> 2;\n}\n", "this is DOT"),
        ('{"directed": true, "nodes": [], "edges": []}', "this is JSON"),
        ("[[1, 2], [2, 3]]", "this is JSON"),
    ],
)
def test_what_is_not_read_is_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
