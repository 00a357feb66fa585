"""Finding the table in a grid: its names, its patients, and everything else that is there."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Ints
from ...errors import EvenArmsError, Notice
from ...remedies import Remedy
from ...table.limits import check_shape
from ...table.names import unique_names
from ...table.notation.vocabulary import TOTAL
from ...table.options import Reading, ReadOptions, SkippedRow
from ...table.strings import TEXT, Strings, chunks, is_filled, matches, tidy_one, to_numpy
from ...wording import count, quote, row_list, some
from ..intermediate import Grid
from .footer import classify_row, is_stray
from .header import could_be_patient, find_header, is_second_header, is_units, join_rows, join_subheadings
from .profile import RowProfile, filled
from .ragged import check_widths, lacks_row_name

_TOP_ROWS = 120
_BOTTOM_ROWS = 60
_MAX_HEADER_ROWS = 4
_MAX_STRAY_ROWS = 500
_MAX_COMMENTS = 1000
# Reasons for skipping a row that precedes the header.
_ABOVE_TABLE = "above the table"
_ABOVE_HEADER = "above the header"
_GROUP_HEADINGS = "group headings"


@dataclass
class Layout:
    columns: dict[str, Strings] = field(default_factory=dict)
    positions: list[int] = field(default_factory=list)  # where each column stood in the grid
    source_rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    header_row: int = 0
    skipped: list[SkippedRow] = field(default_factory=list)
    empty_rows: int = 0
    empty_columns: int = 0
    notices: list[Notice] = field(default_factory=list)

    def reading(self, label: str, options: ReadOptions, sheets: tuple[str, ...] = ()) -> Reading:
        options = replace(options, header_row=self.header_row)
        return Reading(label, options, sheets, tuple(self.skipped), self.empty_rows, self.empty_columns)


def find_layout(grid: Grid, options: ReadOptions) -> Layout:
    return _Finder(grid, options).find()


class _Finder:
    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        self.grid = grid
        self.options = options
        self.layout = Layout(notices=list(grid.notices))
        self.fill = np.zeros(len(grid.columns[0]) if grid.columns else 0, np.int64)
        for column in grid.columns:
            self.fill += is_filled(column)
        self.rows = np.flatnonzero(self.fill)  # the rows not yet ruled out as patients
        if len(self.rows) == 0:
            raise EvenArmsError("The file is empty. It needs a row for each patient.")
        if options.header_row is None:
            self._skip_comments()
        below = self.rows[self.rows + grid.first_row >= (options.header_row or 0)]
        self.top = grid.rows_at((below if len(below) else self.rows)[:_TOP_ROWS])
        self.profile = RowProfile(self.top)
        self.doubtful_rows: set[int] = set()

    def find(self) -> Layout:
        grid, layout = self.grid, self.layout
        header, labels = self._take_header()
        if not self.options.keep_rows:
            self._drop_repeated_headers(header)
            self._drop_footer(max(filled(labels), default=len(labels)))
        if len(self.rows) == 0:
            raise EvenArmsError(
                "The file has column names but no patients under them. "
                "If the first row is a patient, specify that there is no header.",
                Remedy.NO_HEADER,
            )
        self._warn_of_stray_rows()
        if grid.widths is not None:
            widths = grid.widths[self.rows]
            expected = int(np.bincount(widths).argmax()) if header is None else int(grid.widths[header])
            if header is not None and lacks_row_name(grid, labels, header, self.rows):
                labels = ["", *labels[:-1]]
                expected = expected + 1
                text = "The header has one name fewer than the rows have values. The first column was read"
                layout.notices.append(Notice(f"{text} as unnamed row numbers, as R writes them.", "warning"))
            expected = max(expected, max(filled(labels), default=0) + 1)
            layout.notices += check_widths(grid, min(expected, len(labels)), self.rows, self.profile)
        self._take_columns(labels, named=header is not None)
        layout.source_rows = self.rows + grid.first_row
        layout.empty_rows = int((self.fill[self.rows[0] : self.rows[-1]] == 0).sum())
        layout.skipped.sort(key=lambda skipped: skipped.row)
        self._report()
        return layout

    def _skip(self, positions: Ints, reason: str) -> None:
        for position, row in zip(positions.tolist(), self.grid.rows_at(positions), strict=True):
            text = " | ".join(tidy_one(cell[:500]) for cell in row if cell.strip())
            self.layout.skipped.append(SkippedRow(position + self.grid.first_row, reason, text[:500]))
        if len(positions):
            self.rows = self.rows[~np.isin(self.rows, positions)]

    def _skip_comments(self) -> None:
        """Lines that start with # are comments if a header follows. Otherwise they may be the header, or patients."""
        marked = matches(self.grid.columns[0][: self.rows[:_MAX_COMMENTS][-1] + 1], r"^\s*#")[self.rows[:_MAX_COMMENTS]]
        is_title = self.fill[self.rows[:_MAX_COMMENTS]] == 1
        start = int(marked.argmax())
        stop = start + int(marked[start:].argmin())
        if stop == start or not is_title[:start].all():
            return
        rest = self.rows[stop : stop + _TOP_ROWS]
        top = self.grid.rows_at(rest)
        profile = RowProfile(top)
        found, _ = find_header(top, rest.tolist(), profile)
        if found is None or len(top) < 2 or is_units(top[found], profile):
            return
        if profile.mismatched(top[found]) and len(filled(top[found])) >= profile.usual_fill - 1:
            self._skip(self.rows[:stop], _ABOVE_HEADER)

    def _take_header(self) -> tuple[int | None, list[str]]:
        grid = self.grid
        chosen = self.options.header_row
        unnamed = [""] * len(grid.columns)
        if chosen == 0:
            return None, unnamed
        if chosen is None:
            found, start = find_header(self.top, self.rows[:_TOP_ROWS].tolist(), self.profile)
            if found is None:
                self._skip(self.rows[:start], _ABOVE_TABLE)
                row = self.rows[0] + grid.first_row
                text = f"Row {row} looks like a patient, so the file was read as having"
                advice = "If it holds the column names, set the header row."
                self.layout.notices.append(
                    Notice(f"{text} no header. {advice}", "warning", remedies=(Remedy.HEADER_ROW,))
                )
                return None, unnamed
            header = int(self.rows[found])
            if could_be_patient(self.top[found], self.profile):
                text = f"Row {header + grid.first_row} was read as the column names, but could be a patient."
                advice = "If it is, specify that there is no header."
                self.layout.notices.append(Notice(f"{text} {advice}", "warning", remedies=(Remedy.NO_HEADER,)))
        else:
            header = chosen - grid.first_row
            if not 0 <= header < len(self.fill) or not self.fill[header]:
                raise EvenArmsError(f"Row {chosen} is empty, so it cannot be the header. Choose another row.")
        self.layout.header_row = header + grid.first_row
        labels = grid.rows_at(np.array([header]))[0]
        if header - 1 in self.rows[: np.searchsorted(self.rows, header)][-1:]:
            upper = grid.rows_at(np.array([header - 1]))[0]
            is_title = filled(upper) == filled(labels)[:1] or upper[0].startswith("#")
            if not is_title and not self.profile.is_patient(upper):
                labels = join_rows(upper, labels)
                self._skip(np.array([header - 1]), _GROUP_HEADINGS)
        self._skip(self.rows[self.rows < header], _ABOVE_HEADER)
        self.rows = self.rows[1:]
        return header, labels if self.options.keep_rows else self._take_lower_headers(header, labels)

    def _take_lower_headers(self, header: int, labels: list[str]) -> list[str]:
        for depth in range(1, min(_MAX_HEADER_ROWS, len(self.rows))):
            lower = self.grid.rows_at(self.rows[:1])[0]
            if is_units(lower, self.profile):
                self._skip(self.rows[:1], "units")
            elif self.rows[0] == header + depth and is_second_header(labels, lower, self.profile):
                labels = join_subheadings(labels, lower)
                self._skip(self.rows[:1], "second header row")
            else:
                break
        return labels

    def _drop_repeated_headers(self, header: int | None) -> None:
        if header is None:
            return
        labels = self.grid.rows_at(np.array([header]))[0]
        if not self.profile.mismatched(labels):
            return  # among words alone, a patient could match the header
        same = self.fill[self.rows] == self.fill[header]
        for position in filled(labels):
            same &= to_numpy(pc.equal(self.grid.columns[position], labels[position]))[self.rows]
            if not same.any():
                return
        self._skip(self.rows[same], "repeated header")

    def _drop_footer(self, last_named: int) -> None:
        last = self.rows[1:][-_BOTTOM_ROWS:]
        before = self.rows[-len(last) - 1 : -1]
        rows = self.grid.rows_at(last)
        gaps = np.flatnonzero(last - before > 1)
        # A gap sets rows apart only if no ordinary patient follows it.
        ordinary = [at for at, row in enumerate(rows) if self._is_ordinary(row)]
        apart = min((int(gap) for gap in gaps if gap > max(ordinary, default=-1)), default=len(rows))
        doubtful = []
        row_kind = "patient"
        for at in reversed(range(len(rows))):
            row_kind = classify_row(rows[at], self.profile, after_gap=at >= apart, above_note=row_kind == "note")
            if filled(rows[at])[:1] > [last_named + 1]:  # wholly beside the table
                row_kind = "note"
            if row_kind == "doubtful" or (row_kind == "patient" and at >= apart):
                doubtful.append(int(last[at]) + self.grid.first_row)
            elif row_kind == "patient":
                break
            else:
                self._skip(last[at : at + 1], row_kind)
        self.doubtful_rows.update(doubtful)

    def _is_ordinary(self, row: list[str]) -> bool:
        full = len(filled(row)) > self.profile.usual_fill / 2
        return (
            full
            and classify_row(row, self.profile, after_gap=False) == "patient"
            and not self.profile.mismatched(row)[1:]
        )

    def _warn_of_stray_rows(self) -> None:
        """Subtotals and headings between the patients are too uncertain to drop."""
        position = min(filled(self.top[-1]) + filled(self.top[len(self.top) // 2]))
        first = self.grid.columns[position]
        stray = matches(first, rf"(?i)^\s*({TOTAL})\b")[self.rows]
        if stray.mean() > 0.25:
            stray[:] = False
        if self.profile.is_structured(position):
            worded = np.flatnonzero(matches(first, r"^\D*\pL\D*$|\pL\.? ")[self.rows])[:_MAX_STRAY_ROWS]
            stray[worded] |= np.array(
                [is_stray(row, self.profile) for row in self.grid.rows_at(self.rows[worded])], bool
            )
        if self.profile.usual_fill > 2:
            # A form's unused rows may hold an id and a formula's 0.
            stray |= self.fill[self.rows] <= (2 if self.profile.usual_fill > 4 else 1)
        self.doubtful_rows.update((self.rows[stray] + self.grid.first_row).tolist())

    def _take_columns(self, labels: list[str], *, named: bool) -> None:
        layout = self.layout
        start = int(self.rows[0])
        stop = int(self.rows[-1]) + 1
        wanted = np.zeros(len(self.fill), bool)
        wanted[self.rows] = True
        kept = []
        for position, column in enumerate(self.grid.columns):
            column = column[start:stop] if stop - start == len(self.rows) else _filter(column, wanted)
            if labels[position].strip() or is_filled(column).any():
                layout.positions.append(position)
                kept.append(column)
        layout.empty_columns = layout.positions[-1] - layout.positions[0] + 1 - len(kept)
        check_shape(len(self.rows), len(kept))
        labels = [tidy_one(labels[position]) for position in layout.positions]
        names = unique_names(labels)
        layout.columns = dict(zip(names, kept, strict=True))
        if named:
            layout.notices += renaming_notices(labels, names)

    def _report(self) -> None:
        layout = self.layout
        if self.doubtful_rows:
            where = row_list(sorted(self.doubtful_rows))
            text = f"Check {where}: read as patient data, but possibly a total, heading"
            layout.notices.append(
                Notice(f"{text} or note. Delete any row that is not a patient from the file.", "warning")
            )
        for reason, number in Counter(skipped.reason for skipped in layout.skipped).items():
            rows = [skipped for skipped in layout.skipped if skipped.reason == reason]
            listed = some([f"row {skipped.row} {quote(skipped.text)}" for skipped in rows[:6]], number)
            above = reason in (_ABOVE_TABLE, _ABOVE_HEADER, _GROUP_HEADINGS)
            advice = "" if above else " Such rows can be kept as patients."
            # Many rows above the header suggest that the wrong row was chosen.
            harmless = above and number <= 10
            text = f"Skipped {count(number, 'row')} ({reason}): {listed}.{advice}"
            layout.notices.append(
                Notice(text, "info" if harmless else "warning", remedies=() if above else (Remedy.KEEP_ROWS,))
            )
        empty = [
            count(n, what)
            for n, what in ((layout.empty_rows, "empty row"), (layout.empty_columns, "empty column"))
            if n
        ]
        if empty:
            layout.notices.append(Notice(f"Skipped {' and '.join(empty)}."))


def _filter(column: Strings, wanted: np.ndarray) -> Strings:
    """Copy only the chunks that lose a row."""
    parts = []
    start = 0
    for chunk in chunks(column):
        mask = wanted[start : start + len(chunk)]
        parts.append(chunk if mask.all() else chunk.filter(mask))
        start += len(chunk)
    return pa.chunked_array(parts, TEXT)


def renaming_notices(labels: list[str], names: list[str]) -> list[Notice]:
    renamed = [quote(name) for label, name in zip(labels, names, strict=True) if label != name]
    return [Notice(f"Columns with a blank or repeated name were renamed: {some(renamed)}.")] if renamed else []
