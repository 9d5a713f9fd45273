"""Graphs from files: published networks, tables of edges, and the formats that networkx and SciPy read."""

from geometry.files.errors import FilePath, naming
from geometry.files.formats.packing import format_of, open_unpacked
from geometry.files.graphs.edge_lists import parse_edge_list
from geometry.files.graphs.libraries import parse_by_library
from geometry.files.graphs.networks import is_dimacs, is_tntp, parse_dimacs, parse_tntp
from geometry.files.tables.rows import find_rows, rows_of
from geometry.files.tables.table import check_options, read_table
from geometry.files.text import split_lines, text_of
from geometry.sets.directions import is_about_ways
from geometry.sets.graph import Graph
from geometry.support.docstrings import shares_parameters


@shares_parameters(read_table)
def read_graph(
    path: FilePath,
    *,
    header: bool | None = None,
    columns: list[str | int] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    directed: bool | None = None,
) -> Graph:
    """Read a table of edges, an adjacency list, or a TNTP, DIMACS, GraphML, GEXF, GML, Pajek or .mtx file.

    Parameters
    ----------
    path : path
        The file, which may be compressed. Its nodes are whole numbers if all of them are, and else text.
    {header}
    columns : list, optional
        In a table, the columns of the tail and the head, by name or by position from 0.
    {decimal, encoding, sheet}
    directed : bool, optional
        True makes every edge one-way from its tail, and False two-way, whatever the file says.

    Returns
    -------
    Graph
        The edges and their numbers, for `Paths`.
    """
    check_options(decimal, None, None, None)
    if not isinstance(directed, bool | None):
        raise ValueError(f"directed must be True, False or None, not {directed!r}")
    with naming(path), open_unpacked(path) as file:
        if format_of(file) == "workbook":
            rows = rows_of(file, path, decimal, encoding, sheet)
            text, decimal = "\n".join(rows.texts), rows.decimal or decimal
        else:
            rows, text = None, text_of(file, path, encoding)
        if not rows and (graph := parse_by_library(text, path, directed)):
            return graph
        if is_tntp(text) or is_dimacs(text):
            graph = (parse_tntp if is_tntp(text) else parse_dimacs)(split_lines(text), decimal)
            marks = {
                name: list(map(str, each)) for name, each in graph.columns.items() if is_about_ways(name)
            }
            return graph.with_directions(marks, directed)
        return parse_edge_list(rows or find_rows(text, decimal), header, columns, decimal, directed)
