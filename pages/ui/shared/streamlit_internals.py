"""Every use of Streamlit's private parts. Run tests/pages/test_streamlit_internals.py before allowing a newer version.

The launcher runs this file as a script, in place of the `streamlit` command, so it imports nothing from the project.
"""

import logging
from collections.abc import Iterable

from starlette.formparsers import MultiPartParser
from streamlit import net_util, runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx


def session_id() -> str | None:
    """Identifies the browser tab for which the script is running."""
    context = get_script_run_ctx()
    return context.session_id if context else None


def requested_page() -> str | None:
    """A hash of the page that the browser requested in this run, which may be the run of a fragment."""
    context = get_script_run_ctx()
    return context.page_script_hash if context else None


def reported_widget_keys() -> set[str]:
    """The keys of the widgets whose values the browser has reported."""
    context = get_script_run_ctx()
    states = context.session_state.get_widget_states() if context else []
    return {state.id.split("-", 2)[-1] for state in states}


def button_was_clicked() -> bool:
    """Whether a click on a button caused this run of the script."""
    context = get_script_run_ctx()
    return any(state.trigger_value for state in context.session_state.get_widget_states()) if context else False


def remove_session_files(sessions: Iterable[str]) -> None:
    """Discards uploads and downloads. Streamlit serves a download, without a cookie, to anyone who has its URL."""
    if not runtime.exists():
        return
    server = runtime.get_instance()
    for session in sessions:
        server.media_file_mgr.clear_session_refs(session)
        server.uploaded_file_mgr.remove_session_files(session)
    for _ in range(2):  # the first pass only marks a download for deletion
        server.media_file_mgr.remove_orphaned_files()


def disable_address_lookups() -> None:
    """Streamlit would ask an external service for this computer's address, at start-up or on a cross-origin request."""
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)


def keep_uploads_in_memory() -> None:
    """An upload over 1 MB would otherwise be written to a temporary file."""
    MultiPartParser.spool_max_size = 0  # no limit


def _without_traceback(record: logging.LogRecord) -> bool:
    record.exc_info = record.exc_text = None
    return True


def omit_tracebacks_from_logs() -> None:
    """An exception's message can quote patient data. `rich` bypasses logging, so `logger.enableRich` must be off."""
    for name in list(logging.root.manager.loggerDict):
        if name.startswith("streamlit"):
            logging.getLogger(name).addFilter(_without_traceback)


def apply_privacy_patches() -> None:
    disable_address_lookups()
    keep_uploads_in_memory()
    omit_tracebacks_from_logs()


if __name__ == "__main__":
    from streamlit.web.cli import main

    apply_privacy_patches()
    main(prog_name="streamlit")
