"""Deciding where runs are made, and sending them there in batches."""

import queue
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from bandits.studies.planning.plan import Job
from bandits.studies.planning.users_code import UsersCode
from bandits.studies.records import Outcome
from bandits.studies.running.cluster import remote_pool
from bandits.studies.running.execution import execute, execute_batch, failure
from bandits.studies.running.pools import LocalPool, Pool, available_cores
from bandits.studies.running.shipping import CannotTravel, CarriesState, Packer
from geometry.support.progress import announced
from geometry.support.warning import warn

_WORTH_WORKERS = 5.0  # seconds of work below which starting workers gains nothing
_BATCH_SECONDS = 0.25  # of runs in a batch: dwarfs the cost of sending it, and is little to lose
_SET_UP_SECONDS = 0.002  # of a run, besides its rounds
_PYTHON_ROUND_SECONDS = 2e-5
_COMPILED_ROUND_SECONDS = 1e-6
_TRIAL_ROUNDS = 200
_OWN_BAR_ROUNDS = 100_000  # a run this long shows its own progress
_WAITING = "waiting for the workers, which may have to compile"

Keep = Callable[[str, int, Outcome], None]


@dataclass(eq=False)
class Work:
    """A setting's seeds that have yet to be run."""

    id: str
    label: str
    job: Job
    code: list[UsersCode]
    seeds: deque[int]
    batch_size: int = 1
    told_of_state: bool = False  # whether the user has been told that its runs change what they share


def dispatch(work: list[Work], keep: Keep, workers: int | None, executor: Any, progress: bool | None) -> None:
    """Make every run, and hand each outcome to `keep` as it arrives."""
    waiting = deque(sorted(work, key=lambda item: -item.job.horizon))  # short runs last, to even out the end
    if executor is not None:
        pool = remote_pool(executor, workers)
    else:
        cores = workers or available_cores()
        if cores == 1 or _runs_in(waiting) == 1:
            _run_here(waiting, keep, progress)
        elif workers is None and not _looks_long(waiting):
            _run_here(waiting, keep, progress, while_short=True)
        if not waiting:
            return
        pool = LocalPool(min(cores, _runs_in(waiting)))
    try:
        pool.wait()
        stranded = _Sender(pool, keep, waiting).send()
    finally:
        pool.close()
    _run_here(stranded, keep, progress)


def _runs_in(waiting: deque[Work]) -> int:
    return sum(len(item.seeds) for item in waiting)


def _looks_long(waiting: deque[Work]) -> bool:
    """Whether the work would repay starting workers, by short trials of the compiled learners."""
    seconds = _SET_UP_SECONDS * _runs_in(waiting)
    for item in waiting:
        if seconds > _WORTH_WORKERS:
            break
        job, per_round = item.job, _PYTHON_ROUND_SECONDS
        if item.code:  # a trial could change it
            per_round = _COMPILED_ROUND_SECONDS if any(code.compiled for code in item.code) else per_round
        elif job.horizon > 10 * _TRIAL_ROUNDS:
            trial = execute(job._replace(horizon=_TRIAL_ROUNDS), item.seeds[0]).run
            per_round = trial.seconds / _TRIAL_ROUNDS if trial else per_round
        seconds += per_round * job.horizon * len(item.seeds)
    return seconds > _WORTH_WORKERS


def _run_here(waiting: deque[Work], keep: Keep, progress: bool | None, while_short: bool = False) -> None:
    """Run in this process; with `while_short`, only until the rest proves long enough for workers."""
    left, spent = _runs_in(waiting), 0.0
    # Compiled code keeps the globals that it was compiled with. A copy has today's, as a worker's would.
    compiled = {item for item in waiting if any(code.compiled for code in item.code)}
    packer = Packer([item.code for item in compiled])
    while waiting:
        item = waiting[0]
        began = time.perf_counter()
        for position in range(len(item.seeds)):
            seed = item.seeds.popleft()
            bar = progress if item.job.horizon >= _OWN_BAR_ROUNDS else False
            if item in compiled:
                try:
                    (outcome,) = execute_batch(packer.pack(item.job, item.code), [seed], bar)
                except CannotTravel:
                    compiled.remove(item)
            if item not in compiled:
                outcome = execute(item.job, seed, bar, item.code)
            keep(item.id, seed, outcome)
            seconds, began = time.perf_counter() - began, time.perf_counter()
            if position == 0 and outcome.run:  # the first run may have been compiling
                seconds = outcome.run.seconds
            left, spent = left - 1, spent + seconds
            if while_short and left > 1 and spent > 1 and seconds * left > _WORTH_WORKERS:
                if not item.seeds:
                    waiting.popleft()
                return
        waiting.popleft()


