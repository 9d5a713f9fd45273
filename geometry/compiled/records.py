"""Named numbers that a kernel can change. The fields of a state itself, a named tuple, are fixed."""

from typing import Any

import numpy as np


class Record(np.record):
    """Kernels and Python both read and set its fields as attributes: `clock.rounds += 1`."""

    @staticmethod
    def of(**fields: float) -> "Record":
        """Each field keeps the type of its first value. No name may be an array's, such as `mean`."""
        layout = np.dtype([(name, np.asarray(value).dtype) for name, value in fields.items()], align=True)
        return _view(np.array([tuple(fields.values())], layout))

    def __reduce__(self) -> Any:
        """NumPy's own unpickled record would silently ignore what Python writes to it."""
        return _view, (np.array([self.item()], np.dtype((np.void, self.dtype))),)


def _view(row: np.ndarray) -> Record:
    return row.view((Record, row.dtype))[0]
