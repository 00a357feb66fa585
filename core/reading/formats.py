"""Detects a file's format from its content, since the extension is often misleading."""

import codecs
import contextlib
import io
import lzma
import re
import zipfile
import zlib

from ..errors import EvenArmsError
from ..remedies import Remedy
from ..table.limits import MAX_UNPACKED_BYTES
from .worker.json_files import BETWEEN
from .worker.r_files import SIGNATURE, unpack

SHEETS = {
    "xlsx": "Excel (xlsx)",
    "xlsb": "Excel (xlsb)",
    "xls": "Excel (xls)",
    "ods": "OpenDocument (ods)",
    "html": "HTML",
    "xml": "XML",
}
NAMES = {
    **SHEETS,
    "sav": "SPSS",
    "por": "SPSS portable",
    "dta": "Stata",
    "sas7bdat": "SAS",
    "xport": "SAS transport",
    "r": "R",
    "parquet": "Parquet",
    "json": "JSON",
}
MARKED_UP = ("html", "xml", "json")  # text, and so with an encoding
SAS_FORMATS = ("sas7bdat", "xport")

_SAS_CATALOGUE = bytes.fromhex("c2ea8163b31411cfbd92080009c7318c181f1011")
_SAS = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_OTHER_KINDS = (
    (rb"%PDF-", "a PDF document"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "a picture"),
    (rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "a compressed archive"),
    (rb"ARROW1\0", "an Arrow or Feather file"),
    (rb"SQLite format|\0\x01\0\0Standard (Jet|ACE)", "a database"),
    (rb"\{\\rtf", "a word-processor document"),
)
_PAGE = r"!doctype html|(html|table|head|meta|body|style|div)[\s>]"
_MARKUP = (
    (rf"(?is)mime-version:|(?><\?xml.*?>\s*)?(?><!--.*?-->\s*)*<({_PAGE})", "html"),
    (r"(?i)<(\?xml|\?mso-|(\w+:)?workbook\s)|<[\w:.-]+(\s[^<>]*)?>\s*<\w", "xml"),
    (BETWEEN + r'((\[\s*)?\{\s*"[^"\n]*"\s*:|\[\s*\[\s*["\d-]|(\[\s*\]|\{\s*\})\s*$)', "json"),
)
_PROTECTED = "The file is protected by a password. Open it, save a copy without the password, and use that."


def damaged(what: str) -> EvenArmsError:
    return EvenArmsError(
        f"This {what} file cannot be read: it is damaged, truncated or too large to unpack. "
        "Open it in the program that created it and save it again, as CSV if necessary."
    )


def too_large_unpacked() -> EvenArmsError:
    return EvenArmsError(
        f"The file unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20:,} MB. "
        "Save the table of patients alone, with only the columns you need."
    )


def _wrong_kind(what: str) -> EvenArmsError:
    return EvenArmsError(f"This is {what}, not a table that EvenArms can read. Save the table as CSV or Excel (.xlsx).")


def is_sas_catalogue(data: bytes) -> bool:
    return data[12:32] == _SAS_CATALOGUE


def detect_format(data: bytes) -> str:
    """A key of NAMES, or "text". Raises an error for a file that cannot hold a readable table."""
    head = data[:1024]
    if is_sas_catalogue(head):
        raise EvenArmsError(
            "This is a SAS catalogue. Open the table, then add this as its value labels.", Remedy.LABELS
        )
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zipped_format(data)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return _compound_file_format(data)
    if found := _dataset_format(data):
        return found
    for signature, what in _OTHER_KINDS:
        if re.match(signature, head):
            raise _wrong_kind(what)
    return _text_format(data)


def _compound_file_format(data: bytes) -> str:
    """Microsoft's compound file holds an xls workbook, a Word document or an encrypted Office file."""
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise EvenArmsError(_PROTECTED)
    if "Book".encode("utf-16-le")[2:] not in data and "WordDocument".encode("utf-16-le") in data:
        raise _wrong_kind("a word-processor document")
    return "xls"


def _dataset_format(data: bytes) -> str | None:
    """SPSS, Stata, SAS, Parquet or R, by the file's signature."""
    head = data[:1024]
    if head[36:48] == b"ENCRYPTEDSAV" or head[8:20] == b"ENCRYPTEDSAV":
        raise EvenArmsError(_PROTECTED)
    if head.startswith((b"$FL2", b"$FL3")):
        return "sav"
    if head.startswith(b"<stata_dta>") or re.match(rb"[\x68-\x73][\x01\x02]\x01", head):
        return "dta"
    if head[12:32] == _SAS:
        return "sas7bdat"
    if head.startswith(b"HEADER RECORD*******LIB"):
        if len(data) % 80:  # the format has no row count, so only this reveals truncation
            raise damaged(NAMES["xport"])
        return "xport"
    if b"SPSS PORT FILE" in head[:210] and b"SPSSPORT" in re.sub(rb"[\r\n]", b"", head):
        return "por"
    if re.match(rb"PAR1[\x00-\x1f]", head):
        return "parquet"
    return "r" if _is_r(data) else None


def _text_format(data: bytes) -> str:
    """HTML, XML, JSON, or otherwise delimited text."""
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = data[:8192].decode(encoding, "ignore").lstrip()
    found = next((kind for signature, kind in _MARKUP if re.match(signature, text)), "text")
    # A web page may begin with any tag.
    if found != "json" and re.match(r"(?is)<(?!\?xml|\S*workbook).*<table[\s>].*<t[dh][\s>]", text):
        return "html"
    return found


def _is_r(data: bytes) -> bool:
    try:
        return bool(SIGNATURE.match(unpack(data, 64)))
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise damaged("compressed") from None


def declared_encoding(data: bytes) -> str | None:
    """The encoding that an HTML or XML file declares, if its bytes are valid in it. Many declare the wrong one."""
    named = re.search(rb"""(?i)(?:charset|encoding) ?= ?["']?([\w-]+)""", data[:4096])
    for encoding in ("utf-8", named[1].decode()) if named else ():
        with contextlib.suppress(ValueError, LookupError):
            data.decode(encoding)
            is_western = codecs.lookup(encoding).name == "iso8859-1"  # as in a browser, this means cp1252
            return None if is_western or encoding.lower().startswith("utf") else encoding
    return None


def _zipped_format(data: bytes) -> str:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = {member.filename.lower().replace("\\", "/"): member for member in archive.infolist()}
        manifest = b""
        if any(member.flag_bits & 1 for member in members.values()):
            manifest = b"encryption-data"
        elif "meta-inf/manifest.xml" in members:
            manifest = archive.open(members["meta-inf/manifest.xml"]).read(2**20)
    except Exception:  # zipfile and its codecs raise many kinds
        raise damaged("spreadsheet") from None
    if b"encryption-data" in manifest:
        raise EvenArmsError(_PROTECTED)
    if sum(member.file_size for member in members.values()) > MAX_UNPACKED_BYTES:
        raise too_large_unpacked()
    if "xl/workbook.xml" in members:
        return "xlsx"
    if "xl/workbook.bin" in members:
        return "xlsb"
    if b"opendocument.spreadsheet" in manifest:
        return "ods"
    raise _wrong_kind("a word-processor document" if "word/document.xml" in members else "a zip archive")
