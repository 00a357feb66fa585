import ast
from pathlib import Path

from pages.ui.shared.glossary import GLOSSARY, SYNONYMS, headword_of

ROOT = Path(__file__).parents[2]


def test_the_manual_has_the_same_glossary():
    table = (ROOT / "docs" / "concepts.md").read_text(encoding="utf-8").split("| Term | Meaning |\n|---|---|\n")[1]
    assert table.splitlines() == [f"| {headword} | {meaning} |" for headword, meaning in GLOSSARY.items()]


def test_terms_are_in_order_and_fit_in_a_links_title():
    assert list(GLOSSARY) == sorted(GLOSSARY, key=str.casefold)
    assert not [meaning for meaning in GLOSSARY.values() if '"' in meaning]


def test_every_link_on_a_page_has_its_entry():
    asked = [
        node.args[-1].value
        for path in (ROOT / "pages").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "term"
        if isinstance(node.args[-1], ast.Constant)
    ]
    assert [word for word in asked if not headword_of(word)] == []


def test_the_page_lists_every_term_and_puts_a_requested_one_first(app):
    assert app.open("glossary").messages("header") == []
    assert all(f"{headword}. {meaning}" in app.text for headword, meaning in GLOSSARY.items())
    assert app.open("glossary", term="ancova").messages("header") == ["ANCOVA", "All terms"]
    assert app.open("glossary", term="Pool").messages("header") == ["Candidate set", "All terms"]
    assert app.open("glossary", term="no such term").messages("header") == []


def test_every_synonym_leads_to_an_entry():
    assert set(SYNONYMS.values()) <= set(GLOSSARY)
