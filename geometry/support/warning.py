"""Giving warnings, and holding back those of one thread.

Python's own way to hold them back, `catch_warnings`, swaps the filters of the whole process. Two threads that
do so at once can leave every warning silenced for good.
"""

import contextlib
import functools
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

Held = list[tuple[str, type[Warning]]]

_ROOT = Path(__file__).parents[2]
_OURS = (*(f"{_ROOT / name}{os.sep}" for name in ("bandits", "geometry", "samplers")), contextlib.__file__)
_held: ContextVar[Held | None] = ContextVar("held", default=None)
_holders: list[Callable[..., None]] = []  # for each open hold, the `showwarning` that it found
_lock = threading.Lock()


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line of the user's code that called into these packages."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_OURS):
        level, frame = level + 1, frame.f_back
    _hold_or(functools.partial(warnings.warn, stacklevel=level + 1), message, category)


def _hold_or(show: Callable[..., None], message: Any, category: type[Warning], *place: Any) -> None:
    if (held := _held.get()) is None:
        show(message, category, *place)
    else:
        held.append((str(message), category))


@contextlib.contextmanager
def holding_warnings() -> Iterator[Held]:
    """List this thread's warnings in place of showing them: all of ours, and any that pass the filters."""
    held: Held = []
    with _lock:
        _holders.append(warnings.showwarning)
        warnings.showwarning = functools.partial(_hold_or, _holders[0])
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)
        with _lock:
            warnings.showwarning = _holders.pop()
