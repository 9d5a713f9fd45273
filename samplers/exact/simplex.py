"""On the simplex the density is ∏ wᵢ^(αᵢ − 1)·exp(−<λ, w>), with λ = max θ − θ ≥ 0.

Its mass is the inverse Laplace transform of ∏ (s + λᵢ)^(−αᵢ) at 1, and each factor wᵢ in a moment raises αᵢ
by 1. The trapezoid rule on a hyperbola through the saddle point c, where Σ αᵢ/(c + λᵢ) = 1, gives these to
rounding error; the textbook sum of residues cancels as soon as two rates are close.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from geometry import Body
from geometry.compiled import inline_kernel, kernel
from geometry.compiled.linalg import add_multiple, clear, dot, multiply
from samplers.interface import (
    checked_size,
    covariance_of,
    draw,
    draw_finely,
    follow,
    mean_of,
    solve_covariance,
)
from samplers.random import log_gamma, uniform

_NODES, _SPACING = 40, 0.1
_SOLVED = 1e-13  # the share of a residual that conjugate gradients may leave
# The upper half of the contour, in widths of the saddle; the lower half is its conjugate. It stays steeper
# than 45°, so that no cluster of poles can make the integrand grow along it.
_TIMES = (np.arange(_NODES) + 0.5) * _SPACING
_CONTOUR = 1 - np.cosh(_TIMES) + 2j * np.sinh(_TIMES)
_TANGENT = 2 * np.cosh(_TIMES) + 1j * np.sinh(_TIMES)  # its derivative, divided by i


class TiltedSimplex(NamedTuple):
    to_chart: np.ndarray  # (k, n); it sends the barycentre to 0
    alpha: np.ndarray
    is_uniform: bool
    rates: np.ndarray  # λ
    saddle: np.ndarray
    weights: np.ndarray  # complex, of the nodes; their real parts sum to 1
    poles: np.ndarray  # complex, (node, i): αᵢ/(s + λᵢ)
    mean: np.ndarray  # of w
    point: np.ndarray  # scratch, as are the rest
    covariance: np.ndarray
    parts: np.ndarray

    @classmethod
    def on(cls, body: Body, alpha: np.ndarray | float = 1.0) -> "TiltedSimplex":
        n, inverse = body.ambient_dim, body.chart.inverse
        return cls(
            to_chart=np.ascontiguousarray(inverse - inverse.mean(axis=1, keepdims=True)),
            alpha=np.full(n, alpha),
            is_uniform=bool(np.all(alpha == 1)),
            rates=np.zeros(n),
            saddle=np.zeros(1),
            weights=np.zeros(_NODES, complex),
            poles=np.zeros((_NODES, n), complex),
            mean=np.zeros(n),
            point=np.zeros(n),
            covariance=np.zeros((n, n)),
            parts=np.zeros((5, n)),
        )


@kernel
def _find_saddle(alpha: np.ndarray, rates: np.ndarray, least: float) -> tuple[float, float]:
    """c and the saddle's width, if the α at the rate 0 is raised to `least`.

    Newton's method on the concave 1/Σ rises to the root from c = that α.
    """
    own = 0.0
    for i in range(len(rates)):
        own = max(own, alpha[i] * (rates[i] == 0.0))
    c = max(own, least)
    added = c - own
    while True:
        first, second = added / c, added / c**2
        for i in range(len(rates)):
            first += alpha[i] / (c + rates[i])
            second += alpha[i] / (c + rates[i]) ** 2
        if not first > 1.0 + 1e-6:
            return c, 1.0 / math.sqrt(second)
        c += first * (first - 1.0) / second


@inline_kernel
def _integrand(simplex: TiltedSimplex, c: float, offset: complex, poles: np.ndarray) -> complex:
    """At s = c + offset, as a share of that at c. It writes the `poles`.

    A complex power is slow, so factors with the same α are multiplied first. Each turns the product clockwise
    by less than π, and the whole turns are counted, since a power depends on them.
    """
    alpha, exponent, product, turns = simplex.alpha, offset, 1.0 + 0j, 0.0
    for i in range(len(poles)):
        gap = c + simplex.rates[i] + offset
        pole = gap.conjugate() * (1.0 / (gap.real**2 + gap.imag**2))
        poles[i], turned = alpha[i] * pole, product * (pole * (c + simplex.rates[i]))
        turns += (product.imag < 0.0) & (turned.imag >= 0.0)
        product, size = turned, turned.real**2 + turned.imag**2
        is_last = i + 1 == len(poles)
        if is_last and alpha[i] == 1.0:
            break
        if is_last or alpha[i + 1] != alpha[i] or size < 1e-200:
            angle = math.atan2(product.imag, product.real) - 2.0 * math.pi * turns
            exponent += alpha[i] * complex(0.5 * math.log(size), angle)
            product, turns = 1.0 + 0j, 0.0
    return cmath.exp(exponent) * product


@kernel
def _integrate(simplex: TiltedSimplex) -> None:
    rates, weights, poles = simplex.rates, simplex.weights, simplex.poles
    simplex.saddle[0] = _find_saddle(simplex.alpha, rates, 0.0)[0]
    c, width = _find_saddle(simplex.alpha, rates, 1.0)  # a small α's own is too near the branch point at 0
    mass = 0.0
    for node in range(_NODES):
        weights[node] = _TANGENT[node] * _integrand(simplex, c, width * _CONTOUR[node], poles[node])
        mass += weights[node].real
    for node in range(_NODES):
        weights[node] /= mass
    whole = 0.0
    for i in range(len(rates)):
        total = 0.0
        for node in range(_NODES):
            total += (weights[node] * poles[node, i]).real
        simplex.mean[i], whole = total, whole + total
    for i in range(len(rates)):  # or the chart would pass the largest weight's error on to the smallest
        simplex.mean[i] /= whole


@kernel
def _slopes(simplex: TiltedSimplex, x: np.ndarray, out: np.ndarray) -> None:
    """out = the slope of <x, z> in the weights w"""
    clear(out)
    for j in range(len(x)):
        add_multiple(x[j], simplex.to_chart[j], out)


@follow.register(TiltedSimplex)
def _follow(simplex: TiltedSimplex, theta: np.ndarray) -> None:
    checked_size(theta)
    rates = simplex.rates
    _slopes(simplex, theta, rates)
    top = rates[0]
    for rate in rates:
        top = max(top, rate)
    for i in range(len(rates)):
        rates[i] = top - rates[i]
    _integrate(simplex)


@mean_of.register(TiltedSimplex)
def _mean_of(simplex: TiltedSimplex, out: np.ndarray) -> None:
    multiply(simplex.to_chart, simplex.mean, out)


@kernel
def _covariance_of_weights(simplex: TiltedSimplex) -> None:
    covariance, mean, n = simplex.covariance, simplex.mean, len(simplex.mean)
    real, imaginary = simplex.parts[0], simplex.parts[1]
    for i in range(n):
        clear(covariance[i])
    for node in range(_NODES):
        for i in range(n):
            real[i], imaginary[i] = simplex.poles[node, i].real, simplex.poles[node, i].imag
        for i in range(n):
            factor, row = simplex.weights[node] * simplex.poles[node, i], covariance[i]
            for j in range(n):
                row[j] += factor.real * real[j] - factor.imag * imaginary[j]
    top = 0
    for i in range(n):
        covariance[i, i] *= 1.0 + 1.0 / simplex.alpha[i]
        add_multiple(-mean[i], mean, covariance[i])
        top = i if mean[i] > mean[top] else top
    # Near a corner the variance of the largest weight cancels; rows sum to zero, so take it from the others.
    covariance[top, top] = 0.0
    for i in range(n):
        if i != top:
            covariance[i, top] = 0.0
            total = 0.0
            for j in range(n):
                total += covariance[i, j]
            covariance[i, top] = covariance[top, i] = -total
            covariance[top, top] += total


@covariance_of.register(TiltedSimplex)
def _covariance_of(simplex: TiltedSimplex, mean: np.ndarray, out: np.ndarray) -> None:
    _covariance_of_weights(simplex)
    row = simplex.point
    for i in range(len(out)):
        clear(row)
        for j in range(len(row)):
            add_multiple(simplex.to_chart[i, j], simplex.covariance[j], row)
        for j in range(i + 1):
            out[i, j] = out[j, i] = dot(simplex.to_chart[j], row)


@kernel
def _add_low_rank(simplex: TiltedSimplex, share: float, x: np.ndarray, out: np.ndarray) -> None:
    """out += share·(the covariance of w, less its diagonal part)·x"""
    add_multiple(-share * dot(simplex.mean, x), simplex.mean, out)
    for node in range(_NODES):
        poles, real, imaginary = simplex.poles[node], 0.0, 0.0
        for i in range(len(x)):
            real, imaginary = real + poles[i].real * x[i], imaginary + poles[i].imag * x[i]
        factor = share * simplex.weights[node] * complex(real, imaginary)
        for i in range(len(x)):
            out[i] += factor.real * poles[i].real - factor.imag * poles[i].imag


@solve_covariance.register(TiltedSimplex)
def _solve_covariance(simplex: TiltedSimplex, share: float, ridge: float, x: np.ndarray) -> None:
    """The covariance of w is a diagonal plus a term for each node, which together are nearly of rank two.

    So conjugate gradients, scaled by that diagonal, need only a few steps. The chart must be regular.
    """
    parts, n = simplex.parts, len(simplex.point)
    diagonal, solution, residual, direction, product = parts[0], parts[1], parts[2], parts[3], parts[4]
    stretch = dot(simplex.to_chart[0], simplex.to_chart[0])  # of a squared length, from w to the chart
    _slopes(simplex, x, residual)
    for i in range(n):
        diagonal[i], solution[i], direction[i] = ridge / stretch, 0.0, 0.0
    for node in range(_NODES):
        for i in range(n):
            diagonal[i] += (
                share * (simplex.weights[node] * simplex.poles[node, i] ** 2).real / simplex.alpha[i]
            )
    first, last = 0.0, math.inf
    for _ in range(4 * _NODES):
        size = 0.0
        for i in range(n):
            size += residual[i] ** 2 / diagonal[i]
        first = first or size
        if size <= _SOLVED**2 * first:
            for j in range(len(x)):
                x[j] = dot(simplex.to_chart[j], solution) / stretch**2
            return
        for i in range(n):
            direction[i] = residual[i] / diagonal[i] + size / last * direction[i]
            product[i] = diagonal[i] * direction[i]
        _add_low_rank(simplex, share, direction, product)
        step, last = size / dot(direction, product), size
        add_multiple(step, direction, solution)
        add_multiple(-step, product, residual)
    raise ValueError("the second moment of the actions is singular: gamma is too small")


@inline_kernel
def _draw_gammas(simplex: TiltedSimplex, rng: np.ndarray, w: np.ndarray) -> None:
    """One of shape αᵢ for each i, all in one unknown unit."""
    if simplex.is_uniform:
        for i in range(len(w)):
            w[i] = -math.log(uniform(rng))
        return
    top = -math.inf
    for i in range(len(w)):
        w[i] = log_gamma(rng, simplex.alpha[i])
        top = max(top, w[i])
    for i in range(len(w)):
        w[i] = math.exp(w[i] - top)


@kernel
def _draw_weights(simplex: TiltedSimplex, rng: np.ndarray, w: np.ndarray) -> None:
    """Normalised gammas of rates c + λ have the prior's density times (c + <λ, w>)^(−Σα).

    For α = 1, about 1 in √n or more is kept. A smaller α keeps about √α as many under a steep tilt.
    """
    c = simplex.saddle[0]
    while True:
        _draw_gammas(simplex, rng, w)
        total = shape = 0.0
        for i in range(len(w)):
            w[i] /= c + simplex.rates[i]
            total, shape = total + w[i], shape + simplex.alpha[i]
        if is_kept(rng, shape, c + dot(simplex.rates, w) / total):
            break
    for i in range(len(w)):
        w[i] /= total


@inline_kernel
def is_kept(rng: np.ndarray, shape: float, level: float) -> bool:
    """True with a chance proportional to level^shape·exp(−level). A lower bound saves many logarithms."""
    chance = uniform(rng)
    if chance <= 1.0 - (level - shape) ** 2 / level:
        return True
    return math.log(chance) <= shape - level + shape * math.log(level / shape)


@draw.register(TiltedSimplex)
def _draw(simplex: TiltedSimplex, rng: np.ndarray, out: np.ndarray) -> None:
    _draw_weights(simplex, rng, simplex.point)
    multiply(simplex.to_chart, simplex.point, out)


@draw_finely.register(TiltedSimplex)
def _draw_finely(simplex: TiltedSimplex, rng: np.ndarray, out: np.ndarray) -> None:
    _draw_weights(simplex, rng, out)
