"""Parquet files."""

import decimal
from collections.abc import Iterable, Iterator
from typing import Any

from .json_files import any_to_text
from .protocol import Refusal, Request, Response, check_size, exact, single_precision

_BATCH_BYTES = 2**27


def read_parquet(data: bytes, request: Request) -> Response:
    import pyarrow as pa
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    about = file.metadata
    check_size(about.num_rows, about.num_columns, request)
    _check_unpacked_size(data, about, request)
    table = _with_range_index(file.read(use_threads=False), file.schema_arrow)
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    # pandas stores its index last, under a name of its own if it had none.
    names = ["index" if name.startswith("__index_level_") else name for name in table.column_names]
    categories = [at for at, kind in enumerate(table.schema.types) if pa.types.is_dictionary(kind)]
    return {"names": names, "categories": categories}, _as_text(table.columns)


def _with_range_index(table: Any, schema: Any) -> Any:
    """pandas stores an index of evenly spaced numbers only as its range. An unnamed 0, 1, 2… is no data."""
    import pyarrow as pa

    try:
        indexes = (schema.pandas_metadata or {}).get("index_columns", ())
    except ValueError:
        return table
    for index in (each for each in indexes if isinstance(each, dict) and each.get("kind") == "range"):
        numbers = range(index["start"], index["stop"], index["step"])
        is_data = index["name"] is not None or numbers != range(table.num_rows)
        name = "index" if index["name"] is None else str(index["name"])
        # Another program may have filtered the rows and kept the range, which then numbers nothing.
        if is_data and len(numbers) == table.num_rows and name not in table.column_names:
            table = table.add_column(0, name, pa.array(numbers, pa.int64()))
    return table


def _check_unpacked_size(data: bytes, about: Any, request: Request) -> None:
    """The file's own sizes count a repeated value once, so text is measured wherever it could exceed the limit."""
    limit = request["unpacked"]
    groups = [about.row_group(at) for at in range(about.num_row_groups)]
    leaves = [[group.column(at) for group in groups] for at in range(about.num_columns)]
    stated = sum(group.total_byte_size for group in groups)
    if stated > limit or sum(chunk.num_values for chunks in leaves for chunk in chunks) > request["cells"]:
        raise Refusal("unpacked")
    size = 0
    for at, chunks in enumerate(leaves):
        leaf = about.schema.column(at)
        at_most = sum(chunk.num_values * chunk.total_uncompressed_size for chunk in chunks)
        if leaf.physical_type == "FIXED_LEN_BYTE_ARRAY":
            parts: Iterable[int] = [leaf.length * chunk.num_values for chunk in chunks]
        elif leaf.physical_type == "BYTE_ARRAY" and at_most > limit / len(leaves):
            parts = _text_sizes(data, about, at, chunks)
        else:
            parts = []
        for part in parts:
            size += part
            if size > limit:
                raise Refusal("unpacked")


def _text_sizes(data: bytes, about: Any, leaf: int, chunks: list[Any]) -> Iterator[int]:
    """Read as a dictionary, a repeated value stays one value. The delta encodings are read a few rows at a time."""
    import pyarrow as pa
    import pyarrow.parquet

    is_delta = any(name.startswith("DELTA") for chunk in chunks for name in chunk.encodings)
    file = pyarrow.parquet.ParquetFile(
        pa.BufferReader(data), metadata=about, read_dictionary=None if is_delta else [leaf]
    )
    for at, chunk in enumerate(chunks):
        repeats = "DELTA_BYTE_ARRAY" in chunk.encodings
        rows = max(1, _BATCH_BYTES // max(1, chunk.total_uncompressed_size) if repeats else chunk.num_values)
        for batch in file.reader.iter_batches(rows, [at], [leaf], use_threads=False):
            yield _text_size(batch.column(0))


def _text_size(array: Any) -> int:
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_dictionary(array.type):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    if pa.types.is_struct(array.type):
        return sum(map(_text_size, array.flatten()))
    return _text_size(array.values) if pa.types.is_nested(array.type) else array.nbytes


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
