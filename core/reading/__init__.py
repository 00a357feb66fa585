"""Reads a patient file in stages: bytes, a grid of cells, its layout, and finally a Table."""

from .inputs import PatientData, as_table, by_patient
from .read import read_table

__all__ = ["PatientData", "as_table", "by_patient", "read_table"]
