"""What every convex body offers."""

import contextlib
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from geometry.chart import Chart
from geometry.john.design import Design, Solver
from geometry.projection.facets import FacetProjector
from geometry.projection.interface import EuclideanSearch, minimise, nearest
from geometry.support.arrays import as_directions, as_metric, as_points, require_finite
from geometry.support.limits import MAX_MAGNITUDE, ROUND_OFF

_probed: "weakref.WeakValueDictionary[int, Body]" = weakref.WeakValueDictionary()


class Body(ABC):
    """A non-empty, bounded, convex set, from which a learner picks its actions.

    Bodies are immutable and can be pickled.

    Attributes
    ----------
    chart : Chart
        Coordinates z on the body's affine hull, with w = origin + basis z, in which the body is about as wide
        in every direction. Samplers and learners work in them.
    """

    chart: Chart
    _has_formulas: ClassVar[bool] = False  # which samplers and learners pick by class, subclasses included

    @property
    def ambient_dim(self) -> int:
        """The length of the body's points."""
        return self.chart.basis.shape[0]

    @property
    def dim(self) -> int:
        """The dimension of the affine hull."""
        return self.chart.basis.shape[1]

    @property
    def hull(self) -> "Body":
        """The convex hull: the body itself, unless it is a discrete `ActionSet`."""
        return self

    @abstractmethod
    def contains(self, x: ArrayLike, tol: float = 1e-9) -> bool | np.ndarray:
        """Test whether points are in the body.

        Parameters
        ----------
        x : array_like
            One point, or several as rows.
        tol : float, default 1e-9
            How far outside a point may be, as a share of the body's size.

        Returns
        -------
        bool or ndarray
            An answer for each point.
        """

    @abstractmethod
    def argmin(self, g: ArrayLike) -> np.ndarray:
        """The best action for a linear loss.

        Parameters
        ----------
        g : array_like
            The loss vector.

        Returns
        -------
        ndarray
            A point w of the body that minimises <w, g>.
        """

    def minimisers(self, directions: ArrayLike) -> np.ndarray:
        """`argmin` for many loss vectors at once.

        Parameters
        ----------
        directions : array_like
            The loss vectors, as rows.

        Returns
        -------
        ndarray
            The best action for each, as rows.
        """
        g = as_directions(directions, self.ambient_dim)
        rows = g.reshape(-1, self.ambient_dim)
        # A subclass with an `argmin` of its own must not get the faster route of its base.
        owner = next(kind for kind in type(self).__mro__ if "argmin" in vars(kind))
        batch = vars(owner).get("_minimisers", Body._minimisers)
        return batch(self, rows).reshape(g.shape)

    def _minimisers(self, rows: np.ndarray) -> np.ndarray:
        return np.array([self.argmin(row) for row in rows], float)

    @abstractmethod
    def support(self, directions: ArrayLike) -> np.ndarray:
        """How far the body reaches in some directions.

        Parameters
        ----------
        directions : array_like
            One vector g, or several as rows.

        Returns
        -------
        ndarray
            For each, the largest <w, g> over the body.
        """

    def facets(self) -> tuple[np.ndarray, np.ndarray]:
        """A polytope's inequalities. A ValueError if the body is none, or has too many facets to list.

        Returns
        -------
        A, b : ndarray
            The body is A z ≤ b in the chart, with rows of length 1, none redundant, and b > 0.
        """
        raise ValueError(f"{self!r} is no polytope: it has no facets")

    def vertices(self) -> np.ndarray:
        """A polytope's extreme points. A ValueError if they are too many to list.

        Returns
        -------
        ndarray
            The points, as rows.
        """
        raise ValueError(f"{self!r} is no polytope: it has no list of vertices")

    def chart_vertices(self) -> np.ndarray:
        """A polytope's extreme points, in the chart.

        Returns
        -------
        ndarray
            The points, as rows.
        """
        return self.chart.to_chart(self.vertices())

    def describe(self) -> dict[str, Any]:
        """The constructor's input as plain data.

        Returns
        -------
        dict
            What `body_from_description` rebuilds the body from.
        """
        raise ValueError(f"{type(self).__name__} does not define describe(), so it cannot be saved")

    def project(self, x: ArrayLike, metric: ArrayLike | None = None) -> np.ndarray:
        """The nearest point of the body.

        Parameters
        ----------
        x : array_like
            One point, or several as rows.
        metric : array_like, optional
            A positive definite matrix M. By default the identity, for the Euclidean distance.

        Returns
        -------
        ndarray
            For each x, the point w of the body that minimises (w − x)ᵀ M (w − x).

        Examples
        --------
        >>> import geometry
        >>> geometry.Simplex(2).project([1, 1], metric=[[1, 0], [0, 4]])
        array([0.2, 0.8])
        """
        require_body(self)
        points = as_points(x, "x", self.ambient_dim)
        require_finite(points, "x", MAX_MAGNITUDE)
        matrix = None if metric is None else as_metric("metric", metric, self.ambient_dim)
        rows = np.array(points.reshape(-1, self.ambient_dim), order="C")
        answers = np.tile(self.chart.origin, (len(rows), 1))
        pairs = zip(rows, answers, strict=True)
        if not self.dim:
            converged = True
        elif matrix is None:
            projector = self.euclidean_projector()
            converged = all(nearest(projector, row, out) for row, out in pairs)
        else:
            projector, slope, matrix = self.metric_projector(), np.empty(0), matrix / matrix.max()
            converged = all(minimise(projector, row, slope, matrix, out) for row, out in pairs)
        if not converged:
            raise ValueError("the projection did not converge: the body or metric is too ill-conditioned")
        return answers.reshape(points.shape)

    def metric_projector(self) -> Any:
        """A state for the kernel `minimise`. By default it searches the facets."""
        with if_curved(self, "To project onto it, define its metric_projector"):
            return FacetProjector.of(self.chart, *self.facets())

    def euclidean_projector(self) -> Any:
        """A state for the kernel `nearest`. A body with a formula for it has its own."""
        return EuclideanSearch(self.metric_projector(), np.empty(0), np.empty((0, 0)))

    def contact_points(self, solver: Solver) -> tuple[Design, np.ndarray]:
        """John's design in the chart, and its points in the user's coordinates.

        By default `solver` finds it among the vertices.
        """
        with if_curved(self, "For John's ellipsoid, define its contact_points"):
            vertices = self.chart_vertices()
        design = solver(vertices)
        return design, self.chart.to_body(design.points)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"


