"""Long work shows a progress bar, and is cut into slices so that Ctrl-C can stop it."""

import contextlib
import math
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

T = TypeVar("T")

_SLICE_SECONDS = 0.1
_GROWTH = 64  # of a slice over the one that was timed
_BRIEF = 0.1  # seconds of work before `Steps` makes its bar
_PATIENCE = 1.0  # seconds of work before anything is shown

_choices: ContextVar[tuple[bool | None, ...]] = ContextVar("choices", default=())  # the outermost first


@contextlib.contextmanager
def showing_progress(show: bool | None) -> Iterator[None]:
    """Make a user's `progress` argument the default of every bar within, those of the set-up included."""
    token = _choices.set((*_choices.get(), show))
    try:
        yield
    finally:
        _choices.reset(token)


def in_notebook() -> bool:
    """Whether a Jupyter kernel runs this process. A script may import ipykernel without being one."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def _is_shown(*choices: bool | None) -> bool:
    """The last choice that was made, or else whether anyone is watching."""
    for choice in reversed(choices):
        if choice is not None:
            return choice
    return in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


def progress_bar(total: int | None, unit: str, show: bool | None = None, label: str | None = None) -> Any:
    """A bar that appears once work has taken a second; by default only in a terminal or notebook."""
    from tqdm import tqdm

    show, large = _is_shown(*_choices.get(), show), (total or 0) >= 10_000
    line = 0 if in_notebook() else None  # a notebook cannot move back up from a second one
    return tqdm(
        position=line,
        desc=label,
        total=total,
        unit=unit,
        unit_scale=large,
        delay=_PATIENCE,
        leave=False,
        disable=not show,
    )


class Steps(contextlib.ExitStack):
    """A bar for work of unknown length. Brief work does not even pay for making it."""

    def __init__(self, unit: str, label: str | None = None) -> None:
        super().__init__()
        self.unit, self.label, self.started = unit, label, time.monotonic()
        self.bar: Any = None

    def tick(self, count: int = 1) -> None:
        if self.bar is not None:
            self.bar.update(count)
        elif time.monotonic() - self.started > _BRIEF:
            self.bar = self.enter_context(progress_bar(None, self.unit, label=self.label))


class _Series:
    """When the latest series of announced waits, with only short breaks between them, began and ended."""

    began = ended = -math.inf


@contextlib.contextmanager
def announced(reason: str) -> Iterator[None]:
    """Say why work without countable steps takes long, in a line that is erased when it ends.

    Waits that follow each other closely count as one. Only the user's own `progress` argument hides the line:
    a study turns off the bars of its short runs, which may yet have to wait.
    """
    if not _is_shown(*_choices.get()[:1]):
        yield
        return
    if time.monotonic() - _Series.ended > _PATIENCE:
        _Series.began = time.monotonic()
    began, done = _Series.began, threading.Event()

    def write(text: str) -> None:
        """Over the current line, where a bar may be: a notebook cannot move back up from a second one."""
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{text:{width}.{width}}", end="" if text else "\r", file=sys.stderr, flush=True)

    def show() -> None:
        if done.wait(max(began + _PATIENCE - time.monotonic(), _SLICE_SECONDS)):
            return
        while not done.is_set():
            write(f"{reason}: {time.monotonic() - began:.0f} s")
            done.wait(_PATIENCE)
        write("")

    (thread := threading.Thread(target=show, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        _Series.ended = time.monotonic()


class Pace:
    """Cuts work into slices of about a tenth of a second, as compiled code does not notice Ctrl-C.

    The cuts follow the clock, so the result of the work must not depend on them.
    """

    def __init__(self) -> None:
        self._size = 1

    def slices(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Consecutive ranges that cover this one, sized by how long the caller took over the earlier ones."""
        while start < stop:
            size, began = min(self._size, stop - start), time.perf_counter()
            yield start, start + size
            start += size
            share = (time.perf_counter() - began) / _SLICE_SECONDS
            if size == self._size or share > 1:  # a quick remainder says little
                self._size = max(1, int(size / max(share, 1 / _GROWTH)))


def wait_for(label: str, call: Callable[..., T], *arguments: Any, **options: Any) -> T:
    """Make a long call that cannot be sliced. Ctrl-C ends the wait, and the call runs out in its thread."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call(*arguments, **options))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=copy_context().run, args=[work], daemon=True).start()
    with Steps("tick", label) as steps:
        while wait([outcome], _SLICE_SECONDS).not_done:
            steps.tick()
    return outcome.result()
