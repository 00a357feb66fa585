import itertools
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.enrolment import METHODS, simulate
from core import Balance, EvenArmsError, Record, Rules, enrol, start_trial, verify
from core.allocation.design import Design
from core.allocation.prepare import prepare
from core.simulated import EXAMPLES
from core.table import table_from_frame
from core.trial.methods.minimisation import minimise
from core.trial.methods.randomiser import Randomiser
from core.trial.methods.sampling import Replicates, inverse_cdf, keyed_uniform
from core.trial.methods.settings import LEGACY_COIN, EnrolmentMethod, Period
from core.trial.strata import stratum_imbalance

COVARIATES = ("age", "pain_score", "sex")


def randomiser_of(frame, ratio, method, strata=(), terms=()):
    design = Design(len(ratio), COVARIATES, balance=Balance(ratio), rules=Rules(strata), terms=terms)
    return Randomiser(table_from_frame(frame), design, Period(method, tuple(range(len(ratio)))))


def replicates_of(randomiser, rows, count):
    rng = np.random.default_rng(1)
    replicates = Replicates(*np.full((2, count, rows), -1), cache(lambda _: rng.random(count)))
    probabilities = []
    for row in range(rows):
        assignment = randomiser.assign(row, replicates)
        replicates.arms[:, row], replicates.virtual[:, row] = assignment.arm, assignment.virtual
        probabilities.append(assignment.probabilities)
    return replicates, np.array(probabilities)


def probabilities_after(randomiser, arms, virtual=None):
    replicate = Replicates(np.array([arms]), np.array([arms if virtual is None else virtual]), lambda _: np.zeros(1))
    return randomiser.assign(len(arms), replicate).probabilities[0]


@pytest.mark.parametrize("strata", [(), "site"])
@pytest.mark.parametrize(
    ("method", "ratio"),
    [*itertools.product(["coin", "minimisation", "blocks"], [(2, 1), (3, 2, 1)]), ("coin", (61, 39))],
)
def test_every_arrival_has_the_allocation_ratio_as_unconditional_probabilities(patients, method, ratio, strata):
    replicates, _ = replicates_of(randomiser_of(patients, ratio, EnrolmentMethod(method), strata), 10, 1500)
    for arm, share in enumerate(np.array(ratio) / sum(ratio)):
        assert np.abs((replicates.arms == arm).mean(axis=0) - share).max() < 4 * np.sqrt(share * (1 - share) / 1500)


def test_the_ratio_is_preserved_exactly_unlike_under_the_legacy_coin(patients):
    def probability_of_a(randomiser, virtual, rows):
        """Walks every history. Each piece is one virtual arm here, and a draw inside it picks it."""
        arms, grid = randomiser.virtual_arms.arm[virtual], (np.arange(180) + 0.5) / 180
        assignment = randomiser.assign(
            len(virtual), Replicates(np.tile(arms, (180, 1)), np.tile(virtual, (180, 1)), lambda _: grid)
        )
        randomiser.criterion._last = None
        if len(virtual) == rows:
            return assignment.probabilities[0, 0]
        weights = np.bincount(assignment.virtual) / 180
        return sum(w * probability_of_a(randomiser, np.append(virtual, v), rows) for v, w in enumerate(weights))

    start = np.zeros(0, dtype=int)
    for rows in range(4):
        assert probability_of_a(randomiser_of(patients, (2, 1), EnrolmentMethod()), start, rows) == pytest.approx(2 / 3)
    assert probability_of_a(randomiser_of(patients, (2, 1), EnrolmentMethod(LEGACY_COIN)), start, 0) == pytest.approx(
        13 / 15
    )


