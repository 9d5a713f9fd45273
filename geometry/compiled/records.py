"""Named numbers that a kernel can change. The fields of a state itself, a named tuple, are fixed."""

import functools
from typing import Any

import numpy as np


class Record(np.void):  # type: ignore[misc]
    """Kernels and Python both read and set its fields as attributes: `clock.rounds += 1`."""

    @staticmethod
    def of(**fields: float) -> "Record":
        """Each field keeps the type of its first value. No name may be an array's, such as `mean`."""
        layout = _layout(*((name, np.asarray(value).dtype) for name, value in fields.items()))
        return np.array([tuple(fields.values())], layout)[0]

    def __getattr__(self, name: str) -> Any:
        return self[name] if name in (self.dtype.names or ()) else super().__getattribute__(name)

    def __setattr__(self, name: str, value: float) -> None:
        self[name] = value

    @functools.cached_property
    def data(self) -> Any:
        """Each call of a kernel asks for it, and NumPy takes microseconds to make it."""
        return self.base.data  # type: ignore[attr-defined]

    def __reduce__(self) -> Any:
        """NumPy's own unpickled record would silently ignore what Python writes to it."""
        return functools.partial(Record.of, **{name: self[name] for name in self.dtype.names or ()}), ()


@functools.cache
def _layout(*fields: tuple[str, np.dtype]) -> np.dtype:
    return np.dtype((Record, np.dtype(list(fields), align=True)))
