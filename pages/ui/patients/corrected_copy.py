"""A corrected copy of the loaded file keeps the choices that were made for the original."""

from core.errors import EvenArmsError
from core.table import Table
from core.wording import quote, some

from ..shared.workspace import Upload, Workspace
from .rows import read_like, use_rows

SHARED_COLUMNS = 2 / 3


def is_corrected_copy(table: Table, before: Table) -> bool:
    """Judged by the columns, as a corrected copy often has another name, and more or fewer patients."""
    names = set(table.names)
    earlier = set(before.as_read.names)
    shared = len(names & earlier)
    return table.sha256 != before.sha256 and shared >= SHARED_COLUMNS * max(len(names), len(earlier))


def load_corrected_copy(workspace: Workspace, table: Table, upload: Upload) -> str:
    """Returns a sentence on what was kept, and what could not be."""
    before = workspace.table
    assert before is not None
    form = workspace.form
    lost = []
    for name, edit in before.edits.items():
        try:
            corrected = table.with_edits({name: edit})
            corrected.column(name)
            table = corrected
        except EvenArmsError:
            lost.append(f"the corrections to {quote(name)}")
    try:
        table = read_like(table, before)
    except EvenArmsError:
        lost.append("the selection of rows")
    workspace.upload = upload
    use_rows(workspace, table)
    assert workspace.table is not None
    names = workspace.table.names
    used = (*form.covariates, *form.strata, *form.together, *form.apart, form.assigned, form.allowed)
    lost += [f"the column {quote(name)}" for name in dict.fromkeys(used) if name and name not in names]
    return f"Your covariates and corrections were kept{f', except {some(lost)}' if lost else ''}."
