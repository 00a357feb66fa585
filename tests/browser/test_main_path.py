import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from core.simulated import blood_pressure
from tests import oracle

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
        page.get_by_role("button", name=label).click()
    return download.value.path()


def verdict(page):
    return page.locator(".st-key-verdict")


def expect_the_first_screen(page):
    """The sentence, its whole chart and the download, without scrolling."""
    expect(verdict(page).get_by_text("typical random allocation")).to_be_in_viewport(ratio=1)
    expect(verdict(page).locator(".js-plotly-plot")).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("button", name="Download CSV")).to_be_in_viewport(ratio=1)


def test_from_upload_through_refresh_and_stop_to_the_download(page, new_user, server):
    frame = blood_pressure(150, np.random.default_rng(0))
    page.get_by_role("button", name="Upload your patients").click()
    expect(page.get_by_role("heading", name="Patients")).to_be_visible()
    upload(page, frame.to_csv(index=False).encode())
    page.get_by_role("button", name="Next: design the arms").click()
    enter(page, "Number of arms", "3")
    enter(page, "Name of arm 3", "Drug")
    expect(page.get_by_text("Drug (50)")).to_be_visible()
    page.get_by_text("Solver settings").click()
    page.get_by_text("The single best allocation", exact=True).click()
    enter(page, "Effort", "500")
    enter(page, "Target gap (%)", "0")
    page.get_by_role("button", name="Start").click()

    expect(page.get_by_test_id("stMain").get_by_text("Best allocation so far", exact=True).first).to_be_visible()
    page.reload()
    expect(page.get_by_test_id("stMain").get_by_text("Best allocation so far", exact=True).first).to_be_visible()
    stranger = new_user()
    stranger.goto(page.url)
    expect(stranger.get_by_text("once there are patients to allocate")).to_be_visible()
    page.get_by_role("button", name="Stop").click()
    expect(verdict(page).get_by_text("The run was stopped early")).to_be_visible()

    page.goto(f"{server}/results")
    out = pd.read_csv(downloaded(page, "Download CSV"))
    pd.testing.assert_frame_equal(out.iloc[:, :-1], frame)
    z = oracle.model_matrix(out.iloc[:, 1:-1], "whitened")
    objective = oracle.objectives(z, out.arm.map(["A", "B", "Drug"].index), [1] * 3)[0]
    page.get_by_role("tab", name="Methods and settings").click()
    shown = page.get_by_role("row").filter(has_text="Objective λ").get_by_role("cell").last.inner_text()
    assert float(shown) == pytest.approx(objective, rel=1e-7)
    expect(verdict(page)).to_contain_text(f"to {objective / 50:.1%} for the hardest kind of patient")
    expect(verdict(page)).to_contain_text("not a randomisation")
    assert pd.read_excel(downloaded(page, "Download Excel"), engine="openpyxl").arm.equals(out.arm)

    go_to(page, "Design")
    expect(page.get_by_label("Name of arm 3")).to_have_value("Drug")
    enter(page, "Number of arms", "40")
    expect(page.get_by_text("There are too few patients")).to_be_visible()
    go_to(page, "Results")
    expect(page.get_by_text("is out of date")).to_be_visible()


def test_a_run_leads_to_its_result_even_when_the_page_stops_polling(new_user, server):
    page = new_user()
    page.add_init_script("""{
        const repeat = setInterval;
        window.setInterval = (work, every) => every >= 500 ? (window.lostPolls = true, 0) : repeat(work, every);
    }""")
    page.goto(server)
    page.get_by_role("button", name="Allocate this cohort").first.click()
    expect(page.get_by_role("button", name="Stop")).to_be_visible()
    expect(page.get_by_role("button", name="Look again")).to_be_hidden()
    expect(verdict(page).get_by_text("typical random allocation")).to_be_visible()
    assert page.evaluate("window.lostPolls")


def test_an_example_is_one_click_from_a_result_and_its_report_opens_offline(page, new_user, tmp_path):
    page.set_viewport_size(LAPTOP)
    page.get_by_role("button", name="Allocate this cohort").last.click()
    expect_the_first_screen(page)
    expect(page.get_by_role("tab", name="Weakest point")).to_be_in_viewport(ratio=1)
    expect(verdict(page)).not_to_contain_text(re.compile("λ|SDP|whiten|eigenvalue"))
    for tab, charts in (("Who goes where", 1), ("Baseline balance", 1), ("Against chance", 2), ("Weakest point", 2)):
        page.get_by_role("tab", name=tab).click()
        expect(page.locator(".js-plotly-plot:visible")).to_have_count(1 + charts)
    (tmp_path / "report.html").write_bytes(downloaded(page, "Download report").read_bytes())
    report = new_user()
    report.goto((tmp_path / "report.html").as_uri())
    expect(report.locator(".js-plotly-plot .cartesianlayer")).to_have_count(7)


