"""The upload of the patient table."""

from dataclasses import dataclass, replace
from functools import partial

import streamlit as st

from core.errors import EvenArmsError
from core.export.spreadsheet import to_csv
from core.simulated import EXAMPLES
from core.table import Table
from core.table.column_roles.unit import stated_id
from core.trial.format.document import looks_like_a_run

from ..shared.form import Form
from ..shared.reading import FORMATS, pasted_table, reading_details, refusal
from ..shared.saved_run import open_saved_run
from ..shared.widgets import download, explained, page_path, plain
from ..shared.workspace import Upload, Workspace
from .corrected_copy import is_corrected_copy, load_corrected_copy
from .mending import Opened
from .rows import read_like, regroup_rows

SAMPLE_PATIENTS = 60


@dataclass
class Uploads:
    """A rejected file is retained, as it may be readable with other options. The loaded table is unaffected."""

    handled: int = 0
    refused: Upload | None = None
    error: str = ""
    carried_over: tuple[str, str] | None = None  # a corrected copy's hash, and what was kept for it


def _read(workspace: Workspace, upload: Upload) -> None:
    uploads = workspace.state(Uploads)
    before = workspace.table
    try:
        table = upload.read()
    except EvenArmsError as error:
        uploads.refused = upload
        uploads.error = error.worded("dashboard")
        return
    uploads.refused = None
    own = [name for name, slot in before.as_read.slots.items() if not slot.origin[0]] if before else []
    if before is not None and (before.sha256, own, before.labels) == (table.sha256, list(table.names), table.labels):
        edits = {name: edit for name, edit in before.edits.items() if name in before.as_read.names}
        workspace.table = replace(read_like(table.with_edits(edits), before), by_patient=before.by_patient)
        workspace.upload = upload
        if stated := stated_id(before, None):
            regroup_rows(workspace, stated, before.file_rows.baseline if before.file_rows else None)
    elif before is not None and workspace.upload is not None and is_corrected_copy(table, before):
        uploads.carried_over = (table.sha256, load_corrected_copy(workspace, table, upload))
    else:
        if before is not None and not workspace.has_own_choices:  # the settings were an example's or a saved run's
            workspace.form = Form()
        workspace.load(table, upload)


def _take(workspace: Workspace, upload: Upload) -> None:
    with st.spinner("Reading the table"):
        _read(workspace, upload)
    workspace.state(Uploads).handled += 1  # a new key empties the uploader, and frees its copy of the file
    st.rerun()


def paste_button(workspace: Workspace) -> None:
    if upload := pasted_table(f"patients.{workspace.state(Uploads).handled}"):
        _take(workspace, upload)


def upload_panel(workspace: Workspace) -> None:
    uploads = workspace.state(Uploads)
    file = st.file_uploader(
        "Replace the table" if workspace.table else "A table of your patients",
        key=f"upload.{uploads.handled}",
        help=f"{FORMATS}. It is held in memory and never written to disk.",
    )
    if file is not None and looks_like_a_run(file.getvalue()[:200]):
        with explained():
            page = open_saved_run(workspace, file.getvalue())
            uploads.handled += 1
            st.switch_page(page_path(page))
    elif file is not None:
        _take(workspace, Upload(file.name, file.getvalue()))


def upload_messages(workspace: Workspace) -> None:
    uploads = workspace.state(Uploads)
    table = workspace.table
    if table and uploads.carried_over and uploads.carried_over[0] == table.sha256:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(plain(uploads.carried_over[1]))
            if st.button("Start afresh", type="tertiary", icon=":material/undo:") and workspace.upload:
                uploads.carried_over = None
                workspace.load(workspace.upload.read(), workspace.upload)
                st.rerun()
    if uploads.refused:
        refusal(uploads.refused, uploads.error, workspace.table, uploads.handled, partial(_read, workspace))


def sample_download() -> None:
    download(
        "Download a sample file",
        lambda: to_csv(EXAMPLES[0].table(SAMPLE_PATIENTS).cells, bom=False),
        "simulated-patients.csv",
        help="An example table of simulated patients, with one row for each.",
    )


def reading_panel(workspace: Workspace, table: Table) -> None:
    if workspace.upload:
        opened = workspace.state(Opened).reading == table.sha256
        reading_details(table, workspace.upload, workspace.state(Uploads).handled, partial(_read, workspace), opened)
