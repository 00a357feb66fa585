"""What a library user meets: names, their documentation, and wrong arguments."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import core
from core import Balance, EvenArmsError, Rules, allocate, evaluate

ROOT = Path(__file__).parents[1]
PUBLIC = {name: getattr(core, name) for name in core.__all__}
PATIENTS = pd.DataFrame({"age": range(40, 64), "site": ["x", "y"] * 12})


def test_dir_and_editors_show_every_public_name():
    assert set(dir(core)) == {*PUBLIC, "__version__"}
    seen_by_editors = re.findall(r"import (\w+) as \1\b", (ROOT / "core" / "__init__.py").read_text("utf-8"))
    assert set(seen_by_editors) == set(PUBLIC)


def test_the_top_level_of_the_package_shows_the_same_names_to_editors():
    seen_by_editors = re.findall(r"import (\w+) as \1\b", (ROOT / "__init__.py").read_text("utf-8"))
    assert set(seen_by_editors) == {*PUBLIC, "__version__"}


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [name for name in PUBLIC if not re.search(rf"`[^`\n]*\b{name}\b", reference)] == []


def test_what_a_public_function_returns_can_be_imported():
    returned = {name: inspect.signature(it).return_annotation for name, it in PUBLIC.items() if inspect.isfunction(it)}
    ours = {name: kind for name, kind in returned.items() if getattr(kind, "__module__", "").startswith("core.")}
    assert ours
    assert {name: kind for name, kind in ours.items() if kind not in PUBLIC.values()} == {}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented_with_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    if inspect.isfunction(public):
        assert "\nReturns\n" in text
        assert [given for given in inspect.signature(public).parameters if not re.search(rf"\b{given}\b", text)] == []
    else:
        assert "\nParameters\n" in text or "\nAttributes\n" in text
    example = doctest.DocTestParser().get_doctest(text, {"np": np, "pd": pd, **PUBLIC}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert attempted
    assert not failed


def test_arguments_with_an_unambiguous_meaning_are_accepted(tmp_path):
    PATIENTS.to_csv(tmp_path / "patients.csv", index=False)
    same = {"seed": 1, "effort": 0.05}
    strict = allocate(PATIENTS, ["P", "Q"], ["age"], balance=Balance(ratio=(2, 1)), rules=Rules(["site"]), **same)
    loose = allocate(
        tmp_path / "patients.csv", "P,Q", "age", balance={"ratio": "2:1"}, rules={"strata": "site"}, **same
    )
    assert loose.arms.tolist() == strict.arms.tolist()
    assert allocate(PATIENTS, np.array(["P", "Q"]), PATIENTS.columns[:1], **same).sizes == {"P": 12, "Q": 12}


def test_evaluate_takes_the_shares_under_either_keyword():
    table = PATIENTS.assign(arm=["A", "A", "B"] * 8)
    old = evaluate(table, "arm", ["age"], ratio=(2, 1), effort=0.05)
    new = evaluate(table, "arm", ["age"], balance=Balance(ratio=(2, 1)), effort=0.05)
    assert old["efficiency"] == new["efficiency"] != evaluate(table, "arm", ["age"], effort=0.05)["efficiency"]


@pytest.mark.parametrize(
    ("wrong", "named"),
    [
        ({"data": [1, 2]}, "data"),
        ({"arms": 2.5}, "arms"),
        ({"arms": {"A", "B"}}, "arms"),
        ({"covariates": 3.0}, "covariates"),
        ({"id_column": ["age"]}, "id_column"),
        ({"categorical": 1.5}, "categorical"),
        ({"balance": (2, 1)}, "balance"),
        ({"balance": {"ratio": 2}}, "ratio"),
        ({"rules": {"stratum": "site"}}, "strata"),
        ({"on_progress": True}, "on_progress"),
        ({"timelimit": 3}, "time_limit"),
    ],
)
def test_any_other_wrong_argument_is_refused_by_name(wrong, named):
    with pytest.raises(EvenArmsError, match=f"“{named}”"):
        allocate(**{"data": PATIENTS, "covariates": ["age"], **wrong})
