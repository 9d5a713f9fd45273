"""What a table of edges must say before it is read, and that each refusal's advice works."""

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geometry import Paths, body_from_description, read_graph

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

EDGES, MINUTES = [(1, 2), (2, 4), (1, 4)], [1, 1, 9]
ENDS = [
    ("from", "to"), ("A", "B"), ("from_stop_id", "to_stop_id"), ("From City", "To City"), ("u", "v"),
    ("sourceStation", "targetStation"), ("station_from", "station_to"), ("origin", "dest"), ("src", "target"),
    ("start_station_id", "end_station_id"), ("node1", "node2"), ("city_a", "city_b"), ("FNODE_", "TNODE_"),
    ("PULocationID", "DOLocationID"), ("pickup_zone", "dropoff_zone"), ("start", "finish"),
    ("sender", "receiver"), ("o_zone_id", "d_zone_id"), ("node", "neighbor"), ("row", "col"), ("Von", "Nach"),
    ("DepAirport", "ArrAirport"),
]  # fmt: skip


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.sampled_from(ENDS), st.sampled_from(["link", "route", "id", "lanes"]), st.permutations(range(4)))
def test_ends_are_found_by_name_in_any_order_or_asked_for(tmp_path_factory, ends, other, order):
    frame = pd.DataFrame(EDGES, columns=ends).assign(**{other: [1, 2, 3], "minutes": MINUTES})
    frame.iloc[:, order].to_csv(path := tmp_path_factory.getbasetemp() / "edges.csv", index=False)
    try:
        graph = read_graph(path)
    except ValueError as error:
        assert ends == ("A", "B") and "columns=" in str(error)
        graph = read_graph(path, columns=list(ends))
    assert (graph.edges, graph.columns["minutes"].tolist()) == (EDGES, MINUTES)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("link,A,B,minutes\n1,1,2,1\n2,2,4,1\n3,1,4,9\n", EDGES),
        ("to_city,from_city,km\nBern,Basel,9\n", [("Basel", "Bern")]),
        ("id,start_time,end_time,from_stop,to_stop\n1,8,9,x,y\n", [("x", "y")]),
        ("from,to,from_name,to_name\n1,2,x,y\n", [(1, 2)]),
        ("here,there,a,b\n1,2,0.5,0.1\n2,3,0.5,0.2\n", [(1, 2), (2, 3)]),
        ("here,there,street,km\nx,y,High,1\ny,z,Low,2\n", [("x", "y"), ("y", "z")]),
        ("x,y,w\n1,2,2\n2,3,1\n", [(1, 2), (2, 3)]),
        ("row,col,value\n1,2,2\n", [(1, 2)]),
        ("a b bus 2\nb c tram 3\n", [("a", "b"), ("b", "c")]),
        ("col0,col1,col2\n1,2,5\n2,3,6\n", [(1, 2), (2, 3)]),
        ("V1,V2,V3\n1,2,5\n", [(1, 2)]),
        ("Stop 1,Stop 2\nStop 2,Stop 3\n", [("Stop 1", "Stop 2"), ("Stop 2", "Stop 3")]),
        ("Old Town\tMill\t2\nMill\tFarm\t3\n", [("Old Town", "Mill"), ("Mill", "Farm")]),
        ("1 2 5 main road\n2 3 6 lane\n", [(1, 2), (2, 3)]),
        ("1 2 5\n2 3\n", [(1, 2), (2, 3)]),
        ("1,2,3\n2,3,5\n3,1,4\n", [(1, 2), (2, 3), (3, 1)]),
        ("0 1 2\n1 2 4.5\n", [(0, 1), (1, 2)]),
        ('"","V1","V2","V3"\n"1",1,2,3\n"2",2,4,1\n', EDGES[:2]),
        ("FID,FNODE_,TNODE_,LENGTH\n0,1,2,3\n1,2,4,1\n", EDGES[:2]),
        ("router,peer,metric\n1,2,4\n2,4,1\n", EDGES[:2]),
        ("sender,receiver,trust\n1,2,4\n2,4,1\n", EDGES[:2]),
        ("stop,next_stop,d\n1,2,4\n2,4,1\n", EDGES[:2]),
        ("finish,start,km\n2,1,5\n", EDGES[:1]),
        ("receiver,sender,km\n2,1,5\n", EDGES[:1]),
        ("DOLocationID,PULocationID\n2,1\n", EDGES[:1]),
        ("flight,arr,dep,gate\n7,LHR,JFK,3\n", [("JFK", "LHR")]),
        ("id,from,to,source\n7,1,2,survey\n", EDGES[:1]),
        ("pickup_datetime,dropoff_datetime,DOlocationID,PUlocationID\n8:00,9:00,2,1\n", EDGES[:1]),
        ("start,stop,d\n1,2,4\n2,4,1\n", EDGES[:2]),
        ("stop,next_stop,start\n1,2,8\n", EDGES[:1]),
        ("id,id1,id2\n7,1,2\n", EDGES[:1]),
        ("FID,start,end,t\n7,1,2,5\n", EDGES[:1]),
        ("start,start_name,end,end_name\n1,x,2,y\n2,y,4,z\n", EDGES[:2]),
        ("x,y,d\n1,2,4\n2,4,1\n", EDGES[:2]),
        ("# v u\n2 1\n", EDGES[:1]),
        ("source sink 9\nsource a 1\n", [("source", "sink"), ("source", "a")]),
        ("v,w,cost\n1,2,4\n", EDGES[:1]),
        ("start,end,from,to\n1,2,08:00,09:00\n", EDGES[:1]),
        ("ride,started_at,ended_at,start_station,end_station\nr,2024-01-01,2024-01-02,1,2\n", EDGES[:1]),
        (",0,1,2\n0,5,6,1.5\n1,6,7,2.5\n", [(5, 6), (6, 7)]),
    ],
)
def test_what_is_recognised(read, text, edges):
    assert read(text).edges == edges


