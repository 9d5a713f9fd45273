import gzip

import networkx as nx
import numpy as np
import pytest

from geometry import Paths, read_graph

TNTP = """<NUMBER OF ZONES> 3
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 5
<END OF METADATA>

~\tInit node\tTerm node\tCapacity (veh/h)\tLength\tFree Flow Time (min)\tB\tPower\t;
\t1\t3\t900\t1\t1\t0.15\t4\t;
\t3\t2\t900\t1\t1\t0.15\t4\t;
\t1\t4\t900\t1\t2.5\t0.15\t4\t;
\t4\t2\t900\t1\t3\t0.15\t4\t;
\t4\t2\t900\t1\t4\t0.15\t4;
"""
DIMACS = "c five arcs\np sp 4 5\na 1 3 1\na 3 2 1\nc more\na 1 4 2.5\na 4 2 3\na 4 2 4\n"
TABLE = "from,to,length\n1,3,1\n3,2,1\n1,4,2.5\n4,2,3\n4,2,4\n"
SAVED = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "commas": lambda text: text.replace("\t", ",").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
@pytest.mark.parametrize(
    ("text", "column"),
    [(TNTP, "free_flow_time"), (DIMACS, "length"), (TABLE, "length"), (TABLE.partition("\n")[2], "weight")],
    ids=["tntp", "dimacs", "table", "bare"],
)
def test_each_format_keeps_its_edges_in_order(read, text, column, save):
    graph = read(save(text))
    assert graph.edges == [(1, 3), (3, 2), (1, 4), (4, 2), (4, 2)]
    assert graph.columns[column].tolist() == [1, 1, 2.5, 3, 4]


def test_no_path_passes_through_a_zone(read):
    assert Paths(read(TNTP), 1, 2).used.tolist() == [False, False, True, True, True]
    assert Paths(read(DIMACS), "1", "2").count == 3


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("a b\nb c\n", [("a", "b"), ("b", "c")]),
        ("s,t\n1,t\n2,t\n", [("s", "t"), ("1", "t"), ("2", "t")]),
        ("from,to,2019\n1,2,3\n", [(1, 2)]),
        ("from,to,length\n-,-,km\n1,2,3\n", [(1, 2)]),
        ("a,b,2019\n1,2,3\n", [(1, 2)]),
        ("street,node_a,node_b\nHigh,1,2\n", [(1, 2)]),
        ("3 2\n1 2 5\n2 3 6\n", [(1, 2), (2, 3)]),
        (f"{1:.18e} {20:.18e}\n", [(1, 20)]),
        ("1.000000 2.000000\n", [(1, 2)]),
        ("from,to\n#a,b\nb,#c\nc,d\n", [("#a", "b"), ("b", "#c"), ("c", "d")]),
        ("% two edges\n1 2\n#1 3\n2 3\n% the end\n", [(1, 2), (2, 3)]),
        ("Roads\nid,Target,Source\n7,New York,NA\n", [("NA", "New York")]),
        (",x,y\n0,01,1\n1,1,2\n", [("01", "1"), ("1", "2")]),
        ("# FromNodeId\tToNodeId\n0\t1\n1\t2\n", [(0, 1), (1, 2)]),
    ],
)
def test_nodes_are_text_or_numbers(read, text, edges):
    assert read(text).edges == edges


def test_a_doubtful_header_is_settled_by_its_option(read):
    with pytest.raises(ValueError, match="header=True"):
        read("here,there\nx,y\n")
    assert read("here,there\nx,y\n", header=True, columns=["there", "here"]).edges == [("y", "x")]
    named_alike = "source,target\nsource,x\nx,target\n"
    with pytest.raises(ValueError, match="header=True"):
        read(named_alike)
    assert [len(read(named_alike, header=header)) for header in (True, False)] == [2, 3]


@pytest.mark.parametrize("delimiter", " \t,")
def test_an_edge_list_written_by_networkx_keeps_its_numbers(tmp_path, delimiter):
    graph = nx.DiGraph(
        [(1, 2, {"name": "A 1", "weight": np.float64(1e-7)}), (2, 3, {"weight": 4}), (3, 4, {})]
    )
    nx.write_edgelist(graph, tmp_path / "graph", delimiter=delimiter)
    found = read_graph(tmp_path / "graph")
    assert found.edges == list(graph.edges)
    np.testing.assert_equal(found.columns, {"weight": [1e-7, 4, np.nan]})


@pytest.mark.parametrize(("cell", "fault"), [("", "missing"), ("inf", "inf")])
def test_a_gap_in_a_network_is_refused_only_where_it_is_used(read, cell, fault):
    graph = read(TNTP.replace("2.5", cell))
    assert Paths(graph, 1, 2, "length").count == 2 and (graph.columns["power"] == 4).all()
    with pytest.raises(ValueError, match=f"1 → 4 is {fault}"):
        Paths(graph, 1, 2, "free_flow_time")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TNTP.replace("LINKS> 5", "LINKS> 6"), "declares 6 links, but the file has 5"),
        (TNTP.replace("\t2.5", ""), "line 9 has 6 values"),
        (TNTP.replace("2.5", "x"), "line 9, column 5"),
        (DIMACS + "a 1 2 3\n", "declares 5 links, but the file has 6"),
        (DIMACS.replace("a 1 3", "a 1 9"), "line 3 has an unknown node"),
        (DIMACS.replace("sp", "max"), "no shortest-path problem"),
        ("to,length\n1,2\n", "names no tail and head"),
        ("link,DOLocationID,PULocationID,minutes\n", "a header, but no edges"),
        (",stop\n0,1\n1,2\n", "names no tail and head"),
        (TABLE + TABLE, "line 7 repeats the header"),
        ("from,to,time,time\n1,2,3,4\n", "several columns are called 'time'"),
        (TABLE + "7\n", "line 7: an edge needs a tail and a head"),
    ],
)
def test_a_damaged_file_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize("heading", ["Tail \tHead \tVolume \tCost \t;", "~ From To : Volume Cost ;"])
def test_a_flow_file_gives_its_volumes(read, heading):
    tags = "<NUMBER OF NODES> -1\n<FIRST THRU NODE> -1\n<NUMBER OF LINKS> -1\n<END OF METADATA>\n"
    graph = read(f"{tags}{heading}\n1 \t2 \t40.5 \t6 \t;\n2 3 : 7 1 ;\n")
    assert (graph.edges, graph.columns["volume"].tolist()) == ([(1, 2), (2, 3)], [40.5, 7])


def test_published_networks(data):
    graph = read_graph(data / "networks" / "SiouxFalls_net.tntp")
    times = graph.columns["free_flow_time"]
    for way, count, dim, time in [([2, 1, 3, 12, 13, 24], 38, 14, 21), ([1, 2, 6, 8, 7, 18, 20], 24, 13, 22)]:
        routes = Paths(graph, way[0], way[-1], "free_flow_time")
        best = routes.argmin(times)
        assert (routes.count, routes.dim, routes.decode(best), best @ times) == (count, dim, way, time)
    assert (len(graph), Paths(graph, 2, 24, times).used.sum()) == (76, 37)
    with pytest.raises(ValueError, match="cycle"):
        Paths(graph, 2, 24)
    braess = Paths(read_graph(data / "networks" / "Braess_net.tntp"), 1, 2)
    assert (braess.count, braess.dim) == (3, 2)
