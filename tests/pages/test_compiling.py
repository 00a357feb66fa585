import threading
from types import SimpleNamespace

import numpy as np

from core import compiled
from core.compiled import workers
from core.simulated import blood_pressure
from pages.ui.shared import solving


@compiled.kernel
def never_compiled():
    return 0


def test_a_run_that_waits_for_the_compiler_says_so_and_can_be_stopped(app, monkeypatch):
    monkeypatch.setattr(workers, "_asked_for", {})
    monkeypatch.setattr(workers, "_start_workers", lambda *_: SimpleNamespace(poll=lambda: None))
    monkeypatch.setattr(solving, "run_design", lambda *_: never_compiled())
    app.load(blood_pressure(60, np.random.default_rng(2)), ["age", "sex"])
    app.open("design")
    waiting = threading.Event()
    with compiled.announcing_compilation(lambda _: waiting.set()):
        app.click("Start")
        assert waiting.wait(60)
    assert any("Compiling the solver" in bar.proto.text for bar in app.run().at.get("progress"))
    app.click("Stop").wait()
    assert app.workspace.jobs[solving.JOB].snapshot.state == "cancelled"
    assert app.errors == []
    assert app.widgets("Start")
