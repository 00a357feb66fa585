"""The sequential randomisation methods, compared on simulated cohorts."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from core.allocation.prepare import Prepared, prepare
from core.arrays import Floats
from core.assessment.baseline import max_smd
from core.parallel import one_blas_thread
from core.simulated import EXAMPLES, Example
from core.trial.methods.randomiser import Randomiser
from core.trial.methods.sampling import Replicates
from core.trial.methods.settings import EnrolmentMethod, Period

from .cases import markdown, with_details

COHORTS = 10
QUICK_COHORTS = 1
REPLICATES = 25
METHODS = {
    "Simple randomisation": EnrolmentMethod("minimisation", bias=0),
    "Permuted blocks, stratified": EnrolmentMethod("blocks"),
    "Pocock-Simon": EnrolmentMethod("minimisation"),
    "EvenArms coin": EnrolmentMethod("coin"),
    "EvenArms coin, bias 0.9": EnrolmentMethod("coin", bias=0.9),
}
SHORT = ("Method", "Efficiency", "Max SMD", "Guessed from sizes", "From everything")
HEADER = (*SHORT, "Efficiency, 5th percentile", "Mean distance from the arm's share", "Cohort, patients, ratio")


class Scores(NamedTuple):
    """One value for each replicate."""

    efficiency: Floats
    max_smd: Floats
    size_deviation: Floats
    guessed_from_sizes: Floats
    guessed_from_everything: Floats


def simulate(prepared: Prepared, method: EnrolmentMethod, count: int, rng: np.random.Generator) -> Scores:
    """A guess scores its probability of being correct: the same mean as counting correct guesses, with less noise."""
    problem = prepared.problem
    design = prepared.design
    table = prepared.table
    if method.name == "blocks":
        strata = [name for name in design.covariates or () if table.column(name).type == "category"][:2]
        design = replace(design, rules=replace(design.rules, strata=strata))
    randomiser = Randomiser(table, design, Period(method, tuple(range(problem.arms))))
    shares = problem.weights / problem.arms
    arms, virtual = np.full((2, count, table.rows), -1)
    replicates = Replicates(arms, virtual, cache(lambda _: rng.random(count)))
    sizes = np.zeros((count, problem.arms))
    from_sizes, from_everything = np.zeros((2, count))
    for row in range(table.rows):
        assignment = randomiser.assign(row, replicates)
        behind = shares * (row + 1) - sizes
        guess = np.isclose(behind, behind.max(axis=1, keepdims=True))
        from_sizes += (assignment.probabilities * guess).sum(axis=1) / guess.sum(axis=1)
        from_everything += assignment.probabilities.max(axis=1)
        arms[:, row], virtual[:, row] = assignment.arm, assignment.virtual
        sizes[np.arange(count), assignment.arm] += 1
    return Scores(
        np.array([problem.efficiency(each) for each in arms]),
        np.array([max_smd(prepared.covariates.variables, each, problem.arms) for each in arms]),
        np.abs(sizes - shares * table.rows).max(axis=1),
        from_sizes / table.rows,
        from_everything / table.rows,
    )


def _rows(example: Example, patients: int, cohorts: int) -> list[tuple[str, ...]]:
    prepared = [prepare(example.table(patients, seed), example.design) for seed in range(cohorts)]
    ratio = ":".join(f"{part:g}" for part in example.design.balance.ratio or [1] * len(example.design.arms))
    rows: list[tuple[str, ...]] = []
    for name, method in METHODS.items():
        rng = np.random.default_rng(0)
        scores = Scores(*np.hstack([simulate(cohort, method, REPLICATES, rng) for cohort in prepared]))
        rows.append(
            (
                name,
                f"{np.median(scores.efficiency):.1%}",
                f"{np.median(scores.max_smd):.2f}",
                f"{scores.guessed_from_sizes.mean():.0%}",
                f"{scores.guessed_from_everything.mean():.0%}",
                f"{np.quantile(scores.efficiency, 0.05):.1%}",
                f"{scores.size_deviation.mean():.1f}",
                f"{example.title}, {patients}, {ratio}",
            )
        )
    return rows


def run(quick: bool) -> str:
    blood_pressure, oncology, pilot = EXAMPLES
    rows = []
    with one_blas_thread():
        for example, patients in ((blood_pressure, 180), (pilot, 60), (oncology, 240)):
            rows += _rows(example, patients, QUICK_COHORTS if quick else COHORTS)
    return with_details(markdown(SHORT, [row[: len(SHORT)] for row in rows[: len(METHODS)]]), markdown(HEADER, rows))
