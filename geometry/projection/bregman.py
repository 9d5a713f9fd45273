"""Bregman projection for any mirror map, by Newton's method with an exact matrix projection as its step.

The caller owns the mirror map, so it can be compiled or plain Python:

    restart(search)
    while True:
        write ∇F*(search.point) to search.natural and ∇²F*(search.point) to search.hessian
        if not advance(search, target):
            break

This leaves in `search.point` the minimiser of F*(w) − <target, w> over the body, shrunk towards its centre by
the share `MARGIN`: a mirror map is infinite on the edge of its domain, which the body may touch.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from geometry.chart import Chart
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.linalg import dot
from geometry.projection.interface import apply_metric, minimise

MARGIN = 1e-10
_MOST_EVALUATIONS = 500
_SHORT_STEP = 1e-7  # of the body's width; the error after it is about its square


class BregmanProjector(NamedTuple):
    point: np.ndarray
    natural: np.ndarray
    hessian: np.ndarray
    projector: Any
    center: np.ndarray
    widths: np.ndarray
    base: np.ndarray  # where the last step began, before shrinking
    base_natural: np.ndarray
    base_diagonal: np.ndarray
    step: np.ndarray
    slope: np.ndarray
    progress: np.ndarray  # the share of the step that is being tried, and the step's curvature
    evaluations: np.ndarray  # in this search; negative once it has failed

    @classmethod
    def of(cls, chart: Chart, projector: Any) -> "BregmanProjector":
        d, center = len(chart.origin), chart.origin
        return cls(
            point=center.copy(),
            natural=np.zeros(d),
            hessian=np.zeros((d, d)),
            projector=projector,
            center=center.copy(),
            widths=np.linalg.norm(chart.basis, axis=1),
            base=center.copy(),
            base_natural=np.zeros(d),
            base_diagonal=np.zeros(d),
            step=np.zeros(d),
            slope=np.zeros(d),
            progress=np.zeros(2),
            evaluations=np.zeros(1, np.int64),
        )


@inline_kernel
def restart(search: BregmanProjector) -> None:
    """Begin a search from the last answer."""
    search.evaluations[0] = 0


@inline_kernel
def has_converged(search: BregmanProjector) -> bool:
    return search.evaluations[0] >= 0


@inline_kernel
def _try(search: BregmanProjector, share: float) -> None:
    search.progress[0] = share
    for i in range(len(search.point)):
        end = search.base[i] + share * search.step[i]
        search.point[i] = end + MARGIN * (search.center[i] - end)


@inline_kernel
def _settled(search: BregmanProjector) -> bool:
    """Whether the step was short, and the quadratic model true along it."""
    for i in range(len(search.point)):
        round_off = 1e-15 * (abs(search.point[i]) + abs(search.natural[i]) / search.hessian[i, i])
        if abs(search.step[i]) > _SHORT_STEP * search.widths[i] + round_off:
            return False
        if not abs(search.hessian[i, i] - search.base_diagonal[i]) <= 0.01 * search.base_diagonal[i]:
            return False
    return search.progress[0] == 1.0


@inline_kernel
def _overshot(search: BregmanProjector, target: np.ndarray) -> bool:
    """Whether the objective rises steeply at the point that is being tried."""
    slope = rise = 0.0
    for i in range(len(target)):
        slope += (search.natural[i] - target[i]) * search.step[i]
        rise += (search.natural[i] - search.base_natural[i]) * search.step[i]
    return not (abs(rise) < math.inf and (slope <= 0.0 or rise <= 1.25 * search.progress[1]))


@kernel
def advance(search: BregmanProjector, target: np.ndarray) -> bool:
    """Move the point, and return whether the mirror map is wanted there."""
    search.evaluations[0] += 1
    if search.evaluations[0] > _MOST_EVALUATIONS:
        search.evaluations[0] = -1
        return False
    if search.evaluations[0] > 1:
        if _settled(search):
            return False
        if _overshot(search, target):
            _try(search, search.progress[0] / 2)
            return True
    for i in range(len(target)):
        search.base[i] += search.progress[0] * search.step[i]
        search.base_natural[i], search.base_diagonal[i] = search.natural[i], search.hessian[i, i]
        search.slope[i] = search.natural[i] - target[i]
    converged = minimise(search.projector, search.base, search.slope, search.hessian, search.step)
    for i in range(len(target)):
        search.step[i] -= search.base[i]
    apply_metric(search.hessian, search.step, search.slope)
    search.progress[1] = dot(search.step, search.slope)
    _try(search, 1.0)
    if not converged:
        search.evaluations[0] = _MOST_EVALUATIONS
    return True
