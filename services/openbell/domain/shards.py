"""How symbols are spread over matching shards, and firms over gateways."""

from zlib import crc32


def place_of(name: str, places: int) -> int:
    return crc32(name.encode(errors="replace")) % places


def instance_name(service: str, index: int) -> str:
    """The first of a kind goes by the plain name, as the only one does."""
    return f"{service}-{index}" if index else service
