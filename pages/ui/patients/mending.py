"""The buttons beside a notice. Each makes the change that the notice asks for, or opens the controls that do."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from core.covariates.extras import logarithms
from core.errors import Notice, needs_a_decision
from core.remedies import Remedy
from core.table import Column, ColumnEdit, Table
from core.table.column import listed_suspects
from core.table.type_inference.levels import similar_levels
from core.wording import quote, some

from ..shared.notices import Mend
from ..shared.workspace import Workspace
from .columns import ColumnChoice, correct
from .rows import fill_column_down

EDITS = {
    Remedy.AS_CATEGORY: ("Read as a category", ColumnEdit(type="category")),
    Remedy.AS_DATE: ("Read as a date", ColumnEdit(type="date")),
    Remedy.SPLIT: ("Split the column", ColumnEdit(split=True)),
}
READING_REMEDIES = {Remedy.SHEET, Remedy.HEADER_ROW, Remedy.NO_HEADER, Remedy.ENCODING, Remedy.KEEP_ROWS, Remedy.LABELS}
MAX_EFFORT = 10_000.0


@dataclass
class Opened:
    """The hash of the table for which a button has opened the reading options."""

    reading: str | None = None


def mends(workspace: Workspace, page: str, notice: Notice) -> list[Mend]:
    """The buttons for a notice on a page. A change made on Results outdates the run, so it then opens Design."""
    table = workspace.table
    if table is None:
        return []
    then = "design" if page == "results" else None
    found = [mend._replace(page=mend.page or then) for mend in _mends(workspace, table, notice)]
    if not found and needs_a_decision(notice):
        is_of_file = notice.column or notice in table.notices
        found = [Mend("Check the table", page="patients") if is_of_file else Mend("Change the design", page="design")]
        return [mend for mend in found if mend.page != page and page != "patients"]
    return [mend._replace(page=None) if mend.page == page else mend for mend in found]


def _mends(workspace: Workspace, table: Table, notice: Notice) -> Iterator[Mend]:
    form = workspace.form
    opened = workspace.state(Opened)
    if notice.column and Remedy.LOG in notice.remedies:
        yield Mend("Use its logarithm", partial(form.terms.extend, logarithms([notice.column])))
    elif notice.column and Remedy.FILL_DOWN in notice.remedies:
        yield Mend("Fill down", partial(fill_column_down, workspace, notice.column))
    elif notice.column and notice.column in form.covariates:
        yield from _covariate_fixes(workspace, table.column(notice.column), notice)
    elif workspace.upload and READING_REMEDIES & set(notice.remedies):
        yield Mend("Change reading options", partial(setattr, opened, "reading", table.sha256), "patients")
    elif Remedy.EFFORT in notice.remedies:
        effort = min(10 * form.settings().planned_effort, MAX_EFFORT)
        yield Mend(f"Raise the effort to {effort:g}", partial(setattr, form, "effort", effort))


def _covariate_fixes(workspace: Workspace, column: Column, notice: Notice) -> Iterator[Mend]:
    name = column.name
    remedies = notice.remedies
    if fixes := list(column_fixes(workspace, column, notice)):
        yield from fixes
    elif remedies or needs_a_decision(notice):
        if remedies != (Remedy.COVARIATES,):
            yield Mend(
                f"Correct {quote(name, 20)}", partial(setattr, workspace.state(ColumnChoice), "name", name), "patients"
            )
        if Remedy.COVARIATES in remedies or Remedy.DECLARE_MISSING in remedies:
            yield Mend(f"Remove {quote(name, 20)}", partial(workspace.form.covariates.remove, name))


def column_fixes(workspace: Workspace, column: Column, notice: Notice) -> Iterator[Mend]:
    """The corrections that one click can make."""
    remedies = notice.remedies

    def edited(label: str, edit: ColumnEdit) -> Mend:
        return Mend(label, partial(correct, workspace, column.name, edit, overwrite=False))

    # One click may declare as missing only the values that the user has seen in the notice.
    named = listed_suspects(column, notice)
    if Remedy.DECLARE_MISSING in remedies and named:
        yield edited(f"Treat {some(named)} as missing", ColumnEdit(missing=named))
    elif Remedy.MERGE_LEVELS in remedies and column.type == "category":
        if 0 < len(alike := similar_levels(column.levels)) <= 6:
            merge = {level: max(group, key=len) for group in alike for level in group if level != max(group, key=len)}
            yield edited("Merge the levels", ColumnEdit(merge=merge))
    elif edits := [EDITS[remedy] for remedy in remedies if remedy in EDITS]:
        yield edited(*edits[0])
        if Remedy.AS_CATEGORY in remedies and column.type == "number":
            yield edited("Keep as a number", ColumnEdit(type="number"))
