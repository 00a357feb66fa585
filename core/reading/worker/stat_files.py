"""SPSS, Stata and SAS files. The codes are given as they are, with their value labels beside them."""

import datetime
import io
import re
from itertools import chain
from typing import Any

from .epochs import SAS_IN_EDITION_2, converted, converter
from .protocol import Request, Response, check_size, refusal, single_precision, to_text

_SAS_BUILT_IN = re.compile(
    r"\$?(|F|Z|E|CHAR|BEST|COMMAX?|DOLLAR|PERCENT|DATE(TIME)?|TIME|HHMM|MONYY|(DDMMYY|MMDDYY|YYMMDD).?|(E|B|IS)8601..)"
)


def _format_name(text: str) -> str:
    """SEXF of sexf8.: a SAS format's name never ends in a digit."""
    return text.upper().rstrip("0123456789.")


def read_statistics(data: bytes, request: Request) -> Response:
    import pyreadstat

    if request["encoding"]:
        return _read(data, request, request["encoding"])
    if request["format"] == "dta" and not re.match(rb"<stata_dta><header><release>(11[89]|1[2-9])", data):
        return _read_old_stata(data, request)
    try:
        return _read(data, request, None)
    except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
        if not re.search("encod|codec|byte sequence", str(error)):
            raise
        return _read(data, {**request, "encoding": "WINDOWS-1252"}, "WINDOWS-1252")


def _read_old_stata(data: bytes, request: Request) -> Response:
    """Before version 14 the file names no encoding. R writes UTF-8 there, and other text is very rarely valid UTF-8.

    The bytes are examined first, because ReadStat, when told UTF-8, silently drops a final é of another encoding.
    """
    metadata, lazy = _read(data, request, "ISO-8859-1")
    columns = list(lazy)
    labels = (label for pairs in metadata["labels"] for _, label in pairs)
    beyond_ascii = [text for text in chain(metadata["names"], labels, *columns) if not text.isascii()]
    if not beyond_ascii:
        return metadata, columns
    try:
        "\n".join(beyond_ascii).encode("latin-1").decode("utf-8")
    except UnicodeDecodeError:
        return _read(data, request, "WINDOWS-1252")
    return _read(data, request, "UTF-8")


def _read(data: bytes, request: Request, encoding: str | None) -> Response:
    import pyreadstat

    kind = request["format"]

    def read(**options: Any) -> Any:
        stated = {} if kind == "por" else {"encoding": encoding}
        return getattr(pyreadstat, f"read_{kind}")(io.BytesIO(data), output_format="dict", **stated, **options)

    _, about = read(metadataonly=True, **({"user_missing": True} if kind == "sav" else {}))
    check_size(about.number_rows or 0, about.number_columns, request)
    # Some formats do not state their number of rows.
    most = min(request["rows"], request["cells"] // max(1, about.number_columns)) + 1
    try:
        columns, meta = read(row_limit=most)
    except OverflowError:  # pyreadstat takes the seconds of DTDATE for days, and stops at any date out of range
        columns, meta = read(row_limit=most, disable_datetime_conversion=True)
    check_size(max(map(len, columns.values()), default=0), len(columns), request)

    labels = _from_catalogue(meta, request) if request["catalogue"] else meta.variable_value_labels
    displays = {name: (meta.original_variable_types.get(name) or "").upper() for name in columns}
    # A time of day has lost its whole days, and DTDATE has the wrong unit, so these are read again as numbers.
    timed = [
        name
        for name, values in columns.items()
        if displays[name].startswith("DT") or datetime.time in map(type, values)
    ]
    seconds = read(usecols=timed, disable_datetime_conversion=True)[0] if timed and kind != "dta" else {}
    former = _convert_in_place(columns, seconds, meta, kind)
    metadata = {
        "names": list(columns),
        "labels": [
            [(to_text(code), to_text(label)) for code, label in labels.get(name, {}).items()] for name in columns
        ],
        "unlabelled": _unlabelled(meta, labels, kind),
        "declared_missing": [name for name in about.missing_ranges if "" in map(to_text, columns.get(name, ()))],
        "encoding": request["encoding"],
        "former": list(former),
        "numbers_in_edition_2": _numbers_in_edition_2(list(displays.values()), kind),
    }
    return metadata, (list(map(to_text, values)) for values in chain(columns.values(), former.values()))


def _numbers_in_edition_2(displays: list[str], kind: str) -> list[int]:
    if kind not in ("sas7bdat", "xport"):
        return []
    return [at for at, shown in enumerate(displays) if converter(kind, shown) and not SAS_IN_EDITION_2.fullmatch(shown)]


def _convert_in_place(
    columns: dict[str, list[Any]], seconds: dict[str, list[Any]], meta: Any, kind: str
) -> dict[int, list[Any]]:
    """Apply date formats and round single precision. Returns the earlier values of changed columns, by position."""
    former = {}
    for position, (name, values) in enumerate(columns.items()):
        if convert := converter(kind, meta.original_variable_types.get(name)):
            columns[name] = converted(seconds.get(name, values), convert)
        elif meta.readstat_variable_types.get(name) == "float":
            columns[name] = single_precision(values)
        if columns[name] != values:
            former[position] = values
    return former


def _unlabelled(meta: Any, labels: dict[str, Any], kind: str) -> list[str]:
    """Columns with a user-defined SAS format whose value labels are not available."""
    formats = {name: _format_name(text) for name, text in meta.variable_to_label.items()}
    return [
        name
        for name, each in formats.items()
        if name not in labels and not _SAS_BUILT_IN.fullmatch(each) and not converter(kind, each)
    ]


def _from_catalogue(meta: Any, request: Request) -> dict[str, dict[Any, str]]:
    import pyreadstat

    try:
        known = pyreadstat.read_sas7bcat(io.BytesIO(request["catalogue"]), request["encoding"], "dict")[1]
    except (UnicodeDecodeError, pyreadstat.ReadstatError):
        raise refusal(
            "The catalogue of value labels cannot be read. Export the table from SAS as CSV instead."
        ) from None
    by_format = {_format_name(name): values for name, values in known.value_labels.items()}
    formats = {name: _format_name(text) for name, text in meta.variable_to_label.items()}
    return {name: by_format[each] for name, each in formats.items() if each in by_format}
