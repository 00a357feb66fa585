"""What only a browser shows of the main path: refreshes, polling, layout, charts and rendered text."""

import re

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from core.simulated import blood_pressure

LAPTOP = {"width": 1366, "height": 768}


def upload(page, data, name="patients.csv"):
    page.locator("input[type=file]").first.set_input_files({"name": name, "mimeType": "text/csv", "buffer": data})


def go_to(page, name):
    page.get_by_role("link", name=name).first.click()
    expect(page.get_by_role("heading", name=name, level=1)).to_be_visible()


def enter(page, label, text):
    field = page.get_by_label(label, exact=True)
    field.fill(text)
    field.press("Enter")


def choose(page, label, option):
    box = page.get_by_role("combobox", name=label)
    # A scroll closes the list, so let the scroll end before the click.
    box.scroll_into_view_if_needed()
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    box.click()
    page.get_by_role("option", name=option, exact=True).click()


def downloaded(page, label):
    with page.expect_download() as download:
        page.get_by_role("button", name=label).first.click()
    return download.value.path()


def verdict(page):
    return page.locator(".st-key-verdict")


def expect_the_first_screen(page):
    """The headline, its whole chart, the tabs and the download are visible without scrolling."""
    expect(verdict(page).get_by_role("heading", name="randomised; the arms")).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("tab", name="Methods and settings")).to_be_in_viewport(ratio=1)
    expect(verdict(page).locator(".js-plotly-plot")).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("button", name="Download CSV")).to_be_in_viewport(ratio=1)


def open_design(page, server, frame):
    page.goto(f"{server}/patients")
    upload(page, frame.to_csv(index=False).encode())
    page.get_by_role("button", name="Next: design the arms").click()


def test_a_run_survives_a_refresh_and_can_be_stopped_and_downloaded(new_user, server):
    page, frame = new_user(), blood_pressure(150, np.random.default_rng(0))
    open_design(page, server, frame)
    enter(page, "Number of arms", "3")
    enter(page, "Name of arm 3", "Drug")
    expect(page.get_by_text("Drug (50)")).to_be_visible()
    page.get_by_text("Solver settings").click()
    page.get_by_text("How random").click()
    page.get_by_text("Best allocation found", exact=True).click()
    enter(page, "Effort", "500")
    enter(page, "Target gap (%)", "0")
    page.get_by_role("button", name="Start").click()

    live_chart = page.get_by_test_id("stMain").get_by_text("Best allocation so far", exact=True).first
    expect(live_chart).to_be_visible()
    page.reload()
    expect(live_chart).to_be_visible()
    page.get_by_role("button", name="Stop").click()
    expect(verdict(page).get_by_text("stopped early")).to_be_visible()

    allocation = pd.read_csv(downloaded(page, "Download CSV"))
    pd.testing.assert_frame_equal(allocation.iloc[:, :-1], frame)
    assert allocation.arm.value_counts().to_dict() == {"A": 50, "B": 50, "Drug": 50}
    go_to(page, "Design")
    expect(page.get_by_label("Name of arm 3")).to_have_value("Drug")

    stranger = new_user()
    stranger.goto(page.url)
    expect(stranger.get_by_text("Upload a table of patients before")).to_be_visible()


def test_an_example_leads_to_its_result_even_when_polling_stops_and_its_report_opens_offline(
    new_user, server, tmp_path
):
    page = new_user()
    page.set_viewport_size(LAPTOP)
    page.add_init_script("""{
        const repeat = setInterval;
        window.setInterval = (work, every) => every >= 500 ? (window.lostPolls = true, 0) : repeat(work, every);
    }""")
    page.goto(server)
    page.get_by_role("button", name="Allocate this cohort").first.click()
    expect(page.get_by_role("button", name="Stop")).to_be_visible()
    expect(page.get_by_role("button", name="Refresh progress")).to_be_hidden()
    expect_the_first_screen(page)
    assert page.evaluate("window.lostPolls")
    expect(verdict(page)).not_to_contain_text(re.compile("λ|SDP|whiten|eigenvalue"))
    for tab, charts in (("Allocation", 1), ("Baseline balance", 1), ("Random designs", 2), ("Eigenvalues", 2)):
        page.get_by_role("tab", name=tab, exact=True).click()
        expect(page.locator(".js-plotly-plot:visible")).to_have_count(1 + charts)

    (tmp_path / "report.html").write_bytes(downloaded(page, "Download report").read_bytes())
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator(".js-plotly-plot .cartesianlayer")).to_have_count(7)


