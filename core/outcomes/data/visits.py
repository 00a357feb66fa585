"""Chooses the row that holds each patient's outcome, where a patient has several."""

import re

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats, Ints
from ...errors import EvenArmsError, Notice
from ...remedies import Remedy
from ...table import Column, Table
from ...table.column_roles.grouping import names_an_occasion
from ...table.column_roles.lexicon import any_of, word_pattern
from ...table.column_roles.long_format import parameter_columns
from ...table.column_roles.visits import Visits
from ...table.names import words
from ...table.selection import listed_values, selection_advice
from ...wording import count, quote, row_list, some
from .endpoint import Endpoint

UNSCHEDULED_CODES = (88, 98, 99, 888, 998, 999)
MIN_SHARE_MEASURED = 1 / 3  # of the patients at the best attended visit
_DAYS = {
    1 / 1440: "min mins minute minutes",
    1 / 24: "h hr hrs hour hours stunde stunden heure heures hora horas",
    1: "d day days tag tage j jour jours dia dias dag dagen giorno giorni",
    7: "w wk wks week weeks woche wochen sem semaine semaines semana semanas settimana settimane weken",
    365.25 / 12: "m mo mos mth mths month months monat monate mois mes meses mese mesi maand maanden",
    365.25: "y yr yrs year years jahr jahre an ans annee ano anos anno anni jaar",
}
_UNITS = {unit: days for days, listed in _DAYS.items() for unit in listed.split()}
_NUMBER_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")
_COUNTED = re.compile(any_of("visit visite visita v cycle c arm"))
_UNSCHEDULED = word_pattern(
    "unscheduled unsched unsch uns usv unplanned ad-hoc extra additional retest early-termination early-exit "
    "withdrawal discontinuation ungeplant ausserplanmassig non-programmee no-programada"
)
_FINAL = word_pattern("final last end follow-up fu eos eot exit close-out endpoint abschluss fin")


def outcome_rows(
    rows: Table, id_column: str | None, endpoint: Endpoint, patient_of_row: Ints, patients: int
) -> tuple[Ints, list[Notice]]:
    """The row that holds each patient's outcome, or -1. If it differs between visits, the final visit is used."""
    usable = (patient_of_row >= 0) & endpoint.known
    notices = []
    entries = np.column_stack((endpoint.values, endpoint.event, endpoint.exposure))

    def gathered() -> tuple[Ints, Ints]:
        chosen = np.full(patients, -1)
        chosen[patient_of_row[usable]] = np.flatnonzero(usable)
        return chosen, patient_of_row[usable & (entries[chosen[patient_of_row]] != entries).any(axis=1)]

    chosen, conflicting = gathered()
    own = np.where(patient_of_row < 0, patients + np.arange(rows.rows), patient_of_row)
    # Several times or counts for a patient may refer to different events, so the last does not summarise them.
    by_visit = len(conflicting) and endpoint.type in ("continuous", "binary")
    if by_visit and id_column and (final := _final_visit(Visits(rows, own, id_column), usable)):
        usable &= final[0]
        chosen, conflicting = gathered()
        notices.append(final[1])
    if len(conflicting):
        clashing = usable & np.isin(patient_of_row, conflicting)
        raise _conflict(rows, id_column, endpoint, np.where(clashing, patient_of_row, -1))
    if not notices and (repeated := np.bincount(own)[own] > 1).any():
        listed = row_list(rows.source_rows[repeated])
        notices.append(Notice(f"Ids repeat on {listed}. Their outcomes agree, so each patient is counted once."))
    return chosen, notices


def _conflict(rows: Table, id_column: str | None, endpoint: Endpoint, key: Ints) -> EvenArmsError:
    listed = row_list(rows.source_rows[key >= 0])
    problem = f"The outcome table gives the same {quote(id_column or 'id')} different outcomes, on {listed}."
    if advice := selection_advice(rows, key, endpoint.columns):
        return EvenArmsError(f"{problem} {advice}", Remedy.WHERE)
    if tests := parameter_columns(rows):
        advice = f"{quote(tests[0].name)} names several endpoints: {listed_values(tests[0])}. Select the rows of one."
        return EvenArmsError(f"{problem} {advice}", Remedy.WHERE)
    return EvenArmsError(
        f"{problem} No column tells these rows apart. Keep one row for each patient or, if the id identifies a "
        "cluster of patients who were randomised together, specify it as the cluster.",
        Remedy.CLUSTER,
    )


