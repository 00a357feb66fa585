"""Everything up to the solver: a table and a design become a problem, or a clear refusal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, Ints
from ..covariates.covariates import Covariates
from ..covariates.extras import Extra, variables_of
from ..covariates.levels import standardised_measures
from ..covariates.means import Limits, score_columns
from ..covariates.variable import Variable
from ..errors import AboutUnusedColumns, EvenArmsError, Notice
from ..memory import release_freed_memory
from ..problem.problem import Problem, weights_of
from ..problem.space import Space
from ..problem.units import first_of_each
from ..remedies import Remedy
from ..solver.control import Control
from ..solver.criterion import Criterion, EOptimality, MeanBalance
from ..table import ColumnEdit, Table, column_warnings, suggest_id
from ..table.column_roles.suggest import Suggestion, suggestion
from ..table.column_roles.unit import unit_line
from ..wording import count, quote, row_list
from .clusters import as_clusters, cluster_numbers
from .constrain import constrain
from .design import EXCLUDED, Design, columns_of
from .outliers import outlier_notices
from .patients import rule_notices, settle_patients
from .rules import arm_mask


@dataclass(frozen=True, eq=False)
class Prepared:
    """`table` has a row for each patient, and `cohort` the included ones, who are the problem's patients."""

    table: Table
    design: Design  # with real column names, and the covariates settled
    included: Bools
    cohort: Table
    covariates: Covariates
    problem: Problem
    notices: tuple[Notice, ...]
    limits: Limits
    score_columns: Floats | None = None  # under the criterion of means, whose problem has only the intercept
    clusters: "Prepared | None" = None  # a cluster trial's own cohort, which holds its sizes, rules and criterion
    cluster_of: Ints | None = None

    @property
    def randomised(self) -> "Prepared":
        """Those who are allocated: the clusters of a cluster trial, or else the patients themselves."""
        return self.clusters or self

    def of_randomised(self, arms: Ints) -> Ints:
        """From the patients' arms, along the last axis, to those of `randomised`."""
        return arms if self.cluster_of is None else np.take(arms, first_of_each(self.cluster_of), axis=-1)

    def of_patients(self, arms: Ints) -> Ints:
        return arms if self.cluster_of is None else np.take(arms, self.cluster_of, axis=-1)

    def balance_score(self, arm_of: Ints) -> float:
        own = self.randomised
        if own.score_columns is None:
            return np.nan
        return MeanBalance(own.score_columns).score(own.problem, self.of_randomised(arm_of))

    @property
    def unit(self) -> str:
        """Such as "138 rows, 30 patients by case_id"."""
        line = unit_line(self.table, self.design.id_column)
        if self.clusters is None:
            return line
        by = " and ".join(columns_of(self.design.rules.together))
        return f"{line}, in {count(self.clusters.cohort.rows, 'cluster')} by {by}"

    @property
    def patient_names(self) -> pd.Series:
        """What to call each of the cohort's patients."""
        if self.design.id_column:
            ids = self.cohort.cells[self.design.id_column]
            return self.cohort.cells[site] + " / " + ids if (site := self.cohort._id_site) else ids
        return "row " + pd.Series(self.cohort.source_rows).astype("str")


def prepare(table: Table, design: Design, control: Control | None = None) -> Prepared:
    """`control` can stop the search for a first allocation that obeys the rules."""
    table, design = _with_pressures_split(*settle_patients(table, design))
    design, notices = _settled(table, design)
    names = design.covariates or ()
    arms = len(design.arms)
    design.balance.shares(arms)
    notices += column_warnings(table, design.id_column or suggest_id(table), names)
    notices += [notice for name in names for notice in table.column(name).notices]

    included = _included(table, design)
    cohort = table if included.all() else table.take(included)
    if not included.all():
        rows = table.source_rows[~included]
        notices.append(
            Notice(
                f"As requested, no arm was given to {count(len(rows), 'patient')} with a missing covariate. "
                f"The output marks them {EXCLUDED}: {row_list(rows)}.",
                "warning",
            )
        )
    notices = [*rule_notices(cohort, design), *notices]
    variables = variables_of(cohort, names, design.terms)
    own = (_cluster_trial if design.cluster_trial else _of_cohort)(cohort, design, variables, control or Control())
    outliers = outlier_notices(cohort, design) if own.randomised.score_columns is None else []
    notices = [*outliers, *notices, *own.notices, *_file_notices(table, design)]
    return replace(own, table=table, included=included, notices=tuple(dict.fromkeys(notices)))


def _file_notices(table: Table, design: Design) -> Iterator[Notice]:
    """Marks those about a column that the design does not use."""
    used = {None, design.id_column, *(design.covariates or ()), *design.rules.columns}
    for notice in table.notices:
        if Remedy.TOGETHER in notice.remedies:  # a column that may link patients matters until a rule uses it
            yield from () if notice.column in design.rules.columns else (notice,)
        else:
            yield (
                notice
                if notice.column in used
                else AboutUnusedColumns(notice.text, notice.level, notice.column, notice.remedies)
            )


def criterion_of(prepared: Prepared) -> Criterion:
    """Of the units that are randomised."""
    columns = prepared.randomised.score_columns
    return EOptimality() if columns is None else MeanBalance(columns)


class _Model(NamedTuple):
    """What a criterion needs of the covariates."""

    covariates: Covariates
    space: Space
    factors: tuple[Ints, ...] = ()
    baseline: Floats | None = None
    score_columns: Floats | None = None
    notices: Sequence[Notice] = ()


def _model_in_each_arm(cohort: Table, design: Design, variables: tuple[Variable, ...]) -> _Model:
    arms = len(design.arms)
    covariates = Covariates.of(variables, arms)
    return _Model(
        covariates, covariates.space(design.scaling), covariates.factors, standardised_measures(variables, arms)
    )


