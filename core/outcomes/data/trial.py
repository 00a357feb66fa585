"""A trial with each patient's arm, covariates and outcome."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...aliases import with_aliases
from ...allocation.result import Allocation
from ...allocation.rules import group_codes
from ...arrays import Bools, Ints
from ...errors import Notice
from ...table import Table
from ...table.column_roles.unit import unit_line
from ...table.options import Condition
from ...trial.record import Record, RecordedAllocation
from ...trial.steps import Standing
from ...wording import quote, row_list, some
from .design_checks import split_clusters
from .endpoint import Endpoint, assumption_notices
from .missing import missing_by_arm
from .plan import AnalysisPlan


@dataclass(frozen=True, eq=False)
class TrialClusters:
    columns: tuple[str, ...]
    codes: Ints  # for each patient; -1 if in no cluster

    @classmethod
    def of(cls, table: Table, columns: Sequence[str]) -> "TrialClusters":
        names = tuple(map(table.resolve, columns))
        return cls(names, group_codes(table, names))

    def numbered(self, which: Bools) -> Ints:
        """The clusters of these patients, numbered consecutively from 0."""
        codes = self.codes[which]
        return pd.factorize(np.where(codes < 0, -1 - np.arange(len(codes)), codes))[0].astype(np.int64)


@with_aliases
@dataclass(frozen=True, eq=False)
class ObservedTrial:
    """`table` has a row for each patient. `sheet` is the user's own rows, to which the decisions are added."""

    table: Table
    id_column: str | None
    covariates: tuple[str, ...]
    terms: tuple[str, ...]
    strata: tuple[str, ...]
    clusters: TrialClusters | None
    arms: tuple[str, ...]
    arm_of: Ints  # -1 without an arm
    endpoint: Endpoint
    sheet: pd.DataFrame
    patient_of_row: Ints  # for each row of the sheet; -1 if it matches no patient
    notices: tuple[Notice, ...]
    allocation: Allocation | None = None
    run_rows: Ints | None = None  # each patient's row in the run, which is their cluster's if the run is of clusters
    unmatched: tuple[tuple[int, str], ...] = ()  # the row and id of each outcome that matches no patient
    _where: tuple[Condition, ...] = ()  # the selection of the outcome table's rows

    def __post_init__(self) -> None:
        clusters = self.clusters
        if clusters and (error := split_clusters(self.table, clusters.columns, clusters.codes, self.arm_of)):
            raise error

    def _checked_against(self, plan: AnalysisPlan) -> "ObservedTrial":
        """With the warnings that count patients, which can be made only once each has one outcome."""
        randomised = self.endpoint.take(np.flatnonzero(self.arm_of >= 0))
        missing = missing_by_arm(self.endpoint.known, self.arm_of, self.arms)
        return replace(self, notices=(*assumption_notices(randomised, plan), *self.notices, *missing))

    @property
    def record(self) -> Record | None:
        return self.allocation.record if isinstance(self.allocation, RecordedAllocation) else None

    @property
    def dispositions(self) -> dict[str, Bools]:
        """The patients who are withdrawn, and those randomised in error, if there are any."""
        if self.record is None:
            return {}
        each = self.record.dispositions.to_numpy()[self.run_rows]
        return {kind.value: each == kind.value for kind in Standing if kind != Standing.IN_TRIAL and kind.value in each}

    @property
    def _unit(self) -> str:
        """Such as "120 rows, 40 patients by subject". The rows are those of `sheet`."""
        return unit_line(self.table, self.id_column, len(self.sheet))

    @property
    def ids(self) -> list[str]:
        return self.table.cells[self.id_column].tolist() if self.id_column else [""] * self.table.rows

    def name_patients(self, which: Bools) -> str:
        """The first few, by id where there is one."""
        if not self.id_column:
            return row_list(self.table.source_rows[which])
        ids = self.table.cells[self.id_column]
        rows = self.table.source_rows
        named = [quote(ids[at]) if ids[at].strip() else f"row {rows[at]}" for at in np.flatnonzero(which)[:6]]
        return some(named, int(which.sum()))
