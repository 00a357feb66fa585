import itertools
from dataclasses import replace

import pytest

from core.trial.record import Record
from core.trial.verification import verify


def other(arm):
    return {"Control": "Treatment", "Treatment": "Control"}[arm]


def with_first_step(record, **changes):
    return replace(record, history=(replace(record.history[0], **changes),)).to_bytes()


@pytest.mark.parametrize(
    ("path", "change", "words"),
    [
        (("allocation", 0), other, "final check"),
        (("table", "columns", 0, "name"), "renamed", "damaged"),
        (("allocation", 47), other, "which the method assigned"),
        (("table", "columns", 1, "cells", 2), "99", "objective is stored"),
        (("history", 0, "figures", "efficiency"), 0.99, "efficiency is stored"),
        (("history", 0, "figures", "max_smd"), 0.0, "difference is stored"),
        (("history", 1, "figures", "gap"), 0.0, "gap is stored"),
        (("history", 0, "figures", "status"), "optimal", "status is stored"),
        (("history", 0, "figures", "bound"), 1.0, "below the objective"),
        (("history", 0, "figures", "bound"), 99.0, "is above"),
        (("history", 0, "settings", "seed"), 7, "seed"),
        (("history", 0, "pool", "drawn"), lambda drawn: (drawn + 1) % 6, "selects a different"),
        (("history", 0, "pool", "members"), lambda members: [*members[1:], "0" * 30], "breaks a rule"),
        (("history", 1, "pool", "members"), lambda members: members[:-1] * 2, "number of allocations"),
        (("history", 5, "probabilities"), [0.5, 0.5], "probabilities"),
        (("history", 5, "draw"), 0.5, "stored random number"),
        (("history", 5, "id"), "someone", "not the id"),
        (("history",), lambda steps: steps[:-1], "history"),
    ],
)
def test_an_inconsistency_is_detected_despite_a_forged_digest(edited, path, change, words):
    found = verify(edited(path, change))
    assert not found
    assert any(words in problem for problem in found.problems), found.problems


def test_an_edit_that_moves_no_figure_still_fails(edited):
    found = verify(edited(("table", "columns", 0, "cells", 0), "someone else", forge=False))
    assert len(found.problems) == 1
    assert "digest" in found.problems[0]


@pytest.mark.parametrize("options", [{}, {"pool": 3}, {"method": "paper"}, {"slack": None, "scaling": "unit-ball"}])
def test_a_run_replays(patients, first_run, options):
    found = verify(first_run(patients[:40], 3, **options).to_bytes(), replay=True)
    assert found.ok
    assert "Repeating" in found.passed[-1]


def test_a_stopped_run_replays(patients, first_run):
    calls = itertools.count()
    record = first_run(patients, 4, effort=5, slack=None, should_stop=lambda: next(calls) > 3)
    assert record.allocation.stop_reason == "stopped"
    assert verify(record.to_bytes(), replay=True).ok


def test_only_a_replay_catches_a_seed_that_was_never_run(patients, first_run):
    record = first_run(patients)
    step = record.history[0]
    forged = {"settings": replace(step.settings, seed=2), "solution": replace(step.solution, seed=2)}
    assert verify(with_first_step(record, **forged)).ok
    assert "different allocation" in verify(with_first_step(record, **forged), replay=True).problems[0]

    excused = verify(with_first_step(record, versions={**step.versions, "numpy": "1.0"}, **forged), replay=True)
    assert (excused.ok, excused.problems) == (False, ())
    assert "numpy 1.0" in excused.obstacles[0]


def test_a_missing_licence_is_named(patients, first_run, monkeypatch):
    record = first_run(patients)
    solution = record.history[0].solution
    solution = replace(solution, solver="mosek", spent=replace(solution.spent, sdp_rounds=1))
    monkeypatch.setattr("core.trial.verification.mosek_is_licensed", lambda: False)
    saved = with_first_step(record, solution=solution)
    assert "MOSEK" in verify(saved, replay=True).obstacles[0]
    assert Record.open(saved).allocation.solver == "mosek"
