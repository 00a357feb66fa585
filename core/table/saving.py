"""`Table.to_dict` and `Table.from_dict` as functions."""

from .table import Table

table_to_dict = Table.to_dict
table_from_dict = Table.from_dict
