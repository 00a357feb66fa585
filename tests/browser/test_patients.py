from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from core import read_table
from tests.browser.test_main_path import choose, go_to, upload
from tests.table.column_roles.exports import EXPORTS, visits


def test_visits_are_gathered_and_an_unclear_column_is_asked_about(page, server):
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(f"{server}/patients")
    with page.expect_download() as sample:
        page.get_by_role("button", name="Download a sample file").click()
    assert read_table(Path(sample.value.path())).rows == 60

    upload(page, pd.DataFrame(EXPORTS["Spanish"](visits())[0]).to_csv(index=False).encode())
    expect(page.get_by_text("12 patients on 36 rows")).to_be_visible()
    next_step = page.get_by_role("button", name="Next: design the arms")
    expect(next_step).to_be_in_viewport(ratio=1)
    choose(page, "Baseline row", "Visita is Mes 1")
    expect(page.get_by_text("“Visita” is “Mes 1”")).to_be_visible()

    pairs = pd.DataFrame({"code": np.arange(24) // 2, "x": np.random.default_rng(0).normal(size=24).round(2)})
    upload(page, pairs.to_csv(index=False).encode())
    expect(next_step).to_be_disabled()
    page.get_by_role("button", name="A household or site to keep together").click()
    expect(next_step).to_be_enabled()
    go_to(page, "Design")
    expect(page.get_by_text("the groups that you keep together")).to_be_visible()
