import itertools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core import Balance, EvenArmsError, Record, Rules, add_wave, allocate, analyze, enrol, report_html, verify
from core.allocation.design import Design, arm_names
from core.allocation.prepare import prepare
from core.allocation.run import candidates_for
from core.allocation.trade_off import trade_off
from core.export.protocol import as_text, open_sections, restricted_section
from core.reading import as_table
from core.solver.settings import Settings

QUICK = {"effort": 0.3, "seed": 1}


def skewed(rows, seed=0):
    """One value so extreme that every efficient allocation must offset it with the same patients."""
    rng = np.random.default_rng(seed)
    crp = rng.lognormal(0, 0.8, rows)
    crp[0] = 1.6 * np.sqrt(np.sum(crp**2) / 3)
    return pd.DataFrame({"id": [f"P{row}" for row in range(rows)], "crp": crp.round(2), "z": rng.normal(size=rows)})


def pool_of(frame, size=300, arms=2, floor=None, seed=0, covariates=("crp", "z"), **design):
    prepared = prepare(as_table(frame), Design(arm_names(arms), covariates, **design))
    return candidates_for(prepared, Settings(pool=size, seed=seed, min_dimension=floor))


def dimension_of(members):
    same = members[:, :, None] == members[:, None]
    mean = (same / same.sum(axis=2, keepdims=True)).mean(axis=0) - 1 / members.shape[1]
    return np.trace(mean) ** 2 / np.sum(mean**2)


def warnings_of(result):
    return " ".join(notice.text for notice in result.notices if notice.level == "warning")


