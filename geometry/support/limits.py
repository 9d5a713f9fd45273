"""The largest problems that the package accepts, and the precision that it assumes of their numbers."""

import contextlib
import os
from pathlib import Path

MAX_DIM = 1_000
MAX_FACETS = 100_000  # inequalities given, or facets listed
MAX_VERTICES = 250_000  # points given, or vertices listed
MAX_ENTRIES = 10_000_000  # numbers in one table of inequalities or points
MAX_HORIZON = 10**10  # rounds of a simulated run; a user's own loop has no limit
MAX_RECORDED = 2**30  # numbers in one array of draws or past actions: 8 GB
MAX_ROUNDING_WORK = 1_000_000_000  # inequalities × dimension², which takes about a minute
MAX_MAGNITUDE = 1e100  # so that squares and products cannot overflow

# Relative to the size of the numbers involved: round-off, and a width that cannot be told from none.
ROUND_OFF = 2.0**-50
NEGLIGIBLE = 2.0**-45

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooLargeError(ValueError):
    """A request that is past one of the stated limits."""


def require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        shown = f"{count:,}" if count < 10**12 else f"about 10^{len(str(count)) - 1}"
        raise TooLargeError(f"too many {what}: {shown}, and the limit is {limit:,}")


def require_listable(count: int, dim: int, limit: int, what: str) -> None:
    """Refuse a table of `count` facets or vertices that is too long or too wide."""
    require_at_most(dim, MAX_DIM, "dimensions")
    require_at_most(count, min(limit, MAX_ENTRIES // max(dim, 1)), f"{what} for {dim} dimensions")


def require_memory(numbers: int, what: str, advice: str) -> None:
    """Refuse an array of floats beforehand: the system would grant it, and kill the process as it fills."""
    room = min([8 * MAX_RECORDED, *(3 * size // 4 for size in _memory_sizes())])
    if 8 * numbers > room:
        raise TooLargeError(
            f"{what} would take {numbers / 2**27:,.1f} GB of memory. The limit is 8 GB, and three quarters "
            f"of the machine's memory; here {room / 2**30:.2g} GB: {advice}"
        )


def _memory_sizes() -> list[int]:
    """In bytes, that of the machine and that of the container, as far as the system tells them."""
    sizes = []
    with contextlib.suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return [size for size in sizes if size > 0]
