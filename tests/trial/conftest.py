import json
from pathlib import Path

import numpy as np
import pytest

from core import allocate
from core.simulated import pilot
from core.trial.format.document import digest_of, serialise
from core.trial.record import Record


@pytest.fixture(scope="session")
def sample():
    """Format version 1, from simulated patients. It is never written again: every later release must read it."""
    return Path(__file__).with_name("sample-version-1.json")


@pytest.fixture
def edited(sample):
    """The sample with one value changed, and by default with the digest forged to match."""

    def edit(path, change, forge=True):
        document = holder = json.loads(sample.read_bytes())
        for key in path[:-1]:
            holder = holder[key]
        holder[path[-1]] = change(holder[path[-1]]) if callable(change) else change
        if forge:
            document["digest"] = digest_of(document)
        return serialise(document)

    return edit


@pytest.fixture
def patients():
    rng = np.random.default_rng(5)
    return pilot(90, rng).assign(site=rng.choice(["North", "South", "West"], 90))


@pytest.fixture
def first_run():
    def run(frame, arms=2, covariates=("age", "pain_score", "sex"), **options):
        return Record.of(allocate(frame, arms, covariates, **{"effort": 0.005, "slack": 0, "seed": 1, **options}))

    return run


@pytest.fixture(scope="session")
def second_sample():
    """Format version 2, from simulated patients, with a step of every kind. It too is never written again."""
    return Path(__file__).with_name("sample-version-2.json")
