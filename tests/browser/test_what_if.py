from playwright.sync_api import expect

from tests.browser.test_main_path import choose


def ask(page, question):
    choose(page, "Question", question)


def test_it_opens_on_an_answer_and_a_design_can_be_pinned_and_adopted(page):
    page.get_by_role("link", name="What-if").click()
    expect(page.get_by_text("simple randomisation needs about")).to_be_visible()

    ask(page, "What if I had more arms?")
    values = page.get_by_role("textbox", name="Values to try")
    values.fill("4, 45")
    values.press("Enter")
    expect(page.get_by_text("Impossible with 45 arms. There are too few patients")).to_be_visible()
    page.get_by_role("button", name="Pin to compare").click()
    expect(page.get_by_role("button", name="Pin to compare")).to_have_count(0)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the table").click()
    assert "4 arms,stratified," in download.value.path().read_text(encoding="utf-8")

    ask(page, "How often would a patient get the best arm?")
    expect(page.get_by_text("From 4,000 simulated trials")).to_be_visible()

    page.reload()
    ask(page, "How do my pinned designs compare?")
    page.get_by_role("button", name="Adopt as the design").click()
    expect(page.get_by_role("spinbutton", name="Number of arms")).to_have_value("4")
    expect(page.get_by_text("Ready to allocate 180 patients")).to_be_visible()