@pytest.mark.parametrize(
    ("text", "advice", "options", "edges"),
    [
        ("link,P,Q,km\n1,1,2,1\n2,2,4,1\n", "columns=", {"columns": ["P", "Q"]}, EDGES[:2]),
        (
            "road,town,village,km\nA1,x,y,1\nA2,y,z,1\n",
            "columns=",
            {"columns": [1, 2]},
            [("x", "y"), ("y", "z")],
        ),
        ("OffStopID,OnStopID,km\n2,1,5\n", "columns=", {"columns": [1, 0]}, EDGES[:1]),
        ("down_node,up_node\n2,1\n", "columns=", {"columns": [1, 0]}, EDGES[:1]),
        ("site,depot,dep,arr\n1,2,8,9\n", "columns=", {"columns": [0, 1]}, EDGES[:1]),
        ("from_x,from_y,to_x,to_y\n1,0,2,0\n", "columns=", {"columns": [0, 2]}, EDGES[:1]),
        ("# id,stop,next_stop\n7,1,2\n", "columns=", {"columns": ["stop", "next_stop"]}, EDGES[:1]),
        ("next_stop,stop,km\n2,1,5\n", "columns=", {"columns": [1, 0]}, EDGES[:1]),
        ("e1,1,2,0.5\ne2,2,4,0.5\ne3,1,4,9\n", "positions.*columns=", {"columns": [1, 2]}, EDGES),
        ("1,1,2,0.5\n2,2,4,0.5\n3,1,4,9\n", "positions.*columns=", {"columns": [1, 2]}, EDGES),
        ("1: 2 4\n2: 4\n", r"\.adjlist", {"name": "g.adjlist", "directed": True}, sorted(EDGES)),
        ("to_city,from_town,km\n2,1,5\n", "columns=", {"columns": [1, 0]}, EDGES[:1]),
        ("start,end,from_city,to_city\n8,9,1,2\n", "columns=", {"columns": [2, 3]}, EDGES[:1]),
        ("0,1,2\n0,2,4.5\n2,1,5.5\n", "header=True", {"header": True}, [(0, 2), (2, 1)]),
        ("0,1,2\n0,2,4.5\n", "header=False", {"header": False}, [(0, 1), (0, 2)]),
        ("0,1\nx,y\n", "header=True", {"header": True}, [("x", "y")]),
        ("a b bus 2\nb c old tram 3\n", r"columns=\[0, 1\]", {"columns": [0, 1]}, [("a", "b"), ("b", "c")]),
        (
            "1 2 3 4\n2 4\n",
            r"\.adjlist",
            {"name": "g.adjlist", "directed": True},
            [(1, 2), (1, 3), (1, 4), (2, 4)],
        ),
        (
            "a b c\nb c\nc\n",
            r"\.adjlist",
            {"name": "g.adjlist", "directed": True},
            [("a", "b"), ("a", "c"), ("b", "c")],
        ),
        (
            "0,1,5\n2,0,3\n1,2,0\n",
            "adjacency matrix.*columns=",
            {"columns": [0, 1]},
            [(0, 1), (2, 0), (1, 2)],
        ),
        ("from,to,direction\n1,2,7\n", "'direction' has '7'.*directed=True", {"directed": True}, EDGES[:1]),
    ],
)
def test_the_advice_works(read, text, advice, options, edges):
    with pytest.raises(ValueError, match=advice):
        read(text)
    assert read(text, **options).edges == edges


