import shutil
import sys
import urllib.error
import urllib.request
from pathlib import Path

import pytest
from playwright.sync_api import expect

from core import Record, enrol, enrol_in_file, set_access, start_trial, verify
from core.simulated import EXAMPLES
from core.trial.identity import blinded_codes

SAMPLE = Path(__file__).parents[1] / "trial" / "sample-version-1.json"
MANAGER, RECRUITER = "the manager's words", "the recruiter's words"


def click(page, name):
    page.get_by_role("button", name=name).click()


def fill(page, **texts):
    for name, value in texts.items():
        page.get_by_label(name, exact=True).fill(value)
        page.get_by_label(name, exact=True).blur()


def keep(page, name):
    form = page.get_by_test_id("stForm").filter(has_text="Keep this trial on disk")
    form.get_by_role("textbox", name="Name of the trial").fill(name)
    fill(form, **{"Passphrase": MANAGER, "Passphrase, again": MANAGER})
    click(page, "Keep the trial")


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


def test_a_kept_trial_outlives_clicks_refreshes_and_the_server(new_user, start_dashboard, server, trials):
    page, file = new_user(), trials / "Pilot.json"
    with start_dashboard((sys.executable, "-m", "core.cli", "--trials", str(trials))) as address:  # ends by SIGKILL
        page.goto(f"{address}/enrol")
        fill(page, **{"Covariates that are numbers": "age, weight"})
        click(page, "Start the trial")
        expect(page.get_by_text("Keep this trial on disk")).to_be_visible()
        assert not file.parent.exists()
        keep(page, "Pilot")

        check_patient(page, "P_1*", age="47")
        expect(page.get_by_role("dialog")).to_contain_text("“weight” is missing")
        click(page, "Let me correct it")
        expect(page.get_by_role("dialog")).to_be_hidden()
        page.reload()
        expect(page.get_by_label("age", exact=True)).to_have_value("47")
        enrol_in_file(file, "by a command", {"age": 50, "weight": 60})
        fill(page, weight="80")
        click(page, "Check and enrol")
        page.get_by_role("button", name="That is right: enrol").dblclick()
        answer = page.get_by_role("dialog").get_by_text("P_1* is in arm")
        expect(answer).to_be_in_viewport()
        said = answer.inner_text()
    _, stored = Record.open(file).enrolments
    assert said == f"P_1* is in arm {stored.arm}"

    page.goto(server)
    sign_in(page, MANAGER)
    page.get_by_role("tab", name="Amend or unblind").click()
    page.get_by_text("Unblind a patient").click()
    expect(page.get_by_role("button", name="Unblind a patient")).to_be_visible()
    fill(page, **{"Patient id or blinded code": "P_1*", "Your name": "Pharmacist", "Reason": "Overdose"})
    click(page, "Unblind a patient")
    expect(page.get_by_role("dialog")).to_contain_text(said)
    click(page, "Close")

    page.get_by_role("tab", name="Log").click()
    with page.expect_download() as download:
        click(page, "Download the log")
    assert "Unblinding,P_1*,,,Pharmacist,Overdose" in Path(download.value.path()).read_text("utf-8-sig")
    assert download.value.url.startswith(server)
    urllib.request.urlopen(download.value.url).close()
    click(page, "Forget my data")
    click(page, "Yes, forget everything")
    expect(page.get_by_text("Carry on with a kept trial")).to_be_visible()
    with pytest.raises(urllib.error.HTTPError, match="404"):
        urllib.request.urlopen(download.value.url)
    assert verify(file).ok


def test_a_recruiter_is_sent_nothing_of_anyone_else(new_user, server, trials):
    record = start_trial({"age": "number", "ward": "category"}, ["Secretol", "Placebix"], blinded=True)
    for number in range(14):
        record = enrol(record, f"EARLIER-{number}", {"age": 71.625 + number, "ward": "Hiddenwing"}).record
    trials.mkdir()
    file = trials / "Main.json"
    set_access(record, passphrase=MANAGER, recruiter_passphrase=RECRUITER).save(file)
    page, sent = new_user(), []
    page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: sent.append(frame)))
    page.goto(server)
    sign_in(page, "a wrong guess")
    expect(page.get_by_text("not a passphrase of this trial")).to_be_visible()
    sign_in(page, RECRUITER)
    expect(page.get_by_role("heading", name="Enrol a patient")).to_be_visible()
    check_patient(page, "EARLIER-0", age="1", ward="East")
    expect(page.get_by_text("is in the trial already")).to_be_visible()
    check_patient(page, "NEW", age="300")
    expect(page.get_by_role("dialog")).to_contain_text("a new level")
    click(page, "That is right: enrol")
    expect(page.get_by_role("dialog")).to_contain_text("NEW has the code")
    codes = blinded_codes(Record.open(file))
    expect(page.get_by_role("dialog")).to_contain_text(codes[-1])
    click(page, "Next patient")
    for name in ("results", "outcomes", ""):
        page.goto(f"{server}/{name}")
        expect(page.get_by_role("heading", name="Enrol a patient")).to_be_visible()
    set_access(file, recruiter_passphrase="")
    page.reload()
    expect(page.get_by_text("Carry on with a kept trial")).to_be_visible()
    received = b"".join(sent)
    assert codes[-1].encode() in received
    secrets = ("Secretol", "Placebix", "Hiddenwing", "EARLIER-1", "71.625", "14 patients", record.coin_key, *codes[:-1])
    assert [secret for secret in secrets if secret.encode() in received] == []


def test_a_wave_joins_an_opened_run(new_user, server, trials):
    earlier, page = Record.open(SAMPLE), new_user()
    later = EXAMPLES[2].table(6, seed=9).cells.assign(patient_id=[f"NEW-{n}" for n in range(6)], site="North")
    page.goto(f"{server}/enrol")
    page.get_by_text("Open a saved run").click()
    page.get_by_label("The file that Save wrote").locator("input[type=file]").set_input_files(SAMPLE)
    keep(page, "Sample")
    page.get_by_role("tab", name="A new wave").click()
    file = {"name": "later.csv", "mimeType": "text/csv", "buffer": later.to_csv(index=False).encode()}
    page.get_by_label("The new patients").locator("input[type=file]").set_input_files(file)
    expect(page.get_by_text("6 new patients")).to_be_visible()
    page.reload()
    click(page, "Allocate the new patients")
    expect(page.get_by_text("The last wave added 6 patients")).to_be_visible()

    record = Record.open(trials / "Sample.json")
    assert record.continues(earlier)
    assert record.table.rows == earlier.table.rows + 6
    page.get_by_role("tab", name="Results and files").click()
    click(page, "See the results")
    expect(page.get_by_text(f"{record.allocation.efficiency:.1%}").first).to_be_visible()
    page.get_by_role("link", name="Design").click()
    expect(page.get_by_text("These patients have arms already")).to_be_visible()
