"""Joins a table of outcomes to a run, with every patient in their allocated arm (intention-to-treat)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...allocation.design import columns_of, free_name
from ...allocation.result import Allocation
from ...allocation.rules import arms_in_cell
from ...arrays import Ints
from ...errors import Notice
from ...table import Table
from ...table.column_roles.sites import id_site
from ...table.names import candidates
from ...trial.record import RecordedAllocation
from ...wording import count, quote, row_list, some
from .diagnostics import outcome_warnings
from .endpoint import read_endpoint
from .matching import cluster_id_column, match_rows, run_id_column
from .missing import missing_by_status
from .plan import AnalysisPlan
from .trial import ObservedTrial, TrialClusters
from .visits import outcome_rows


def joined_trial(allocation: Allocation, outcomes: Table, plan: AnalysisPlan) -> ObservedTrial:
    """Arms and covariates come from the run. An arm column of the outcome table is only checked against it."""
    table = allocation.prepared.table
    design = allocation.prepared.design
    # The assessed design omits strata that are out of balance, but the randomisation still blocked on them.
    rules = (allocation.record.design if isinstance(allocation, RecordedAllocation) else design).rules
    outcomes = outcomes.as_read
    outcomes.resolve(plan.outcome)  # a mistyped outcome is reported before any fault in the ids
    notices = list(outcomes.notices)
    cluster_id = cluster_id_column(allocation, plan.cluster, plan.id_column)
    own_id = cluster_id or run_id_column(allocation)
    arm_of = allocation.arm_of_row
    sheet = outcomes.cells
    if cluster_id and (named := candidates(cluster_id, outcomes.names)):
        plan = replace(plan, id_column=named[0])
    elif not plan.cluster and run_id_column(allocation) not in (None, cluster_id):  # groups of one, joined by patient
        cluster_id = None
        own_id = run_id_column(allocation)
    their_id, matched, run_ids = match_rows(allocation, outcomes, own_id, plan, notices)
    endpoint, about_endpoint = read_endpoint(_with_start(outcomes, table, plan.start, matched), plan, _dates(table))
    arm_column = outcomes.resolve(plan.arm_column) if plan.arm_column else ""
    about_endpoint += outcome_warnings(endpoint, outcomes, (arm_column, *(design.covariates or ()), *endpoint.columns))
    notices = about_endpoint + notices
    unmatched = _unmatched(outcomes, their_id, matched, notices)
    if arm_column:
        notices += _arm_disagreements(outcomes, arm_column, design.arms, arm_of, matched)

    absent = np.setdiff1d(np.arange(table.rows), matched)
    if cluster_id:  # the outcome table's rows are the patients, who take their cluster's arm and covariates
        chosen = np.flatnonzero(matched >= 0)
        run_rows = matched[chosen]
        patient_of_row = np.where(matched < 0, -1, np.cumsum(matched >= 0) - 1)
        clusters: TrialClusters | None = TrialClusters((cluster_id,), run_rows)
        if len(absent):
            listed = [quote(text) for text in table.cells[cluster_id].take(absent)]
            text = f"The outcome table has no row for {some(listed)} of {quote(cluster_id)}"
            notices.append(Notice(f"{text}, so the patient flow omits them.", "warning"))
        own_rows = np.where(endpoint.known[chosen], chosen, -1)
        notices += missing_by_status(outcomes, endpoint, own_rows, patient_of_row)
        table = replace(table.take(run_rows), source_rows=outcomes.source_rows[chosen])
    else:
        chosen, about_rows = outcome_rows(outcomes, their_id, endpoint, matched, table.rows)
        run_rows = np.arange(table.rows)
        patient_of_row = np.concatenate([matched, absent])
        clusters = _clusters(allocation, outcomes, plan, matched)
        notices += [*about_rows, *missing_by_status(outcomes, endpoint, chosen, matched)]
        if their_id:
            sheet = _with_absent(sheet, their_id, pd.Series(run_ids).take(absent), table, own_id)
    labels = np.append(design.labels(arm_of[run_rows]).to_numpy(dtype=object), "")
    sheet[free_name("allocated_arm", list(sheet.columns))] = labels[patient_of_row]

    def of_run(asked: tuple[str, ...] | None, own: tuple[str, ...]) -> tuple[str, ...]:
        return own if asked is None else tuple(dict.fromkeys(map(table.resolve, asked)))

    return ObservedTrial(
        table,
        own_id,
        of_run(plan.covariates, design.covariates or ()),
        (design.terms if plan.covariates is None else ()) if plan.terms is None else plan.terms,
        of_run(plan.strata, tuple(rules.strata)),
        clusters,
        design.arms,
        arm_of[run_rows],
        endpoint.take(chosen),
        sheet,
        patient_of_row,
        tuple(notices),
        allocation,
        run_rows,
        unmatched,
        outcomes.reading.where,
    )


def _unmatched(outcomes: Table, name: str | None, matched: Ints, notices: list[Notice]) -> tuple[tuple[int, str], ...]:
    """The row and id of each outcome that is not in the run."""
    if name is None or (matched >= 0).all():
        return ()
    found = tuple(zip(outcomes.source_rows[matched < 0].tolist(), outcomes.cells[name][matched < 0], strict=True))
    listed = [f"{quote(text) if text.strip() else 'no id'} (row {row})" for row, text in found[:6]]
    text = f"{count(len(found), 'row')} of the outcome table, {some(listed, len(found))}."
    notices.append(Notice(f"Not in the run, so not used: {text}", "warning"))
    return found


def _with_absent(sheet: pd.DataFrame, name: str, ids: pd.Series, run: Table, own_id: str | None) -> pd.DataFrame:
    """Adds a row for each of the run's patients who has none. `ids` is indexed by their rows in the run."""
    added = pd.DataFrame(dict.fromkeys(sheet.columns, "") | {name: ids})
    if (site := id_site(run, own_id)) and site in added:
        added[site] = run.cells[site].take(ids.index)
    return pd.concat([sheet, added], ignore_index=True)


