"""The blinded list and its key."""

import numpy as np
import pandas as pd

from ..allocation.design import EXCLUDED
from ..errors import EvenArmsError
from ..remedies import Remedy
from ..trial.identity import blinded_codes, site_column
from ..trial.record import Record, SavedRun, as_record
from ..wording import quote, row_list
from .spreadsheet import to_csv


def patient_ids(record: Record, site: str | None = None) -> pd.Series:
    """Ids must be unique: an ambiguous list could give a patient the wrong treatment."""
    name = record.design.id_column
    table = record.table
    if name is None:
        # Later arrivals come from other files, whose row numbers repeat.
        if sum(step.stop > step.start for step in record.history) > 1:
            return pd.Series(np.arange(1, table.rows + 1).astype(str), name="position")
        return pd.Series(table.source_rows.astype(str), name="row")
    ids = table.cells[name].str.strip()
    keys = pd.concat((table.cells[site].str.strip(), ids), axis=1) if site else ids
    ambiguous = (record.arm_of_row >= 0) & (keys.duplicated(keep=False).to_numpy() | table.column(name).missing)
    if ambiguous.any():
        raise EvenArmsError(
            f"This list needs a unique id for every patient, but {quote(name)} is blank or repeated in "
            f"{row_list(table.source_rows[ambiguous])}. Correct the table, or choose another id column.",
            Remedy.ID_COLUMN,
        )
    return ids


def identifying_columns(record: Record) -> pd.DataFrame:
    """The id, after the site where each numbers its own patients."""
    site = site_column(record)
    return pd.concat((*([record.table.cells[site]] if site else ()), patient_ids(record, site)), axis=1)


def _codes(record: Record) -> list[str]:
    return [code if arm >= 0 else EXCLUDED for code, arm in zip(blinded_codes(record), record.arm_of_row, strict=True)]


def _coded(record: Record) -> pd.DataFrame:
    return pd.concat((identifying_columns(record), pd.Series(_codes(record), name="blinded_code")), axis=1)


def blinded_list(record: SavedRun) -> bytes:
    """A CSV file for site staff, with a code for each patient that does not reveal their arm.

    Parameters
    ----------
    record
        The saved run, its path, or an allocation.

    Returns
    -------
    bytes
        A row for each patient: their id, or else their row in the file, and `blinded_code`.

    Examples
    --------
    >>> patients = pd.DataFrame({"id": range(1, 9), "age": [41, 67, 55, 48, 72, 39, 60, 53]})
    >>> record = Record.of(allocate(patients, 2, ["age"], id_column="id"))
    >>> blinded_list(record).decode("utf-8-sig").splitlines()[0]
    'id,blinded_code'
    """
    return to_csv(_coded(as_record(record)))


def blinding_key(record: SavedRun) -> bytes:
    """The blinded list with each patient's arm, for whoever prepares the treatments.

    Parameters
    ----------
    record
        The same saved run, path or allocation that the blinded list was made from.

    Returns
    -------
    bytes
        A CSV file with the columns of `blinded_list`, and `arm`.

    Examples
    --------
    >>> patients = pd.DataFrame({"id": range(1, 9), "age": [41, 67, 55, 48, 72, 39, 60, 53]})
    >>> record = Record.of(allocate(patients, ["Drug", "Placebo"], ["age"], id_column="id"))
    >>> blinding_key(record).count(b"Placebo")
    4
    """
    record = as_record(record)
    arms = pd.Series(record.design.labels(record.arm_of_row), name="arm")
    return to_csv(pd.concat((_coded(record), arms), axis=1))
