import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("core/**/*.md"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)$", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_in_the_manual_leads_to_a_page_and_heading():
    broken = []
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert not broken, "\n".join(broken)


def test_every_source_file_and_folder_that_the_manual_names_exists():
    named = {path for page in PAGES for path in re.findall(r"`([\w/]+(?:\.py|\.R|/))`", page.read_text("utf-8"))}
    assert "core/solver/reference.py" in named
    assert {path for path in named if not (ROOT / path).exists() and not (ROOT / "core" / path).exists()} <= {"site/"}


def test_the_manual_has_at_most_20000_words():
    pages = (ROOT / "README.md", *ROOT.glob("docs/**/*.md"))
    assert sum(len(page.read_text("utf-8").split()) for page in pages) <= 20_000
