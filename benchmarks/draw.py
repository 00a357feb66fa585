"""The pool on real cohorts: how good, how varied and how fair it is."""

from dataclasses import replace

import numpy as np

from core.allocation.prepare import prepare
from core.allocation.run import run_design
from core.allocation.warm_up import warm_up
from core.problem.balance import Balance
from core.solver.settings import Settings

from .cases import NO_CORPUS, POLYPS, REFERENCE, Case, has_corpus, markdown, with_details

COUNTIES = Case("counties", "dickinson_counties.csv", 2, "location inciis uptodateonimmunizations hispanic incomecat")
HEADER = ("Case", "Seconds", "Partitions", "Median", "Best found", "Median max SMD", "Largest probability error")


def run(quick: bool) -> str:
    if not has_corpus():
        return NO_CORPUS
    warm_up()
    heart = REFERENCE[0]
    counties = replace(COUNTIES.design(), criterion="means", scaling="standardized")
    two_to_one = replace(heart.design(), arms=("A", "B"), balance=Balance((2, 1)))
    cases = [
        ("heart5", heart.table(), heart.design()),
        ("polyps", POLYPS.table(), POLYPS.design()),
        ("heart5 at 2:1, first 30 rows", heart.table().take(np.arange(30)), two_to_one),
        ("counties, means, 2 arms", COUNTIES.table(), counties),
        ("counties, means, 4 arms", COUNTIES.table(), replace(counties, arms=tuple("ABCD"))),
        *([] if quick else [(case.name, case.table(), case.design()) for case in REFERENCE[1:4]]),
    ]
    rows = []
    for name, table, design in cases:
        result = run_design(prepare(table, design), Settings(pool=150 if quick else 1000))
        pool = result.pool
        best = result.solution.best_objective
        problem = result.prepared.problem
        assert pool is not None
        figures = pool.summary()
        if design.criterion == "worst-case":
            middle = (f"{figures['median_efficiency']:.1%}", f"{best * problem.arms / problem.patients:.1%}")
            smd = f"{np.median(pool.scores.imbalance):.3f}"
        else:
            middle = (f"score {figures['median_score']:.2f}, at most {figures['worst_score']:.3f}", f"{best:.3f}")
            smd = ""
        chance = f"{figures['largest_chance_error']:.4f}"
        rows.append((name, f"{result.seconds:.1f}", figures["distinct_splits"], *middle, smd, chance))
    real = {case.name for case in (*REFERENCE, POLYPS)}
    short = [(row[0], row[1], row[3], row[4]) for row in rows if row[0] in real]
    return with_details(markdown(("case", "seconds", "median candidate", "best found"), short), markdown(HEADER, rows))
