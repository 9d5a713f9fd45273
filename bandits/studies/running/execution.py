"""Making runs, in this process or in the worker that a batch was sent to."""

import contextlib
import pickle
import random
import traceback
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bandits.core.simulation import simulate
from bandits.core.wrappers import revision_of
from bandits.losses.linear.corrupted import Corrupted
from bandits.studies.isolation import ONE_AT_A_TIME, isolated
from bandits.studies.labels import one_line
from bandits.studies.notices import recording
from bandits.studies.planning.environment import environment
from bandits.studies.planning.origins import is_users_module
from bandits.studies.planning.plan import Job
from bandits.studies.planning.users_code import UsersCode
from bandits.studies.records import Notice, Outcome
from bandits.studies.running.shipping import CannotTravel, CarriesState, Parcel, forget_code, unpacked
from geometry.sets.changing.arms import ChangingArms
from geometry.support.threads import one_thread

_SOMETHING_IS_MISSING = ("ModuleNotFoundError", "ImportError", "NameError", "AttributeError: module")


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keeps workers off each other's cores, and sums in the same order wherever a run is made."""
    import scipy.linalg  # noqa: F401  (its BLAS can be limited only once it is loaded)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield


def execute(job: Job, seed: int, progress: bool | None = False, code: Sequence[UsersCode] = ()) -> Outcome:
    """One run of a job that reaches this `code` of the user's. Its error, if any, is part of the outcome."""
    try:
        with (
            isolated(job.parts, (each.state_holders for each in code)) as parts,
            recording() as notices,
            one_thread(),
        ):
            algorithm, body, losses, options = parts
            run = simulate(algorithm, body, losses, job.horizon, seed, progress=progress, **vars(options))
    except (Exception, SystemExit) as error:
        if isinstance(error.__cause__, KeyboardInterrupt):  # numba wraps Ctrl-C in a SystemError
            raise KeyboardInterrupt from None
        return failure(error)
    outcome = Outcome(run, list(map(_portable, notices)), environment=environment())
    revision, of_losses = revisions_of(job)
    return outcome._replace(revision=revision, losses_revision=of_losses)


def revisions_of(job: Job) -> tuple[int, int]:
    """The learner's and the losses'. On changing arms, `Corrupted` was first charged on their envelope."""
    is_second = isinstance(job.losses, Corrupted) and isinstance(job.body, ChangingArms)
    return revision_of(job.algorithm), 1 + is_second


def _portable(notice: Notice) -> Notice:
    """A class of the user's cannot come back from a worker as itself, so its nearest base stands in."""
    bases = (kind for kind in notice.category.__mro__ if issubclass(kind, Warning))
    return notice._replace(category=next(kind for kind in bases if not is_users_module(kind.__module__)))


def failure(error: BaseException) -> Outcome:
    summary = one_line(f"{type(error).__name__}: {error}")
    return Outcome(None, error=summary, traceback="".join(traceback.format_exception(error)))


def execute_batch(parcel: Parcel, seeds: list[int], progress: bool | None = False) -> list[Outcome]:
    """Make runs of a copy of the job, or raise `CannotTravel` if the job itself might have given others."""
    with ONE_AT_A_TIME, one_blas_thread(), unpacked(parcel) as job:
        if not parcel.code:
            return [execute(job, seed, progress) for seed in seeds]
        try:
            return _execute_watched(job, seeds, progress)
        except BaseException:
            forget_code()
            raise


def _execute_watched(job: Job, seeds: list[int], progress: bool | None) -> list[Outcome]:
    before = [code for part in job.parts if (code := UsersCode(part))]
    outcomes = []
    for seed in seeds:
        with _no_global_draws(any("random" in code.libraries for code in before)):
            outcomes.append(outcome := execute(job, seed, progress, before))
        if outcome.error and outcome.error.startswith(_SOMETHING_IS_MISSING):
            raise CannotTravel(outcome.error)
    for code in before:
        if names := code.changes():
            raise CarriesState(
                f"a run changes {names[0]}, which later runs would see; "
                "keep what changes in the object that start() returns"
            )
    return outcomes


@contextlib.contextmanager
def _no_global_draws(watch_random: bool) -> Iterator[None]:
    """Refuse a run that draws from a global generator without seeding it, and so depends on earlier runs."""
    legacy: Any = np.random
    numpys, pythons = legacy.get_bit_generator(), random.getstate()
    fresh: Any = np.random.MT19937()
    start = pickle.dumps(fresh.state)
    legacy.set_bit_generator(fresh)
    try:
        yield
        drew = pickle.dumps(fresh.state) != start and fresh.seed_seq is not None  # np.random.seed() clears it
        drew |= watch_random and random.getstate() != pythons
    finally:
        legacy.set_bit_generator(numpys)
    if drew:
        if watch_random:
            random.setstate(pythons)
        raise CannotTravel("a run draws from a global generator; use np.random.default_rng(seed) in start()")
