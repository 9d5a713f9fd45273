"""What holds a posterior over rows. Its `state` also has the kernels `mean_of` and `draw`.

Unlike a tracker's, all its points are in the user's coordinates.
"""

from typing import Any, Protocol

import numpy as np

from geometry.compiled import generic


@generic
def absorb(state: Any, x: np.ndarray, y: float) -> Any:
    """Learn from a row; or, if that needs Python, change nothing and return False."""


@generic
def log_evidence(state: Any, x: np.ndarray, y: float) -> Any:
    """ln E exp(−η·loss), for a row that may come next."""


class Holder(Protocol):
    state: Any
    is_exact: bool  # whether it holds the very posterior, up to the error of sampling

    def take(self, rows: np.ndarray) -> bool:
        """Learn from the last of the rows so far, which `absorb` left. False if only particles can."""

    @property
    def log_normaliser(self) -> float:
        """ln of the prior's mean of exp(−η·total loss)."""

    @property
    def covariance(self) -> np.ndarray: ...
