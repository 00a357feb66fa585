"""Finding the row of column names, and the rows that belong with it."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from ...table.notation.vocabulary import UNIT_LABEL
from .profile import Row, RowProfile, filled, key, kind


def find_header(rows: Sequence[Row], numbers: Sequence[int], profile: RowProfile) -> tuple[int | None, int]:
    """Among the first non-empty rows: the header's position, if any, and where the table starts."""
    if len(rows) == 1:
        return (None if _has_values(rows[0]) else 0), 0
    wide = [at for at, row in enumerate(rows) if _is_wide(row, profile)] or [0]
    first_patient = next(
        (at for at in wide if profile.is_patient(rows[at]) and not _names_periods(rows[at], profile)), None
    )
    if first_patient is None:
        return wide[0], wide[0]
    above = [at for at in range(first_patient) if _could_be_header(rows[at], profile)]
    if not above:
        # Sparse rows at the top may still be patients; only titles are skipped.
        start = next(at for at in range(first_patient + 1) if not _is_title(rows[at], profile) or at == first_patient)
        return None, start
    best = above[0]
    for at in above[1:]:
        after_gap = numbers[at] - numbers[best] > at - best
        if _is_better_header(rows[at], rows[best], profile, after_gap=after_gap, best_is_wide=best in wide):
            best = at
    return best, best


def _is_better_header(row: Row, best: Row, profile: RowProfile, *, after_gap: bool, best_is_wide: bool) -> bool:
    """Whether a row is more likely to hold the column names than the best candidate above it."""
    if is_units(row, profile):
        return False
    gain = _labels(row) - _labels(best)
    # Without numbers beneath it, a fuller row of words is no evidence of a header: it may be a patient.
    unlike_patients = bool(profile.mismatched(row)) and (not profile.matching(row) or not best_is_wide or gain > 1)
    best_is_comment = best[0].startswith("#") or (gain == 0 and _has_values(best) > _has_values(row))
    if best_is_comment and unlike_patients:
        return True
    is_fuller = gain > 0 or (gain == 0 and after_gap)
    return is_fuller and (unlike_patients or not best_is_wide or (after_gap and gain > 0))


def _is_wide(row: Row, profile: RowProfile) -> bool:
    cells = filled(row)
    first = row[cells[0]].strip() if cells else ""
    is_remark = first.endswith(":") or first.startswith(("# ", "```"))
    return len(cells) > 0.6 * profile.usual_fill and not (is_remark and len(cells) <= 2)


def _is_title(row: Row, profile: RowProfile) -> bool:
    cells = filled(row)
    return bool(cells) and kind(row[cells[0]]) == "word" and not profile.fits(cells[0], row[cells[0]])


def _could_be_header(row: Row, profile: RowProfile) -> bool:
    if profile.is_patient(row) and not _names_periods(row, profile):
        return False
    if not any(kind(cell) == "word" for cell in row):
        return _names_periods(row, profile)
    return _is_wide(row, profile) or len(filled(row)) > 1 or not row[0].strip()


def _has_values(row: Row) -> bool:
    return any(kind(cell) == "value" for cell in row)


def _labels(row: Row) -> int:
    return len({key(cell) for cell in row if cell.strip()})


def _names_periods(row: Row, profile: RowProfile) -> bool:
    """A header such as "id, 2019, 2020, 2021" or "patient, 0, 6, 12", or the "0, 1, 2" that pandas writes."""
    labels = [row[position] for position in filled(row)]
    if len(labels) > 2 and labels == [str(number) for number in range(len(labels))]:
        return True
    matching = [row[position].strip() for position in profile.matching(row)]
    if not matching or not all(re.fullmatch(r"\d{1,4}|\d{4}-\d\d-\d\d", cell) for cell in matching):
        return False
    rising = all((len(a), a) < (len(b), b) for a, b in pairwise(matching))
    first = filled(row)[0]
    unlike = first in profile.mismatched(row) or (len(matching) > 1 and bool(profile.mismatched(row)))
    years = len(matching) > 1 and all(re.match(r"(19|20)\d\d", cell) for cell in matching)
    return rising and (unlike or (years and kind(row[first]) == "word"))


def could_be_patient(header: Row, profile: RowProfile) -> bool:
    """Whether the chosen header consists mostly of values that patients also have."""
    levels = [position for position in profile.matching(header) if not profile.holds_values[position]]
    return len(levels) > (1 if profile.mismatched(header) else 0)


def is_units(row: Row, profile: RowProfile) -> bool:
    cells = [key(cell) for cell in row if kind(cell) != "blank"]
    units = sum(bool(re.match(UNIT_LABEL, cell)) for cell in cells)
    if not cells:  # a dash for every column that has no unit, the id among them
        return all(re.fullmatch(r"[-–—]+", row[position].strip()) for position in filled(row))
    return bool(profile.mismatched(row)) and not profile.matching(row) and units >= 0.6 * len(cells)


def is_second_header(header: Row, row: Row, profile: RowProfile) -> bool:
    """Whether the row under the header continues or describes it, and cannot be a patient."""
    if all(row[position].lstrip().startswith('{"ImportId"') for position in filled(row)):  # as Qualtrics writes
        return True
    mismatched = profile.mismatched(row)
    if profile.matching(row) or not mismatched:
        return False
    unnamed = any(not header[position].strip() for position in filled(row))
    if unnamed or any(header.count(header[position]) > 1 for position in mismatched):
        return True
    if any(re.search(r"\d ?= ?\w", row[position]) for position in mismatched):  # a legend: 1=M, 2=F
        return True
    return len({key(row[position]) for position in mismatched}) >= max(2, sum(profile.holds_values))


def join_rows(upper: Row, lower: Row) -> list[str]:
    """Names from two header rows. The upper one is used only where the lower is blank or repeated."""
    repeats = Counter(map(key, lower))
    names = []
    group = ""
    for top, bottom in zip(upper, lower, strict=True):
        group = top.strip() or group
        if not bottom.strip():
            names.append(top)
            group = ""
        else:
            names.append(f"{group} {bottom}" if repeats[key(bottom)] > 1 else bottom)
    return names


def join_subheadings(header: Row, lower: Row) -> list[str]:
    """Names where a heading such as "BP" spans "systolic" and "diastolic" below it."""
    names = []
    group = ""
    for position, (top, bottom) in enumerate(zip(header, lower, strict=True)):
        group = top.strip() or group
        spans = position + 1 < len(header) and not header[position + 1].strip() and lower[position + 1].strip()
        shared = spans or not top.strip() or header.count(top) > 1
        names.append(f"{group} {bottom}" if bottom.strip() and shared else top)
    return names
