"""Suggests the id column and the covariates, with a reason for every column that is not suggested."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...errors import EvenArmsError, Notice
from ...remedies import Remedy
from ...wording import quote, some
from ..column import Column
from ..names import may_name_an_id, names_an_id, words
from ..table import Table
from . import lexicon
from .administrative import administrative_kind, counts_rows
from .codes import may_be_codes
from .follow_up import follow_up_columns
from .grouping import is_demographic
from .naming import is_unique, names_a_patient
from .patients import IDENTIFIES_VISIT, REPEATED
from .repeats import id_of_rows
from .roles import looks_like_allocation, looks_like_outcome, looks_personal, names_a_dose

MOST_COVARIATES = 12
TOO_FEW_PATIENTS = "usable, but too few patients for more covariates"
TOO_MANY = f"usable, but at most {MOST_COVARIATES} are suggested"
SPLIT = "split into parts"
MAY_BE_CODES = "may be codes, so confirm its type"
UNSPLIT = "usable once split"
_MAX_LEVELS = 12
_MAX_TERMS = 30
_MAX_NAMED = 40
_COMPARED_ROWS = 5000
_PATIENTS_PER_TERM = 2  # patients in an arm for each model term
_UNLIKELY = 1e-6
_MODEL_OUTCOME = re.compile(r"^(y( \w+)?|target|label)$")
_COMMON_COVARIATE = re.compile(r"\b(site|cent(er|re)|stage|severity|baseline|bmi)\b")
_GROUP_ID = re.compile(r"\b(site|cent(er|re)|clinic|household|family|cluster|doctor|ward|school|visit|trial)\b")


@dataclass(frozen=True)
class Suggestion:
    covariates: list[str]
    left_out: Mapping[str, str]  # each other column but the id, and why
    reasons: Mapping[str, str] = field(default_factory=dict)  # why each covariate is suggested

    def notices(self, used: Collection[str] = ()) -> list[Notice]:
        """One notice, on the columns that are not `used` after all."""
        by_reason: dict[str, list[str]] = {TOO_FEW_PATIENTS: [], TOO_MANY: []}
        for name, reason in self.left_out.items():
            if name not in used:
                by_reason.setdefault(reason, []).append(quote(name))
        parts = [f"{some(names, shown=_MAX_NAMED)} ({reason})" for reason, names in by_reason.items() if names]
        text = f"Left out of the covariates: {'; '.join(parts)}. Add any that you need."
        remedies = (Remedy.COVARIATES, Remedy.SPLIT) if UNSPLIT in by_reason else (Remedy.COVARIATES,)
        return [Notice(text, remedies=remedies)] if parts else []

    def announced(self, used: Collection[str] = ()) -> list[Notice]:
        """For a user who named no covariates. Raises an error if there is none to suggest."""
        left_out = self.notices(used)
        if not self.covariates:
            advice = left_out[0].text if left_out else "Add a column to balance, such as age."
            raise EvenArmsError(f"No column can be suggested as a covariate. {advice}", Remedy.COVARIATES)
        text = f"No covariates were named, so these are used: {', '.join(map(quote, self.covariates))}."
        return [Notice(f"{text} Check that all were known before treatment."), *left_out]


def suggest_id(table: Table) -> str | None:
    if table.file_rows:
        return table.file_rows.id_column
    if table._id_column:
        return table._id_column

    def rank(column: Column) -> tuple[bool, ...]:
        name = words(column.name)
        return (
            not _GROUP_ID.search(name),
            not lexicon.KEY.match(name) and column.name != "mnppid",
            names_a_patient(column) and is_unique(column) and not looks_personal(table, column.name),
            names_an_id(column.name),
            column.distinct == table.rows,
            not looks_personal(table, column.name),
        )

    def is_an_id(column: Column) -> bool:
        if is_unique(column) and (names_a_patient(column) or lexicon.RECORD.match(words(column.name))):
            return column.type != "number" or (not column.needs_decimal and not (column.numbers % 1 > 0).any())
        if column.type != "identifier" or column.missing.mean() >= 0.5:
            return False
        if looks_personal(table, column.name) and not may_name_an_id(column.name):
            return False
        return column.distinct >= 0.9 * table.rows or (names_an_id(column.name) and rank(column)[0])

    found = [column for column in table.columns if is_an_id(column) and not _is_a_name(table, column)]
    code = None if found else id_of_rows(table)[0]
    if code and table.column(code).type != "number" and not looks_personal(table, code):
        return code
    found = found or [column for column in table.columns[:1] if counts_rows(column)]
    return max(found, key=rank).name if found else None


def _is_a_name(table: Table, column: Column) -> bool:
    return column.type == "text" and looks_personal(table, column.name)


def suggest_covariates(table: Table, arms: int, id_column: str | None = None) -> list[str]:
    return suggestion(table, arms, id_column).covariates


def suggestion(table: Table, arms: int, id_column: str | None = None, taken: Collection[str] = ()) -> Suggestion:
    """Likely baseline columns, in the table's order, few enough for this many patients and arms.

    Columns that are `taken` for some other use are neither suggested nor listed.
    """
    skipped = {table.resolve(name) for name in (id_column, *taken) if name is not None}
    columns = [column for column in table.columns if column.name not in skipped]
    later = follow_up_columns(table)
    reasons = _exclusions(table, columns, later)
    usable = [column for column in columns if reasons[column.name] is None]
    # If nothing else is usable, fall back on what is only doubtful.
    usable = usable or [column for column in columns if reasons[column.name] in (REPEATED, MAY_BE_CODES)]
    # The sort is stable, and baseline columns tend to be to the left of later measurements.
    usable.sort(key=lambda column: _priority(table, column, arms, later.values()))
    per_arm = table.rows // max(arms, 1)
    chosen = _select(usable, min(per_arm // _PATIENTS_PER_TERM, _MAX_TERMS), MOST_COVARIATES, reasons)
    # A very small trial supports hardly any terms, but one covariate is better than none.
    chosen = chosen or _select(usable, per_arm, 1, reasons)
    names = {column.name for column in chosen}
    left_out = {name: reason for name, reason in reasons.items() if reason and name not in names}
    why = {column.name: _reason_to_use(table, column, later.values()) for column in chosen}
    return Suggestion([name for name in table.names if name in names], left_out, why)


def _reason_to_use(table: Table, column: Column, remeasured: Collection[str]) -> str:
    if column.name in remeasured:
        return "measured again later"
    return "commonly used" if _is_common_covariate(table, column) else "usable"


def _exclusions(table: Table, columns: list[Column], later: Collection[str]) -> dict[str, str | None]:
    """Why each column cannot be a covariate; None if it can."""
    after = [c for c in table.columns if c.type != "text" and (looks_like_outcome(c) or looks_like_allocation(c))]
    return {c.name: _unusable_reason(table, c, later) or _post_baseline_reason(table, c, after) for c in columns}


def _priority(table: Table, column: Column, arms: int, remeasured: Collection[str]) -> tuple[bool, ...]:
    """Lowest first. A variable that is measured again later is likely to be the baseline value of the outcome."""
    is_prognostic = _is_common_covariate(table, column) or column.name in remeasured
    return column.missing.mean() > 0.2, _has_rare_level(column, arms), not is_prognostic


def _select(usable: list[Column], max_terms: int, max_columns: int, reasons: dict[str, str | None]) -> list[Column]:
    """Take columns in order while they fit the limits, and record in `reasons` why the others were not taken."""
    chosen: list[Column] = []
    terms = 1
    for column in usable:
        if same := next((c for c in chosen if c.distinct == column.distinct and _is_determined_by(column, c)), None):
            reasons[column.name] = f"duplicates {quote(same.name)}"
        elif len(chosen) < max_columns and terms + _terms(column) <= max_terms:
            chosen.append(column)
            terms += _terms(column)
        else:
            reasons[column.name] = TOO_MANY if len(chosen) == MOST_COVARIATES else TOO_FEW_PATIENTS
    return chosen


def _unusable_reason(table: Table, column: Column, later: Collection[str]) -> str | None:
    if looks_personal(table, column.name):
        return "personal detail"
    if kind := administrative_kind(table, column):
        return kind
    if table.file_rows and table.file_rows.unfit.get(column.name) == IDENTIFIES_VISIT:
        return IDENTIFIES_VISIT
    if column.name in later:
        return "measured again after baseline"
    if column.missing.all():
        return "empty"
    if column.distinct < 2:
        return "only one value" if column.missing.any() else "the same for everyone"
    if column.can_split:
        return SPLIT if table.slots[column.name].edit.split else UNSPLIT
    if column.type not in ("number", "category"):
        return {"identifier": "id", "date": "date"}.get(
            column.type, "mixed units" if column.rules.mixed_units else "free text"
        )
    if column.needs_decimal:
        return "decimal mark unclear"
    name = words(column.name)
    if lexicon.SMALL_GROUP.match(name) or (names_a_patient(column) and column.distinct > _MAX_LEVELS):
        return "id"
    if column.distinct > _MAX_LEVELS and (column.type == "category" or lexicon.GROUP.match(name)):
        return f"over {_MAX_LEVELS} categories"
    return None


def _post_baseline_reason(table: Table, column: Column, after: list[Column]) -> str | None:
    if looks_like_allocation(column):
        return "earlier allocation"
    if looks_like_outcome(column, table.labels.get(column.name, "")):
        return "outcome"
    if names_a_dose(column):
        return "may describe the treatment given"
    if table.file_rows and column.name in table.file_rows.unfit:
        return table.file_rows.unfit[column.name]
    if column.missing.mean() > 0.5:
        return "mostly empty"
    if may_be_codes(table, column):
        return MAY_BE_CODES
    if _MODEL_OUTCOME.match(words(column.name)):
        return "may be an outcome"
    for other in after:
        if _is_determined_by(column, other):
            return f"determined by {quote(other.name)}"
        if looks_like_allocation(other) and not is_demographic(column) and _differs_between(column, other):
            return f"differs too much by {quote(other.name)} to precede a randomisation"
    return None


def _differs_between(column: Column, arms: Column) -> bool:
    """Pearson's chi-squared test, with a measurement cut at its quartiles."""
    from scipy.special import chdtrc

    both = np.flatnonzero(~column.missing & ~arms.missing)[:_COMPARED_ROWS]
    if len(both) < 10 * arms.distinct:
        return False
    if column.distinct > _MAX_LEVELS:
        values = np.searchsorted(np.quantile(column.numbers[both], (0.25, 0.5, 0.75)), column.numbers[both])
    else:
        values = column.codes[both]
    rows, columns = (np.unique(each, return_inverse=True)[1] for each in (values, arms.codes[both]))
    counts = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(counts, (rows, columns), 1)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(both)
    return bool(chdtrc(rows.max() * columns.max(), ((counts - expected) ** 2 / expected).sum()) < _UNLIKELY)