@pytest.mark.parametrize(
    "rows",
    [
        [("Old Town", "Mill", 2), ("Mill", "Farm", 3)],
        [("Old Town", "Mill", 2), ("New Farm", "Mill", 3)],
        [("Mill", "Gate 7", 2), ("Farm", "Mill", 3)],
    ],
)
def test_names_are_not_cut_at_spaces(read, rows):
    with pytest.raises(ValueError, match="double quotes"):
        read("".join(f"{tail} {head} {length}\n" for tail, head, length in rows))
    graph = read("".join(f'"{tail}" "{head}" {length}\n' for tail, head, length in rows))
    assert [(*edge, length) for edge, length in zip(graph, graph.columns["length"], strict=True)] == rows


@pytest.mark.parametrize("data", [False, True, ["weight"]])
@pytest.mark.parametrize("shape", [(2, 2), (2, 2, 1)])
def test_a_grid_from_networkx_is_read_whole(tmp_path, shape, data):
    nx.set_edge_attributes(grid := nx.grid_graph(shape), 1.5, "weight")
    nx.write_edgelist(grid, path := tmp_path / "grid", data=data)
    graph = read_graph(path)
    assert graph.edges == [(str(tail), str(head)) for tail, head in grid.edges]
    assert Paths(graph, min(grid), max(grid), "weight" if data else None).count == 2


def test_names_with_spaces_before_a_dict(tmp_path):
    nx.write_edgelist(roads := nx.Graph([("Old Town", "Mill")]), path := tmp_path / "roads")
    with pytest.raises(ValueError, match=r"delimiter='\|'"):
        read_graph(path)
    nx.write_edgelist(roads, path, delimiter="|")
    assert read_graph(path).edges == list(roads.edges)


