"""A background job on the page: its progress, its partial result and a Stop button."""

import time
from collections.abc import Callable
from typing import Any

import streamlit as st

from core.compiled import COMPILING, compilation_progress

from .session import current_workspace
from .streamlit_internals import requested_page
from .style import HIDDEN
from .widgets import explained, plain
from .workspace import Workspace

# On a busy server, Streamlit can drop the end of a run that coincides with a poll. The browser has by then cancelled
# its timers, and would show a finished job as running indefinitely.
_RERUN_WHEN_POLLS_STOP = """<script>
(function watch(before, tries) {
  const beat = document.querySelector("[data-beat-NAME]")?.outerHTML;
  const idle = document.querySelector("[data-test-script-state=notRunning]");
  if (beat && beat === before && idle) document.querySelector("[class*='-NAME-refresh'] button")?.click();
  if (beat || tries) setTimeout(watch, 4000, beat, 0);
})(null, 1)
</script>"""


def job_panel(
    workspace: Workspace, name: str, show_partial: Callable[[Any], None] | None = None, every: float = 0.5
) -> bool:
    """Shows the job while it is active, and reruns the page when it ends. Returns whether it is active."""
    job = workspace.jobs.get(name)
    if job is None:
        return False
    if not job.snapshot.active:
        if job.snapshot.error:
            st.error(plain(job.snapshot.error), icon=":material/error:")
        return False

    @st.fragment(run_every=every)
    def poll() -> None:
        snapshot = job.snapshot
        if not snapshot.active:
            st.rerun()
        queued = snapshot.state == "queued"
        text = "Waiting for other jobs on this server to finish" if queued else snapshot.message or job.label
        fraction = snapshot.fraction
        if not queued and (compiled := compilation_progress()) is not None:
            fraction = compiled
            text = COMPILING
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.progress(fraction, plain("Stopping" if job.should_stop() else text))
            st.button("Stop", key=f"stop.{name}", on_click=job.stop, icon=":material/stop_circle:")
        if show_partial and snapshot.partial is not None:
            with explained():
                show_partial(snapshot.partial)
        with st.container(key=f"{HIDDEN}-{name}-beat"):
            st.html(f'<span data-beat-{name}="{time.monotonic()}"></span>')

    with st.container(border=True):
        poll()
        with st.container(key=f"{HIDDEN}-{name}-refresh"):
            st.button("Refresh progress", key=f"refresh.{name}")
            st.html(_RERUN_WHEN_POLLS_STOP.replace("NAME", name), unsafe_allow_javascript=True)
    return True


def heartbeat(workspace: Workspace, page: st.Page) -> None:
    """Shows running jobs on every page, and tells the server that this browser is still connected."""
    watched = [job for job in workspace.jobs.values() if job.snapshot.active]
    unsaved = workspace.runs.unsaved  # a download does not rerun the page
    rendered_page = requested_page()

    @st.fragment(run_every=1.5 if watched or unsaved else 45)
    def poll() -> None:
        if requested_page() != rendered_page:  # a late poll from the previous page has just cleared this one
            st.switch_page(page)
        if current_workspace() is not workspace or not all(job.snapshot.active for job in watched):
            st.rerun()
        if any(run.number in workspace.runs.saved for run in unsaved):
            st.rerun()
        for job in watched:
            st.progress(job.snapshot.fraction, plain(job.label))

    poll()
