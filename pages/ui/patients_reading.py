"""The upload, how the file was read, and the controls that read it another way."""

from dataclasses import dataclass, replace

import pandas as pd
import streamlit as st

from core.errors import EvenArmsError
from core.table import DECIMALS, SEPARATORS, ReadOptions, Table, read_table
from core.table.wording import count

from .widgets import explained, message, plain, show_table
from .workspace import Upload, Workspace

ENCODINGS = (
    "utf-8",
    "utf-16",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "mac_roman",
    "shift_jis",
    "gb18030",
    "big5",
    "euc_kr",
)


@dataclass
class Uploads:
    """A refused file is kept aside, as other options may read it. The table already loaded stays."""

    handled: int = 0
    refused: Upload | None = None
    error: str = ""


def _read(workspace: Workspace, upload: Upload) -> None:
    uploads, before = workspace.state(Uploads), workspace.table
    try:
        table = read_table(upload.data, upload.options, name=upload.name)
    except EvenArmsError as error:
        uploads.refused, uploads.error = upload, str(error)
        return
    uploads.refused = None
    if before is not None and (before.sha256, before.names) == (table.sha256, table.names):
        workspace.table, workspace.upload = table.with_edits(before.edits), upload
    else:
        workspace.load(table, upload)


def upload_panel(workspace: Workspace) -> None:
    uploads = workspace.state(Uploads)
    label = "A table with one row for each patient" if workspace.table is None else "Replace the table"
    file = st.file_uploader(
        label,
        key=f"upload.{uploads.handled}",
        help="CSV or text, Excel, OpenDocument, SPSS, Stata or SAS. It is held in memory and never written to disk.",
    )
    if file is not None:
        with st.spinner("Reading the file"):
            _read(workspace, Upload(file.name, file.getvalue()))
        uploads.handled += 1  # a new key empties the uploader, and frees its copy of the file
        st.rerun()
    if uploads.refused:
        kept_note = f" {workspace.table.name} is still loaded, as before." if workspace.table else ""
        st.error(message(f"{uploads.refused.name}: {uploads.error}{kept_note}"), icon=":material/error:")
        with st.expander("Try reading it another way"):
            _options_form(workspace, uploads.refused, None, "refused")


def reading_panel(workspace: Workspace, table: Table) -> None:
    reading = table.reading
    st.markdown(f"**{plain(table.name)}**: {count(table.rows, 'patient')}, {count(len(table.names), 'column')}")
    if workspace.upload is None:
        return
    skipped = {
        "title or note row": len(reading.skipped),
        "empty row": reading.empty_rows,
        "empty column": reading.empty_columns,
    }
    left_out = ", ".join(count(number, noun) for noun, number in reversed(skipped.items()) if number) or "nothing"
    st.caption(plain(f"Read as {reading.describe()}. Skipped: {left_out}."))
    with st.expander("See what was skipped, or change how the file is read", icon=":material/settings:"):
        if reading.skipped:
            rows = [(each.row, each.reason, each.text) for each in reading.skipped]
            show_table(pd.DataFrame(rows, columns=["Row", "Why it was skipped", "What it holds"]))
        _options_form(workspace, workspace.upload, table, "loaded")


def _options_form(workspace: Workspace, upload: Upload, table: Table | None, key: str) -> None:
    options, sheets = upload.options, table.reading.sheets if table else ()
    is_text = table is None or table.reading.options.encoding is not None

    def choose(label: str, choices: dict[str, str], chosen: str | None) -> str | None:
        names = {"Detect": None, **choices} | ({} if chosen in (None, *choices.values()) else {str(chosen): chosen})
        return names[st.selectbox(label, list(names), list(names.values()).index(chosen), width=170)]

    with st.form(f"reading.{key}.{workspace.state(Uploads).handled}", border=False):
        with st.container(horizontal=True):
            sheet = choose("Sheet", {name: name for name in sheets}, options.sheet) if sheets else None
            header_row = st.number_input(
                "Header row",
                0,
                value=options.header_row,
                placeholder="Detect",
                help="0 if there is no header.",
                width=170,
            )
            separator = choose("Separator", SEPARATORS, options.separator) if is_text else None
            decimal = choose("Decimal mark", DECIMALS, options.decimal)
            encoding = choose("Encoding", {name: name for name in ENCODINGS}, options.encoding) if is_text else None
        keep_rows = st.checkbox("Keep rows that look like units, totals or notes", bool(options.keep_rows))
        if st.form_submit_button("Read again"):
            with explained():
                chosen = ReadOptions(sheet, header_row, separator, decimal, encoding, keep_rows or None)
                _read(workspace, replace(upload, options=chosen))
                st.rerun()
