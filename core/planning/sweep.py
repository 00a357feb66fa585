"""Scores scenarios one after another."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..allocation.prepare import Prepared
from ..allocation.run import run_design
from ..arrays import Floats
from ..assessment.chance import affordable_designs
from ..errors import EvenArmsError
from ..problem.feasible import giving_up_when
from ..solver.control import Control
from ..solver.settings import Settings
from .peers import simple_peer, stratified_peer
from .precision import Score, precision_of
from .scenario import Scenario, Variant

METHODS = {"evenarms": "EvenArms", "stratified": "Stratified randomisation", "simple": "Simple randomisation"}
EFFORT = 0.045  # search only: a sweep needs the allocation, not the proof
DRAWS = 400
DRAWS_UNDER_RULES = 100

ShouldStop = Callable[[], bool]


def never() -> bool:
    return False


@dataclass(frozen=True, eq=False)
class Point:
    """Without scores, the scenario is impossible, and `note` says why."""

    label: str
    number: int | None = None
    scenario: Scenario | None = None
    scores: dict[str, Score] = field(default_factory=dict)
    terms: int | None = None
    strata: tuple[str, ...] = ()
    note: str = ""


def searched(scenario: Scenario, prepared: Prepared, should_stop: ShouldStop) -> Floats:
    """The arms' matrices, as a stack of one, for the allocation that a short search finds."""
    found = run_design(prepared, Settings(effort=EFFORT, seed=scenario.seed), control=Control(should_stop=should_stop))
    return prepared.problem.space.information(found.solution.arm_of, prepared.problem.arms)[None]


def score(variant: Variant, should_stop: ShouldStop = never, peers: bool = True) -> Point:
    try:
        scenario = variant.make()
        with giving_up_when(should_stop):
            prepared = scenario.prepare()
    except EvenArmsError as error:
        return Point(variant.label, variant.number, note=error.text)
    problem, rng = prepared.problem, np.random.default_rng([scenario.seed, 11])
    scores = {"evenarms": Score.of(precision_of(problem, searched(scenario, prepared, should_stop)))}
    notes = _notes(scenario, prepared)
    strata: tuple[str, ...] = ()
    if peers and not should_stop():
        simple = simple_peer(prepared)
        draws = min(DRAWS_UNDER_RULES if simple.problem.has_rules else DRAWS, affordable_designs(problem))
        scores["simple"] = Score.of(precision_of(problem, simple.information(draws, rng)))
        try:
            with giving_up_when(should_stop):
                stratified = stratified_peer(prepared, rng, should_stop)
            scores["stratified"] = Score.of(precision_of(problem, stratified.information(draws, rng)))
            strata = stratified.columns
        except EvenArmsError as error:
            notes.append(error.text)
    notes += [
        f"{METHODS[method]} leaves an arm unable to estimate the model"
        + (f" in {each.singular:.0%} of draws." if each.draws > 1 else ".")
        for method, each in scores.items()
        if each.singular >= 0.01
    ]
    return Point(variant.label, variant.number, scenario, scores, problem.space.terms, strata, " ".join(notes))


def _notes(scenario: Scenario, prepared: Prepared) -> list[str]:
    notes = []
    if scenario.resampled:
        notes.append(f"Resampled: {scenario.patients - scenario.table.rows:,} patients are copies of the table's.")
    if excluded := int((~prepared.included).sum()):
        notes.append(f"{excluded:,} with a missing covariate get no arm.")
    reduced = {name for name, _ in prepared.covariates.spreads}
    reduced |= set(prepared.design.covariates or ()) - {term.variable for term in prepared.covariates.terms}
    if reduced:
        notes.append(f"Too rare or redundant for a model term here: some values of {', '.join(sorted(reduced))}.")
    return notes


def sweep(planned: Sequence[Variant], should_stop: ShouldStop = never, peers: bool = True) -> Iterator[Point]:
    """A point that Stop cut short is withheld, as it would understate the design."""
    for variant in planned:
        point = score(variant, should_stop, peers)
        if should_stop():
            return
        yield point


def points_frame(points: Sequence[Point]) -> pd.DataFrame:
    """A row for each point and method, and one row for an impossible point."""
    rows: list[dict[str, object]] = []
    for point in points:
        about: dict[str, object] = {"point": point.label}
        if point.scenario:
            design = point.scenario.design
            about |= {"patients": point.scenario.patients, "arms": len(design.arms), "terms": point.terms}
            about |= {"balance": design.balance.describe(), "scaling": design.scaling}
            about |= {"covariates": ", ".join(design.covariates or ()), "seed": point.scenario.seed}
        for method in (method for method in METHODS if method in point.scores):
            each, row = point.scores[method], about | {"method": method}
            for name in ("efficiency", "worst_se", "average_se"):
                median = getattr(each, name)
                row[name] = median.value
                row |= {f"{name}_low": median.low, f"{name}_high": median.high} if each.draws > 1 else {}
            strata = " × ".join(point.strata) if method == "stratified" else ""
            rows.append(row | {"draws": each.draws, "strata": strata, "note": point.note})
        if not point.scores:
            rows.append(about | {"note": f"Impossible: {point.note}"})
    return pd.DataFrame(rows, columns=COLUMNS)


COLUMNS = [
    *("point", "method"),
    *(name + end for name in ("efficiency", "worst_se", "average_se") for end in ("", "_low", "_high")),
    *("draws", "patients", "arms", "terms", "balance", "scaling", "covariates", "strata", "seed", "note"),
]
