import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

import core

ROOT = Path(__file__).parents[1]


def test_the_wheel_allows_every_pinned_requirement():
    lines = (ROOT / "requirements.txt").read_text("utf-8").splitlines()
    pins = {it.name: next(iter(it.specifier)).version for it in (Requirement(s) for s in lines if s[0] != "#")}
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    ranges = {it.name: it.specifier for it in map(Requirement, declared)}
    assert set(ranges) == set(pins)
    for name, allowed in ranges.items():
        assert pins[name] in allowed
        assert {part.operator for part in allowed} in ({">="}, {">=", "<"})


def test_the_citation_names_this_release():
    assert re.search(r"(?m)^version: (.*)$", (ROOT / "CITATION.cff").read_text("utf-8"))[1] == core.__version__


def test_the_wheel_lists_every_package():
    root = Path(__file__).parents[1]
    folders = {path.parent.relative_to(root) for top in ("core", "pages") for path in (root / top).rglob("*.py")}
    listed = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert set(listed) == {"evenarms"} | {".".join(("evenarms", *folder.parts)) for folder in folders}
