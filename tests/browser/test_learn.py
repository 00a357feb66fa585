from playwright.sync_api import expect


def metric(page, label):
    return page.get_by_test_id("stMetric").filter(has_text=label).get_by_test_id("stMetricValue")


def click_patient(page, number):
    point = page.locator(".js-plotly-plot").first.locator(".points .point").nth(number - 1)
    point.hover(force=True)
    expect(page.get_by_text(f"Patient {number}: click to move")).to_be_visible()
    page.mouse.down()
    page.mouse.up()


def test_clicking_a_patient_in_the_chart_moves_them_and_survives_a_refresh(page):
    page.get_by_role("link", name="Learn").click()
    expect(page.get_by_role("cell", name="Minimisation")).to_be_visible()
    page.get_by_role("button", name="Next lesson: Balance by hand").click()
    expect(page.get_by_text("below the solver's")).to_be_visible()
    efficiency = metric(page, "Your efficiency")
    start = efficiency.inner_text()
    click_patient(page, 1)
    expect(efficiency).not_to_have_text(start)
    moved = efficiency.inner_text()
    page.reload()
    expect(efficiency).to_have_text(moved)
