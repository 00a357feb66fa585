"""Every page as a laptop shows it: axe-core in light and dark, and the main action without scrolling."""

import shutil
from pathlib import Path

import pytest
from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect

from core import set_access, start_trial
from pages.ui.shared.glossary import GLOSSARY
from pages.ui.shared.shell import MENU

LAPTOP = {"width": 1366, "height": 768}
SAVED_RUN = Path(__file__).parents[1] / "trial" / "sample-version-1.json"
PASSPHRASE = "the manager's words"
# Markup that Streamlit writes and no argument changes. Each is let off one rule, on those elements only.
STREAMLITS_OWN = {
    # The menu wraps each section's items in a div, between the list and its items.
    "list": '[data-testid="stSidebarNavItems"]',
    "listitem": '[data-testid="stSidebarNavItems"] li',
    # The drop zone has both a label and the role "presentation". Its button is checked as usual.
    "presentation-role-conflict": '[data-testid="stFileUploaderDropzone"]',
}
RUN_AXE = """async ([options, exempt]) => {
  await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
  for (const fade of document.getAnimations()) if (fade instanceof CSSTransition) fade.finish();
  const {violations} = await axe.run({...options, resultTypes: ["violations"], elementRef: true, selectors: false});
  return violations.flatMap(({id, nodes}) => nodes
    .filter(node => !(id in exempt && node.element.matches(exempt[id])))
    .map(node => `${id}: ${node.html.slice(0, 160)} ${node.failureSummary}`));
}"""


def faults(page):
    """Only colours differ between the themes, so the dark one gets that rule alone."""
    app, found = page.get_by_test_id("stApp"), []
    expect(app).to_have_attribute("data-test-script-state", "notRunning")
    expect(page.locator('[data-testid="stSkeleton"]:visible, [data-stale="true"]')).to_have_count(0)
    page.evaluate(AXE_SCRIPT)
    for scheme, options in (("dark", {"runOnly": ["color-contrast"]}), ("light", {})):
        page.emulate_media(color_scheme=scheme)
        expect(app).to_have_css("color-scheme", scheme)
        found += [f"{scheme} {fault}" for fault in page.evaluate(RUN_AXE, [options, STREAMLITS_OWN])]
    return found


def button(page, name):
    return page.get_by_role("button", name=name).first


def open_page(page, title):
    """Loaded afresh, so that no page is judged after another's scan and change of theme."""
    page.goto(page.get_by_test_id("stSidebarNav").get_by_role("link", name=title).get_attribute("href"))
    expect(page.get_by_role("heading", name=title, level=1)).to_be_visible()


@pytest.fixture
def wide_trial(trials_folder):
    """Its form is longer than the window."""
    trials_folder.mkdir(exist_ok=True)
    record = start_trial({f"measure {number}": "number" for number in range(28)}, ["Drug", "Placebo"])
    set_access(record, passphrase=PASSPHRASE).save(trials_folder / "Wide.json")
    yield
    shutil.rmtree(trials_folder)


def test_every_page_passes_axe_and_shows_its_main_action(wide_trial, page, server):
    found = {}

    def check(title, action=None):
        if action:
            expect(button(page, action)).to_be_in_viewport(ratio=1)
        found[title] = faults(page)

    page.set_viewport_size(LAPTOP)
    page.get_by_text("Open a saved run").click()
    page.get_by_label("The file that Save wrote").locator("input[type=file]").set_input_files(SAVED_RUN)
    expect(button(page, "Keep the trial")).to_be_in_viewport(ratio=1)
    for title, action, sign in (
        ("Results", "Download CSV", "Compared with a typical"),
        ("Patients", "Next", None),
        ("Design", "Start", None),
        ("Sample size", "Download for the protocol", "Recruit 128 patients"),
        ("What-if", "Next: design the arms", "simple randomisation needs"),
        ("Learn", "Draw new patients", "Each method made"),
        ("Glossary", None, GLOSSARY["Whitening"]),
    ):
        open_page(page, title)
        if sign:
            expect(page.get_by_text(sign).first).to_be_visible()
        check(title, action)
    open_page(page, "Outcomes")
    button(page, "Try a simulated trial").click()
    check("Outcomes", "Download report")

    open_page(page, "Enrol")
    signing_in = page.get_by_test_id("stForm").filter(has_text="Carry on with a kept trial")
    signing_in.get_by_label("Passphrase", exact=True).fill(PASSPHRASE)
    page.keyboard.press("Enter")
    expect(page.get_by_label("measure 27")).to_be_attached()
    check("Enrol", "Check and enrol")
    page.goto(server)
    expect(page.get_by_role("radio", name="Wide")).to_be_checked()
    check("Home", "Upload your patients")
    assert set(found) == {title for section in MENU.values() for _, title, _ in section}
    assert {title: listed for title, listed in found.items() if listed} == {}

    page.evaluate("document.querySelector('h1').style.opacity = 0.2")
    assert any("color-contrast" in fault for fault in faults(page))


def test_a_term_opens_by_keyboard_and_leaves_a_half_filled_form_alone(page):
    open_page(page, "Enrol")
    typed = page.get_by_label("Covariates that are numbers")
    typed.fill("age, weight")
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="strata").press("Enter")
    expect(opened.value.get_by_role("heading", name="Stratum")).to_be_in_viewport()
    expect(opened.value.get_by_text(GLOSSARY["Stratum"], exact=True)).to_be_in_viewport()
    expect(typed).to_have_value("age, weight")
