"""What only a browser shows: refreshes, double clicks, a killed server and the bytes sent to a recruiter."""

import shutil
import sys
import urllib.error
import urllib.request
from pathlib import Path

import pytest
from playwright.sync_api import expect

from core import Record, enrol, enrol_in_file, set_access, start_trial, verify
from core.trial.identity import blinded_codes

MANAGER, RECRUITER = "the manager's words", "the recruiter's words"


def click(page, name):
    page.get_by_role("button", name=name).click()


def fill(page, **texts):
    for name, value in texts.items():
        page.get_by_label(name, exact=True).fill(value)
        page.get_by_label(name, exact=True).blur()


def sign_in(page, passphrase):
    fill(page, Passphrase=passphrase)
    click(page, "Open the trial")


def check_patient(page, patient_id, **values):
    fill(page, **{"Patient id": patient_id}, **values)
    click(page, "Check and enrol")


@pytest.fixture
def trials(trials_folder):
    yield trials_folder
    shutil.rmtree(trials_folder, ignore_errors=True)


def test_a_stored_trial_survives_double_clicks_refreshes_and_a_killed_server(new_user, start_dashboard, server, trials):
    page, file = new_user(), trials / "Pilot.json"
    trials.mkdir()
    set_access(start_trial({"age": "number", "weight": "number"}), passphrase=MANAGER).save(file)
    with start_dashboard((sys.executable, "-m", "core.cli", "--trials", str(trials))) as address:  # ends by SIGKILL
        page.goto(f"{address}/enrol")
        sign_in(page, MANAGER)

        check_patient(page, "P_1*", age="47")
        expect(page.get_by_role("dialog")).to_contain_text("“weight” is missing")
        click(page, "Edit the entries")
        expect(page.get_by_role("dialog")).to_be_hidden()
        page.reload()
        expect(page.get_by_label("age", exact=True)).to_have_value("47")
        enrol_in_file(file, "by a command", {"age": 50, "weight": 60})
        fill(page, weight="80")
        click(page, "Check and enrol")
        page.get_by_role("button", name="Confirm and randomise").dblclick()
        answer = page.get_by_role("dialog").get_by_text("P_1* is in arm")
        expect(answer).to_be_in_viewport()
        said = answer.inner_text()
    _, stored = Record.open(file).enrolments
    assert said == f"P_1* is in arm {stored.arm}"

    page.goto(server)
    sign_in(page, MANAGER)
    page.get_by_role("tab", name="Audit trail").click()
    with page.expect_download() as download:
        click(page, "Download the audit trail")
    assert f"Enrolment,P_1*,{stored.arm}" in Path(download.value.path()).read_text("utf-8-sig")
    assert download.value.url.startswith(server)
    urllib.request.urlopen(download.value.url).close()
    click(page, "Forget my data")
    click(page, "Yes, forget everything")
    expect(page.get_by_text("Open a stored trial")).to_be_visible()
    with pytest.raises(urllib.error.HTTPError, match="404"):
        urllib.request.urlopen(download.value.url)
    assert verify(file).ok


def test_a_recruiter_is_sent_nothing_about_other_patients(new_user, server, trials):
    record = start_trial({"age": "number", "ward": "category"}, ["Secretol", "Placebix"], blinded=True)
    for number in range(14):
        record = enrol(record, f"EARLIER-{number}", {"age": 71.625 + number, "ward": "Hiddenwing"}).record
    trials.mkdir()
    file = trials / "Main.json"
    set_access(record, passphrase=MANAGER, recruiter_passphrase=RECRUITER).save(file)
    page, sent = new_user(), []
    page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: sent.append(frame)))
    page.goto(server)
    sign_in(page, RECRUITER)
    expect(page.get_by_role("heading", name="Enrol a patient")).to_be_visible()
    check_patient(page, "EARLIER-0", age="1", ward="East")
    expect(page.get_by_text("is already in the trial")).to_be_visible()
    check_patient(page, "NEW", age="300")
    expect(page.get_by_role("dialog")).to_contain_text("a new level")
    click(page, "Confirm and randomise")
    expect(page.get_by_role("dialog")).to_contain_text("NEW has the code")
    codes = blinded_codes(Record.open(file))
    expect(page.get_by_role("dialog")).to_contain_text(codes[-1])
    click(page, "Next patient")
    for name in ("results", "outcomes", ""):
        page.goto(f"{server}/{name}")
        expect(page.get_by_role("heading", name="Enrol a patient")).to_be_visible()
    set_access(file, recruiter_passphrase="")
    page.reload()
    expect(page.get_by_text("Open a stored trial")).to_be_visible()
    received = b"".join(sent)
    assert codes[-1].encode() in received
    secrets = ("Secretol", "Placebix", "Hiddenwing", "EARLIER-1", "71.625", "14 patients", record.coin_key, *codes[:-1])
    assert [secret for secret in secrets if secret.encode() in received] == []
