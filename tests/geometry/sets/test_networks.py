"""Paths in graphs that are two-way, large, or leave little choice."""

import json
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import bandits
from geometry import Paths, body_from_description, john_exploration
from geometry.sets import paths

TRIANGLE = [(1, 2, 1), (3, 2, 1), (1, 3, 9)]
IDLE = [(f"x{i}", f"y{i}", 1) for i in range(5000)]


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph, nx.MultiDiGraph])
def test_a_view_of_the_edges_is_its_graph(kind):
    graph = kind()
    graph.add_weighted_edges_from([*TRIANGLE, (1, 3, 8), (1, 4, 1), (4, 3, 1)])
    whole = Paths(graph, 1, 3, "weight")
    for view in (graph.edges, graph.edges(), graph.edges(data=True), graph.edges.data("weight")):
        assert np.array_equal(Paths(view, 1, 3, whole.length).members(), whole.members())


def test_one_route_draws_a_warning():
    with pytest.warns(UserWarning, match="only one route from 1 to 3.*nothing to choose"):
        Paths(TRIANGLE, 1, 3)


def test_a_length_need_be_finite_only_on_a_route():
    edges = [(1, 2, 1), (2, 3, 1), (1, 3, 9), (2, 4, np.inf), (4, 2, np.inf), (5, 6, np.nan)]
    routes = Paths(edges, 1, 3, "weight")
    saved = json.dumps(routes.describe(), allow_nan=False)
    assert body_from_description(json.loads(saved)).used.tolist() == [True] * 3 + [False] * 3
    with pytest.raises(ValueError, match="2 → 4 is inf"):
        Paths(edges, 1, 4, "weight")
    assert Paths([*edges[:3], (2, 4, np.nan), (4, 2, np.nan)], 1, 3, "weight").count == 2
    with pytest.raises(ValueError, match="4 → 3 is missing"):
        Paths([*edges[:3], (1, 4, 1), (4, 3, np.nan)], 1, 3, "weight")


def test_a_large_network_has_the_hull_of_its_edges_in_use():
    edges = [(0, 1, 1), (0, 2, 1), (1, 2, 1), (1, 3, 1), (2, 3, 1), (2, 3, 2)]
    small, large = Paths(edges, 0, 3), Paths([*IDLE[:7], *edges, *IDLE[7:]], 0, 3)
    members = large.members()
    assert members.shape == (5, 5006) and np.array_equal(members[:, 7:13], small.members())
    assert np.allclose(large.chart.to_body(large.chart.to_chart(members)), members)
    assert large.hull.contains(members.mean(axis=0)) and not large.hull.contains(2 * members[0] - members[1])
    assert np.allclose(large.facets()[1], small.facets()[1])
    assert large.contains(john_exploration(large).points).all()


def test_too_many_edges_in_use_are_refused():
    with pytest.raises(ValueError, match="edges in use.*5,002"):
        _ = Paths([(0, 5001), *((i, i + 1) for i in range(5001))], 0, 5001).hull


def separate_routes(count, links):
    nodes = [["s", *((route, link) for link in range(1, links)), "t"] for route in range(count)]
    return Paths([edge for route in nodes for edge in pairwise(route)], "s", "t")


@pytest.mark.parametrize(("count", "links"), [(2, 1500), (3, 200), (40, 120), (5, 333), (1001, 1)])
def test_separate_routes_are_a_regular_simplex_in_the_chart(count, links):
    routes = separate_routes(count, links)
    members = routes.members()
    z = routes.chart.to_chart(members)
    np.testing.assert_allclose(routes.chart.to_body(z), members, atol=1e-9)
    np.testing.assert_allclose(z @ z.T, (count * np.eye(count) - 1) / (count - 1), atol=1e-9)
    assert routes.hull.contains(members).all() and not routes.hull.contains(2 * members[0] - members[1])
    run = bandits.simulate(bandits.VertexExpWeights(), routes, bandits.Stochastic(), 20, record=True)
    assert routes.contains(run.actions).all()


def test_sparse_arrays_give_the_same_chart(monkeypatch):
    grid = [edge for edge in nx.grid_2d_graph(6, 7).edges if edge != ((2, 2), (2, 3))]
    edges = [*IDLE[:3], ("s", (0, 0)), *grid]
    dense = Paths(edges, "s", (5, 6)).chart
    monkeypatch.setattr(paths, "_MOST_DENSE", 0)
    sparse = Paths(edges, "s", (5, 6)).chart
    for name in ("origin", "basis", "inverse"):
        np.testing.assert_allclose(getattr(sparse, name), getattr(dense, name), atol=1e-10)
    assert not sparse.basis[:4].any() and sparse.origin[:4].tolist() == [0, 0, 0, 1]
