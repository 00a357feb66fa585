"""The files that the Results page offers."""

from dataclasses import dataclass

import streamlit as st

from core.allocation.result import Allocation
from core.allocation.stamp import marked_name
from core.errors import EvenArmsError
from core.export import handover, redcap
from core.export.allocation import allocation_csv, allocation_workbook
from core.export.report import report_html
from core.export.spreadsheet import EXCEL_ROWS

from ..shared.runs import Run
from ..shared.saved_run import save_run_button
from ..shared.widgets import download, explained, kept, message
from ..shared.workspace import Workspace


@dataclass
class ExportOptions:
    report_patients: bool = False
    id_field: str = ""
    arm_field: str = redcap.ARM_FIELD
    event: str = ""


def _file_name(allocation: Allocation, name: str) -> str:
    return marked_name(name, allocation.stamp, allocation.exploring)


def main_downloads(workspace: Workspace, run: Run) -> None:
    allocation = run.allocation
    with_patients = workspace.state_for(run.table, ExportOptions).report_patients
    unsaved = run in workspace.runs.unsaved
    with explained():
        if allocation.stamp:
            save_run_button(workspace, run, "save.final", type="primary" if unsaved else "secondary")
        too_long = allocation.prepared.table.as_read.rows >= EXCEL_ROWS
        hint = "This table has more rows than Excel supports." if too_long else None
        download(
            "Download Excel",
            lambda: allocation_workbook(allocation),
            _file_name(allocation, "allocation.xlsx"),
            disabled=too_long,
            help=hint,
        )
        download(
            "Download report",
            lambda: report_html(allocation, with_patients),
            _file_name(allocation, "report.html"),
        )
        download(
            "Download CSV",
            lambda: b"".join(allocation_csv(allocation)),
            _file_name(allocation, "allocation.csv"),
            type="secondary" if unsaved else "primary",
        )


def export_tab(workspace: Workspace, run: Run) -> None:
    choices = workspace.state_for(run.table, ExportOptions)
    allocation = run.allocation
    record = run.record
    st.markdown(
        "**Saved run.** One file with the data, settings and arms, to verify this run or add patients later. "
        "It shows every arm, so do not share it with recruiters or blinded staff."
    )
    save_run_button(workspace, run, "save.result")
    st.checkbox("Include patient-level data in the report", **kept(choices, "report_patients"))
    try:  # a file that is built on a click cannot display an error, so the checks come first
        workspace.cached("usable ids", record, lambda: handover.identifying_columns(record))
    except EvenArmsError as error:
        st.markdown(f"**Blinded list and REDCap import.** Not available for this run. {message(error)}")
        return
    st.markdown("**Blinded list.** Give the list to site staff, and the key only to those who prepare treatments.")
    with st.container(horizontal=True):
        download("Blinded list", lambda: handover.blinded_list(record), _file_name(allocation, "blinded-list.csv"))
        download("Blinding key", lambda: handover.blinding_key(record), _file_name(allocation, "blinding-key.csv"))
    if record.design.id_column is None:
        st.markdown("**REDCap import.** This needs a patient id column, which is chosen on the Patients page.")
    else:
        _redcap_panel(workspace, run, choices)


def _redcap_panel(workspace: Workspace, run: Run, choices: ExportOptions) -> None:
    record = run.record
    st.markdown("**REDCap import.** Define these choices for the arm field:")
    st.code(redcap.redcap_choices(record), language=None)
    default = redcap.usual_id_field(record)
    with (row := st.container(horizontal=True, vertical_alignment="bottom")):
        hint = "For a longitudinal project, such as baseline_arm_1."
        st.text_input("Record id field", placeholder=default, width=180, **kept(choices, "id_field"))
        st.text_input("Arm field", width=180, **kept(choices, "arm_field"))
        st.text_input("Event", placeholder="As in the table", help=hint, width=180, **kept(choices, "event"))
    fields = (choices.id_field or default, choices.arm_field)
    event = choices.event.strip() or None
    try:
        data = workspace.cached(
            "redcap", (record, fields, event), lambda: redcap.redcap_import(record, *fields, event=event)
        )
    except EvenArmsError as error:
        typed = (*fields, event) != (default, redcap.ARM_FIELD, None)
        (st.error if typed else st.markdown)(message(error))
        return
    with row:
        download("REDCap import", lambda: data, _file_name(run.allocation, "redcap-import.csv"))
