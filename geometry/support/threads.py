"""Sharing compiled work between threads, so that Ctrl-C still stops it."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar

from geometry.support.progress import Pace

_is_alone: ContextVar[bool] = ContextVar("is_alone", default=False)


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Within it, work is not shared, as in a study, whose other runs have the other cores."""
    token = _is_alone.set(True)
    try:
        yield
    finally:
        _is_alone.reset(token)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Team:
    """Divides `count` items among at most `threads` members."""

    def __init__(self, count: int, threads: int) -> None:
        self.size = 1 if _is_alone.get() else max(min(threads, count), 1)
        self._ends = [count * member // self.size for member in range(self.size + 1)]
        self._paces = [Pace() for _ in range(self.size)]

    def run(self, work: Callable[[int, int, int], object], pieces: int = 1) -> None:
        """Call `work(member, first, last)` until each item's pieces are done, all by the same member."""
        stop = threading.Event()

        def share(member: int) -> None:
            first, last = (end * pieces for end in self._ends[member : member + 2])
            for piece in self._paces[member].slices(first, last):
                if stop.is_set():
                    return
                work(member, *piece)

        if self.size == 1:
            return share(0)
        work(0, 0, 0)  # kernels are compiled here, where Ctrl-C reaches
        with ThreadPoolExecutor(self.size - 1) as pool:
            try:
                others = [pool.submit(share, member) for member in range(1, self.size)]
                share(0)
                for other in others:
                    other.result()
            finally:
                stop.set()
