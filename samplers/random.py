"""Random numbers for kernels: NumPy's SFC64 generator, as one stream or as a stream in each lane."""

import math
from typing import Any

import numpy as np

from geometry.compiled import inline_kernel, kernel
from geometry.compiled.elementary import log, polynomial
from geometry.compiled.lanes import WIDTH, Lanes, fma, from_bits, load, sqrt, store
from geometry.support.seeds import as_source

_ONE_BITS = np.uint64(0x3FF0000000000000)
_1, _3, _11, _12, _24, _40 = np.array([1, 3, 11, 12, 24, 40], dtype=np.uint64)
_SINE_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(7, -1, -1))
_COSINE_SERIES = tuple((-1) ** n / math.factorial(2 * n) for n in range(8, -1, -1))


def stream(seed: np.random.SeedSequence | int) -> np.ndarray:
    """Make a source of random numbers that kernels can use.

    Parameters
    ----------
    seed : numpy.random.SeedSequence or int
        Each call with the same `SeedSequence` gives a new, independent stream.

    Returns
    -------
    ndarray
        The stream's state, which each draw changes in place.
    """
    return np.array(np.random.SFC64(as_source(seed).spawn(1)[0]).state["state"]["state"], dtype=np.uint64)


def lane_streams(seed: np.random.SeedSequence) -> np.ndarray:
    """The state of an independent stream for each lane."""
    return np.column_stack([stream(seed) for _ in range(WIDTH)])


def many_streams(seed: np.random.SeedSequence | None, count: int, *lanes: int) -> np.ndarray:
    """The states of so many streams, or of so many sets of lanes. Far quicker than `stream` for each."""
    source = np.random.default_rng(seed.spawn(1)[0] if seed else 0)
    return source.integers(2**64, size=(count, 4, *lanes), dtype=np.uint64)


@inline_kernel
def _advance(a: Any, b: Any, c: Any, counter: Any) -> tuple[Any, Any, Any, Any, Any]:
    word = a + b + counter
    return word, b ^ (b >> _11), c + (c << _3), ((c << _24) | (c >> _40)) + word, counter + _1


@inline_kernel
def uniform(rng: np.ndarray) -> float:
    """Draw a uniform number.

    Parameters
    ----------
    rng : ndarray
        What `stream` returned.

    Returns
    -------
    float
        A number in (0, 1), ends excluded.
    """
    word, rng[0], rng[1], rng[2], rng[3] = _advance(rng[0], rng[1], rng[2], rng[3])
    return (np.int64(word >> _12) + 0.5) * 2.0**-52


@inline_kernel
def uniforms(rng: np.ndarray) -> Lanes:
    """`uniform` in each lane."""
    word, a, b, c, counter = _advance(load(rng, 0), load(rng, 1), load(rng, 2), load(rng, 3))
    store(rng, 0, a)
    store(rng, 1, b)
    store(rng, 2, c)
    store(rng, 3, counter)
    return from_bits((word >> _12) | _ONE_BITS) - (1.0 - 2.0**-53)


@inline_kernel
def index(rng: np.ndarray, count: int) -> int:
    """Draw a uniform whole number.

    Parameters
    ----------
    rng : ndarray
        What `stream` returned.
    count : int
        How many there are to choose from.

    Returns
    -------
    int
        One of 0, …, count − 1.
    """
    return min(int(uniform(rng) * count), count - 1)


@inline_kernel
def running_sums(probabilities: np.ndarray, out: np.ndarray) -> None:
    """Write what `choice` takes."""
    total = 0.0
    for i in range(len(out)):
        total += probabilities[i]
        out[i] = total


@inline_kernel
def choice(rng: np.ndarray, cumulative: np.ndarray) -> int:
    """An index, drawn with the probabilities whose running sums (to any total) are given."""
    target, low, high = uniform(rng) * cumulative[-1], 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] < target:
            low = middle + 1
        else:
            high = middle
    return low


@inline_kernel
def normal(rng: np.ndarray) -> float:
    """Draw a normal number.

    Parameters
    ----------
    rng : ndarray
        What `stream` returned.

    Returns
    -------
    float
        A number with mean 0 and variance 1.
    """
    return math.sqrt(-2.0 * math.log(uniform(rng))) * math.cos(2.0 * math.pi * uniform(rng))


@kernel
def fill_normal(rng: np.ndarray, out: np.ndarray) -> None:
    """Draw standard normal numbers for eight chains at once, by the Box–Muller method.

    Parameters
    ----------
    rng : ndarray
        A walk's `chains.rng`.
    out : ndarray
        Receives them, in rows of eight.
    """
    if rng.ndim != 2:  # decided at compile time. One stream would be read past its end.
        raise ValueError(
            "fill_normal is for a walk's chains.rng: with one stream, call normal for each entry"
        )
    rows = out.size // WIDTH
    for row in range(0, rows, 2):
        radius = sqrt(-2.0 * log(uniforms(rng)))
        quarter = (uniforms(rng) - 0.5) * (math.pi / 2)  # of the angle: short series do here
        cosine = polynomial(_COSINE_SERIES, quarter * quarter)
        sine = quarter * polynomial(_SINE_SERIES, quarter * quarter)
        for _ in range(2):
            cosine, sine = fma(cosine, cosine, -sine * sine), 2.0 * sine * cosine
        store(out, row, radius * cosine)
        if row + 1 < rows:
            store(out, row + 1, radius * sine)


@kernel
def gamma(rng: np.ndarray, shape: float) -> float:
    """Gamma(shape ≥ 1), by Marsaglia and Tsang, "A Simple Method for Generating Gamma Variables"."""
    d = shape - 1.0 / 3.0
    while True:
        x = normal(rng)
        v = (1.0 + x / math.sqrt(9.0 * d)) ** 3
        if v > 0.0 and math.log(uniform(rng)) < 0.5 * x * x + d * (1.0 - v + math.log(v)):
            return d * v


@kernel
def log_gamma(rng: np.ndarray, shape: float) -> float:
    """The logarithm of a gamma variable, which at a small shape would itself underflow.

    Below 1 it is method GS of Ahrens and Dieter, "Computer Methods for Sampling from Gamma, Beta, Poisson and
    Binomial Distributions".
    """
    if shape >= 1.0:
        return math.log(gamma(rng, shape))
    while True:
        place, level = (1.0 + shape / math.e) * uniform(rng), uniform(rng)
        if place <= 1.0:
            value = math.log(place) / shape
            size = math.exp(value) if value > -40.0 else 0.0
            if level <= 1.0 - size or level <= math.exp(-size):
                return value
        else:
            value = math.log(-math.log(1.0 / math.e - (place - 1.0) / shape))
            if level <= math.exp((shape - 1.0) * value):
                return value
