import re

from playwright.sync_api import expect

from pages.ui.learn.lessons import LESSONS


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


def test_each_lesson_fits_a_small_laptop_and_the_tree_plays_by_itself(page):
    page.set_viewport_size({"width": 1280, "height": 720})
    page.get_by_role("link", name="Learn").click()
    controls = {
        "Why balance?": "Compare",
        "Balance by hand": "Change the cohort",
        "Why randomise?": "Unconstrained",
        "When it does not help": "Step function",
        "A rule fitted to noise": "Strong",
        "Proving optimality": "Play",
        "Why scaling matters": "mmol/L",
        "The paper's study": "6. Rejections",
    }
    for number, lesson in enumerate(LESSONS):
        if number:
            page.get_by_role("button", name=f"Next lesson: {lesson}").click()
        expect(page.get_by_text(controls[lesson], exact=True).first).to_be_in_viewport(ratio=1)
        expect(page.locator("[data-test-script-state=notRunning]")).to_be_attached()
        expect(page.locator(".js-plotly-plot").first).to_be_in_viewport(ratio=0.99)
        if lesson == "Proving optimality":
            expect(page.get_by_text("Symmetric")).to_be_in_viewport(ratio=1)
            page.get_by_text("Play", exact=True).click()
            expect(page.get_by_text(re.compile(r"Step ([3-9]|\d\d) of"))).to_be_visible()
