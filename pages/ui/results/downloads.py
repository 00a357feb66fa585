"""The files that the Results page offers."""

from dataclasses import dataclass

import streamlit as st

from core.allocation.result import Allocation
from core.allocation.stamp import marked_name
from core.export import handover, redcap
from core.export.allocation import allocation_csv, allocation_workbook
from core.export.report import report_html
from core.export.spreadsheet import EXCEL_ROWS

from ..shared.saved_run import save_button, save_panel
from ..shared.trial_state import record_of
from ..shared.widgets import download, explained, kept
from ..shared.workspace import Workspace


@dataclass
class Handover:
    report_patients: bool = False
    id_field: str = ""
    arm_field: str = redcap.ARM_FIELD
    event: str = ""


def _named(allocation: Allocation, name: str) -> str:
    return marked_name(name, allocation.stamp, allocation.exploring)


def main_downloads(workspace: Workspace, allocation: Allocation) -> None:
    choices = workspace.state(Handover)
    with explained():
        if allocation.stamp:
            save_button(record_of(workspace, allocation), "save.draw")
        too_long = allocation.prepared.table.as_read.rows >= EXCEL_ROWS
        hint = "This table has more rows than Excel can hold." if too_long else None
        download(
            "Download Excel",
            lambda: allocation_workbook(allocation),
            _named(allocation, "allocation.xlsx"),
            disabled=too_long,
            help=hint,
        )
        download(
            "Download report",
            lambda: report_html(allocation, choices.report_patients),
            _named(allocation, "report.html"),
        )
        download(
            "Download CSV",
            lambda: b"".join(allocation_csv(allocation)),
            _named(allocation, "allocation.csv"),
            type="primary",
        )


def handover_tab(workspace: Workspace, allocation: Allocation) -> None:
    choices, record = workspace.state(Handover), record_of(workspace, allocation)
    save_panel(workspace)
    st.checkbox("Include every patient's row and point in the report", **kept(choices, "report_patients"))
    with explained():
        # A file that is built on a click cannot explain a refusal, so the checks come first.
        workspace.cached("usable ids", record, lambda: handover.patient_ids(record))
        st.markdown("**Blinded list.** Site staff get the codes. The key goes only to whoever prepares the treatments.")
        with st.container(horizontal=True):
            download("Blinded list", lambda: handover.blinded_list(record), _named(allocation, "blinded-list.csv"))
            download("Key to the list", lambda: handover.blinding_key(record), _named(allocation, "blinding-key.csv"))
        st.markdown("**REDCap import.** Give the arm field these choices:")
        st.code(redcap.redcap_choices(record), language=None)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            usual, hint = redcap.usual_id_field(record), "In a longitudinal project, such as baseline_arm_1."
            st.text_input("Record id field", placeholder=usual, width=180, **kept(choices, "id_field"))
            st.text_input("Arm field", width=180, **kept(choices, "arm_field"))
            st.text_input("Event", placeholder="As in the table", help=hint, width=180, **kept(choices, "event"))
            fields, event = (choices.id_field or usual, choices.arm_field), choices.event.strip() or None
            data = workspace.cached(
                "redcap", (record, fields, event), lambda: redcap.redcap_import(record, *fields, event=event)
            )
            download("REDCap import", lambda: data, _named(allocation, "redcap-import.csv"))
