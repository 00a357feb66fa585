"""What import-linter cannot see."""

import ast
import tomllib
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCES = [path for top in ("core", "pages") for path in (ROOT / top).rglob("*.py")]


def test_no_two_classes_share_a_name():
    # Widgets are keyed by their owner's class name, so twins would share state.
    classes = (node for path in SOURCES for node in ast.parse(path.read_text("utf-8")).body)
    names = Counter(node.name for node in classes if isinstance(node, ast.ClassDef) and node.name[0] != "_")
    assert [name for name, times in names.items() if times > 1] == []


def test_a_folder_can_be_taken_in_at_a_glance():
    files = Counter(path.parent for path in SOURCES if not path.name.startswith("__"))
    assert {folder: number for folder, number in files.items() if number > 20} == {}


def test_the_wheel_lists_every_folder():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert set(listed) == {"evenarms"} | {".".join(("evenarms", *p.parent.relative_to(ROOT).parts)) for p in SOURCES}
