"""Patients: upload the table, check how it was read, choose the covariates."""

from functools import partial

import numpy as np
import streamlit as st

from core.errors import Notice
from core.table import Table, column_warnings
from core.table.column_roles.suggest import suggestion
from core.wording import count
from pages.ui.patients.columns import columns_overview, corrections_panel
from pages.ui.patients.mending import Opened, mends
from pages.ui.patients.rows import id_choice, rows_panel
from pages.ui.patients.upload import paste_button, reading_panel, sample_download, upload_panel
from pages.ui.shared.form import SUGGESTION_CAVEAT
from pages.ui.shared.glossary import term
from pages.ui.shared.notices import show_notices
from pages.ui.shared.saved_run import open_panel
from pages.ui.shared.selection import row_selection
from pages.ui.shared.shell import show
from pages.ui.shared.widgets import explained, kept, next_step, plain, show_table, title_row
from pages.ui.shared.workspace import Workspace

PREVIEW_ROWS = 500
MAX_WARNINGS = 3


def choices(workspace: Workspace, table: Table) -> None:
    form = workspace.form
    st.header("What should the arms be balanced on?", anchor=False)
    covariates, identifier = st.columns([3, 1])
    covariates.multiselect(
        "Covariates",
        table.names,
        help="Baseline variables that may affect the outcome or the response to treatment.",
        format_func=lambda name: f"{name}: {table.labels[name][:40]}" if name in table.labels else name,
        select_all=False,
        wrap=True,
        **kept(form, "covariates"),
    )
    with identifier:
        id_choice(workspace, table)
    st.caption(SUGGESTION_CAVEAT if form.covariates else f"Choose at least one {term('covariate')} to continue.")
    asked = (table, form.arm_count, form.id_column)
    for notice in workspace.cached("suggestion", asked, lambda: suggestion(*asked)).notices(
        [*form.covariates, *form.strata, *form.together]
    ):
        st.caption(plain(notice.text))

    gaps = [name for name in form.covariates if table.column(name).missing.any()]
    if gaps or form.exclude_missing:
        patients = int(np.any([table.column(name).missing for name in gaps], axis=0).sum())
        st.radio(
            plain(f"{count(patients, 'patient')} with a missing value (in {', '.join(gaps) or 'no covariate'})"),
            (False, True),
            format_func=lambda exclude: "Exclude them" if exclude else "Allocate everyone",
            captions=(
                "A missing number is imputed with the mean, and missingness itself is balanced across the arms.",
                "They are not allocated, but remain in the output, marked as excluded.",
            ),
            **kept(form, "exclude_missing"),
        )


def all_notices(workspace: Workspace, table: Table) -> list[Notice]:
    form = workspace.form
    if not table.by_patient:
        return list(table.notices)
    column_notices = [notice for name in form.covariates for notice in table.column(name).notices]
    key = (table, form.id_column, tuple(form.covariates))
    warnings = workspace.cached("warnings", key, lambda: column_warnings(table, form.id_column, form.covariates))
    return [*table.notices, *warnings, *column_notices]


def render(workspace: Workspace) -> None:
    table = workspace.table
    with title_row("Patients"):
        if table is not None:
            ready = table.by_patient and bool(workspace.form.covariates)
            next_step("Next: design the arms", "design", disabled=not ready)
    upload_panel(workspace)
    if table is None:
        st.markdown(
            "Upload the file as it is. Titles, decimal commas, missing values, several sheets and a row for each "
            "visit are all supported. You will see how it was read before anything is allocated."
        )
        with st.container(horizontal=True):
            paste_button(workspace)
            sample_download()
            next_step("No data yet? Try a simulated example", "home", type="secondary", icon=None)
        open_panel(workspace)
        return

    opened = workspace.state(Opened)
    top = st.container()
    reading_panel(workspace, table)
    folded = st.container()
    with top:
        show_notices(
            all_notices(workspace, table), MAX_WARNINGS, mends=partial(mends, workspace, "patients"), fold_in=folded
        )
        if at_top := opened.corrections == table.sha256:
            with st.container(border=True), explained():
                corrections_panel(workspace, table)
                st.button("Done", on_click=setattr, args=(opened, "corrections", None), icon=":material/check:")
    with st.container() if table.by_patient else top:
        rows_panel(workspace, table)
        row_selection(table, "patients.where", partial(workspace.load, upload=workspace.upload))
    with st.container():
        if table.by_patient:
            choices(workspace, table)
    rows, columns = st.tabs(["Preview", "Columns: check and correct"], key="patients.tabs")
    with rows:
        show_table(table.cells.head(PREVIEW_ROWS), height=250)
        if table.rows > PREVIEW_ROWS:
            st.caption(f"The first {PREVIEW_ROWS} of {table.rows:,} rows. All of them are used.")
    with columns, explained():
        columns_overview(workspace, table)
        if at_top:
            st.caption("The corrections are open at the top of the page.")
        else:
            with st.container(border=True):
                corrections_panel(workspace, table)


show(render)
