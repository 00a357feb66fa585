import numpy as np
import pandas as pd
import pytest

from core import Balance, Rules
from core.allocation.check import broken_rules
from core.allocation.design import Design
from core.allocation.prepare import criterion_of, prepare
from core.problem.sampling import random_allocations
from core.reading import as_table
from core.solver.randomisation.local_search import LocalSearch
from core.solver.randomisation.scoring import Scorer


@pytest.mark.parametrize("balance", [Balance(), Balance((2, 1, 1), tolerance=2)])
def test_it_obeys_every_rule_and_beats_the_best_of_a_hundred_random_designs(balance):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(60, 3)), columns=list("xyz")).assign(
        site=np.arange(60) // 20, home=np.arange(60) // 2 * (np.arange(60) < 8) + np.arange(60) * (np.arange(60) >= 8)
    )
    frame["may"] = ["A;B" if row % 9 == 8 else "C" if row == 30 else "" for row in range(60)]
    rules = Rules(strata="site", together="home", allowed="may")
    design = Design(tuple("ABC"), tuple("xyz"), balance=balance, rules=rules, criterion="means", limits={"x": 0.1})
    prepared = prepare(as_table(frame), design)
    scorer = Scorer(prepared.problem, criterion_of(prepared), prepared.limits)
    random = random_allocations(prepared.problem, 100, rng)
    found = [scorer.free.expand(LocalSearch(scorer).improved(row, 5000, 1)) for row in scorer.free.shorten(random[:5])]
    assert [broken_rules(prepared, arms.astype(int)) for arms in found] == [[]] * 5
    assert max(map(prepared.balance_score, found)) < min(map(prepared.balance_score, random))
