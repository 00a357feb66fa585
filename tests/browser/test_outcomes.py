import pandas as pd
from playwright.sync_api import expect

from core.outcomes.example import simulated_trial


def upload(page, frame):
    file = {"name": "trial.csv", "mimeType": "text/csv", "buffer": frame.to_csv(index=False).encode()}
    page.locator("input[type=file]").first.set_input_files(file)


def test_a_finished_trial_gives_its_contrasts_and_then_advice_in_the_chosen_direction(page):
    frame = simulated_trial().cells
    frame.loc[2, "simulated_outcome"] = ""
    page.get_by_role("link", name="Outcomes").click()
    expect(page.get_by_role("button", name="Try a simulated trial")).to_be_visible()
    upload(page, frame)
    expect(page.get_by_text("Arm “High dose” against “Placebo”: the mean difference")).to_be_visible()
    expect(page.get_by_text("1 patient with no outcome (“SIM-0003”)")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download report").click()
    assert "Flow of patients" in download.value.path().read_text("utf-8")

    page.get_by_role("tab", name="A new patient").click()
    expect(page.get_by_role("tabpanel").get_by_text("Say above whether").filter(visible=True)).to_be_visible()
    page.get_by_text("Lower", exact=True).click()
    age = page.get_by_role("spinbutton", name="age")
    age.fill("120")
    age.press("Enter")
    expect(page.get_by_text("age is outside the range of the data")).to_be_visible()
    expect(page.get_by_text("as better, arm “Placebo” looks best, by").last).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download decisions").click()
    assert pd.read_csv(download.value.path()).best_arm.notna().sum() == len(frame)

    upload(page, frame[:200])
    expect(page.get_by_text("From 199 of 200 patients")).to_be_visible()
    expect(page.get_by_role("radio", checked=True)).to_have_count(0)
