"""Converts the exchange's clock, which is US Eastern, to the UTC that FIX's times are in."""

from datetime import datetime, timedelta
from functools import lru_cache

from openbell.domain.times import HOUR, SECOND
from openbell.infra.files.values import EASTERN


def to_utc(time: int) -> int:
    return time - _offset(time // HOUR)


@lru_cache(maxsize=16)
def _offset(hour: int) -> int:
    offset = EASTERN.utcoffset(datetime(1970, 1, 1) + timedelta(hours=hour))
    assert offset is not None
    return int(offset.total_seconds()) * SECOND
