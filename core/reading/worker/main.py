"""Input: a line of JSON, any SAS catalogue, then the file. Output: a line of JSON, then one for each column."""

import contextlib
import json
import sys

from .html_files import read_html
from .json_files import read_json
from .parquet import read_parquet
from .protocol import TOO_MUCH_TEXT, Refusal, Request
from .r_files import read_r
from .stat_files import read_statistics
from .workbooks import read_workbook
from .xml_files import read_xml

_READERS = {
    **dict.fromkeys(("xlsx", "xlsb", "xls", "ods"), read_workbook),
    **dict.fromkeys(("sav", "por", "dta", "sas7bdat", "xport"), read_statistics),
    "html": read_html,
    "xml": read_xml,
    "json": read_json,
    "parquet": read_parquet,
    "r": read_r,
}


def _limit_resources(memory: int) -> None:
    if sys.platform != "win32":
        import resource

        # A core dump would put patient data on disk.
        for limit, size in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, memory)):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(limit, (size, size))


def main() -> None:
    request: Request = json.loads(sys.stdin.buffer.readline())
    _limit_resources(request["memory"])
    request["catalogue"] = sys.stdin.buffer.read(request["catalogue_bytes"])
    try:
        metadata, columns = _READERS[request["format"]](sys.stdin.buffer.read(), request)
    except Refusal as refusal:
        metadata = refusal.metadata
        columns = []
    sys.stdout.buffer.write(json.dumps(metadata).encode() + b"\n")
    size = 0
    for column in columns:
        size += sum(map(len, column))
        if size > request["unpacked"]:  # a long label, stored once and repeated in every row
            sys.exit(TOO_MUCH_TEXT)
        sys.stdout.buffer.write(json.dumps(column, ensure_ascii=False).encode(errors="replace") + b"\n")
