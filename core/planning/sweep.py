"""Sweeps: scores a series of scenarios, varying one design choice or omitting one covariate at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from ..allocation.prepare import Prepared
from ..allocation.run import run_design
from ..arrays import Floats
from ..assessment.chance import affordable_designs, information_of_each
from ..errors import EvenArmsError
from ..solver.control import Control
from .comparators import simple_comparator, stratified_comparator
from .measures import Score, measures_of, relative_eigenvalues
from .scenario import Factor, Scenario, Variant, variants

METHODS = {"evenarms": "EvenArms", "stratified": "Stratified randomisation", "simple": "Simple randomisation"}
SHORT_NAMES = {"evenarms": "EvenArms", "stratified": "Stratified", "simple": "Simple"}
REPLICATES = 400
REPLICATES_UNDER_RULES = 100

ShouldStop = Callable[[], bool]


def never() -> bool:
    return False


@dataclass(frozen=True, eq=False)
class Point:
    """One scored scenario. If `scores` is empty the scenario is infeasible, and `note` gives the reason."""

    label: str
    number: int | None = None
    scenario: Scenario | None = None
    scores: dict[str, Score] = field(default_factory=dict)
    terms: int | None = None
    strata: tuple[str, ...] = ()
    note: str = ""
    eigenvalues: Floats | None = None  # relative, of the allocation with the median efficiency


def design_information(scenario: Scenario, prepared: Prepared, should_stop: ShouldStop) -> Floats:
    """The information matrices (allocations × arms × terms × terms) of what a run with the scenario's settings gives.

    That is a sample of the candidate set, or without one the best allocation found.
    """
    problem = prepared.problem
    settings = replace(scenario.settings, seed=scenario.seed)
    run = run_design(
        prepared, settings, control=Control(settings.time_limit, should_stop=should_stop), with_bound=False
    )
    members = run.pool.members if run.pool else run.solution.arm_of[None]
    sample = np.random.default_rng([scenario.seed, 15]).permutation(len(members))[: affordable_designs(problem)]
    return information_of_each(problem.space, members[sample].astype(np.int64), problem.arms)


def score(
    variant: Variant, should_stop: ShouldStop = never, comparators: bool = True, known: Point | None = None
) -> Point:
    """`known` is a point that need not be scored again."""
    try:
        scenario = variant.make()
        if known and known.scenario == scenario:
            return replace(known, label=variant.label, number=variant.number)
        prepared = scenario.prepare(Control(should_stop=should_stop))
    except EvenArmsError as error:
        return Point(variant.label, variant.number, note=error.text)
    problem = prepared.problem
    rng = np.random.default_rng([scenario.seed, 11])
    information = design_information(scenario, prepared, should_stop)
    measures = measures_of(problem, information)
    eigenvalues = relative_eigenvalues(problem, information[np.argsort(measures.efficiency)[len(information) // 2]])
    scores = {"evenarms": Score.of(measures)}
    notes = _notes(scenario, prepared)
    strata: tuple[str, ...] = ()
    if comparators and not should_stop():
        simple = simple_comparator(prepared)
        draws = min(REPLICATES_UNDER_RULES if simple.problem.has_rules else REPLICATES, affordable_designs(problem))
        scores["simple"] = Score.of(measures_of(problem, simple.information(draws, rng)))
        try:
            stratified = stratified_comparator(prepared, rng, should_stop)
            scores["stratified"] = Score.of(measures_of(problem, stratified.information(draws, rng)))
            strata = stratified.columns
        except EvenArmsError as error:
            notes.append(error.text)
    notes += [
        f"{METHODS[method]}: the model cannot be estimated in at least one arm"
        + (f" in {each.singular:.0%} of replicates." if each.draws > 1 else ".")
        for method, each in scores.items()
        if each.singular >= 0.01
    ]
    return Point(
        variant.label, variant.number, scenario, scores, problem.space.terms, strata, " ".join(notes), eigenvalues
    )


def _notes(scenario: Scenario, prepared: Prepared) -> list[str]:
    notes = []
    if scenario.resampled:
        notes.append(
            f"Resampled: {scenario.patients - scenario.table.rows:,} patients are copies of those in the table."
        )
    if excluded := int((~prepared.included).sum()):
        notes.append(f"Patients excluded for a missing covariate: {excluded:,}.")
    reduced = {name for name, _ in prepared.covariates.spreads}
    reduced |= set(prepared.design.covariates or ()) - {term.variable for term in prepared.covariates.terms}
    if reduced:
        notes.append(f"Some values of {', '.join(sorted(reduced))} are too rare or redundant to have a model term.")
    return notes


def sweep(
    planned: Sequence[Variant], should_stop: ShouldStop = never, comparators: bool = True, known: Point | None = None
) -> Iterator[Point]:
    """An interrupted point is discarded, because it would understate the design's efficiency."""
    for variant in planned:
        point = score(variant, should_stop, comparators, known)
        if should_stop():
            return
        yield point


