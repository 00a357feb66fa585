"""Splitting text into rows and values, without letting an unmatched quotation mark merge rows."""

import re

_LINE = re.compile(rb"([^\r\n]*)(?:\r\r\n|\r\n|\r|\n|\Z)")
_LONGEST_CELL = 2**20


class Splitter:
    def __init__(self, data: bytes, separator: str, width: int = 0) -> None:
        self.stray_rows: list[int] = []  # a quotation mark opens a value and nothing closes it
        self.doubtful_rows: list[int] = []  # a quoted value holds lines as wide as the table
        self._data = data
        self._separator = separator
        self._width = width
        mark = rb" \t" if separator == " " else re.escape(separator.encode())
        self._quoted = re.compile(rb' *"((?:[^"]++|"")*+)" *?(?=[%s\r\n]|\Z)' % mark)
        self._plain = re.compile(rb"[^%s\r\n]*" % mark)
        self._gap = re.compile(rb"[ \t]+" if separator == " " else mark)

    def record(self, position: int, row: int) -> tuple[list[str], int]:
        """The values of the row that starts here, and where the next row starts."""
        line = _LINE.match(self._data, position)
        assert line is not None
        if b'"' not in line[1]:
            return self._split(line[1].decode()), line.end()
        data = self._data
        start = position
        values = []
        while True:
            if self._separator == " " and (gap := self._gap.match(data, position)):
                position = gap.end()
            found = self._quoted.match(data, position, position + _LONGEST_CELL)
            if found and not self._spans_rows(start, found, row):
                values.append(found[1].replace(b'""', b'"').decode())
            else:
                found = self._plain.match(data, position)
                assert found is not None
                values.append(found[0].decode())
                if found[0].lstrip().startswith(b'"') and found[0].count(b'"') % 2:
                    self.stray_rows.append(row)
            gap = self._gap.match(data, found.end())
            if gap is None:
                line = _LINE.match(data, found.end())
                assert line is not None
                return values, line.end()
            position = gap.end()

    def _split(self, line: str) -> list[str]:
        return (line.split() or [""]) if self._separator == " " else line.split(self._separator)

    def _spans_rows(self, start: int, found: re.Match[bytes], row: int) -> bool:
        """Whether a "value" that spans lines is really several rows between two stray marks."""
        if self._width < 2 or (b"\n" not in found[1] and b"\r" not in found[1]):
            return False
        last = _LINE.match(self._data, found.end())
        assert last is not None
        first, *others = (self._split(line.decode()) for line in self._data[start : last.end(1)].splitlines())
        full = [line for line in others if len(line) == self._width]
        if len(first) < self._width or not full:
            return False
        alike = sum(_alike(line, first) for line in full)
        if self._width > 2 and alike > len(others) / 2:
            return True
        self.doubtful_rows.append(row)
        return False


def _alike(one: list[str], other: list[str]) -> bool:
    """Whether two lines have digits in the same values, apart from those with a quotation mark."""
    pairs = [(a, b) for a, b in zip(one, other, strict=False) if '"' not in a + b]
    digits = [(bool(re.search(r"\d", a)), bool(re.search(r"\d", b))) for a, b in pairs]
    return (True, True) in digits and all(a == b for a, b in digits)
