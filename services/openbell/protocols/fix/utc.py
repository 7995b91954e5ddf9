"""FIX's UTCTimestamp, as in 20100802-14:00:00.000."""

import re
from datetime import UTC, datetime
from functools import lru_cache
from typing import Final, final

from mypy_extensions import i64

from openbell.domain.times import MILLISECOND, SECOND
from openbell.protocols.fix.message import count_in

NOT_A_TIME: Final = -(10**12)  # Before the year 1.

_MINUTE: Final = re.compile(r"[0-9]{8}-[0-9]{2}:[0-9]{2}:")
_SECONDS_AT: Final = len("YYYYMMDD-HH:MM:")
_POINT_AT: Final = len("YYYYMMDD-HH:MM:SS")


@final
class _LastMinute:
    """Nearly every time is in the same minute as the one before it."""

    def __init__(self) -> None:
        self.text = "19700101-00:00:"
        self.second: i64 = 0


_LAST: Final = _LastMinute()


def format_utc(unix_ns: int) -> str:
    thousandths = str(1000 + unix_ns % SECOND // MILLISECOND)[1:]
    return f"{_format_second(unix_ns // SECOND)}.{thousandths}"


def utc_second(text: str) -> i64:
    """Whole seconds since 1970, or NOT_A_TIME. It may have three, six or nine decimals."""
    size: i64 = len(text)
    if size != _POINT_AT:
        if size - _POINT_AT not in (4, 7, 10) or ord(text[_POINT_AT]) != ord("."):
            return NOT_A_TIME
        if count_in(text, _POINT_AT + 1, size) < 0:
            return NOT_A_TIME
    if not text.startswith(_LAST.text):
        _LAST.text = text[:_SECONDS_AT]
        _LAST.second = _parse_minute(_LAST.text)
    seconds = count_in(text, _SECONDS_AT, _POINT_AT)
    if _LAST.second == NOT_A_TIME or not 0 <= seconds <= 60:
        return NOT_A_TIME
    return _LAST.second + seconds


def parse_utc(text: str) -> int | None:
    """Nanoseconds since 1970, if it is a UTCTimestamp."""
    second = int(utc_second(text))
    if second == NOT_A_TIME:
        return None
    return second * SECOND + int(text[_POINT_AT + 1 :].ljust(9, "0"))


@lru_cache(maxsize=16)
def _format_second(second: int) -> str:
    return datetime.fromtimestamp(second, UTC).strftime("%Y%m%d-%H:%M:%S")


@lru_cache(maxsize=16)
def _parse_minute(text: str) -> int:
    if not _MINUTE.fullmatch(text):
        return NOT_A_TIME
    try:
        return int(datetime.strptime(text, "%Y%m%d-%H:%M:").replace(tzinfo=UTC).timestamp())
    except ValueError:
        return NOT_A_TIME
