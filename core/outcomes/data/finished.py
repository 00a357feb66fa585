"""A finished trial: one table that holds the covariates, the arms and the outcomes."""

import numpy as np

from ...allocation.design import EXCLUDED, MOST_ARMS, fold
from ...allocation.rules import with_arms_as_written
from ...arrays import Ints
from ...covariates.extras import Extra
from ...errors import EvenArmsError, Notice
from ...remedies import Remedy
from ...table import Column, ColumnEdit, Table, suggest_id
from ...table.column_roles.patients import check_one_entry_each, row_by_row
from ...table.column_roles.question import describe_repeats
from ...table.column_roles.repeats import find_repeats, repeats_of
from ...table.column_roles.unit import id_columns, one_row_each
from ...wording import count, quote
from .design_checks import check_arms, check_not_crossover, groups_that_change_arm, undeclared_clusters
from .diagnostics import outcome_warnings
from .endpoint import Endpoint, read_endpoint
from .missing import missing_by_status
from .plan import AnalysisPlan
from .trial import ObservedTrial, TrialClusters
from .visits import outcome_rows


def finished_trial(table: Table, arm_column: str, plan: AnalysisPlan) -> ObservedTrial:
    arm_column = table.resolve(arm_column)
    covariates, strata, cluster = (
        tuple(dict.fromkeys(map(table.resolve, names or ()))) for names in (plan.covariates, plan.strata, plan.cluster)
    )
    table, about_arms = with_arms_as_written(table, arm_column)
    rows = table.as_read
    terms = plan.terms or ()
    in_terms = [name for text in terms for name in Extra.parse(text, table.names).columns]
    endpoint, notices = read_endpoint(rows, plan)
    _check_roles(
        endpoint, arm_column, {"a covariate": (*covariates, *in_terms), "a stratum": strata, "the cluster": cluster}
    )
    notices += outcome_warnings(endpoint, rows, (arm_column, *covariates, *strata, *endpoint.columns))

    id_column = id_columns(table, plan.id_column)[0] if plan.id_column else None
    table = row_by_row(table) if id_column in cluster else table
    measures = (*covariates, *endpoint.columns)
    table, chosen, about_rows = _patients(table, id_column, arm_column, endpoint, (*cluster, *strata), measures, plan)
    arms, arm_of = read_arms(table, arm_column)
    if not 2 <= len(arms) <= MOST_ARMS:
        raise EvenArmsError(
            f"{quote(arm_column)} has {count(len(arms), 'different value')}, but a trial has from 2 to {MOST_ARMS} "
            "arms. Choose the column that holds each patient's arm.",
            Remedy.ARM_COLUMN,
        )
    known = endpoint.take(chosen).known
    notices += check_arms(arm_column, arms, arm_of, known)
    randomised = np.where(arm_of[table.patient_of_row] < 0, -1, table.patient_of_row)
    notices += missing_by_status(rows, endpoint, np.where(known & (arm_of >= 0), chosen, -1), randomised)
    notices += groups_that_change_arm(table, arm_of, (*strata, *cluster))
    asked_about = [notice.column for notice in about_rows if notice.column and Remedy.WHERE in notice.remedies]
    notices += [] if cluster else undeclared_clusters(table, arm_of, (*endpoint.columns, *asked_about))
    # Which row is the baseline matters only to the adjustment.
    about_table = [each for each in table.notices if covariates or terms or Remedy.BASELINE not in each.remedies]
    about_table = list(map(_for_an_analysis, about_table))
    return ObservedTrial(
        table,
        id_column or suggest_id(table),
        covariates,
        terms,
        strata,
        TrialClusters.of(table, cluster) if cluster else None,
        arms,
        arm_of,
        endpoint.take(chosen),
        rows.cells,
        table.patient_of_row,
        (*notices, *about_rows, *about_table, *about_arms, *arm_column_of(table, arm_column).notices),
        _where=rows.reading.where,
    )


