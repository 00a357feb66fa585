import threading
from dataclasses import replace

from core import Balance, ColumnEdit, Rules, allocate
from core.allocation.design import Design
from core.allocation.stamp import Stamp
from core.simulated import EXAMPLES
from core.solver.settings import Settings
from pages.ui.shared.form import Form
from pages.ui.shared.registry import ABANDONED_SECONDS, EXPIRY_SECONDS, Registry
from pages.ui.shared.widgets import kept
from pages.ui.shared.workspace import Workspace


def test_a_workspace_is_reached_only_by_its_own_token():
    registry = Registry()
    token, workspace = registry.attach(None)
    assert len(token) >= 43
    assert registry.attach(token) == (token, workspace)
    other_token, other = registry.attach("chosen-by-a-browser")
    assert other is not workspace
    assert other_token not in (token, "chosen-by-a-browser")


def test_an_abandoned_job_stops_and_later_its_data_expires():
    registry, release = Registry(), threading.Event()
    token, workspace = registry.attach(None)
    job = workspace.start("job", "Job", lambda _: release.wait(30))
    assert workspace.start("job", "Clicked twice", print) is job
    registry.sweep(workspace.last_seen + ABANDONED_SECONDS - 1)
    assert not job.should_stop()
    registry.sweep(workspace.last_seen + ABANDONED_SECONDS + 1)
    assert job.should_stop()
    release.set()
    assert registry.attach(token)[1] is workspace
    registry.sweep(workspace.last_seen + EXPIRY_SECONDS + 1)
    assert registry.attach(token)[1] is not workspace


def test_only_an_unsaved_final_randomisation_outlasts_the_expiry():
    registry = Registry()
    token, workspace = registry.attach(None)
    workspace.load(EXAMPLES[2].table(20))
    allocation = allocate(workspace.table, 2, ["age"], effort=0.005, seed=7)
    workspace.runs.add(allocation)
    final = workspace.runs.add(replace(allocation, stamp=Stamp("", "A")))
    for _ in range(2):
        registry.sweep(workspace.last_seen + EXPIRY_SECONDS + 1)
    later = registry.attach(token)[1]
    assert (later.table, later.runs.allocations) == (None, (final,))
    registry.forget(token)
    assert registry.attach(token)[1].runs.allocations == ()


def test_an_opened_runs_seed_is_not_used_for_the_next_run():
    workspace = Workspace()
    workspace.restore(workspace.runs.add(allocate(EXAMPLES[2].table(20), 2, ["age"], effort=0.005, slack=0, seed=7)))
    assert workspace.form.settings().seed is None


def test_a_change_alters_the_inputs_and_undoing_it_restores_them():
    workspace = Workspace()
    workspace.load(EXAMPLES[0].table())
    before = workspace.inputs()
    workspace.form.covariates.append("patient_id")
    assert workspace.inputs() != before
    workspace.form.covariates.pop()
    workspace.table = workspace.table.with_edits({"age": ColumnEdit(type="category")})
    assert workspace.inputs() != before
    workspace.table = workspace.table.with_edits({"age": ColumnEdit()}, overwrite=True)
    assert workspace.inputs() == before


def test_a_form_returns_the_design_it_adopted():
    design = Design(
        ("x", "y", "z"), ("age",), "id", Balance((2, 1, 1.5), tolerance=2), "raw", "exclude", Rules("site", "home")
    )
    settings, form = Settings(0.01, 2, 0.001, 30, 5, "clarabel", "full", 50, 8), Form()
    form.adopt(design, settings)
    assert (form.design(), form.settings()) == (design, settings)


def test_classes_of_the_same_name_do_not_share_widget_state(monkeypatch):
    monkeypatch.setattr("streamlit.session_state", {})
    first, second = (type("Options", (), {"__module__": module, "ratio": ""})() for module in ("one", "other"))
    assert kept(first, "ratio")["key"] != kept(second, "ratio")["key"]
