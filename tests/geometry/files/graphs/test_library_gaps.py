"""What networkx and SciPy would drop or cut without a word."""

import pytest

pytestmark = pytest.mark.filterwarnings("error")


def gml(edge, more=""):
    nodes = 'node [ id 1 label "1e5 edge [" ] node [ id 2 label "b" ]'
    return f'# a graph [\ncomment "x"\ngraph [ directed 1 {nodes} {more} edge [ source 1 target 2 {edge} ] ]'


def graphml(inside, keys="", default="directed", after=""):
    nodes = '<node id="1"/><node id="2"/><node id="3"/>'
    graph = f'<graph edgedefault="{default}">{nodes}{inside}</graph>'
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}{graph}{after}</graphml>'


def gexf(edges, default="directed", attributes=""):
    nodes = '<nodes><node id="1"/><node id="2"/><node id="3"/></nodes>'
    graph = f'<graph defaultedgetype="{default}">{attributes}{nodes}<edges>{edges}</edges></graph>'
    return f'<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">{graph}</gexf>'


def two_edges(first="", second=""):
    return f'<edge source="2" target="1" {first}/><edge source="3" target="2" {second}/>'


def market(entries, kind="coordinate real general", size="2 2 1"):
    return f"%%MatrixMarket matrix {kind}\n{size}\n{entries}\n"


PAJEK = '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs\n1 2 2\n'
KEY = '<key id="w" {} attr.name="weight" attr.type="double"><default>7</default></key>'
TITLED = """<attributes class="edge">
<attribute id="0" title="{}" type="float"><default>7</default></attribute></attributes>"""


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        (gml("weight 1e-05"), [1e-5]),
        (gml("weight -2E+3"), [-2000]),
        (gml("weight Inf"), [float("inf")]),
        (market("1 2 1.5D+02"), [150]),
        (market("1\t2\t+5", "coordinate unsigned-integer general"), [5]),
        (gexf(two_edges('weight="2.5"')).replace("1.2draft", "1.3"), [2.5, 1]),
        (PAJEK + "2 3 % a road\n3 1 [1-3]\n", [2, 1, 1]),
        (market("1 2 +1.5d-1 % Fortran"), [0.15]),
        (market("1 2 1.9", "coordinate integer general"), [1.9]),
        (market("1 2 1e3", "coordinate integer general"), [1000]),
        (graphml(two_edges(), KEY.format('for="all"')), [7, 7]),
        (graphml(two_edges(), KEY.format("")), [7, 7]),
        (gexf(two_edges('weight="2.5"')), [2.5, 1]),
        (gexf(two_edges()), [1, 1]),
        (gexf(two_edges(), attributes=TITLED.format("weight")), [7, 7]),
        (gexf(two_edges(), attributes=TITLED.format("Weight")), [7, 7]),
        (PAJEK + "2 3\n3 1 c Blue\n", [2, 1, 1]),
    ],
)
def test_a_weight_is_read_whole(read, text, weights):
    graph = read(text)
    assert graph.columns[graph.column_named("weight")].tolist() == weights
    assert set(graph.columns) <= {"weight", "Weight", "length"}


@pytest.mark.parametrize("text", [gexf(two_edges()), PAJEK.replace("1 2 2", "1 2\n2 3")])
def test_only_stated_weights_are_described(read, text):
    """A saved study goes by the description."""
    assert read(text).numbers("weight", "length").tolist() == [1, 1]
    assert read(text).describe()["columns"] == {}
    assert read(PAJEK.replace("1 2 2", "1 2 1")).describe()["columns"] == {"weight": [1]}


def test_pajeks_matrix_goes_by_the_vertices_numbers(read):
    graph = read('*Vertices 2\n2 "b"\n1 "a"\n*Matrix\n0.0 1.5\n0.0 0.0\n')
    assert (graph.edges, graph.columns["weight"].tolist()) == ([("a", "b")], [1.5])


def test_text_in_gml_stays_text(read):
    assert read(gml("")).edges == [("1e5 edge [", "b")]


@pytest.mark.parametrize(
    ("text", "one_way"),
    [
        (graphml(two_edges('directed="0"')), [(3, 2)]),
        (graphml(two_edges("", 'directed="false"')), [(2, 1)]),
        (graphml(two_edges('directed="1"'), default="undirected"), [(2, 1)]),
        (graphml(two_edges(), default="Directed"), [(2, 1), (3, 2)]),
        (gexf(two_edges('type="Directed"', 'type="Directed"'), "undirected"), [(2, 1), (3, 2)]),
        (gexf(two_edges('type="directed"'), "undirected"), [(2, 1)]),
        (gexf(two_edges('type="mutual"')), [(3, 2)]),
        (gexf(two_edges("type='Undirected'")), [(3, 2)]),
        (gexf(two_edges('type="road"')), [(2, 1), (3, 2)]),
        (gexf(two_edges('type="mutual"', 'type="mutual"')), []),
        (gexf(two_edges(), "mutual"), []),
    ],
)
def test_each_edge_has_its_own_direction(read, text, one_way):
    graph = read(text)
    assert sorted(map(sorted, graph)) == [[1, 2], [2, 3]]
    assert [edge for at, edge in enumerate(graph) if not graph.is_two_way(at)] == one_way


INNER = '<graph edgedefault="directed"><node id="4"/><edge source="4" target="1"/></graph>'
CHANGING = (
    '<attvalues><attvalue for="weight" value="1" end="2"/><attvalue for="weight" value="5"/></attvalues>'
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (gml("weight 1.5D+02"), "'1.5D.02', after 'weight'"),
        (gml("weight 300m 2"), "'300m'"),
        (gml("", 'node [ id 3 label "c" graph [ edge [ source 1 target 3 ] ] ]'), "nested graph"),
        (gml("").replace("directed 1", 'directed "0"'), "after 'directed'"),
        (market("1 2 300m"), "'1 2 300m' is not 3 plain numbers"),
        (market("1 2 1 500"), "is not 3 plain"),
        (market("1 2.5 1"), "is not 3 plain"),
        (market("1 2 5", "coordinate pattern general"), "is not 2 plain"),
        (market("0\n1", "array real general", "9000 9000"), "cut short"),
        (graphml(two_edges() + f'<node id="n">{INNER}</node>'), "2 of its 3 edges.*nested graph"),
        (graphml(two_edges(), after=INNER), "second graph"),
        (graphml('<edge id="e" source="1" target="2"/>' * 2), "one id"),
        (graphml(two_edges('directed="maybe"')), "'maybe' does not say"),
        (graphml('<edge source="1"/>'), "lacks an end"),
        (graphml('<edge source="1" target="1.0"/>'), "read alike"),
        (gexf(f'<edge source="1" target="2">{CHANGING}</edge>'), "changes with time"),
        (PAJEK + "*Partition kinds\n*Vertices 3\n1\n1\n2\n", r"\*Partition"),
        (PAJEK + "*Vector sizes\n", r"\*Vector"),
        (f"*Network one\n{PAJEK}*Network two\n{PAJEK}", r"\*Network two"),
        (PAJEK + "1: 1 2 4\n", "'1: 1 2 4' is not"),
        (PAJEK + "1 2 3 1\n", "'1 2 3 1' is not"),
        (PAJEK + "1 2 1,5\n", "'1 2 1,5' is not"),
        (PAJEK + "1\n", "cut short"),
        (PAJEK + "1 4\n", "'4', which is not among the vertices"),
        (PAJEK + "*Matrix\n0 1 0\n0 0 1\n", "3 rows of 3"),
    ],
)
def test_what_would_be_lost_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
