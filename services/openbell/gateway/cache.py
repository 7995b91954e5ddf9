"""A dict as a cache of bounded size. In compiled code it is several times faster than lru_cache."""

from typing import Final, TypeVar

K = TypeVar("K")
V = TypeVar("V")

MAX_ENTRIES: Final = 4096


def remember(cache: dict[K, V], key: K, value: V) -> V:
    """A full cache starts again, and soon has what is in frequent use."""
    if len(cache) >= MAX_ENTRIES:
        cache.clear()
    cache[key] = value
    return value
