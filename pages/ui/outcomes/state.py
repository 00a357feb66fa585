"""The Outcomes page's table and choices. Loading another table resets the choices, but a corrected copy does not."""

from dataclasses import dataclass, field

from core.allocation.result import Allocation
from core.allocation.rules import arms_in_cell
from core.errors import EvenArmsError
from core.outcomes.analysis import Analysis
from core.outcomes.data.events import standard_event_level
from core.outcomes.data.matching import likely_id_column
from core.outcomes.data.plan import EventIs, OutcomeType
from core.outcomes.data.values import MAX_EVENT_LEVELS, is_mostly_numeric
from core.table import Table, suggest_id
from core.table.column_roles.roles import looks_like_allocation, looks_like_outcome
from core.table.options import DateOrder
from core.table.selection import select_rows
from core.wording import quote, some

from ..shared.workspace import Upload
from .plan import PlanChoices

JOINED = "Outcomes for the current run"
FINISHED = "A finished trial, with its own arms"


@dataclass
class OutcomeChoices:
    mode: str = FINISHED
    outcome: str | None = None
    outcome_type: OutcomeType = "continuous"
    event: str | None = None
    event_levels: list[str] = field(default_factory=list)
    start: str | None = None
    censored_time: str | None = None
    exposure: str | None = None
    missing_codes: str = ""
    date_order: DateOrder | None = None
    decimal: str | None = None
    better: str | None = None
    event_is: EventIs | None = None
    arm_column: str | None = None
    control: str | None = None
    id_column: str | None = None
    each_row: bool = False
    covariates: list[str] = field(default_factory=list)
    categorical: list[str] = field(default_factory=list)
    strata: list[str] = field(default_factory=list)
    cluster: list[str] = field(default_factory=list)
    exclude_missing: bool = False
    plan: PlanChoices = field(default_factory=PlanChoices)
    term: str = ""

    @classmethod
    def suggested(cls, table: Table, run: Allocation | None) -> "OutcomeChoices":
        """Suggests an outcome only if it is unambiguous, and never the direction of benefit.

        Nor does it suggest covariates: a table with outcomes holds other columns measured after treatment.
        """
        chosen = cls(id_column=(run and likely_id_column(run, table)) or suggest_id(table))
        arms = [column for column in table.columns if looks_like_allocation(column)]
        chosen.arm_column = max(arms, key=lambda column: column.distinct).name if arms else None
        if run and run.arm_column in table.names:
            chosen.arm_column = run.arm_column
        known = (*(run.prepared.table.names if run else ()), chosen.id_column, chosen.arm_column)
        fit = [
            each for each in table.columns if each.name not in known and (each.type == "number" or each.distinct == 2)
        ]
        likely = fit if len(fit) == 1 else [column for column in fit if looks_like_outcome(column)]
        chosen.choose_outcome(table, likely[0].name if len(likely) == 1 else None)
        chosen.mode = JOINED if run and _is_for_the_run(table, run, chosen.arm_column) else FINISHED
        return chosen

    def choose_outcome(self, table: Table, name: str | None) -> None:
        """Resets the settings that belonged to the previous outcome."""
        self.outcome = name
        self.event = None
        self.exposure = None
        self.start = None
        self.censored_time = None
        self.missing_codes = ""
        self.outcome_type = _likely_type(table, name) if name else "continuous"
        self.choose_event(table)

    @property
    def event_column(self) -> str | None:
        """The column that indicates the event."""
        return {"binary": self.outcome, "survival": self.event}.get(self.outcome_type)

    def choose_event(self, table: Table) -> None:
        """A status column is never given a default, since 1 may mark censoring."""
        standard = self.outcome and self.outcome_type == "binary" and standard_event_level(table.column(self.outcome))
        self.event_levels = [standard] if standard else []
        self.forget_direction()

    def drop_columns(self, gone: set[str]) -> list[str]:
        """Returns those that were in use."""
        dropped = []
        for name in ("outcome", "event", "start", "censored_time", "exposure", "arm_column", "id_column"):
            if (column := getattr(self, name)) in gone:
                dropped.append(column)
                setattr(self, name, None)
        for columns in (self.covariates, self.categorical, self.strata, self.cluster):
            dropped += [column for column in columns if column in gone]
            columns[:] = [column for column in columns if column not in gone]
        return list(dict.fromkeys(dropped))

    def forget_direction(self) -> None:
        self.better = None
        self.event_is = None


def _likely_type(table: Table, name: str) -> OutcomeType:
    column = table.column(name)
    if column.type == "date":
        return "survival"
    has_few_words = column.type != "number" and column.distinct <= MAX_EVENT_LEVELS
    return (
        "binary" if column.distinct <= 2 or (has_few_words and not is_mostly_numeric(table, column)) else "continuous"
    )


def _is_for_the_run(table: Table, run: Allocation, arm_column: str | None) -> bool:
    """A table with different arms from the run's is another trial, even if the patients are the same."""
    cells = table.cells[arm_column].unique() if arm_column else ()
    return all(arms_in_cell(text, run.prepared.design.arms, several=False) is not None for text in cells)


@dataclass
class Outcomes:
    table: Table | None = None
    upload: Upload | None = None
    uploads: int = 0
    refused: Upload | None = None
    error: str = ""
    run: Allocation | None = None  # the run that was open when the table was loaded
    choices: OutcomeChoices = field(default_factory=OutcomeChoices)
    tested: Analysis | None = None
    use_another_run: bool = False  # than the open trial
    note: str = ""

    def load(self, table: Table, run: Allocation | None, upload: Upload | None = None) -> None:
        self.table = table
        self.upload = upload
        self.refused = None
        self.run = run
        self.choices = OutcomeChoices.suggested(table, run)
        self.note = ""

    def load_again(self, table: Table, upload: Upload) -> None:
        """Keeps the choices and the selection of rows, as far as this reading or copy of the file allows."""
        assert self.table is not None
        lost = [
            f"the column {quote(name)}" for name in self.choices.drop_columns(set(self.table.names) - set(table.names))
        ]
        try:
            table = select_rows(table, self.table.reading.where)
        except EvenArmsError:
            lost.append("the selection of rows")
        if lost or table.sha256 != self.table.sha256:
            self.note = f"Your choices for the earlier table were kept{f', except {some(lost)}' if lost else ''}."
        self.table = table
        self.upload = upload
        self.refused = None
