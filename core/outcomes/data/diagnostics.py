"""Warnings that an outcome may not be continuous."""

import re
from collections.abc import Collection

import numpy as np

from ...arrays import Floats
from ...errors import Notice
from ...remedies import Remedy
from ...table import Column, Table
from ...table.names import words
from ...wording import quote
from .endpoint import Endpoint

FEW_VALUES = 10
MAX_MODAL_SHARE = 0.3
MIN_CENSORED_AT_END = 5
_TIME_TO_EVENT = re.compile(
    r"\b(surv|survival|survtime|futime|os|pfs|dfs|rfs|efs|tte|ttp|(time|days|weeks|months|years) (to|until))\b"
    r"|^(time|days|n days)$"
)
_TIME = re.compile(
    r"time\b|\b(t|days?|weeks?|months?|years?|duration|follow ?up|fu|aval|zeit|tage|monate|temps|jours|mois|tiempo|dias"
    r"|meses|tempo|giorni|mesi)\b"
)
_STATUS = re.compile(
    r"stat(us)?\b|\b(event|events|cnsr|cens|censor|censored|censoring|death|dead|died|deceased|alive|delta|observed"
    r"|relapsed?|recurrence|progression|progressed|failed|failure|ereignis|tod|deces|evenement|evento|muerte|estado)\b"
)


class CriticalWarning(Notice):
    """A warning that may invalidate the conclusions, and so is shown above them."""


def outcome_warnings(endpoint: Endpoint, table: Table, taken: Collection[str]) -> list[Notice]:
    """`table` holds the outcome, and `taken` are its columns that already have a role."""
    name = quote(endpoint.name)
    known = endpoint.values[endpoint.known]
    values, counts = np.unique(known, return_counts=True)
    if endpoint.type != "continuous" or len(values) < 3:
        return []
    if values[0] >= 0 and (sign := _sign_of_censoring(endpoint, table, taken)):
        text = (
            f"{name} looks like a censored time to an event: {sign}. Analysed as a continuous outcome, every time "
            "counts as an observed event, so unequal loss to follow-up can look like a treatment effect. Specify the "
            "event column."
        )
        return [CriticalWarning(text, "warning", endpoint.name, (Remedy.EVENT,))]
    if len(values) <= min(FEW_VALUES, len(known) / 2):
        sign = f"it has only {len(values)} different values"
    elif counts.max() > max(MAX_MODAL_SHARE * len(known), 5):
        sign = f"{counts.max() / len(known):.0%} of its values are {values[counts.argmax()]:g}"
    else:
        return []
    text = f"{name} is not continuous: {sign}. Its means can be compared, but predictions may fall outside its range."
    if values[0] >= 0 and not (values % 1).any():
        return [
            Notice(f"{text} If it is a count, set the outcome type.", "warning", endpoint.name, (Remedy.OUTCOME_TYPE,))
        ]
    return [Notice(text, "warning", endpoint.name)]


def names_a_status(name: str) -> bool:
    return bool(_STATUS.search(words(name)))


def _sign_of_censoring(endpoint: Endpoint, table: Table, taken: Collection[str]) -> str:
    name = words(endpoint.name)
    times = endpoint.values
    flags = [each for each in table.columns if each.name not in taken and 2 <= each.distinct <= 3]
    status = next((each for each in flags if names_a_status(each.name)), None)
    if status and (endpoint.start_name or _TIME.search(name) or _TIME_TO_EVENT.search(name)):
        return f"{quote(status.name)} may be its event indicator"
    if marker := next((each for each in flags if _marks_administrative_censoring(each, times)), None):
        return f"many values equal its maximum, {np.nanmax(times):g}, where {quote(marker.name)} is constant"
    if table.cells[endpoint.name].str.contains(r"^\s*>|\d\s*\+\s*$").any():
        return "some of its values are written as lower limits"
    return "its name suggests one" if _TIME_TO_EVENT.search(name) else ""


def _marks_administrative_censoring(column: Column, times: Floats) -> bool:
    """Patients still in follow-up when a trial ends share the longest time and one status, more than by chance."""
    at_end = times == np.nanmax(times)
    codes = column.codes
    if at_end.sum() < MIN_CENSORED_AT_END or np.ptp(codes[at_end]) or len(np.unique(times)) <= FEW_VALUES:
        return False
    return bool(np.mean(codes[~at_end] == codes[at_end][0]) ** at_end.sum() < 1e-3)
