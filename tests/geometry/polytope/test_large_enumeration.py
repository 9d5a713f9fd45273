"""Lists that the quick methods give up on."""

import _thread
import threading
from itertools import combinations, permutations, product
from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from geometry import Polytope, john_exploration
from geometry.polytope.large_enumeration import cone, search
from geometry.polytope.large_enumeration.search import list_large
from geometry.support import progress

pytestmark = pytest.mark.slow


def grid_flows(side):
    """Unit flows across a grid with edges right and down, in no particular order."""
    nodes = np.arange(side**2).reshape(side, side)
    tails, heads = np.r_[nodes[:, :-1].flat, nodes[:-1].flat], np.r_[nodes[:, 1:].flat, nodes[1:].flat]
    axes = np.eye(side**2)
    balance = np.random.default_rng(0).permutation(axes[tails] - axes[heads]).T
    return Polytope(-np.eye(len(tails)), np.zeros(len(tails)), balance, axes[0] - axes[-1])


def test_the_facets_of_all_permutation_matrices():
    points = np.array([np.eye(6)[list(order)].ravel() for order in permutations(range(6))])
    body = Polytope.from_vertices(points)
    A, b = body.facets()
    on = np.isclose(body.chart.to_chart(points) @ A.T, b)
    assert len(b) == 36 and {*map(tuple, on.T)} == {*map(tuple, points.T == 0)}


def test_the_paths_of_a_flow_polytope():
    body = grid_flows(9)
    vertices = body.vertices()
    paths = vertices.round()
    assert np.abs(vertices - paths).max() < 1e-9 and (paths @ body.A_eq.T == body.b_eq).all()
    assert len(paths) == len(np.unique(paths + 0.0, axis=0)) == comb(16, 8)


def test_a_long_list_does_not_change_the_exploration():
    rows = np.vstack([np.eye(5), -np.eye(5), np.ones(5)])
    first, second = Polytope(rows, np.ones(11)), Polytope(rows, np.ones(11))
    for body in first, second:
        vars(body._form.polar)["vertices"] = None  # as if the quick methods had given up
    assert len(first.vertices()) == 26
    assert np.array_equal(john_exploration(first).points, john_exploration(second).points)
    assert not john_exploration(first).exact


@pytest.mark.parametrize("blur", [0, 1e-9])
def test_the_cut_polytope(blur):
    cuts = [[s[i] ^ s[j] for i, j in combinations(range(6), 2)] for s in product((0, 1), repeat=6)][:32]
    rows = np.array(cuts) - 0.5 + blur * np.random.default_rng(0).normal(size=(32, 15))
    assert len(list_large(rows, rows[:0], 1_000, 1e-10)) == 368


@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(0, 150), st.booleans())
def test_it_agrees_with_qhull(seed, dim, count, degenerate):
    rng, axes = np.random.default_rng(seed), np.vstack([np.eye(dim), -np.eye(dim)])
    rows = np.vstack(
        [axes, rng.integers(-1, 2, (count, dim)) if degenerate else rng.normal(size=(count, dim))]
    )
    planes = ConvexHull(rows).equations
    expected = np.unique((planes[:, :-1] / -planes[:, -1:]).round(9) + 0.0, axis=0)
    found = list_large(rows, axes, len(expected), 1e-10)  # a limit that is just met
    assert len(found) == len(expected)
    assert np.abs(found[:, None] - expected).max(axis=2).min(axis=0).max() < 1e-8


def test_the_other_side_completes_a_guess_and_drops_false_hints(monkeypatch):
    monkeypatch.setattr(search, "_directly", lambda rows, tolerance: (1e6 for _ in range(10**9)))
    orders = [[p[i] < p[j] for i, j in combinations(range(5), 2)] for p in permutations(range(5))]
    rows = np.array(orders) - 0.5
    found = list_large(rows, np.eye(10)[:1] + np.eye(10)[9:], 1_000, 1e-10)
    assert len(found) == 40  # of the linear ordering polytope: 20 bounds and 20 triangles
    assert np.allclose((found @ rows.T).max(axis=1), 1)


@pytest.mark.parametrize(
    ("module", "limit", "cause"),
    [
        (search, "_MAX_WORK", "operations"),
        (cone, "_MAX_HELD", "grew past"),
        (cone, "_MAX_DEGENERATE", "limit in this dimension is 1,562"),
    ],
)
def test_a_refusal_says_what_stopped_the_search(monkeypatch, module, limit, cause):
    monkeypatch.setattr(module, limit, 100_000)
    with pytest.raises(ValueError, match=f"too many vertices.*{cause}"):
        grid_flows(9).vertices()


def test_the_birkhoff_polytope_of_order_eight_is_refused_after_a_tenth_of_the_work(birkhoff, monkeypatch):
    monkeypatch.setattr(search, "_MAX_WORK", search._MAX_WORK / 10)
    with pytest.raises(ValueError, match="too many vertices.*degenerate.*limit in this dimension is 122,448"):
        birkhoff(8).vertices()


def test_ctrl_c_does_not_wait_for_a_solver():
    release, finished = threading.Event(), []

    def solver():
        _thread.interrupt_main()
        finished.append(release.wait(60))

    with pytest.raises(KeyboardInterrupt):
        progress.wait_for("work", solver)
    assert not finished
    release.set()


def test_long_work_shows_progress(monkeypatch, capsys):
    from tqdm import tqdm

    monkeypatch.setattr(progress, "_BRIEF", 0.0)
    monkeypatch.setattr(progress, "progress_bar", lambda total, unit, label: tqdm(total=total, unit=unit))
    grid_flows(3)
    assert "step" in capsys.readouterr().err
