import numpy as np
import pandas as pd
import pytest

from core import Record, allocate
from core.export.methods import settings_rows

PATIENTS = pd.DataFrame(np.random.default_rng(0).lognormal(size=(40, 3)), columns=list("abc"))
PAPER = {"method": "paper", "effort": 0.01, "seed": 3}


def told(result):
    return " ".join(notice.text for notice in result.notices), dict(settings_rows(result))["Made by"]


def test_the_papers_method_is_credited_with_its_own_allocation():
    notices, made_by = told(allocate(PATIENTS, 2, list("abc"), **PAPER))
    assert made_by == "the paper's branch-and-bound"
    assert "did not make" not in notices


def test_with_a_pool_it_is_credited_only_with_what_it_reached():
    alone = allocate(PATIENTS, 2, list("abc"), **PAPER)
    result = allocate(PATIENTS, 2, list("abc"), pool=20, **PAPER)
    for notices, made_by in (told(result), told(Record.open(Record.of(result).to_bytes()).allocation)):
        assert made_by == "random selection from candidates found by local search"
        assert "The paper's method did not make this allocation" in notices
        assert f"its own best allocation had an efficiency of {alone.efficiency:.1%}" in notices


@pytest.mark.parametrize("options", [{"limits": {"a": 0.001}}, {"criterion": "means"}])
def test_nor_is_it_credited_where_another_search_took_over(options):
    notices, made_by = told(allocate(PATIENTS, 2, list("abc"), **PAPER | {"effort": 0.05}, **options))
    assert "search" in made_by
    assert "did not make this allocation" in notices
