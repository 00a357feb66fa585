import re

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.browser.test_main_path import choose, enter, go_to, upload


def download_name(page, label):
    with page.expect_download() as download:
        page.get_by_role("button", name=label).click()
    return download.value.suggested_filename


def test_a_cluster_trial_is_explored_then_drawn_once(page, server):
    rng = np.random.default_rng(0)
    clinic = np.repeat([f"clinic {name}" for name in "abcdefghijkl"], rng.integers(4, 12, 12))
    frame = pd.DataFrame({"practice": clinic, "age": rng.integers(30, 80, len(clinic))})
    page.goto(f"{server}/patients")
    upload(page, frame.to_csv(index=False).encode())
    page.get_by_role("button", name="Next: design the arms").click()
    page.get_by_text("Rules: strata").click()
    choose(page, "Keep together", "practice")
    page.keyboard.press("Escape")
    start = page.get_by_role("button", name="Start")
    expect(start).to_be_disabled()
    page.get_by_text("Yes: balance the clusters").click()
    expect(page.get_by_text("Ready to allocate 12 clusters")).to_be_visible()
    start.click()
    expect(page.get_by_text("It was drawn by lot from").first).to_be_visible()
    assert download_name(page, "Download CSV") == "exploring-allocation.csv"
    expect(page.get_by_text("Efficiency")).to_have_count(0)

    go_to(page, "Design")
    page.get_by_text("A real trial", exact=True).click()
    expect(page.get_by_text("drawing again takes a reason")).to_be_visible()
    start.click()
    fingerprint = re.search(r"draw (\w{8})", page.get_by_text("This is the real draw").first.inner_text())[1]
    assert download_name(page, "Download CSV") == f"allocation-{fingerprint}.csv"

    go_to(page, "Design")
    expect(page.get_by_text(f"The real draw {fingerprint} was made")).to_be_visible()
    expect(start).to_be_disabled()
    enter(page, "Reason for drawing again", "A clinic withdrew")
    start.click()
    expect(page.get_by_text(f"It replaces the draw {fingerprint}").first).to_contain_text("A clinic withdrew")
