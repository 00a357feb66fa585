"""Limits on the size of a table."""

from ..errors import EvenArmsError

MAX_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 2**30
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000
# Titles, headers and notes do not count as patients.
SPARE_ROWS = 1_000


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise EvenArmsError(
            f"The file is larger than the limit of {MAX_BYTES // 2**20} MB. Save a copy with only the columns you need."
        )


def check_shape(rows: int, columns: int, *, spare_rows: int = 0) -> None:
    if rows > MAX_ROWS + spare_rows:
        raise EvenArmsError(f"The table exceeds the limit of {MAX_ROWS:,} rows. Split it into parts.")
    if columns > MAX_COLUMNS:
        raise EvenArmsError(
            f"The table has {columns:,} columns and the limit is {MAX_COLUMNS:,}. "
            "Save a copy with only the columns you need."
        )
    if rows * columns > MAX_CELLS:
        raise EvenArmsError(
            f"The table exceeds the limit of {MAX_CELLS:,} cells. Save a copy with only the columns you need."
        )
