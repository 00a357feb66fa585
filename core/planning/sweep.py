"""Sweeps: scores a series of scenarios, varying one design choice or omitting one covariate at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from ..allocation.prepare import Prepared
from ..allocation.run import run_design
from ..arrays import Floats
from ..assessment.chance import affordable_designs
from ..errors import EvenArmsError
from ..solver.control import Control
from ..solver.settings import Settings
from .comparators import simple_comparator, stratified_comparator
from .measures import Score, measures_of
from .scenario import Scenario, Variant

METHODS = {"evenarms": "EvenArms", "stratified": "Stratified randomisation", "simple": "Simple randomisation"}
SHORT_NAMES = {"evenarms": "EvenArms", "stratified": "Stratified", "simple": "Simple"}
EFFORT = 0.045  # search only: a sweep needs the allocation, not the bound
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


def optimised_information(scenario: Scenario, prepared: Prepared, should_stop: ShouldStop) -> Floats:
    """The information matrices (1 × arms × terms × terms) of the best allocation found by a short search."""
    found = run_design(prepared, Settings(effort=EFFORT, seed=scenario.seed), control=Control(should_stop=should_stop))
    return prepared.problem.space.information(found.solution.arm_of, prepared.problem.arms)[None]


def score(variant: Variant, should_stop: ShouldStop = never, comparators: bool = True) -> Point:
    try:
        scenario = variant.make()
        prepared = scenario.prepare(Control(should_stop=should_stop))
    except EvenArmsError as error:
        return Point(variant.label, variant.number, note=error.text)
    problem = prepared.problem
    rng = np.random.default_rng([scenario.seed, 11])
    scores = {"evenarms": Score.of(measures_of(problem, optimised_information(scenario, prepared, should_stop)))}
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
    return Point(variant.label, variant.number, scenario, scores, problem.space.terms, strata, " ".join(notes))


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


def sweep(planned: Sequence[Variant], should_stop: ShouldStop = never, comparators: bool = True) -> Iterator[Point]:
    """An interrupted point is discarded, because it would understate the design's efficiency."""
    for variant in planned:
        point = score(variant, should_stop, comparators)
        if should_stop():
            return
        yield point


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
            for name in ("efficiency", "worst_se", "average_se"):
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
]


def leave_one_out(scenario: Scenario) -> list[Variant]:
    """The full design, then the design without each covariate in turn."""
    prepared = scenario.prepare()
    names = prepared.design.covariates or ()
    if len(names) < 2:
        raise EvenArmsError("The design has only one covariate. Choose two or more to compare their costs.")
    # Fix the cohort: omitting a covariate would otherwise restore the patients excluded for missing it.
    same = Scenario(prepared.cohort, prepared.design, prepared.cohort.rows, scenario.seed)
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
