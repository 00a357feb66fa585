"""The `app` fixture: the whole dashboard under Streamlit's AppTest, driven by the labels that a user sees."""

import re
import sys
from pathlib import Path

import pandas as pd
import pytest
from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.testing.v1 import AppTest
from streamlit.testing.v1.element_tree import Widget

from core.files import TRIALS_VARIABLE
from core.reading import as_table
from core.table import Table
from pages.ui.shared.session import REGISTRY

ROOT = Path(__file__).parents[2]
TIMEOUT_SECONDS = 300  # the first run on a computer compiles the kernels
TEXT_ELEMENTS = {"title", "header", "subheader", "markdown", "caption", "text", "code", "toast"}
ALERTS = {"error", "warning", "info", "success"}
GLOSSARY_LINK = re.compile(r'\[([^\]]*)\]\(glossary\S+ "[^"]*"\)')


def displayed(markdown):
    """Without Markdown's escapes, bold marks and glossary links."""
    text = re.sub(r"(?<!\\)\*\*", "", GLOSSARY_LINK.sub(r"\1", str(markdown)))
    return re.sub(r"\\([!-/:-@\[-`{-~])", r"\1", text).replace("\u2060", "")


class App:
    """One user's browser. Every action reruns the page, fails on an uncaught exception, and returns the app."""

    def __init__(self, downloads, token=None):
        self._downloads = downloads
        self.at = AppTest.from_file(str(ROOT / "app.py"), default_timeout=TIMEOUT_SECONDS)
        self.at.session_state["token"] = REGISTRY.attach(token)[0]

    @property
    def workspace(self):
        return REGISTRY.attach(self.at.session_state["token"])[1]

    def load(self, table, covariates=None):
        """Puts a DataFrame or Table in the workspace, without going through the Patients page."""
        self.workspace.load(table if isinstance(table, Table) else as_table(table))
        if covariates is not None:
            self.workspace.form.covariates = list(covariates)
        return self

    def add_run(self, allocation):
        """Lists an allocation, as if it had been made on the Design page."""
        self.workspace.runs.add(allocation, self.workspace.inputs())
        return self

    @property
    def result(self):
        """The allocation that the Results page shows."""
        run = self.workspace.runs.shown
        return run and run.allocation

    def new_tab(self):
        """Another tab of the same browser."""
        return App(self._downloads, self.at.session_state["token"])

    def open(self, page, **query):
        """`page` is the name of a script in pages/, such as "what_if"."""
        self.at.switch_page(f"pages/{page}.py")
        self.at.query_params = query
        return self.run()

    def run(self):
        self.at.run()
        assert [each.value for each in self.at.exception] == []
        return self

    def wait(self):
        """Waits for every background job, including any that the page starts when another ends."""
        while True:
            for job in list(self.workspace.jobs.values()):
                assert job.wait(TIMEOUT_SECONDS), f"“{job.label}” did not finish"
            finished = dict(self.workspace.jobs)
            if self.run().workspace.jobs == finished:
                return self

    def widgets(self, label, kind=None):
        """Those with exactly this label, or else those whose label starts with it. `kind` is as in "selectbox"."""
        labelled = [
            (displayed(getattr(node, "label", "")), node)
            for node in self.at._tree
            if isinstance(node, Widget) and kind in (None, node.type)
        ]
        exact = [node for text, node in labelled if text == label]
        return exact or [node for text, node in labelled if text.startswith(label)]

    def widget(self, label, kind=None, index=None):
        found = self.widgets(label, kind)
        assert found, f"no “{label}” among {[getattr(node, 'label', '') for node in self.widgets('')]}"
        assert index is not None or len(found) == 1, f"“{label}” matches {[(n.type, n.label) for n in found]}"
        return found[index or 0]

    def _enabled(self, label, kind, index):
        widget = self.widget(label, kind, index)
        assert not widget.disabled, f"“{label}” is disabled"
        return widget

    def click(self, label, index=None):
        self._enabled(label, "button", index).click()
        return self.run()

    def set(self, label, value, kind=None, index=None, run=True):
        """Types or chooses a value (an option's value, not its formatted text). Inside an st.form, give `run=False`."""
        self._enabled(label, kind, index).set_value(value)
        return self.run() if run else self

    def upload(self, data, name="patients.csv", label="", index=0, run=True):
        """Gives a DataFrame, text, bytes or a Path to the file uploader with this label, by default the first."""
        if isinstance(data, Path):
            name, data = data.name, data.read_bytes()
        if isinstance(data, pd.DataFrame):
            data = data.to_csv(index=False)
        file = (name, data.encode() if isinstance(data, str) else data, "application/octet-stream")
        return self.set(label, file, "file_uploader", index, run)

    def download(self, label, index=None):
        """The bytes that a download button gives."""
        return self._downloads[self._enabled(label, "download_button", index).proto.deferred_file_id]()

    def messages(self, *kinds):
        """The text of each element of these kinds, such as "warning", in the order of the page."""
        return [displayed(node.value) for node in self.at._tree if node.type in kinds]

    @property
    def errors(self):
        return self.messages("error")

    @property
    def text(self):
        """All the prose on the page, with that of closed tabs and expanders."""
        return "\n".join(self.messages(*TEXT_ELEMENTS, *ALERTS))

    @property
    def title(self):
        return self.messages("title")[0]

    @property
    def tables(self):
        """Every table on the page, as a DataFrame."""
        static = (each.value.map(displayed).rename(columns=displayed) for each in self.at.table)
        return [*static, *(each.value for each in self.at.dataframe)]


@pytest.fixture
def trials_folder(tmp_path, monkeypatch):
    """Where the dashboard stores trials, so that a developer's own are never touched."""
    monkeypatch.setenv(TRIALS_VARIABLE, str(tmp_path / "trials"))
    return tmp_path / "trials"


@pytest.fixture
def new_app(monkeypatch, trials_folder):
    """Makes an `App` with a workspace of its own: one for each user in a test."""
    apps, downloads, add_deferred = [], {}, MediaFileManager.add_deferred

    def record_download(manager, make, *args, **options):
        file_id = add_deferred(manager, make, *args, **options)
        downloads[file_id] = make
        return file_id

    def make_app():
        apps.append(App(downloads))
        return apps[-1]

    monkeypatch.setattr(MediaFileManager, "add_deferred", record_download)
    # AppTest would scan every installed package for components, and the dashboard uses none.
    monkeypatch.setattr(BidiComponentManager, "discover_and_register_components", lambda *_, **__: None)
    monkeypatch.setattr("pages.ui.shared.shell.set_up", lambda: None)  # it starts the server's threads
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # AppTest leaves a page there
    yield make_app
    for each in apps:
        jobs = list(each.workspace.jobs.values())
        REGISTRY.forget(each.at.session_state["token"])
        assert all(job.wait(TIMEOUT_SECONDS) for job in jobs)


@pytest.fixture
def app(new_app):
    return new_app()
