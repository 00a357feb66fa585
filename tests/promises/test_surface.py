"""Nothing that an earlier release made public has disappeared. `surface.py` defines what is public."""

import copy
import json
from pathlib import Path

import pytest

from tests.promises import surface

RELEASES = {path.stem: json.loads(path.read_bytes()) for path in Path(__file__).with_name("surfaces").glob("*.json")}
# The second positional argument is now `assessment`, which accepts True and False; test_library.py checks the calls.
EQUIVALENT = ("report_html took (allocation patients=) and takes (allocation assessment= patients=)",)


@pytest.fixture(scope="module")
def current():
    return surface.describe()


@pytest.mark.parametrize("release", sorted(RELEASES))
def test_the_surface_of_each_release_is_intact(release, current):
    losses = [loss for loss in surface.losses(RELEASES[release], current) if loss not in EQUIVALENT]
    assert not losses, "\n".join(losses)


def test_a_lost_member_flag_or_remedy_is_reported():
    changed = copy.deepcopy(RELEASES["0.2.0"])
    del changed["objects"]["Allocation.pool"]["members"]
    del changed["commands"]["evenarms allocate"]["--pool"]
    changed["commands"]["evenarms allocate"]["--solver"].remove("mosek")
    changed["remedies"].remove("SHEET")
    assert surface.losses(RELEASES["0.2.0"], changed) == [
        "Allocation.pool.members is missing",
        "evenarms allocate --pool is missing",
        "evenarms allocate --solver now accepts only ['auto', 'clarabel']",
        "Remedy.SHEET is missing",
    ]


@pytest.mark.parametrize(
    ("new", "compatible"),
    [
        ("a b= c= * d= e=", True),
        ("a= b= d=", True),
        ("a * b= d=", False),
        ("a b * d=", False),
        ("a c= b= * d=", False),
        ("a / b= * d=", False),
        ("a b= * e=", False),
        ("a b= * d= e", False),
    ],
)
def test_a_signature_may_only_grow(new, compatible):
    assert surface.accepts_every_call("a b= * d=", new) == compatible