def test_a_users_markup_is_displayed_as_text(new_user, server):
    markup = "![](http://127.0.0.1:9/x.png) <b>x</b> :red[y] www.example.org"
    page, rng = new_user(), np.random.default_rng(1)
    columns = {"age": rng.integers(30, 80, 40), markup: ["", *rng.random(39)], "given": ["=1+1", markup] * 20}
    rendered_markup = page.get_by_test_id("stMain").locator("img[src*='x.png'], a[href*='example'], b")
    open_design(page, server, pd.DataFrame(columns))
    enter(page, "Name of arm 1", markup)
    expect(page.get_by_text("Ready to allocate")).to_contain_text("<b>x</b>")
    expect(rendered_markup).to_have_count(0)
    page.get_by_text("Solver settings").click()
    enter(page, "Effort", "0.05")
    enter(page, "Candidate allocations", "4")
    page.get_by_role("button", name="Start").click()
    page.get_by_role("tab", name="Baseline balance").click()
    expect(page.locator(".ytick:visible").filter(has_text="<b>x</b>").first).to_be_visible()
    expect(rendered_markup).to_have_count(0)


def test_a_final_randomisation_of_clusters_fits_the_first_screen(new_user, server):
    frame = pd.DataFrame({"practice": np.repeat(list("abcdefghijkl"), 5), "age": np.arange(60) ** 2 % 47 + 30})
    page = new_user()
    page.set_viewport_size(LAPTOP)
    open_design(page, server, frame)
    page.get_by_text("Rules: strata").click()
    choose(page, "Keep together", "practice")
    page.keyboard.press("Escape")
    page.get_by_text("Yes: balance the clusters").click()
    page.get_by_text("Final randomisation", exact=True).click()
    expect(page.get_by_text("Allocation method")).to_have_count(0)
    page.get_by_role("button", name="Start").click()
    expect(page.get_by_role("dialog")).to_contain_text("patients.csv")
    page.get_by_role("button", name="Randomise").click()
    expect_the_first_screen(page)
    expect(page.get_by_text("Save the run now")).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("button", name="Save the run").first).to_be_in_viewport(ratio=1)
    downloaded(page, "Save the run")
    expect(page.get_by_text("Save the run now")).to_have_count(0)


def test_a_download_waits_for_a_value_typed_without_enter(new_user, server):
    page = new_user()
    page.goto(f"{server}/sample_size")
    expect(page.get_by_text("Recruit 128 patients").first).to_be_visible()
    expect(page.locator("[data-drawn]")).to_be_attached()
    page.get_by_role("spinbutton", name="Difference").first.fill("2.5")
    assert "Recruit 506 patients" in downloaded(page, "Download for the protocol").read_text()


def test_start_in_a_tab_whose_table_was_replaced_allocates_nobody(new_user, server):
    page = new_user()
    open_design(page, server, blood_pressure(40, np.random.default_rng(0)))
    expect(page.get_by_text("Ready to allocate 40")).to_be_visible()
    other = page.context.new_page()
    other.goto(f"{server}/patients")
    upload(other, blood_pressure(50, np.random.default_rng(1)).to_csv(index=False).encode(), "other.csv")
    expect(other.get_by_test_id("stSidebar")).to_contain_text("other.csv")
    page.get_by_role("button", name="Start").click()
    expect(page.get_by_text("the table is now other.csv. Your click was ignored")).to_be_visible()
    expect(page.get_by_text("Ready to allocate 50")).to_be_visible()
