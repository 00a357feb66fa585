from playwright.sync_api import expect


def metric(page, label):
    return page.get_by_test_id("stMetric").filter(has_text=label).get_by_test_id("stMetricValue")


def click_patient(page, number):
    point = page.locator(".js-plotly-plot").first.locator(".points .point").nth(number - 1)
    point.hover(force=True)
    expect(page.get_by_text(f"Patient {number}: click to move")).to_be_visible()
    page.mouse.down()
    page.mouse.up()


def test_the_lessons(page):
    def press(name):
        page.get_by_role("button", name=name).click()

    def lesson(name):
        page.get_by_text(name, exact=True).click()

    page.get_by_role("link", name="Learn").click()
    expect(page.get_by_role("cell", name="Minimisation")).to_be_visible()
    press("Next lesson: Balance by hand")
    expect(page.get_by_text("below the solver's")).to_be_visible()
    yours = metric(page, "Your efficiency")
    start = yours.inner_text()
    click_patient(page, 1)
    expect(yours).not_to_have_text(start)
    press("Undo")
    expect(yours).to_have_text(start)
    press("Show the solver's answer")
    expect(page.get_by_text("This matches the solver")).to_be_visible()
    page.reload()
    expect(page.get_by_text("This matches the solver")).to_be_visible()

    lesson("Why a draw?")
    expect(metric(page, "guessed right")).to_have_text("100%")
    lesson("All of them")
    expect(metric(page, "guessed right")).to_have_text("53%")

    lesson("When it does not help")
    lesson("Steps")
    expect(page.get_by_text("stratify on it as well")).to_be_visible()

    lesson("How it is proved")
    press("Next step")
    expect(page.get_by_text("Step 2 of")).to_be_visible()
    press("To the end")
    expect(page.get_by_text("is proved optimal")).to_be_visible()
    expect(metric(page, "Best so far")).to_have_text(metric(page, "Proved bound").inner_text())

    lesson("Why scaling matters")
    verdict = page.get_by_text("In these units")
    before = verdict.inner_text()
    lesson("µmol/L")
    expect(verdict).not_to_have_text(before)

    lesson("The paper's study")
    expect(page.get_by_text("Stored results")).to_be_visible()
    press("Run it again")
    expect(page.get_by_text("of 60 replications")).to_be_visible()
    expect(page.get_by_text("Stored results")).to_have_count(0)
    expect(page.get_by_text("Figure 3.")).to_be_visible()
    page.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
    expect(page.get_by_text("Your own run")).to_be_visible()
    with page.expect_download() as saved:
        press("Download results.csv")
    assert saved.value.path().read_text().splitlines()[1].startswith("I,120,3,2,100.0,")
