"""Administrative columns, which a data capture system adds and which do not describe the patient."""

import re

import numpy as np

from ..column import Column
from ..names import words
from ..table import Table
from . import lexicon
from .grouping import is_demographic
from .lexicon import any_of

SYSTEM = "system field"
FORM_STATUS = "form status"
COUNTER = "counter"
PLACE = "coordinate"
TIMING = "timing"

# REDCap, secuTrial, Kobo and ODK, and the display order of Qualtrics
_SYSTEM_PREFIX = re.compile(r"^(redcap_|mnp[a-z]|_+[a-z]|meta[/:-]|formhub/|Q_[A-Z][a-z])|_DO(_\w+)?$")
_SYSTEM = re.compile(
    "^"
    + any_of(
        "progress finished response-type distribution-channel user-language start-language last-page lastpage seed "
        "collector collector-id ip-address external-reference device-id device device-type browser operating-system "
        "user-agent resolution screen-resolution event-name repeat-instrument repeat-instance survey-identifier "
        "data-access-group studyid domain protocol-id visitnum visitdy avisitn epoch submitter-id submitter-name "
        "review-state edits attachments-present attachments-expected archived locked signed deleted version "
        "username entered-by fortschritt abgeschlossen letzte-seite zufallsstartwert dernière-page progreso "
        "última-página semilla"
    )
    + r"$|^(form|crf|survey|record|entry|data entry|subject|participant|event|sdv|query|validation|completion)"
    r" (version status|status|version|progress|state)\b|^(created|modified|updated|edited|saved) (by|on|at)$"
    r"|^(saf|itt|fas|pprot|pp|eff|enrl|rand|compl?|anl|abl|comp \d+|anl \d+) ?f[ln]$|^[a-z]{2}(blfl|lobxfl|stat)$"
    r"|\b(recaptcha|click count|display order)\b"
)
_SYSTEM_LEVELS = re.compile(r"^(ip address|survey preview|survey test|spam|imported|offline|anonymous|preview)$")
_STATUS_LEVELS = re.compile(
    "^"
    + any_of(
        "complete completed incomplete unverified not-started in-progress partially-complete partial "
        "data-entry-complete data-entry-started initial-data-entry locked signed"
    )
    + "$"
)
_PLACE = re.compile(
    r"\b(latitude|longitude|latitud|longitud|breitengrad|langengrad|gps|geopoint|easting|northing)\b"
    r"|(^|(geo|location|home|site) )(lat|lon|lng|long)$|^[xy] coord"
)
_TIMING = re.compile(
    r"\b(timestamp|time stamp|in seconds|first click|last click|page submit|time (taken|spent)|elapsed|interviewtime"
    r"|total time|group time|question time|completion time|zeitstempel|gesamtzeit|bearbeitungszeit)\b"
    r"|^(survey |interview |response )?(duration|dauer|duree|duracion) (s|sec|secs|seconds|ms)$"
    r"|^(survey|interview) (duration|time|length)|^(start|end|submit|submission) time$|^time \d{3}$|^time sum$"
    r"|^(?!bo|la)[a-z]{2}(st|en)?dy$|^ady$|^g \d+ q \d+ time$"
)
_SURVEY_PARTS = ("duration", "status", "language", "time")
_SECONDS_SINCE_1970 = 1.2e9, 2.2e9


def administrative_kind(table: Table, column: Column) -> str | None:
    """The kind of administrative field that the column is, if any."""
    name = words(column.name)
    if _is_form_status(column):
        return FORM_STATUS
    if _PLACE.search(name) or _holds_coordinates(table, column):
        return PLACE
    if _TIMING.search(name) or _holds_timestamps(column):
        return TIMING
    if _SYSTEM_PREFIX.search(column.name) or _SYSTEM.search(name) or _all_levels(column, _SYSTEM_LEVELS):
        return SYSTEM
    if name in _SURVEY_PARTS and sum(bool(_SYSTEM.search(words(other))) for other in table.names) >= 2:
        return SYSTEM
    is_key = lexicon.KEY.match(name) and not re.search(r"(^| )(n|number)( |$)|^index$", name)
    return COUNTER if is_key or counts_rows(column) or _numbers_rows(column) else None


def _numbers(column: Column) -> np.ndarray:
    return column.numbers[~column.missing] if column.type == "number" and not column.needs_decimal else np.zeros(0)


def _all_levels(column: Column, pattern: re.Pattern[str]) -> bool:
    return column.type == "category" and all(pattern.match(words(level)) for level in column.levels)


def _is_form_status(column: Column) -> bool:
    if column.name.endswith("_complete") or re.match(r"Complete\?", column.name):
        return column.distinct <= 3
    # A complete or partial response, or resection, is clinical data.
    named = re.search(r"\b(status|state|form|crf)\b", words(column.name))
    return bool(named) and _all_levels(column, _STATUS_LEVELS)


def counts_rows(column: Column) -> bool:
    """Whole numbers that increase with the rows, from 1 or from far above any age or score."""
    numbers = _numbers(column)
    if len(numbers) < 8 or column.missing.any() or (numbers % 1).any():
        return False
    steps = np.diff(numbers)
    from_one = numbers[0] in (0, 1) and ((steps == 1).all() or ((steps == 1).mean() > 0.8 and len(numbers) >= 20))
    return bool(steps.min() >= 1 and (from_one or (numbers[0] > 100 and np.median(steps) <= 3)))


def _numbers_rows(column: Column) -> bool:
    """A row or file number that has since been sorted or filtered: whole numbers too distinct for a measurement."""
    numbers = _numbers(column)
    if len(numbers) < 20 or (numbers % 1).any() or column.distinct < 0.98 * len(numbers) or is_demographic(column):
        return False
    is_named = bool(re.search(r"\b(no|nr|id|index|row|serial|seq)$", words(column.name)))
    is_dense = np.ptp(numbers) < 2 * len(numbers) or bool((np.diff(numbers) > 0).all())
    return is_named or (is_dense and not 20 < numbers.min() <= 100)


def _holds_timestamps(column: Column) -> bool:
    numbers = _numbers(column)
    (low, high) = _SECONDS_SINCE_1970
    if not len(numbers) or np.ptp(numbers) > 0.2 * numbers.max():
        return False
    return any(low * unit < numbers.min() and numbers.max() < high * unit for unit in (1, 1000))


def _holds_coordinates(table: Table, column: Column) -> bool:
    """Two neighbouring columns of degrees, written far more finely than any clinical measurement."""

    def is_degrees(each: Column) -> bool:
        numbers = _numbers(each)[:500]
        if len(numbers) < 8 or np.abs(numbers).max() > 180 or not 0 < numbers.std() < 3:
            return False
        fine, rounded = (np.abs(np.round(numbers, places) - numbers) > 1e-11 for places in (4, 7))
        return bool(fine.mean() > 0.8 and not rounded.any())

    def is_far_out(each: Column) -> bool:
        return bool(abs(_numbers(each).mean()) > 20 * _numbers(each).std())

    at = table.names.index(column.name)
    beside = [table.column(name) for name in table.names[max(at - 1, 0) : at + 2] if name != column.name]
    return is_degrees(column) and any(
        is_degrees(other) and (is_far_out(column) or is_far_out(other)) for other in beside
    )
