import pandas as pd
from playwright.sync_api import expect

from tests.table.column_roles.exports import EXPORTS, visits


def test_a_table_is_pasted_and_the_next_step_stays_in_view_on_a_laptop(page, server):
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(f"{server}/patients")
    page.get_by_role("button", name="Paste a table").click()
    page.get_by_label("Copy the cells").fill(
        pd.DataFrame(EXPORTS["Spanish"](visits())[0]).to_csv(sep="\t", index=False)
    )
    page.get_by_role("button", name="Read the pasted table").click()
    expect(page.get_by_text("36 rows, 12 patients by NHC")).to_be_visible()
    expect(page.get_by_role("button", name="Next: design the arms")).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("combobox", name="Type of Edad")).to_be_in_viewport(ratio=1)
