"""The biased coin against simple randomisation and Pocock-Simon minimisation, on simulated cohorts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from core.allocation.prepare import Prepared, prepare
from core.arrays import Floats, Ints
from core.assessment.baseline import max_smd
from core.simulated import EXAMPLES, Example
from core.trial.coin import BIAS, arm_at
from core.trial.odds import Odds

# From the arms so far to the next patient's chance of each arm.
Rule = Callable[[Ints], Floats]
TRIALS, QUICK_TRIALS = 200, 8
NUMBER_CLASSES = 3


class Outcome(NamedTuple):
    efficiency: float
    max_smd: float
    size_miss: float
    guessed_from_sizes: float
    guessed_from_everything: float


def shares_of(prepared: Prepared) -> Floats:
    return prepared.problem.weights / prepared.problem.arms


def simple(prepared: Prepared) -> Rule:
    return lambda _: shares_of(prepared)


def minimisation(prepared: Prepared) -> Rule:
    """Equal factor weights and the variance of count / share, with the same bias as ours.

    Numbers are cut at the whole cohort's tertiles, which a real trial could only guess.
    """
    shares, factors = shares_of(prepared), []
    for variable in prepared.covariates.variables:
        if variable.numbers is None:
            factors.append(np.asarray(variable.codes))
        else:
            cuts = np.quantile(variable.numbers, np.arange(1, NUMBER_CLASSES) / NUMBER_CLASSES)
            factors.append(np.digitize(variable.numbers, cuts))
    levels = np.array(factors)

    def rule(earlier: Ints) -> Floats:
        alike = levels[:, : len(earlier)] == levels[:, [len(earlier)]]
        counts = alike @ np.eye(len(shares))[earlier]
        after = counts + np.eye(len(shares))[:, None, :]
        imbalance = ((after / shares - after.sum(axis=2, keepdims=True)) ** 2 @ shares).sum(axis=1)
        best = shares * np.isclose(imbalance, imbalance.min(), rtol=1e-12)
        return BIAS * best / best.sum() + (1 - BIAS) * shares

    return rule


def biased_coin(prepared: Prepared) -> Rule:
    odds = Odds(prepared.table, prepared.design)
    return lambda earlier: odds.of_next(earlier)[0]


METHODS = {"Simple randomisation": simple, "Pocock-Simon": minimisation, "EvenArms coin": biased_coin}


def simulate(prepared: Prepared, rule: Rule, rng: np.random.Generator) -> Outcome:
    """A guess scores its chance of being right, which has the mean of a hit count and less noise."""
    problem, shares = prepared.problem, shares_of(prepared)
    arm_of, from_sizes, from_everything = np.zeros(problem.patients, dtype=np.int64), 0.0, 0.0
    for row in range(problem.patients):
        chances = rule(arm_of[:row])
        behind = shares * (row + 1) - np.bincount(arm_of[:row], minlength=problem.arms)
        from_sizes += chances[np.isclose(behind, behind.max())].mean()
        from_everything += chances.max()
        arm_of[row] = arm_at(rng.random(), chances)
    return Outcome(
        problem.efficiency(arm_of),
        max_smd(prepared.covariates.variables, arm_of, problem.arms),
        float(np.abs(np.bincount(arm_of, minlength=problem.arms) - shares * problem.patients).max()),
        from_sizes / problem.patients,
        from_everything / problem.patients,
    )


def _rows(example: Example, patients: int, trials: int) -> list[str]:
    cohorts = [prepare(example.table(patients, seed), example.design) for seed in range(trials)]
    ratio = ":".join(f"{part:g}" for part in example.design.balance.ratio or [1] * len(example.design.arms))
    rows = []
    for name, method in METHODS.items():
        rng = np.random.default_rng(0)
        outcomes = np.array([simulate(cohort, method(cohort), rng) for cohort in cohorts])
        median, mean = Outcome(*np.median(outcomes, axis=0)), Outcome(*outcomes.mean(axis=0))
        rows.append(
            f"| {example.title}, {patients}, {ratio} | {name} | {median.efficiency:.1%} | "
            f"{np.quantile(outcomes[:, 0], 0.05):.1%} | {median.max_smd:.2f} | {mean.size_miss:.1f} | "
            f"{mean.guessed_from_sizes:.0%} | {mean.guessed_from_everything:.0%} |"
        )
    return rows


def run(quick: bool) -> str:
    blood_pressure, oncology, pilot = EXAMPLES
    lines = [
        "| Cohort, patients, ratio | Method | Efficiency, median | 5th percentile | Max SMD, median | Size miss, mean "
        "| Guessed from sizes | Guessed from everything |",
        "|---|---|--:|--:|--:|--:|--:|--:|",
    ]
    with threadpool_limits(1):
        for example, patients in ((pilot, 60), (blood_pressure, 180), (oncology, 240)):
            lines += _rows(example, patients, QUICK_TRIALS if quick else TRIALS)
    return "\n".join(lines)


if __name__ == "__main__":
    print(run(quick=False))