def baseline(base: Scenario, over: Factor) -> Variant:
    """The current design, as the point of a sweep that the others are compared with."""
    if over == "covariates":
        return Variant("the current covariates", lambda: base)
    design = base.design
    current = {
        "arms": len(design.arms),
        "patients": base.patients,
        "balance": design.balance,
        "scaling": design.scaling,
    }
    return variants(base, over, [current[over]])[0]


def points_frame(points: Sequence[Point]) -> pd.DataFrame:
    """A row for each point and method, and one row for an infeasible point."""
    rows: list[dict[str, object]] = []
    for point in points:
        about: dict[str, object] = {"point": point.label}
        if point.scenario:
            design = point.scenario.design
            about |= {"patients": point.scenario.patients, "arms": len(design.arms), "terms": point.terms}
            about |= {"balance": design.balance.describe(), "scaling": design.scaling}
            about |= {"covariates": ", ".join(design.covariates or ()), "seed": point.scenario.seed}
        for method in (method for method in METHODS if method in point.scores):
            each = point.scores[method]
            row = about | {"method": method}
            for name in ("efficiency", "worst_se", "average_se", "comparison_se"):
                median = getattr(each, name)
                row[name] = median.value
                row |= {f"{name}_low": median.low, f"{name}_high": median.high} if each.draws > 1 else {}
            strata = " × ".join(point.strata) if method == "stratified" else ""
            rows.append(row | {"draws": each.draws, "strata": strata, "note": point.note})
        if not point.scores:
            rows.append(about | {"note": f"Infeasible: {point.note}"})
    return pd.DataFrame(rows, columns=COLUMNS)


COLUMNS = [
    *("point", "method"),
    *(name + end for name in ("efficiency", "worst_se", "average_se") for end in ("", "_low", "_high")),
    *("draws", "patients", "arms", "terms", "balance", "scaling", "covariates", "strata", "seed", "note"),
    *("comparison_se", "comparison_se_low", "comparison_se_high"),
]


def leave_one_out(scenario: Scenario) -> list[Variant]:
    """The full design, then the design without each covariate in turn."""
    prepared = scenario.prepare()
    names = prepared.design.covariates or ()
    if len(names) < 2:
        raise EvenArmsError("The design has only one covariate. Choose two or more to compare their costs.")
    # Fix the cohort: omitting a covariate would otherwise restore the patients excluded for missing it.
    same = replace(scenario, table=prepared.cohort, design=prepared.design, patients=prepared.cohort.rows)
    without = (
        Variant(name, partial(same.with_covariates, [other for other in names if other != name])) for name in names
    )
    return [Variant("(all)", lambda: same), *without]


def costs_frame(points: Sequence[Point]) -> pd.DataFrame:
    """Highest cost first. `saving` is the relative reduction in the worst-case SE when the covariate is omitted."""
    rows = []
    for point in points[1:]:
        row: dict[str, object] = {"covariate": point.label, "note": "" if point.scores else point.note}
        if point.scores:
            full = points[0].scores["evenarms"]
            less = point.scores["evenarms"]
            before = full.worst_se.value
            after = less.worst_se.value
            row["terms"] = (points[0].terms or 0) - (point.terms or 0)
            row["saving"] = 0.0 if np.isinf(after) else 1 - after / before
            row["efficiency_gain"] = less.efficiency.value - full.efficiency.value
        rows.append(row)
    frame = pd.DataFrame(rows, columns=["covariate", "terms", "saving", "efficiency_gain", "note"])
    return frame.sort_values("saving", ascending=False, ignore_index=True)
