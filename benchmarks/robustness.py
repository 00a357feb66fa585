"""Randomness, efficiency and balance beyond the linear model, beside other designs, on fresh cohorts."""

from collections.abc import Callable
from functools import partial

import numpy as np

from core.allocation.design import Design, arm_names
from core.allocation.prepare import Prepared, prepare
from core.allocation.run import candidates_for
from core.arrays import Floats, Ints
from core.assessment.chance import information_of_each
from core.problem.balance import Balance
from core.reading import as_table
from core.solver.randomisation.dimension import effective_dimension
from core.solver.settings import Settings

from . import designs
from .cases import NO_CORPUS, has_corpus, markdown
from .cohorts import Cohort, Estimator, lognormal_cohort, real_cohorts, simulated_outcomes

POOL = 1000
SPLITS = 500  # of each other design: as many as a pool has
HEADER = (
    "Design",
    "Least dimension",
    "Efficiency",
    "Variance: smooth",
    "Variance: steps",
    "False positives: mean, worst",
)
PEERS = {
    "Complete randomisation": designs.complete,
    "Rerandomisation, best 1%": designs.rerandomisation,
    "Gram-Schmidt Walk": designs.gram_schmidt_walk,
    "Mahalanobis pairs": designs.matched_pairs,
    "Gaussian kernel, greedy": designs.greedy_kernel,
}
TWO_ARMS = (0, 1)
OTHER_SHARES = {"three arms": (0, 1, 2), "2:1": (0, 0, 1)}


def _prepared(cohort: Cohort, parts: tuple[int, ...]) -> Prepared:
    ratio = tuple(np.bincount(parts).tolist())
    design = Design(arm_names(len(ratio)), tuple(cohort.covariates), balance=Balance(ratio))
    return prepare(as_table(cohort.covariates, ()), design)


def _ours(prepared: Prepared, min_dimension: float | None) -> Ints:
    return candidates_for(prepared, Settings(pool=POOL, min_dimension=min_dimension)).members


def _figures(cohort: Cohort, parts: tuple[int, ...], rng: np.random.Generator) -> dict[str, tuple[float, ...]]:
    prepared = _prepared(cohort, parts)
    problem = prepared.problem
    x = cohort.standardised
    made: dict[str, Callable[[], Ints]] = {}
    if parts == TWO_ARMS:
        made = {name: partial(design, x, SPLITS, rng) for name, design in PEERS.items()}
        made["EvenArms, `--min-dimension 0`"] = partial(_ours, prepared, 0)
    made["EvenArms"] = partial(_ours, prepared, None)
    shapes = simulated_outcomes(cohort, rng).values()
    reference = Estimator(cohort, designs.complete(x, 2 * POOL, rng, parts))
    figures = {}
    for name, design in made.items():
        rows = design()
        estimator = Estimator(cohort, rows)
        figures[name] = (
            effective_dimension(rows, problem.arms),
            float(np.median(problem.efficiency_of(information_of_each(problem.space, rows, problem.arms)))),
            *(float(np.mean(estimator.variance(each) / reference.variance(each))) for each in shapes),
            estimator.false_positives(cohort.outcome),
        )
    return figures


def _row(name: str, figures: Floats) -> tuple[str, ...]:
    dimension, efficiency, smooth, steps, false = figures.T
    return (
        name,
        f"{dimension.min():.1f}",
        f"{efficiency.mean():.1%}",
        f"{smooth.mean():.2f}",
        f"{steps.mean():.2f}",
        f"{false.mean():.1%}, {false.max():.0%}",
    )


def _lognormal(cohorts: int, rng: np.random.Generator) -> str:
    rates = np.zeros((2, cohorts))
    for at in range(cohorts):
        cohort = lognormal_cohort(rng)
        for row, floor in zip(rates, (None, 0), strict=True):
            members = _ours(_prepared(cohort, TWO_ARMS), floor)
            row[at] = Estimator(cohort, members).false_positives(cohort.outcome + rng.normal(size=members.shape))
    return (
        f"With a lognormal covariate ({cohorts} simulated cohorts of 90), false positives average "
        f"{rates[0].mean():.1%} and reach {rates[0].max():.0%}; with no floor, "
        f"{rates[1].mean():.1%} and {rates[1].max():.0%}."
    )


def run(quick: bool) -> str:
    if not has_corpus():
        return NO_CORPUS
    rng = np.random.default_rng()
    cohorts = real_cohorts(1 if quick else 12, rng)
    rows = []
    for label, parts in {"": TWO_ARMS, **OTHER_SHARES}.items():
        found = [_figures(cohort, parts, rng) for cohort in cohorts]
        for name in found[0]:
            rows.append(_row(f"{name}, {label}" if label else name, np.array([each[name] for each in found])))
    return f"{markdown(HEADER, rows)}\n\n{_lognormal(3 if quick else 30, rng)}"
