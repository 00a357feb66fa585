import re
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import core

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("system", ["linux x86_64", "win32 AMD64", "darwin arm64", "darwin x86_64"])
def test_the_wheel_allows_every_pinned_requirement(system):
    environment = dict(zip(("sys_platform", "platform_machine"), system.split(), strict=True))

    def applying(lines):
        every = (Requirement(line) for line in lines if line[0] != "#")
        return [each for each in every if not each.marker or each.marker.evaluate(environment)]

    pinned = applying((ROOT / "requirements.txt").read_text("utf-8").splitlines())
    pins = {each.name: next(iter(each.specifier)).version for each in pinned}
    declared = applying(tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"])
    assert len(pins) == len(pinned)
    assert {each.name for each in declared if ">=" in str(each.specifier)} == set(pins)
    assert all(pins[each.name] in each.specifier for each in declared)


def test_the_citation_names_this_release():
    assert re.search(r"(?m)^version: (.*)$", (ROOT / "CITATION.cff").read_text("utf-8"))[1] == core.__version__


def test_the_wheel_lists_every_package():
    root = Path(__file__).parents[1]
    folders = {path.parent.relative_to(root) for top in ("core", "pages") for path in (root / top).rglob("*.py")}
    listed = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert set(listed) == {"evenarms"} | {".".join(("evenarms", *folder.parts)) for folder in folders}