def _is_common_covariate(table: Table, column: Column) -> bool:
    name = words(f"{column.name} {table.labels.get(column.name, '')}")
    return is_demographic(column) or any(
        pattern.search(name) for pattern in (_COMMON_COVARIATE, lexicon.AGE, lexicon.SEX)
    )


def _terms(column: Column) -> int:
    return (1 if column.type == "number" else column.distinct - 1) + int(column.missing.any())


def _is_determined_by(column: Column, other: Column) -> bool:
    """Whether the other column determines this one, as an arm determines its dose."""
    if other.type not in ("number", "category") or not column.distinct <= other.distinct <= _MAX_LEVELS:
        return False
    mine, theirs = column.codes[:_COMPARED_ROWS], other.codes[:_COMPARED_ROWS]
    both = (mine >= 0) & (theirs >= 0)
    mine, theirs = mine[both], theirs[both]
    if len(mine) < 10 * other.distinct or len(np.unique(mine)) < 2:
        return False
    return len(np.unique(mine * other.distinct + theirs)) == len(np.unique(theirs))


def _has_rare_level(column: Column, arms: int) -> bool:
    if column.type == "number" and column.distinct > 2:
        return False
    return bool(np.sort(np.bincount(column.codes[~column.missing]))[-2] < 2 * arms)
