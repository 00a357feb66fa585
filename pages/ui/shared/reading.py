"""How an uploaded file was read, and the controls for the reading options."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd
import streamlit as st

from core.table import DECIMALS, SEPARATORS, ReadOptions, Table
from core.wording import count

from .widgets import explained, plain, show_table
from .workspace import Upload

Read = Callable[[Upload], None]
FORMATS = "CSV or text, Excel, OpenDocument, SPSS, Stata, SAS, R, Parquet or JSON"
ENCODINGS = (
    "utf-8",
    "utf-16",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "mac_roman",
    "shift_jis",
    "gb18030",
    "big5",
    "euc_kr",
)


def pasted_table(key: str) -> Upload | None:
    """Cells copied from a spreadsheet arrive as text with tabs, and are read like such a file."""
    with st.popover("Paste a table", icon=":material/content_paste:"), st.form(f"paste.{key}", border=False):
        text = st.text_area("Copy the cells with their column names, and paste them here", height=160)
        asked = st.form_submit_button("Read the pasted table", type="primary")
    return Upload("Pasted table", text.encode(errors="replace")) if asked else None


def refusal(upload: Upload, error: str, loaded: Table | None, attempt: int, read: Read) -> None:
    """Show why a file was rejected, and offer other options. A new `attempt` number resets the controls."""
    kept_note = f" {loaded.name} is still loaded." if loaded else ""
    st.error(plain(f"{upload.name}: {error}{kept_note}"), icon=":material/error:")
    with st.expander("Try other reading options"):
        _options_form(upload, None, f"refused.{attempt}", read)


def reading_details(table: Table, upload: Upload, attempt: int, read: Read, opened: bool = False) -> None:
    reading = table.reading
    skipped = {
        "title or note row": len(reading.skipped),
        "empty row": reading.empty_rows,
        "empty column": reading.empty_columns,
    }
    left_out = ", ".join(count(number, noun) for noun, number in reversed(skipped.items()) if number) or "nothing"
    st.caption(plain(f"Read as {reading.describe()}. Skipped: {left_out}."))
    with st.expander("See what was skipped, or change how the file is read", opened, icon=":material/settings:"):
        if reading.skipped:
            rows = [(each.row, each.reason, each.text) for each in reading.skipped]
            show_table(pd.DataFrame(rows, columns=["Row", "Reason", "Contents"]))
        _options_form(upload, table, f"loaded.{attempt}", read)


def _options_form(upload: Upload, table: Table | None, key: str, read: Read) -> None:
    options = upload.options
    sheets = table.reading.sheets if table else ()
    is_text = table is None or table.reading.format == "text"
    has_encoding = table is None or table.reading.options.encoding is not None

    def choose(label: str, choices: dict[str, str], chosen: str | None) -> str | None:
        names = {"Detect": None, **choices} | ({} if chosen in (None, *choices.values()) else {str(chosen): chosen})
        return names[st.selectbox(label, list(names), list(names.values()).index(chosen), width=170)]

    with st.form(f"reading.{key}", border=False):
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
            encodings = {name: name for name in ENCODINGS}
            encoding = choose("Encoding", encodings, options.encoding) if has_encoding else None
        is_sas = table is not None and table.reading.format.startswith("SAS")
        catalogue = st.file_uploader("Value labels: the SAS catalogue", "sas7bcat") if is_sas else None
        hint = "Optional. It supplies each field's type, and labels in place of codes."
        fields = None if is_sas else st.file_uploader("REDCap data dictionary", "csv", help=hint)
        keep_rows = st.checkbox("Keep rows that look like units, totals or notes", bool(options.keep_rows))
        if st.form_submit_button("Read again"):
            with explained():
                chosen = ReadOptions(sheet, header_row, separator, decimal, encoding, keep_rows or None)
                labels = catalogue.getvalue() if catalogue else upload.labels
                dictionary = fields.getvalue() if fields else upload.dictionary
                read(replace(upload, options=chosen, labels=labels, dictionary=dictionary))
                st.rerun()