def test_small_weights_are_no_rival_to_ends_that_share_most_nodes(read):
    rows = [(node, node + step, step) for node in range(1, 20) for step in (1, 2)]
    assert len(read("user,friend,trust\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows))) == len(rows)
    with pytest.raises(ValueError, match="columns="):
        read("line,town,village\n" + "".join(f"{c},{a},{b}\n" for a, b, c in rows))


def test_unknown_names_are_not_taken_in_order_silently(read):
    with pytest.warns(UserWarning, match="'cited', 'citing' do not say where an edge starts: pass columns="):
        assert read(text := "cited,citing\n2,1\n").edges == [(2, 1)]
    assert read(text, columns=["citing", "cited"]).edges == [(1, 2)]
    assert not read(text, directed=False).directed


@pytest.mark.parametrize(("comment", "names"), [("from to km", ["km"]), ("u v km", ["length", "weight"])])
def test_only_a_plain_comment_names_the_numbers(read, comment, names):
    assert list(read(f"# {comment}\n1 2 5\n").columns) == names


def test_a_first_row_that_may_count_nodes_and_edges_draws_a_warning(read):
    with pytest.warns(UserWarning, match="may count the nodes and edges: pass header=True"):
        read(text := "3 3\n1 2\n2 4\n1 4\n")
    assert (read(text, header=True).edges, len(read(text, header=False))) == (EDGES, 4)


def test_a_matrix_with_marks_is_refused_by_name(read):
    with pytest.raises(ValueError, match="adjacency matrix"):
        read("city,A,B,C\nA,x,1,2\nB,1,x,3\nC,2,3,x\n")


def test_whole_numbers_under_pandas_header_draw_a_warning(read):
    with pytest.warns(UserWarning, match="header=True"):
        assert len(read("0,1,2\n0,2,4\n2,1,5\n")) == 3
    assert read("0,1,2\n0,2,4\n2,1,5\n", header=True).columns["length"].tolist() == [4, 5]


@pytest.mark.parametrize("nodes", ["abc", [1, 2, 3], [0, 1, 2]])
@pytest.mark.parametrize(
    "options",
    [{}, {"sep": "\t"}, {"index_label": "from/to"}, {"index": False}, {"index": False, "header": False}],
)
def test_an_adjacency_matrix_is_refused_by_name(read, nodes, options):
    frame = pd.DataFrame([[0, 1.5, 9], [0, 0, 1], [0, 0, 0]], list(nodes), list(nodes))
    with pytest.raises(
        ValueError,
        match="adjacency matrix.*from_pandas_adjacency|header="
        if options == {"index": False}
        else "adjacency matrix",
    ):
        read(frame.to_csv(**options))
    assert Paths(nx.from_pandas_adjacency(frame, nx.DiGraph), nodes[0], nodes[2]).count == 2


@pytest.mark.parametrize(
    "attributes",
    ["{'weight': 2, 'before': {'weight': 9}}", "{'a': {'b': {'weight': 9}}, 'weight': 2}", '{"weight": 2}',
     """{'weight': 2, 'note': "was 'weight': 9, once"}""", "{'weight': 2, 'log': [{'weight': 9}]}"],
)  # fmt: skip
def test_only_an_edges_own_attributes_count(read, attributes):
    assert {name: list(values) for name, values in read(f"1 2 {attributes}\n").columns.items()} == {
        "weight": [2]
    }


def roads(name, one_way, other):
    return f"from_node_id,to_node_id,{name},length\n1,2,{one_way},1\n3,2,{other},1\n1,3,{one_way},9\n"


@pytest.mark.parametrize(
    "text",
    [
        roads("directed", "true", "false"),
        roads("directed", "TRUE", "FALSE"),
        roads("direction", 1, 0),
        roads("direction", 1, -1),
        roads("dir_flag", 1.0, -1.0),
        roads("Direction", "one-way", "both"),
        roads("oneway", "yes", "no"),
        roads("One Way", "yes", -1),
        roads("isTwoWay", 0, 1),
        roads("bidirectional", "N", "Y"),
        roads("traffic", "one way", "both"),
        roads("traffic", "one-way", "both ways"),
        roads("both_directions", 0, 1),
        roads("arrow", "->", "<->"),
        roads("Type", "Directed", "Undirected"),
        "# " + roads("oneway", 1, 0),
        "<NUMBER OF LINKS> 3\n~ init term oneway free_flow_time length\n1 2 1 1 1\n3 2 0 1 1\n1 3 1 9 9\n",
        "1 2 {'oneway': True, 'length': 1}\n3 2 {'oneway': False, 'length': 1}\n"
        "1 3 {'oneway': True, 'length': 9}",
    ],
)
def test_a_column_of_directions_is_honoured(read, text):
    routes = Paths(read(text), 1, 3, "length")
    for each in (routes, body_from_description(routes.describe())):
        assert each.decode(each.argmin(each.length)) == [1, 2, 3] and each.ambient_dim == 3
    with pytest.raises(ValueError, match="unreachable"):
        Paths(routes.graph, 3, 1, "length")


@pytest.mark.parametrize(
    ("name", "one_way", "other"),
    [
        ("oneway", "yes", "sometimes"),
        ("oneway", "yes", ""),
        ("direction", 1, 2),
        ("oneway_car", "yes", "no"),
        ("flow_dir", "FT", "B"),
        ("DIR_TRAVEL", "F", "B"),
        ("oneway_code", 1, 2),
        ("type", "one-way", "normal"),
        ("flow", "FT", "TF"),
        ("Richtung", 1, 0),
        ("reverse_cost", -1, 2.5),
    ],
)
def test_an_unknown_direction_is_refused_by_name(read, name, one_way, other):
    with pytest.raises(ValueError, match=f"'{name}'.*called oneway.*directed=False"):
        read(roads(name, one_way, other))
    assert Paths(read(roads(name, one_way, other), directed=False), 3, 1, "length").count == 2


def test_two_columns_of_directions_must_agree(read):
    assert not read("from,to,directed,dir_flag\n1,2,false,0\n").directed
    with pytest.raises(ValueError, match="'directed', 'dir_flag' disagree"):
        read("from,to,directed,dir_flag\n1,2,true,0\n")
    with pytest.raises(ValueError, match="several columns are called 'oneway'"):
        read("from,to,oneway,oneway\n1,2,yes,no\n")


@pytest.mark.parametrize(
    "text",
    [
        "u,v,oneway\n1,2,False\n2,1,False\n2,3,True\n",
        roads("direction", "N", "SW"),
        roads("one_way_fare", 2.5, 0),
        roads("direction_id", 1, 0),
        roads("one_way_fare", 2, 3),
        roads("redirected", "yes", "no"),
        roads("street", "Stone Way", "High Street"),
    ],
)
def test_rows_stay_one_way_where_nothing_else_is_meant(read, text):
    assert not any(map(read(text).is_two_way, range(3)))


def test_a_spreadsheets_errors_are_no_comments_or_nodes(read):
    for row in ("#N/A,#N/A,#N/A", "2,#REF!,1"):
        with pytest.raises(ValueError, match="line 3: an edge needs a tail and a head"):
            read(f"from,to,length\n1,2,1\n{row}\n")


@pytest.mark.parametrize(
    "comment",
    ["# foo bar oneway km", "% from to oneway km", "#from to oneway km", "# from to oneway length (km)",
     "# Columns: from, to, oneway, km", "# from to oneway km\n# made in 2024"],
)  # fmt: skip
@pytest.mark.parametrize(("yes", "no"), [(1, 0), ("yes", "no")])
def test_directions_named_only_in_a_comment_are_not_ignored(read, comment, yes, no):
    rows = f"1 2 {yes} 1\n3 2 {no} 1\n1 3 {yes} 9\n"
    with pytest.raises(ValueError, match="'oneway'.*plain first row.*header=False"):
        read(f"{comment}\n{rows}")
    assert read(f"from to oneway km\n{rows}").two_way == {1}
    assert not read(f"{comment}\n{rows}", header=False).two_way
    assert not read(f"{comment}\n{rows}", directed=False).directed


@pytest.mark.parametrize(
    "comment", ["# cost cap s t", "# id w u v", "% km toll from to", "#to from km toll", "# id foo bar km"]
)
def test_ends_named_only_in_a_comment_are_not_ignored(read, comment):
    with pytest.raises(ValueError, match="may name the columns"):
        read(text := f"{comment}\n1 5 1 2\n5 6 2 4\n1 2 1 4\n")
    assert read(text, columns=[2, 3]).edges == EDGES


@pytest.mark.parametrize(
    "comment",
    ["# roads are directed", "# a directed graph", "# edge list file", "# weight in km", "% 12 11 11",
     "% from to km", "# Format: u v w", "# source to target", "# start to end", "# foo bar one_way_fare"],
)  # fmt: skip
def test_other_comments_change_nothing(read, comment):
    graph = read(f"{comment}\n1 2 1\n2 4 1\n1 4 9\n")
    assert (graph.edges, graph.columns["length"].tolist()) == (EDGES, MINUTES)


def test_a_flag_is_not_taken_for_the_length(read):
    assert read("# u v oneway\n1 2 1\n3 2 0\n").column_named("length") is None


@pytest.mark.parametrize("comment", ["# Undirected graph: roads\n# FromNodeId ToNodeId", "% sym unweighted"])
def test_a_comment_that_says_undirected_draws_a_warning(read, comment):
    with pytest.warns(UserWarning, match="undirected.*directed=False"):
        read(text := f"{comment}\n1 2\n2 4\n")
    assert not read(text, directed=False).directed and read(text, directed=True).directed


@pytest.mark.parametrize("text", ["O,D\nA,B\nB,D\n", "s,t\na,b\nb,t\n", "i j\na b\nb j\n"])
def test_letters_that_may_be_a_header_above_lettered_nodes_draw_a_warning(read, text):
    with pytest.warns(UserWarning, match="may be a header: pass header=True"):
        read(text)
    assert (len(read(text, header=True)), len(read(text, header=False))) == (2, 3)


@pytest.mark.parametrize("text", ["A,B\nB,C\n", "s,t\ns,a\na,t\n", "u,v\nv,w\n", "O,D,4\nA,D,1\n"])
def test_lettered_edges_stay_edges(read, text):
    assert len(read(text)) == text.count("\n")


@pytest.mark.parametrize("gap", ["NA", "nan", "NULL"])
def test_missing_ends_are_not_joined_into_a_node(read, gap):
    with pytest.raises(ValueError, match="line 3: an edge needs a tail and a head"):
        read(f"from,to\n1,2\n2,{gap}\n{gap},4\n")
    assert read(f"from,to\nZA,{gap}\n").edges == [("ZA", gap)]


def test_an_adjacency_matrix_of_three_nodes_is_not_three_edges():
    matrix = pd.DataFrame([[0, 1, 9], [0, 0, 1], [0, 0, 0]]).to_numpy()
    with pytest.raises(ValueError, match="adjacency matrix.*from_numpy_array"):
        Paths(matrix, 0, 1)
    assert Paths(nx.from_numpy_array(matrix, create_using=nx.DiGraph), 0, 2).count == 2