def _final_visit(visits: Visits, measured: Bools) -> tuple[Bools, Notice] | None:
    """The last scheduled visit that is well attended. None unless a column is known to put the rows in order."""
    visit = visits.visit
    if visit is None or not (names_an_occasion(visit) or all(map(_is_ordered, visit.levels)) or _is_timed(visit)):
        return None
    known = measured & ~visit.missing & ~_unscheduled(visits, visit)
    if not known.any():
        return None
    ranks = visits.times()
    attended = pd.Series(ranks[known]).value_counts()
    known &= np.isin(ranks, attended.index[attended >= MIN_SHARE_MEASURED * attended.max()])
    last = max(np.unique(visit.codes[known]), key=_order(visits, visit, ranks, known).__getitem__)
    final = ranks == ranks[visit.codes == last][0]  # each of REDCap's arms has its own name for one event
    others = [quote(visit.levels[code]) for code in np.unique(visit.codes[measured & ~final & ~visit.missing])]
    patients = count(len(np.unique(visits.patient[final & measured])), "patient")
    text = (
        f"The outcome differs between visits, so it is taken from the row where {quote(visit.name)} is "
        f"{quote(visit.levels[last])} ({patients}), which appears to be the final visit. The others are "
        f"{some(others, shown=8)}. To confirm it or choose another, select the rows of one visit."
    )
    return final, Notice(text, "warning", visit.name, (Remedy.WHERE,))


def _unscheduled(visits: Visits, visit: Column) -> Bools:
    """By a label, or by a visit number such as 99 that is far beyond the others."""
    found = np.zeros(len(visit.missing), bool)
    for label in (each for each in visits.labels if each.type == "category"):
        found |= np.isin(label.codes, [at for at, name in enumerate(label.levels) if _UNSCHEDULED.search(words(name))])
    if visit.type == "number" and "visit" in words(visit.name):
        coded = np.isin(visit.numbers, UNSCHEDULED_CODES)
        found |= coded & (np.nanmax(visit.numbers, where=~coded, initial=0) < min(UNSCHEDULED_CODES) / 2)
    return found


def _order(visits: Visits, visit: Column, ranks: Floats, known: Bools) -> dict[int, tuple[float, ...]]:
    """A sort key for each visit. One without a stated time, such as Discharge, is placed by the dates, if any."""
    codes = np.unique(visit.codes[known]).tolist()
    rank = {code: float(ranks[visit.codes == code][0]) for code in codes}
    days = {code: days_in(visit.levels[code]) for code in codes}
    if visit.type == "number":
        return {code: (rank[code],) for code in codes}
    if None in days.values() and (elapsed := _days_since_first_row(visits)) is not None:
        usual = pd.Series(elapsed[known]).groupby(visit.codes[known]).median().fillna(-1)
        return {code: (usual[code], rank[code]) for code in codes}
    if all((each or 0) <= 1 for each in days.values()) and list(days.values()).count(None) == len(codes) - 1:
        days = dict.fromkeys(codes)  # a lone Day 1 is the baseline
    return {
        code: (days[code] is None and bool(_FINAL.search(words(visit.levels[code]))), days[code] or 0, rank[code])
        for code in codes
    }


def _days_since_first_row(visits: Visits) -> Floats | None:
    for column in visits.table.columns:
        if column.type == "date" and not column.needs_date_order and column.missing.mean() < 0.3:
            dates = pd.Series(column.numbers)
            elapsed = (dates - dates.groupby(visits.patient).transform("min")).to_numpy()
            if (elapsed > 0).mean() > 0.25:
                return elapsed
    return None


def _is_ordered(level: str) -> bool:
    return bool(re.search(r"\d", level))


def _is_timed(visit: Column) -> bool:
    return any(days_in(level) is not None or re.search(r"(?i)base ?line", level) for level in visit.levels)


def days_in(label: str) -> float | None:
    """The time that a label states, as in “Week 12”, “1.5 years” or “Visit 3 (6M)”. None if it states none."""
    numbered = re.sub(r"(?<=\d)[.,](?=\d)", "point", label)
    parts = re.sub(r"(\d) ?point (\d)", r"\1.\2", re.sub(r"(?<=\d)(?=[^\W\d])", " ", words(numbered))).split()
    parts = [str(_NUMBER_WORDS.index(part) + 1) if part in _NUMBER_WORDS else part for part in parts]
    stated = []
    at = 0
    while at < len(parts) - 1:
        first, second = parts[at : at + 2]
        number, unit = (first, second) if _is_number(first) else (second, first)
        if _is_number(number) and unit in _UNITS:
            stated.append(float(number) * _UNITS[unit])
        elif not (_COUNTED.fullmatch(first) and _is_number(second)):
            at += 1
            continue
        elif first in ("cycle", "c"):  # its days restart, and a cycle is typically four weeks
            stated.append(28 * (float(second) - 1))
        at += 2
    if not stated:
        return None
    # Brackets restate the time, as in Month 6 (Week 26), whereas Year 1 Month 6 adds up.
    days = max(stated) if "(" in label else sum(stated)
    return -days if re.search(r"(^|\s)-\d", label) else days


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]+(\.[0-9]+)?", text))
