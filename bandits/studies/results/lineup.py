"""What a slice remembers of its whole study, so that a learner looks the same in every figure."""

import dataclasses
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from bandits.studies.records import Setting
from bandits.studies.storage.format import write_atomically
from geometry.support.warning import warn

_FILE = "styles.json"


@dataclasses.dataclass(frozen=True)
class Lineup:
    settings: Sequence[Setting]
    learners: list[str]  # in the order in which they get their colours
    styles: dict[str, dict[str, Any]]  # the user's choices, by label
    tuned: tuple[str, ...] = ()  # the parameters that `best` chose, whose values figures and tables show

    @classmethod
    def of(cls, settings: Sequence[Setting]) -> Self:
        return cls(settings, list(dict.fromkeys(setting.learner for setting in settings)), {})

    def joined(self, other: Self) -> Self:
        """Where the two disagree, this one holds."""
        learners = list(dict.fromkeys([*self.learners, *other.learners]))
        return type(self)([*self.settings, *other.settings], learners, other.styles | self.styles)

    def write(self, folder: Path, saved: Sequence[Setting]) -> None:
        """Add to the folder what its settings do not imply."""
        if self.styles or self.learners != self.of(saved).learners or (folder / _FILE).exists():
            content = {"learners": self.learners, "styles": self.styles}
            write_atomically(folder / _FILE, json.dumps(content, indent=1).encode())

    @classmethod
    def read(cls, folder: Path, settings: Sequence[Setting]) -> Self:
        """That of these settings, with what `write` left in the folder."""
        plain = cls.of(settings)
        if not (folder / _FILE).exists():
            return plain
        try:
            content = json.loads((folder / _FILE).read_bytes())
            learners = list(dict.fromkeys([*content["learners"], *plain.learners]))
            styles = {name: dict(style) for name, style in dict(content["styles"]).items()}
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            warn(f"{folder / _FILE} is damaged ({error}), so the plots have their default styles")
            return plain
        return cls(settings, learners, styles)
