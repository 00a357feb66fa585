"""What Streamlit holds for a workspace's tabs: their uploads, and the downloads that it serves."""

from dataclasses import dataclass, field

from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from .workspace import Workspace


@dataclass
class BrowserTabs:
    sessions: set[str] = field(default_factory=set)


def note_tab(workspace: Workspace) -> None:
    if context := get_script_run_ctx():
        workspace.state(BrowserTabs).sessions.add(context.session_id)


def stop_serving(workspace: Workspace) -> None:
    """Streamlit serves a built download, without a cookie, to whoever has its address."""
    if not runtime.exists():
        return
    server = runtime.get_instance()
    for session in list(workspace.state(BrowserTabs).sessions):
        server.media_file_mgr.clear_session_refs(session)
        server.uploaded_file_mgr.remove_session_files(session)
    for _ in range(2):  # the first pass only marks a download
        server.media_file_mgr.remove_orphaned_files()
