"""Every page at laptop size: axe-core in both themes, and the main action visible without scrolling."""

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
# Markup that Streamlit generates and no argument can change. Each entry exempts these elements from one rule.
EXEMPTIONS = {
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


def violations_on(page):
    """Only colours differ between the themes, so the dark theme is checked for contrast alone."""
    app, found = page.get_by_test_id("stApp"), []
    expect(app).to_have_attribute("data-test-script-state", "notRunning")
    expect(page.locator('[data-testid="stSkeleton"]:visible, [data-stale="true"]')).to_have_count(0)
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE_SCRIPT)
    for scheme, options in (("dark", {"runOnly": ["color-contrast"]}), ("light", {})):
        page.emulate_media(color_scheme=scheme)
        expect(app).to_have_css("color-scheme", scheme)
        found += [f"{scheme} {violation}" for violation in page.evaluate(RUN_AXE, [options, EXEMPTIONS])]
    return found


def button(page, name):
    return page.get_by_role("button", name=name).first


def open_page(page, title):
    page.get_by_test_id("stSidebarNav").get_by_role("link", name=title).click()
    expect(page.get_by_role("heading", name=title, level=1)).to_be_visible()


@pytest.fixture
def wide_trial(trials_folder):
    """Its form is longer than the window."""
    trials_folder.mkdir(exist_ok=True)
    record = start_trial({f"measure {number}": "number" for number in range(28)}, ["Drug", "Placebo"])
    set_access(record, passphrase=PASSPHRASE).save(trials_folder / "Wide.json")
    yield
    shutil.rmtree(trials_folder)


def test_every_page_passes_axe_and_shows_its_main_action(wide_trial, page):
    found = {}

    def check(title, action=None):
        if action:
            expect(button(page, action)).to_be_in_viewport(ratio=1)
        found[title] = violations_on(page)

    page.set_viewport_size(LAPTOP)
    page.get_by_text("Open a saved run").click()
    page.locator("input[type=file]").set_input_files(SAVED_RUN)
    expect(button(page, "Store the trial")).to_be_in_viewport(ratio=1)
    for title, action, expected_text in (
        ("Results", "Download CSV", "; the arms"),
        ("Patients", "Next", None),
        ("Design", "Start", None),
        ("Sample size", "Download for the protocol", "Recruit 128 patients"),
        ("What-if", "Next: design the arms", "simple randomisation needs"),
        ("Learn", "Simulate new patients", "Each method made"),
        ("Glossary", None, GLOSSARY["Whitening"]),
    ):
        open_page(page, title)
        if expected_text:
            expect(page.get_by_text(expected_text).first).to_be_visible()
        check(title, action)
    open_page(page, "Outcomes")
    button(page, "Try a simulated trial").click()
    check("Outcomes", "Download report")

    open_page(page, "Enrol")
    signing_in = page.get_by_test_id("stForm").filter(has_text="Open a stored trial")
    signing_in.get_by_label("Passphrase", exact=True).fill(PASSPHRASE)
    page.keyboard.press("Enter")
    expect(page.get_by_label("measure 27")).to_be_attached()
    check("Enrol", "Check and enrol")
    page.get_by_test_id("stSidebarNav").get_by_role("link", name="Home").click()
    expect(page.get_by_role("radio", name="Wide")).to_be_checked()
    check("Home", "Upload your patients")
    assert set(found) == {title for section in MENU.values() for _, title, _ in section}
    assert {title: listed for title, listed in found.items() if listed} == {}

    page.evaluate("document.querySelector('h1').style.opacity = 0.2")
    assert any("color-contrast" in violation for violation in violations_on(page))


def test_a_term_opens_by_keyboard_and_preserves_a_partly_completed_form(new_user, server):
    page = new_user()
    page.goto(f"{server}/enrol")
    typed = page.get_by_label("Numeric covariates")
    typed.fill("age, weight")
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="strata").press("Enter")
    expect(opened.value.get_by_role("heading", name="Stratum")).to_be_in_viewport()
    expect(opened.value.get_by_text(GLOSSARY["Stratum"], exact=True)).to_be_in_viewport()
    expect(typed).to_have_value("age, weight")
