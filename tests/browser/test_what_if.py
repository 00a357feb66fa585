from playwright.sync_api import expect


def test_the_result_of_a_background_job_appears_without_a_click(page):
    page.get_by_role("link", name="What-if").click()
    expect(page.get_by_text("simple randomisation needs about").first).to_be_visible()
    expect(page.locator(".js-plotly-plot").get_by_text("Patients needed")).to_be_visible()
