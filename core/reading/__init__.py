"""Reads files as people save them: bytes, then a grid of cells, then its layout, then a Table."""

from .given import PatientData, as_table, by_patient
from .read import read_table

__all__ = ["PatientData", "as_table", "by_patient", "read_table"]
