from pathlib import Path

from playwright.sync_api import expect

from core.simulated import EXAMPLES
from core.trial.record import Record
from core.trial.verification import verify

SAMPLE = Path(__file__).parents[1] / "trial" / "sample-version-1.json"


def fill(page, patient_id, **numbers):
    page.get_by_role("textbox", name="Patient id").fill(patient_id)
    for name, value in numbers.items():
        page.get_by_role("textbox", name=name, exact=True).fill(value)


def save(page):
    with page.expect_download() as download:
        page.get_by_role("button", name="Save the run").click()
    return Path(download.value.path())


def test_a_trial_starts_empty_and_no_click_or_refresh_enrols_twice(page):
    page.get_by_role("link", name="Later arrivals").click()
    page.get_by_text("Start a trial with no patients yet").click()
    page.get_by_role("textbox", name="Covariates that are numbers").fill("age, weight")
    page.get_by_role("button", name="Start the trial").click()

    fill(page, "P_1*", age="61", weight="80")
    page.get_by_role("button", name="Enrol and draw the arm").dblclick()
    answer = page.get_by_text("P_1* is in arm")
    expect(answer).to_be_visible()
    said = answer.inner_text()
    page.reload()
    expect(answer).to_have_text(said)
    expect(page.get_by_text("1 assignment not saved yet")).to_be_visible()

    fill(page, "P2", age="47")
    page.get_by_role("button", name="Enrol and draw the arm").click()
    expect(page.get_by_text("“weight” is missing")).to_be_visible()
    age = page.get_by_role("textbox", name="age", exact=True)
    expect(age).to_be_disabled()
    page.get_by_role("button", name="Let me correct it").click()
    expect(age).to_be_enabled()
    expect(age).to_have_value("47")
    page.get_by_role("button", name="Enrol and draw the arm").click()
    expect(page.get_by_text("To be enrolled: age 47")).to_be_visible()
    page.get_by_role("button", name="That is right: enrol").dblclick()
    expect(page.get_by_text("2 assignments not saved yet")).to_be_visible()

    page.get_by_text("Open a saved run").click()
    page.get_by_label("The file that Save wrote").locator("input[type=file]").set_input_files(SAMPLE)
    expect(page.get_by_text("discards 2 unsaved assignments")).to_be_visible()
    page.get_by_role("button", name="Keep the open trial").click()
    expect(page.get_by_text("discards 2 unsaved assignments")).to_be_hidden()

    saved = save(page)
    expect(page.get_by_text("not saved yet")).to_be_hidden()
    first, second = Record.open(saved).enrolments
    assert (f"{first.patient_id} is in arm {first.arm}", second.patient_id) == (said, "P2")
    assert verify(saved).ok


def test_a_wave_joins_an_opened_run(page):
    earlier = Record.open(SAMPLE)
    later = EXAMPLES[2].table(6, seed=9).cells.assign(patient_id=[f"NEW-{n}" for n in range(6)], site="North")
    page.get_by_role("link", name="Later arrivals").click()
    expect(page.get_by_role("heading", name="Later arrivals")).to_be_visible()
    page.get_by_text("Open a saved run").click()
    page.get_by_label("The file that Save wrote").locator("input[type=file]").set_input_files(SAMPLE)
    page.get_by_role("tab", name="A new wave").click()
    file = {"name": "later.csv", "mimeType": "text/csv", "buffer": later.to_csv(index=False).encode()}
    page.get_by_label("The new patients").locator("input[type=file]").set_input_files(file)
    expect(page.get_by_text("6 new patients")).to_be_visible()
    page.reload()
    page.get_by_role("button", name="Allocate the new patients").click()
    expect(page.get_by_text("The last wave added 6 patients")).to_be_visible()
    expect(page.get_by_text("6 assignments not saved yet")).to_be_visible()

    record = Record.open(save(page))
    assert record.continues(earlier)
    assert record.table.rows == earlier.table.rows + 6
    page.get_by_role("button", name="See the results").click()
    expect(page.get_by_text(f"{record.allocation.efficiency:.1%}", exact=True)).to_be_visible()

    page.get_by_role("link", name="Design").click()
    expect(page.get_by_text("These patients have arms already")).to_be_visible()
    expect(page.get_by_role("button", name="Start")).to_be_disabled()
