"""Lists for the people who run the trial: a blinded list with its key, and a REDCap import."""

import hashlib
import re

import numpy as np
import pandas as pd

from ..allocation.design import EXCLUDED
from ..errors import EvenArmsError
from ..remedies import Remedy
from ..trial.record import Record
from ..trial.steps import Batch
from ..wording import quote, row_list
from .spreadsheet import to_csv

# No vowels, so no words; nothing that can be misread as another character or taken for a number.
CODE_LETTERS = "BCDFGHJKMNPQRSTVWXZ"
CODE_LENGTH = 6
REDCAP_ID_FIELD, REDCAP_ARM_FIELD = "record_id", "allocation"


def patient_ids(record: Record) -> pd.Series:
    """A list that cannot tell two patients apart would give one of them the wrong treatment."""
    if not isinstance(record, Record):
        raise EvenArmsError("The lists are made from a saved run. Give Record.of(allocation).")
    name, table = record.design.id_column, record.table
    if name is None:
        # Later arrivals come from other files, whose row numbers repeat.
        if len(record.history) > 1:
            return pd.Series(np.arange(1, table.rows + 1).astype(str), name="position")
        return pd.Series(table.source_rows.astype(str), name="row")
    ids = table.cells[name].str.strip()
    unclear = (record.arm_of_row >= 0) & (ids.duplicated(keep=False).to_numpy() | table.column(name).missing)
    if unclear.any():
        raise EvenArmsError(
            f"This list needs an id of their own for every patient, but {quote(name)} is blank or repeated in "
            f"{row_list(table.source_rows[unclear])}. Correct the table, or choose another id column.",
            Remedy.ID_COLUMN,
        )
    return ids


def _codes(record: Record) -> list[str]:
    """One code for each patient, so that unblinding one tells nothing about another. Later arrivals change none."""
    first = record.history[0] if record.history else None
    salt = first.solution.seed if isinstance(first, Batch) else record.coin_key
    codes: dict[str, None] = {}
    draw = 0
    while len(codes) < record.table.rows:
        digest, draw = hashlib.sha256(f"{salt}:{draw}".encode()).digest(), draw + 1
        codes["".join(CODE_LETTERS[byte % len(CODE_LETTERS)] for byte in digest[:CODE_LENGTH])] = None
    return [code if arm >= 0 else EXCLUDED for code, arm in zip(codes, record.arm_of_row, strict=True)]


def _coded(record: Record) -> pd.DataFrame:
    return pd.concat((patient_ids(record), pd.Series(_codes(record), name="blinded_code")), axis=1)


def blinded_list(record: Record) -> bytes:
    return to_csv(_coded(record))


def blinding_key(record: Record) -> bytes:
    arms = pd.Series(record.design.labels(record.arm_of_row), name="arm")
    return to_csv(pd.concat((_coded(record), arms), axis=1))


def redcap_choices(record: Record) -> str:
    """The choices to paste into the REDCap field."""
    return " | ".join(f"{code}, {name}" for code, name in enumerate(record.design.arms, start=1))


def check_redcap(record: Record, id_field: str, arm_field: str) -> None:
    for name in (id_field, arm_field):
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or id_field == arm_field:
            raise EvenArmsError(
                f"{quote(name)} cannot be a REDCap field here. Use two different names of lower-case letters, "
                "digits and underscores, starting with a letter."
            )
    if record.design.id_column is None:
        raise EvenArmsError(
            "REDCap matches patients by their record id. Run again with an id column chosen.", Remedy.ID_COLUMN
        )


def redcap_import(record: Record, id_field: str = REDCAP_ID_FIELD, arm_field: str = REDCAP_ARM_FIELD) -> bytes:
    """Arms are coded from 1. An excluded patient's field is blank, which REDCap leaves untouched."""
    ids = patient_ids(record)
    check_redcap(record, id_field, arm_field)
    codes = np.where(record.arm_of_row >= 0, (record.arm_of_row + 1).astype(str), "")
    return to_csv(pd.DataFrame({id_field: ids, arm_field: codes}), bom=False)
