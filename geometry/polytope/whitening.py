"""Coordinates that suit a table of rows, for charts and for John's design."""

from typing import Any

import numpy as np


def squared_lengths(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)


def whitening(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """T for which the rows of `rows T` have the identity as their weighted second moment."""
    return np.linalg.inv(np.linalg.cholesky(rows.T @ (rows * weights[:, None]))).T


def spanning_rows(rows: Any, share: float, lengths: np.ndarray | None = None) -> tuple[list[int], np.ndarray]:
    """Gram–Schmidt: the indices of rows that form a basis, and an orthonormal axis for each.

    Each is the first row whose distance² from the span of those before it is this share of the largest.
    Given their squared `lengths`, the rows need only be indexed and multiplied by a vector.
    """
    dim = rows.shape[1]
    chosen, axes = [], np.zeros((dim, dim))
    lengths = squared_lengths(rows) if lengths is None else lengths.copy()
    for j in range(dim):
        chosen.append(int(np.argmax(lengths >= share * lengths.max())))
        row = rows[chosen[j]]
        axis = row - (axes[:j] @ row) @ axes[:j]
        axes[j] = axis / np.linalg.norm(axis)
        lengths -= (rows @ axes[j]) ** 2
    return chosen, axes
