import os
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlparse

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import free_port, running

ROOT = Path(__file__).parents[2]
# A page is open for only seconds, too briefly for V8's optimising compilers to save time.
CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-gpu",
    "--js-flags=--no-turbofan --no-maglev --min-semi-space-size=64",
]
expect.set_options(timeout=60_000)


def running_dashboard(command=(sys.executable, "-m", "core.cli"), cwd=ROOT):
    port = free_port()
    return running([*command, "--port", str(port), "--no-browser"], port, cwd=cwd, stdout=subprocess.DEVNULL)


@pytest.fixture(scope="session")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)


@pytest.fixture(scope="session")
def trials_folder(tmp_path_factory):
    """Where the shared dashboard stores trials, so that a developer's own are never touched."""
    return tmp_path_factory.mktemp("stored") / "trials"


@pytest.fixture(scope="session")
def server(browser, trials_folder):
    """The address of a dashboard that all browser tests share."""
    with running_dashboard((sys.executable, "-m", "core.cli", "--trials", str(trials_folder))) as address:
        yield address


@pytest.fixture
def start_dashboard():
    return running_dashboard


@pytest.fixture
def new_user(browser):
    """Opens a page in a browser of its own. Any request that leaves this computer fails the test."""
    contexts, outside = [], []

    def check_request(request):
        if request.url.startswith("http") and urlparse(request.url).hostname != "127.0.0.1":
            outside.append(request.url)

    def open_page():
        contexts.append(browser.new_context(viewport={"width": 1366, "height": 900}))
        contexts[-1].on("request", check_request)
        contexts[-1].set_default_timeout(60_000)
        return contexts[-1].new_page()

    yield open_page
    for context in contexts:
        context.close()
    assert outside == []


@pytest.fixture
def page(new_user, server):
    """A new user on the Home page."""
    page = new_user()
    page.goto(server)
    expect(page.get_by_role("button", name="Upload your patients")).to_be_visible()
    return page
