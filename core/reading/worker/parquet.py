"""Parquet files."""

import decimal
from collections.abc import Iterator
from typing import Any

from .json_files import any_to_text
from .protocol import Refusal, Request, Response, check_size, exact, single_precision


def read_parquet(data: bytes, request: Request) -> Response:
    import pyarrow as pa
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    about = file.metadata
    check_size(about.num_rows, about.num_columns, request)
    if sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)) > request["unpacked"]:
        raise Refusal("unpacked")
    table = file.read(use_threads=False)
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    # pandas stores its index last, under a name of its own if it had none.
    names = ["index" if name.startswith("__index_level_") else name for name in table.column_names]
    categories = [at for at, kind in enumerate(table.schema.types) if pa.types.is_dictionary(kind)]
    return {"names": names, "categories": categories}, _as_text(table.columns)


def _as_text(columns: list[Any]) -> Iterator[list[str]]:
    import pyarrow as pa

    for column in columns:
        kind = column.type
        if pa.types.is_timestamp(kind) or pa.types.is_duration(kind):  # Python has no nanoseconds
            coarser = pa.timestamp("us", kind.tz) if pa.types.is_timestamp(kind) else pa.duration("us")
            column = column.cast(coarser, safe=False)
        values = column.to_pylist()
        if pa.types.is_float32(kind):
            values = single_precision(values)
        yield [exact(f"{value:f}") if isinstance(value, decimal.Decimal) else any_to_text(value) for value in values]
