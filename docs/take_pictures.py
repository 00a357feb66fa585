"""Takes the manual's pictures of the dashboard, on simulated data. It needs Chromium, and runs as `make pictures`."""

import shutil
import subprocess
import sys
import tempfile
from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Page, expect, sync_playwright

from core.simulated import blood_pressure
from tests.servers import free_port, running

HERE = Path(__file__).parent
LAPTOP = {"width": 1366, "height": 768}
PATIENCE_MS = 120_000
DRAWING_MS = 2_500  # charts and grids are drawn after the page's script has ended


def take(page: Page, name: str, text: str) -> None:
    expect(page.get_by_text(text).first).to_be_visible()
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    page.mouse.move(0, 0)
    page.wait_for_timeout(DRAWING_MS)
    picture = Image.open(BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(256, dither=Image.Dither.NONE).save(HERE / f"{name}.png", optimize=True)


def go_to(page: Page, title: str) -> None:
    page.get_by_test_id("stSidebarNav").get_by_role("link", name=title).click()
    expect(page.get_by_role("heading", name=title, level=1)).to_be_visible()


def tour(page: Page) -> None:
    go_to(page, "Sample size")
    expect(page.locator(".js-plotly-plot .main-svg").first).to_be_visible()
    expect(page.get_by_label("Difference", exact=True)).to_have_value("5")
    take(page, "sample-size", "Recruit 128 patients")
    go_to(page, "Outcomes")
    page.get_by_role("button", name="Try a simulated trial").click()
    take(page, "outcomes", "Download report")
    go_to(page, "Patients")
    cohort = blood_pressure(180, np.random.default_rng(0)).to_csv(index=False).encode()
    page.locator("input[type=file]").first.set_input_files(
        {"name": "simulated.csv", "mimeType": "text/csv", "buffer": cohort}
    )
    take(page, "patients", "Next: design the arms")
    page.get_by_role("button", name="Next: design the arms").click()
    for number, name in enumerate(("Placebo", "Drug"), 1):
        field = page.get_by_label(f"Name of arm {number}", exact=True)
        field.fill(name)
        field.press("Enter")
        expect(page.get_by_text(f"{name} (90)")).to_be_visible()
        field.blur()
    take(page, "design", "Ready to allocate")
    page.get_by_role("button", name="Start").click()
    take(page, "results", "randomised; the arms")


def main() -> None:
    expect.set_options(timeout=PATIENCE_MS)
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "core.cli", "--port", str(port), "--no-browser", "--trials", folder]
        with (
            running(command, port, cwd=HERE.parent, stdout=subprocess.DEVNULL) as address,
            sync_playwright() as playwright,
        ):
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=["--disable-gpu", "--disable-background-networking"]
            )
            page = browser.new_page(viewport=LAPTOP)
            page.set_default_timeout(PATIENCE_MS)
            page.goto(address)
            tour(page)


if __name__ == "__main__":
    main()
