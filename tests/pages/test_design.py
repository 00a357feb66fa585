import re
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from core.reading import as_table
from pages.ui.shared.workspace import Workspace

PAGES = Path(__file__).parents[2] / "pages"
LINK_TARGET = re.compile(r'\]\(\S+ "[^"]*"\)')  # with the glossary's tooltip


@pytest.fixture
def workspace(monkeypatch):
    rng, workspace = np.random.default_rng(0), Workspace()
    practice = np.repeat([f"clinic {name}" for name in "abcdefghijkl"], rng.integers(4, 12, 12))
    frame = pd.DataFrame({"practice": practice, "age": rng.integers(30, 80, len(practice))})
    workspace.load(as_table(frame.assign(patient_id=[f"P{row}" for row in frame.index])))
    workspace.form.covariates = ["age"]
    monkeypatch.setattr("pages.ui.shared.shell.show", lambda render, *_: render(workspace))
    monkeypatch.setattr("streamlit.page_link", lambda *_, **__: None)  # a page run alone knows no others
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # AppTest leaves a page there
    return workspace


def opened(name):
    page = AppTest.from_file(str(PAGES / f"{name}.py"), default_timeout=120).run()
    assert [each.value for each in (*page.exception, *page.error)] == []
    return page


def control(controls, label):
    return next(each for each in controls if each.label.startswith(label))


def start(page, workspace):
    control(page.button, "Start").click().run()
    while workspace.is_running("allocate"):
        time.sleep(0.02)
    opened("design")  # it notes that the run has ended
    return workspace.result


@pytest.mark.slow
def test_a_cluster_trial_is_explored_then_drawn_once(workspace):
    page = opened("design")
    control(page.multiselect, "Keep together").select("practice").run()
    assert control(page.button, "Start").disabled
    control(page.radio, "Are the groups").set_value(True).run()
    control(page.multiselect, "Squares").select("age^2")
    control(page.multiselect, "Limits").select("age").run()
    assert "has no value yet" in page.error[0].value
    control(page.number_input, "age: means within").set_value(3.0).run()
    explored = start(page, workspace)
    design = explored.prepared.design
    assert (explored.exploring, explored.clusters) == (True, {"A": 6, "B": 6})
    assert (design.terms, design.limits, len(explored.pool)) == (("age^2",), {"age": 3}, 93)
    said = " ".join(LINK_TARGET.sub("]", text.value) for text in opened("results").markdown)
    assert "differ by at most" in said
    assert "hardest kind of patient" not in said

    page = opened("design")
    control(page.radio, "This run is for").set_value(True).run()
    first = start(page, workspace).stamp
    assert first.fingerprint in opened("results").success[0].value

    workspace.form.real = False
    assert start(opened("design"), workspace).stamp is None
    assert control(opened("results").button, "Back to the real draw").label.endswith(first.fingerprint)

    workspace.form.real = True
    page = opened("design")
    assert control(page.button, "Start").disabled
    control(page.text_input, "Reason for drawing again").set_value("A clinic withdrew").run()
    replaced = start(page, workspace).stamp.replaced
    assert [(old.fingerprint, old.reason) for old in replaced] == [(first.fingerprint, "A clinic withdrew")]
