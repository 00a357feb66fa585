"""Takes types and labels from a REDCap data dictionary."""

import html
import re
from dataclasses import replace

from ...errors import EvenArmsError, Notice
from ...remedies import Remedy
from ...wording import count, quote, some
from ..column import Column
from ..names import candidates, words
from ..options import ColumnEdit, ColumnType
from ..table import Table

# The headings used by REDCap's web download and its API.
_HEADINGS = {
    "name": r"(variable )?field name",
    "type": r"field type",
    "label": r"field label",
    "choices": r"(select )?choices .*",
    "validation": r"text validation type .*",
    "identifier": r"identifier",
}
_FIXED_CHOICES = {"yesno": "1, Yes | 0, No", "truefalse": "1, True | 0, False"}


def with_dictionary(table: Table, dictionary: Table) -> Table:
    """Apply the dictionary as column edits, so that the cells are unchanged and each edit can be undone."""
    edits, labels = dict[str, ColumnEdit](), dict[str, str]()
    identifying = set[str]()
    for position, field in enumerate(_fields(dictionary)):
        label = _text(field["label"])
        choices = _choices(_FIXED_CHOICES.get(field["type"], field["choices"]))
        if field["type"] == "checkbox":
            boxes = {f"{field['name']}___{re.sub(r'[^a-z0-9]', '_', code.lower())}": code for code in choices}
            labels |= {name: f"{label}: {choices[code]}" for name, code in boxes.items() if name in table.names}
        elif len(found := candidates(field["name"], table.names) or candidates(label, table.names)) == 1:
            labels[found[0]] = label
            if field["identifier"].lower() == "y" and position > 0:
                labels[found[0]] += " (identifies the patient)"
                identifying.add(found[0])
            if kind := _type(field) if position else "identifier":
                merge = _labelled(table.column(found[0]), choices) if kind == "category" else {}
                edits[found[0]] = ColumnEdit(type=kind, merge=merge)
    if not labels:
        raise EvenArmsError(
            "The data dictionary describes no column of this table. Use the one from the same project.",
            Remedy.DICTIONARY,
        )
    text = f"The data dictionary supplied the type or label of {count(len(labels), 'column')}."
    unknown = [quote(name) for name in table.names if name not in labels and not re.search("^redcap_|_complete$", name)]
    notice = Notice(f"{text} It does not list {some(unknown)}." if unknown else text)
    notices = (*table.notices, notice)
    return replace(table.with_edits(edits), labels=labels, notices=notices, _identifying=frozenset(identifying))


def _fields(dictionary: Table) -> list[dict[str, str]]:
    found = {
        key: name
        for key, heading in _HEADINGS.items()
        for name in dictionary.names
        if re.fullmatch(heading, words(name))
    }
    if not {"name", "type"} <= found.keys():
        raise EvenArmsError(
            "This is not a REDCap data dictionary, which has the columns “Variable / Field Name” and “Field Type”. "
            "Download it from the project's Dictionary page.",
            Remedy.DICTIONARY,
        )
    rows = dictionary.cells.to_dict("records")
    return [{key: row[found[key]].strip() if key in found else "" for key in _HEADINGS} for row in rows]


def _text(label: str) -> str:
    return " ".join(html.unescape(re.sub(r"</?[a-zA-Z][^<>]*>", " ", label)).split())


def _choices(listed: str) -> dict[str, str]:
    parts = (choice.partition(",") for choice in re.split(r"\||\\n|\n", listed))
    return {code.strip(): _text(label) for code, _, label in parts if code.strip() and _text(label)}


def _type(field: dict[str, str]) -> ColumnType | None:
    if field["type"] in ("radio", "dropdown", *_FIXED_CHOICES):
        return "category"
    if field["type"] in ("notes", "file"):
        return "text"
    if field["validation"].startswith("date"):
        return "date"
    is_number = field["type"] in ("calc", "slider") or field["validation"].startswith(("number", "integer", "float"))
    return "number" if is_number else None


def _labelled(column: Column, choices: dict[str, str]) -> dict[str, str]:
    """A label that could be mistaken for another choice keeps its code beside it."""
    labels = [label.casefold() for label in choices.values()]
    cells = {level.casefold() for level in column.levels}
    if cells <= set(labels) and not cells <= {code.casefold() for code in choices}:
        return {}  # exported with labels already

    def shown(code: str, label: str) -> str:
        is_clear = labels.count(label.casefold()) == 1 and label.casefold() not in map(str.casefold, choices)
        return label if is_clear else f"{code}: {label}"

    return {code: shown(code, label) for code, label in choices.items() if label != code and column.holds(code)}
