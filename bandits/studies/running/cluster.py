"""A Dask cluster as a pool."""

import contextlib
import functools
import importlib
import logging
import multiprocessing
import time
import uuid
from concurrent.futures import Future
from typing import Any

from bandits.studies.isolation import ONE_AT_A_TIME
from bandits.studies.planning.environment import release
from bandits.studies.records import Outcome
from bandits.studies.running.execution import execute_batch
from bandits.studies.running.pools import LocalPool, Pool
from bandits.studies.running.shipping import Parcel
from geometry.support.warning import warn

_CONNECT_SECONDS = 10
_LOOK_SECONDS = 1.0  # between two looks at the list of workers


class DaskPool(Pool):
    """A Dask client. Its scheduler reruns the batches of a worker that dies."""

    def __init__(self, client: Any, owned: bool) -> None:
        super().__init__(client.get_executor(pure=False), 64)
        self._client, self._owned = client, owned
        self._study = f"ew-bandits-{uuid.uuid4().hex}"
        self._checked: set[str] = set()
        self._waiting, self._looked = False, -_LOOK_SECONDS

    def wait(self) -> None:
        while not self._look():
            time.sleep(_LOOK_SECONDS / 4)

    def submit(self, parcel: Parcel, seeds: list[int], suspect: bool) -> Future:
        return self._executor.submit(_guarded_batch, parcel, seeds, suspect, self._study)

    def check(self, thoroughly: bool = False) -> None:
        if self._client.status != "running":
            raise ConnectionError("the connection to the Dask scheduler was lost")
        if thoroughly or time.monotonic() - self._looked > _LOOK_SECONDS:
            self._look()

    def _look(self) -> bool:
        """Check the workers that have joined since the last look. False if there are none at all."""
        threads = self._client.nthreads()
        self._looked, self.window = time.monotonic(), max(64, 4 * sum(threads.values()))
        if not threads and not self._waiting:
            state = "left" if self._checked else "yet"
            address = self._client.scheduler.address
            warn(f"the Dask scheduler has no workers {state}: waiting for one ('dask worker {address}')")
        self._waiting = not threads
        new = [name for name in threads if name not in self._checked]
        for address, theirs in self._releases(new).items():
            if theirs != release():
                raise ValueError(
                    f"the Dask worker {address} has {theirs}, and this process has {release()}: "
                    "install the same version everywhere, and restart the workers"
                )
            self._checked.add(address)
        return bool(threads)

    def _releases(self, workers: list[str]) -> dict[str, str]:
        def ask() -> str:  # nested, so that it travels by value to a worker that lacks this module
            try:
                importlib.import_module("bandits")
            except Exception as error:
                return f"no working ew-bandits ({error})"
            try:
                from bandits.studies.planning.environment import release
            except ImportError:
                return "another version of ew-bandits"
            return release()

        return self._client.run(ask, workers=workers, on_error="ignore") if workers else {}

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the connection may be gone
            if self._client.status == "running":
                self._client.set_metadata(self._study, {})
        if self._owned:
            self._client.close()


def _guarded_batch(parcel: Parcel, seeds: list[int], suspect: bool, study: str) -> list[Outcome]:
    """Once a worker has died in the middle of a batch, the study's runs move to child processes.

    The scheduler would otherwise hand a run that crashes to one worker after another.
    """
    from distributed import get_worker
    from distributed.utils import sync

    worker = get_worker()
    ask = functools.partial(sync, worker.loop)
    with ONE_AT_A_TIME:
        busy = ask(worker.scheduler.get_metadata, keys=[study], default={})
        others = ask(worker.scheduler.ncores).keys() - {worker.address}
        if suspect or any(is_busy and address not in others for address, is_busy in busy.items()):
            return _in_a_child(parcel, seeds)
        ask(worker.scheduler.set_metadata, keys=[study, worker.address], value=True)
        try:
            return execute_batch(parcel, seeds)
        finally:
            ask(worker.scheduler.set_metadata, keys=[study, worker.address], value=False)


def _in_a_child(parcel: Parcel, seeds: list[int]) -> list[Outcome]:
    process = multiprocessing.current_process()
    daemon, process.daemon = process.daemon, False  # a nanny's worker is one, and may have no children
    try:
        return _child().submit(parcel, seeds, suspect=False).result()
    finally:
        process.daemon = daemon


@functools.cache
def _child() -> LocalPool:
    return LocalPool(1, idle_seconds=10)


def _connect(address: str) -> DaskPool:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("a scheduler address needs Dask: pip install 'ew-bandits[dask]'") from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # we report its failures ourselves
    try:
        return DaskPool(Client(address, timeout=_CONNECT_SECONDS, set_as_default=False), owned=True)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def remote_pool(executor: Any, workers: int | None) -> Pool:
    """The pool for a scheduler's address, a Dask client or a `concurrent.futures` executor."""
    if isinstance(executor, str):
        return _connect(executor)
    if hasattr(executor, "get_executor"):
        return DaskPool(executor, owned=False)
    if not callable(getattr(executor, "submit", None)):
        raise ValueError(f"executor must be a Dask address, a Dask client or an Executor, not {executor!r}")
    return Pool(executor, 2 * (workers or getattr(executor, "_max_workers", 32)))
