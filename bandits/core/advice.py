"""Other learners for an error to suggest. They are of a higher layer, so `core` knows none by name."""

import functools
from collections.abc import Iterator
from typing import Any


@functools.singledispatch
def learners_for(actions: Any, refused: str) -> str:
    """Some that can play these actions, other than the `refused` one. The learners register the answers."""
    return "others"


def learners_with(base: type, flag: str, feedback: str) -> str:
    """The built-in subclasses that have this flag and this feedback."""
    able = (kind for kind in _built_in(base) if getattr(kind, flag) and kind.feedback == feedback)
    return ", ".join(sorted({kind.__name__ for kind in able}))


def _built_in(base: Any) -> Iterator[Any]:
    for kind in base.__subclasses__():
        if "name" in vars(kind) and kind.__module__.startswith("bandits."):
            yield kind
        yield from _built_in(kind)
