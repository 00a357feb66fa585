"""Tables in HTML, which many systems save under the name of an Excel file. Scripts and links are ignored."""

import email
import re
from html.parser import HTMLParser
from typing import Any

from .protocol import Request, Response, check_size, refusal
from .sheet import Formatting
from .xml_files import check_rows, response_for

_STRIKES = ("s", "strike", "del")
_HIDDEN_TAGS = ("script", "style", "template")


class _Table:
    def __init__(self) -> None:
        self.rows: list[list[Any]] = []
        self.formatting = Formatting()
        self.text: list[str] | None = None  # of the open cell
        self.row_struck = False
        self._about: dict[str, str] = {}
        self._covered: dict[int, int] = {}  # the last row that a cell from above covers, by column

    def open_row(self, about: dict[str, str]) -> None:
        self.close_cell()
        self.rows.append([])
        self.row_struck = "line-through" in about.get("style", "")
        if "hidden" in about or re.search(r"display:\s*none", about.get("style", "")):
            self.formatting.hidden.add(len(self.rows) - 1)

    def open_cell(self, about: dict[str, str]) -> None:
        self.close_cell()
        if not self.rows:
            self.open_row({})
        while self._covered.get(len(self.rows[-1]), -1) >= len(self.rows) - 1:
            self.rows[-1].append("")
        self.text = []
        self._about = about
        if self.row_struck or "line-through" in about.get("style", ""):
            self.strike()

    def strike(self) -> None:
        if self.text is not None:
            self.formatting.struck.add((len(self.rows) - 1, len(self.rows[-1])))

    def close_cell(self) -> None:
        if self.text is None:
            return
        at = len(self.rows) - 1
        row = self.rows[-1]
        text = " ".join("".join(self.text).split())
        across, down = _span(self._about.get("colspan", "")), _span(self._about.get("rowspan", ""))
        if down > 1:
            self._covered |= dict.fromkeys(range(len(row), len(row) + across), at + down - 1)
            self.formatting.merged.append((at, at + down - 1, len(row)))
        # Excel keeps the whole number beside the rounded one that it shows.
        stored = self._about.get("x:num", "")
        is_rounded = re.fullmatch(r"-?\d+\.\d+", stored) and re.fullmatch(r"-?[\d.,]+", text)
        row += [float(stored) if is_rounded else text, *[""] * (across - 1)]
        self.text = None


def _span(given: str) -> int:
    return min(max(int(given), 1), 1000) if given.strip().isdecimal() else 1


class _Page(HTMLParser):
    def __init__(self, request: Request) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.open: list[_Table] = []
        self._request = request
        self._shown = True

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        about = {key: value or "" for key, value in attrs}
        if tag in _HIDDEN_TAGS:
            self._shown = False
        elif tag == "table":
            self.tables.append(_Table())
            self.open.append(self.tables[-1])
        elif not self.open:
            return
        elif tag == "tr":
            self.open[-1].open_row(about)
        elif tag in ("td", "th"):
            self.open[-1].open_cell(about)
            check_size(1, len(self.open[-1].rows[-1]), self._request)
        elif tag in _STRIKES or "line-through" in about.get("style", ""):
            self.open[-1].strike()
        elif tag in ("br", "p", "div", "li"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in _HIDDEN_TAGS:
            self._shown = True
        elif self.open and tag in ("td", "th", "tr", "table"):
            (self.open.pop() if tag == "table" else self.open[-1]).close_cell()

    def handle_data(self, data: str) -> None:
        if self._shown and self.open and (text := self.open[-1].text) is not None:
            text.append(data)


def read_html(data: bytes, request: Request) -> Response:
    check_rows(data, b"tr", request)
    page = _Page(request)
    page.feed(_unpacked(data) if data[:13].upper() == b"MIME-VERSION:" else data.decode())
    page.close()
    for table in page.open:
        table.close_cell()
    tables = [table for table in page.tables if any(map(any, table.rows))]
    if not tables:
        raise refusal(
            "This web page contains no table. If a system exported it, it may be a login or error page: export again, "
            "or save the table as CSV or Excel (.xlsx)."
        )
    metadata, columns = response_for({f"Table {n}": (t.rows, t.formatting) for n, t in enumerate(tables, 1)}, request)
    if page.open:
        metadata["notes"] = ["The table is never closed. Check that the file is not truncated."]
    return metadata, columns


def _unpacked(data: bytes) -> str:
    """The pages in Excel's "single file web page"."""
    parts: list[Any] = [
        part for part in email.message_from_bytes(data).walk() if part.get_content_type() == "text/html"
    ]
    return "".join(part.get_payload(decode=True).decode(part.get_content_charset("utf-8"), "replace") for part in parts)
