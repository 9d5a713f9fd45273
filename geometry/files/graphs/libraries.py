"""The formats that networkx and SciPy read."""

import inspect
import io
import os
import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

from geometry.files.errors import FilePath, optional_library, parsing, quote
from geometry.files.graphs.edge_lists import as_edges
from geometry.files.graphs.markup import markup_networks, require_edges
from geometry.files.tables.cells import to_number
from geometry.sets.graph import Graph, as_graph
from geometry.support.warning import warn

_COMMENTS = re.compile(r"(?:\s++|[#%].*+)*+")
_HEADING = re.compile(r"# GMT \w{3} \w{3} [ \d:]++\n")  # networkx's, of an adjacency list
_STARTS = {  # after the comments
    "GraphML": r"(?=<)(?s:.*?)<graphml\b",
    "GEXF": r"(?=<)(?s:.*?)<gexf\b",
    "GML": r'(?:(?:[a-z]++\s++(?:"[^"]*+"|[\d.]++)|#.*+)\s*+)*+graph\s*+\[',
    "Pajek": r"\*(?:network|vertices|partition)\b",
    "XML": r"<\?xml",
    "JSON": r'[{\[][\s{\[]*+(?:"\w++"\s*+:|["\d][^\n]*\],)',
    "DOT": r"(?://.*+\s*+)*+(?:strict\s++)?(?:di)?graph\b[^{\n]*+\s*+\{\s*+(?!['}])",
}
_NUMBER = r"[+-]?(?:(?:\d++\.?+\d*+|\.\d++)(?:e[+-]?\d++)?|inf(?:inity)?|nan)"
_GML_TOKEN = re.compile(r'"[^"]*+"|#.*|\[|[^\s\[\]"#]++')
_SPELT = {"NaN": "NAN", "Inf": "INF", "-Inf": "-INF"}  # by igraph, and by networkx
_VERTEX = r'(?:"[^"]*+"|[^\s:]++)'
# Two ends, and perhaps a weight. Options such as "c Blue", times or a comment may follow.
_PAJEK_EDGE = rf"{_VERTEX}\s++{_VERTEX}(?:\s++(?:{_NUMBER}(?:\s++[^\d.+-].*)?|(?:[a-z]{{1,2}}\s|[%[]).*))?"


def _kind(text: str, path: FilePath) -> str | None:
    comments = _COMMENTS.match(text)[0]  # type: ignore[index]
    start = text[len(comments) : len(comments) + 9999]
    if "%matrixmarket" in (comments + start).lower():
        return "Matrix Market"
    is_listed = _HEADING.search(comments) or re.search(r"(?i)\.adjlist\b", os.fsdecode(path))
    found = (kind for kind, pattern in _STARTS.items() if re.match(pattern, start, re.IGNORECASE))
    return next(found, "adjacency list" if is_listed else None)


def parse_by_library(text: str, path: FilePath, directed: bool | None) -> Graph | None:
    """None if the text is in none of these formats."""
    if (kind := _kind(text, path)) is None:
        return None
    if kind in ("XML", "JSON", "DOT"):
        raise ValueError(f"this is {kind}, which is not read: save the graph as GraphML or a table of edges")
    if kind == "Matrix Market":
        return _matrix_market(text).with_directions({}, directed)
    nx = optional_library("networkx", "networkx", f"this {kind} file")
    if kind in ("GraphML", "GEXF"):
        parts = markup_networks(nx, kind, text.strip())
    elif kind == "Pajek":
        parts = _pajek_networks(nx, text)
    else:
        parts = [((_gml if kind == "GML" else _adjacency_list)(nx, text), None)]
    edges, is_directed = [], all(network.is_directed() for network, _ in parts)
    for network, way in parts:
        with parsing(f"{kind} file"):
            usual = network.graph.get("edge_default", {}) | ({"section type": way} if way else {})
        edges += [(tail, head, usual | own) for tail, head, own in network.edges(data=True)]
    # These formats leave out a weight of 1. It must not hide a column that is called Weight.
    names = {name for _, _, own in edges for name in own}
    implies_ones = kind in ("GEXF", "Pajek") and not {"Weight", "WEIGHT"} & names
    if implies_ones:
        edges = [(tail, head, own | {"weight": own.get("weight", 1.0)}) for tail, head, own in edges]
    if directed and not is_directed:  # networkx does not keep which end came first
        raise ValueError("the graph is undirected, so directed=True cannot apply: save it as directed")
    if kind == "adjacency list" and directed is None:
        warn(f"{path}: its edges were read as one-way; pass directed=True or directed=False")
    graph = as_graph(edges, directed, undirected=not is_directed)
    named = replace(graph, edges=as_edges([str(node) for edge in graph for node in edge]))
    if len(named.nodes) < len(graph.nodes):
        raise ValueError("two nodes have names that read alike, such as 1 and 1.0: rename one")
    return replace(named, unweighted=implies_ones and "weight" not in names)


