from playwright.sync_api import expect


def test_a_pasted_table_is_read_and_its_blood_pressure_split(page):
    rows = [f"P{n:02}\t{40 + n}\t{120 + 3 * n}/{70 + n * 7 % 20}" for n in range(24)]
    page.get_by_role("button", name="Upload your patients").click()
    page.get_by_role("button", name="Paste a table").click()
    page.get_by_label("Copy the cells").fill("\n".join(["id\tage\tbp", *rows]))
    page.get_by_role("button", name="Read the pasted table").click()
    expect(page.get_by_text("24 patients, 3 columns")).to_be_visible()
    page.get_by_role("tab", name="Columns: check and correct").click()
    page.get_by_role("combobox", name="Correct a column").fill("bp")
    page.keyboard.press("Enter")
    page.get_by_text("Split into a column for each part", exact=True).click()
    expect(page.get_by_text("24 patients, 5 columns")).to_be_visible()
    expect(page.get_by_test_id("stMultiSelect").first).to_contain_text("bp diastolic")
