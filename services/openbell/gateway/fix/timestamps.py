"""Converts the exchange's clock, which is US Eastern, to the UTC that FIX's times are in."""

from datetime import datetime, timedelta
from functools import lru_cache
from typing import Final, final

from openbell.domain.times import HOUR, MILLISECOND, SECOND
from openbell.infra.files.values import EASTERN
from openbell.protocols.fix.utc import format_utc


@final
class _LastTime:
    """All the events of a batch have much the same time."""

    def __init__(self) -> None:
        self.millisecond = -1
        self.field = b""


_LAST: Final = _LastTime()


def to_utc(time: int) -> int:
    return time - _offset(time // HOUR)


def transact_time(time: int) -> bytes:
    """An event's time, encoded as tag 60."""
    if time // MILLISECOND != _LAST.millisecond:
        _LAST.millisecond = time // MILLISECOND
        _LAST.field = f"60={format_utc(to_utc(time))}\x01".encode()
    return _LAST.field


@lru_cache(maxsize=16)
def _offset(hour: int) -> int:
    offset = EASTERN.utcoffset(datetime(1970, 1, 1) + timedelta(hours=hour))
    assert offset is not None
    return int(offset.total_seconds()) * SECOND