def _dates(run: Table) -> list[str]:
    return [column.name for column in run.columns if column.type == "date"]


def _with_start(outcomes: Table, run: Table, start: str | None, matched: Ints) -> Table:
    """The date of randomisation is often in the run's table alone."""
    if start is None or candidates(start, outcomes.names) or not candidates(start, run.names):
        return outcomes
    column = run.column(start)
    values = np.where(matched < 0, np.nan, column.numbers[matched])
    cells = pd.Series(pd.to_datetime(values, unit="D") if column.type == "date" else values)
    return outcomes.with_column(column.name, cells.astype(str).where(cells.notna(), "").tolist())


def _clusters(allocation: Allocation, outcomes: Table, plan: AnalysisPlan, matched: Ints) -> TrialClusters | None:
    """The requested clusters, from the run's table or else the outcome table. By default, the groups kept together."""
    table = allocation.prepared.table
    columns = plan.cluster or columns_of(allocation.prepared.design.rules.together)
    if not columns:
        return None
    if all(candidates(name, table.names) for name in columns):
        clusters = TrialClusters.of(table, columns)
        return clusters if plan.cluster or np.bincount(clusters.codes + 1)[1:].max(initial=0) > 1 else None
    of_rows = TrialClusters.of(outcomes, columns)
    codes = np.full(table.rows, -1)
    np.maximum.at(codes, matched[matched >= 0], of_rows.codes[matched >= 0])
    return replace(of_rows, codes=codes)


def _arm_disagreements(outcomes: Table, name: str, arms: tuple[str, ...], arm_of: Ints, matched: Ints) -> list[Notice]:
    codes, texts = pd.factorize(outcomes.cells[name])
    named = [arms_in_cell(text, arms, several=False) for text in texts]
    notice_text = np.array([-2 if each is None else min(each, default=-1) for each in named])[codes]
    differs = (matched >= 0) & (notice_text != -1) & (notice_text != arm_of[matched])
    if not differs.any():
        return []
    rows = row_list(outcomes.source_rows[differs])
    return [Notice(f"{quote(name)} differs from the run on {rows}. Patients are analysed as allocated.", "warning")]