def bounding_box(body: Body) -> tuple[np.ndarray, np.ndarray]:
    """The least and the largest value of each coordinate. In a large network, most are always zero."""
    live = np.flatnonzero(body.chart.basis.any(axis=1) | (body.chart.origin != 0))
    low, high = np.zeros((2, body.ambient_dim))
    step = max(1, 2**19 // body.ambient_dim)
    for some in (live[at : at + step] for at in range(0, len(live), step)):
        axes = 1.0 * (some[:, None] == np.arange(body.ambient_dim))
        low[some], high[some] = -body.support(-axes), body.support(axes)
    return low, high


def is_curved(body: Body) -> bool:
    """Whether its class has no way to list vertices."""
    return type(body).vertices is Body.vertices


@contextlib.contextmanager
def if_curved(body: Body, advice: str) -> Iterator[None]:
    """Add to a curved body's refusal of facets or vertices what is needed in their place."""
    try:
        yield
    except ValueError as error:
        if type(error) is not ValueError or not is_curved(body):
            raise
        raise ValueError(f"{error}. {advice}") from None


def verdict(inside: np.ndarray) -> bool | np.ndarray:
    """A plain bool for one point, an array for several."""
    return inside if inside.ndim else bool(inside)


def contains_by_gauge(
    chart: Chart, gauge: Callable[[np.ndarray, np.ndarray], np.ndarray], x: ArrayLike, tol: float
) -> bool | np.ndarray:
    """Membership of the body {gauge ≤ 1} in the chart.

    `gauge(z, noise)` is about the least gauge of a point within `noise`, entry by entry, of each row of z.
    Far from the origin the round-off of x itself outweighs any tolerance.
    """
    points = as_points(x, "x", len(chart.origin))
    rows = points.reshape(-1, len(chart.origin))
    inside = (np.abs(rows) <= 4 * MAX_MAGNITUDE).all(axis=1)
    inside[inside] = chart.spans(rows[inside], tol)
    if len(chart.inverse):
        noise = np.abs(chart.inverse) @ (
            4 * ROUND_OFF * (np.abs(chart.origin) + np.abs(chart.basis).sum(axis=1))
        )
        inside[inside] = gauge(chart.to_chart(rows[inside]), noise) <= 1 + tol
    return verdict(inside.reshape(points.shape[:-1]))


def require_body(body: object) -> None:
    if not isinstance(body, Body):
        raise ValueError(f"body must be a body from the geometry package, not {type(body).__name__}")
    for base in type(body).__mro__[1:]:
        if not vars(base).get("_has_formulas") or id(body) in _probed:
            continue
        _probed[id(body)] = body  # first, since its own `contains` may call `project`
        if _is_reshaped(body, base):
            del _probed[id(body)]
            raise ValueError(
                f"{type(body).__name__} is another set than the {base.__name__} that it derives from, whose "
                "sampler, projection and contact points it would get: derive it from Body or Polytope"
            )


def _is_reshaped(body: Body, base: Any) -> bool:
    """Whether overridden methods disagree with the base's, along the axes and a few other directions."""
    if all(getattr(type(body), name) is getattr(base, name) for name in ("contains", "argmin", "support")):
        return False
    length = body.ambient_dim
    slopes = np.vstack([np.eye(min(length, 32), length), np.random.default_rng(0).normal(size=(32, length))])
    slopes = np.vstack([slopes, -slopes])
    ends, heights = np.array([base.argmin(body, -g) for g in slopes]), base.support(body, slopes)
    slack = 1e-6 * (heights + base.support(body, -slopes)) + 1e-12 * np.abs(slopes * ends).sum(axis=1)
    reached = [body.support(slopes), [g @ body.argmin(-g) for g in slopes]]
    is_cut = np.all(base.contains(body, ends)) and not all(map(body.contains, ends))
    return bool(is_cut or (np.abs(np.array(reached) - heights) > slack).any())
