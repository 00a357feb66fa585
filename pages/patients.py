"""Patients: upload the table, check how it was read, choose the covariates."""

from functools import partial

import numpy as np
import streamlit as st

from core.errors import Notice
from core.table import Table
from core.table.column_roles.checks import id_warnings
from core.table.column_roles.unit import unit_line
from core.wording import count
from pages.ui.patients.mending import Opened, mends
from pages.ui.patients.overview import columns_table
from pages.ui.patients.question import unit_question
from pages.ui.patients.rows import rows_panel
from pages.ui.patients.upload import paste_button, reading_panel, sample_download, upload_messages, upload_panel
from pages.ui.shared.glossary import term
from pages.ui.shared.notices import show_notices
from pages.ui.shared.saved_run import open_panel
from pages.ui.shared.shell import show
from pages.ui.shared.widgets import kept, next_step, plain, show_table, title_row
from pages.ui.shared.workspace import Workspace

PREVIEW_ROWS = 500
MAX_WARNINGS = 3


def missing_values_choice(workspace: Workspace, table: Table) -> None:
    form = workspace.form
    gaps = [name for name in form.covariates if table.column(name).missing.any()]
    if gaps or form.exclude_missing:
        patients = int(np.any([table.column(name).missing for name in gaps], axis=0).sum())
        st.radio(
            f"{count(patients, 'patient')} with a missing value",
            (False, True),
            format_func=lambda exclude: "Exclude them" if exclude else "Allocate everyone",
            help="A missing number is imputed with the mean, and missingness itself is balanced across the arms. "
            "Excluded patients get no arm, but remain in the output.",
            horizontal=True,
            **kept(form, "exclude_missing"),
        )


def file_notices(workspace: Workspace, table: Table) -> list[Notice]:
    """Those about the rows and the id. The table of columns has the rest."""
    id_column = workspace.form.id_column
    notices = [notice for notice in table.notices if notice.column in (None, id_column)]
    if not table.by_patient or id_column is None:
        return notices
    return [*notices, *workspace.cached("id warnings", (table, id_column), lambda: id_warnings(table, id_column))]


def first_upload(workspace: Workspace) -> None:
    upload_panel(workspace)
    upload_messages(workspace)
    st.markdown("Upload the file as it is. You will see how it was read.")
    with st.container(horizontal=True):
        paste_button(workspace)
        sample_download()
        next_step("No data yet? Try a simulated example", "home", type="secondary", icon=None)
    open_panel(workspace)


def render(workspace: Workspace) -> None:
    table = workspace.table
    form = workspace.form
    with title_row("Patients"):
        if table is not None:
            next_step("Next: design the arms", "design", disabled=not (table.by_patient and form.covariates))
    if table is None:
        first_upload(workspace)
        return

    with st.container(horizontal=True, vertical_alignment="bottom"):
        asked = (table, form.id_column)
        unit = (
            workspace.cached("unit", asked, lambda: unit_line(*asked)) if table.by_patient else count(table.rows, "row")
        )
        st.markdown(f"**{plain(table.name)}**  \n{plain(unit)}, {count(len(table.names), 'column')}", width=330)
        rows_panel(workspace, table)
    upload_messages(workspace)
    top = st.container()
    columns, preview, file = st.tabs(["Columns", "Preview", "File: read again or replace"], key="patients.tabs")
    with file:
        upload_panel(workspace)
        paste_button(workspace)
    with top if workspace.state(Opened).reading == table.sha256 else file:
        reading_panel(workspace, table)
    with top:
        fixes = partial(mends, workspace, "patients")
        show_notices(file_notices(workspace, table), MAX_WARNINGS, mends=fixes, fold_in=file)
    with columns:
        if not table.by_patient:
            unit_question(workspace, table)
        else:
            ticked = f"{count(len(form.covariates), 'column')} ticked" if form.covariates else "Tick at least one"
            st.markdown(f"{ticked}. A {term('covariate')} must be known before treatment, so check each suggestion.")
            missing_values_choice(workspace, table)
            columns_table(workspace, table)
    with preview:
        show_table(table.cells.head(PREVIEW_ROWS))
        if table.rows > PREVIEW_ROWS:
            st.caption(f"The first {PREVIEW_ROWS} of {table.rows:,} rows. All of them are used.")


show(render)
