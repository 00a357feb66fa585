from pathlib import Path

import pytest


@pytest.fixture
def case():
    """The path of a small invented file."""
    return lambda name: str(Path(__file__).with_name("cases") / f"{name}.csv")
