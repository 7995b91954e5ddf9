"""How symbols are spread over matching shards, and firms over gateways."""

from typing import Final
from zlib import crc32

ONE_SHARD: Final = "\t"
"""Starts the id of a barrier that went to only one shard. No client's id can start with it."""


def place_of(name: str, places: int) -> int:
    return crc32(name.encode(errors="replace")) % places


def instance_name(service: str, index: int) -> str:
    """Such as "gateway-1". Instance 0 has no suffix, so its name stays when more are added."""
    return f"{service}-{index}" if index else service
