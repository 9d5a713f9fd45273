"""John's ellipsoid by each method, and the designs grown where vertices cannot be listed."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import geometry
from geometry import Ball, Box, CrossPolytope, Polytope, Simplex, john_ellipsoid, john_exploration
from geometry.bodies import exploration
from geometry.john import growth
from geometry.support.signs import signed_axes, signs

pytestmark = pytest.mark.slow


def features(found, z):
    spokes = z - found.chart_center
    return spokes if found.centered else np.column_stack([spokes, np.ones(len(z))])


def precision(found):
    own = features(found, found.chart_points)
    return np.linalg.inv(own.T @ (own * found.weights[:, None]))


def leverages(found, z):
    return ((features(found, z) @ precision(found)) * features(found, z)).sum(axis=1)


def further_search(body, starts):
    """The highest leverage that repeated `argmin` reaches from fresh random directions."""
    found, best = john_exploration(body), 0.0
    inverse = precision(found)
    for slope in np.random.default_rng(7).normal(size=(starts, body.dim)):
        value, last = 0.0, -1.0
        while value > last + 1e-6:
            z = body.chart.to_chart(body.argmin(-slope @ body.chart.inverse))
            phi = features(found, z[None])[0]
            slope, last, value = (inverse @ phi)[: body.dim], value, phi @ inverse @ phi
        best = max(best, value)
    return best


@pytest.mark.parametrize("method", ["auto", "frank-wolfe", "cvxpy"])
def test_an_interval_and_a_triangle(method):
    for interval in Polytope([[1], [-1]], [3, 1]), Polytope.from_vertices([[-1], [0], [3]]), Box(-1, 3):
        ellipsoid = john_ellipsoid(interval, method)
        assert_allclose([ellipsoid.center[0], ellipsoid.shape[0, 0]], [1, 4])
    for triangle in (
        Polytope.from_vertices([[0, 0], [1, 0], [0, 1]]),
        Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 1]),
    ):
        ellipsoid = john_ellipsoid(triangle, method)
        assert_allclose(ellipsoid.center, 1 / 3)
        assert_allclose(np.linalg.inv(ellipsoid.shape), [[3, 1.5], [1.5, 3]])
        assert_allclose(john_exploration(triangle).weights, [1 / 3] * 3)


@pytest.mark.parametrize("body", [Box([0, -2, 1], [1, 2, 9]), Simplex(4), CrossPolytope(3, 2.0)], ids=repr)
def test_closed_forms_agree_with_the_solvers(body):
    for method in "frank-wolfe", "cvxpy":
        solved = john_ellipsoid(Polytope.from_vertices(body.vertices()), method)
        assert_allclose(solved.center, john_ellipsoid(body).center, atol=1e-9)
        assert_allclose(solved.shape, john_ellipsoid(body).shape, atol=1e-9)


def test_the_answer_is_that_of_a_plain_log_det_program():
    import cvxpy as cp

    points = np.random.default_rng(0).exponential(size=(60, 4))
    root, shift = cp.Variable((4, 4), PSD=True), cp.Variable(4)
    best = cp.Problem(cp.Maximize(cp.log_det(root)), [cp.norm(root @ x + shift) <= 1 for x in points])
    best.solve(solver=cp.CLARABEL)
    for method in "frank-wolfe", "cvxpy":
        shape = john_ellipsoid(Polytope.from_vertices(points), method).shape
        assert np.linalg.slogdet(shape)[1] == pytest.approx(-2 * best.value, abs=1e-6)


def test_a_failed_solve_is_an_error(monkeypatch):
    import cvxpy as cp

    monkeypatch.setattr(cp.Problem, "unpack", lambda *_, **__: None)
    with pytest.raises(ValueError, match="cvxpy ended as"):
        john_ellipsoid(Polytope.from_vertices(signs(2)), "cvxpy")


@pytest.mark.parametrize("dim", [1, 2, 3, 4, 7, 8, 33, 1000])
def test_a_cube_needs_few_of_its_corners(dim):
    found = john_exploration(Box(-np.ones(dim), 1))
    assert len(found.points) <= 2 * dim and (np.abs(found.points) == 1).all()
    assert_allclose(found.weights @ found.points, 0, atol=1e-15)
    assert_allclose(precision(found), np.eye(dim), atol=1e-14)


def test_a_sheared_cube_is_exact_in_any_dimension():
    shear = np.eye(30) + 0.1 * np.random.default_rng(0).normal(size=(30, 30))
    ellipsoid = john_ellipsoid(Polytope(signed_axes(30) @ np.linalg.inv(shear), np.ones(60)))
    assert ellipsoid.exact
    assert_allclose(ellipsoid.shape, 30 * shear @ shear.T, atol=1e-10)


@pytest.mark.parametrize(
    "points",
    [
        np.random.default_rng(0).normal(size=(2000, 20)),
        signs(9),
        np.random.default_rng(0).normal(size=(500, 3)),
    ],
    ids=["gaussian", "cube", "sphere"],
)
def test_johns_conditions_on_many_points(points):
    k = points.shape[1]
    if k == 3:  # every point is a contact point
        points = points / np.linalg.norm(points, axis=1)[:, None]
    body = Polytope.from_vertices(points)
    found = john_exploration(body)
    assert found.exact and len(found.points) <= k * (k + 3) // 2
    assert leverages(found, body.chart.to_chart(points)).max() <= found.leverage + 1e-8
    assert_allclose(leverages(found, found.chart_points), found.leverage, atol=1e-8, rtol=0)


@given(st.integers(0, 10**6), st.integers(1, 6))
def test_the_ellipsoid_follows_an_affine_map(seed, dim):
    rng = np.random.default_rng(seed)
    points, matrix, shift = (
        rng.normal(size=(40, dim)),
        rng.normal(size=(dim + 1, dim)),
        rng.normal(size=dim + 1),
    )
    plain, mapped = (john_ellipsoid(Polytope.from_vertices(x)) for x in (points, points @ matrix.T + shift))
    assert_allclose(mapped.center, matrix @ plain.center + shift, atol=1e-8)
    assert_allclose(mapped.shape, matrix @ plain.shape @ matrix.T, atol=1e-7)


@pytest.mark.parametrize(
    ("body", "centered"),
    [
        (Box([-1e-10, -1e10], [1e-10, 1e10]), True),
        (Box([-1, -1], [1, 1.000001]), False),
        (Box([-1, 0], [1, 0]), True),
        (Box([-1, 1], [1, 1]), False),
        (Ball([1e-6, 0], 1), False),
        (Simplex(3), False),
        (Polytope.from_vertices(np.eye(3) - 1 / 3), True),
        (Polytope(-np.eye(3), np.ones(3), [[1, 1, 1]], [0]), True),
    ],
    ids=repr,
)
def test_centered_means_that_the_centre_is_the_users_origin(body, centered):
    found = john_exploration(body)
    assert found.centered is centered
    assert_allclose(leverages(found, found.chart_points), body.dim + (not centered))


def test_the_exploration_travels_with_the_body(monkeypatch):
    body = Polytope.from_vertices(signs(3))
    found = john_exploration(body)
    monkeypatch.setattr(exploration, "_explore", None)
    assert john_exploration(body) is found
    assert_allclose(john_exploration(pickle.loads(pickle.dumps(body))).points, found.points)


def test_small_bodies_need_neither_cvxpy_nor_the_compiler():
    script = """
