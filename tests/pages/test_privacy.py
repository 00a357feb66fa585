import shutil
from pathlib import Path

import pytest

from core import EvenArmsError, Record, set_access
from pages.ui.enrol.desk import Desk
from pages.ui.shared.registry import Registry
from pages.ui.shared.trial_state import Admission, LapsedError, current_record, kept_file, switch_to

PATIENT = {"age": "50", "sex": "male", "site": "North"}


@pytest.fixture
def recruiter(tmp_path):
    path = Path(shutil.copy(Path(__file__).parents[1] / "trial" / "sample-version-2.json", tmp_path))
    registry, record = Registry(), Record.open(path)
    token, workspace = registry.attach(None)
    switch_to(workspace, record, Admission(path, "recruiter", record.access.recruiter_passphrase))
    return workspace, record, path, lambda: registry.forget(token)


def test_a_recruiter_holds_no_result_and_can_only_enrol(recruiter):
    workspace, record, path, _ = recruiter
    assert (workspace.runs.shown, workspace.table) == (None, None)
    assert kept_file(workspace, record.coin_key, "recruiter") == path
    with pytest.raises(EvenArmsError):
        kept_file(workspace, record.coin_key)
    set_access(path, recruiter_passphrase="")
    with pytest.raises(LapsedError):
        current_record(workspace)


def test_a_recruiter_cannot_ask_for_an_earlier_patients_arm(recruiter):
    workspace, record, _, _ = recruiter
    first, second = (Desk(record.coin_key, patient_id="New", values=dict(PATIENT)) for _ in range(2))
    for desk in (first, second):
        desk.check(workspace, record)
    for desk in (first, second):
        desk.confirm(workspace, desk.waiting)
    assert (first.answer.told, second.answer) == ("has the code", None)
    assert "already in the trial. Nothing" in second.error


def test_a_button_has_no_effect_once_the_trial_is_locked(recruiter):
    workspace, record, path, forget = recruiter
    desk, saved = Desk(record.coin_key, patient_id="New", values=PATIENT), path.read_bytes()
    desk.check(workspace, record)
    forget()
    desk.confirm(workspace, desk.waiting)
    assert (desk.answer, path.read_bytes()) == (None, saved)
