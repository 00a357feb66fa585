"""R's rds and rda files. They are parsed, never evaluated, and only their data frames are used."""

import bz2
import datetime
import gzip
import io
import lzma
import math
import re
import struct
import warnings
import zoneinfo
from collections.abc import Iterator
from typing import Any

from .epochs import Convert, converted
from .protocol import Refusal, Request, Response, check_size, choose_table, refusal, to_text
from .time_zones import in_zone, without_zone

SIGNATURE = re.compile(rb"RD[AXB][23]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n")
# The automatic row names of a data frame: two integers, NA and minus the number of rows.
_ROW_COUNT = re.compile(rb"\0\0\0\x0d\0\0\0\x02\x80\0\0\0(....)", re.S)
_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_LATIN_1 = 4  # among the flags of a string


def unpack(data: bytes, most: int) -> bytes:
    """No more than the first `most` bytes, so that a small file cannot fill the memory."""
    for mark, packing in _PACKINGS.items():
        if data.startswith(mark):
            stream = packing.open(io.BytesIO(data))
            parts = list[bytes]()
            while most > 0 and (part := stream.read(min(most, 2**24))):
                parts.append(part)
                most -= len(part)
            return b"".join(parts)
    return data[:most]


def read_r(data: bytes, request: Request) -> Response:
    data = unpack(data, request["unpacked"] + 1)
    if len(data) > request["unpacked"]:
        raise Refusal("unpacked")
    # Parsing is slow, so a file whose tables are all too long is rejected first.
    check_size(min((abs(struct.unpack(">i", rows)[0]) for rows in _ROW_COUNT.findall(data)), default=0), 1, request)
    frames = _parse_frames(data, request)
    metadata = choose_table(list(frames), lambda name: len(frames[name].value) * _height(frames[name]), request)
    frame = frames[metadata["sheet"]]
    rows = _height(frame)
    about = _pairs(frame.attributes)
    check_size(rows, len(frame.value), request)
    columns = list(zip(_attribute(frame, "names", request), map(_resolved, frame.value), strict=True))
    if _kind(about["row.names"]) == "STR" and not all(map(str.isdecimal, _values(about["row.names"], request))):
        columns.insert(0, ("rownames", about["row.names"]))
    plain = [_kind(each) in ("LGL", "INT", "REAL", "STR") and len(each.value) == rows for _, each in columns]
    kept = [column for column, is_plain in zip(columns, plain, strict=True) if is_plain]
    metadata |= {
        "names": [to_text(name) for name, _ in kept],
        "nested": [to_text(name) for (name, _), is_plain in zip(columns, plain, strict=True) if not is_plain],
        "categories": [at for at, (_, each) in enumerate(kept) if "factor" in _attribute(each, "class", request)],
        "labels": [_labels(each, request) for _, each in kept],
        "zones": [
            (to_text(name), assumed)
            for name, each in kept
            if "POSIXct" in _attribute(each, "class", request) and (assumed := _date_time_reading(each, request)[1])
        ],
    }
    return metadata, (list(map(to_text, _decoded_values(each, request))) for _, each in kept)


def _parse_frames(data: bytes, request: Request) -> dict[str, Any]:
    """The data frames of an unpacked file, by name."""
    from rdata.parser import parse_data

    try:
        with warnings.catch_warnings(action="ignore"):
            top = parse_data(data).object
    except NotImplementedError:
        raise refusal(
            "This R file contains a kind of object that cannot be read. Save the data frame alone with saveRDS()."
        ) from None
    objects = _pairs(top) if data.startswith(b"RD") else {"table": top}
    frames = {label: frame for name, each in objects.items() for label, frame in _frames(name, each, request)}
    if not frames:
        raise refusal("This R file contains no data frame. Save one with saveRDS(), or write it as CSV.")
    return frames


def _resolved(node: Any) -> Any:
    return node.referenced_object or node


def _kind(node: Any) -> str:
    return node.info.type.name


def _pairs(node: Any) -> dict[str, Any]:
    found = {}
    while node is not None and _kind(node) == "LIST":
        found[_resolved(node.tag).value.value.decode(errors="replace")] = _resolved(node.value[0])
        node = node.value[1]
    return found


def _values(node: Any, request: Request) -> list[Any]:
    """None where R has NA."""
    return [_text(each, request) for each in node.value] if _kind(node) == "STR" else node.value.tolist()


def _text(node: Any, request: Request) -> str | None:
    if node.value is None:
        return None
    try:
        return node.value.decode("cp1252" if node.info.gp & _LATIN_1 else "utf-8")
    except UnicodeDecodeError:
        return node.value.decode(request["encoding"] or "cp1252", "replace")


def _attribute(node: Any, name: str, request: Request) -> list[Any]:
    found = _pairs(node.attributes).get(name)
    return [] if found is None else _values(found, request)


def _frames(name: str, node: Any, request: Request) -> Iterator[tuple[str, Any]]:
    """The object if it is a data frame, or else those that it lists."""
    if _kind(node) != "VEC":
        return
    if "data.frame" in _attribute(node, "class", request):
        yield name, node
        return
    names = _attribute(node, "names", request)
    for at, part in enumerate(node.value):
        yield from _frames(f"{name}${names[at] if names and names[at] else at + 1}", _resolved(part), request)


def _height(frame: Any) -> int:
    names = _pairs(frame.attributes)["row.names"]
    if _kind(names) == "INT" and len(names.value) == 2 and names.value.tolist()[0] is None:
        return abs(int(names.value[1]))
    return len(names.value)


def _labels(column: Any, request: Request) -> list[tuple[str, str]]:
    """The value labels that the haven package imports from SPSS, Stata and SAS."""
    codes = _pairs(column.attributes).get("labels")
    if codes is None or _kind(codes) not in ("INT", "REAL", "STR"):
        return []
    pairs = zip(_values(codes, request), _attribute(codes, "names", request), strict=False)
    return [(to_text(code), to_text(label)) for code, label in pairs]


def _date_time_reading(column: Any, request: Request) -> tuple[Convert, str]:
    """The conversion, and what it assumes. Without a zone, the times are in the writer's, which is not stored."""
    name = next(iter(_attribute(column, "tzone", request)), "")
    if name and name in zoneinfo.available_timezones():
        return in_zone(zoneinfo.ZoneInfo(name)), ""
    if name in ("UTC", "GMT"):
        return in_zone(datetime.UTC), ""
    return without_zone([each for each in _values(column, request) if each is not None and math.isfinite(each)])


def _decoded_values(column: Any, request: Request) -> list[Any]:
    classes = _attribute(column, "class", request)
    values = _values(column, request)
    if "factor" in classes:
        return list(map(dict(enumerate(_attribute(column, "levels", request), 1)).get, values))
    if "integer64" in classes:
        return [None if whole == -(2**63) else whole for whole in column.value.astype("=f8").view("=i8").tolist()]
    if "Date" in classes:
        return converted(values, lambda days: _EPOCH + datetime.timedelta(days=days))
    if "POSIXct" in classes:
        return converted(values, _date_time_reading(column, request)[0])
    if "hms" in classes:
        return converted(values, lambda seconds: datetime.timedelta(seconds=seconds))
    declared = set(_attribute(column, "na_values", request))
    low, high = _attribute(column, "na_range", request) or (None, None)
    if low is not None:
        declared |= {value for value in values if value is not None and low <= value <= high}
    return [None if value in declared else value for value in values]
