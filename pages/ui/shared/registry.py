"""The workspaces on this server, and their expiry."""

import gc
import secrets
import threading
import time

from .streamlit_internals import remove_session_files
from .trial_state import switch_to
from .workspace import Workspace

# An open tab reports at least once a minute, even in the background.
ABANDONED_SECONDS = 3 * 60
EXPIRY_SECONDS = 2 * 60 * 60
UNSAVED_SECONDS = 7 * 24 * 60 * 60
SWEEP_SECONDS = 15


class Registry:
    def __init__(self) -> None:
        self._workspaces: dict[str, Workspace] = {}
        self._lock = threading.Lock()

    def attach(self, token: object) -> tuple[str, Workspace]:
        """The token's workspace, or a new one under a new token: a browser never chooses its own."""
        with self._lock:
            if not isinstance(token, str) or token not in self._workspaces:
                token = secrets.token_urlsafe(32)
                self._workspaces[token] = Workspace()
            self._workspaces[token].last_seen = time.monotonic()
            return token, self._workspaces[token]

    def forget(self, token: str, keep_unsaved: bool = False) -> None:
        with self._lock:
            workspace = self._workspaces.pop(token, None)
            if keep_unsaved and workspace is not None and workspace.runs.unsaved:
                self._workspaces[token] = Workspace(runs=workspace.runs.only_unsaved(), last_seen=workspace.last_seen)
        if workspace is not None:
            workspace.stop_jobs()
            switch_to(workspace, None)  # another tab's buttons may still hold this workspace
            remove_session_files(list(workspace.sessions))

    def sweep(self, now: float) -> None:
        with self._lock:
            workspaces = list(self._workspaces.items())
        for token, workspace in workspaces:
            idle = now - workspace.last_seen
            if idle > EXPIRY_SECONDS:
                self.forget(token, keep_unsaved=idle < UNSAVED_SECONDS)
            elif idle > ABANDONED_SECONDS:
                workspace.stop_jobs()

    def sweep_forever(self) -> None:
        while True:
            time.sleep(SWEEP_SECONDS)
            self.sweep(time.monotonic())
            gc.collect()  # a reference cycle may still hold a discarded table
