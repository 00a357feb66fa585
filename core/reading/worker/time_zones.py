"""Moments stored as seconds since 1970 in UTC, read as the clock time that their writer saw."""

import datetime
from collections import Counter

from .epochs import Convert

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_HOUR = 3600
_DAY = 24 * _HOUR
# The offsets from UTC of inhabited places, from Hawaii to New Zealand's summer, by the UTC time of their midnight.
_OFFSETS = {
    -hours * _HOUR % _DAY: hours * _HOUR for hours in (*range(-10, 14), -3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 9.5, 10.5)
}
_SUMMER_TIME = 2 * _HOUR  # at most


def in_zone(zone: datetime.tzinfo) -> Convert:
    return lambda seconds: (_EPOCH + datetime.timedelta(seconds=seconds)).astimezone(zone)


def without_zone(moments: list[float]) -> tuple[Convert, str]:
    """The conversion, and whether it assumes "dates" or "local" time. Blank if the moments are midnights in UTC."""
    clock_times = Counter(seconds % _DAY for seconds in set(moments))
    if set(clock_times) <= {0}:
        return in_zone(datetime.UTC), ""
    usual = min(clock_times, key=lambda time: (-clock_times[time], time))
    near = all(min((time - usual) % _DAY, (usual - time) % _DAY) <= _SUMMER_TIME for time in clock_times)
    midnights = sum(number for time, number in clock_times.items() if time in _OFFSETS)
    if usual in _OFFSETS and near and midnights >= max(2, 0.9 * clock_times.total()):
        offset = _OFFSETS[usual]
        return lambda seconds: _EPOCH + datetime.timedelta(days=round((seconds + offset) / _DAY)), "dates"
    return _local, "local"


def _local(seconds: float) -> datetime.datetime:
    moment = _EPOCH + datetime.timedelta(seconds=seconds)
    try:
        return moment.astimezone()
    except OSError:  # Windows knows no local time before 1970
        return moment.astimezone(datetime.datetime.now().astimezone().tzinfo)