RULED = skewed(60).assign(
    site=list("ab") * 30,
    home=np.arange(60) % 48,
    pair=np.arange(60) // 2,
    fixed=[""] * 48 + ["A", "B"] * 6,
    may=[""] * 50 + ["A;B"] * 10,
)
DESIGNS = {
    "plain": ({}, 60),
    "three arms": ({"arms": 3}, 60),
    "2:1": ({"balance": Balance((2, 1))}, 60),
    "odd sizes": ({"balance": Balance(sizes=(37, 23))}, 60),
    "strata": ({"rules": Rules(strata="site")}, 60),
    "together": ({"rules": Rules(together="home")}, 48),
    "apart": ({"rules": Rules(apart="pair")}, 60),
    "assigned": ({"rules": Rules(assigned="fixed")}, 48),
    "allowed": ({"arms": 3, "rules": Rules(allowed="may")}, 60),
    "limits": ({"limits": {"z": 0.1}}, 60),
    "means": ({"criterion": "means"}, 60),
    "clusters": ({"rules": Rules(together="home"), "cluster_trial": True}, 48),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_the_floor_is_reached_under_every_design(name):
    design, units = DESIGNS[name]
    pool = pool_of(RULED, **design)
    reached = dimension_of(pool.members[:, :units])
    # Random allocations of 30 pairs reach 1 / (1/30 + 1/300).
    floor = pytest.approx(13.7, abs=0.4) if name == "apart" else units / 3
    assert (pool.effective_dimension, pool.dimension_floor) == (pytest.approx(reached, rel=1e-4), floor)
    assert reached >= pool.dimension_floor
    assert len({member.tobytes() for member in pool.members}) == 300
    assert pool.first_breach() is None
    if name != "allowed":
        assert pool.largest_chance_error <= (0.02 if name in ("odd sizes", "assigned") else 1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_the_floor_is_reached_for_any_size_of_cohort_and_set(seed):
    rng = np.random.default_rng(seed)
    rows, size, arms = int(rng.choice([12, 16, 28, 45])), int(rng.choice([7, 30, 101, 250])), 2 + seed % 2
    pool = pool_of(skewed(rows, seed), size, arms, seed=seed, covariates=("crp",))
    assert dimension_of(pool.members) >= pool.dimension_floor > 0


def test_a_higher_floor_costs_efficiency_and_no_more_is_paid_than_it_needs():
    pools = [pool_of(skewed(90), floor=floor) for floor in (0, 15, None, 45)]
    assert pools[0].effective_dimension < 6
    assert [pool.effective_dimension for pool in pools[1:]] == pytest.approx([16, 32, 48], rel=0.07)
    assert (np.diff([np.median(pool.efficiencies) for pool in pools]) < 0).all()


def test_a_wave_reaches_the_floor_among_its_new_patients():
    frame = skewed(90).iloc[::-1]
    first = Record.of(allocate(frame[:30], 2, ["crp", "z"], id_column="id", **QUICK))
    pool = add_wave(first, frame[30:], pool=200, **QUICK).allocation.pool
    assert pool.effective_dimension == pytest.approx(dimension_of(pool.members[:, 30:]), rel=1e-4)
    assert pool.effective_dimension >= pool.dimension_floor == 20
    assert pool.members[:, 30:].mean(axis=0) == pytest.approx(0.5, abs=0.03)


def test_an_outcome_in_the_logarithm_no_longer_passes_for_an_effect():
    frame = skewed(90)
    rng = np.random.default_rng(0)
    z = np.column_stack((np.ones(90), frame.crp, frame.z))

    def false_positives(pool):
        found = []
        for member in pool.members:
            model = np.column_stack((member, z))
            estimate, squares = np.linalg.lstsq(model, 2.5 * np.log(frame.crp) + rng.normal(size=90))[:2]
            found.append(abs(estimate[0]) > 1.99 * np.sqrt(squares[0] / 86 * np.linalg.inv(model.T @ model)[0, 0]))
        return np.mean(found)

    assert false_positives(pool_of(frame)) < 0.06 < 0.2 < false_positives(pool_of(frame, floor=0))


def test_the_arms_are_alike_beyond_the_first_two_moments():
    x = np.random.default_rng(3).normal(size=(200, 3))
    frame = pd.DataFrame(x, columns=list("abc"))
    steps = np.column_stack([column > cut for column in x.T for cut in (-0.6, 0, 0.6)])
    ours, linear = (pool_of(frame, 100, floor=floor, covariates=tuple("abc")) for floor in (None, 0))
    imbalance = [np.mean(((2 * pool.members - 1) @ steps) ** 2) for pool in (ours, linear)]
    assert imbalance[0] < 0.6 * imbalance[1]
    assert np.median(ours.efficiencies) > np.median(linear.efficiencies) - 0.015


def test_spare_randomness_is_spent_on_efficiency_under_the_rules():
    rng = np.random.default_rng(5)
    frame = pd.DataFrame(rng.lognormal(0, 0.6, (210, 9)), columns=list("abcdefghi")).assign(site=list("xyz") * 70)
    options = {"arms": 3, "covariates": tuple("abcdefghi"), "rules": Rules(strata="site")}
    ours, ranked = (pool_of(frame, 240, floor=floor, **options) for floor in (16, 0))
    assert np.median(ours.efficiencies) > np.median(ranked.efficiencies)
    assert ours.effective_dimension >= 16
    assert ours.first_breach() is None


def test_a_run_below_the_floor_warns_also_when_it_is_opened():
    result = allocate(skewed(90), 2, ["crp", "z"], id_column="id", pool=200, min_dimension=0, **QUICK)
    saved = Record.of(result).to_bytes()
    assert "too much alike" in warnings_of(result)
    assert "too much alike" in warnings_of(Record.open(saved).allocation)
    assert "too much alike" in warnings_of(enrol(saved, "new", {"crp": 1, "z": 0}).record.allocation)
    assert verify(saved, replay=True).ok


def test_a_floor_out_of_reach_is_reported_and_a_bad_one_refused():
    result = allocate(skewed(40), 2, ["z"], pool=40, min_dimension=500, **QUICK)
    assert "short of the 500 that you asked for" in warnings_of(result)
    assert verify(Record.of(result).to_bytes(), replay=True).ok
    tight = allocate(skewed(16), 2, ["crp"], pool=100, limits={"crp": 0.12}, **QUICK)
    assert ("too much alike" in warnings_of(tight)) == (dimension_of(tight.pool.members) < tight.pool.dimension_floor)
    for bad in (-1, float("nan"), "many"):
        with pytest.raises(EvenArmsError, match="effective dimension must be a number"):
            allocate(skewed(40), 2, ["z"], pool=40, min_dimension=bad)


def test_barring_some_from_an_arm_leaves_the_others_the_chances_of_random_allocation():
    rng = np.random.default_rng(4)
    frame = pd.DataFrame({"crp": rng.normal(size=300), "z": rng.normal(size=300), "may": ["A;B"] * 45 + [""] * 255})
    pool = pool_of(frame, 200, 3, rules=Rules(allowed="may"))
    assert pool.chances[45:, 2] == pytest.approx(100 / 255, abs=0.04)
    assert pool.chances[:45, 2].max() == 0
    assert np.median(pool.efficiencies) > 0.95


def test_the_target_chances_are_those_of_all_permitted_allocations():
    frame = skewed(9).assign(may=["A;B", "", "B;C", "", "", "", "", "", ""], pair=[1, 1, 2, 2, 3, 4, 5, 6, 7])
    every = np.array([row for row in itertools.product(range(3), repeat=9) if sorted(row) == sorted([0, 1, 2] * 3)])
    every = every[(every[:, 0] < 2) & (every[:, 2] > 0) & (every[:, 0] != every[:, 1]) & (every[:, 2] != every[:, 3])]
    pool = pool_of(frame, 60, 3, covariates=("z",), rules=Rules(allowed="may", apart="pair"))
    exact = (every[:, :, None] == range(3)).mean(axis=0)
    assert pool._scorer.free.target_chances == pytest.approx(exact, abs=0.03)
    assert pool.chances == pytest.approx(exact, abs=0.06)


def test_a_skewed_covariate_is_offered_its_logarithm_which_then_takes_its_place():
    frame = skewed(90)
    plain = allocate(frame, 2, ["crp", "z"], id_column="id", pool=100, **QUICK)
    assert [notice.column for notice in plain.notices if "(--log)" in notice.worded("command")] == ["crp"]
    logged = allocate(frame, 2, ["crp", "z"], id_column="id", log=["crp"], pool=100, **QUICK)
    by_hand = frame.assign(crp=np.log(frame.crp))
    assert logged.prepared.covariates.matrix()[:, [2, 1]] == pytest.approx(by_hand[["crp", "z"]].to_numpy())
    assert logged.efficiency > plain.efficiency + 0.05
    assert "skewed" not in warnings_of(logged)
    assert logged.assessed().baseline.iloc[:, 0].str.startswith("crp").any()

    record = Record.open(enrol(Record.of(logged), "new", {"crp": 3, "z": 0}).record.to_bytes())
    assert verify(record.to_bytes()).ok
    y = 2.5 * by_hand.crp + np.random.default_rng(0).normal(size=90)
    ours = analyze(frame.assign(y=y), "y", allocation=logged).summary()["contrasts"][0]
    theirs = analyze(by_hand.assign(y=y, arm=logged.arms), "y", arm_column="arm", covariates=["crp", "z"]).summary()
    assert ours["estimate"] == pytest.approx(theirs["contrasts"][0]["estimate"])


def test_the_trade_off_runs_from_the_best_allocation_to_complete_randomisation():
    result = allocate(skewed(60), 2, ["crp", "z"], pool=120, **QUICK)
    points = trade_off(result.pool, result.solution, result.assessed())
    assert (points[0].label, points[-1].label) == ("Best found", "Complete randomisation")
    assert (points[0].dimension, points[-1].dimension) == pytest.approx((1, 1 / (1 / 59 + 1 / 120)), rel=0.02)
    assert len(points) >= 5
    assert (np.diff([point.value for point in points]) < 0).all()
    assert [point.dimension for point in points if point.is_this_run] == [result.pool.effective_dimension]


def test_a_cluster_trial_gives_how_often_each_pair_shares_an_arm():
    clinics = skewed(12).rename(columns={"id": "clinic"})
    result = allocate(clinics, 2, ["z"], rules=Rules(together="clinic"), cluster_trial=True, pool=1000, **QUICK)
    members = result.pool.members
    shares = json.loads(json.dumps(result.summary()))["pool"]["pair_shares"]
    expected = [np.mean(members[:, a] == members[:, b]) for a, b in itertools.combinations(range(12), 2)]
    assert [pair["same_arm"] for pair in shares["pairs"]] == pytest.approx(expected)
    assert (shares["pairs"][0]["second"], shares["mean"]) == ("P1", pytest.approx(5 / 11))
    text = as_text([*open_sections(result), restricted_section(result)])
    assert "12 clusters were allocated" in text
    assert "12 patients" not in text
    assert "10.1% of the 924 permitted" in text
    assert f"share an arm in {min(expected):.0%} to {max(expected):.0%}" in text
    assert b"Pairs of clusters" in report_html(replace(result, exploring=True))
