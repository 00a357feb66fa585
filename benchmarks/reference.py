"""The six real cases at default settings, against every peer."""

from dataclasses import replace

import numpy as np

from core.allocation.design import Design, Rules
from core.allocation.prepare import Prepared, prepare
from core.allocation.result import Allocation
from core.allocation.run import run_design
from core.arrays import Ints
from core.assessment.baseline import max_smd
from core.planning.peers import stratified_peer
from core.problem.sampling import random_allocations
from core.solver.settings import Settings
from core.table import Table

from .cases import NO_CORPUS, REFERENCE, has_corpus, markdown, timed
from .peers import anti_clustering, rerandomisation

STRATA = {"heart5": "sex", "heart11": "sex", "pbc": "Sex", "actg": "strat", "indo": "site", "strep": "gender"}


def _allocate(table: Table, design: Design, settings: Settings) -> Allocation:
    return run_design(prepare(table, design), settings)


def _medians(prepared: Prepared, allocations: list[Ints] | Ints) -> str:
    problem, variables = prepared.problem, prepared.covariates.variables
    figures = [(problem.efficiency(each), max_smd(variables, each, problem.arms)) for each in allocations]
    return "{:.1%}, {:.3f}".format(*np.median(figures, axis=0)) if figures else "no answer"


def run(quick: bool) -> str:
    if not has_corpus():
        return NO_CORPUS
    ours, peers, rng = [], [], np.random.default_rng()
    for case in REFERENCE:
        table, design = case.table(), case.design()
        results, times = zip(
            *(timed(_allocate, table, design, Settings()) for _ in range(1 if quick else 3)), strict=True
        )
        stratified = replace(design, rules=Rules(STRATA[case.name]))
        ours.append(
            (
                case.name,
                f"{min(each.efficiency for each in results):.2%}",
                f"{max(each.max_smd for each in results):.3f}",
                f"{max(each.gap for each in results):.2%}",
                f"{max(times):.1f} s",
                "" if quick else f"{timed(_allocate, table, stratified, Settings())[1]:.1f} s",
            )
        )
        prepared, seconds = results[0].prepared, 1.0 if quick else max(times)
        paper = run_design(prepared, Settings(effort=1e3, time_limit=seconds, method="paper"))
        clustered = sorted(anti_clustering(prepared, 5 if quick else 20), key=prepared.problem.efficiency)
        contenders = (
            [each.solution.arm_of for each in results],
            [rerandomisation(prepared.problem, seconds)],
            clustered[-1:],
            stratified_peer(prepared, rng, lambda: False).draw(101, rng),
            [paper.solution.arm_of],
            random_allocations(prepared.problem, 101, rng),
        )
        peers.append((case.name, *(_medians(prepared, each) for each in contenders)))
    first = markdown(("case", "efficiency", "max SMD", "gap", "time", "time with strata"), ours)
    second = markdown(
        ("case", "EvenArms", "rerandomisation", "anti-clustering", "stratified", "paper's method", "random"), peers
    )
    return f"The worst of the runs:\n\n{first}\n\nEfficiency and max SMD:\n\n{second}"
