"""The upload of the patient table."""

from dataclasses import dataclass
from functools import partial

import streamlit as st

from core.errors import EvenArmsError
from core.table import Table
from core.wording import count

from ..shared.reading import reading_details, refusal
from ..shared.widgets import plain
from ..shared.workspace import Upload, Workspace


@dataclass
class Uploads:
    """A refused file is kept aside, as other options may read it. The table already loaded stays."""

    handled: int = 0
    refused: Upload | None = None
    error: str = ""


def _read(workspace: Workspace, upload: Upload) -> None:
    uploads, before = workspace.state(Uploads), workspace.table
    try:
        table = upload.read()
    except EvenArmsError as error:
        uploads.refused, uploads.error = upload, error.worded("dashboard")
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
        refusal(uploads.refused, uploads.error, workspace.table, uploads.handled, partial(_read, workspace))


def reading_panel(workspace: Workspace, table: Table) -> None:
    st.markdown(f"**{plain(table.name)}**: {count(table.rows, 'patient')}, {count(len(table.names), 'column')}")
    if workspace.upload:
        reading_details(table, workspace.upload, workspace.state(Uploads).handled, partial(_read, workspace))
