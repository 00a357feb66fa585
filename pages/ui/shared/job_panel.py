"""A background job on the page: its progress, what it has so far, and Stop."""

import time
from collections.abc import Callable
from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from core.compiled import COMPILING, is_compiling

from .session import current_workspace
from .style import UNSEEN
from .widgets import explained, plain
from .workspace import Workspace

# On a busy server, Streamlit can drop the end of a run when a poll crosses it. The browser has by then cancelled its
# timers, and would show a finished job as running for ever.
_RERUN_WHEN_POLLS_STOP = """<script>
(function watch(before, tries) {
  const beat = document.querySelector("[data-beat-NAME]")?.outerHTML;
  const idle = document.querySelector("[data-test-script-state=notRunning]");
  if (beat && beat === before && idle) document.querySelector("[class*='-NAME-again'] button")?.click();
  if (beat || tries) setTimeout(watch, 4000, beat, 0);
})(null, 1)
</script>"""


def job_panel(
    workspace: Workspace, name: str, show_partial: Callable[[Any], None] | None = None, every: float = 0.5
) -> bool:
    """Draws the job while it is under way, and reruns the page when it ends. Returns whether it is under way."""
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
        waiting = snapshot.state == "queued"
        text = "Waiting for other jobs on this server to finish" if waiting else snapshot.message or job.label
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.progress(snapshot.fraction, plain("Stopping" if job.should_stop() else text))
            st.button("Stop", key=f"stop.{name}", on_click=job.stop, icon=":material/stop_circle:")
        if is_compiling():
            st.caption(COMPILING)
        if show_partial and snapshot.partial is not None:
            with explained():
                show_partial(snapshot.partial)
        with st.container(key=f"{UNSEEN}-{name}-beat"):
            st.html(f'<span data-beat-{name}="{time.monotonic()}"></span>')

    with st.container(border=True):
        poll()
        with st.container(key=f"{UNSEEN}-{name}-again"):
            st.button("Look again", key=f"again.{name}")
            st.html(_RERUN_WHEN_POLLS_STOP.replace("NAME", name), unsafe_allow_javascript=True)
    return True


def _page_asked_for() -> str | None:
    context = get_script_run_ctx()
    return context.page_script_hash if context else None


def heartbeat(workspace: Workspace, page: st.Page) -> None:
    """Shows running jobs on every page, and tells the server that this browser is still there."""
    watched = [job for job in workspace.jobs.values() if job.snapshot.active]

    drawn_for = _page_asked_for()

    @st.fragment(run_every=1.5 if watched else 45)
    def poll() -> None:
        if _page_asked_for() != drawn_for:  # a late beat from the page before, which has just blanked this one
            st.switch_page(page)
        if current_workspace() is not workspace or not all(job.snapshot.active for job in watched):
            st.rerun()
        for job in watched:
            st.progress(job.snapshot.fraction, plain(job.label))

    poll()
