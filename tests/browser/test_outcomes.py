import pandas as pd
from playwright.sync_api import expect

from core.outcomes.example import simulated_trial


def test_a_finished_trial_gives_decisions(page):
    frame = simulated_trial().cells
    frame.loc[2, "simulated_outcome"] = ""
    page.get_by_role("link", name="Outcomes").click()
    expect(page.get_by_role("button", name="Try a simulated trial")).to_be_visible()
    file = {"name": "trial.csv", "mimeType": "text/csv", "buffer": frame.to_csv(index=False).encode()}
    page.locator("input[type=file]").set_input_files(file)
    expect(page.get_by_text("Arm “High dose” has the highest mean")).to_be_visible()
    expect(page.get_by_text("1 patient with no outcome (“SIM-0003”)")).to_be_visible()
    expect(page.get_by_text("These recommendations are exploratory")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download decisions").click()
    assert pd.read_csv(download.value.path()).best_arm.notna().sum() == len(frame)

    page.get_by_role("tab", name="A new patient").click()
    age = page.get_by_role("spinbutton", name="age")
    age.fill("120")
    age.press("Enter")
    expect(page.get_by_text("age is outside the range of the data")).to_be_visible()
    page.get_by_text("Lower", exact=True).click()
    expect(page.get_by_text("has the lowest mean")).to_be_visible()
    expect(age).to_have_value("120")