import sys, numpy as np, geometry
from geometry.polytope.pivoting import solve_each
rows = np.random.default_rng(0).normal(size=(25, 4))
for body in geometry.Polytope(rows, np.ones(25)), geometry.Polytope.from_vertices(rows):
    geometry.john_ellipsoid(body), body.facets(), body.vertices(), body.argmin(rows[0]), body.contains(rows)
assert "cvxpy" not in sys.modules and not solve_each.dispatcher.signatures
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(geometry.__file__).parents[1])


def test_a_grown_design_is_near_the_exact_one(random_polytope):
    body = random_polytope(8, 30)
    A, b = body.facets()
    grown = growth.grow_design(A / b[:, None], symmetric=False)
    found = exploration.Exploration(*grown, grown.points, grown.weights @ grown.points, False)
    assert leverages(found, body.chart.to_chart(body.vertices())).max() == pytest.approx(grown.leverage)
    assert 9 <= grown.leverage <= 9.01 and not grown.exact


def test_a_symmetric_body_gets_a_centred_design():
    rows = np.random.default_rng(0).normal(size=(30, 15))
    body = Polytope(np.vstack([rows, -rows]), np.ones(60))
    found = john_exploration(body)
    assert found.centered and not found.exact and 15 <= found.leverage <= 15.1
    assert_allclose(found.weights @ found.points, 0, atol=1e-12)
    assert further_search(body, 50) <= 1.01 * found.leverage


def check_grown(body, closeness):
    found, n = john_exploration(body), body.dim + 1
    assert not found.exact and not john_ellipsoid(body).exact and body.contains(found.points).all()
    assert (found.points @ body.A.T <= body.b + 1e-6).all()
    assert n <= leverages(found, found.chart_points).max() <= found.leverage + 1e-9 <= closeness * n
    assert 0.9 * n < further_search(body, 150) <= 1.1 * found.leverage


def test_a_metabolic_network(data):
    body = geometry.read_polytope(data / "polytopes" / "e_coli.ine")
    assert body.dim == 24
    check_grown(body, closeness=1.01)


def test_two_hundred_facets_in_fifty_dimensions(random_polytope):
    check_grown(random_polytope(50, 200), closeness=1.15)


def test_sizes_past_the_limits_are_refused(random_polytope, monkeypatch):
    with pytest.raises(ValueError, match='too many dimensions for method="cvxpy"'):
        john_ellipsoid(Polytope.from_vertices(np.eye(60)), "cvxpy")
    monkeypatch.setattr(growth, "_MAX_START", 1e6)
    with pytest.raises(ValueError, match="too large for John's exploration"):
        john_exploration(random_polytope(20, 80))


def test_the_shared_exploration_cannot_be_edited():
    with pytest.raises(ValueError, match="read-only"):
        geometry.john_exploration(geometry.Simplex(3)).weights[0] = 1


def test_a_polytope_too_large_to_round_is_refused_before_the_work():
    with pytest.raises(ValueError, match="too many rows for 1000 dimensions"):
        geometry.Polytope(np.vstack([np.eye(1000), -np.eye(1000)]), np.ones(2000))