def _for_an_analysis(notice: Notice) -> Notice:
    """A column that may link patients calls for other remedies once they have their arms."""
    if Remedy.TOGETHER not in notice.remedies or notice.column is None:
        return notice
    text = (
        f"{quote(notice.column)} links patients who are analysed as independent. If it marks one person, name it as "
        "the id. If it marks a cluster or a matched set, adjust for it."
    )
    return Notice(text, "warning", notice.column, (Remedy.ID_COLUMN, Remedy.CLUSTER, Remedy.ADJUST_FOR_STRATA))


def _check_roles(endpoint: Endpoint, arm_column: str, others: dict[str, tuple[str, ...]]) -> None:
    if arm_column in endpoint.columns:
        role = endpoint.columns[arm_column]
        raise EvenArmsError(
            f"{quote(arm_column)} is both the arm and the {role}. Choose another column for one of them."
        )
    for name, role in (endpoint.columns | {arm_column: "arm"}).items():
        for other, names in others.items():
            if name in names:
                raise EvenArmsError(f"{quote(name)} is both the {role} and {other}. It can only be the {role}.")


def _patients(
    table: Table,
    id_column: str | None,
    arm_column: str,
    endpoint: Endpoint,
    groups: tuple[str, ...],
    measures: tuple[str, ...],
    plan: AnalysisPlan,
) -> tuple[Table, Ints, list[Notice]]:
    """The table of patients, and the row of each one's outcome.

    Rows that might belong to one patient are rejected if a control is named. A call without a control may have been
    written for release 0.1.0 and must keep working, so its rows are analysed as separate patients, with a warning.
    """
    rows = table.as_read
    try:
        patients = one_row_each(table, plan.id_column or None, groups=groups, measures=measures)
        check_not_crossover(patients, arm_column)
        check_one_entry_each(patients, arm_column, "arm")
        own_id = patients.file_rows.id_column if patients.file_rows else id_column
        return patients, *outcome_rows(rows, own_id, endpoint, patients.patient_of_row, patients.rows)
    except EvenArmsError as error:
        repeats = (id_column and repeats_of(rows, id_column)) or find_repeats(rows, groups, measures)
        if not repeats:
            raise
        seen = describe_repeats(rows, repeats)
        remedies: tuple[Remedy, ...] = (Remedy.ID_COLUMN, Remedy.CLUSTER, Remedy.EACH_ROW)
        advice = (
            "Keep one row for each patient, or specify whether the column identifies patients, clusters or neither."
        )
        if Remedy.WHERE in error.remedies:
            if plan.control is not None or endpoint.type in ("count", "survival"):  # which 0.1.0 did not analyse
                raise
            remedies = (Remedy.WHERE,)
            advice = error.text
        if plan.control is not None:
            if Remedy.ID_COLUMN not in error.remedies:
                raise error.within(seen) from None
            raise EvenArmsError(f"{seen} They may not be different patients. {advice}", *remedies) from None
    text = f"{seen} Each row counts as a different patient. If that is wrong, the intervals are too narrow."
    return row_by_row(table), np.arange(rows.rows), [Notice(f"{text} {advice}", "warning", repeats.column, remedies)]


def arm_column_of(table: Table, name: str) -> Column:
    """As a category, in which "None" is an arm and not a missing value."""
    column = table.with_edits({name: ColumnEdit(type="category")}).column(name)
    real = tuple(word for word in column.missing_words if fold(word) in ("none", "nil"))
    return table.with_edits({name: ColumnEdit(type="category", keep=real)}).column(name) if real else column


def read_arms(table: Table, name: str) -> tuple[tuple[str, ...], Ints]:
    column = arm_column_of(table, name)
    used = [code for code in np.unique(column.codes) if code >= 0 and fold(column.levels[code]) != EXCLUDED]
    number = np.full(len(column.levels) + 1, -1)
    number[used] = np.arange(len(used))
    return tuple(column.levels[code] for code in used), number[column.codes]
