"""Telling what a file is from its content, as its name often misleads."""

import io
import re
import zipfile

from ..errors import EvenArmsError
from ..remedies import Remedy
from ..table.limits import MAX_UNPACKED_BYTES

WORKBOOKS = {
    "xlsx": "Excel (xlsx)",
    "xlsb": "Excel (xlsb)",
    "xls": "Excel (xls)",
    "ods": "OpenDocument (ods)",
}
STATISTICS = {"sav": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xport": "SAS transport"}
SAS_FORMATS = ("sas7bdat", "xport")

_SAS_CATALOGUE = bytes.fromhex("c2ea8163b31411cfbd92080009c7318c181f1011")
_SAS = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_OTHER_KINDS = (
    (rb"%PDF-", "a PDF document"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "a picture"),
    (
        rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd",
        "a compressed archive or R data file",
    ),
    (rb"RD[AXB][23]\n", "an R data file"),
    (rb"PAR1[\x00-\x1f]|ARROW1\0", "a Parquet or Arrow file"),
    (rb"SQLite format|\0\x01\0\0Standard (Jet|ACE)", "a database"),
    (rb"\{\\rtf", "a word-processor document"),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table[ >]|head>|meta )", "a web page or XML document"),
    (rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"\n]*"\s*:', "a JSON file"),
)
_PROTECTED = "The file is protected by a password. Open it, save a copy without the password, and use that."


def damaged(what: str) -> EvenArmsError:
    return EvenArmsError(
        f"This {what} file cannot be read: it is damaged, cut short or too large to unpack. "
        "Open it in the program that made it and save it again, as CSV if need be."
    )


def _wrong_kind(what: str) -> EvenArmsError:
    return EvenArmsError(f"This is {what}, not a table that EvenArms can read. Save the table as CSV or Excel (.xlsx).")


def is_sas_catalogue(data: bytes) -> bool:
    return data[12:32] == _SAS_CATALOGUE


def detect_format(data: bytes) -> str:
    head = data[:1024]
    if is_sas_catalogue(head):
        raise EvenArmsError(
            "This is a SAS catalogue. Open the table, then add this as its value labels.", Remedy.LABELS
        )
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zipped_format(data)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise EvenArmsError(_PROTECTED)
        if "Book".encode("utf-16-le")[2:] not in data and "WordDocument".encode("utf-16-le") in data:
            raise _wrong_kind("a word-processor document")
        return "xls"
    if head[36:48] == b"ENCRYPTEDSAV" or head[8:20] == b"ENCRYPTEDSAV":
        raise EvenArmsError(_PROTECTED)
    if head.startswith((b"$FL2", b"$FL3")):
        return "sav"
    if head.startswith(b"<stata_dta>") or re.match(rb"[\x68-\x73][\x01\x02]\x01", head):
        return "dta"
    if head[12:32] == _SAS:
        return "sas7bdat"
    if head.startswith(b"HEADER RECORD*******LIB"):
        if len(data) % 80:  # the format has no row count, so only this shows a cut
            raise damaged(STATISTICS["xport"])
        return "xport"
    for signature, what in _OTHER_KINDS:
        if re.match(signature, head):
            raise _wrong_kind(what)
    return "text"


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
        raise EvenArmsError(
            f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20:,} MB. "
            "Save the sheet of patients as CSV."
        )
    if "xl/workbook.xml" in members:
        return "xlsx"
    if "xl/workbook.bin" in members:
        return "xlsb"
    if b"opendocument.spreadsheet" in manifest:
        return "ods"
    raise _wrong_kind("a word-processor document" if "word/document.xml" in members else "a zip archive")
