"""GraphML and GEXF, put into the forms in which networkx loses nothing."""

import io
from typing import Any
from xml.etree import ElementTree

from geometry.files.errors import parsing, quote

_IS_ONE_WAY = dict.fromkeys(("directed", "true", "1"), True)
_IS_ONE_WAY |= dict.fromkeys(("undirected", "mutual", "false", "0"), False)
# The attributes that say so, of a graph and of an edge.
_NAMES = {"GraphML": ("edgedefault", "directed"), "GEXF": ("defaultedgetype", "type")}
_GEXF = "{http://www.gexf.net/1.2draft}"  # Gephi has written other namespaces, which networkx does not know


def markup_networks(nx: Any, kind: str, text: str) -> list[tuple[Any, str | None]]:
    """The file's graph. As networkx cannot mix them, one-way and two-way edges may be a graph each."""
    with parsing(f"{kind} file"):
        root = ElementTree.fromstring(text)
    if kind == "GEXF":
        for element in root.findall(f".//{root.tag.removesuffix('gexf')}*"):
            element.tag = _GEXF + element.tag.rpartition("}")[2]
    for key in root.findall("{*}key"):
        key.attrib = {"attr.name": key.get("id", ""), "attr.type": "string"} | key.attrib
        key.set("for", key.get("for", "all").replace("all", "edge"))
    edges, is_directed = _edges(root, kind)
    ways = {is_one_way for _, _, is_one_way in edges}
    parts: list[tuple[Any, str | None]]
    if ways <= {is_directed}:
        parts = [(_network(nx, kind, root), None)]
    else:
        for graph in root.findall(".//{*}graph"):
            graph.set(_NAMES[kind][0], "directed")
        parts, holders = [], {holder: holder[:] for holder, _, _ in edges}
        for way in sorted(ways, reverse=True):
            others = {edge for _, edge, is_one_way in edges if is_one_way != way}
            for holder, children in holders.items():
                holder[:] = [child for child in children if child not in others]
            parts.append((_network(nx, kind, root), "directed" if way else "undirected"))
    require_edges(len(edges), sum(network.number_of_edges() for network, _ in parts))
    return parts


def require_edges(written: int, read: int) -> None:
    if read != written:
        raise ValueError(
            f"only {read:,} of its {written:,} edges can be read: a second graph, a nested graph in a "
            "node, and parallel edges with one id are not supported"
        )


def _edges(root: ElementTree.Element, kind: str) -> tuple[list[tuple[Any, Any, bool]], bool]:
    """Each edge, with the element that holds it and whether it is one-way; and whether the graph is."""
    (default, own), edges, defaults = _NAMES[kind], [], []
    for graph in root.findall(".//{*}graph"):
        defaults.append(_is_one_way(graph.get(default, "undirected")))
        graph.set(default, "directed" if defaults[-1] else "undirected")
        for holder in (graph, *graph.findall(".//{*}edges")):
            for edge in holder.findall("{*}edge"):
                way = edge.attrib.pop(own, graph.attrib[default])
                # networkx writes any attribute called type there, such as a kind of road.
                is_stated = kind == "GraphML" or way.strip().lower() in ("directed", "undirected", "mutual")
                edges.append((holder, edge, _is_one_way(way) if is_stated else defaults[-1]))
                values = [value.get("for") for value in edge.findall(".//{*}attvalue")]
                if not {"source", "target"} <= edge.attrib.keys() or values.count("weight") > 1:
                    raise ValueError(
                        f"edge {len(edges)} lacks an end, or has a weight that changes with time"
                    )
    return edges, any(defaults[:1])


def _is_one_way(word: str) -> bool:
    if word.strip().lower() not in _IS_ONE_WAY:
        raise ValueError(f"{quote(word)} does not say whether an edge is directed or undirected")
    return _IS_ONE_WAY[word.strip().lower()]


def _network(nx: Any, kind: str, root: ElementTree.Element) -> Any:
    with parsing(f"{kind} file"):
        text = ElementTree.tostring(root, "unicode")
        return nx.parse_graphml(text) if kind == "GraphML" else nx.read_gexf(io.StringIO(text))
