"""The six real cases at default settings, beside release 0.1.0 and against every peer."""

import math
from typing import Any

import numpy as np

from core.allocation.prepare import Prepared, prepare
from core.allocation.run import run_design
from core.arrays import Ints
from core.assessment.baseline import max_smd
from core.planning.comparators import stratified_comparator
from core.problem.sampling import random_allocations
from core.solver.settings import Settings

from .cases import NO_CORPUS, REFERENCE, Case, has_corpus, markdown
from .peers import anti_clustering, rerandomisation
from .release import compile_kernels, measured, releases

Runs = list[dict[str, Any]]
FIGURES = {"efficiency": "{:.2%}", "max_smd": "{:.3f}", "gap": "{:.2%}", "seconds": "{:.2f} s"}
# Efficiencies that are the same to the digits shown count as reached.
SHOWN = 5e-5


def _median(runs: Runs, figure: str) -> float:
    return float(np.median([run[figure] for run in runs]))


def _time_to(efficiency: float, runs: Runs) -> float:
    times = [min((at for at, value in run["history"] if value >= efficiency - SHOWN), default=math.inf) for run in runs]
    return float(np.median(times))


def _beside_release(case: Case, runs: dict[str, Runs]) -> tuple[str, ...]:
    cells = [
        " → ".join(form.format(_median(each, figure)) for each in runs.values()) for figure, form in FIGURES.items()
    ]
    if len(runs) == 1:
        return (case.name, *cells, "", "")
    old, new = runs.values()
    seconds = _median(old, "seconds")
    reached = _time_to(_median(old, "efficiency"), new)
    share = f"{reached / seconds:.3f}" if reached < math.inf else "not reached"
    return (case.name, *cells, f"{_median(new, 'seconds') / seconds:.2f}", share)


def _medians(prepared: Prepared, allocations: list[Ints] | Ints) -> str:
    problem = prepared.problem
    variables = prepared.covariates.variables
    figures = [(problem.efficiency(each), max_smd(variables, each, problem.arms)) for each in allocations]
    return "{:.1%}, {:.3f}".format(*np.median(figures, axis=0)) if figures else "no answer"


def _against_peers(case: Case, ours: Runs, quick: bool) -> tuple[str, ...]:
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
    return (case.name, *(_medians(prepared, each) for each in contenders))


def run(quick: bool) -> str:
    if not has_corpus():
        return NO_CORPUS
    compile_kernels()
    beside = []
    peers = []
    for case in REFERENCE[:1] if quick else REFERENCE:
        asked = {"file": str(case.path()), "arms": case.arms, "covariates": case.covariates.split(), "options": {}}
        runs = {
            name: [measured(folder, [asked])[0] for _ in range(1 if quick else 3)]
            for name, folder in releases().items()
        }
        beside.append(_beside_release(case, runs))
        peers.append(_against_peers(case, runs["now"], quick))
    first = (
        "case",
        "efficiency",
        "max SMD",
        "gap",
        "time",
        "time over 0.1.0's",
        "to 0.1.0's efficiency, over its time",
    )
    second = ("case", "EvenArms", "rerandomisation", "anti-clustering", "stratified", "paper's method", "random")
    return (
        f"{' → '.join(releases())}:\n\n{markdown(first, beside)}\n\n"
        f"Efficiency and max SMD:\n\n{markdown(second, peers)}"
    )