class _Sender:
    """Keeps a pool busy. A batch that dies with its worker is tried again one run at a time, alone, so that
    only the run to blame fails."""

    def __init__(self, pool: Pool, keep: Keep, waiting: deque[Work]) -> None:
        self._pool, self._keep, self._waiting = pool, keep, waiting
        self._packer = Packer([item.code for item in waiting])
        self._in_flight: dict[Future, tuple[Work, list[int]]] = {}
        self._arrived: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._suspects: deque[tuple[Work, int]] = deque()
        self._stranded: dict[Work, set[int]] = {}  # the seeds that no worker can run
        self._has_heard = False  # from any worker

    def send(self) -> deque[Work]:
        """Run all that can reach a worker, and return the rest, in the order that one process takes."""
        waiting = self._waiting
        order = {item: list(item.seeds) for item in waiting}
        try:
            while waiting or self._in_flight or self._suspects:
                if self._suspects and not self._in_flight:
                    item, seed = self._suspects.popleft()
                    self._submit(item, [seed], suspect=True)
                    self._receive(last_chance=True)
                    continue
                while waiting and not self._suspects and len(self._in_flight) < self._pool.window:
                    item = waiting.popleft()
                    count = min(item.batch_size, len(item.seeds))
                    self._submit(item, [item.seeds.popleft() for _ in range(count)])
                    if item.seeds:
                        waiting.append(item)
                self._receive(last_chance=False)
        finally:
            self._pool.abandon(list(self._in_flight))
        for item, seeds in self._stranded.items():
            item.seeds = deque(seed for seed in order[item] if seed in seeds)
        return deque(item for item in order if item in self._stranded)

    def _submit(self, item: Work, seeds: list[int], suspect: bool = False) -> None:
        if item in self._stranded:
            self._stranded[item].update(seeds)
            return
        self._pool.check()
        try:
            future = self._pool.submit(self._packer.pack(item.job, item.code), seeds, suspect)
        except CannotTravel as error:
            self._strand(item, seeds, error)
        else:
            self._in_flight[future] = item, seeds
            future.add_done_callback(self._arrived.put)

    def _receive(self, last_chance: bool) -> None:
        if not self._in_flight:
            return
        with nullcontext() if self._has_heard else announced(_WAITING):
            future = self._next_arrival()
        self._has_heard = True
        item, seeds = self._in_flight.pop(future)
        try:
            outcomes = future.result()
        except CannotTravel as error:
            self._strand(item, seeds, error)
            return
        except Exception as error:
            self._pool.check(thoroughly=True)
            if not last_chance:
                self._suspects.extend((item, seed) for seed in seeds)
                return
            outcomes = [failure(error)]
        for seed, outcome in zip(seeds, outcomes, strict=True):
            self._keep(item.id, seed, outcome)
            if outcome.run:
                item.batch_size = max(1, int(_BATCH_SECONDS / (outcome.run.seconds + 2 * _SET_UP_SECONDS)))

    def _next_arrival(self) -> Future:
        while True:
            try:
                return self._arrived.get(timeout=1.0)
            except queue.Empty:
                self._pool.check()

    def _strand(self, item: Work, seeds: list[int], error: CannotTravel) -> None:
        if all(other.label != item.label for other in self._stranded):
            warn(f"runs of {item.label} are made in this process, not by workers: {error}")
        item.told_of_state |= isinstance(error, CarriesState)
        self._stranded.setdefault(item, set()).update(seeds)
