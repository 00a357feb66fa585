"""What a column's name and values suggest it is for. These only ever lead to suggestions and warnings."""

import re

from ..column import Column
from ..names import words
from ..strings import matches
from ..table import Table

_AT_BASELINE = re.compile(
    r"\b(baseline|base|bl|prior|previous|prev|past|history|hx|pre|initial|screening|entry|family|start)\b"
)
_OUTCOME = re.compile(
    r"\b(outcomes?|endpoint|death|died|dead|deceased|alive|mortality|survival|surv|survived|event|events|relapse"
    r"|recurrence|progression|remission|response|responder|improved|improvement|cured|cens|censor|censored"
    r"|censoring|follow ?up|fu|futime|fustat|readmission|readmitted|discharge|adverse|post|final|os|pfs|dfs"
    r"|dropout|withdrawn|withdrawal|off ?(trt|treatment|study)|change|length of stay|los)\b"
    r"|^(status|vital status|time|days|n days|end .*|.* end)$|\b(time|days|months) to\b"
    r"|\b(week|wk|month|day) [1-9]\d*$|\b[1-9]\d* ?(m|mo|w|wk|weeks?|months?)$|\bvisit ([2-9]|\d\d)\b"
)
_ALLOCATION = re.compile(
    r"^((study|trial|treatment|assigned|allocated|randomi[sz]ed|planned|actual|evenarms) )?"
    r"(arms?|group|grp|treatment|treat|treated|trt|tx|rx|drug|allocation|assignment|intervention"
    r"|randomi[sz]ation|randomi[sz]ed|armcd|actarm)( (\d+( [pa])?|code|name|assigned))?$"
)
_ARM_LEVEL = re.compile(r"\b(placebo|sham|usual care|standard care|control arm|arm [a-d1-4])\b")
_PERSONAL = re.compile(
    r"^((patient|pt|participant|subject|first|last|full|given|family|middle|maiden|sur|fore|[fl]) ?)?names?$"
    r"|\b(initials|e ?mail|phone|telephone|tel|fax|address|street|post ?code|postal code|zip|zipcode"
    r"|ssn|social security|passport|mrn|medical record|nhs (no|number)|hospital (no|number)|national id"
    r"|insurance (no|number|id)|dob|birth ?date|birthday|(date|day|month) (of )?birth|next of kin"
    r"|vorname|nachname|geburtsdatum|nom|prenom|nombre completo|apellidos?)\b|^mobile( no| number)?$"
)
_PERSONAL_VALUE = r"^\s*([^\s@]+@[^\s@]+\.\pL+|\d{3}-\d\d-\d{4}|\+\d[\d ()-]{9,}|\(\d{3}\) ?\d{3}-\d{4})\s*$"


def looks_like_outcome(column: Column) -> bool:
    name = words(column.name)
    return bool(_OUTCOME.search(name)) and not _AT_BASELINE.search(name)


def looks_like_allocation(column: Column) -> bool:
    name = words(column.name)
    named_so = bool(_ALLOCATION.search(name))
    if not (column.type == "category" or (column.type == "number" and named_so)) or not 2 <= column.distinct <= 50:
        return False
    if named_so:
        return True
    named = any(_ARM_LEVEL.search(words(level)) for level in column.levels)
    return named and not _AT_BASELINE.search(name)


def looks_personal(table: Table, name: str) -> bool:
    if _PERSONAL.search(words(name)):
        return True
    cells = table.slots[name].cells
    if cells.exact is not None:
        return False
    sample = cells.text.slice(0, 200)
    return bool(matches(sample, _PERSONAL_VALUE).sum() > 0.3 * matches(sample, r"\S").sum())
