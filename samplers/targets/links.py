"""The loss of a prediction p = <w, x> for a target y: for one point, and for eight at once."""

import math

import numpy as np

from geometry.compiled import inline_kernel, kernel
from geometry.compiled.elementary import exp, log, log1p
from geometry.compiled.lanes import WIDTH, Lanes, fma, load, maximum, store, where

SQUARED, LOGISTIC, ABSOLUTE, LOG, PORTFOLIO, CUSTOM = range(3, 9)  # a loop's rules have the lower numbers
KINDS = {"squared": SQUARED, "logistic": LOGISTIC, "absolute": ABSOLUTE, "log": LOG, "portfolio": PORTFOLIO}
TINY = 1e-300  # stands for 0 under a logarithm


@kernel
def link(kind: int, p: float, y: float) -> tuple[float, float, float]:
    """The loss of the prediction p, and its first two derivatives."""
    if kind == SQUARED:
        return (p - y) ** 2, 2.0 * (p - y), 2.0
    if kind == ABSOLUTE:
        return abs(p - y), 1.0 if p > y else -1.0 if p < y else 0.0, 0.0
    if kind == LOGISTIC:
        small = math.exp(-abs(p))
        wrong = (small if y * p > 0.0 else 1.0) / (1.0 + small)
        return max(-y * p, 0.0) + math.log1p(small), -y * wrong, small / (1.0 + small) ** 2
    value = slope = curvature = 0.0  # a portfolio's loss is the log loss with y = 1
    if y > 0.0:
        value, slope, curvature = -y * math.log(p), -y / p, y / p**2
    if y < 1.0:
        rest = 1.0 - y
        return value - rest * math.log1p(-p), slope + rest / (1.0 - p), curvature + rest / (1.0 - p) ** 2
    return value, slope, curvature


@inline_kernel
def squared_evidence(eta: float, miss: float, gain: float) -> float:
    """ln E exp(−η(p − y)²), for a Gaussian p of variance gain/(2η) whose mean is `miss` away from y."""
    return -math.log1p(gain) / 2 - eta * miss**2 / (1 + gain)


@inline_kernel
def _losses(kind: int, p: Lanes, y: float) -> Lanes:
    if kind == LOGISTIC:
        return maximum(-y * p, 0.0) + log1p(exp(-abs(p)))
    if kind == SQUARED:
        return (p - y) * (p - y)
    if kind == ABSOLUTE:
        return abs(p - y)
    value = -y * log(maximum(p, TINY))
    return value if y == 1.0 else value - (1.0 - y) * log(maximum(1.0 - p, TINY))


@inline_kernel
def _slopes(kind: int, p: Lanes, y: float) -> Lanes:
    if kind == LOGISTIC:
        return -y / (1.0 + exp(y * p))
    if kind == SQUARED:
        return 2.0 * (p - y)
    if kind == ABSOLUTE:
        return where(p > y, 1.0, -1.0)
    return (1.0 - y) / maximum(1.0 - p, TINY) - y / maximum(p, TINY)


@kernel
def to_losses(kind: int, predictions: np.ndarray, y: float) -> None:
    """Replace each prediction by its loss. Here and below, they come in whole groups of lanes."""
    for group in range(len(predictions) // WIDTH):
        store(predictions, group, _losses(kind, load(predictions, group), y))


@kernel
def to_slopes(kind: int, predictions: np.ndarray, y: float) -> None:
    """Replace each prediction by its loss's derivative."""
    for group in range(len(predictions) // WIDTH):
        store(predictions, group, _slopes(kind, load(predictions, group), y))


@inline_kernel
def add_losses(kind: int, predictions: np.ndarray, y: float, sums: np.ndarray, products: np.ndarray) -> None:
    """Add each loss to sum + ln(product). A factor, at most 2, saves the logistic loss a logarithm."""
    for group in range(len(predictions) // WIDTH):
        p = load(predictions, group)
        if kind == LOGISTIC:
            store(sums, group, load(sums, group) + maximum(-y * p, 0.0))
            store(products, group, fma(load(products, group), exp(-abs(p)), load(products, group)))
        else:
            store(sums, group, load(sums, group) + _losses(kind, p, y))
