import itertools
import math
import threading

import numpy as np
import pandas as pd
import pytest

from core import Balance, EvenArmsError, Rules, allocate
from core.allocation.design import Design, arm_names
from core.allocation.prepare import prepare
from core.allocation.run import run_design
from core.allocation.wording import randomisation_sentences
from core.reading import as_table
from core.simulated import blood_pressure
from core.solver.settings import Settings

QUICK = {"effort": 0.05, "seed": 3}


def cohort(rows, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"x": rng.normal(size=rows), "y": rng.lognormal(size=rows)})


def fill_pool(prepared, size, seed, effort=1.0):
    return run_design(prepared, Settings(pool=size, seed=seed, effort=effort), with_bound=False).pool


def pool_of(frame, size, arms=2, seed=0, covariates=("x", "y"), **design):
    return fill_pool(prepare(as_table(frame), Design(arm_names(arms), covariates, **design)), size, seed, effort=0.1)


def distinct(pool):
    return len({member.tobytes() for member in pool.members})


def test_a_listed_pool_is_the_best_by_the_worse_of_two_ranks():
    frame = cohort(12)
    z = np.column_stack((np.ones(12), frame))
    whitened = z @ np.linalg.inv(np.linalg.cholesky(z.T @ z)).T
    splits = [np.isin(range(12), (0, *rest)) for rest in itertools.combinations(range(1, 12), 5)]
    worst = pd.Series([min(np.linalg.eigvalsh(whitened[s].T @ whitened[s])[0] for s in (one, ~one)) for one in splits])
    smd = pd.Series([((frame[one].mean() - frame[~one].mean()).abs() / frame.std()).max() for one in splits])
    rank = dict(zip(map(bytes, splits), np.maximum(worst.rank(ascending=False), smd.rank()), strict=True))
    pool = pool_of(frame, 1000)
    assert (len(pool), distinct(pool), pool.source) == (93, 93, ("listed", 924))
    inside = {bytes(member == member[0]) for member in pool.members}
    assert max(rank[key] for key in inside) <= min(value for key, value in rank.items() if key not in inside)


RULED = cohort(9).assign(
    site=list("aaaabbbbb"),
    home=[1, 1, 2, 3, 4, 5, 6, 7, 8],
    twin=[1, 2, 3, 4, 4, 5, 6, 7, 8],
    fixed=["", "", "", "", "A", "", "", "", ""],
    may=["", "", "", "", "", "A;B", "", "B", ""],
)


def obeys(arms, count, rules):
    sizes = [[np.bincount(part, minlength=count) for part in parts] for parts in ([arms], [arms[:4], arms[4:]])]
    checks = {
        "strata": all(np.ptp(each) <= 1 for each in sizes[1]),
        "together": arms[0] == arms[1],
        "apart": arms[3] != arms[4],
        "assigned": arms[4] == 0,
        "allowed": arms[5] < 2 and arms[7] == 1,
    }
    return np.ptp(sizes[0][0]) <= 1 and all(checks[rule] for rule in rules)


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize(
    "rules", ["", "strata", "together apart", "assigned", "strata together apart assigned allowed"]
)
def test_it_holds_a_tenth_of_what_brute_force_finds_under_the_rules(count, rules):
    columns = {"strata": "site", "together": "home", "apart": "twin", "assigned": "fixed", "allowed": "may"}
    every = np.array(list(itertools.product(range(count), repeat=9)))
    even = every[np.ptp([(every == arm).sum(axis=1) for arm in range(count)], axis=0) <= 1]
    permitted = {tuple(arms) for arms in even if obeys(arms, count, rules.split())}
    pool = pool_of(
        RULED, 1000, count, covariates=("x",), rules=Rules(**{rule: columns[rule] for rule in rules.split()})
    )
    assert pool.source.permitted == len(permitted)
    assert len(pool) == distinct(pool) == max(math.ceil(len(permitted) / 10), count)
    assert set(map(tuple, pool.members)) <= permitted


@pytest.mark.parametrize(
    ("rows", "ratio", "size"), [(14, (2, 1), 90), (31, (2, 1), 150), (32, (3, 2), 100), (30, (2, 1, 1), 100)]
)
def test_cyclic_relabelling_gives_every_patient_exactly_the_arms_share(rows, ratio, size):
    pool = pool_of(cohort(rows), size, len(ratio), balance=Balance(ratio))
    assert distinct(pool) == size
    for arm, part in enumerate(ratio):
        assert (pool.members == arm).mean(axis=0) == pytest.approx(part / sum(ratio))
        assert (abs((pool.members == arm).sum(axis=1) - rows * part / sum(ratio)) < 1).all()


@pytest.mark.parametrize("free", [16, 40], ids=["listed", "searched"])
def test_chances_stay_near_the_shares_where_some_arms_are_fixed(free):
    frame = cohort(20 + free).assign(fixed=["A", "B"] * 10 + [""] * free)
    pool = pool_of(frame, 300, rules=Rules(assigned="fixed"))
    assert distinct(pool) == 300
    assert (pool.members[:, :20] == [0, 1] * 10).all()
    assert pool.members[:, 20:].mean(axis=0) == pytest.approx(0.5, abs=0.03)


def test_chances_follow_sizes_that_make_no_simple_ratio():
    pool = pool_of(cohort(47), 300, balance=Balance(sizes=(30, 17)))
    assert pool.members.mean(axis=0) == pytest.approx(17 / 47, abs=0.03)