def _gml(nx: Any, text: str) -> Any:
    """networkx would cut 1e-05 after the 1, and take the rest for another attribute."""
    words = [word for word in _GML_TOKEN.findall(text) if word[0] != "#"]
    pairs = list(pairwise(words))
    for key, word in pairs:
        is_cut = word[0] in "+-.0123456789" and not re.fullmatch(_NUMBER, word, re.IGNORECASE)
        if is_cut or (key == "directed" and word.lower() in ('"0"', '"false"', '"no"')):
            raise ValueError(f"{quote(word)}, after {quote(key)}, is not a number as GML writes them")
    graphs = (token.end() for before, token in pairwise(_GML_TOKEN.finditer(text)) if before[0] == "graph")
    text = f"{text[: (at := next(graphs, 0))]} multigraph 1 {text[at:]}"
    text = _GML_TOKEN.sub(lambda x: _SPELT.get(x[0]) or re.sub(r"^([+-]?\d++)[eE]", r"\1.0e", x[0]), text)
    with parsing("GML file"):
        network = nx.parse_gml(text.strip(), label=None)
        labels = nx.get_node_attributes(network, "label")
        network = nx.relabel_nodes(network, labels) if len(set(labels.values())) == len(network) else network
    require_edges(pairs.count(("edge", "[")), network.number_of_edges())
    return network


def _adjacency_list(nx: Any, text: str) -> Any:
    lines = [line for line in text.strip().split("\n") if line.partition("#")[0].strip()]
    parse = nx.parse_multiline_adjlist if re.search(r"(?m)\}$", text) else nx.parse_adjlist
    if parse is nx.parse_adjlist:  # people write "1: 2, 3"
        lines = [re.sub(r"[:,](\s|$)", " ", line) for line in lines]
    with parsing("adjacency list"):
        network = parse(iter(lines), create_using=nx.MultiDiGraph)
    # networkx starts a line with each node. Any other word is a piece of a name, as is half a tuple.
    whole = {line.split()[0] for line in lines} if _HEADING.search(text) else network
    if any(node not in whole or node.count("(") != node.count(")") for node in network):
        raise ValueError("an adjacency list cannot hold names with spaces: save the graph as GraphML")
    return network


