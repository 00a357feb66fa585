"""`Table.append` as a function."""

from .table import Table

append_table = Table.append
