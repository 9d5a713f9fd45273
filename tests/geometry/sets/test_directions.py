"""An attribute that says which edges are one-way is honoured or refused, whatever holds the edges."""

import networkx as nx
import pandas as pd
import pytest

from geometry import Paths, body_from_description, read_graph

LENGTHS = [1, 9, 1]


def roads(name="oneway", one_way=True, other=False):
    """The short way from 1 to 3 takes the last edge backwards."""
    marks = [(1, 2, one_way), (1, 3, one_way), (3, 2, other)]
    return [(u, v, {name: mark, "length": x}) for (u, v, mark), x in zip(marks, LENGTHS, strict=True)]


def frame_of(edges):
    return pd.DataFrame([{"u": u, "v": v, **attributes} for u, v, attributes in edges])


def records(edges):
    frame = frame_of(edges)
    return zip(frame["u"], frame["v"], frame.to_dict("records"), strict=True)


HOLDERS = {
    "list": list,
    "dict": lambda edges: {(u, v): attributes for u, v, attributes in edges},
    "graph": nx.DiGraph,
    "multigraph": nx.MultiDiGraph,
    "view": lambda edges: nx.DiGraph(edges).edges,
    "view of one attribute": lambda edges: nx.DiGraph(edges).edges(data="length"),
    "view of no attribute": lambda edges: nx.MultiDiGraph(edges).edges([1, 3]),
    "records": records,
    "named tuples": lambda edges: frame_of(edges).iloc[:, :3].itertuples(index=False),
}
each_holder = pytest.mark.parametrize("hold", HOLDERS.values(), ids=HOLDERS)


@each_holder
@pytest.mark.parametrize("marks", [(), ("oneway", "yes", "-1"), ("direction", 1, 0), ("two_way", 0.0, 1.0)])
def test_it_is_honoured(hold, marks):
    routes = Paths(hold(roads(*marks)), 1, 3, LENGTHS)
    for each in (routes, body_from_description(routes.describe())):
        assert each.decode(each.argmin(LENGTHS)) == [1, 2, 3]
    with pytest.raises(ValueError, match="unreachable"):
        Paths(routes.graph, 3, 1, LENGTHS)


@each_holder
@pytest.mark.parametrize("marks", [("oneway", "yes", "at night"), ("oneway", 1, None), ("oneway_car", 1, 0)])
def test_an_unknown_mark_is_refused_by_name(hold, marks):
    with pytest.raises(ValueError, match=f"the column '{marks[0]}'"):
        Paths(hold(roads(*marks)), 1, 3, LENGTHS)


def test_the_advice_for_a_frame_keeps_its_marks():
    with pytest.raises(ValueError, match=r"zip\(frame\[tail\], frame\[head\], frame.to_dict\('records'\)\)"):
        Paths(frame_of(roads()), 1, 3)
    assert Paths(records(roads()), 1, 3, "length").count == 2


def test_an_undirected_graph_has_no_one_way_edges():
    for given in (graph := nx.Graph(roads()), graph.edges, graph.edges(data="length")):
        with pytest.raises(
            ValueError, match="'oneway' marks one-way edges.*of a directed graph, or delete it"
        ):
            Paths(given, 1, 3, LENGTHS)
    assert Paths(nx.Graph(roads(one_way=False)), 3, 1, "length").count == 2


def streets(**attributes):
    """Two-way streets as OSMnx has them, with an edge for each direction."""
    graph = nx.MultiDiGraph()
    for u, v, length in [(1, 2, 1), (2, 3, 1), (1, 3, 9)]:
        graph.add_edges_from([(u, v), (v, u)], oneway=False, length=length, **attributes)
    return graph


@pytest.mark.parametrize("attributes", [{}, {"osmid": [7, 8], "reversed": [False, True]}])
def test_streets_that_have_both_edges_gain_no_more(attributes):
    routes = Paths(streets(**attributes), 1, 3, "length")
    assert (routes.count, routes.graph.directed, routes.graph.two_way) == (2, True, set())


def test_a_direction_cut_from_an_osmnx_graph_stays_cut(tmp_path):
    for graph in (known := streets(osmid=7), unknown := streets()):
        graph.remove_edge(3, 2)
    known.add_edge(3, 4, length=1)
    nx.write_graphml(known, path := tmp_path / "streets")
    for given in (known, read_graph(path)):
        assert not Paths(given, 1, 3, "length").graph.two_way
    with pytest.raises(
        ValueError, match="'oneway' marks as two-way have their reverse listed too, but not all"
    ):
        Paths(unknown, 1, 3, "length")


def test_a_move_on_a_grid_is_no_mark():
    moves = [(1, 2, {"direction": "right"}), (2, 3, {"direction": "down"}), (1, 3, {"direction": "SE"})]
    assert Paths(moves, 1, 3).count == 2
