"""Each test fails if Streamlit changes a private part that the dashboard relies on."""

import argparse
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import SpooledTemporaryFile
from types import SimpleNamespace

import pytest
from starlette.formparsers import MultiPartParser
from streamlit import net_util, runtime
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.uploaded_file_manager import UploadedFileRec
from streamlit.testing.v1 import AppTest
from streamlit.web.server.server_util import is_url_from_allowed_origins
from websockets.sync.client import connect

from benchmarks.dashboard_client import Visitor
from core.cli import dashboard
from pages.ui.shared import streamlit_internals as internals
from pages.ui.shared.registry import Registry
from tests.servers import free_port, running

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run_script(monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # AppTest leaves the script there
    return lambda script: AppTest.from_function(script, default_timeout=60).run()


def test_no_other_file_imports_a_private_part():
    private = re.compile(r"(from|import) (starlette|streamlit\.(?!delta_generator))|from streamlit import")
    sources = [path for folder in ("core", "pages") for path in (ROOT / folder).rglob("*.py")]
    assert [path.name for path in sources if private.search(path.read_text("utf-8"))] == ["streamlit_internals.py"]


def test_a_workspace_knows_its_browser_tabs(app):
    assert app.open("glossary").workspace.sessions == {"test session id"}


def test_the_requested_page_changes_with_the_page(app, monkeypatch):
    seen = []
    monkeypatch.setattr("pages.ui.shared.shell.heartbeat", lambda *_: seen.append(internals.requested_page()))
    app.open("glossary").open("design").open("glossary")
    assert seen[0] == seen[2] != seen[1]


def test_a_widget_is_known_by_its_key_once_the_browser_has_reported_it(run_script):
    def script():
        import streamlit as st

        from pages.ui.shared.streamlit_internals import reported_widget_keys

        st.session_state["reported"] = reported_widget_keys()
        st.text_input("Limit", key="limit.follow-up")

    page = run_script(script)
    assert page.session_state["reported"] == set()
    assert page.text_input[0].set_value("2").run().session_state["reported"] == {"limit.follow-up"}


def test_forgetting_a_workspace_removes_its_files_and_nobody_elses(monkeypatch):
    storage, uploads = MemoryMediaFileStorage("/media"), MemoryUploadedFileManager("/upload")
    server = SimpleNamespace(media_file_mgr=MediaFileManager(storage), uploaded_file_mgr=uploads)
    monkeypatch.setattr(runtime.Runtime, "_instance", server)
    for session in ("mine", "other"):
        monkeypatch.setattr("streamlit.runtime.media_file_manager._get_session_id", lambda session=session: session)
        server.media_file_mgr.add(session.encode(), "text/csv", "button", "a.csv", is_for_static_download=True)
        uploads.add_file(session, UploadedFileRec("file", "a.csv", "text/csv", b"age"))
    registry = Registry()
    token, workspace = registry.attach(None)
    workspace.sessions.add("mine")
    registry.forget(token)
    assert [file.content for file in storage._files_by_id.values()] == [b"other"]
    assert [len(uploads.get_files(session, ["file"])) for session in ("mine", "other")] == [0, 1]


def test_checking_a_foreign_origin_looks_up_no_address(monkeypatch):
    lookups = []
    for name in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, name, lambda name=name: lookups.append(name))
    assert not is_url_from_allowed_origins("http://example.org")
    assert sorted(lookups) == ["get_external_ip", "get_internal_ip"]
    lookups.clear()
    internals.disable_address_lookups()
    assert not is_url_from_allowed_origins("http://example.org")
    assert lookups == []


def test_a_large_upload_stays_in_memory(monkeypatch):
    monkeypatch.setattr(MultiPartParser, "spool_max_size", MultiPartParser.spool_max_size)
    internals.keep_uploads_in_memory()
    with SpooledTemporaryFile(MultiPartParser.spool_max_size) as file:
        file.write(bytes(5_000_000))
        assert file.name is None


@pytest.mark.slow
@pytest.mark.parametrize("started_by", ["streamlit run", "evenarms"])
def test_an_uncaught_exception_is_logged_without_its_message(started_by, tmp_path, monkeypatch):
    pytest.importorskip("rich")
    script, log, port = tmp_path / "app.py", tmp_path / "log.txt", free_port()
    source = "raise ValueError('Jane Doe')"
    if started_by == "evenarms":  # the launcher needs neither the configuration file nor the app's help
        monkeypatch.setattr(dashboard, "APP", script)
        command = dashboard.command_line(argparse.Namespace(address="127.0.0.1", port=port, no_browser=True))
    else:
        shutil.copytree(ROOT / ".streamlit", tmp_path / ".streamlit")
        source = f"from pages.ui.shared.streamlit_internals import *\napply_privacy_patches()\n{source}"
        command = [sys.executable, "-m", "streamlit", "run", script, f"--server.port={port}", "--server.headless=true"]
    script.write_text(source)
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONUNBUFFERED": "1"}
    with (
        log.open("w") as output,
        running(command, port, cwd=tmp_path, env=environment, stdout=output, stderr=subprocess.STDOUT),
        connect(f"ws://127.0.0.1:{port}/_stcore/stream", proxy=None, open_timeout=60) as connection,
    ):
        Visitor(connection).submit()
    assert "Uncaught app execution" in log.read_text()
    assert "Jane Doe" not in log.read_text()
