"""Warnings from many runs, in many processes, each shown once."""

import contextlib
import re
from collections.abc import Iterable, Iterator

from bandits.studies.records import Notice
from geometry.support.warning import holding_warnings, warn

_NUMBER = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?")
_LABELS_SHOWN = 4


@contextlib.contextmanager
def recording() -> Iterator[list[Notice]]:
    """Hold back the warnings raised inside. The list is filled on leaving, with one of each kind."""
    notices: list[Notice] = []
    with holding_warnings() as held:
        yield notices
    kinds: dict[str, Notice] = {}
    for message, category in held:
        kinds.setdefault(_kind(message), Notice(message, category))
    notices.extend(kinds.values())


def _kind(message: str) -> str:
    """Warnings that differ only in their figures are one warning."""
    return _NUMBER.sub("#", message)


class NoticeBoard:
    """Gathers notices by kind, with the learners that they concern."""

    def __init__(self) -> None:
        self._waiting: dict[str, tuple[Notice, dict[str, None]]] = {}
        self._seen: set[tuple[str, str]] = set()

    def add(self, learner: str, notices: Iterable[Notice]) -> None:
        for notice in notices:
            kind = _kind(notice.message)
            if (learner, kind) not in self._seen:
                self._seen.add((learner, kind))
                self._waiting.setdefault(kind, (notice, {}))[1][learner] = None

    def take(self) -> list[Notice]:
        """What is new since the last call, each message led by its learners."""
        waiting, self._waiting = self._waiting, {}
        notices = []
        for notice, learners in waiting.values():
            names = list(filter(None, learners))
            more = f" and {len(names) - _LABELS_SHOWN} more" if len(names) > _LABELS_SHOWN else ""
            lead = f"{', '.join(names[:_LABELS_SHOWN])}{more}: " if names else ""
            notices.append(notice._replace(message=lead + notice.message))
        return notices

    def show(self) -> None:
        for notice in self.take():
            warn(*notice)
