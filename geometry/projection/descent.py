"""The step to the minimum of a quadratic on a face, which both active-set searches take.

The face's directions are made conjugate in the user's coordinates. Forming its Hessian instead would square
the condition number of a thin body.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.compiled import kernel
from geometry.compiled.linalg import clear, dot
from geometry.projection.interface import accumulate, apply_metric

# Round-off can make a search circle among equally good faces. So its tolerance starts at that level, and
# grows tenfold after each run of steps that does not end the search, this many times at most.
FIRST_TOLERANCE, LOOSENINGS = 2e-16, 7


class FaceDescent(NamedTuple):
    offset: np.ndarray  # the current point less the anchor
    gradient: np.ndarray
    directions: np.ndarray  # rows that span the face
    moves: np.ndarray  # the same directions in the search's own coordinates
    images: np.ndarray  # the directions times the metric
    step: np.ndarray  # in the search's own coordinates

    @classmethod
    def of(cls, dim: int, ambient_dim: int, own_dim: int) -> "FaceDescent":
        shapes = ambient_dim, ambient_dim, (dim, ambient_dim), (dim, own_dim), (dim, ambient_dim), own_dim
        return cls(*(np.zeros(shape) for shape in shapes))


@kernel
def _stretch(factor: float, x: np.ndarray) -> None:
    for i in range(len(x)):
        x[i] *= factor


@kernel
def descend(face: FaceDescent, count: int, metric: np.ndarray) -> None:
    """Find the step along the first `count` directions, and move the gradient to its end."""
    clear(face.step)
    for j in range(count):
        direction, move, image = face.directions[j], face.moves[j], face.images[j]
        curvature = 0.0
        for _ in range(3):
            removed = 0.0
            for i in range(j):
                overlap = dot(direction, face.images[i])
                if overlap != 0.0:
                    accumulate(-overlap, face.directions[i], direction)
                    accumulate(-overlap, face.moves[i], move)
                    removed += overlap * overlap
            apply_metric(metric, direction, image)
            curvature = dot(direction, image)
            if curvature >= 0.1 * removed:  # otherwise digits were lost, and another pass restores them
                break
        unit = 1.0 / math.sqrt(curvature) if curvature > 0.0 else 0.0
        _stretch(unit, direction)
        _stretch(unit, move)
        _stretch(unit, image)
        length = -dot(face.gradient, direction)
        accumulate(length, move, face.step)
        accumulate(length, image, face.gradient)
