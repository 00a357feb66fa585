"""A run that an earlier search made is never called bad because today's search takes another path."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core import EvenArmsError, Record, allocate, verify
from core.trial import verification


@pytest.mark.parametrize(("version", "is_bad"), [("0.2.0", False), (None, True)])
def test_a_replay_that_does_not_reach_the_limits_is_inconclusive_for_an_earlier_release(version, is_bad, monkeypatch):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), columns=["x", "y"])
    record = Record.of(allocate(frame, 2, ["x", "y"], limits={"x": 0.1}, criterion="means", seed=0))
    batch = record.history[0]
    versions = dict(batch.versions) | ({"evenarms": version} if version else {})
    batch = replace(batch, versions=versions)

    def another_search(*_, **__):
        raise EvenArmsError("The run ended before an allocation within the limits was found.")

    monkeypatch.setattr(verification, "run_design", another_search)
    found = verify(replace(record, history=(batch,)).to_bytes(), replay=True)
    told = " ".join((*found.problems, *found.obstacles))
    assert "finds no allocation" in told
    assert bool(found.problems) == is_bad