def _means_only(cohort: Table, design: Design, variables: tuple[Variable, ...]) -> _Model:
    if cohort.rows < len(design.arms):
        raise EvenArmsError(f"{count(cohort.rows, design.unit)} cannot fill {len(design.arms)} arms. Use fewer arms.")
    covariates = Covariates.of(variables, None, design.unit)
    columns, notices = score_columns(covariates, design.scaling, design.weights)
    if design.balance.free or design.balance.tolerance:  # or an arm of one average patient would score best
        columns = np.column_stack((columns, np.full(cohort.rows, columns.std(axis=0).max())))
    return _Model(covariates, Space.of(np.ones((cohort.rows, 1))), score_columns=columns, notices=notices)


_MODELS = {"worst-case": _model_in_each_arm, "means": _means_only}


def _of_cohort(cohort: Table, design: Design, variables: tuple[Variable, ...], control: Control) -> Prepared:
    arms = len(design.arms)
    model = _MODELS[design.criterion](cohort, design, variables)
    covariates = model.covariates
    low, high = design.balance.limits(cohort.rows, arms, model.space.terms, design.unit)
    problem = Problem(model.space, weights_of(design.balance, arms), low, high, model.factors, model.baseline)
    limits = Limits.of(variables, design.limits)
    problem, relaxed = constrain(problem, cohort, design, covariates, limits, control.for_rules())
    notices = (*model.notices, *relaxed, *covariates.notices)
    release_freed_memory(cohort.rows)
    everyone = np.ones(cohort.rows, dtype=bool)
    return Prepared(cohort, design, everyone, cohort, covariates, problem, notices, limits, model.score_columns)


def _cluster_trial(cohort: Table, design: Design, variables: tuple[Variable, ...], control: Control) -> Prepared:
    cluster_of = cluster_numbers(cohort, design)
    arms = len(design.arms)
    clusters = _of_cohort(*as_clusters(cohort, design, variables, cluster_of), control)
    sizes = np.ones(arms, dtype=np.int64), np.full(arms, cohort.rows)
    problem = Problem(Space.of(np.ones((cohort.rows, 1))), clusters.problem.weights, *sizes, blocks=cluster_of)
    covariates = Covariates(variables, (), (), (), ())
    everyone = np.ones(cohort.rows, dtype=bool)
    return replace(
        Prepared(cohort, design, everyone, cohort, covariates, problem, clusters.notices, clusters.limits),
        clusters=clusters,
        cluster_of=cluster_of,
    )


def suggestion_for(table: Table, design: Design) -> Suggestion:
    """Strata stay: they are known before treatment, and the analysis has to adjust for them."""
    rules = design.rules
    id_column = table.resolve(design.id_column) if design.id_column else suggest_id(table)
    not_covariates = {table.resolve(name) for name in rules.columns} - {table.resolve(name) for name in rules.strata}
    models = len(design.arms) if design.criterion == "worst-case" else 1  # the cohort must have room for their terms
    return suggestion(table, models, id_column, not_covariates)


def suggested_covariates(table: Table, design: Design) -> tuple[str, ...]:
    return tuple(suggestion_for(table, design).covariates)


def _settled(table: Table, design: Design) -> tuple[Design, list[Notice]]:
    id_column = None if design.id_column is None else table.resolve(design.id_column)
    rules = design.rules.renamed(table.resolve)
    notices = []
    if design.covariates is None:
        suggested = suggestion_for(table, design)
        names = tuple(suggested.covariates)
        notices = suggested.announced(rules.strata)
    else:
        names = tuple(dict.fromkeys(map(table.resolve, design.covariates)))
    extras = dict.fromkeys(Extra.parse(text, table.names) for text in design.terms)
    weights, limits = (
        {table.resolve(name): value for name, value in each.items()} for each in (design.weights, design.limits)
    )
    needed = dict.fromkeys((*(column for extra in extras for column in extra.columns), *weights, *limits))
    if added := [name for name in needed if name not in names]:
        names = (*names, *added)
        listed = ", ".join(map(quote, added))
        notices.append(Notice(f"Added to the covariates, as an extra term, a weight or a limit names it: {listed}."))
    if id_column in names:
        raise EvenArmsError(f"“{id_column}” is both the patient id and a covariate. Remove it from the covariates.")
    design = replace(design, terms=tuple(extra.text for extra in extras), weights=weights, limits=limits)
    return replace(design, covariates=names, id_column=id_column, rules=rules), notices


def _with_pressures_split(table: Table, design: Design) -> tuple[Table, Design]:
    """A blood pressure such as 167/92 can be balanced only as its two numbers."""
    names = list[str]()
    for column in map(table.column, design.covariates or ()):
        if column.can_split and column.type == "text":
            table = table.with_edits({column.name: ColumnEdit(split=True)})
            names += [name for name, slot in table.slots.items() if slot.origin[0] == column.name]
        else:
            names.append(column.name)
    return table, design if design.covariates is None else replace(design, covariates=tuple(names))


def _included(table: Table, design: Design) -> Bools:
    included = np.ones(table.rows, dtype=bool)
    if design.missing == "exclude":
        for name in design.covariates or ():
            included &= ~table.column(name).missing
        if design.rules.assigned:  # someone who has an arm already is in the trial, whatever is missing
            included |= ~arm_mask(table, design.rules.assigned, design.arms, several=False).all(axis=1)
    if not included.any():
        raise EvenArmsError(
            "No patient is left to allocate. Keep the patients with missing values, or drop the covariates "
            "that are often missing."
        )
    return included
