import itertools
import json

import numpy as np
import pandas as pd
import pytest

from core import EvenArmsError, Record, Rules, add_wave, allocate, enrol, evaluate, report_html, verify
from core.allocation.wording import arms_sentence

RNG = np.random.default_rng(0)
SMALL = pd.DataFrame({name: RNG.normal(size=10) for name in "abcde"}).assign(kind=list("ppqqqrrrpq"))
MEANS = {"criterion": "means", "scaling": "standardized", "seed": 1}


def scores(frame, inside, weights=1):
    terms = pd.get_dummies(frame, drop_first=True).astype(float)
    return ((np.atleast_2d(inside) @ ((terms - terms.mean()) / terms.std()).to_numpy()) ** 2 * weights).sum(axis=1)


def halves(rows):
    return np.array([np.isin(range(rows), half) for half in itertools.combinations(range(rows), rows // 2)])


def test_too_few_patients_offers_the_means_which_reach_the_lowest_weighted_score():
    with pytest.raises(EvenArmsError, match=r'too few patients.*criterion="means"'):
        allocate(SMALL, 2, list(SMALL))
    result = allocate(SMALL, 2, list(SMALL), weights={"a": 5, "kind": 0.5}, **MEANS)
    weights = np.array([5, 1, 1, 1, 1, 0.5, 0.5])
    assert result.status == "optimal"
    assert result.balance_score == pytest.approx(scores(SMALL, halves(10), weights).min())
    assert result.balance_score == pytest.approx(scores(SMALL, result.arms == "A", weights)[0])


def test_no_bound_or_efficiency_is_shown_and_the_run_verifies():
    result = allocate(SMALL, 2, list(SMALL), pool=20, **MEANS)
    summary = json.loads(json.dumps(result.summary(), allow_nan=False))
    assert [summary[key] for key in ("objective", "bound", "gap", "efficiency")] == [None] * 4
    assert summary["pool"]["median_efficiency"] is None
    text = report_html(result).decode().split("<body>")[1].replace("no efficiency is reported", "")
    assert not any(word in text.lower() for word in ("efficiency", "proved", " nan"))
    assert verify(Record.of(result).to_bytes(), replay=True).ok
    scored = evaluate(result.to_frame(), "arm", list(SMALL), **MEANS)
    assert (scored["efficiency"], scored["balance_score"]) == (None, pytest.approx(result.balance_score))


def test_whitened_means_rank_by_the_mahalanobis_distance():
    frame = SMALL[["a", "b", "c"]].assign(c=SMALL.a + 0.2 * SMALL.c)
    totals = halves(10) @ (frame - frame.mean()).to_numpy()
    distance = np.einsum("ij,jk,ik->i", totals, np.linalg.inv(frame.cov()), totals)
    assert allocate(frame, 2, list(frame), criterion="means").balance_score == pytest.approx(distance.min())


def test_weights_are_refused_under_the_papers_criterion():
    with pytest.raises(EvenArmsError, match="Weights apply only"):
        allocate(SMALL, 2, ["a"], weights={"a": 2})


def test_the_counties_are_drawn_from_cvcrands_best_tenth(corpus):
    names = ["location", "inciis", "uptodateonimmunizations", "hispanic", "incomecat"]
    frame = pd.read_csv(corpus / "dickinson_counties.csv")[names]
    found = scores(frame, allocate(frame, 2, names, pool=1000, **MEANS).pool.members == 0)
    assert (len(found), found.min()) == (1000, pytest.approx(1.161, abs=1e-3))
    assert found.max() <= 7.638
    assert set(allocate(frame, 4, names, pool=200, **MEANS).sizes.values()) == {4}


def clinics(numbers, seed):
    rng = np.random.default_rng(seed)
    clinic = np.repeat(numbers, rng.integers(3, 30, len(numbers)))
    frame = pd.DataFrame({"clinic": clinic, "age": rng.normal(50 + clinic % 7, 5).round(1)})
    ids = [f"P{seed}-{row}" for row in frame.index]
    return frame.assign(sex=rng.choice(["f", "m"], len(frame)), region=np.where(clinic % 2, "north", "south"), id=ids)


CLINICS = clinics(range(12), 0)
CLUSTERS = {"cluster_trial": True, "id_column": "id", **MEANS}


def test_a_cluster_trial_balances_the_clusters_sizes_and_means_and_counts_clusters():
    result = allocate(CLINICS, 2, ["age", "sex"], rules=Rules(together="clinic"), **CLUSTERS)
    groups = CLINICS.assign(male=CLINICS.sex == "m", arm=result.arms).groupby("clinic")
    units = groups[["age", "male"]].mean().assign(size=groups.size())
    assert (groups.arm.nunique() == 1).all()
    assert result.balance_score == pytest.approx(scores(units, halves(12)).min())
    assert result.balance_score == pytest.approx(scores(units, groups.arm.first() == "A")[0])
    assert result.clusters == {"A": 6, "B": 6}
    assert f"A (6 clusters, {result.sizes['A']} patients)" in arms_sentence(result)
    with pytest.raises(EvenArmsError, match="12 clusters cannot fill 13 arms"):
        allocate(CLINICS, 13, ["age"], rules=Rules(together="clinic"), **CLUSTERS)
    with pytest.raises(EvenArmsError, match="“sex” differs within the cluster"):
        allocate(CLINICS, 2, ["age"], rules=Rules("sex", "clinic"), **CLUSTERS)


@pytest.mark.slow
def test_a_cluster_trial_keeps_its_strata_through_a_wave_and_an_enrolment():
    first = allocate(CLINICS, 2, ["age"], rules=Rules("region", "clinic"), pool=20, **CLUSTERS)
    record = Record.open(Record.of(first).to_bytes())
    assert record.design.cluster_trial
    record = add_wave(record, clinics(range(12, 20), 1), pool=10)
    units = record.to_frame().drop_duplicates(["clinic", "arm"])
    assert (pd.crosstab(units.region, units.arm) == 5).all(axis=None)
    record = enrol(record, "new", {"clinic": 0, "age": 50, "sex": "f", "region": "south"})[0]
    assert record.allocation.arms.iloc[-1] == first.arms[0]
    assert record.allocation.clusters == {"A": 10, "B": 10}
    assert b"20 clusters" in report_html(record)
    assert verify(record.to_bytes(), replay=True).ok
