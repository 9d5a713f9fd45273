"""Walks pause for Ctrl-C wherever the clock says, and use several threads. Neither shows in their draws."""

import threading
import time

import numpy as np
import pytest

import samplers
from geometry import Box
from geometry.support import progress
from geometry.support.threads import Team, one_thread
from samplers.walks import WALKS

BOX, THETA = Box([0, 0, 0], [1, 2, 3]), np.array([1.0, -2.0, 0.5])


def cut_every(size, monkeypatch):
    def slices(self, start, stop):
        return ((first, min(first + size, stop)) for first in range(start, stop, size))

    monkeypatch.setattr(progress.Pace, "slices", slices)


@pytest.mark.parametrize("method", WALKS)
@pytest.mark.slow
def test_draws_do_not_depend_on_the_cuts(method, monkeypatch):
    found = []
    for size in (1, 7, 10**9):
        cut_every(size, monkeypatch)
        found.append(samplers.sample(BOX, THETA, 300, 20, method, steps=11).points)
    np.testing.assert_array_equal(found[0], found[2])
    np.testing.assert_array_equal(found[1], found[2])


@pytest.mark.parametrize("method", ["exact", *WALKS])
@pytest.mark.slow
def test_draws_do_not_depend_on_the_threads(method):
    one, two, three = (samplers.sample(BOX, THETA, 50, 37, method, threads=count) for count in (1, 2, 3))
    np.testing.assert_array_equal(one.points, two.points)
    np.testing.assert_array_equal(one.points, three.points)
    assert one.acceptance == three.acceptance
    assert len(np.unique(one.points[:, -1, 0])) == 37


def test_an_interrupt_stops_every_thread():
    done = []

    def work(member, first, last):
        if member == 0 and first:
            raise KeyboardInterrupt
        time.sleep(0.05 * (last - first))
        done.append(last - first)

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        Team(3, 3).run(work, pieces=1000)
    assert sum(done) < 100 and threading.active_count() <= before


def test_a_studys_run_keeps_to_one_thread():
    with one_thread():
        assert Team(8, 4).size == 1
    assert Team(8, 4).size == 4
