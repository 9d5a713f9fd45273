"""The formats that networkx and SciPy read."""

import io
import os
import re
import warnings
from dataclasses import replace
from typing import Any

from geometry.files import limits
from geometry.files.errors import FilePath, optional_library, parsing
from geometry.files.graphs.edge_lists import as_edges
from geometry.sets.graph import Graph, as_graph

_STARTS = {  # after any comments
    "Matrix Market": r"(?s:.*?)%MatrixMarket",
    "GraphML": r"(?=<)(?s:.*?)<graphml\b",
    "GEXF": r"(?=<)(?s:.*?)<gexf\b",
    "GML": r"(?:(?:Creator|Version)\s.*\s*)*graph\s*\[",
    "Pajek": r"\*(?:network|vertices)\b",
    "adjacency list": r"# GMT \w{3} \w{3} [ \d:]+\n",  # networkx's own heading
    "XML": r"<\?xml",
    "JSON": r'[{\[][\s{\[]*(?:"\w+"\s*:|["\d][^\n]*\],)',
    "DOT": r"(?://.*\s*)*(?:strict\s+)?(?:di)?graph\b.*\s*\{\s*(?![\s'}])",
}


def parse_by_library(text: str, path: FilePath, directed: bool | None) -> Graph | None:
    """None if the text is in none of these formats."""
    found = (
        kind for kind, start in _STARTS.items() if re.match(rf"(?i)\s*([#%].*\n\s*)*?{start}", text[:9999])
    )
    kind = next(found, "adjacency list" if re.search(r"(?i)\.adjlist\b", os.fsdecode(path)) else None)
    if kind is None:
        return None
    if kind in ("XML", "JSON", "DOT"):
        raise ValueError(f"this is {kind}, which is not read: save the graph as GraphML or a table of edges")
    if kind == "Matrix Market":
        return _matrix_market(text).with_directions({}, directed)
    nx = optional_library("networkx", "networkx", f"this {kind} file")
    if kind == "Pajek":
        edges, is_directed = _pajek_edges(nx, text.strip()), True
    else:
        network = _adjacency_list(nx, text) if kind == "adjacency list" else _network(nx, kind, text.strip())
        usual, is_directed = network.graph.get("edge_default", {}), network.is_directed()
        edges = [(tail, head, usual | own) for tail, head, own in network.edges(data=True)]
    if directed and not is_directed:  # networkx does not keep which end came first
        raise ValueError("the graph is undirected, so directed=True cannot apply: save it as directed")
    if kind == "adjacency list" and directed is None:
        warnings.warn(
            f"{path}: its edges were read as one-way; pass directed=True or directed=False", stacklevel=3
        )
    graph = as_graph(edges, directed, undirected=not is_directed)
    return replace(graph, edges=as_edges([str(node) for edge in graph for node in edge]))


def _network(nx: Any, kind: str, text: str) -> Any:
    with parsing(f"{kind} file"):
        if kind == "GraphML":
            return nx.parse_graphml(text)
        if kind == "GEXF":  # networkx would pass over an edge's type="Undirected"
            return nx.read_gexf(io.StringIO(text.replace('type="Undirected"', 'type="undirected"')))
        network = nx.parse_gml(re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1), label=None)
        labels = nx.get_node_attributes(network, "label")
        return nx.relabel_nodes(network, labels) if len(set(labels.values())) == len(network) else network


def _adjacency_list(nx: Any, text: str) -> Any:
    lines = [line for line in text.strip().split("\n") if line.partition("#")[0].strip()]
    parse = nx.parse_multiline_adjlist if re.search(r"(?m)\}$", text) else nx.parse_adjlist
    if parse is nx.parse_adjlist:  # people write "1: 2, 3"
        lines = [re.sub(r"[:,](\s|$)", " ", line) for line in lines]
    with parsing("adjacency list"):
        network = parse(iter(lines), create_using=nx.MultiDiGraph)
    # networkx starts a line with each node. Any other word is a piece of a name, as is half a tuple.
    whole = {line.split()[0] for line in lines} if re.search(_STARTS["adjacency list"], text) else network
    if any(node not in whole or node.count("(") != node.count(")") for node in network):
        raise ValueError("an adjacency list cannot hold names with spaces: save the graph as GraphML")
    return network


def _pajek_edges(nx: Any, text: str) -> list[Any]:
    """networkx takes all after the first *Arcs or *Edges for that kind, so each part goes by itself."""
    if re.search(r"(?im)^\s*\*(arcs|edges)list", text):
        raise ValueError("Pajek's *Arcslist and *Edgeslist are not read: save it with *Arcs and *Edges")
    text = re.sub(r"(?m)^\s*(%.*\n)?", "", text + "\n")
    vertices, *parts = re.split(r"(?im)^(?=\*(?:arcs|edges|matrix))", text)
    vertices = re.sub(r"(?i)\*vertices.*\n\Z", "*vertices 0\n", vertices)  # they may go without labels
    edges, has_two_way = [], re.search(r"(?im)^\*edges.*\n[^*]", text)
    for part in parts:
        with parsing("Pajek file"):  # as arcs, edges keep the order of their ends
            network = nx.parse_pajek(vertices + re.sub(r"(?i)^\*edges", "*arcs", part))
        if len(network) < len(re.findall(r"(?m)^\d", vertices)):
            raise ValueError("two vertices have the same label")
        way = {"section type": "undirected" if part[1] in "eE" else "directed"} if has_two_way else {}
        edges += [(tail, head, own | way) for tail, head, own in network.edges(data=True)]
    return edges


def _matrix_market(text: str) -> Graph:
    """The entry in row i and column j, counted from 1, is the length of the edge i → j."""
    from scipy import sparse
    from scipy.io import mminfo, mmread

    text = re.split("(?i)%MatrixMarket", text, maxsplit=1)[1]  # SciPy takes no title, quotes or code fence
    data = ("%%MatrixMarket" + re.sub('["`]', "", text).replace("\xa0", " ") + "\n").encode()
    with parsing("Matrix Market file"):
        if re.search(rb"(?m)^[^%\n]*,", data):  # SciPy would read 1,5 as 1
            raise ValueError("its numbers must have no commas")
        rows, width, entries, _, field, symmetry = mminfo(io.BytesIO(data))
        limits.check_shape(entries, 1)
        matrix = sparse.coo_array(mmread(io.BytesIO(data)))
    if rows != width or field == "complex" or symmetry not in ("general", "symmetric"):
        raise ValueError(f"a {field} {symmetry} Matrix Market matrix of {rows} × {width} is no graph")
    kept = (matrix.row >= matrix.col) | (symmetry == "general")
    graph = as_graph(list(zip(matrix.row[kept] + 1, matrix.col[kept] + 1, strict=True)))
    names = () if field == "pattern" else ("length", "weight")
    return Graph(graph.edges, dict.fromkeys(names, 1.0 * matrix.data[kept]), directed=symmetry == "general")
