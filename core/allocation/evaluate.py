"""Compares an allocation made elsewhere with random designs and with ours."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Ints
from ..assessment.assess import Assessment
from ..assessment.baseline import max_smd
from ..assessment.means import MeansAssessment
from ..assessment.verdict import headline, rank_sentence
from ..errors import EvenArmsError, Notice
from ..remedies import Audience, Remedy
from ..solver.control import Control
from ..solver.result import Progress
from ..solver.settings import Settings
from ..table import Table, suggest_id
from ..table.column_roles.patients import check_one_entry_each
from ..table.column_roles.suggest import suggestion
from ..wording import count, quote, row_list, some
from .design import MOST_ARMS, Design, Rules
from .patients import settle_patients
from .prepare import Prepared, prepare
from .result import Allocation, assessment_of, without_nan
from .rules import grouping_column, with_arms_as_written
from .run import run_design


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`theirs` has the arm sizes of the allocation that is scored; `ours` has the sizes its shares call for."""

    theirs: Prepared
    arm_of: Ints
    assessment: Assessment | MeansAssessment
    ours: Allocation
    notices: tuple[Notice, ...]

    def summary(self, audience: Audience = "library") -> dict[str, Any]:
        problem = self.theirs.problem
        design = self.theirs.design
        assessment = self.assessment
        figures: dict[str, Any] = dict.fromkeys(("objective", "efficiency", "ri", "random_median_efficiency"))
        if isinstance(assessment, Assessment):
            chance = assessment.chance
            figures = {
                "objective": chance.objective,
                "efficiency": problem.efficiency(self.arm_of),
                "ri": chance.relative_improvement,
                "random_median_efficiency": chance.median_efficiency,
                "percentile": chance.percentile,
                "random_designs": len(chance.objectives),
            }
        else:
            figures |= {"percentile": assessment.percentile, "random_designs": len(assessment.random_scores)}
        ours = ("objective", "bound", "gap", "efficiency", "balance_score", "max_smd", "seed")
        return {
            **without_nan({**figures, "balance_score": self.theirs.balance_score(self.arm_of)}),
            "max_smd": max_smd(self.theirs.covariates.variables, self.arm_of, problem.arms),
            "patients": problem.patients,
            "unit": self.theirs.unit,
            "sizes": dict(zip(design.arms, problem.low.tolist(), strict=True)),
            "covariates": list(design.covariates or ()),
            "ours": without_nan({name: getattr(self.ours, name) for name in ours}),
            "notices": [notice.worded(audience) for notice in self.notices],
        }

    def sentences(self) -> list[str]:
        figures = self.summary()
        if isinstance(self.assessment, Assessment):
            theirs = f"an efficiency of {figures['efficiency']:.1%}"
            ours = f"{self.ours.efficiency:.1%}"
        else:
            theirs = f"a balance score of {self.assessment.score:.4g}"
            ours = f"{self.ours.balance_score:.4g}"
        return [
            f"{self.theirs.unit}.",
            f"The allocation in the table has {theirs}, and its largest standardised difference between arms is "
            f"{figures['max_smd']:.3f}.",
            headline(self.assessment),
            rank_sentence(self.assessment),
            f"For the same patients, EvenArms reaches {ours}, with a largest difference of {self.ours.max_smd:.3f}.",
        ]


def evaluate_column(
    table: Table,
    arm_column: str,
    design: Design,
    settings: Settings,
    on_progress: Callable[[Progress], None] | None = None,
    control: Control | None = None,
) -> Evaluation:
    """The arms are the column's levels in sorted order. The design's own arms and rules are not used."""
    name = table.resolve(arm_column)
    table, notices = with_arms_as_written(table, name)
    table, design = settle_patients(table, design)
    check_one_entry_each(table, name, "arm")
    column = grouping_column(table, name)
    if not 2 <= column.distinct <= MOST_ARMS:
        raise EvenArmsError(
            f"{quote(name)} has {count(column.distinct, 'different value')}, but an allocation has from 2 to "
            f"{MOST_ARMS} arms. Choose the column that holds each patient's arm."
        )
    has_arm = column.codes >= 0
    if not has_arm.all():
        rows = table.source_rows[~has_arm]
        text = f"{count(len(rows), 'row')} with no arm in {quote(name)} cannot be evaluated: {row_list(rows)}."
        notices.append(Notice(text, "warning", name))
    table = table.take(has_arm)
    chosen = design.covariates
    if chosen is None:
        suggested = suggestion(table, column.distinct, design.id_column or suggest_id(table), [name])
        chosen = tuple(suggested.covariates)
        notices = [*notices, *suggested.announced()]
    covariates = tuple(each for each in chosen if table.resolve(each) != name)
    design = replace(design, rules=Rules(), limits={}, cluster_trial=False, closest_sizes=False)
    prepared = prepare(table, replace(design, arms=column.levels, covariates=covariates))

    arm_of = column.codes[has_arm][prepared.included]
    sizes = np.bincount(arm_of, minlength=column.distinct)
    if thin := [quote(column.levels[arm]) for arm in np.flatnonzero(sizes < prepared.problem.space.terms)]:
        text = f"The arm {some(thin)} has too few patients for the model, so this allocation has an efficiency of 0."
        notices.append(
            Notice(f"{text} If it is not an arm, declare it missing.", "warning", name, (Remedy.DECLARE_MISSING,))
        )
    due = prepared.problem.weights * len(arm_of) / len(sizes)
    if (np.abs(sizes - due) > 3 * np.sqrt(due * (1 - due / len(arm_of)))).any():
        listed = ", ".join(f"{arm} {size:,}" for arm, size in zip(column.levels, sizes, strict=True))
        text = f"The arms ({listed}) are far from {design.balance.describe()}, which they are compared with."
        notices.append(
            Notice(f"{text} If the trial intended other shares, give its ratio.", "warning", name, (Remedy.RATIO,))
        )
    ours = run_design(prepared, settings, on_progress, control)
    theirs = replace(prepared, problem=replace(prepared.problem, low=sizes, high=sizes, quotas=(), start=None))
    return Evaluation(theirs, arm_of, assessment_of(theirs, arm_of, ours.seed), ours, (*notices, *prepared.notices))
