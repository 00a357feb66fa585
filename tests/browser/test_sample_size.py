from playwright.sync_api import expect


def test_the_questions_of_sample_size(page):
    def enter(label, value):
        box = page.get_by_role("spinbutton", name=label, exact=True)
        box.fill(value)
        box.press("Enter")

    def choose(name):
        page.get_by_text(name, exact=True).click()

    page.get_by_role("link", name="Sample size").click()
    expect(page.get_by_role("heading", name="Recruit 128 patients")).to_be_visible()
    enter("Difference", "0")
    expect(page.get_by_text("No trial can detect no effect")).to_be_visible()
    enter("Difference", "10")
    expect(page.get_by_role("heading", name="Recruit 34 patients")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download for the protocol").click()
    assert "17 in each of 2 arms" in download.value.path().read_text(encoding="utf-8")

    choose("What difference can I detect?")
    expect(page.get_by_role("heading", name="200 patients can detect a difference in means of 3.99")).to_be_visible()

    choose("What power does balance add?")
    expect(page.get_by_text("For the average effect, EvenArms has")).to_be_visible()
    page.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
    expect(page.get_by_text("Stopped early")).to_be_visible()
