from playwright.sync_api import expect

from core.outcomes.example import simulated_trial


def test_an_uploaded_trial_shows_its_chart_and_downloads_its_report(page):
    file = {"name": "trial.csv", "mimeType": "text/csv", "buffer": simulated_trial().cells.to_csv(index=False).encode()}
    page.get_by_role("link", name="Outcomes").click()
    expect(page.get_by_role("button", name="Try a simulated trial")).to_be_visible()
    page.locator("input[type=file]").first.set_input_files(file)
    expect(page.locator(".js-plotly-plot").first).to_contain_text("Mean difference against Placebo")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download report").click()
    assert "Patient flow" in download.value.path().read_text("utf-8")