def _pajek_networks(nx: Any, text: str) -> list[tuple[Any, str | None]]:
    """networkx takes all after the first *Arcs or *Edges for that kind, so each part goes by itself."""
    lines = [line for line in map(str.strip, text.split("\n")) if line and line[0] not in "%#"]
    parts = [part.split("\n") for part in re.split(r"\n(?=\*)", "\n".join(lines))]
    names = [re.split(r"[\s:]", part[0].lower())[0] for part in parts]
    first = int(names[0] == "*network")
    for at, name in enumerate(names):
        if at >= first and name not in (("*vertices",) if at == first else ("*arcs", "*edges", "*matrix")):
            raise ValueError(
                f"Pajek's {quote(parts[at][0])} is not read: save one network by itself, with its *Vertices "
                "and then *Arcs or *Edges"
            )
    if len(parts) < first + 2:
        raise ValueError("the file has no edges")
    (heading, *labelled), *sections = parts[first:]
    with parsing("Pajek file"):
        count = int(heading.split()[1])
        vertices = [f"*vertices {count if labelled else 0}", *labelled]  # they may go without labels
        known = nx.parse_pajek(vertices)
    if len(known) < len(labelled):
        raise ValueError("two vertices have the same label, or there are more than *Vertices declares")
    networks = []
    has_two_way = any(part[0][1] in "eE" and part[1:] for part in sections)
    for title, *rows in sections:
        if title[1] in "mM":  # networkx would take only whole numbers, and ignore the vertices' numbers
            if {len(rows), *(len(row.split()) for row in rows)} != {count}:
                raise ValueError(f"Pajek's *Matrix must have {count} rows of {count} numbers")
            cells = ((i, j, x) for i, row in enumerate(rows, 1) for j, x in enumerate(row.split(), 1))
            rows = [f"{i} {j} {x}" for i, j, x in cells if to_number(x, ".") != 0]
        for row in (row for row in rows if not re.fullmatch(_PAJEK_EDGE, row, re.IGNORECASE)):
            raise ValueError(f"{quote(row)} is not two of Pajek's vertices and a weight, or it is cut short")
        with parsing("Pajek file"):  # as arcs, edges keep the order of their ends
            network = nx.parse_pajek([*vertices, "*arcs", *rows])
        for node in network.nodes - known.nodes:
            if labelled or (node.isdecimal() and float(node) > count):
                raise ValueError(f"an edge has the end {quote(node)}, which is not among the vertices")
        way = "undirected" if title[1] in "eE" else "directed"
        networks.append((network, way if has_two_way else None))
    return networks


def _matrix_market(text: str) -> Graph:
    """The entry in row i and column j, counted from 1, is the length of the edge i → j."""
    from scipy import sparse
    from scipy.io import mminfo, mmread

    text = re.split("(?i)%MatrixMarket", text, maxsplit=1)[1]  # SciPy takes no title, quotes or code fence
    banner, *lines = re.sub('["`]', "", re.sub("[\xa0\t]", " ", text)).lower().split("\n")
    lines = [bare for line in lines if (bare := line.partition("%")[0].strip(" ;"))]
    # SciPy stops reading a number at what it does not expect: Fortran's 1.5D+02, or a fraction under integer.
    lines = [re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", line).replace(" +", " ") for line in lines]
    banner = re.sub("(unsigned-)?integer", "real", banner)
    data = "\n".join([f"%%MatrixMarket{banner}", *lines, ""]).encode()
    with parsing("Matrix Market file"):
        rows, width, entries, form, field, symmetry = mminfo(io.BytesIO(data))
    if rows != width or field == "complex" or symmetry not in ("general", "symmetric"):
        raise ValueError(f"a {field} {symmetry} Matrix Market matrix of {rows} × {width} is no graph")
    cells = [r"\d++"] * 2 * (form == "coordinate") + [_NUMBER] * (field != "pattern")
    for line in (line for line in lines[1:] if not re.fullmatch(" ++".join(cells), line)):
        raise ValueError(
            f"the Matrix Market entry {quote(line)} is not {len(cells)} plain numbers without commas"
        )
    entries = rows * (rows + 1) // 2 if (form, symmetry) == ("array", "symmetric") else entries
    if entries != len(lines) - 1:
        raise ValueError(
            f"{entries:,} entries are declared, but there are {len(lines) - 1:,}: it may be cut short"
        )
    # Newer SciPy warns unless it is told what to return, and older SciPy cannot be told.
    options = {"spmatrix": False} if "spmatrix" in inspect.signature(mmread).parameters else {}
    with parsing("Matrix Market file"):
        matrix = sparse.coo_array(mmread(io.BytesIO(data), **options))
    kept = (matrix.row >= matrix.col) | (symmetry == "general")
    graph = as_graph(list(zip(matrix.row[kept] + 1, matrix.col[kept] + 1, strict=True)))
    names = () if field == "pattern" else ("length", "weight")
    return Graph(graph.edges, dict.fromkeys(names, 1.0 * matrix.data[kept]), directed=symmetry == "general")
