"""The file for REDCap's Data Import Tool."""

import csv
import hashlib
import io
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..arguments import instance_of
from ..errors import EvenArmsError
from ..remedies import Remedy
from ..table import Table
from ..table.column_roles import lexicon
from ..table.names import words
from ..trial.record import Record, SavedRun, as_record
from ..wording import quote
from .handover import patient_ids

ID_FIELD = "record_id"
ARM_FIELD = "allocation"
_NAME = re.compile(r"[a-z][a-z0-9_]*")
_EVENT = re.compile(r"[a-z0-9_]+_arm_\d+[a-z]?")
_EVENT_NAME_LENGTH = 18  # of an event's label, in its unique name


def redcap_choices(record: Record) -> str:
    """The choices to paste into the REDCap field. If an arm's name contains a bar, each choice gets its own line."""
    choices = [f"{code}, {name}" for code, name in enumerate(record.design.arms, start=1)]
    return ("\n" if any("|" in choice for choice in choices) else " | ").join(choices)


def usual_id_field(record: Record) -> str:
    """A project's own name for its record id, where the table came from REDCap."""
    names, own = record.table.names, record.design.id_column
    from_redcap = any(name.startswith("redcap_") or name.endswith("_complete") or "___" in name for name in names)
    return own if own and from_redcap and own == names[0] and _NAME.fullmatch(own) else ID_FIELD


def _check_fields(record: Record, id_field: str, arm_field: str) -> None:
    for name in (id_field, arm_field):
        if not _NAME.fullmatch(name) or id_field == arm_field:
            raise EvenArmsError(
                f"{quote(name)} cannot be used as a REDCap field name. Use two different names of lower-case letters, "
                "digits and underscores, starting with a letter."
            )
    if record.design.id_column is None:
        raise EvenArmsError(
            "REDCap matches patients by their record id. Choose an id column and run again.", Remedy.ID_COLUMN
        )


def redcap_import(
    record: SavedRun, id_field: str | None = None, arm_field: str = ARM_FIELD, *, event: str | None = None
) -> bytes:
    """A CSV file that loads each patient's arm into REDCap, coded from 1 in the order of the arms.

    An excluded patient's field is blank, which REDCap leaves untouched. Ids are written unchanged, even those
    that a spreadsheet would treat as formulas, so import the file without opening it in a spreadsheet.

    Parameters
    ----------
    record
        The saved run, its path, or an allocation. It needs an id column.
    id_field
        The project's record id field. By default that of a table exported from REDCap, or else "record_id".
    arm_field
        The field that takes the arm.
    event
        In a longitudinal project, the unique name of the event that has that field. By default each patient's
        baseline event, if the table has events.

    Returns
    -------
    bytes
        UTF-8 text with a row for each patient.

    Examples
    --------
    >>> patients = pd.DataFrame({"id": range(1, 9), "age": [41, 67, 55, 48, 72, 39, 60, 53]})
    >>> record = Record.of(allocate(patients, 2, ["age"], id_column="id"))
    >>> redcap_import(record, event="baseline_arm_1").decode().splitlines()[0]
    'record_id,redcap_event_name,allocation'
    """
    record = as_record(record)
    id_field = usual_id_field(record) if id_field is None else instance_of("id_field", id_field, str, "a field name")
    ids = patient_ids(record)
    _check_fields(record, id_field, instance_of("arm_field", arm_field, str, "a field name"))
    if event is None:
        event_columns = _baseline_events(record.table)
    elif _EVENT.fullmatch(instance_of("event", event, str, "an event's unique name")):
        event_columns = {"redcap_event_name": [event] * len(ids)}
    else:
        raise EvenArmsError(f"{quote(event)} is not an event's unique name. Give one such as “baseline_arm_1”.")
    codes = np.where(record.arm_of_row >= 0, (record.arm_of_row + 1).astype(str), "")
    text = io.StringIO()
    csv.writer(text).writerows(
        [(id_field, *event_columns, arm_field), *zip(ids, *event_columns.values(), codes, strict=True)]
    )
    return text.getvalue().encode()


def _baseline_events(table: Table) -> dict[str, list[str]]:
    def cells(pattern: re.Pattern[str], source: Table = table) -> list[str]:
        name = next((name for name in source.names if pattern.match(words(name))), None)
        return source.cells[name].str.strip().tolist() if name else [""] * source.rows

    labels = cells(lexicon.REDCAP_EVENT)
    names = unique_event_names(filter(None, (*cells(lexicon.REDCAP_EVENT, table.as_read), *labels)))
    events = [names.get(label, "") for label in labels]
    if not any(events):
        return {}
    commonest = max(sorted(set(filter(None, events))), key=events.count)  # for patients enrolled without one
    event_columns = {"redcap_event_name": [event or commonest for event in events]}
    # An instance without an instrument is that of a repeating event.
    rows = zip(cells(lexicon.REDCAP_FORM), cells(lexicon.REDCAP_INSTANCE), strict=True)
    if any(instances := ["" if form else instance for form, instance in rows]):
        event_columns |= {"redcap_repeat_instrument": [""] * table.rows, "redcap_repeat_instance": instances}
    return event_columns


def unique_event_names(labels: Iterable[str]) -> dict[str, str]:
    """An export with labels has “Week 0 (Arm 2: Low dose)” for week_0_arm_2.

    Where labels give the same name, REDCap adds b, c and so on in the order of the events, which an export follows.
    """
    names = {}
    uses = Counter[str]()
    for label in dict.fromkeys(labels):
        name = label if _EVENT.fullmatch(label) else _derived_name(label)
        names[label] = name + (chr(ord("a") + uses[name]) if uses[name] and name != label else "")
        uses[name] += 1
    return names


def _derived_name(event: str) -> str:
    label, arm = match.groups() if (match := re.fullmatch(r"(.*) \(Arm (\d+):.*\)", event)) else (event, "1")
    name = re.sub(r"[^A-Za-z0-9_ ]", "", label).lower().replace(" ", "_")[:_EVENT_NAME_LENGTH].strip("_")
    return f"{name or hashlib.md5(label.encode(), usedforsecurity=False).hexdigest()[:10]}_arm_{arm}"
