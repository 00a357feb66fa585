"""Returns freed memory to the operating system between stages, which lowers the peak for large tables."""

import ctypes
import sys
from contextlib import suppress

import pyarrow as pa

LARGE_TABLE = 200_000


def release_freed_memory(rows: int) -> None:
    if rows < LARGE_TABLE:
        return
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)
