import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]


def test_the_installed_dashboard_can_start_on_any_page(tmp_path, monkeypatch, start_dashboard, new_user):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".venv*", ".git", ".*_cache", "__pycache__", "build"))
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, source], check=True)
    assert {path.name for path in site.iterdir() if "-" not in path.name} == {"bin", "evenarms"}
    for folder in ("core", "pages"):
        for path in (source / folder).rglob("*.*"):
            assert (site / "evenarms" / path.relative_to(source)).exists()

    monkeypatch.setenv("PYTHONPATH", str(site))
    code = (
        "from evenarms import *; import evenarms.core as core; "
        "print(all(globals()[name] is getattr(core, name) for name in core.__all__))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True) == "True\n"
    with start_dashboard([site / "bin" / "evenarms"], tmp_path) as address:
        page = new_user()
        page.goto(f"{address}/results")
        expect(page.get_by_text("There is no allocation yet")).to_be_visible()
        expect(page.get_by_test_id("stSidebarNav").get_by_text("Analyse", exact=True)).to_be_visible()
        expect(page.get_by_role("button", name="Upload patients")).to_have_css("background-color", "rgb(11, 110, 117)")
        expect(page.get_by_role("button", name="Deploy")).to_have_count(0)
