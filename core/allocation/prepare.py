"""Everything up to the solver: a table and a design become a problem, or a clear refusal."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, Ints
from ..covariates.covariates import Covariates
from ..covariates.extras import Extra, variables_of
from ..covariates.levels import standardised_measures
from ..covariates.means import Limits, score_columns, score_of
from ..covariates.variable import Variable
from ..errors import EvenArmsError, Notice
from ..memory import release_freed_memory
from ..problem.problem import Problem, weights_of
from ..problem.space import Space
from ..problem.units import first_of_each
from ..table import ColumnEdit, Table, column_warnings, suggest_id
from ..table.column_roles.suggest import Suggestion, suggestion
from ..wording import count, quote, row_list
from .clusters import as_clusters, cluster_numbers
from .constrain import constrain
from .culprit import ruining_cells
from .design import EXCLUDED, Design
from .patients import settle_patients, spanning_groups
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
        columns, shares = self.randomised.score_columns, self.problem.weights / self.problem.arms
        return np.nan if columns is None else score_of(columns, self.of_randomised(arm_of), shares)

    @property
    def patient_names(self) -> pd.Series:
        """What to call each of the cohort's patients."""
        if self.design.id_column:
            return self.cohort.cells[self.design.id_column]
        return "row " + pd.Series(self.cohort.source_rows).astype("str")


def prepare(table: Table, design: Design) -> Prepared:
    table, design = _with_pressures_split(*settle_patients(table, design))
    design, notices = _settled(table, design)
    notices += spanning_groups(table, design)
    names, arms = design.covariates or (), len(design.arms)
    design.balance.shares(arms)
    notices += column_warnings(table, design.id_column or suggest_id(table), names)
    notices += [notice for name in names for notice in table.column(name).notices]

    included = _included(table, design)
    cohort = table if included.all() else table.take(included)
    if not included.all():
        rows = table.source_rows[~included]
        notices.append(
            Notice(
                f"{count(len(rows), 'patient')} with a missing covariate got no arm, as asked, and "
                f"stay in the output marked {EXCLUDED}: {row_list(rows)}.",
                "warning",
            )
        )
    variables = variables_of(cohort, names, design.terms)
    own = (_cluster_trial if design.cluster_trial else _of_cohort)(cohort, design, variables)
    notices = [*ruining_cells(cohort, design), *notices, *own.notices, *table.notices]
    return replace(own, table=table, included=included, notices=tuple(dict.fromkeys(notices)))


def _of_cohort(cohort: Table, design: Design, variables: tuple[Variable, ...]) -> Prepared:
    arms, everyone = len(design.arms), np.ones(cohort.rows, dtype=bool)
    if cohort.rows < arms and not design.has_model:
        raise EvenArmsError(f"{count(cohort.rows, 'patient')} cannot fill {arms} arms. Use fewer arms.")
    covariates = Covariates.of(variables, arms if design.has_model else None)
    if design.has_model:
        space, columns, notices = covariates.space(design.scaling), None, list[Notice]()
    else:
        space = Space.of(np.ones((cohort.rows, 1)))
        columns, notices = score_columns(covariates, design.scaling, design.weights)
        if design.balance.free or design.balance.tolerance:  # or an arm of one average patient would score best
            columns = np.column_stack((columns, np.full(cohort.rows, columns.std(axis=0).max())))
    low, high = design.balance.limits(cohort.rows, arms, space.terms)
    baseline = standardised_measures(variables, arms) if design.has_model else None
    factors = covariates.factors if design.has_model else ()
    problem = Problem(space, weights_of(design.balance, arms), low, high, factors, baseline)
    problem, rule_notices = constrain(problem, cohort, design, covariates)
    notices += [*rule_notices, *covariates.notices]
    limits = Limits.of(variables, design.limits)
    release_freed_memory(cohort.rows)
    return Prepared(cohort, design, everyone, cohort, covariates, problem, tuple(notices), limits, columns)


def _cluster_trial(cohort: Table, design: Design, variables: tuple[Variable, ...]) -> Prepared:
    cluster_of, arms = cluster_numbers(cohort, design), len(design.arms)
    own = as_clusters(cohort, design, variables, cluster_of)
    try:
        clusters = _of_cohort(*own)
    except EvenArmsError as error:
        raise type(error)(design.worded(error.text), *error.remedies) from None
    notices = tuple(replace(notice, text=design.worded(notice.text)) for notice in clusters.notices)
    sizes = np.ones(arms, dtype=np.int64), np.full(arms, cohort.rows)
    problem = Problem(Space.of(np.ones((cohort.rows, 1))), clusters.problem.weights, *sizes, blocks=cluster_of)
    covariates, everyone = Covariates(variables, (), (), (), ()), np.ones(cohort.rows, dtype=bool)
    return Prepared(
        cohort, design, everyone, cohort, covariates, problem, notices, clusters.limits, None, clusters, cluster_of
    )


def suggestion_for(table: Table, design: Design) -> Suggestion:
    """Strata stay: they are known before treatment, and the analysis has to adjust for them."""
    rules = design.rules
    id_column = table.resolve(design.id_column) if design.id_column else suggest_id(table)
    not_covariates = {table.resolve(name) for name in rules.columns} - {table.resolve(name) for name in rules.strata}
    # Without a model in each arm, the whole cohort's room counts.
    return suggestion(table, len(design.arms) if design.has_model else 1, id_column, not_covariates)


def suggested_covariates(table: Table, design: Design) -> tuple[str, ...]:
    return tuple(suggestion_for(table, design).covariates)


def _settled(table: Table, design: Design) -> tuple[Design, list[Notice]]:
    id_column = None if design.id_column is None else table.resolve(design.id_column)
    rules, notices = design.rules.renamed(table.resolve), []
    if design.covariates is None:
        suggested = suggestion_for(table, design)
        names, notices = tuple(suggested.covariates), suggested.announced(rules.strata)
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
        raise EvenArmsError(f"“{id_column}” is both the patient id and a covariate. Take it out of the covariates.")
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
