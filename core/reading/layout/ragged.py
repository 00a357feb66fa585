"""Rows of a text file with more or fewer values than the header has names."""

import re

import numpy as np

from ...arrays import Ints
from ...errors import EvenArmsError, Notice
from ...remedies import Remedy
from ...table.names import may_name_an_id
from ...wording import count, row_list
from ..intermediate import Grid
from .profile import RowProfile, filled

_EXAMINED = 2000


def lacks_row_name(grid: Grid, labels: list[str], header: int, patients: Ints) -> bool:
    """Whether the header is one name short because the rows are numbered, as R's write.table leaves it."""
    if grid.widths is None or not (grid.widths[patients] == grid.widths[header] + 1).all():
        return False
    rows = grid.rows_at(patients[:50])
    if len(labels) <= grid.widths[header] or not any(row[-1].strip() for row in rows):
        return False
    if grid.separator == "," and all(re.fullmatch(r"-?\d+,\d+", ",".join(row[-2:])) for row in rows):
        return False  # as likely an unquoted decimal comma
    numbered = (
        rows[0][0].strip() == "1"
        and all(row[0].strip().isdecimal() for row in rows)
        and len({row[0] for row in rows}) == len(rows)
    )
    return numbered and (not may_name_an_id(labels[0]) or len({row[1] for row in rows}) == len(rows))


def check_widths(grid: Grid, expected: int, patients: Ints, profile: RowProfile) -> list[Notice]:
    """Refuse rows whose values have clearly moved to the wrong columns, and warn of the rest."""
    assert grid.widths is not None
    widths = grid.widths[patients]
    notices = []
    usual = int(np.bincount(widths).argmax())
    long = patients[widths > expected]
    examined = np.concatenate([patients[widths > max(usual, expected)][:_EXAMINED], long[:_EXAMINED]])
    spilled = set()
    for position, row in zip(examined.tolist(), grid.rows_at(examined), strict=True):
        spills = filled(row)[-1] >= expected if filled(row) else False
        if not spills and grid.widths[position] <= usual:
            continue  # every line ends with a separator
        moved = any(at < expected for at in profile.mismatched(row))
        if moved or (spills and profile.holds_values[expected - 1]):
            raise EvenArmsError(
                f"Row {position + grid.first_row} has {grid.widths[position]} values but the table has "
                f"{count(expected, 'column')}, so its values would be read into the wrong columns. Put quotation "
                "marks around any value that contains the separator, or add the missing column name. "
                "If the whole file is misread, set the separator or header row.",
                Remedy.SEPARATOR,
                Remedy.HEADER_ROW,
            )
        spilled.add(position + grid.first_row)
    if spilled:
        text = f"There are more values than column names on {row_list(sorted(spilled))}. Any extra text is kept"
        notices.append(Notice(f"{text} in a column of its own. Check that no value has moved.", "warning"))
    short = patients[widths < min(expected, max(usual, _last_used(grid, profile)))]
    if len(short):
        text = f"There are fewer values than columns on {row_list(short + grid.first_row)}. The last cells count"
        cut = " and that the file is not truncated" if short[-1] == patients[-1] else ""
        notices.append(Notice(f"{text} as missing. Check that no value has moved{cut}.", "warning"))
    return notices


def _last_used(grid: Grid, profile: RowProfile) -> int:
    used = [at for at in range(len(grid.columns)) if profile.holds_values[at] or profile.holds_levels[at]]
    return used[-1] + 1 if used else 0