@pytest.mark.slow
def test_the_selection_is_uniform_and_a_small_pool_is_fair_over_seeds():
    prepared = prepare(as_table(cohort(8)), Design(covariates=("x",)))
    pools = [fill_pool(prepared, 5, seed) for seed in range(400)]
    assert np.bincount([pool.drawn for pool in pools]) == pytest.approx([80] * 5, abs=30)
    assert np.mean([pool.members[pool.drawn] for pool in pools], axis=0) == pytest.approx(0.5, abs=0.09)


@pytest.mark.slow
def test_a_searched_pool_repeats_from_its_seed_and_its_figures_add_up(monkeypatch):
    frame, options = cohort(60).assign(site=list("ab") * 30), {"pool": 120, "rules": Rules(strata="site"), **QUICK}
    result = allocate(frame, 2, ["x", "y"], **options)
    monkeypatch.setattr("core.parallel.cores", lambda: 1)
    pool = result.pool
    assert (pool.members == allocate(frame, 2, ["x", "y"], **options).pool.members).all()
    assert (pool.members[pool.drawn] == result.solution.arm_of).all()
    assert (distinct(pool), len(pool.split_counts), pool.collapsed) == (120, 60, False)
    assert pool.objectives.max() <= result.bound
    assert pool.summary()["draw_cost"] == pytest.approx(1 - result.objective / pool.objectives.max())
    assert not any("not a randomisation" in notice.text for notice in result.notices)


def test_a_tiny_cohort_says_who_can_be_foreseen():
    result = allocate(cohort(8).assign(id=list("abcdefgh")), 2, ["x"], id_column="id", pool=1000, **QUICK)
    pool, share = result.pool, {}
    for pair in itertools.combinations(range(8), 2):
        share[pair] = np.mean(pool.members[:, pair[0]] == pool.members[:, pair[1]])
    assert {pair[:2] for pair in pool.close_pairs} == {pair for pair in share if share[pair] >= 0.9}
    assert {pair[:2] for pair in pool.distant_pairs} == {pair for pair in share if share[pair] <= 0.1} != set()
    one, other = ("abcdefgh"[patient] for patient in pool.distant_pairs[0][:2])
    assert f"“{one}” with “{other}”" in randomisation_sentences(result, pool)[-1]
    assert "“" not in randomisation_sentences(result, pool, name_pairs=False)[-1]
    assert any("collapsed" in notice.text for notice in result.notices)


def test_without_a_pool_a_notice_says_that_it_is_no_randomisation():
    assert "not a randomisation" in allocate(cohort(12), 2, ["x"], **QUICK).notices[0].text


def test_stopping_keeps_what_was_found_and_leaves_no_worker():
    seen, before = [], threading.active_count()
    options = {
        "on_progress": seen.append,
        "should_stop": lambda: bool(seen) and seen[-1].phase == "Generating candidate allocations",
    }
    result = allocate(cohort(80), 2, ["x", "y"], pool=500, **options, **QUICK)
    assert result.stop_reason == "stopped"
    assert f"cut short at {len(result.pool)} of 500" in " ".join(notice.text for notice in result.notices)
    assert threading.active_count() == before
    seen.clear()
    with pytest.raises(EvenArmsError, match="nobody was randomised"):
        allocate(cohort(80), 2, ["x", "y"], real=True, **options, effort=0.05)


@pytest.mark.parametrize(("rows", "ratio"), [(14, (1, 1)), (60, (1, 1, 1)), (45, (2, 1))])
def test_a_limit_holds_for_every_member(rows, ratio):
    frame = cohort(rows).assign(kind=np.resize(list("ppq"), rows))
    frame.loc[3, "y"] = np.nan
    pool = pool_of(frame, 60, len(ratio), limits={"y": 0.05, "kind": 0.25}, balance=Balance(ratio))
    assert distinct(pool) == 60
    for member in pool.members:
        assert np.ptp(frame.y.groupby(member).mean()) <= 0.05
        assert np.ptp((frame.kind == "p").groupby(member).mean()) <= 0.25


def test_a_limit_out_of_reach_is_refused_with_the_closest_value_which_then_works():
    frame = pd.DataFrame({"age": [20, 21, 23, 26, 30, 35, 41, 90]})
    closest = min(abs(2 * sum(half) - frame.age.sum()) / 4 for half in itertools.combinations(frame.age, 4))
    for pool in (None, 100):
        with pytest.raises(EvenArmsError, match=f"closest reachable is {closest:g} for “age”"):
            allocate(frame, 2, ["age"], limits={"age": 2}, pool=pool, **QUICK)
    result = allocate(frame, 2, ["age"], limits={"age": closest}, **QUICK)
    assert np.ptp(frame.age.groupby(result.arms).mean()) == closest


def test_a_search_that_cannot_meet_a_limit_says_how_close_it_came():
    frame = pd.DataFrame({"age": [*range(40, 79), 100_000]})
    with pytest.raises(EvenArmsError, match=r"No allocation was found .* closest reached is 49\d0 for"):
        pool_of(frame, 20, covariates=("age",), limits={"age": 2})


def test_short_runs_spread_a_rare_level_when_households_move_together():
    rng = np.random.default_rng(0)
    frame = blood_pressure(120, rng).assign(rare=["no"] * 97 + ["yes"] * 3 + ["no"] * 20, home=np.arange(120) % 100)
    options = {"rules": Rules(together="home"), "balance": Balance(ratio=(2, 1, 1)), "effort": 0.01, "slack": 0}
    for seed in range(50):
        assert allocate(frame, 3, ["age", "bmi", "sex", "rare"], seed=seed, **options).arms[97:100].nunique() == 3
