import os
import uuid
from pathlib import Path

import pytest

from core.trial.checkpoint import CHECKPOINTS_VARIABLE


@pytest.fixture(scope="session", autouse=True)
def _checkpoints_of_shared_fixtures(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(CHECKPOINTS_VARIABLE, str(tmp_path_factory.mktemp("checkpoints")))
        yield


@pytest.fixture(autouse=True)
def checkpoints(tmp_path_factory, monkeypatch):
    """A folder for each test, since many continue the same trial. It is made only if it is used."""
    folder = tmp_path_factory.getbasetemp() / f"checkpoints-{uuid.uuid4().hex}"
    monkeypatch.setenv(CHECKPOINTS_VARIABLE, str(folder))
    return folder


@pytest.fixture(scope="session")
def corpus():
    """The folder of real public tables, which are not part of the project."""
    folder = os.environ.get("EVENARMS_CORPUS")
    if not folder:
        pytest.skip("EVENARMS_CORPUS does not name a folder of real tables")
    return Path(folder)
