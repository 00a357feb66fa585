"""The patient table: the cells as typed, and the interpretation of each column."""

from .column import Column
from .column_roles.checks import column_warnings
from .column_roles.suggest import suggest_covariates, suggest_id
from .frames import table_from_frame
from .limits import MAX_BYTES, MAX_COLUMNS, MAX_ROWS
from .options import (
    COLUMN_TYPES,
    DECIMALS,
    SEPARATORS,
    ColumnEdit,
    ColumnType,
    DateOrder,
    Reading,
    ReadOptions,
    SkippedRow,
)
from .table import Table
from .type_inference.notices import FlaggedCell
from .type_inference.suspects import Suspect

__all__ = [
    "COLUMN_TYPES",
    "DECIMALS",
    "MAX_BYTES",
    "MAX_COLUMNS",
    "MAX_ROWS",
    "SEPARATORS",
    "Column",
    "ColumnEdit",
    "ColumnType",
    "DateOrder",
    "FlaggedCell",
    "ReadOptions",
    "Reading",
    "SkippedRow",
    "Suspect",
    "Table",
    "column_warnings",
    "suggest_covariates",
    "suggest_id",
    "table_from_frame",
]
