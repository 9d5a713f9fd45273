"""Reflective HMC looks only at the facets within reach. A flight that looks at all must end where it does."""

import numpy as np
import pytest

import geometry
from geometry.compiled.lanes import WIDTH
from samplers.walks import step_all

pytestmark = pytest.mark.slow


def plain_flight(A, b, y, velocity, force, duration):
    """The end of the parabola, reflected at A y = b, and the number of reflections."""
    for bounces in range(10_000):
        pull, speed, slack = A @ force, A @ velocity, b - A @ y
        root = np.sqrt((speed**2 + 2 * pull * slack).astype(complex))
        times = (root - speed) / pull  # the root at which the slack is falling
        times = np.where((times.imag == 0) & (times.real > 0), times.real, np.inf)
        t, normal = min(times.min(), duration), A[times.argmin()]
        y, velocity = y + t * velocity + t * t / 2 * force, velocity + t * force
        if t == duration:
            return y, bounces
        velocity, duration = velocity - 2 * (normal @ velocity) / (normal @ normal) * normal, duration - t
    raise AssertionError("the flight does not end")


@pytest.mark.parametrize(("k", "m", "size"), [(3, 9, 30), (12, 45, 3), (12, 45, 100), (9, 700, 10)])
def test_flights_end_where_plain_ones_do(k, m, size, warm):
    rng = np.random.default_rng(0)
    normals = rng.normal(size=(m, k))
    body = geometry.Polytope(normals, np.linalg.norm(normals, axis=1))
    (A, b), theta = body.facets(), size * rng.normal(size=k)
    move, chains = warm(body, "reflective-hmc", WIDTH, theta)
    axes, bounces = chains.rounding.axes, 0
    for _ in range(40):
        starts = chains.points[0].T.copy()
        step_all(move, chains, 1)
        for lane, start in enumerate(starts):
            flight = chains.direction[:, lane], axes @ theta, move.durations[lane]
            shift, count = plain_flight(A @ axes.T, b - A @ start, np.zeros(k), *flight)
            np.testing.assert_allclose(chains.points[0, :, lane], start + shift @ axes, atol=1e-7)
            bounces += count
    assert bounces > 40 * WIDTH
    np.testing.assert_allclose(chains.slacks[0], b[:, None] - A @ chains.points[0], atol=1e-12)
