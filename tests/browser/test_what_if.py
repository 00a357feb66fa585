from playwright.sync_api import expect


def test_sweep_pin_and_adopt(page):
    page.get_by_role("link", name="What-if").click()
    values = page.get_by_label("Values to try")
    values.fill("4, 45")
    values.press("Enter")
    page.get_by_role("button", name="Run the sweep").click()
    expect(page.get_by_text("Impossible with 45 arms. There are too few patients")).to_be_visible()
    page.get_by_role("button", name="Pin this run").click()
    expect(page.get_by_role("button", name="Pin this run")).to_have_count(0)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the table").click()
    assert "4 arms,stratified," in download.value.path().read_text(encoding="utf-8")

    page.get_by_role("tab", name="Right decisions").click()
    page.get_by_role("button", name="Simulate trials").click()
    expect(page.get_by_text("From 4,000 simulated trials")).to_be_visible()

    page.reload()
    page.get_by_role("tab", name="Pinned runs").click()
    page.get_by_role("button", name="Adopt as the design").click()
    expect(page.get_by_role("spinbutton", name="Number of arms")).to_have_value("4")
    expect(page.get_by_text("Ready to allocate 180 patients")).to_be_visible()
