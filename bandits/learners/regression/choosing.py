"""The best action for a loss vector in the chart, in compiled code, on any body, set or changing arms."""

import math
from typing import Any, NamedTuple

import numpy as np

from bandits.core.offer import Offer, pick
from bandits.core.placement import Placement, place
from bandits.core.problem import Problem
from bandits.learners.baselines.vertices import Sides, Vertices, place_corner
from geometry import Box, Ellipsoid, Polytope
from geometry.compiled import generic, inline_kernel
from geometry.compiled.linalg import copy, dot, multiply
from geometry.compiled.products import combine, padded
from geometry.polytope.enumeration import FEW_VERTICES, most_vertices
from geometry.polytope.pivoting import MAX_AGE, Tableau, new_tableau, solve_each
from geometry.sets.oracles import ChartOracle, best_member, locate_member

_CUBE, _BALL, _VERTICES = range(3)


@inline_kernel
def first_least(losses: np.ndarray) -> int:
    """The index of the least loss; the first, if several tie."""
    lowest, best = math.inf, 0
    for i, loss in enumerate(losses):
        if loss < lowest:
            lowest, best = loss, i
    return best


@generic
def choose(chooser: Any, slope: np.ndarray, point: np.ndarray, action: np.ndarray) -> None:
    """Write the point z of the chart with the least <slope, z>, and the action that it is."""


def start_chooser(problem: Problem, needed_by: str) -> Any:
    body = problem.body
    if problem.labels:
        raise ValueError(
            f"{needed_by} has one model for all arms, and labelled data needs one for each label"
        )
    if problem.offer is not None:
        return _OnOffer(problem.offer, body.chart.inverse, np.zeros(body.ambient_dim))
    if problem.actions is not None:
        return ChartOracle.on(problem.actions)
    if (
        isinstance(body, Polytope)
        and body.A is not None
        and most_vertices(len(body.A), body.dim) > FEW_VERTICES
    ):
        normals, levels = body.facets()
        objective, best = np.zeros((2, 1, body.dim))
        return _Programs(
            new_tableau(normals / levels[:, None]), Placement.of(body), np.array([MAX_AGE]), objective, best
        )
    shape = _CUBE if isinstance(body, Box) else _BALL if isinstance(body, Ellipsoid) else _VERTICES
    vertices = Vertices.of(body, needed_by) if shape == _VERTICES else Vertices.none()
    sides = Sides.of(body) if isinstance(body, Box) else Sides.none()
    return _Shape(
        shape, sides, Placement.of(body), vertices, padded(vertices.points.T), np.zeros(len(vertices.points))
    )


class _Shape(NamedTuple):
    """One type for three kinds of body, so that a learner is compiled once for all of them."""

    kind: int
    sides: Sides
    placement: Placement
    vertices: Vertices
    columns: np.ndarray  # the vertices in the chart
    losses: np.ndarray  # theirs; scratch


@choose.register(_Shape)
def _choose_on_shape(shape: _Shape, slope: np.ndarray, point: np.ndarray, action: np.ndarray) -> None:
    if shape.kind == _VERTICES:
        combine(slope, shape.columns, shape.losses)
        best = first_least(shape.losses)
        copy(shape.vertices.points[best], point)
        copy(shape.vertices.actions[best], action)
    elif shape.kind == _CUBE:
        for i in range(len(slope)):
            point[i] = -math.copysign(1.0, slope[i])
        place_corner(shape.sides, point, action)
    else:
        size = math.sqrt(dot(slope, slope))
        for i in range(len(slope)):
            point[i] = -slope[i] / size if size > 0.0 else 0.0
        place(shape.placement, point, action)


class _Programs(NamedTuple):
    """For a polytope with too many vertices to list: each linear program starts at the last one's answer."""

    tableau: Tableau
    placement: Placement
    age: np.ndarray
    objective: np.ndarray  # one row, as is the next
    best: np.ndarray


@choose.register(_Programs)
def _choose_by_program(programs: _Programs, slope: np.ndarray, point: np.ndarray, action: np.ndarray) -> None:
    for i in range(len(slope)):
        programs.objective[0, i] = -slope[i]
    for _ in range(2):  # after a failure it starts afresh
        programs.age[0] = solve_each(programs.tableau, programs.objective, programs.best, programs.age[0])
        if not math.isnan(programs.best[0, 0]):
            copy(programs.best[0], point)
            place(programs.placement, point, action)
            return
    raise ValueError("a linear program over the polytope failed: make it from its vertices, if they are few")


@choose.register(ChartOracle)
def _choose_on_set(charted: ChartOracle, slope: np.ndarray, point: np.ndarray, action: np.ndarray) -> None:
    multiply(charted.columns, slope, charted.slope)
    best_member(charted.oracle, charted.slope, action)
    locate_member(charted, action, point)


class _OnOffer(NamedTuple):
    offer: Offer
    inverse: np.ndarray  # of the chart
    vector: np.ndarray  # scratch, in the user's coordinates


@choose.register(_OnOffer)
def _choose_on_offer(chooser: _OnOffer, slope: np.ndarray, point: np.ndarray, action: np.ndarray) -> None:
    offer, vector = chooser.offer, chooser.vector
    combine(slope, chooser.inverse, vector)
    losses = offer.values[: offer.state.count]
    combine(vector, offer.columns, losses)
    best = first_least(losses)
    pick(offer, best, action)
    copy(offer.columns[:-1, best], vector)
    multiply(chooser.inverse, vector, point)
