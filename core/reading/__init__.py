"""Reads files as people save them: bytes, then a grid of cells, then its layout, then a Table."""

from .read import read_table

__all__ = ["read_table"]
