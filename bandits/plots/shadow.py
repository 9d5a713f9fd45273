"""A panel with a body's shadow on a plane, and on it a snapshot of a learner."""

from typing import Any

import numpy as np

import geometry
from bandits.plots.snapshots import Snapshot
from bandits.plots.style import GREY, palette
from geometry.bodies.body import Body
from geometry.support.arrays import as_reals

_CIRCLE = np.column_stack([f(np.linspace(0, 2 * np.pi, 361)) for f in (np.cos, np.sin)])
_MARGIN = 0.08  # of the view, on each side


def _directions(body: Body, plane: Any) -> tuple[np.ndarray, tuple[str, str] | None]:
    """The two directions to look along, as columns, and their names, unless they mean nothing."""
    d, basis = body.ambient_dim, body.chart.basis
    if plane is None and d <= 2:
        return np.eye(d, 2), ("", "")
    if plane is None and body.dim <= 2:
        return np.linalg.qr(basis)[0] @ np.eye(body.dim, 2), None
    if plane is None:
        first = int(np.flatnonzero(basis.any(axis=1))[0])
        plane = first, next((j for j in range(d) if _are_apart(basis[[first, j]])), first)
    given = as_reals(plane, "plane")
    if given.shape == (2,) and np.isin(given, np.arange(d)).all():
        directions, names = (given[:, None] == np.arange(d)) * 1.0, (f"w[{given[0]:g}]", f"w[{given[1]:g}]")
    elif given.shape == (2, d) and np.isfinite(given).all():
        directions, names = given, ("<w, plane[0]>", "<w, plane[1]>")
    else:
        raise ValueError(
            f"plane must be two coordinates from 0 to {d - 1}, or two vectors of length {d}, not {plane!r}"
        )
    if not _are_apart(directions @ basis):
        raise ValueError(f"the body's shadow on the plane {plane!r} has no area: choose other directions")
    return directions.T, names


def _are_apart(rows: np.ndarray) -> bool:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return bool(lengths.all() and np.linalg.matrix_rank(rows / lengths, 1e-9) == 2)


class Shadow:
    """What all panels of a figure share."""

    def __init__(self, body: Body, plane: Any) -> None:
        self._body, (self._axes, self.names) = body, _directions(body, plane)
        # Directions that are even on a round shadow find the corners of a long one too.
        turn, lengths, _ = np.linalg.svd(self._axes.T @ body.chart.basis, full_matrices=False)
        self._outline = body.minimisers(_CIRCLE[:, : body.dim] / lengths @ turn.T @ self._axes.T) @ self._axes
        self._john: tuple[np.ndarray, np.ndarray] | None = None
        if body.dim == 2:
            john, contacts = geometry.john_ellipsoid(body), geometry.john_exploration(body).points
            root = np.linalg.cholesky(self._axes.T @ john.shape @ self._axes)
            self._john = john.center @ self._axes + _CIRCLE @ root.T, contacts @ self._axes

    @property
    def tallness(self) -> float:
        """Its height over its width, or 1 if it is so thin that it is stretched to fill the panel."""
        across, up = np.ptp(self._outline, axis=0)
        return float(up / across) if 0 < across < 10 * up else 1.0

    def draw(self, ax: Any, snapshot: Snapshot, best: np.ndarray) -> None:
        from matplotlib import rcParams
        from matplotlib.colors import to_rgba

        colours, ink = palette(5), rcParams["text.color"]
        line, mark = rcParams["lines.linewidth"] * 2 / 3, rcParams["lines.markersize"]
        ax.fill(*self._outline.T, facecolor=to_rgba(ink, 0.06), edgecolor=ink, linewidth=line, label="body")
        if self._john:
            ellipse, contacts = self._john
            ax.plot(*ellipse.T, "--", color=GREY, linewidth=line, label="John's ellipsoid")
            ax.plot(*contacts.T, "o", color=colours[1], markersize=0.6 * mark, label="contact points")

        def dots(points: np.ndarray, label: str, size: float, **style: Any) -> None:
            """A point that is there several times is drawn larger."""
            if len(points):
                _, which, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
                sizes = size * mark**2 * np.sqrt(counts[which.ravel()])
                ax.scatter(*(points @ self._axes).T, s=sizes, label=label, **{"linewidths": 0} | style)

        faint = {"color": colours[0], "alpha": 0.35, "zorder": 3}
        if snapshot.has_chains:
            size = min(0.4, 25 / len(snapshot.cloud))  # many large ones would hide the posterior
            dots(snapshot.cloud, "chains", size, color=colours[0], edgecolors=ink, linewidths=0.5, zorder=5)
            dots(snapshot.fresh, "posterior", 0.14, **faint)
        else:
            dots(snapshot.cloud, "posterior", 0.14, **faint)
        mean = {"marker": "D", "color": ax.get_facecolor(), "edgecolors": ink}
        dots(snapshot.mean[None], "mean", 1.1, **mean, linewidths=line, zorder=6)
        marks = {"linewidths": line, "zorder": 7}  # on top, or mean-play's would be hidden
        dots(snapshot.played, "recent actions", 0.6, marker="+", color=colours[2], **marks)
        dots(snapshot.explored, "explored", 2, facecolors="none", edgecolors=colours[1], **marks)
        star = {"markersize": 2.2 * mark, "markeredgecolor": ink, "markeredgewidth": 0.6, "zorder": 4}
        ax.plot(*(best @ self._axes), "*", color=colours[4], label="best action", **star)
        self._frame(ax)

    def _frame(self, ax: Any) -> None:
        """Every panel has the same view, however far a Gaussian's draws spill from the body."""
        seen = np.vstack([self._outline, *(self._john or ())[:1]])
        low, high = seen.min(axis=0), seen.max(axis=0)
        size = np.where(high > low, high - low, (high - low).max())
        (left, bottom), (right, top) = low - _MARGIN * size, high + _MARGIN * size
        ax.set(xlim=(left, right), ylim=(bottom, top))
        ax.set_aspect("equal" if 0.1 < size[0] / size[1] < 10 else "auto")
        if self.names is None:
            ax.set(xticks=[], yticks=[], frame_on=False)
        elif self._body.ambient_dim == 1:
            ax.set_yticks([])