def test_an_untidy_table_is_corrected_on_the_page_and_its_text_stays_text(page, server):
    markup = "![](http://127.0.0.1:9/x.png) <b>x</b> :red[y] www.example.org"
    rng = np.random.default_rng(1)
    columns = {
        "age": [-99, *rng.integers(30, 80, 39)],
        "sex": ["M", "Male", "Female", "Female"] * 10,
        markup: ["", *rng.random(39)],
    }
    data = "Screening log\n\n" + pd.DataFrame(columns).assign(given=["=1+1", markup] * 20).to_csv(index=False, sep=";")
    page.goto(f"{server}/patients")
    upload(page, data.encode("utf-16"))
    expect(page.get_by_text("separated by semicolon")).to_contain_text("header on row 3")
    upload(page, b"", "empty.csv")
    expect(page.get_by_text("patients.csv is still loaded")).to_be_visible()

    page.get_by_role("tab", name="Columns").click()
    choose(page, "Values that mean missing", "-99")
    page.keyboard.press("Escape")
    expect(page.get_by_text("(in age")).to_be_visible()
    choose(page, "Correct a column", "sex")
    choose(page, "Count this value", "M")
    choose(page, "as this one", "Male")
    page.get_by_role("button", name="Merge", exact=True).click()
    expect(page.get_by_text("Merged: M as Male")).to_be_visible()

    go_to(page, "Design")
    enter(page, "Name of arm 1", markup)
    expect(page.get_by_text("Ready to allocate")).to_contain_text("<b>x</b>")
    page.get_by_text("Solver settings").click()
    enter(page, "Effort", "0.05")
    page.get_by_role("button", name="Start").click()
    page.get_by_role("tab", name="Baseline balance").click()
    expect(page.get_by_role("cell", name="sex: Male")).to_be_visible()
    expect(page.locator(".ytick:visible").filter(has_text="<b>x</b>").first).to_be_visible()
    expect(page.get_by_test_id("stMain").locator("img[src*='x.png'], a[href*='example'], b")).to_have_count(0)


def test_notices_are_mended_by_their_buttons_and_strata_and_gaps_are_counted(page, server):
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"age": [-99, *rng.integers(30, 80, 47)], "site": [1, 2, 3] * 16})
    page.set_viewport_size(LAPTOP)
    page.goto(f"{server}/patients")
    upload(page, frame.to_csv(index=False).encode())
    page.get_by_role("button", name="Count -99 as missing").click()
    expect(page.get_by_text("1 patient with a missing value")).to_be_visible()
    page.get_by_role("button", name="Next: design the arms").click()
    start = page.get_by_role("button", name="Start")
    expect(start).to_be_in_viewport(ratio=1)
    page.get_by_text("Rules: strata").click()
    choose(page, "Strata", "site")
    page.keyboard.press("Escape")
    page.get_by_text("The single best allocation", exact=True).click()
    expect(page.get_by_text("It is not a randomisation")).to_be_visible()
    start.click()

    expect_the_first_screen(page)
    page.get_by_role("tab", name="Baseline balance").click()
    expect(page.get_by_role("row", name="2 8 8 16", exact=True)).to_be_visible()
    expect(page.get_by_text("Of 48 patients, 1 (2.1%) had a missing covariate")).to_be_visible()
    page.get_by_role("button", name="Make it a category").click()
    expect(page.get_by_text("Ready to allocate")).to_be_visible()
    expect(page.get_by_text("If these are codes")).to_have_count(0)


def test_rules_a_pool_and_another_allocations_score(page, server):
    frame = blood_pressure(60, np.random.default_rng(2)).sort_values("age")
    frame = frame.assign(household=np.arange(60) // 2, treatment=["old"] * 30 + ["new"] * 30)
    page.goto(f"{server}/patients")
    upload(page, frame.to_csv(index=False).encode())
    page.get_by_role("button", name="Next: design the arms").click()
    page.get_by_text("Rules: strata").click()
    page.get_by_text("Solver settings").click()
    enter(page, "Effort", "0.05")
    enter(page, "Allocations to draw from", "4")
    choose(page, "Keep apart", "household")
    expect(page.get_by_text("go to different arms.", exact=False).last).to_be_visible()
    page.get_by_role("combobox", name="Keep apart").click()
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Start").click()

    page.get_by_role("tab", name="The draw").click()
    expect(page.get_by_text("Each patient's chance of each arm")).to_be_visible()
    assert (pd.read_csv(downloaded(page, "Download CSV")).groupby("household").arm.nunique() == 2).all()
    page.get_by_role("tab", name="Score another allocation").click()
    choose(page, "Column with the arms", "treatment")
    page.get_by_role("button", name="Score it").click()
    expect(page.get_by_text("typical random allocation")).to_have_count(2)


def test_a_real_draw_of_clusters_fits_the_first_screen(page, server):
    frame = pd.DataFrame({"practice": np.repeat(list("abcdefghijkl"), 5), "age": np.arange(60) ** 2 % 47 + 30})
    page.set_viewport_size(LAPTOP)
    page.goto(f"{server}/patients")
    upload(page, frame.to_csv(index=False).encode())
    page.get_by_role("button", name="Next: design the arms").click()
    page.get_by_text("Rules: strata").click()
    choose(page, "Keep together", "practice")
    page.keyboard.press("Escape")
    page.get_by_text("Yes: balance the clusters").click()
    page.get_by_text("A real trial", exact=True).click()
    expect(page.get_by_text("drawing again takes a reason")).to_be_visible()
    page.get_by_role("button", name="Start").click()
    expect_the_first_screen(page)
    expect(page.get_by_text("This is the real draw").first).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("button", name="Save the run").first).to_be_in_viewport(ratio=1)


def test_a_sas_table_gets_its_labels_from_a_second_file(page, server):
    folder = Path(__file__).parents[1] / "reading"
    page.goto(f"{server}/patients")
    page.locator("input[type=file]").first.set_input_files(folder / "patients.sas7bdat")
    expect(page.get_by_text("“sex”, “site” may hold codes")).to_be_visible()
    page.get_by_text("See what was skipped").click()
    page.get_by_label("Value labels").locator("input[type=file]").set_input_files(folder / "formats.sas7bcat")
    expect(page.get_by_text("formats.sas7bcat")).to_be_visible()
    page.get_by_role("button", name="Read again").click()
    expect(page.get_by_text("The catalogue given has none for them")).to_be_visible()
