import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def corpus():
    """The folder of real public tables, which are not part of the project."""
    folder = os.environ.get("EVENARMS_CORPUS")
    if not folder:
        pytest.skip("EVENARMS_CORPUS does not name a folder of real tables")
    return Path(folder)
