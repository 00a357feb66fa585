"""Brings a worksheet's XML into one spelling, in which it can be searched as bytes: far faster than parsing it.

In that spelling, elements have no prefix, attributes are in double quotes after one space, every row and cell has
its reference, and there are no comments. Most files are already so, or differ only in the prefix.
"""

import re
from functools import cache
from xml.parsers import expat
from xml.sax.saxutils import escape

_ROOT = re.compile(rb"<([\w.-]+:)?worksheet[\s>]")
_REST = rb'(?: [\w:]++="[^"&<>]*+")*+ ?/?>'
_OTHER_SPELLING = re.compile(
    rb'<(?!/[vc]>|v>|c r="[A-Z]++\d++"(?: s="\d++")?(?: t="s")?>|/[a-zA-Z]++>'
    rb'|c(?=[^>]*? r="[A-Z]++\d++")%s|row(?=[^>]*? r="\d++")%s'
    rb"|(?!c\b|row\b)[a-zA-Z]++%s)" % ((_REST,) * 3)
)
_REFERENCE = re.compile(r"\$?([A-Za-z]+)")


def root_prefix(start: bytes) -> bytes:
    """Such as b"x:", which the OpenXML SDK writes."""
    return (found[1] or b"") if (found := _ROOT.search(start)) else b""


@cache
def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters))) - 1


@cache
def column_letters(number: int) -> str:
    return (column_letters(number // 26 - 1) if number >= 26 else "") + chr(65 + number % 26)


def canonical(xml: bytes) -> bytes:
    if prefix := root_prefix(xml[:65536]):
        xml = xml.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</")
    start = xml.find(b"<sheetData")
    stop = xml.rfind(b"</sheetData>")
    is_canonical = 0 <= start < stop and b"<!" not in xml[:start] and not _OTHER_SPELLING.search(xml, start, stop)
    return xml if is_canonical else _Rewriter().rewritten(xml)


class _Rewriter:
    def __init__(self) -> None:
        self.out = bytearray()
        self.row = 0
        self.column = -1
        self.unclosed = False  # the last start tag may yet turn out to be an empty element's

    def rewritten(self, xml: bytes) -> bytes:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.Parse(xml, True)
        return bytes(self.out)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if name == "c":
            stated = _REFERENCE.match(attributes.get("r", ""))
            self.column = column_number(stated[1].upper().encode()) if stated else self.column + 1
            attributes["r"] = attributes["r"].replace("$", "").upper() if stated else self._reference()
        elif name == "row":
            self.row = int(attributes.get("r", self.row + 1))
            self.column = -1
            attributes["r"] = str(self.row)
        written = "".join([f' {key}="{_quoted(value)}"' for key, value in attributes.items()])
        self.out += f"{'>' if self.unclosed else ''}<{name}{written}".encode()
        self.unclosed = True

    def _reference(self) -> str:
        """A cell without one follows the cell before it."""
        return f"{column_letters(self.column)}{self.row}"

    def _end(self, name: str) -> None:
        self.out += b"/>" if self.unclosed else f"</{name.rpartition(':')[2]}>".encode()
        self.unclosed = False

    def _text(self, text: str) -> None:
        self.out += f"{'>' if self.unclosed else ''}{text if text.isalnum() else escape(text)}".encode()
        self.unclosed = False


def _quoted(value: str) -> str:
    return value if value.isalnum() else escape(value, {'"': "&quot;"})