@pytest.mark.parametrize(("name", "shares", "bias"), [(LEGACY_COIN, [0.5, 0.25, 0.25], 0.6), ("coin", [0.25] * 4, 0.3)])
def test_the_favoured_arm_has_the_least_loss_by_another_formula(patients, name, shares, bias):
    randomiser, rng = (
        randomiser_of(patients, (2, 1, 1), EnrolmentMethod(name, bias), terms=["age^2"]),
        np.random.default_rng(0),
    )
    age = (patients.age - 50) / 10
    z = np.column_stack((np.ones(90), age, age**2, patients.pain_score, patients.sex == "male"))
    real = np.array([0, 0, 1, 2][-len(shares) :])

    def loss(arm_of):
        rows, total = z[: len(arm_of)], 0.0
        for arm, share in enumerate(shares):
            own = rows[arm_of == arm]
            inverse = np.linalg.solve(own.T @ own / share + 0.1 * rows.T @ rows, rows.T @ rows)
            total += share * (np.trace(inverse @ inverse) + 2 / (len(own) / (share * len(rows)) + 0.1) ** 2)
        return total

    for row in range(30, 90):
        earlier = rng.choice(len(shares), row, p=shares)
        best = real[np.argmin([loss(np.append(earlier, arm)) for arm in range(len(shares))])]
        expected = (1 - bias) * np.array([0.5, 0.25, 0.25]) + bias * np.eye(3)[best]
        assert probabilities_after(randomiser, real[earlier], earlier) == pytest.approx(expected)


def test_vectorised_replicates_get_the_same_probabilities_as_single_ones(patients):
    patients.loc[[3, 11], "age"], patients.loc[15, "sex"] = np.nan, "other"
    randomiser = randomiser_of(patients, (2, 1), EnrolmentMethod(), "site", ["age*sex"])
    replicates, probabilities = replicates_of(randomiser, 30, 3)
    for row in range(30):
        assert probabilities_after(randomiser, replicates.arms[2, :row], replicates.virtual[2, :row]) == pytest.approx(
            probabilities[row, 2]
        )


def test_minimisation_favours_the_least_variance_of_the_counts(patients):
    method = EnrolmentMethod("minimisation", 0.7, cuts={"age": (45, 60)})
    randomiser, rng = randomiser_of(patients, (1, 1, 1), method), np.random.default_rng(2)
    for row in range(10, 60):
        earlier, so_far = rng.integers(3, size=row), patients[: row + 1]
        pain = so_far.pain_score
        factors = (
            pd.cut(so_far.age, [0, 45, 60, 200], right=False),
            (pain >= pain.quantile(1 / 3)).astype(int) + (pain >= pain.quantile(2 / 3)),
            so_far.sex,
        )
        spread = [
            sum(np.bincount(np.append(earlier, arm)[each == each[row]], minlength=3).var() for each in factors)
            for arm in range(3)
        ]
        best = np.isclose(spread, min(spread))
        assert probabilities_after(randomiser, earlier) == pytest.approx(0.1 + 0.7 * best / best.sum())


@pytest.mark.parametrize("arms", [2, 3])
def test_minimising_a_cohort_puts_two_alike_patients_together_only_by_the_unbiased_choice(arms):
    assigned = minimise(np.array([[0], [1], [0], [1]]), 4000, np.random.default_rng(0), arms)
    together = (assigned[:, :, None] == assigned[:, None, :]).mean(axis=0)
    assert together[[0, 1, 0], [2, 3, 1]] == pytest.approx([0.4 / arms, 0.4 / arms, 1 / arms], abs=0.03)


def test_blocks_are_permuted_uniformly_and_have_random_sizes(patients):
    randomiser = randomiser_of(
        patients.assign(site=["N", "S"] * 45), (1, 1), EnrolmentMethod("blocks", block_sizes=(2, 4)), "site"
    )
    replicates, _ = replicates_of(randomiser, 40, 4000)
    north = replicates.arms[:, ::2]
    # Half begin with a block of 2, and the others with one of the six orders of a block of 4.
    expected = np.array([1 / 12, 5 / 12, 5 / 12, 1 / 12]) * 4000
    assert stats.chisquare(np.bincount(2 * north[:, 0] + north[:, 1]), expected).pvalue > 0.001
    assert np.abs(np.cumsum(2 * north - 1, axis=1)).max() == 2


