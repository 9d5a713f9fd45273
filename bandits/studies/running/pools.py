"""Workers: the user's executor or local processes, behind one interface."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from bandits.studies.running.execution import execute_batch
from bandits.studies.running.shipping import Parcel

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def _loky() -> Any:
    """Unlike multiprocessing, loky starts workers without running the user's script again."""
    from joblib.externals import loky  # type: ignore[import-untyped]

    return loky


def available_cores() -> int:
    """The cores that this process may use, container limits included."""
    return _loky().cpu_count()


class Pool:
    """Somebody else's executor, which is left running."""

    def __init__(self, executor: Any, window: int) -> None:
        self._executor = executor
        self.window = window  # batches to keep in flight

    def wait(self) -> None:
        """Until there is a worker."""

    def submit(self, parcel: Parcel, seeds: list[int], suspect: bool) -> Future:
        """A `suspect` run may have killed a worker before."""
        return self._executor.submit(execute_batch, parcel, seeds)

    def check(self, thoroughly: bool = False) -> None:
        """Raise if no more results can come, or none that can be trusted."""

    def abandon(self, futures: list[Future]) -> None:
        for future in futures:
            future.cancel()

    def close(self) -> None:
        """Stop whatever was started for this study."""


class LocalPool(Pool):
    """Processes on this machine, replaced if one of them dies."""

    def __init__(self, workers: int, idle_seconds: float | None = None) -> None:
        self._workers, self._idle_seconds = workers, idle_seconds
        self._other_threads = set(threading.enumerate())
        super().__init__(self._start(), 2 * workers)

    def _start(self) -> Any:
        return _loky().ProcessPoolExecutor(
            self._workers,
            timeout=self._idle_seconds,
            initializer=_set_up_worker,
            initargs=(os.getpid(),),
            env=dict.fromkeys(_THREAD_VARIABLES, "1"),
        )

    def submit(self, parcel: Parcel, seeds: list[int], suspect: bool) -> Future:
        with _interrupts_deferred():
            try:
                return super().submit(parcel, seeds, suspect)
            except BrokenExecutor:
                self.close()
                self._executor = self._start()
                return super().submit(parcel, seeds, suspect)

    def abandon(self, futures: list[Future]) -> None:
        """`close` ends them; loky cannot shut down cleanly once a future is cancelled."""

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
        # loky does not wait for this thread. If the process ends first, its semaphore is reported as leaked.
        for thread in set(threading.enumerate()) - self._other_threads:
            if thread.name == "QueueFeederThread":
                thread.join(timeout=1.0)


@contextlib.contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Workers started inside inherit the mask, so Ctrl-C cannot hit one while it is still importing."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _set_up_worker(parent: int) -> None:
    """Runs first in each new worker process."""
    from tqdm import tqdm

    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a killed worker would leak
    # loky takes 300 MB of growth for a leak, warns and replaces the worker. Compiled kernels alone take that.
    # The switch is private. Without it runs are the same, but each new worker has to load its kernels again.
    with contextlib.suppress(AttributeError):
        _loky().process_executor._USE_PSUTIL = False
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is left to the parent
    if os.name == "posix":
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """End this process once its parent has gone, even by kill -9."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
