"""The audit trail, and the charts of enrolment and balance."""

import streamlit as st

from core.export.progress import progress_charts, progress_html
from core.export.spreadsheet import to_csv
from core.trial.record import Record

from ..shared.widgets import download, plain, show_chart, show_table
from ..shared.workspace import Workspace


def audit_trail_panel(workspace: Workspace, record: Record) -> None:
    st.caption(plain(f"Patients are randomised by {record.period.describe(record.design)}."))
    if not record.history:
        st.markdown("Each enrolment and amendment will be listed here.")
        return
    log, charts = workspace.cached("log", record, lambda: (record.log(), progress_charts(record)))
    with st.container(horizontal=True):
        download("Download the audit trail", lambda: to_csv(log), "audit-trail.csv")
        download("Download the charts", lambda: progress_html(record), "progress.html")
    times = log.time.str.replace("T", " ").str.removesuffix("Z")
    shown = log.assign(time=times, step=log.step.replace("Mark", "Disposition")).rename(columns={"time": "time (UTC)"})[
        ::-1
    ]
    show_table(shown.rename(columns=lambda name: name[0].upper() + name[1:]), height=min(250, 38 + 35 * len(log)))
    for place, (title, chart) in zip(st.columns(len(charts)), charts.items(), strict=True):
        with place:
            st.markdown(f"**{title}**")
            show_chart(chart, f"log.{title}")