@pytest.mark.parametrize(("name", "ratio"), [(LEGACY_COIN, (3, 2, 1)), ("coin", (3, 1)), ("minimisation", (1, 1, 1))])
def test_strata_hold_after_every_patient(patients, name, ratio):
    for arms in replicates_of(randomiser_of(patients, ratio, EnrolmentMethod(name), "site"), 36, 5)[0].arms:
        held = pd.get_dummies(arms).groupby(patients.site).cumsum().to_numpy()
        assert (np.abs(held - held.sum(axis=1, keepdims=True) * np.array(ratio) / sum(ratio)) < 1 - 1e-9).all()


def test_at_other_ratios_a_stratum_is_at_its_shares_after_each_round(patients):
    arms = replicates_of(randomiser_of(patients.assign(site="one"), (3, 2), EnrolmentMethod(), "site"), 30, 20)[0].arms
    assert ((arms == 0).reshape(20, 6, 5).sum(axis=2) == 3).all()


@pytest.mark.parametrize("ratio", [(1, 1, 1), (2, 1), (5, 3, 1, 1), (7, 7, 2, 1, 1)])
def test_a_stratum_can_always_keep_its_shares(ratio):
    shares, rng = [Fraction(part, sum(ratio)) for part in ratio], np.random.default_rng(1)
    counts = np.zeros(len(ratio), dtype=int)
    for total in range(1, 80):
        options = [counts + step for step in np.eye(len(ratio), dtype=int)]
        counts = rng.choice([option for option in options if stratum_imbalance(option.tolist(), shares) == (0, 0)])
        assert all(abs(held - share * total) < 1 for held, share in zip(counts.tolist(), shares, strict=True))


def test_the_coin_and_minimisation_beat_simple_randomisation():
    cohort, names = prepare(EXAMPLES[1].table(160, 0), EXAMPLES[1].design), ("Simple randomisation", "Pocock-Simon")
    chance, minimised, coin = (
        simulate(cohort, METHODS[name], 20, np.random.default_rng(0)) for name in (*names, "EvenArms coin")
    )
    assert coin.efficiency.mean() > minimised.efficiency.mean() > chance.efficiency.mean() + 0.05
    assert coin.size_deviation.mean() < 0.7 * chance.size_deviation.mean()


def test_draws_are_uniform_and_never_reach_a_forbidden_arm():
    assert stats.kstest([keyed_uniform("5" * 32, row) for row in range(5000)], "uniform").pvalue > 0.01
    assert start_trial({"age": "number"}).coin_key != start_trial({"age": "number"}).coin_key
    probabilities = np.tile([0, 0.3, 0, 0.7 - 1e-15, 0], (4, 1))
    assert inverse_cdf(np.array([0, 0.29, 0.31, 1 - 2**-53]), probabilities).tolist() == [1, 1, 3, 3]


@pytest.mark.parametrize(
    "options", [{"bias": 1, "terms": "log(age)"}, {"method": "Minimization", "cuts": {"AGE": -1}}, {"method": "blocks"}]
)
def test_a_method_is_saved_with_its_trial(options):
    record = first = start_trial({"age": "number"}, balance=Balance((2, 1)), **options)
    for number in range(7):
        record = enrol(Record.open(record.to_bytes()), number, {"age": 30 + number**2}).record
    assert (record.period, record.design.terms) == (first.period, first.design.terms)
    assert verify(record).ok
    assert not verify(replace(record, first_method=EnrolmentMethod(bias=0.5))).ok


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "urn"}, "no method"),
        ({"bias": 1.5}, "from 0"),
        ({"method": "blocks", "bias": 0.5}, "cannot be set"),
        ({"method": "blocks", "block_sizes": [3]}, "multiples of 2"),
        ({"method": "blocks", "balance": Balance((1.4142, 1))}, "would exceed"),
        ({"method": "minimisation", "cuts": {"sex": [1]}}, "cannot have cut points"),
        ({"terms": ["sex^2"]}, "is a category"),
    ],
)
def test_a_method_that_cannot_work_is_refused(options, words):
    with pytest.raises(EvenArmsError, match=words):
        start_trial({"age": "number", "sex": "category"}, **options)
