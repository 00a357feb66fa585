"""The six real cases at default settings, beside every peer."""

from typing import Any

import numpy as np

from core.allocation.prepare import Prepared, prepare
from core.allocation.run import run_design
from core.arrays import Ints
from core.assessment.baseline import max_smd
from core.planning.comparators import stratified_comparator
from core.problem.sampling import random_allocations
from core.solver.settings import Settings

from .cases import NO_CORPUS, REFERENCE, Case, has_corpus, markdown, with_details
from .peers import anti_clustering, rerandomisation
from .release import TODAY, compile_kernels, measured

Runs = list[dict[str, Any]]
PEERS = ("rerandomisation", "anti-clustering", "stratified", "paper's method", "random")


def _median(runs: Runs, figure: str) -> float:
    return float(np.median([run[figure] for run in runs]))


def _medians(prepared: Prepared, allocations: list[Ints] | Ints) -> tuple[str, str]:
    """Efficiency and max SMD."""
    problem = prepared.problem
    variables = prepared.covariates.variables
    figures = [(problem.efficiency(each), max_smd(variables, each, problem.arms)) for each in allocations]
    if not figures:
        return "none", "none"
    efficiency, smd = np.median(figures, axis=0)
    return f"{efficiency:.1%}", f"{smd:.3f}"


def _against_peers(case: Case, ours: Runs, quick: bool) -> list[tuple[str, str]]:
    prepared = prepare(case.table(), case.design())
    rng = np.random.default_rng()
    seconds = 0.2 if quick else max(run["seconds"] for run in ours)
    paper = run_design(prepared, Settings(effort=1e3, time_limit=seconds, method="paper"))
    contenders = (
        [np.array(run["arms"]) for run in ours],
        [rerandomisation(prepared.problem, seconds)],
        sorted(anti_clustering(prepared, 3 if quick else 10), key=prepared.problem.efficiency)[-1:],
        stratified_comparator(prepared, rng, lambda: False).draw(101, rng),
        [paper.solution.arm_of],
        random_allocations(prepared.problem, 101, rng),
    )
    return [_medians(prepared, each) for each in contenders]


def run(quick: bool) -> str:
    if not has_corpus():
        return NO_CORPUS
    compile_kernels()
    rows = []
    balance = []
    for case in REFERENCE[:1] if quick else REFERENCE:
        asked = {"file": str(case.path()), "arms": case.arms, "covariates": case.covariates.split(), "options": {}}
        runs = [measured(TODAY, [asked])[0] for _ in range(1 if quick else 3)]
        efficiencies, smds = zip(*_against_peers(case, runs, quick), strict=True)
        rows.append((case.name, f"{_median(runs, 'seconds'):.1f}", f"{_median(runs, 'gap'):.2%}", *efficiencies))
        balance.append((case.name, *smds))
    return with_details(
        markdown(("case", "seconds", "gap", "EvenArms", *PEERS), rows),
        markdown(("max SMD", "EvenArms", *PEERS), balance),
    )
