"""The log, the charts of enrolment and balance, and the trial's files."""

import streamlit as st

from core.export.progress import progress_charts, progress_html
from core.export.spreadsheet import to_csv
from core.trial.record import Record

from ..shared.saved_run import save_button
from ..shared.trial_state import show_in_results
from ..shared.widgets import download, page_path, plain, show_chart, show_table
from ..shared.workspace import Workspace


def log_panel(workspace: Workspace, record: Record) -> None:
    st.caption(plain(f"It enrols by {record.period.describe(record.design)}."))
    if not record.history:
        st.markdown("Each enrolment and amendment will be listed here.")
        return
    log, charts = workspace.cached("log", record, lambda: (record.log(), progress_charts(record)))
    with st.container(horizontal=True):
        download("Download the log", lambda: to_csv(log), "log.csv")
        download("Download the charts", lambda: progress_html(record), "progress.html")
    times = log.time.str.replace("T", " ").str.removesuffix("Z")
    shown = log.assign(time=times).rename(columns={"time": "time (UTC)"})[::-1]
    show_table(shown.rename(columns=lambda name: name[0].upper() + name[1:]), height=min(250, 38 + 35 * len(log)))
    for place, (title, chart) in zip(st.columns(len(charts)), charts.items(), strict=True):
        with place:
            st.markdown(f"**{title}**")
            show_chart(chart, f"log.{title}")


def files_panel(workspace: Workspace, record: Record, assessable: bool) -> None:
    if record.access.blinded:
        st.warning("Each of these shows every patient's arm, and is not logged.", icon=":material/visibility:")
    with st.container(horizontal=True):
        if st.button("See the results", icon=":material/arrow_forward:", type="primary", disabled=not assessable):
            show_in_results(workspace, record)
            st.switch_page(page_path("results"))
        download("Download everyone's arms", lambda: to_csv(record.to_frame()), "allocation.csv")
        save_button(record, "save.trial", "Download a copy of the run")
    st.caption(
        "A copy is a backup. Never enrol into it while this trial goes on, and keep it from anyone who recruits."
    )
    st.page_link(page_path("outcomes"), label="Next, when the trial ends: analyse it", icon=":material/arrow_forward:")
