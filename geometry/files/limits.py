"""The largest input that is read. Past these sizes a file is refused before it can fill the memory."""

from geometry.support.limits import TooLargeError

TEXT_BYTES = 512 * 2**20  # also of whatever is unpacked, and of the XML in a workbook
LINES = 20_000_000
LINE_LENGTH = 1_000_000
COLUMNS = 10_000
EDGE_COLUMNS = 1_000  # each pair of which may be the ends
TABLE_CELLS = 100_000_000
CDD_NUMBERS = 10_000_000
CDD_DIGITS = 4_000  # of an integer, and the size of a decimal exponent


def check_bytes(size: int, what: str) -> None:
    if size > TEXT_BYTES:
        raise TooLargeError(f"{what} is larger than the limit of {TEXT_BYTES / 2**20:g} MiB")


def check_shape(rows: int, columns: int) -> None:
    if columns > COLUMNS:
        raise TooLargeError(f"the table has {columns:,} columns, above the limit of {COLUMNS:,}")
    if rows * columns > TABLE_CELLS:
        raise TooLargeError(f"the table has {rows:,} × {columns:,} cells, above the limit of {TABLE_CELLS:,}")
