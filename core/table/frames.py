"""Tables from pandas."""

import datetime
import hashlib

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api import types

from ..errors import EvenArmsError
from .limits import check_shape
from .names import unique_names
from .options import Reading
from .slot import Slot
from .strings import TEXT, Strings, format_numbers, strings, substitute, whole
from .table import Table
from .type_inference.values import Cells


def table_from_frame(frame: pd.DataFrame, name: str = "table") -> Table:
    """Every row of the frame is a patient. The index is ignored, and rows are numbered from 1."""
    if not isinstance(frame, pd.DataFrame):
        raise EvenArmsError(f"The patients must be a pandas DataFrame, not {type(frame).__name__}.")
    if 0 in frame.shape:
        raise EvenArmsError("The table is empty. It needs a row for each patient and at least one column.")
    check_shape(*frame.shape)
    source_rows = np.arange(1, len(frame) + 1)
    digest = hashlib.sha256()
    slots = {}
    for position, label in enumerate(unique_names([column_label(label) for label in frame.columns])):
        cells = _cells(frame.iloc[:, position])
        slots[label] = Slot(label, cells, source_rows)
        digest.update(label.encode(errors="replace") + b"\0")
        if cells.exact is not None:
            digest.update(cells.exact.data)
        else:
            listed = pa.LargeListArray.from_arrays([0, len(frame)], whole(cells.text))
            digest.update(pc.binary_join(listed, pa.scalar("\0", TEXT))[0].as_buffer())
    return Table(name, digest.hexdigest(), source_rows, Reading("data frame"), (), slots)


def column_label(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(text for part in parts if (text := _spell(part)))


def _cells(series: pd.Series) -> Cells:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return Cells(series_text(series), file_decimal=".", type="category")
    if types.is_float_dtype(series.dtype) or types.is_integer_dtype(series.dtype):
        exact = series.to_numpy(np.float64, na_value=np.nan) + 0.0  # a copy, so later changes do not affect it
        if str(series.dtype).lower() in ("float32", "float[pyarrow]"):  # 22.1, not 22.100000381
            short = exact.astype(np.float32).astype(str).astype(np.float64)
            return Cells(exact=short, decimal=".", former=format_numbers(exact))
        if types.is_float_dtype(series.dtype) or not (np.abs(exact) >= 1e15).any():
            return Cells(exact=exact, decimal=".")
    if types.is_timedelta64_dtype(series.dtype):
        return Cells(exact=(series / pd.Timedelta(days=1)).to_numpy(np.float64, na_value=np.nan), decimal=".")
    holds_floats = series.dtype == object and "float" in types.infer_dtype(series)
    return Cells(series_text(series), decimal="." if holds_floats else None, file_decimal=".")


def series_text(series: pd.Series) -> Strings:
    """The text of each value, blank where it is missing."""
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        codes = series.cat.codes.to_numpy()
        labels = whole(series_text(pd.Series(dtype.categories)))
        return labels.take(pa.array(codes, mask=codes < 0)).fill_null("")
    if types.is_float_dtype(dtype):
        return format_numbers(series.to_numpy(np.float64, na_value=np.nan))
    if not isinstance(dtype, pd.SparseDtype):
        if types.is_bool_dtype(dtype):
            return pc.ascii_capitalize(pc.cast(pa.array(series), TEXT)).fill_null("")
        if types.is_integer_dtype(dtype):
            return pc.cast(pa.array(series), TEXT).fill_null("")
        if isinstance(dtype, pd.DatetimeTZDtype):
            return series_text(series.dt.tz_localize(None))
        if isinstance(dtype, np.dtype) and dtype.kind == "M":
            text = pc.cast(pa.array(series), TEXT).fill_null("")
            return substitute(text, r"( 00:00:00(\.0+)?|\.0+)$", "")
        if isinstance(dtype, pd.StringDtype) and dtype.storage == "pyarrow":
            return pc.cast(pa.array(series), TEXT).fill_null("")
    return strings([value if type(value) is str else _spell(value) for value in series.tolist()])


def _spell(value: object) -> str:
    if value is None or (types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, float | np.floating):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
